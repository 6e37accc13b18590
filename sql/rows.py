"""Adds rows to a table in one statement, however many there are."""

import json
import math
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from .connections import Connection, identifier


def insert_rows(con: Connection, table: str, rows: Sequence[Mapping[str, Any]], **shared: Any) -> None:
    """Add `rows` to `results.<table>`, with the `shared` values in those of their columns that it has.

    A column left out, or not a number, is NULL. A dict or a list goes in as JSON.
    """
    if not rows:
        return
    target = f"results.{identifier(table)}"
    types = {name: kind for name, kind, *_ in con.execute(f"DESCRIBE {target}").fetchall()}
    if unknown := {name for row in rows for name in row} - types.keys():
        raise LookupError(f"the table {table} has no column {', '.join(sorted(unknown))}")
    records = [
        {name: _cell(shared.get(name, row.get(name)), kind) for name, kind in types.items()} for row in rows
    ]
    structure = [{name: "VARCHAR" if kind == "JSON" else kind for name, kind in types.items()}]
    con.execute(
        f"INSERT INTO {target} SELECT unnest(record) FROM (SELECT unnest(from_json_strict(?, ?)) AS record)",
        [_to_json(records), json.dumps(structure)],
    )


def _cell(value: Any, kind: str) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return None if math.isnan(value) else value
    if isinstance(value, Mapping | list | tuple) and not kind.endswith("]"):
        return _to_json(value)
    return value


def _to_json(value: Any) -> str:
    # A file name or an argument that is not valid text must not stop a run from being stored.
    return json.dumps(value, default=_plain, ensure_ascii=False).encode(errors="replace").decode()


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, datetime):
        return stored_time(value).isoformat()
    return dict(value) if isinstance(value, Mapping) else str(value)


def stored_time(moment: datetime) -> datetime:
    """Times are stored in UTC without a zone, which every client and spreadsheet can read."""
    return moment.astimezone(UTC).replace(tzinfo=None)
