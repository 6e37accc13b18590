"""Prints a run. What is said of it is in `report/summary.py`."""

from pathlib import Path

from ..report.prices import price_tables
from ..report.summary import summary
from ..sql.query import open_results
from ..sql.results import Results, read_results, stored_run
from ..sql.rows.runs import WarningRow
from ..text.errors import InputError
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


def print_prices(workspace: Path, run_id: int | None) -> None:
    with open_results(workspace) as con:
        results = read_results(con, run_id)
    if not (tables := list(filter(None, price_tables(results)))):
        raise InputError(
            f"Run {results.id} has no prices: no unit has both contracts and a premium, or an earlier "
            "version made it. Give the units a premium, and run again."
        )
    print(f"Run {results.id}")
    for table in tables:
        print_report_table(table, with_note=True)
