"""What `rorac init`, `rorac load` and `rorac prune` print."""

import textwrap
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from ..flows.guards.prune import Pruned
from ..flows.workspace import load_workspace, start_workspace, what_follows
from ..report.record_sections import loads_table, reading_lines
from ..report.tracking import against_plan, tracking_table
from ..sql.rows.runs import LoadRow
from ..sql.rows.tracking import TrackingRow
from ..text.numbers import in_bytes
from ..text.warnings import weighed
from ..text.words import counted, escaped_line
from .progress import long_work
from .tables import print_report_table, print_warnings


def start(workspace: Path, files: Sequence[Path], unit: str | None) -> None:
    path, starter = start_workspace(workspace, files, unit)
    for line in starter.readings:
        print(escaped_line(line))
    print(f"Wrote {path}. Read it through, then `rorac run`.")
    if notes := starter.to_do:
        print("\nMarked TO DO in it:")
    for note in notes:
        print(textwrap.fill(note, 110, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False))


def load_and_announce(workspace: Path) -> None:
    with long_work():
        loaded, changed = load_workspace(workspace)
    state = "The data are loaded." if changed else "The data are unchanged."
    outcome = f"{state} {what_follows(workspace, loaded.data_hash)}"
    tracked = loaded.findings.of(TrackingRow)
    for line in (*against_plan(tracked), *reading_lines(loaded.findings.of(LoadRow))):
        print(escaped_line(line))
    print_report_table(loads_table(loaded.findings.of(LoadRow)))
    print_report_table(tracking_table(tracked))
    print_warnings(weighed(loaded.findings.notices), verbose=True)
    print(outcome)


def print_pruned(pruned: Pruned, dry_run: bool) -> None:
    kept = f"{in_bytes(pruned.kept_bytes)} of kept data"
    if not pruned.files:
        print(f"Nothing to free: all {kept} are needed.")
        return
    freed = f"{in_bytes(pruned.freed_bytes)} in {counted(pruned.files, 'file')}"
    print(f"{'Would free' if dry_run else 'Freed'} {freed}, leaving {kept}.")
    if runs := pruned.unrepeatable:
        print(
            f"{'Run' if len(runs) == 1 else 'Runs'} {_spans(runs)} {'could' if dry_run else 'can'} no longer "
            "be repeated, stressed or explained, unless the data files are put back as they were. "
            "All results stay in the store."
        )


def _spans(numbers: Sequence[int]) -> str:
    """As in "1, 2, 5 to 40"."""
    parts = []
    for _, placed in groupby(enumerate(numbers), key=lambda pair: pair[1] - pair[0]):
        span = [str(number) for _, number in placed]
        parts += [f"{span[0]} to {span[-1]}"] if len(span) > 5 else span
    return ", ".join(parts)
