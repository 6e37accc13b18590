"""A sample of each table in the files, to recognise it by.

A sample's figures are enough for recognising. Those that are loaded come from `numbers` and `dates`.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..text.words import listed, shortened
from .cells import (
    FIRST_YEAR,
    LAST_YEAR,
    MISSING,
    ORDERS,
    TIME,
    TOTAL_ALONE,
    Span,
    are_identifiers,
    is_whole_year,
    span_by_order,
    trimmed_sql,
)
from .database import Connection, literal, one_row
from .formats.part import Part
from .headers import Meaning, matching_headers, meaning_of

SAMPLE_ROWS = 20_000
_SAMPLE_CELLS, _SAMPLE_PARTS = 1_000_000, 200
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
_SAMPLED_TEXTS = 200


@dataclass(frozen=True, eq=False)
class Column:
    """A column of a sample. `codes` gives each row's place in `values`, the distinct texts.

    An empty column may play any role.
    """

    header: str
    cells: Sequence[str] = field(repr=False)

    @cached_property
    def values(self) -> list[str]:
        return list(dict.fromkeys(self.cells))

    @cached_property
    def codes(self) -> NDArray[np.intp]:
        places = {value: at for at, value in enumerate(self.values)}
        return np.fromiter(map(places.__getitem__, self.cells), np.intp, len(self.cells))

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
    def numbers(self) -> Floats:
        """NaN where a cell is no number."""
        has_comma = any(_COMMA_DECIMAL.search(v) and _MONEY.fullmatch(v) for v in self.texts[:_SAMPLED_TEXTS])
        found = np.array([_number(value, "," if has_comma else ".") for value in self.values], float)
        return np.where(np.isfinite(found), found, np.nan)[self.codes]

    @cached_property
    def amounts(self) -> Floats:
        return np.nan_to_num(self.numbers)

    @cached_property
    def known(self) -> Floats:
        return self.numbers[~np.isnan(self.numbers)]

    @cached_property
    def is_number(self) -> bool:
        if len(self.texts) > _SAMPLED_TEXTS and not any(map(_MONEY.fullmatch, self.texts[:_SAMPLED_TEXTS])):
            return False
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
        first = [re.sub(r"\.0+$", "", cell) for cell in self.cells[:1000] if cell not in _EMPTY]
        return not self.is_number or are_identifiers(first)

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
        return [span_by_order(re.sub(rf"{TIME}|(?<=^\d{{8}})\.0+$", "", value)) for value in self.values]

    def _mostly_dates(self) -> bool:
        some = self.texts[:_SAMPLED_TEXTS]
        return sum(bool(span_by_order(text)) for text in some) >= _MOST * len(some)


def _number(text: str, mark: str) -> float:
    # A workbook's own numbers have a point, also beside texts with a decimal comma.
    if mark == "." or not re.search(r"\.\d{3}$", text):
        try:
            return float(text)
        except ValueError:
            pass
    if not _MONEY.fullmatch(text):
        return np.nan
    try:
        digits = "".join(re.findall(rf"[\d{mark}]|(?<=\d)[eE][-+]?(?=\d)", text))
        size = float(digits.replace(",", ".")) / (100 if "%" in text else 1)
    except ValueError:
        return np.nan
    return -size if re.search(r"^\D*[-−(]|-$", text) else size


def groups_of(*columns: Column) -> NDArray[np.intp]:
    """A number for each row, which is the same where all these columns are."""
    groups = columns[0].codes
    for column in columns[1:]:
        groups = np.unique(groups * len(column.values) + column.codes, return_inverse=True)[1]
    return groups


def count_of(*columns: Column) -> int:
    """How many combinations of values the columns have."""
    return int(groups_of(*columns).max(initial=-1)) + 1


def share(flags: Flags) -> float:
    return float(flags.mean()) if len(flags) else 0.0


@dataclass(frozen=True, eq=False)
class Table:
    """Parts with the same headers. Of many rows the sample has some, and with `key` all of some keys."""

    parts: Sequence[Part]
    key: str | None = None
    _found: dict[tuple[str, str], Column | None] = field(default_factory=dict, init=False, repr=False)

    @property
    def con(self) -> Connection:
        return self.parts[0].request.con

    @cached_property
    def name(self) -> str:
        return listed((part.name for part in self.parts), 4)

    @property
    def headers(self) -> list[str]:
        return [header for header in self.parts[0].headers if header]

    @property
    def count(self) -> int:
        return sum(part.count for part in self.parts)

    @property
    def size(self) -> int:
        """The rows in the sample."""
        return len(self.origin.cells)

    @property
    def columns(self) -> list[Column]:
        return self._sample[1:]

    @property
    def origin(self) -> Column:
        """The part that each row is from."""
        return self._sample[0]

    def column(self, header: str, role: str = "") -> Column | None:
        if (header, role) not in self._found:
            matches = matching_headers(self.headers, header, role)
            self._found[header, role] = self.columns[matches[0]] if matches else None
        return self._found[header, role]

    def by(self, key: Column) -> "Table":
        """The same table, with a sample in which rows that share this key stay together."""
        return self if self._step == 1 else replace(self, key=key.header)

    def own(self, *columns: Column | None) -> list[Column]:
        """This sample's columns for those of another."""
        return [self.column(column.header) or column for column in columns if column]

    def overlap(self, column: Column, other: "Table", theirs: Column) -> tuple[float, int]:
        """The share of a column's values that another table's has, and their number, over all rows."""
        ours, others = (
            rf"(SELECT DISTINCT regexp_replace({t._name(c.header)}, '\.0+$', '') AS key FROM ({t._rows()}))"
            for t, c in ((self, column), (other, theirs))
        )
        query = f"SELECT count(b.key), count(*) FROM {ours} AS a LEFT JOIN {others} AS b USING (key)"
        found, count = one_row(self.con, f"{query} WHERE a.key <> ''")
        return found / max(count, 1), count

    def total(self, columns: Sequence[Column]) -> float:
        """The sum of columns of plain numbers over all rows."""
        sums = " + ".join(f"coalesce(sum(TRY_CAST({self._name(c.header)} AS DOUBLE)), 0)" for c in columns)
        return one_row(self.con, f"SELECT {sums} FROM ({self._rows()})")[0]

    @cached_property
    def location(self) -> dict[str, Any]:
        """The settings that say where it is."""
        names = {"path": [part.label for part in self.parts]}
        if choice := self.parts[0].choice:
            names[choice[0]] = [part.choice[1] for part in self.parts if part.choice]
        return {key: list(dict.fromkeys(own)) if len(set(own)) > 1 else own[0] for key, own in names.items()}

    def _name(self, header: str) -> str:
        return f"h{self.headers.index(header)}"

    def _rows(self, step: int = 1) -> str:
        """The SQL of its rows, or of one in `step`, with the columns h0, h1 and so on."""
        selects = []
        for number, part in enumerate(self.parts[:: -(-len(self.parts) // _SAMPLE_PARTS)]):
            places = [at for at, header in enumerate(part.headers) if header]
            if part.headers != self.parts[0].headers:
                places = [matching_headers(part.headers, header)[0] for header in self.headers]
            texts = (trimmed_sql(part.text(at)) for at in places)
            cells = "".join(f", coalesce({text}, '') AS h{n}" for n, text in enumerate(texts))
            drawn = f"c{places[self.headers.index(self.key)]}" if self.key else f"{number}, rowid"
            kept = part.kept(part.request.settings.filters)
            kept += f" AND hash({drawn}) % {step} = 0" if step > 1 else ""
            selects.append(f"SELECT {number} AS part, rowid AS record{cells} FROM {part.stored} WHERE {kept}")
        return " UNION ALL ".join(selects)

    @cached_property
    def _step(self) -> int:
        (count,) = one_row(self.con, f"SELECT count(*) FROM ({self._rows()})")
        return -(-max(count, 1) // min(SAMPLE_ROWS, _SAMPLE_CELLS // max(len(self.headers), 1)))

    @cached_property
    def _sample(self) -> list[Column]:
        names = [f"h{index}" for index in range(len(self.headers))]
        # Blank rows, totals and repeated headers will be left out, and must not speak for the others.
        signs = [f"regexp_matches({name}, {literal(TOTAL_ALONE)})" for name in names[:3]]
        joined = f"concat({', '.join(names)})" if names else "''"
        signs.append(f"{joined} IN ('', {literal(''.join(self.headers))})")
        rows = self.con.execute(
            f"""WITH drawn AS MATERIALIZED ({self._rows(self._step)})
                SELECT {", ".join(["part::VARCHAR", *names])} FROM drawn WHERE NOT ({" OR ".join(signs)})
                ORDER BY part, record LIMIT {4 * SAMPLE_ROWS}"""
        ).fetchall()
        columns = zip(*rows, strict=True) if rows else [()] * (len(names) + 1)
        return [Column(header, cells) for header, cells in zip(("", *self.headers), columns, strict=True)]


def quoted(*columns: Column) -> str:
    """The headers of columns, for a message."""
    return listed(f'"{shortened(column.header, 56)}"' for column in columns)
