"""A report's sentences and tables as an Excel workbook: one sheet a table, headed in its first row."""

import io
from functools import cache
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from ..text.words import width
from .document import Document
from .tables import Cell, Kind, Table

_WIDEST = 90  # characters; longer text wraps
_HEADER = {"bold": True, "font_color": "white", "bg_color": "#14558f"}


def render_workbook(document: Document) -> bytes:
    file = io.BytesIO()
    with Workbook(file, {"in_memory": True, "nan_inf_to_errors": True}) as book:
        book.set_properties({"title": document.title})
        writer = _Writer(book)
        writer.summary(document)
        for table in document.tables:
            writer.table(table)
    return file.getvalue()


def _number_format(cell: Cell) -> str:
    if cell.kind is Kind.YEAR:
        return "0"
    return f"#,##0.{'0' * cell.decimals}".removesuffix(".") + ("%" if cell.is_percent else "")


def _alignment(kind: Kind) -> str:
    return "right" if kind.is_figure else "left"


class _Writer:
    def __init__(self, book: Workbook) -> None:
        self.book = book
        self.format = cache(self._new_format)

    def _new_format(self, **properties: Any) -> Format:
        return self.book.add_format({"valign": "top", **properties})

    def _sheet(self, name: str, widths: list[int]) -> Worksheet:
        sheet = self.book.add_worksheet(name)
        for column, characters in enumerate(widths):
            sheet.set_column(column, column, min(characters, _WIDEST) + 3)
        sheet.set_paper(9)  # A4
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0)
        sheet.freeze_panes(1, 0)
        return sheet

    def _text(self, sheet: Worksheet, row: int, column: int, text: str, **properties: Any) -> None:
        """Never a formula, even once the cell is edited."""
        style = self.format(text_wrap=True, quote_prefix=text.startswith(("=", "+", "-", "@")), **properties)
        if text.startswith("<r>"):  # XlsxWriter would take it for its own markup
            sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
        else:
            sheet.write_string(row, column, text, style)

    def summary(self, document: Document) -> None:
        sheet = self._sheet("Summary", [30, _WIDEST])
        for column, text in enumerate((document.title, document.subtitle)):
            self._text(sheet, 0, column, text, **_HEADER)
        said = [(each.topic, each.text) for each in (*document.decision, *document.assumptions)]
        for row, (topic, text) in enumerate([("In short", document.headline), *said], 1):
            self._text(sheet, row, 0, topic, bold=True)
            self._text(sheet, row, 1, text)
        start, link = len(said) + 3, self.format(font_color="#14558f", underline=1)
        for column, text in enumerate(("Sheet", "Note")):
            self._text(sheet, start, column, text, **_HEADER)
        for row, table in enumerate(document.tables, start + 1):
            quoted = table.title.replace("'", "''")
            sheet.write_url(row, 0, f"internal:'{quoted}'!A1", link, table.title)
            self._text(sheet, row, 1, table.note)

    def table(self, table: Table) -> None:
        titles = [column.title for column in table.columns]
        columns = zip(titles, *table.rows, strict=True)
        sheet = self._sheet(table.title, [max(width(str(cell)) for cell in column) for column in columns])
        for at, column in enumerate(table.columns):
            self._text(sheet, 0, at, column.title, align=_alignment(column.kind), **_HEADER)
        for row, cells in enumerate(table.rows, 1):
            total = {"bold": True, "top": 1} if table.has_total and row == len(table.rows) else {}
            for column, cell in enumerate(cells):
                self._cell(sheet, row, column, cell, align=_alignment(cell.kind), **total)

    def _cell(self, sheet: Worksheet, row: int, column: int, cell: Cell, **properties: Any) -> None:
        if cell.value is None:
            sheet.write_blank(row, column, None, self.format(**properties))
        elif isinstance(cell.value, str):
            self._text(sheet, row, column, cell.value, **properties)
        else:
            sheet.write_number(
                row, column, cell.value, self.format(num_format=_number_format(cell), **properties)
            )
