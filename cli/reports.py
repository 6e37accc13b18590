"""What `rorac report`, `rorac export` and `rorac compare` print."""

import sys

from ..report.changes import Comparison
from ..report.output import Written
from .tables import print_table


def print_written(written: Written) -> None:
    for remark in written.remarks:
        print(remark, file=sys.stderr)
    print(f"Wrote run {written.run_id} to {written.path}")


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
