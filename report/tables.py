"""Tables whose cells know their format, so that the page and the workbook show the same figures."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from ..sql.results import Row
from ..text.numbers import decimals_for


class Kind(Enum):
    TEXT = auto()
    MONEY = auto()  # totals: a table's largest amount sets the decimals of all
    PRICE = auto()  # amounts of one contract, which may differ widely between units
    COUNT = auto()
    PERCENT = auto()
    CHANCE = auto()  # a percentage that may be tiny
    NUMBER = auto()
    YEAR = auto()


@dataclass(frozen=True)
class Cell:
    value: str | float | None
    kind: Kind = Kind.TEXT
    decimals: int = 0

    @property
    def is_percent(self) -> bool:
        return self.kind in (Kind.PERCENT, Kind.CHANCE)

    def __str__(self) -> str:
        if self.value is None:
            return "" if self.kind is Kind.TEXT else "–"
        if isinstance(self.value, str) or self.kind is Kind.YEAR:
            return str(self.value)
        return f"{self.value:z,.{self.decimals}{'%' if self.is_percent else 'f'}}"


@dataclass(frozen=True)
class Column:
    """`source` is a key of the row, or a function of it. The function may give a Cell of another kind."""

    title: str
    source: str | Callable[[Row], Any]
    kind: Kind = Kind.TEXT

    def read(self, row: Row) -> Any:
        return row.get(self.source) if isinstance(self.source, str) else self.source(row)


@dataclass(frozen=True)
class Table:
    """`title` also names the sheet, so it is unique and has 31 characters at most."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    has_total: bool = False


def table(
    title: str, rows: Iterable[Row], columns: Sequence[Column], note: str = "", total: Row | None = None
) -> Table | None:
    """Without the columns that are empty throughout; None if there is no row."""
    rows = list(rows)
    if not rows:
        return None
    shown = [column for column in columns if any(column.read(row) is not None for row in rows)]
    values = [[column.read(row) for column in shown] for row in [*rows, *filter(None, [total])]]
    decimals = {kind: _decimals(kind, _sizes(kind, shown, values)) for kind in Kind}
    cells = [
        [_cell(value, column.kind, decimals[column.kind]) for value, column in zip(line, shown, strict=True)]
        for line in values
    ]
    return Table(title, shown, cells, note, total is not None)


def _sizes(kind: Kind, columns: Sequence[Column], values: Sequence[Sequence[Any]]) -> list[float]:
    pairs = (pair for line in values for pair in zip(line, columns, strict=True))
    return [abs(v) for v, column in pairs if column.kind is kind and isinstance(v, int | float) and v]


def _decimals(kind: Kind, sizes: Sequence[float]) -> int:
    if kind is Kind.PERCENT:
        return 1 if max(sizes, default=1) >= 0.01 else 2
    if not sizes or kind in (Kind.TEXT, Kind.YEAR):
        return 0
    if kind is Kind.COUNT:
        return 0 if all(float(size).is_integer() for size in sizes) else 2
    if kind is Kind.PRICE:
        return max(decimals_for(max(sizes)), decimals_for(max(min(sizes), max(sizes) / 1e5), 2))
    return decimals_for(max(sizes))


def _cell(value: Any, kind: Kind, decimals: int) -> Cell:
    if isinstance(value, Cell):
        return value
    if isinstance(value, bool):
        return Cell("yes" if value else "no")
    if isinstance(value, int | float) and kind in (Kind.NUMBER, Kind.CHANCE):
        decimals = decimals_for(value, 3) if kind is Kind.NUMBER else max(decimals_for(100 * value, 2), 1)
    return Cell(value, kind, decimals)
