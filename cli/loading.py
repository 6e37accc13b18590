"""What `rorac load` prints."""

from pathlib import Path

from ..flows.errors import ServiceError
from ..flows.runtime.changes import announce, outcome_on
from ..flows.runtime.server import known_server
from ..flows.workspace import load_workspace
from ..inputs.config import SETTINGS_FILE, read_settings
from ..inputs.settings.data import DataSettings
from ..text.progress import log
from .tables import print_table

_COLUMNS = ("file", "rows_read", "rows_kept", "rows_left_out", "amount", "net_amount")


def load_and_announce(workspace: Path) -> None:
    loaded, changed = load_workspace(workspace)
    state = "The data are loaded." if changed else "The data are unchanged."
    outcome = f"{state} {_what_follows(workspace, loaded.data_hash)}"
    print_table(_COLUMNS, [[getattr(row, name) for name in _COLUMNS] for row in loaded.findings.rows])
    for notice in loaded.findings.notices:
        log.warning(f"{notice.message}")
    print(outcome)


def _what_follows(workspace: Path, data_hash: str) -> str:
    """Data that are in the store may still lack a plan: an experiment loads too, and an event can be lost."""
    settings = read_settings(workspace)
    if settings.data == DataSettings():
        return f"{SETTINGS_FILE} names no data files."
    if run := outcome_on(workspace, settings, data_hash):
        if run.status == "succeeded":
            return f"The baseline, run {run.run_id}, has these data."
        return f"Run {run.run_id} failed on them, and `rorac run` tries again: {run.message}"
    if api_url := known_server(workspace):
        try:
            announce(api_url, workspace)
            return "They are announced so that a recalculation follows."
        except ServiceError as error:
            log.warning(f"the load was not announced. {error}")
    return "`rorac run` plans on these data, as does `rorac serve` when it starts."
