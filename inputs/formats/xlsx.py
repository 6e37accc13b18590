"""What calamine does not tell of an .xlsx sheet: how far it reaches, and which formulas have no result."""

import re
import shutil
import zipfile
from bisect import bisect_left
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from .grid import check_area, column_letters, column_number, is_sparse

_BLOCK = 2**22
_COLUMN = re.compile(rb' r="([A-Z]{1,3})\d')
_ROW = re.compile(rb' r="[A-Z]*(\d{1,9})"')
_PLACED = re.compile(rb'(<(?:\w+:)?(?:c|row)\b[^<>]*? r=")([A-Z]{0,3})(\d{1,9})("[^<>]*>)')
# A cell with a formula or an error: its attributes, its formula and its stored result.
_WORKED = re.compile(
    rb"<(?:\w+:)?c ([^<>]*+)(?<!/)>\s*(<(?:\w+:)?f\b[^<>]*+(?:(?<=/)>|>[^<]*+</[^<>]*>))?"
    rb"(?(2)|(?=<(?:\w+:)?v>#))\s*(?:<(?:\w+:)?v\b[^<>]*>([^<]*))?"
)
_MAY_BE_WORKED = re.compile(rb'[<:]f[ >/]| t="e"')
_ASKS_TO_CALCULATE = re.compile(rb'fullCalcOnLoad="(?:1|true)"|calc(?:Completed|OnSave)="(?:0|false)"')
_NOT_CALCULATED = (
    "holds a formula that was never calculated. Open the workbook in Excel, calculate it and save it"
)


class SheetXml:
    """One sheet's part of the file. Other kinds of workbook have none, and yield nothing."""

    def __init__(self, path: Path, name: str) -> None:
        self._path, self._part, self._is_stale = path, None, False
        try:
            with zipfile.ZipFile(path) as archive:
                book = archive.read("xl/workbook.xml")
                sheets = ElementTree.fromstring(book).iterfind(".//{*}sheet")
                sheet = next(sheet for sheet in sheets if sheet.get("name") == name)
                links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
                link = next(value for key, value in sheet.items() if key.endswith("}id"))
                target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
                self._part = archive.getinfo(target[1:] if target[:1] == "/" else f"xl/{target}").filename
        except (zipfile.BadZipFile, KeyError, StopIteration, ElementTree.ParseError):
            return
        self._is_stale = bool(_ASKS_TO_CALCULATE.search(book))

    def faults(self) -> Iterator[tuple[int, int, str]]:
        """The row and column of each cell that calamine would read as empty or 0, and what is wrong."""
        for block in filter(_MAY_BE_WORKED.search, self._blocks()):
            for attributes, formula, result in _WORKED.findall(block):
                if b't="e"' in attributes and result:
                    fault = f"holds the error {result.decode(errors='replace')}. Correct the cell"
                # A program that cannot calculate stores 0, and asks Excel to do it on opening.
                elif formula and (
                    self._is_stale and result == b"0" if result else b't="str"' not in attributes
                ):
                    fault = _NOT_CALCULATED
                else:
                    continue
                if place := re.search(rb'\br="([A-Z]+)(\d+)"', attributes):
                    yield int(place[2]), column_number(place[1]), fault

    def filled_if_sparse(self, label: str) -> tuple[list[int], list[int]] | None:
        """The rows and columns with anything in them, if stray cells lie far from the table."""
        letters, cells, height = {b"A"}, 0, 0
        for block in self._blocks():
            letters.update(found := _COLUMN.findall(block))
            cells += len(found)
            height = max(height, *map(int, _ROW.findall(block[-_BLOCK // 16 :])), 0)
        width = max(map(column_number, letters)) + 1
        if not is_sparse(height, width, cells):
            check_area(label, height, width)
            return None
        rows, letters = set(), set()
        for block in self._blocks():
            for _, column, row, end in _PLACED.findall(block):
                if column and not end.endswith(b"/>"):
                    rows.add(int(row))
                    letters.add(column)
        check_area(label, len(rows), len(letters))
        return (sorted(rows), sorted(map(column_number, letters))) if rows else None

    def write_without_gaps(self, copy: Path, rows: list[int], columns: list[int]) -> None:
        """Writes the workbook again, with only these rows and columns of the sheet, side by side."""

        def moved(match: re.Match[bytes]) -> bytes:
            column = column_letters(bisect_left(columns, column_number(match[2]))) if match[2] else ""
            return match[1] + f"{column}{bisect_left(rows, int(match[3])) + 1}".encode() + match[4]

        with zipfile.ZipFile(self._path) as archive, zipfile.ZipFile(copy, "w") as written:
            for name in dict.fromkeys(archive.namelist()):
                with written.open(name, "w", force_zip64=True) as part:
                    if name == self._part:
                        part.writelines(_PLACED.sub(moved, block) for block in self._blocks())
                    else:
                        shutil.copyfileobj(archive.open(name), part)

    def _blocks(self) -> Iterator[bytes]:
        """The text in pieces that end with a row."""
        if self._part is None:
            return
        with zipfile.ZipFile(self._path) as archive, archive.open(self._part) as part:
            rest = b""
            while block := part.read(_BLOCK):
                rows, end, after = block.rpartition(b"row>")
                if end or len(rest) > _BLOCK:
                    yield rest + rows + end
                    rest = b""
                rest += after
            yield rest
