"""What `rorac load` prints."""

from pathlib import Path

from ..flows.workspace import load_workspace, what_follows
from ..text.digest import weighed
from .progress import long_work
from .tables import print_table
from .warnings import print_warnings

_COUNTS = ("file", "rows_read", "rows_kept", "rows_left_out")
# Shown where a file has any.
_REASONS = ("rows_filtered", "rows_after_valuation", "rows_merged")


def load_and_announce(workspace: Path) -> None:
    with long_work():
        loaded, changed = load_workspace(workspace)
    state = "The data are loaded." if changed else "The data are unchanged."
    outcome = f"{state} {what_follows(workspace, loaded.data_hash)}"
    loads = loaded.findings.rows
    reasons = [name for name in _REASONS if any(getattr(row, name) for row in loads)]
    columns = (*_COUNTS, *reasons, "amount", "net_amount")
    print_table(columns, [[getattr(row, name) for name in columns] for row in loads])
    print_warnings(weighed(loaded.findings.notices), verbose=True)
    print(outcome)
