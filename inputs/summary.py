"""What reading the data reports back."""

from dataclasses import dataclass
from typing import TypedDict

from ..text.notices import Notice


class Load(TypedDict):
    """One file, reconciled. The sums are over the rows kept; blank rows and titles are not rows."""

    file: str
    rows_read: int
    rows_kept: int
    rows_left_out: int
    # Of those left out, and of those kept.
    rows_filtered: int
    rows_after_valuation: int
    rows_merged: int
    amount: float
    net_amount: float | None


def empty_load(file: str) -> Load:
    counts = {name: 0 for name in Load.__annotations__ if name.startswith("rows_")}
    return Load(file=file, **counts, amount=0.0, net_amount=None)


@dataclass(frozen=True)
class DataSummary:
    loads: tuple[Load, ...] = ()
    notices: tuple[Notice, ...] = ()
    periods: int | None = None
