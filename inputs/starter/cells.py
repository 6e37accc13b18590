"""One column of a file, and what its values look like. Close enough to guess by: the readers are exact."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..identifiers import SAMPLE, are_identifiers
from ..years import year_by_order
from .words import Meaning, meaning_of

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

_MISSING = ("NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None", ".", "-")
_MONEY = re.compile(
    r"[-−(]?\s*(?:[A-Z]{3} |[A-Z]{0,2}[$€£¥] ?)?-?[\d.,][\d.,'’\s]*"
    r"(?:[eE][-+]?\d+)?(?: ?[A-Z]{3}|[$€£%])?[-)]?"
)
_COMMA_DECIMAL = re.compile(r",(?:\d{1,2}|\d{4,})\D*$|\.\d{3}[.,]\d|^-?0,")
# A few cells may be notes, totals or slips, which the readers name.
_MOST = 0.8
_JUDGED = 200
_EXCEL_DAYS_TO_1970 = 25569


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
        return np.array([bool(value) and value not in _MISSING for value in self.values], bool)[self.codes]

    @cached_property
    def texts(self) -> list[str]:
        """The distinct values, without the empty ones."""
        return [value for value in self.values if value and value not in _MISSING]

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
        return self.is_whole and bool(np.all((self.known >= 1800) & (self.known <= 2200)))

    @cached_property
    def is_date(self) -> bool:
        """A column of numbers passes only under a header that speaks of a date or a time."""
        if self.is_number and not self.is_empty:
            said = self.meaning.has("date start end valuation") and not self.meaning.has("year months")
            return said and float(np.median(self.known)) > 1800
        return self._mostly_dates()

    @cached_property
    def is_identifier(self) -> bool:
        """Whether the values are codes or serial numbers, and so no amounts."""
        return not self.is_number or are_identifiers(self.keys[self.filled][:SAMPLE].tolist())

    @cached_property
    def days(self) -> Floats:
        """Days since 1970; NaN where a cell is no date. A year is its last day."""
        cells = pd.Series(
            [re.sub(r"(?:T|,? +)\d{1,2}:\d\d.*$|\.0+$", "", v) for v in self.values], dtype=object
        )
        if self.is_number and len(self.known) and self.known.max() < 1e6:
            if not self.is_calendar_year:
                return self.numbers - _EXCEL_DAYS_TO_1970
            cells += "-12-31"
        cells = cells.str.replace(r"[/. ]+", "-", regex=True)
        orders = ("%Y-%m-%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y", "%d-%b-%Y", "%d-%b-%y")
        readings = (
            pd.to_datetime(cells, format=f, errors="coerce") for f in (*orders, "%d%b%Y", "%Y%m%d", "%Y-%m")
        )
        best = max(readings, key=lambda reading: int(reading.count())).to_numpy("datetime64[D]")
        return np.where(np.isnat(best), np.nan, best.astype(float))[self.codes]

    @cached_property
    def years(self) -> Floats:
        if self.is_number and (not len(self.known) or self.known.max() <= 2200):
            return self.numbers
        years = [min(year_by_order(value).values(), default=np.nan) for value in self.values]
        return np.array(years, float)[self.codes]

    def _mostly_dates(self) -> bool:
        some = self.texts[:_JUDGED]
        return sum(bool(year_by_order(text)) for text in some) >= _MOST * len(some)


def _number(text: str, mark: str) -> float:
    digits = re.sub(rf"[^\d{mark}]", "", text).replace(",", ".")
    try:
        return float(text if re.fullmatch(r"-?\d+e-?\d+", text) else digits) * (
            -1 if re.search(r"^\D*[-−(]|-$", text) and "e" not in text else 1
        )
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


def share(flags: Flags) -> float:
    return float(flags.mean()) if len(flags) else 0.0
