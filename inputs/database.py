"""Small helpers for the SQL that converts the data."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import duckdb

Connection = duckdb.DuckDBPyConnection


def connect(**config: Any) -> Connection:
    """A database in memory, which downloads nothing."""
    return duckdb.connect(config={"autoinstall_known_extensions": False, **config})


def literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def one_row(con: Connection, query: str) -> tuple[Any, ...]:
    return con.execute(query).fetchall()[0]


def one_column(con: Connection, query: str) -> list[Any]:
    return [value for (value,) in con.execute(query).fetchall()]


def lookup_table(con: Connection, name: str, values: Mapping[str, Any], kind: str) -> None:
    """A temporary table of each cell's text and what it means."""
    con.execute(f"CREATE OR REPLACE TEMP TABLE {name} (cell VARCHAR, meaning {kind})")
    insert_columns(con, name, {"cell": list(values), "meaning": list(values.values())})


def insert_columns(con: Connection, table: str, columns: Mapping[str, Sequence[Any]]) -> None:
    """Each column goes in as one text, which is far quicker than rows or lists of values. NaN is NULL."""
    cells = ", ".join(f"unnest(from_json(?, '[\"VARCHAR\"]')) AS {name}" for name in columns)
    known = ([cell if cell == cell else None for cell in each] for each in columns.values())
    texts = [json.dumps(each, default=str) for each in known]
    con.execute(f"INSERT INTO {table} BY NAME SELECT {cells}", texts)
