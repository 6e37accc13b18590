"""A sheet of an Excel or OpenDocument workbook."""

import csv
import re
import zipfile
from array import array
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import dropwhile, takewhile
from math import isfinite
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ...text.errors import InputError
from ..files import check_size
from .grid import Grid, Merge, MergedCells, cell_name
from .headers import MOST_HEADER_ROWS, whole_header
from .ods import survey_sheets
from .packed import AS_CSV, check_parts
from .source import TITLE_ROWS, Cells, Request, Source, Stage, choose_part, header_rank, read_text_sql
from .xlsx import SheetXml

MAX_WORKBOOK_BYTES = 200 * 2**20
MAX_UNPACKED_BYTES = 2 * 2**30
_LAST_ROW = 2**20
# How each kind of workbook says that it counts its days from 1904: the part, and the mark in it.
_FROM_1904 = {
    "xl/workbook.xml": rb'date1904="(?:1|true)"',
    "content.xml": rb'null-date [^>]*"1904-01-01',
}
_XLS_FROM_1904 = b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00"


class Workbook(Source):
    takes = ("sheet", "header_row")

    def __init__(self, request: Request, start: bytes) -> None:
        self.request, is_zip = request, start.startswith(b"PK")
        check_size(request.label, request.path, MAX_WORKBOOK_BYTES, AS_CSV)
        if is_zip:
            check_parts(request, MAX_UNPACKED_BYTES)
        self._surveyed = survey_sheets(request.path, request.label)
        with self._open(request.path) as book:
            sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
            visible = [sheet for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
            names = [sheet.name for sheet in (sheets if request.settings.sheet else visible)]
            alone = len(names) == 1
            self._name, *self.others = choose_part(
                request, "sheet", names, lambda name: alone or self._score(book, name)
            )
            self._grid = self._read(book, self._name)
        self.label = request.label if alone else f"{request.label}, sheet {self._name}"
        self.choice = None if alone and request.guessing else ("sheet", self._name)
        self.date_origin = "excel_1904" if _counts_from_1904(request.path, is_zip) else None
        self._find_header()
        self._numbers = array("l")

    def load(self, stage: Stage, used: Collection[int], numeric: Collection[int]) -> None:
        self._refuse_faults(used)
        body = self.request.scratch / "sheet.csv"
        writers = [_number if index in numeric else _text for index in range(len(self.headers))]
        merged = MergedCells(self._grid, used, numeric)
        rows = dropwhile(lambda row: row[0] <= self._header_row, self._grid.filled_rows())
        with body.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_ALL)
            for number, row in merged.spread(rows):
                self._numbers.append(number)
                writer.writerow([write(value) for write, value in zip(writers, row, strict=True)])
        self.shared = merged.shared
        stage(read_text_sql(body, len(self.headers), ","))
        body.unlink()
        del self._grid

    def place(self, record: int) -> str:
        return f"row {self._numbers[record - 1]}"

    @contextmanager
    def _open(self, path: Path) -> Iterator[CalamineWorkbook]:
        try:
            with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
                yield book
        except CalamineError:
            raise InputError(
                f"{self.request.label} cannot be opened as a workbook. "
                "If it is damaged or has a password, save it again without one."
            ) from None

    def _read(self, book: CalamineWorkbook, name: str) -> Grid:
        xml, surveyed = SheetXml(self.request.path, name), self._surveyed.get(name)
        if filled := xml.filled_if_sparse(f"{self.request.label}, sheet {name},"):
            copy = self.request.scratch / "without-gaps.xlsx"
            xml.write_without_gaps(copy, *filled)
            with self._open(copy) as smaller:
                sheet = smaller.get_sheet_by_name(name, load_merged_cells=True)
            copy.unlink()
        else:
            # Calamine has no merged cells for OpenDocument, and refuses to be asked.
            sheet = book.get_sheet_by_name(name, load_merged_cells=not surveyed)
        first = (sheet.start or (0, 0))[1]
        rows, columns = filled or (range(1, 2**31), range(first + sheet.width))
        if surveyed:
            merges = surveyed.merges
        else:
            merges = [Merge(a + 1, b, c + 1, d) for (a, b), (c, d) in sheet.merged_cell_ranges or ()]
        return Grid(sheet, rows, columns[first : first + sheet.width], merges)

    def _top(self, grid: Grid) -> list[Cells]:
        """The rows among which the header is, blank ones too."""
        reach = min(self.request.settings.header_row or TITLE_ROWS, _LAST_ROW) + MOST_HEADER_ROWS
        rows = takewhile(lambda row: row[0] <= reach, grid.filled_rows())
        texts = {number: [_text(value) for value in row] for number, row in rows}
        blank = [""] * len(grid.columns)
        return [texts.get(number, blank) for number in range(1, max(texts, default=0) + 1)]

    def _likeliest(self, top: list[Cells]) -> int:
        """The position of the first row that looks most like the header."""
        return max(range(len(top)), key=lambda index: header_rank(top[index], self.request))

    def _score(self, book: CalamineWorkbook, name: str) -> int:
        top, score = self._top(self._read(book, name)), self.request.score
        return score(whole_header(top, self._likeliest(top), score).names) if top else -1

    def _find_header(self) -> None:
        top, request = self._top(self._grid), self.request
        found = request.settings.header_row or (self._likeliest(top) + 1 if top else 1)
        if found > len(top):
            raise InputError(f"{self.label} has no header in row {found}: there is nothing in or under it.")
        # Headers that are merged down show how deep the header is, if others are divided beside them.
        merges = [merge for merge in self._grid.merges if merge.top == found]
        depth = max((merge.bottom for merge in merges if merge.bottom <= len(top)), default=found) - found
        is_divided = any(merge.right > merge.left and merge.bottom == found for merge in merges)
        header = whole_header(top, found - 1, request.score, depth if is_divided else 0)
        self.headers, self.titles, self._header_row = header.names, top[: header.last], header.last + 1

    def _refuse_faults(self, used: Collection[int]) -> None:
        """A formula without a result must not pass for an empty cell, or for 0."""
        sheet = self._surveyed.get(self._name)
        headers = {self._grid.columns[position]: self.headers[position] for position in used}
        for row, column, fault in sheet.faults if sheet else SheetXml(self.request.path, self._name).faults():
            if row > self._header_row and column in headers:
                raise InputError(
                    f'{self.label}, row {row}: "{headers[column]}" in cell {cell_name(row, column)} {fault}.'
                )


def _counts_from_1904(path: Path, is_zip: bool) -> bool:
    """Calamine minds this in cells that are formatted as dates, but not in those that show a number."""
    if not is_zip:
        return _XLS_FROM_1904 in path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        parts = _FROM_1904.keys() & set(archive.namelist())
        return any(re.search(_FROM_1904[part], archive.open(part).read(2**22)) for part in parts)


def _text(value: Any) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def _number(value: Any) -> str:
    """1.234 becomes 1234e-3, which is the same number whichever decimal mark the sheet's text cells use."""
    if not isinstance(value, float) or value.is_integer() or not isfinite(value):
        return _text(value)
    sign, digits, exponent = Decimal(repr(value)).as_tuple()
    return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
