"""CSV and its relatives. DuckDB reads the rows, once they are UTF-8 and of one width."""

import csv
import re
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain, dropwhile, islice, takewhile
from typing import TextIO

import duckdb

from ...text.errors import InputError
from ...text.words import counted
from ..cells import is_remark
from ..files import WESTERN, encoding_of
from .headers import MOST_HEADER_ROWS, TITLE_ROWS, header_rank, whole_header
from .part import Cells, NoTableError, Part, Request

SEPARATORS = ",;\t|"
_LONGEST_LINE = 2_000_000
_HEADER_LINES = 5
_BLOCK = 2**20
_END = "\x1a"
# DuckDB 1.x lets spare empty fields pass, which an unquoted 1,234 leaves. The separators show them.
_DROPS_EMPTY_FIELDS = duckdb.__version__.startswith("1.")
_NAMED_AS_DATA = re.compile(r"(?i)\.(?:[ct]sv|xls[xmb]?|ods|parquet|duckdb)(?:\.(?:gz|bz2|xz))?$")
# An accented letter of UTF-8, as it looks in a Western code page.
_MISREAD_UTF8 = re.compile("Ã[\x80-\xbf€‚„…†‡ˆ‰Š‹ŒŽ‘’“”•–—˜™š›œžŸ]")


class Delimited(Part):
    takes = ("header_row", "encoding", "separator")

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        self._body, self._lines = request.new_file(), 0
        self._encoding = request.settings.encoding or encoding_of(self._sample())
        self.guessed_encoding = not request.settings.encoding and self._encoding in WESTERN
        headers = self._find_header(self._first_lines())
        self.expects_point = self.separator == ","
        self.store(headers)

    def _read(self) -> None:
        quotes, separators = self._copy_body()
        try:
            self._fill(self._csv(self._body, self.separator))
            is_regular = not _DROPS_EMPTY_FIELDS or separators == self.count * (self.width - 1)
        except duckdb.InvalidInputException:
            is_regular = False
        if not is_regular:
            # DuckDB's `store_rejects` rejects a short row of totals and the ragged rows of a triangle, and
            # accepts the spare empty field that an unquoted 1,234 leaves.
            self._fill(self._relation(self._regular_rows()))
        elif quotes and self.count != self._lines:
            # Two stray quotation marks make valid CSV of the rows between them.
            deque(self._rows(), maxlen=0)

    def place(self, record: int) -> str:
        if self.count == self._lines:
            return f"line {self._header_end + record}"
        line, _ = next(islice(self._rows(), record - 1, None))
        return f"line {line}"

    def _sample(self) -> bytes:
        """The first lines that are not plain ASCII, which every encoding would read alike."""
        with self.request.path.open("rb") as file:
            while block := file.read(_BLOCK):
                if b"\0" in block:
                    return block
                if not block.isascii():
                    return block + file.readline(_LONGEST_LINE)
        return b""

    @contextmanager
    def _open(self) -> Iterator[TextIO]:
        try:
            with self.request.path.open(encoding=self._encoding) as file:
                yield file
        except UnicodeError:
            # A picture beside the data is passed over, but a file that is named as data has lost its rows.
            raise (InputError if _NAMED_AS_DATA.search(self.label) else NoTableError)(
                f"{self.label} is not a CSV file in one encoding, nor a workbook, Parquet or DuckDB file. "
                f"Check that it is whole, or name its encoding in {self.request.entry}.encoding, "
                'such as "cp1252".'
            ) from None

    def _first_lines(self) -> list[str]:
        stated = self.request.settings.header_row
        with self._open() as file:
            count = (stated or TITLE_ROWS) + _HEADER_LINES
            lines = list(islice(iter(lambda: file.readline(_LONGEST_LINE), ""), count))
            if sum(line.count("\0") for line in lines) > 2 or _LONGEST_LINE in map(len, lines):
                raise UnicodeError
        if not any(line.strip("\ufeff \t\n") for line in lines):
            raise NoTableError(f"{self.label} is empty. It needs a header, and rows under it.")
        if stated and stated > len(lines):
            raise NoTableError(
                f"{self.label} has only {len(lines)} lines. Correct {self.request.entry}.header_row."
            )
        return [lines[0].lstrip("\ufeff"), *lines[1:]]

    def _find_header(self, lines: list[str]) -> Cells:
        """Takes the line and the separator that give the best header.

        DuckDB's `sniff_csv` splits a file headed `year;amount, EUR`, with decimal commas, at the comma.
        """
        settings = self.request.settings
        starts = [settings.header_row - 1] if settings.header_row else range(min(len(lines), TITLE_ROWS))
        choices = [(start, separator) for start in starts for separator in settings.separator or SEPARATORS]
        start, self.separator = max(
            choices, key=lambda choice: header_rank(_one_record(lines, *choice)[0], self.request.score)
        )
        rows = [_one_record(lines, index, self.separator)[0] for index in range(start)]
        ends = list(range(start + 1))
        while len(rows) < start + MOST_HEADER_ROWS and ends[-1] < len(lines):
            cells, height = _one_record(lines, ends[-1], self.separator)
            rows.append(cells)
            ends.append(ends[-1] + height)
        headers, last = whole_header(rows, start, self.request.score)
        self.title_rows, self._header_end = rows[:last], ends[last + 1]
        return headers

    def _copy_body(self) -> tuple[int, int]:
        """Writes what is under the header as UTF-8 with one kind of line end, which is all DuckDB reads.

        Returns the number of quotation marks, and for DuckDB 1.x that of the separators outside them.
        """
        breaks = quotes = separators = 0
        with self._open() as file, self._body.open("w", encoding="utf-8", newline="") as body:
            for _ in range(self._header_end):
                file.readline()
            while block := file.read(_BLOCK):
                # Joined files leave byte-order marks inside, and old programs end theirs with Ctrl-Z.
                block = block.replace("\ufeff", "").replace("\x1a", "")
                body.write(block)
                breaks += block.count("\n")
                if filled := block.rstrip("\n"):
                    self._lines = breaks - (len(block) - len(filled)) + 1
                if _DROPS_EMPTY_FIELDS:
                    separators += "".join(block.split('"')[quotes % 2 :: 2]).count(self.separator)
                quotes += block.count('"')
                if "\0" in block:
                    line = self._header_end + breaks - block.count("\n", block.index("\0")) + 1
                    raise InputError(
                        f"{self.label}, line {line}: a NUL byte has damaged the file. Save it again."
                    )
                if self.guessed_encoding and _MISREAD_UTF8.search(block):
                    raise UnicodeError
        return quotes, separators

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each record with the line on which it starts. Like DuckDB, it passes over empty lines."""
        csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_LINE // 8))
        with self._body.open(encoding="utf-8", newline="") as file:
            # A quote that is never closed swallows this last line, and so gives itself away.
            reader = csv.reader(chain(file, [_END]), delimiter=self.separator, skipinitialspace=True)
            line = self._header_end + 1
            with suppress(csv.Error):
                for cells in reader:
                    if cells == [_END]:
                        return
                    if cells and _has_stray_quote(cells, self.separator, self.width):
                        break
                    if cells:
                        yield line, cells
                    line = self._header_end + reader.line_num + 1
        raise InputError(
            f'{self.label}, line {line}: a quotation mark (") opens a field and does not close it. '
            "Close or remove it, and check that the file was not cut short."
        )

    def _regular_rows(self) -> Iterator[Cells]:
        """The rows at the header's width. Blank rows, totals and notes may have any."""
        width, usual = self.width, None
        names = list(dropwhile(lambda name: not name.strip(), reversed(self.headers[:width])))
        # The rows of a triangle may end at its diagonal, anywhere under its numbered headers.
        lags = len(list(takewhile(re.compile(r"\d").search, names)))
        for line, cells in self._rows():
            found = len(cells)
            if found != usual and is_remark(cells):
                if found > width:
                    cells[width - 1] = "".join(cells[width - 1 :])
            elif found > width and "".join(cells[width:]).strip():
                raise self._wrong_width(line, found, width)
            elif found != usual and not (lags > 2 and len(names) - lags < found <= len(names)):
                # Spare empty fields are harmless, unless an unquoted 1,234 pushed them there.
                if found < len(names) or (usual is not None and self.separator == ","):
                    raise self._wrong_width(line, found, usual or len(names))
                usual = found
            yield cells if found == width else [*cells[:width], *[""] * (width - found)]

    def _wrong_width(self, line: int, found: int, expected: int) -> InputError:
        remedy = (
            "Complete or remove the row, and check that the file was not cut short."
            if found < expected
            else f'Put quotes around any text or number that contains "{self.separator}".'
        )
        fields = counted(found, "field")
        return InputError(f"{self.label}, line {line}: the row has {fields}, not {expected}. {remedy}")


def _has_stray_quote(cells: Cells, separator: str, width: int) -> bool:
    """Whether a field has swallowed the end of the file, or lines that have just the shape of rows."""
    joined = "".join(cells)
    if _END in joined or "\n" not in joined:
        return _END in joined
    for column, cell in enumerate(cells):
        first, *others = cell.split("\n")
        if others and re.search(r"\d", cell):
            counts = [first.count(separator) + column, *(line.count(separator) for line in others)]
            counts[-1] += len(cells) - 1 - column
            if set(counts) == {width - 1}:
                return True
    return False


def _one_record(lines: list[str], start: int, separator: str) -> tuple[Cells, int]:
    """The record that starts on a line, and how many lines it takes."""
    reader = csv.reader(lines[start : start + _HEADER_LINES], delimiter=separator, skipinitialspace=True)
    try:
        return next(reader), reader.line_num
    except csv.Error:
        return [], 1
