"""A sheet of an Excel or OpenDocument workbook."""

import csv
import re
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import islice
from math import isfinite
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ...text.errors import InputError
from ..files import check_size
from .source import TITLE_ROWS, Cells, Request, Source, Stage, best_header, choose_part, read_text_sql

MAX_WORKBOOK_BYTES = 200 * 2**20
# Cells that hold an error, and formulas that were never calculated. Calamine reads both as empty.
_FAULTY_CELL = re.compile(
    rb'<c r="([A-Z]+)(\d+)"[^>]*?(?: t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]+)'
    rb'|(?<!t="str")(?<!/)>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>)'
)


class Workbook(Source):
    def __init__(self, request: Request) -> None:
        self.request = request
        check_size(request.label, request.path, MAX_WORKBOOK_BYTES, "Save the sheet as CSV or Parquet.")
        with self._open() as book:
            sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
            names = [
                s.name for s in sheets if request.settings.sheet or s.visible == SheetVisibleEnum.Visible
            ]
            alone = len(names) == 1
            self._name, *self.others = choose_part(
                request, "sheet", names, lambda name: alone or self._score(book, name)
            )
            self._sheet = book.get_sheet_by_name(self._name)
        self.label = request.label if alone else f"{request.label}, sheet {self._name}"
        self.choice = None if alone and request.guessing else ("sheet", self._name)
        top = self._top(self._sheet)
        self._header_row = request.settings.header_row or (best_header(top, request) + 1 if top else 1)
        if self._header_row > len(top):
            raise InputError(
                f"{self.label} has no header in row {self._header_row}: the sheet ends above it."
            )
        self.headers, self.titles = top[self._header_row - 1], top[: self._header_row - 1]

    def load(self, stage: Stage, used: Collection[int], numeric: Collection[int]) -> None:
        body = self.request.scratch / "sheet.csv"
        writers = [_number if index in numeric else _text for index in range(len(self.headers))]
        faults = self._faulty_cells()
        rows = islice(enumerate(self._sheet.iter_rows(), 1), self._header_row, None)
        with body.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_ALL)
            for number, row in rows:
                cells = [write(value) for write, value in zip(writers, row, strict=True)]
                for column, fault in faults.get(number, ()):
                    if column in used:
                        raise InputError(f'{self.label}, row {number}: "{self.headers[column]}" {fault}.')
                writer.writerow(cells)
        stage(read_text_sql(body, len(self.headers), ","))
        body.unlink()
        del self._sheet

    def place(self, record: int) -> str:
        return f"row {self._header_row + record}"

    @contextmanager
    def _open(self) -> Iterator[CalamineWorkbook]:
        try:
            with self.request.path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
                yield book
        except CalamineError:
            raise InputError(
                f"{self.request.label} cannot be opened as a workbook. If it is an archive, unpack it. "
                "If it is damaged or has a password, save it again without one."
            ) from None

    def _top(self, sheet: Any) -> list[Cells]:
        rows = (
            islice(sheet.iter_rows(), self.request.settings.header_row or TITLE_ROWS) if sheet.height else ()
        )
        return [[_text(value) for value in row] for row in rows]

    def _score(self, book: CalamineWorkbook, name: str) -> int:
        return max(map(self.request.score, self._top(book.get_sheet_by_name(name))), default=-1)

    def _faulty_cells(self) -> dict[int, list[tuple[int, str]]]:
        """By row, the columns whose formula has no result, which must not pass for an empty cell."""
        first_column = (self._sheet.start or (0, 0))[1]
        faults: dict[int, list[tuple[int, str]]] = {}
        for letters, row, error in _FAULTY_CELL.findall(self._sheet_xml()):
            column = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))) - 1
            fault = (
                f"holds the error {error.decode()}. Correct the cell"
                if error
                else "holds a formula that was never calculated. Open the workbook in Excel and save it"
            )
            faults.setdefault(int(row), []).append((column - first_column, fault))
        return faults

    def _sheet_xml(self) -> bytes:
        """The sheet of an .xlsx file; nothing for other kinds of workbook."""
        try:
            with zipfile.ZipFile(self.request.path) as archive:
                sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
                sheet = next(sheet for sheet in sheets if sheet.get("name") == self._name)
                links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
                link = next(value for key, value in sheet.items() if key.endswith("}id"))
                target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
                xml = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
        except (zipfile.BadZipFile, KeyError, StopIteration, ElementTree.ParseError):
            return b""
        return xml if b"<f" in xml or b't="e"' in xml else b""


def _text(value: Any) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def _number(value: Any) -> str:
    """1.234 becomes 1234e-3, which is the same number whichever decimal mark the sheet's text cells use."""
    if not isinstance(value, float) or value.is_integer() or not isfinite(value):
        return _text(value)
    sign, digits, exponent = Decimal(repr(value)).as_tuple()
    return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
