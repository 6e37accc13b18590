"""The tables in the files, each with a sample of its rows."""

import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from ...text.errors import InputError
from ...text.names import header_key, tidy
from ...text.words import listed
from ..database import Connection, one_row
from ..formats import Request, Source, open_sources
from ..formats.source import AMOUNT_SCORE
from ..lags import lag_columns
from ..remarks import TOTAL_ALONE
from ..settings.data import FileSettings
from .cells import Column
from .words import meaning_of

SAMPLE_ROWS = 200_000
_SAMPLE_CELLS = 4_000_000
_TELLING = "policy claim loss amount incurred paid premium year date unit line exposure period accident total"


@dataclass(frozen=True)
class Part:
    """A file, or one sheet, table or packed file of it. Its rows are in the table `stored`."""

    label: str
    choice: tuple[str, str] | None
    headers: Sequence[str]
    titles: str
    stored: str
    count: int

    @property
    def name(self) -> str:
        return f"{self.label}, {' '.join(self.choice)}" if self.choice else self.label

    @property
    def own_name(self) -> str:
        """That of the sheet or table, or else of the file without its folder."""
        return self.choice[1] if self.choice else self.label.rpartition("/")[2]


@dataclass(frozen=True, eq=False)
class Table:
    """Parts with the same headers. Of many rows the sample has some, and with `key` all of some keys."""

    con: Connection
    parts: Sequence[Part]
    key: str | None = None

    @property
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
        return len(self.origin.codes)

    @property
    def columns(self) -> list[Column]:
        return self._sample[1:]

    @property
    def origin(self) -> Column:
        """The part that each row is from."""
        return self._sample[0]

    def column(self, header: str) -> Column | None:
        same = (c for c in self.columns if header_key(c.header) == header_key(header))
        return min(same, key=lambda column: column.header != header, default=None)

    def by(self, key: Column) -> "Table":
        return self if self.count <= self._most else replace(self, key=key.header)

    def keys_sql(self, column: Column) -> str:
        """All of a column's distinct values as identifiers."""
        cell = rf"regexp_replace({self._name(column.header)}, '\.0+$', '')"
        return f"(SELECT DISTINCT {cell} AS key FROM ({self._rows_sql()}) WHERE {cell} <> '')"

    def total(self, columns: Sequence[Column]) -> float:
        """The sum of columns of plain numbers over all rows."""
        sums = " + ".join(f"coalesce(sum(TRY_CAST({self._name(c.header)} AS DOUBLE)), 0)" for c in columns)
        return one_row(self.con, f"SELECT {sums} FROM ({self._rows_sql()})")[0]

    def location(self) -> dict[str, Any]:
        """The settings that say where it is."""
        names = {"path": [part.label for part in self.parts]}
        if choice := self.parts[0].choice:
            names[choice[0]] = [part.choice[1] for part in self.parts if part.choice]
        return {key: list(dict.fromkeys(own)) if len(set(own)) > 1 else own[0] for key, own in names.items()}

    @property
    def _most(self) -> int:
        return min(SAMPLE_ROWS, _SAMPLE_CELLS // max(len(self.headers), 1))

    def _name(self, header: str) -> str:
        return f"h{self.headers.index(header)}"

    def _rows_sql(self) -> str:
        def select(number: int, part: Part) -> str:
            keys = [header_key(header) for header in part.headers]
            places = (
                part.headers.index(header) if header in part.headers else keys.index(header_key(header))
                for header in self.headers
            )
            cells = "".join(f", trim(c{place}) AS h{index}" for index, place in enumerate(places))
            return f"SELECT {number} AS part, rowid AS record{cells} FROM {part.stored}"

        return " UNION ALL ".join(select(number, part) for number, part in enumerate(self.parts))

    @cached_property
    def _sample(self) -> list[Column]:
        names = [f"h{index}" for index in range(len(self.headers))]
        drawn = self._name(self.key) if self.key else "part, record"
        # Rows that a reader will leave out must not speak for the others.
        is_total = " OR ".join(f"regexp_matches({name}, '{TOTAL_ALONE}')" for name in names[:2])
        frame = self.con.execute(
            f"""SELECT * FROM ({self._rows_sql()})
                WHERE hash({drawn}) % {-(-max(self.count, 1) // self._most)} = 0
                    AND concat('', {", ".join(names)}) <> '' AND NOT coalesce({is_total}, false)
                ORDER BY part, record"""
        ).df()
        return [
            Column.of(h, frame.loc[:, n]) for h, n in zip(("", *self.headers), ("part", *names), strict=True)
        ]


def parts_of(con: Connection, path: Path, label: str) -> Iterator[Part]:
    """Each sheet or table of a file that has anything in it."""
    with tempfile.TemporaryDirectory(prefix="rorac-") as scratch:

        def opened(**part: Any) -> Source:
            settings = FileSettings(path=label, **part)
            request = Request(
                path, label, "claims", "data.claims", settings, _score, Path(scratch), guessing=True
            )
            return next(open_sources(request))

        first = opened()
        for name in (None, *first.others):
            choice = {first.choice[0]: name} if name and first.choice else {}
            source = opened(**choice) if choice else first
            headers = [tidy(header) for header in source.headers]
            if any(headers):
                stored = _store(con, source, partial(opened, **choice))
                titles = tidy(" ".join(cell for row in source.titles for cell in row))
                (count,) = one_row(con, f"SELECT count(*) FROM {stored}")
                yield Part(label, source.choice, headers, titles, stored, count)


def _store(con: Connection, source: Source, reopen: Callable[[], Source]) -> str:
    """Copies the rows. Where they cannot be read, the headers alone are judged, and the trial says why."""
    name = f"part_{one_row(con, 'SELECT count(*) FROM duckdb_tables()')[0]}"
    width = range(len(source.headers))

    def stage(relation: str) -> int:
        return one_row(con, f"CREATE OR REPLACE TABLE {name} AS FROM {relation}")[0]

    con.execute(f"CREATE TABLE {name} ({', '.join(f'c{index} VARCHAR' for index in width)})")
    try:
        source.load(stage, width, ())
    except InputError:
        with suppress(InputError):  # The fault may be in a column that is not needed.
            reopen().load(stage, (), ())
    return name


def lag_headers(headers: Sequence[str]) -> list[str]:
    """The headers that count up in equal steps, as the columns of a triangle do."""
    lags = lag_columns(headers)
    return [headers[position] for position in lags] if len(lags) >= 3 else []


def _score(cells: Sequence[str]) -> int:
    """How much a row looks like a header. Every sheet with a word in it scores enough to be looked at."""
    words = [cell for cell in cells if len(cell) < 200 and re.search(r"[^\W\d_]{2}", cell)]
    telling = sum(meaning_of(cell).has(_TELLING) for cell in words)
    lags = lag_headers(cells[1:]) if not cells or not cells[0].strip()[:1].isdigit() else []
    lags = lags if 2 * len(lags) > len(cells) else []
    return AMOUNT_SCORE + len(words) + 3 * (telling + len(lags)) if words or lags else 0
