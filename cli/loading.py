"""What `rorac load` prints."""

from pathlib import Path

from ..flows.changes import announce
from ..flows.engine import say
from ..flows.errors import ServiceError
from ..flows.server import known_server
from ..flows.workspace import load_workspace
from .tables import print_table

_COLUMNS = ("file", "rows_read", "rows_kept", "rows_left_out", "amount", "net_amount")


def load_and_announce(workspace: Path) -> None:
    loaded, changed = load_workspace(workspace, say)
    outcome = _announce(workspace) if changed else "The data are unchanged."
    print_table(_COLUMNS, [[row.get(name) for name in _COLUMNS] for row in loaded.findings.tables["loads"]])
    for notice in loaded.findings.notices:
        say(f"Warning: {notice.message}")
    print(outcome)


def _announce(workspace: Path) -> str:
    if api_url := known_server(workspace):
        try:
            announce(api_url, workspace)
            return "Loaded, and announced so that a recalculation follows."
        except ServiceError as error:
            say(f"Warning: the load was not announced. {error}")
    return "Loaded. `rorac run` plans on these data, as does `rorac serve` when it starts."
