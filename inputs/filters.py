"""`only`: keeps the rows that have given values in given columns."""

import re
from collections.abc import Iterator

from ..text.errors import InputError
from ..text.names import name_key, nearest, tidy
from ..text.notices import Notice
from ..text.words import listed, shortened
from .columns import find_header
from .database import literal, one_row
from .files import Entry
from .rows import Rows

_MOST_VALUES = 200_000


def find_filter_columns(rows: Rows) -> None:
    """Has them staged with the other columns."""
    for number, header in enumerate(rows.settings.filters):
        position = find_header(rows.source, header)
        if position is None:
            headers = [tidy(other) for other in rows.source.headers if other.strip()]
            close = nearest(header, headers)
            raise InputError(
                f'{rows.label} has no column "{shortened(header)}", which {rows.entry}.only '
                + (f'names. Did you mean "{close}"?' if close else f"names. It has {listed(headers, 30)}.")
            )
        rows.columns[f"only_{number}"] = position


def apply_filter(rows: Rows) -> int:
    """Deletes the other rows from `cells`, and returns how many."""
    conditions = []
    for number, (header, values) in enumerate(rows.settings.filters.items()):
        column = f"coalesce(only_{number}, '')"
        cells, wanted = rows.distinct(column, _MOST_VALUES), set(map(_key, values))
        if len(cells) > _MOST_VALUES:
            raise InputError(
                f'{rows.label}: column "{shortened(header)}" has over {_MOST_VALUES:,} values. '
                f"Choose rows by another column in {rows.entry}.only."
            )
        rows.seen[header] = set(cells)
        matches = [literal(cell) for cell in cells if _key(cell) in wanted]
        conditions.append(f"{column} IN ({', '.join(matches)})" if matches else "false")
    if not conditions:
        return 0
    return one_row(rows.con, f"DELETE FROM cells WHERE NOT ({' AND '.join(conditions)})")[0]


def unmatched_values(entry: Entry, files: list[Rows]) -> Iterator[Notice]:
    """A value that no file of the entry has is likely misspelt."""
    for header, values in entry.settings.filters.items():
        cells = sorted({cell for rows in files for cell in rows.seen[header]})
        known = set(map(_key, cells))
        if missing := [value for value in values if _key(value) not in known]:
            yield Notice(
                "filter_value_missing",
                f'{entry.settings.label} has no {listed(missing)} in column "{shortened(header)}", only '
                f"{listed(cell or '(empty)' for cell in cells)}. Check {entry.key}.only.",
            )


def _key(value: str) -> str:
    """A spreadsheet may have turned 43 into 43.0, and 1 January into midnight."""
    return re.sub(r"^(-?\d+)[.,]0+$|^(\d{4}-\d\d-\d\d)t?00:00:00$", r"\1\2", name_key(value))
