"""What reading the data reports back."""

from dataclasses import dataclass
from typing import TypedDict


@dataclass(frozen=True)
class DataNotice:
    """A warning about the data."""

    code: str
    message: str
    unit: str | None = None


class Load(TypedDict):
    """One file, reconciled. The sums are over the rows kept; blank rows and titles are not rows."""

    file: str
    rows_read: int
    rows_kept: int
    rows_left_out: int
    amount: float
    net_amount: float | None


@dataclass(frozen=True)
class DataSummary:
    loads: tuple[Load, ...] = ()
    notices: tuple[DataNotice, ...] = ()
    periods: int | None = None


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
