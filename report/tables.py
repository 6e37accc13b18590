"""Tables whose cells know their format, so that the page and the workbook show the same figures."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from ..text.numbers import decimals_for


class Kind(Enum):
    TEXT = auto()
    MONEY = auto()  # totals: a table's largest amount sets the decimals of all
    PRICE = auto()  # amounts of one contract, which may differ widely between units
    COUNT = auto()
    PERCENT = auto()
    CHANGE = auto()  # a percentage with its sign
    CHANCE = auto()  # a percentage that may be tiny
    NUMBER = auto()
    YEAR = auto()

    @property
    def is_figure(self) -> bool:
        """Whether it stands to the right of its column."""
        return self not in (Kind.TEXT, Kind.YEAR)


@dataclass(frozen=True)
class Cell:
    value: str | float | None
    kind: Kind = Kind.TEXT
    decimals: int = 0

    @property
    def is_percent(self) -> bool:
        return self.kind in (Kind.PERCENT, Kind.CHANGE, Kind.CHANCE)

    def __str__(self) -> str:
        if self.value is None:
            return "" if self.kind is Kind.TEXT else "–"
        if isinstance(self.value, str) or self.kind is Kind.YEAR:
            return str(self.value)
        sign = "+" if self.kind is Kind.CHANGE and round(self.value, self.decimals + 2) else ""
        return f"{self.value:{sign}z,.{self.decimals}{'%' if self.is_percent else 'f'}}"


Value = Cell | str | float | None


@dataclass(frozen=True)
class Column:
    """A Cell among the values keeps its own kind. A table has a line of totals if a column has a total."""

    title: str
    values: Sequence[Value]
    kind: Kind = Kind.TEXT
    total: Value = None


@dataclass(frozen=True)
class Table:
    """`title` also names the sheet, so it is unique and has 31 characters at most."""

    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    has_total: bool = False


def table(title: str, columns: Sequence[Column], note: str = "") -> Table | None:
    """Without the columns that are empty throughout; None if all are."""
    shown = [column for column in columns if any(value is not None for value in column.values)]
    if not shown:
        return None
    has_total = any(column.total is not None for column in shown)
    cells = []
    for column in shown:
        alike = [v for each in shown if each.kind is column.kind for v in (*each.values, each.total)]
        decimals = _decimals(column.kind, [abs(v) for v in alike if isinstance(v, int | float) and v])
        values = [*column.values, column.total] if has_total else column.values
        cells.append([_cell(value, column.kind, decimals) for value in values])
    return Table(title, shown, list(zip(*cells, strict=True)), note, has_total)


def known_sum(values: Iterable[float | None]) -> float | None:
    """None if any is missing: the sum of some would pass for that of all."""
    values = list(values)
    return None if None in values else sum(filter(None, values))


def ratio(part: float | None, whole: float | None) -> float | None:
    return part / whole if whole and part is not None else None


def count_cell(value: float | None) -> Cell:
    return Cell(value, Kind.COUNT, 0 if float(value or 0).is_integer() else 2)


def _decimals(kind: Kind, sizes: Sequence[float]) -> int:
    if kind is Kind.CHANGE:
        return 1
    if kind is Kind.PERCENT:
        return 1 if max(sizes, default=1) >= 0.01 else 2
    if not sizes or not kind.is_figure:
        return 0
    if kind is Kind.COUNT:
        return 0 if all(float(size).is_integer() for size in sizes) else 2
    if kind is Kind.PRICE:
        return max(decimals_for(max(sizes)), decimals_for(max(min(sizes), max(sizes) / 1e5), 2))
    return decimals_for(max(sizes))


def _cell(value: Value, kind: Kind, decimals: int) -> Cell:
    if isinstance(value, Cell):
        return value
    if isinstance(value, bool):
        return Cell("yes" if value else "no")
    if isinstance(value, int | float) and kind in (Kind.NUMBER, Kind.CHANCE):
        decimals = decimals_for(value, 3) if kind is Kind.NUMBER else max(decimals_for(100 * value, 2), 1)
    return Cell(value, kind, decimals)
