"""What `rorac load` prints."""

from pathlib import Path

from ..flows.workspace import load_workspace, what_follows
from ..report.record_sections import loads_table, reading_lines
from ..rows.runs import LoadRow
from ..text.digest import weighed
from ..text.escapes import escaped_line
from .progress import long_work
from .tables import print_report_table
from .warnings import print_warnings


def load_and_announce(workspace: Path) -> None:
    with long_work():
        loaded, changed = load_workspace(workspace)
    state = "The data are loaded." if changed else "The data are unchanged."
    outcome = f"{state} {what_follows(workspace, loaded.data_hash)}"
    for line in reading_lines(loaded.findings.of(LoadRow)):
        print(escaped_line(line))
    print_report_table(loads_table(loaded.findings.of(LoadRow)))
    print_warnings(weighed(loaded.findings.notices), verbose=True)
    print(outcome)
