"""What calamine does not tell of an OpenDocument workbook: merged cells, faulty ones and stray ones."""

import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from ...text.errors import InputError
from .grid import Merge, cell_name, check_area, is_sparse

MAX_SPARSE_CELLS = 5_000_000


@dataclass
class Sheet:
    merges: list[Merge] = field(default_factory=list)
    faults: list[tuple[int, int, str]] = field(default_factory=list)
    height: int = 0
    width: int = 0
    cells: int = 0
    # The cell that made the sheet's rectangle grow most.
    farthest: tuple[int, str] = (0, "")


def survey_sheets(path: Path, label: str) -> dict[str, Sheet]:
    """Each sheet by name; none for other kinds of workbook. Calamine lays all out when it opens the file."""
    survey, parser = _Survey(), expat.ParserCreate()
    parser.StartElementHandler = survey.start
    try:
        with zipfile.ZipFile(path) as archive, archive.open("content.xml") as content:
            parser.ParseFile(content)
    except (zipfile.BadZipFile, KeyError, ValueError, expat.ExpatError):
        return {}
    for name, sheet in survey.sheets.items():
        area = sheet.height * sheet.width
        if area > MAX_SPARSE_CELLS and is_sparse(sheet.height, sheet.width, sheet.cells):
            raise InputError(
                f"{label}, sheet {name}: cell {sheet.farthest[1]} lies far outside the table. Clear it."
            )
        check_area(f"{label}, sheet {name},", sheet.height, sheet.width)
    return survey.sheets


class _Survey:
    """Follows the rows and cells, of which one element may stand for many."""

    def __init__(self) -> None:
        self.sheets: dict[str, Sheet] = {}
        self._sheet = Sheet()
        self._row, self._rows, self._column = 1, 0, 0

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in ("table:table-cell", "table:covered-table-cell"):
            columns = int(attributes.get("table:number-columns-repeated", 1))
            self._note(attributes, columns)
            self._column += columns
        elif tag == "table:table-row":
            self._row += self._rows
            self._rows, self._column = int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag == "table:table":
            self._sheet = self.sheets.setdefault(attributes.get("table:name", ""), Sheet())
            self._row, self._rows = 1, 0

    def _note(self, cell: dict[str, str], columns: int) -> None:
        sheet, row, column = self._sheet, self._row, self._column
        down, across = (int(cell.get(f"table:number-{way}-spanned", 1)) for way in ("rows", "columns"))
        if down * across > 1:
            sheet.merges.append(Merge(row, column, row + down - 1, column + across - 1))
        if cell.get("calcext:value-type") == "error":
            sheet.faults.append((row, column, "holds an error. Correct the cell"))
        if "office:value-type" in cell:
            area = sheet.height * sheet.width
            sheet.height, sheet.width = row + self._rows - 1, max(sheet.width, column + columns)
            sheet.cells += self._rows * columns
            if (growth := sheet.height * sheet.width - area) > sheet.farthest[0]:
                sheet.farthest = growth, cell_name(row, column)
