"""A sheet of an Excel or OpenDocument workbook, as a table."""

from array import array
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import dropwhile, takewhile
from math import isfinite
from typing import Any
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError

from python_calamine import CalamineError, CalamineWorkbook, CellError, SheetTypeEnum, SheetVisibleEnum

from ...text.errors import InputError
from ..cells import is_total
from ..files import check_size
from .headers import MOST_HEADER_ROWS, TITLE_ROWS, header_rank, whole_header
from .packed import AS_CSV, check_parts
from .sheets import Merge, Row, Sheet, Sheets, cell_name
from .source import Cells, Request, Source, Stage, choose_part, stage_rows

MAX_WORKBOOK_BYTES = 200 * 2**20
MAX_UNPACKED_BYTES = 2 * 2**30
_LAST_ROW = 2**20


class Workbook(Source):
    takes = ("sheet", "header_row")

    def __init__(self, request: Request, start: bytes) -> None:
        self.request = request
        check_size(request.label, request.path, MAX_WORKBOOK_BYTES, AS_CSV)
        if start.startswith(b"PK"):
            check_parts(request, MAX_UNPACKED_BYTES)
        with self._faults():
            sheets = Sheets(request.path, request.label)
        with self._faults(), request.path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            listed = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
            visible = [sheet for sheet in listed if sheet.visible == SheetVisibleEnum.Visible]
            names = [sheet.name for sheet in (listed if request.settings.sheet else visible)]
            alone = len(names) == 1
            name, *self.others = choose_part(
                request, "sheet", names, lambda name: alone or self._score(sheets.read(book, name))
            )
            self._sheet = sheets.read(book, name)
        self.label = request.label if alone else f"{request.label}, sheet {name}"
        self.choice = None if alone and request.guessing else ("sheet", name)
        self.date_origin = "excel_1904" if sheets.counts_from_1904() else None
        self._find_header()
        self._numbers = array("l")

    def load(self, stage: Stage, used: Collection[int], numeric: Collection[int]) -> None:
        positions = {self._sheet.columns[position]: position for position in used}
        for (row, column), fault in self._sheet.faults.items():
            if row > self._header_row and column in positions:
                raise self._faulty(row, positions[column], fault)
        writers = [_number if index in numeric else _text for index in range(len(self.headers))]

        def texts() -> Iterator[Cells]:
            for number, row in self._unmerged_rows(positions, numeric):
                self._numbers.append(number)
                for position in used:
                    if type(error := row[position]) is CellError:
                        raise self._faulty(
                            number, position, f"holds the error {error.value}. Correct the cell"
                        )
                yield [write(value) for write, value in zip(writers, row, strict=True)]

        stage_rows(stage, texts(), len(self.headers), self.request.scratch)
        del self._sheet

    def place(self, record: int) -> str:
        return f"row {self._numbers[record - 1]}"

    @contextmanager
    def _faults(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (CalamineError, ExpatError, ParseError, KeyError, ValueError):
            raise InputError(
                f"{self.request.label} cannot be opened as a workbook. "
                "If it is damaged or has a password, save it again without one."
            ) from None

    def _faulty(self, row: int, position: int, fault: str) -> InputError:
        cell = cell_name(row, self._sheet.columns[position])
        return InputError(f'{self.label}, row {row}: "{self.headers[position]}" in cell {cell} {fault}.')

    def _top(self, sheet: Sheet) -> list[Cells]:
        """The rows among which the header is, blank ones too."""
        reach = min(self.request.settings.header_row or TITLE_ROWS, _LAST_ROW) + MOST_HEADER_ROWS
        rows = takewhile(lambda row: row[0] <= reach, sheet.rows())
        texts = {number: [_text(value) for value in row] for number, row in rows}
        blank = [""] * len(sheet.columns)
        return [texts.get(number, blank) for number in range(1, max(texts, default=0) + 1)]

    def _likeliest(self, top: list[Cells]) -> int:
        """The position of the first row that looks most like the header."""
        return max(range(len(top)), key=lambda index: header_rank(top[index], self.request.score))

    def _score(self, sheet: Sheet) -> int:
        top, score = self._top(sheet), self.request.score
        return score(whole_header(top, self._likeliest(top), score).names) if top else -1

    def _find_header(self) -> None:
        top, request = self._top(self._sheet), self.request
        found = request.settings.header_row or (self._likeliest(top) + 1 if top else 1)
        if found > len(top):
            raise InputError(f"{self.label} has no header in row {found}: there is nothing in or under it.")
        # Headers that are merged down show how deep the header is, if others are divided beside them.
        merges = [merge for merge in self._sheet.merges if merge.top == found]
        depth = max((merge.bottom for merge in merges if merge.bottom <= len(top)), default=found) - found
        is_divided = any(merge.right > merge.left and merge.bottom == found for merge in merges)
        header = whole_header(top, found - 1, request.score, depth if is_divided else 0)
        self.headers, self.titles, self._header_row = header.names, top[: header.last], header.last + 1

    def _unmerged_rows(self, positions: dict[int, int], numeric: Collection[int]) -> Iterator[Row]:
        """The rows under the header. A cell that is merged down over several rows holds for each of them."""
        starting: dict[int, list[Merge]] = defaultdict(list)
        for merge in self._sheet.merges:
            if merge.bottom > merge.top and merge.left in positions:
                starting[merge.top].append(merge)
        self.shared = shared = {}
        above: dict[int, tuple[Merge, Any]] = {}
        for number, row in dropwhile(lambda row: row[0] <= self._header_row, self._sheet.rows()):
            above = {at: held for at, held in above.items() if held[0].bottom >= number}
            if above and all(row[at] == "" or at in above for at in positions.values()):
                continue  # a further line of text for the row above
            # A subtotal must not come to look like a complete row.
            is_sum = above and any(isinstance(cell, str) and is_total(cell) for cell in row)
            for at, (merge, value) in above.items():
                if at in numeric or not is_sum:
                    row[at] = value
                    shared.setdefault(at, str(merge))
            yield number, row
            for merge in starting.get(number, ()):
                if (value := row[positions[merge.left]]) != "":
                    above[positions[merge.left]] = merge, value


def _text(value: Any) -> str:
    """An error is no text, so that one in a column that is not used does not fill an empty row."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if type(value) is CellError else str(value)


def _number(value: Any) -> str:
    """1.234 becomes 1234e-3, which is the same number whichever decimal mark the sheet's text cells use."""
    if not isinstance(value, float) or value.is_integer() or not isfinite(value):
        return _text(value)
    sign, digits, exponent = Decimal(repr(value)).as_tuple()
    return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
