"""What is done to a workspace outside a run: starting it, and loading its data."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..inputs.config import SETTINGS_FILE, read_settings
from ..inputs.settings.data import DataSettings
from ..inputs.starter import Starter, starter_settings
from ..sql.approvals import is_tracked
from ..sql.query import baseline_id, open_results
from ..text.errors import InputError
from ..text.notices import refuse
from ..text.progress import log
from .errors import ServiceError
from .findings import Findings
from .load import Loaded, load
from .publish import publish_data
from .runtime.changes import announce, outcome_on
from .runtime.server import known_server


def start_workspace(workspace: Path, files: Sequence[Path], unit: str | None = None) -> tuple[Path, Starter]:
    """Write a first `rorac.toml` for the given data files, and return its path and contents."""
    path = workspace / SETTINGS_FILE
    if path.exists():
        raise InputError(f"{path} exists already. Edit it, or move it away to start again.")
    starter = starter_settings(workspace, files, unit)
    with path.open("x", encoding="utf-8") as file:
        file.write(starter.text)
    return path, starter


def load_workspace(workspace: Path) -> tuple[Loaded, bool]:
    """Load and publish the data files, held against any approved plan. Also returns whether they changed."""
    settings = read_settings(workspace, None)
    loaded = load(workspace, settings)
    refuse(loaded.findings.notices)
    if is_tracked(workspace, loaded.data_hash):
        from .studies.tracking import track_approved  # slow to import

        tracked = track_approved(workspace, settings, loaded)
        loaded = replace(loaded, findings=Findings.merge([loaded.findings, tracked]))
    return loaded, publish_data(workspace, loaded)


def what_follows(workspace: Path, data_hash: str) -> str:
    """Data that are in the store may still lack a plan: an experiment loads too, and an event can be lost."""
    settings = read_settings(workspace)
    if settings.data == DataSettings():
        return f"{SETTINGS_FILE} names no data files."
    if run := outcome_on(workspace, settings, data_hash):
        if run.status != "succeeded":
            return f"Run {run.run_id} failed on them, and `rorac run` tries again: {run.message}"
        with open_results(workspace) as con:
            if run.run_id == baseline_id(con):
                return f"The baseline, run {run.run_id}, has these data."
        return f"Run {run.run_id} has these data. `rorac approve {run.run_id}` makes it the baseline."
    try:
        if server := known_server(workspace):
            announce(server.api_url, workspace)
            return "They are announced so that a recalculation follows."
    except ServiceError as error:
        log.warning(f"the load was not announced. {error}")
    return "`rorac run` plans on these data, as does `rorac serve` when it starts."
