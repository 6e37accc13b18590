"""Small helpers for the SQL that converts the data."""

import json
from collections.abc import Mapping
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
    con.execute(
        f"CREATE OR REPLACE TEMP TABLE {name} AS "
        f"""SELECT unnest(from_json(?, '[{{"cell": "VARCHAR", "meaning": "{kind}"}}]'), recursive := true)""",
        [json.dumps([{"cell": cell, "meaning": meaning} for cell, meaning in values.items()])],
    )
