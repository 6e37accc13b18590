"""What `rorac report`, `rorac export` and `rorac compare` print."""

import sys
from pathlib import Path

from ..report.changes import Comparison
from ..report.output import Written
from ..report.tables import Column, Kind, table
from ..sql.results import stored_run
from ..sql.rows.runs import BridgeRow
from ..text.bridge import main_cause
from .tables import print_lines, print_report_table, print_table


def print_written(written: Written) -> None:
    for remark in written.remarks:
        print(remark, file=sys.stderr)
    print(f"Wrote run {written.run_id} to {written.path}")


def print_bridge(workspace: Path, from_run: int, to_run: int) -> None:
    before, after = (stored_run(workspace, run_id) for run_id in (from_run, to_run))
    steps = [step for step in after.rows(BridgeRow) if step.from_run == from_run]
    lines = [before.books["current"], *steps, after.books["current"]]
    columns = [
        Column("Today's book", [f"Run {from_run}", *(step.step for step in steps), f"Run {to_run}"]),
        Column("Capital", [line.capital for line in lines], Kind.MONEY),
        Column("Expected profit", [line.expected_profit for line in lines], Kind.MONEY),
    ]
    print_lines(main_cause(steps))
    print_report_table(table("", columns))


def print_comparison(comparison: Comparison) -> None:
    print(*comparison.remarks, sep="\n")
    if comparison.is_same:
        print("\nNothing changed: the settings, data, fits, plan and capital are the same.")
        return
    runs = [f"Run {run_id}" for run_id in comparison.run_ids]
    for subject in comparison.subjects:
        print()
        if not subject.changes:
            print(f"{subject.title}: {subject.remark}.")
            continue
        shown = 4 if any(change.difference for change in subject.changes) else 3
        rows = [[each.name, each.before, each.after, each.difference][:shown] for each in subject.changes]
        print_table([subject.title, *runs, "Change"][:shown], rows, figures=(1, 2, 3))
        if subject.remark:
            print(subject.remark)
