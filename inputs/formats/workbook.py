"""A sheet of an Excel or OpenDocument workbook, as a table."""

import re
import warnings
import zipfile
from array import array
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import dropwhile, takewhile
from math import isfinite
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.parsers import expat

from python_calamine import (
    CalamineError,
    CalamineWorkbook,
    CellError,
    CellErrorType,
    SheetTypeEnum,
    SheetVisibleEnum,
)
from xlsxwriter.utility import xl_cell_to_rowcol, xl_range, xl_rowcol_to_cell

from ...text.errors import InputError
from ..cells import is_total
from .headers import MOST_HEADER_ROWS, TITLE_ROWS, header_rank, whole_header
from .part import Cells, NoTableError, Part, Request, chosen_parts

_LAST_ROW = 2**20
# Calamine keeps every cell of the rectangle around the filled ones, at 32 bytes each.
MAX_CELLS = 50_000_000
# Beyond this, the rectangle may not be nine tenths empty.
MAX_SPARSE_CELLS = 5_000_000
_BLOCK = 2**22
_FILLED = re.compile(rb' r="([A-Z]{1,3})(\d{1,9})"[^<>]*+(?<!/)>')
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d+):([A-Z]{1,3})(\d+)"')
_HAS_FORMULA = re.compile(rb"[<:]f[ >/]")
# A cell with a formula: its attributes, and its stored result.
_FORMULA = re.compile(
    rb"<(?:\w+:)?c ([^<>]*+)(?<!/)>\s*<(?:\w+:)?f\b[^<>]*+(?:(?<=/)>|>[^<]*+</[^<>]*>)"
    rb"\s*(?:<(?:\w+:)?v\b[^<>]*>([^<]*))?"
)
_ASKS_TO_CALCULATE = re.compile(rb'fullCalcOnLoad="(?:1|true)"|calc(?:Completed|OnSave)="(?:0|false)"')
_NOT_CALCULATED = (
    "holds a formula that was never calculated. Open the workbook in Excel, calculate it and save it"
)
_ERROR_TEXT = re.compile(r"#[^\W\d]|Err:\d")
# These begin with the same bytes as a workbook, and hold no rows that could be lost.
_LETTER = re.compile(r"(?i)\.(?:do[ct][xm]?|pp[st][xm]?|od[tpg]|msg)$")

Row = tuple[int, list[Any]]


class Merge(NamedTuple):
    """Rows count from 1 and columns from 0, here and throughout."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Sheet:
    # Each row has its number, and a value for each of `columns`.
    all_rows: Callable[[], Iterator[Row]] = lambda: iter(())
    columns: Sequence[int] = ()
    merges: list[Merge] = field(default_factory=list)
    # By row and column, what is wrong with each cell that would pass for empty or for 0.
    faults: dict[tuple[int, int], str] = field(default_factory=dict)

    def rows(self) -> Iterator[Row]:
        return ((number, row) for number, row in self.all_rows() if row.count("") < len(row))


def cell_name(row: int, column: int) -> str:
    return xl_rowcol_to_cell(row - 1, column)


def _column(letters: bytes) -> int:
    return xl_cell_to_rowcol(f"{letters.decode()}1")[1]


def _is_sparse(area: int, cells: int) -> bool:
    return area > max(MAX_SPARSE_CELLS, 10 * cells)


def _check_area(label: str, rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{label}, spans {rows:,} rows and {columns:,} columns; the limit is {MAX_CELLS:,} cells. "
            "Clear what lies outside the table, or save the sheet as CSV."
        )


def open_workbook(request: Request, packed: Collection[str]) -> list[Part]:
    """`packed` names the files within it. An .xls workbook has none."""
    try:
        # Before calamine opens the file, which may lay out all its sheets.
        surveyed = _OpenDocument(request).sheets if "content.xml" in packed else {}
        with request.path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            listed = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
            visible = [sheet for sheet in listed if sheet.visible == SheetVisibleEnum.Visible]
            names = [sheet.name for sheet in (listed if request.settings.sheet else visible)]

            def parts_of(name: str) -> list[Part]:
                sheet = surveyed.get(name) or Sheet()
                if "xl/workbook.xml" in packed and _survey_xlsx(request, name, sheet):
                    _read_sparse(request.path, name, sheet)
                else:
                    _read_dense(book, name, sheet, has_merges=name not in surveyed)
                return [Worksheet(request, ("sheet", name) if names[1:] else None, sheet)]

            parts = chosen_parts(request, "sheet", names, parts_of)
    except InputError:
        raise
    except (CalamineError, expat.ExpatError, ElementTree.ParseError, KeyError, ValueError):
        raise (NoTableError if _LETTER.search(request.label) else InputError)(
            f"{request.label} cannot be opened as a workbook. "
            "If it is damaged or has a password, save it again without one."
        ) from None
    for part in parts if _counts_from_1904(request.path, packed) else ():
        part.date_origin = "excel_1904"
    return parts


def _counts_from_1904(path: Path, packed: Collection[str]) -> bool:
    """Calamine minds this in cells that are formatted as dates, but not in those that show a number."""
    if not packed:
        return b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00" in path.read_bytes()
    marks = {"xl/workbook.xml": rb'date1904="(?:1|true)"', "content.xml": rb'null-date [^>]*"1904-01-01'}
    with zipfile.ZipFile(path) as archive:
        return any(re.search(marks[part], archive.open(part).read(_BLOCK)) for part in marks.keys() & packed)


def _read_dense(book: CalamineWorkbook, name: str, sheet: Sheet, has_merges: bool) -> None:
    cells = book.get_sheet_by_name(name, load_merged_cells=has_merges)
    if has_merges:
        sheet.merges = [Merge(a + 1, b, c + 1, d) for (a, b), (c, d) in cells.merged_cell_ranges]
    if cells.start:
        sheet.columns = range(cells.start[1], cells.start[1] + cells.width)
        sheet.all_rows = lambda: enumerate(cells.iter_rows(preserve_errors=True), 1)


def _read_sparse(path: Path, name: str, sheet: Sheet) -> None:
    """Openpyxl goes row by row, and so needs no room for the gaps."""
    from openpyxl import load_workbook
    from openpyxl.cell.cell import ERROR_CODES

    meanings: dict[Any, Any] = {code: CellError(CellErrorType.Other, code) for code in ERROR_CODES}
    meanings[None] = ""
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        cells: Any = load_workbook(file, read_only=True, data_only=True)[name]
        cells.reset_dimensions()
        rows = [
            (number, [meanings.get(row[at], row[at]) if at < len(row) else "" for at in sheet.columns])
            for number, row in enumerate(cells.values, 1)
            if row
        ]
    sheet.all_rows = lambda: ((number, [*row]) for number, row in rows)


def _survey_xlsx(request: Request, name: str, sheet: Sheet) -> bool:
    """Notes the formulas without a result, and says whether stray cells lie far from the table.

    Openpyxl shows both as well, but takes eight times as long as calamine does for the whole sheet.
    """
    last_rows, cells = {b"A": b"0"}, 0
    with zipfile.ZipFile(request.path) as archive:
        book = archive.read("xl/workbook.xml")
        # A program that cannot calculate stores 0, and asks Excel to do it on opening.
        is_stale = bool(_ASKS_TO_CALCULATE.search(book))
        for block in _sheet_xml(archive, book, name):
            last_rows.update(filled := _FILLED.findall(block))
            cells += len(filled)
            for left, top, right, bottom in _MERGED.findall(block):
                sheet.merges.append(Merge(int(top), _column(left), int(bottom), _column(right)))
            for attributes, result in _FORMULA.findall(block) if _HAS_FORMULA.search(block) else ():
                is_missing = is_stale and result == b"0" if result else b't="str"' not in attributes
                if is_missing and (place := _FILLED.search(b" %b>" % attributes)):
                    sheet.faults[int(place[2]), _column(place[1])] = _NOT_CALCULATED
    height, width = max(map(int, last_rows.values())), max(map(_column, last_rows)) + 1
    is_sparse = _is_sparse(height * width, cells)
    if is_sparse:
        sheet.columns = sorted(map(_column, last_rows))
        height, width = min(height, cells), len(last_rows)
    _check_area(f"{request.label}, sheet {name}", height, width)
    return is_sparse


def _sheet_xml(archive: zipfile.ZipFile, book: bytes, name: str) -> Iterator[bytes]:
    """The text of a sheet in an .xlsx workbook, in pieces that end with a row."""
    sheets = {each.get("name"): each for each in ElementTree.fromstring(book).iterfind(".//{*}sheet")}
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    (link,) = (value for key, value in sheets[name].items() if key.endswith("}id"))
    target = {each.get("Id"): each.attrib["Target"] for each in links}[link]
    parts = {part.lower(): part for part in archive.namelist()}
    with archive.open(parts[(target[1:] if target[:1] == "/" else f"xl/{target}").lower()]) as part:
        rest = b""
        while block := part.read(_BLOCK):
            rows, end, after = block.rpartition(b"row>")
            if end or len(rest) > _BLOCK:
                yield rest + rows + end
                rest = b""
            rest += after
        yield rest


class _OpenDocument:
    """The merged, faulty and stray cells of an .ods workbook, in which one element may stand for many."""

    def __init__(self, request: Request) -> None:
        self.sheets: dict[str, Sheet] = {}
        self._label = request.label
        self._begin("", Sheet())
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.CharacterDataHandler = self._start, self._text
        with zipfile.ZipFile(request.path) as archive, archive.open("content.xml") as content:
            parser.ParseFile(content)

    def _begin(self, name: str, sheet: Sheet) -> None:
        self._name, self._sheet = f"{self._label}, sheet {name}", sheet
        self._row, self._rows, self._column, self._width, self._cells = 1, 0, 0, 0, 0
        # The places of the cell that is being read, if it may be an error.
        self._suspects: list[tuple[int, int]] = []

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in ("table:table-cell", "table:covered-table-cell"):
            self._cell(attributes)
        elif tag == "table:table-row":
            self._row += self._rows
            self._rows, self._column = int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag == "table:table":
            name = attributes.get("table:name", "")
            self._begin(name, self.sheets.setdefault(name, Sheet()))
        elif tag == "text:p":
            for place in self._suspects:
                self._sheet.faults.pop(place, None)  # a formula whose result is an empty text

    def _cell(self, cell: dict[str, str]) -> None:
        row, column, kind = self._row, self._column, cell.get("office:value-type")
        self._column += int(cell.get("table:number-columns-repeated", 1))
        down, across = (int(cell.get(f"table:number-{way}-spanned", 1)) for way in ("rows", "columns"))
        if down * across > 1:
            self._sheet.merges.append(Merge(row, column, row + down - 1, column + across - 1))
        is_error = "error" in (kind, cell.get("calcext:value-type"))
        is_uncalculated = kind is None and "table:formula" in cell
        self._suspects = []
        if not (kind or is_error or is_uncalculated):
            return
        self._width = max(self._width, self._column)
        self._cells += self._rows * (self._column - column)
        if _is_sparse((row + self._rows - 1) * self._width, self._cells):
            raise InputError(
                f"{self._name}: cell {cell_name(row, column)} lies far outside the table. Clear it."
            )
        _check_area(self._name, row + self._rows - 1, self._width)
        # Excel stores an error as the number 0, and shows it only in the cell's text.
        if is_error or is_uncalculated or cell.get("office:value") == "0":
            places = [(row, at) for at in range(column, self._column)]
            self._suspects = [] if is_error else places
            if is_error or is_uncalculated:
                fault = "holds an error. Correct the cell" if is_error else _NOT_CALCULATED
                self._sheet.faults.update(dict.fromkeys(places, fault))

    def _text(self, text: str) -> None:
        if self._suspects and _ERROR_TEXT.match(text):
            self._sheet.faults |= dict.fromkeys(self._suspects, f"holds the error {text}. Correct the cell")
            self._suspects = []


class Worksheet(Part):
    takes = ("sheet", "header_row")

    def __init__(self, request: Request, choice: tuple[str, str] | None, sheet: Sheet) -> None:
        super().__init__(request, choice)
        self._sheet = sheet
        self.store(self._find_header())
        if not any(self._header_row < merge.top < merge.bottom for merge in sheet.merges):
            self._sheet = Sheet()  # The stored cells will do, so the sheet's memory is freed.

    def place(self, record: int) -> str:
        return f"row {self._numbers[record - 1]}"

    def rows(self, used: Collection[int], numeric: Collection[int]) -> str:
        """What merged cells make of a row depends on the columns that are used."""
        stored = super().rows(used, numeric)
        if not self._sheet.merges:
            return stored
        own = [at for at in used if at < self.width]
        return self._with_folders(self._relation(self._texts(own, numeric)))

    def text(self, column: int) -> str:
        """Takes back what `_cell` does to a fraction."""
        cell = f"c{column}"
        return rf"if(regexp_full_match({cell}, '-?\d+e-\d+'), {cell}::DOUBLE::VARCHAR, {cell})"

    def _find_header(self) -> Cells:
        stated, score = self.request.settings.header_row, self.request.score
        reach = min(stated or TITLE_ROWS, _LAST_ROW) + MOST_HEADER_ROWS
        rows = takewhile(lambda row: row[0] <= reach, self._sheet.rows())
        texts = {number: [_text(value) for value in row] for number, row in rows}
        blank = [""] * len(self._sheet.columns)
        top = [texts.get(number, blank) for number in range(1, max(texts, default=0) + 1)]
        found = stated or max(texts, key=lambda number: header_rank(texts[number], score), default=1)
        if found > len(top):
            raise NoTableError(
                f"{self.full_label} has no header in row {found}: there is nothing in or under it."
            )
        # Headers that are merged down show how deep the header is, if others are divided beside them.
        merges = [merge for merge in self._sheet.merges if merge.top == found]
        depth = max((merge.bottom for merge in merges if merge.bottom <= len(top)), default=found) - found
        is_divided = any(merge.right > merge.left and merge.bottom == found for merge in merges)
        headers, last = whole_header(top, found - 1, score, depth if is_divided else 0)
        self.title_rows, self._header_row = top[:last], last + 1
        return headers

    def _read(self) -> None:
        for (row, column), fault in self._sheet.faults.items():
            if row > self._header_row and column in self._sheet.columns:
                self._note_fault(row, self._sheet.columns.index(column), fault)
        self._fill(self._relation(self._texts(range(self.width), ())))

    def _note_fault(self, row: int, at: int, fault: str) -> None:
        cell = f'"{self.headers[at]}" in cell {cell_name(row, self._sheet.columns[at])}'
        self.faults.setdefault(at, InputError(f"{self.full_label}, row {row}: {cell} {fault}."))

    def _texts(self, used: Collection[int], numeric: Collection[int]) -> Iterator[Cells]:
        self._numbers = array("l")
        for number, row in self._unmerged_rows({self._sheet.columns[at]: at for at in used}, numeric):
            self._numbers.append(number)
            for at in used:
                if type(error := row[at]) is CellError:
                    self._note_fault(number, at, f"holds the error {error.value}. Correct the cell")
            yield [_cell(value) for value in row]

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
                    shared.setdefault(at, xl_range(merge.top - 1, merge.left, merge.bottom - 1, merge.right))
            yield number, row
            for merge in starting.get(number, ()):
                if (value := row[positions[merge.left]]) != "":
                    above[positions[merge.left]] = merge, value


def _text(value: Any) -> str:
    """An error is no text, so that one in a column that is not used does not fill an empty row."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if type(value) is CellError else str(value)


def _cell(value: Any) -> str:
    """1.234 becomes 1234e-3, which is the same number whichever decimal mark the sheet's text cells use."""
    if not isinstance(value, float) or value.is_integer() or not isfinite(value):
        return _text(value)
    sign, digits, exponent = Decimal(repr(value)).as_tuple()
    return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
