"""What `rorac init` prints."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

from ..flows.workspace import start_workspace
from ..inputs.template import left_to_do


def start(workspace: Path, files: Sequence[Path], unit: str | None) -> None:
    path = start_workspace(workspace, files, unit)
    print(f"Wrote {path}. Read it through, then `rorac run`.")
    if notes := left_to_do(path.read_text(encoding="utf-8")):
        print("\nMarked TO DO in it:")
    for note in notes:
        print(textwrap.fill(note, 110, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False))
