"""What is done to a workspace outside a run: starting it, and loading its data."""

from collections.abc import Sequence
from pathlib import Path

from ..inputs.config import SETTINGS_FILE, read_settings
from ..inputs.template import starter_settings
from ..text.errors import InputError
from .load import Loaded, load
from .publish import publish_data


def start_workspace(workspace: Path, files: Sequence[Path]) -> Path:
    """Write a first `rorac.toml` for the given data files, and return its path."""
    path = workspace / SETTINGS_FILE
    if path.exists():
        raise InputError(f"{path} exists already. Edit it, or move it away to start again.")
    text = starter_settings(workspace, files)
    with path.open("x", encoding="utf-8") as file:
        file.write(text)
    return path


def load_workspace(workspace: Path) -> tuple[Loaded, bool]:
    """Load and publish the data files. Also returns whether the store's data changed."""
    loaded = load(workspace, read_settings(workspace, None))
    return loaded, publish_data(workspace, loaded)
