"""What `rorac load` prints."""

from dataclasses import asdict
from pathlib import Path

from ..flows.workspace import load_workspace, what_follows
from ..text.weights import weight_of
from .progress import long_work
from .tables import print_table
from .warnings import print_warnings

_COLUMNS = ("file", "rows_read", "rows_kept", "rows_left_out", "amount", "net_amount")


def load_and_announce(workspace: Path) -> None:
    with long_work():
        loaded, changed = load_workspace(workspace)
    state = "The data are loaded." if changed else "The data are unchanged."
    outcome = f"{state} {what_follows(workspace, loaded.data_hash)}"
    print_table(_COLUMNS, [[getattr(row, name) for name in _COLUMNS] for row in loaded.findings.rows])
    print_warnings(
        [asdict(each) | {"weight": weight_of(each.code)} for each in loaded.findings.notices], True
    )
    print(outcome)
