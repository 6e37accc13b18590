"""What `rorac prune` prints."""

from collections.abc import Sequence
from itertools import groupby

from ..flows.guards.prune import Pruned
from ..text.numbers import in_bytes
from ..text.words import counted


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
