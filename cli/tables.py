"""Rows as a table, as CSV or as JSON, and a run's warnings."""

import csv
import json
import math
import shutil
import sys
import textwrap
from collections.abc import Callable, Sequence
from datetime import date, time
from decimal import Decimal
from types import SimpleNamespace
from typing import Any, TextIO

import typer

from ..report.tables import Table
from ..sql.rows.runs import WarningRow
from ..text.warnings import WEIGHTS, digest
from ..text.words import escaped_line, spreadsheet_text, width
from .streams import unguarded

Rows = Sequence[Sequence[Any]]


def print_table(names: Sequence[str], rows: Rows, figures: Sequence[int] = ()) -> None:
    """Aligned columns for people. Numbers are rounded, no text is cut, and `figures` align as numbers.

    A query may give a million rows, and rich's tables take nearly a second for each thousand.
    """
    lines = [[_shown(value) for value in row] for row in (names, *rows)]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    numeric = [at in figures or any(_is_number(row[at]) for row in rows) for at in range(len(names))]
    lines.insert(1, ["-" * room for room in widths])
    for line in lines:
        print("  ".join(map(_padded, line, widths, numeric)).rstrip())


def print_report_table(table: Table | None, with_note: bool = False) -> None:
    """After an empty line, and under its title if it has one."""
    if table:
        print(f"\n{table.title}" if table.title else "")
        figures = [at for at, column in enumerate(table.columns) if column.kind.is_figure]
        print_table([column.title for column in table.columns], [[*map(str, r)] for r in table.rows], figures)
        if with_note and table.note:
            print(table.note)


def print_lines(*lines: str) -> None:
    if lines:
        print("", *lines, sep="\n")


def print_csv(names: Sequence[str], rows: Rows) -> None:
    """Safe to open in a spreadsheet."""
    _write_csv(sys.stdout, names, rows, spreadsheet_text)


def print_raw_csv(names: Sequence[str], rows: Rows) -> None:
    """Text as it is stored, for a file or a program. A terminal still gets no control codes."""
    _write_csv(sys.stdout if sys.stdout.isatty() else unguarded(sys.stdout), names, rows, str)


def _write_csv(stream: TextIO, names: Sequence[str], rows: Rows, of_text: Callable[[str], str]) -> None:
    def cell(value: Any) -> Any:
        if isinstance(value, bool | list | dict):
            return json.dumps(_plain(value))
        return of_text(value) if isinstance(value, str) else value

    # Python quotes a carriage return in a cell only if its lines end with one.
    lines: Any = SimpleNamespace(write=lambda line: stream.write(line.removesuffix("\r\n") + "\n"))
    csv.writer(lines).writerows(map(cell, row) for row in (names, *rows))


def print_json(names: Sequence[str], rows: Rows) -> None:
    keys = _distinct(names)
    objects = (_json(dict(zip(keys, row, strict=True))) for row in rows)
    print("[" + ",\n ".join(objects) + "]")


def _json(row: dict[str, Any]) -> str:
    # A DECIMAL may have more digits than a float holds, so it is written as it is.
    fields = (
        f"{json.dumps(key)}: {value if isinstance(value, Decimal) else json.dumps(_plain(value))}"
        for key, value in row.items()
    )
    return "{" + ", ".join(fields) + "}"


def _plain(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value)  # JSON has no such numbers: "Infinity", "-Infinity" or "NaN"
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Decimal):
        return float(value)
    return value.isoformat() if isinstance(value, date | time) else str(value)


def _distinct(names: Sequence[str]) -> list[str]:
    """A join may give two columns one name, and an object would keep only the last."""
    keys: list[str] = []
    for name in names:
        key, count = name, 0
        while key in keys or (count and key in names):
            count += 1
            key = f"{name}_{count}"
        keys.append(key)
    return keys


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)


def _shown(value: Any) -> str:
    if value is None:
        return "NULL"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:,.2f}" if 1000 <= abs(value) < 1e15 else f"{value:.6g}"
    return escaped_line(str(value))


def _width(text: str) -> int:
    return len(text) if text.isascii() else width(text)


def _padded(text: str, room: int, to_the_right: bool) -> str:
    padding = " " * (room - _width(text))
    return padding + text if to_the_right else text + padding


_HEADINGS = {"act": "To act on", "check": "To check", "note": "To note"}


def print_warnings(warnings: Sequence[WarningRow], verbose: bool = False) -> None:
    print(end="", flush=True)  # so that they follow the results where both streams go to one file
    lines = digest(warnings, in_full=verbose)
    for weight in WEIGHTS:
        if texts := [line.text for line in lines if line.weight == weight]:
            _print_styled(f"\n{_HEADINGS[weight]}", bold=True, colour="red" if weight == "act" else None)
            for text in texts:
                _print_styled(_wrapped(f"Warning: {escaped_line(text)}"), bold=weight == "act")
    if len(lines) < len(warnings):
        typer.echo(f"\nThe view `warnings` has all {len(warnings):,} in full.", err=True)


def _print_styled(text: str, bold: bool, colour: str | None = None) -> None:
    typer.secho(text, file=unguarded(sys.stderr), err=True, bold=bold, fg=colour)


def _wrapped(text: str) -> str:
    """On a terminal, between words. In a pipe a warning stays one line."""
    if not (sys.stderr and sys.stderr.isatty()):
        return text
    width = shutil.get_terminal_size().columns
    return textwrap.fill(text, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
