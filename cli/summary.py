"""Prints a run. What is said of it is in `report/summary.py`."""

from pathlib import Path

from ..report.summary import summary
from ..sql.results import Results, stored_run
from ..sql.rows.runs import WarningRow
from .tables import print_lines, print_report_table, print_warnings


def print_run(workspace: Path, run_id: int, verbose: bool = False) -> Results:
    results = stored_run(workspace, run_id)
    opening, *blocks = summary(results)
    print(opening)
    for block in blocks:
        if isinstance(block, str):
            print_lines(block)
        else:
            print_report_table(block)
    print_warnings(results.rows(WarningRow), verbose)
    return results
