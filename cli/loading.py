"""What `rorac load` prints."""

from pathlib import Path

from ..flows.workspace import load_workspace, what_follows
from ..text.progress import log
from .tables import print_table

_COLUMNS = ("file", "rows_read", "rows_kept", "rows_left_out", "amount", "net_amount")


def load_and_announce(workspace: Path) -> None:
    loaded, changed = load_workspace(workspace)
    state = "The data are loaded." if changed else "The data are unchanged."
    outcome = f"{state} {what_follows(workspace, loaded.data_hash)}"
    print_table(_COLUMNS, [[getattr(row, name) for name in _COLUMNS] for row in loaded.findings.rows])
    for notice in loaded.findings.notices:
        log.warning(f"{notice.message}")
    print(outcome)
