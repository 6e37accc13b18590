"""A sheet's cells with their places, and what merged cells mean for its rows."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...text.errors import InputError
from ..remarks import is_total

# Calamine keeps every cell of the rectangle around the filled ones, at 32 bytes each.
MAX_CELLS = 50_000_000
_FEW_CELLS = 1_000_000
_EMPTIEST = 10

Row = tuple[int, list[Any]]


class Merge(NamedTuple):
    """Rows count from 1 and columns from 0, here and throughout."""

    top: int
    left: int
    bottom: int
    right: int

    def __str__(self) -> str:
        return f"{cell_name(self.top, self.left)}:{cell_name(self.bottom, self.right)}"


@dataclass(frozen=True)
class Grid:
    """`rows` and `columns` give the place in the user's sheet of each that calamine holds."""

    sheet: Any
    rows: Sequence[int]
    columns: Sequence[int]
    merges: Sequence[Merge]

    def filled_rows(self) -> Iterator[Row]:
        rows = zip(self.rows, self.sheet.iter_rows() if self.sheet.height else (), strict=False)
        return ((number, row) for number, row in rows if row.count("") < len(row))


@dataclass
class MergedCells:
    """A cell that is merged down over several rows holds for each of them."""

    grid: Grid
    used: Collection[int]
    numeric: Collection[int]
    # By column, the first merged cell that several rows have taken their value from.
    shared: dict[int, str] = field(default_factory=dict)

    def spread(self, rows: Iterator[Row]) -> Iterator[Row]:
        positions = {self.grid.columns[position]: position for position in self.used}
        starting: dict[int, list[Merge]] = defaultdict(list)
        for merge in self.grid.merges:
            if merge.bottom > merge.top and merge.left in positions:
                starting[merge.top].append(merge)
        above: dict[int, tuple[Merge, Any]] = {}
        for number, row in rows:
            above = {column: held for column, held in above.items() if held[0].bottom >= number}
            if not above or self._fill(row, above):
                yield number, row
            for merge in starting.get(number, ()):
                if (value := row[positions[merge.left]]) != "":
                    above[positions[merge.left]] = merge, value

    def _fill(self, row: list[Any], above: dict[int, tuple[Merge, Any]]) -> bool:
        """Says whether the row is one of its own, and not a further line of text for the one above."""
        if all(row[column] == "" or column in above for column in self.used):
            return False
        # A subtotal must not come to look like a complete row.
        is_sum = any(isinstance(cell, str) and is_total(cell) for cell in row)
        for column, (merge, value) in above.items():
            if column in self.numeric or not is_sum:
                row[column] = value
                self.shared.setdefault(column, str(merge))
        return True


def column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1


def column_letters(column: int) -> str:
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def cell_name(row: int, column: int) -> str:
    return f"{column_letters(column)}{row}"


def is_sparse(rows: int, columns: int, cells: int) -> bool:
    return rows * columns > max(_FEW_CELLS, _EMPTIEST * cells)


def check_area(label: str, rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{label} spans {rows:,} rows and {columns:,} columns; the limit is {MAX_CELLS:,} cells. "
            "Clear what lies outside the table, or save the sheet as CSV."
        )
