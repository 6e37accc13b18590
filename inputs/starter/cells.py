"""One column of a file, and what its values look like. Close enough to guess by: the readers are exact."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..cells import MISSING
from ..identifiers import SAMPLE, are_identifiers
from ..years import FIRST_YEAR, LAST_YEAR, ORDERS, TIME, Span, is_whole_year, span_by_order
from .words import Meaning, meaning_of

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

_EMPTY = {"", "-", "#N/A", *MISSING}
_MONEY = re.compile(
    r"[-−(]?\s*(?:[A-Z]{3} |[A-Z]{0,2}[$€£¥] ?)?-?[\d.,][\d.,'’\s]*"
    r"(?:[eE][-+]?\d+)?(?: ?[A-Z]{3}|[$€£%])?[-)]?"
)
_COMMA_DECIMAL = re.compile(r",(?:\d{1,2}|\d{4,})\D*$|\.\d{3}[.,]\d|^-?0,")
# A few cells may be notes, totals or slips, which the readers name.
_MOST = 0.8
_JUDGED = 200


@dataclass(frozen=True, eq=False)
class Column:
    """`codes` gives each row's place in `values`, the distinct texts. An empty column may play any role."""

    header: str
    codes: NDArray[np.intp]
    values: list[str]

    @classmethod
    def of(cls, header: str, cells: pd.Series) -> "Column":
        codes, values = pd.factorize(cells.fillna(""))
        return cls(header, codes, [str(value) for value in values])

    @property
    def meaning(self) -> Meaning:
        return meaning_of(self.header)

    @cached_property
    def filled(self) -> Flags:
        return np.array([value not in _EMPTY for value in self.values], bool)[self.codes]

    @cached_property
    def texts(self) -> list[str]:
        """The distinct values, without the empty ones."""
        return [value for value in self.values if value not in _EMPTY]

    @property
    def is_empty(self) -> bool:
        return not self.texts

    @property
    def is_full(self) -> bool:
        """Whether every row has it, but for a row of totals or a note."""
        return int((~self.filled).sum()) <= min(2, len(self.codes) // 5)

    @cached_property
    def keys(self) -> NDArray[np.str_]:
        """Each row's text as an identifier: 1000.0 is 1000."""
        return np.array([re.sub(r"\.0+$", "", value[:80]) for value in self.values], str)[self.codes]

    @cached_property
    def numbers(self) -> Floats:
        """NaN where a cell is no number."""
        plain = np.asarray(pd.to_numeric(pd.Series(self.values, dtype=object), errors="coerce"), float).copy()
        odd = [i for i in np.flatnonzero(np.isnan(plain)) if _MONEY.fullmatch(self.values[i])]
        has_comma = any(_COMMA_DECIMAL.search(self.values[i]) for i in odd[:_JUDGED])
        for i in (i for i, v in enumerate(self.values) if _MONEY.fullmatch(v)) if has_comma else odd:
            plain[i] = _number(self.values[i], "," if has_comma else ".")
        return np.where(np.isfinite(plain), plain, np.nan)[self.codes]

    @cached_property
    def amounts(self) -> Floats:
        return np.nan_to_num(self.numbers)

    @cached_property
    def known(self) -> Floats:
        return self.numbers[~np.isnan(self.numbers)]

    @cached_property
    def is_number(self) -> bool:
        return len(self.known) >= _MOST * self.filled.sum()

    @property
    def is_whole(self) -> bool:
        return self.is_number and bool(np.all(self.known == np.round(self.known)))

    @property
    def is_flag(self) -> bool:
        return self.is_number and not self.is_empty and bool(np.isin(self.known, (0, 1)).all())

    @property
    def is_calendar_year(self) -> bool:
        if not self.is_number:
            return self._mostly_dates()
        return self.is_whole and bool(np.all((self.known >= FIRST_YEAR) & (self.known <= LAST_YEAR)))

    @cached_property
    def is_date(self) -> bool:
        """A column of numbers passes only under a header that speaks of a date or a time."""
        if self.is_number and not self.is_empty:
            said = self.meaning.has("date start end valuation") and not self.meaning.has("year months")
            return said and float(np.median(self.known)) > FIRST_YEAR
        return self._mostly_dates()

    @cached_property
    def is_identifier(self) -> bool:
        """Whether the values are codes or serial numbers, and so no amounts."""
        return not self.is_number or are_identifiers(self.keys[self.filled][:SAMPLE].tolist())

    @cached_property
    def days(self) -> Floats:
        """As `date.toordinal` counts them; NaN where a cell is no date. A year is its last day."""
        order = max(ORDERS, key=lambda order: sum(order in spans for spans in self._spans))
        spans = (each.get(order) for each in self._spans)
        days = [span and (span[1] if is_whole_year(span) else span[0]).toordinal() for span in spans]
        return np.array(days, float)[self.codes]

    @cached_property
    def years(self) -> Floats:
        if self.is_number and (not len(self.known) or self.known.max() <= LAST_YEAR):
            return self.numbers
        years = [min((first.year for first, _ in spans.values()), default=np.nan) for spans in self._spans]
        return np.array(years, float)[self.codes]

    @cached_property
    def _spans(self) -> list[dict[str, Span]]:
        spans_of = cache(span_by_order)  # without their times, days recur
        return [spans_of(re.sub(rf"{TIME}|(?<=^\d{{8}})\.0+$", "", value)) for value in self.values]

    def _mostly_dates(self) -> bool:
        some = self.texts[:_JUDGED]
        return sum(bool(span_by_order(text)) for text in some) >= _MOST * len(some)


def _number(text: str, mark: str) -> float:
    digits = re.sub(rf"[^\d{mark}]", "", text).replace(",", ".")
    is_negative = re.search(r"^\D*[-−(]|-$", text) and "e" not in text
    try:
        return float(text if re.fullmatch(r"-?\d+e-?\d+", text) else f"-{digits}" if is_negative else digits)
    except ValueError:
        return np.nan


def groups_of(*columns: Column) -> NDArray[np.intp]:
    """A number for each row, which is the same where all these columns are."""
    groups = np.zeros(len(columns[0].codes), np.intp)
    for column in columns:
        groups = pd.factorize(groups * len(column.values) + column.codes)[0]
    return groups


def count_of(*columns: Column) -> int:
    """How many combinations of values the columns have."""
    return int(groups_of(*columns).max(initial=-1)) + 1


def days_in(columns: Iterable[Column | None]) -> list[date]:
    """The day of each row that has one, in order."""
    days = np.concatenate([np.empty(0), *(column.days for column in dict.fromkeys(columns) if column)])
    return [date.fromordinal(int(day)) for day in np.sort(days[~np.isnan(days)])]


def share(flags: Flags) -> float:
    return float(flags.mean()) if len(flags) else 0.0
