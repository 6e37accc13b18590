"""The rows of a query as a table, as CSV or as JSON."""

import csv
import json
import math
import sys
import unicodedata
from collections.abc import Sequence
from datetime import date, time
from decimal import Decimal
from typing import Any

Rows = Sequence[Sequence[Any]]


def print_table(names: Sequence[str], rows: Rows, figures: Sequence[int] = ()) -> None:
    """Aligned columns for people. Numbers are rounded, no text is cut, and `figures` align as numbers."""
    lines = [[_shown(value) for value in row] for row in (names, *rows)]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    numeric = [at in figures or any(_is_number(row[at]) for row in rows) for at in range(len(names))]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        print("  ".join(map(_padded, line, widths, numeric)).rstrip())


def print_csv(names: Sequence[str], rows: Rows) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(names)
    for row in rows:
        writer.writerow(json.dumps(_plain(v)) if isinstance(v, bool | list | dict) else v for v in row)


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
    # A control character in a name must not steer the terminal.
    return "".join(repr(c)[1:-1] if unicodedata.category(c) == "Cc" else c for c in str(value))


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def _padded(text: str, width: int, to_the_right: bool) -> str:
    padding = " " * (width - _width(text))
    return padding + text if to_the_right else text + padding
