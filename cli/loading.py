"""What `rorac load` prints."""

from pathlib import Path

from ..flows.engine import say
from ..flows.workspace import load_workspace
from .tables import print_table

_COLUMNS = ("file", "rows_read", "rows_kept", "rows_left_out", "amount", "net_amount")


def load_and_announce(workspace: Path) -> None:
    loaded, changed = load_workspace(workspace, say)
    print_table(_COLUMNS, [[row.get(name) for name in _COLUMNS] for row in loaded.findings.tables["loads"]])
    for notice in loaded.findings.notices:
        say(f"Warning: {notice.message}")
    if not changed:
        print("The data are unchanged.")
