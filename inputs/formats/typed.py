"""Files whose columns have types: Parquet, and a table in a DuckDB file."""

import base64
import glob
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import duckdb

from ...text.errors import InputError
from ..database import Connection, connect, identifier, literal, one_column
from .part import NoTableError, Part, Request, chosen_parts

_FRACTIONAL = ("DOUBLE", "FLOAT", "DECIMAL")
_ZONED = "TIMESTAMP WITH TIME ZONE"
_QUALIFIER = re.compile(r'(?:"((?:[^"]|"")+)"|\b([^\W\d]\w*))\.')
_ALIAS = "user_data"
_RESERVED = ("main", "temp", "system", "memory")


class Parquet(Part):
    def __init__(self, request: Request, choice: tuple[str, str] | None = None) -> None:
        super().__init__(request, choice)
        path = literal(glob.escape(str(request.path)))
        self._file = f"read_parquet({path}, hive_partitioning = false)"
        with _faults(self.full_label), connect() as con:
            query = f"SELECT column_name, column_type FROM (DESCRIBE FROM {self._file})"
            self._types: dict[str, str] = dict(con.execute(query).fetchall())
            self._zones = _stated_zones(con, path) if _ZONED in self._types.values() else {}
        self.typed = [at for at, kind in enumerate(self._types.values()) if kind.startswith(_FRACTIONAL)]
        self.store(list(self._types))

    def _read(self) -> None:
        columns = ", ".join(f"{self._text_sql(name)} AS c{at}" for at, name in enumerate(self._types))
        with _faults(self.full_label):
            self._fill(f"(SELECT {columns} FROM {self._file})")

    def _text_sql(self, name: str) -> str:
        value = identifier(name)
        if self._types[name] == _ZONED:
            # The time on the clocks of the column's own zone, never of this computer's.
            zone = self._zones.get(name, "UTC")
            if offset := re.fullmatch(r"([-+])(\d\d):?(\d\d)", zone):
                value = f"timezone('UTC', {value}) {offset[1]} INTERVAL '{offset[2]}:{offset[3]}:00'"
            else:
                value = f"timezone({literal(zone)}, {value})"
        text = f"CAST({value} AS VARCHAR)"
        if self._types[name].startswith(_FRACTIONAL):
            # A policy number or a year may have been stored as 7.0.
            text = rf"regexp_replace({text}, '\.0+$', '')"
        return f"coalesce({text}, '')"


def open_database(request: Request) -> list[Part]:
    """Each table is read through a Parquet copy, so that the user's file is never attached to the store."""
    with _attached(request, _ALIAS) as con:
        listing = "SELECT table_schema, table_name FROM information_schema.tables"
        tables = {
            f"{schema}.{table}".removeprefix("main."): f"{identifier(schema)}.{identifier(table)}"
            for schema, table in con.execute(listing).fetchall()
        }
        views = one_column(con, "SELECT sql FROM duckdb_views() WHERE NOT internal ORDER BY ALL")
        schemas = one_column(con, "SELECT schema_name FROM duckdb_schemas()")
    # A view may name the database that it is in, which must then be attached under that name.
    names = dict.fromkeys(a.replace('""', '"') or b for sql in views for a, b in _QUALIFIER.findall(sql))
    aliases = sorted((name for name in names if name.lower() not in _RESERVED), key=schemas.__contains__)

    def parts_of(name: str) -> list[Part]:
        copy = request.scratch / "table.parquet"
        for alias in (_ALIAS, *aliases):
            with _attached(request, alias) as con:
                try:
                    con.execute(f"DESCRIBE {tables[name]}")
                except duckdb.Error:
                    continue
                con.execute(f"COPY (FROM {tables[name]}) TO {literal(copy)} (FORMAT parquet)")
            part = Parquet(replace(request, path=copy), ("table", name))
            part.takes = ("table",)
            if alias != _ALIAS and alias.lower() not in request.label.lower():
                part.assumptions = [
                    f'the view reads the database "{alias}", which is taken to be this file under an '
                    f"earlier name. If it is another, set {request.entry}.path to that one."
                ]
            return [part]
        raise NoTableError(
            f"{request.label}: the view {name} reads what is not in this file. Save it as a table."
        )

    return chosen_parts(request, "table", sorted(tables), parts_of)


@contextmanager
def _attached(request: Request, alias: str) -> Iterator[Connection]:
    with _faults(request.label), connect() as con:
        name = identifier(alias)
        con.execute(f"ATTACH {literal(request.path)} AS {name} (READ_ONLY); USE {name}.main")
        yield con


@contextmanager
def _faults(label: str) -> Iterator[None]:
    try:
        yield
    except (duckdb.OutOfMemoryException, duckdb.InterruptException):
        raise
    except duckdb.Error as error:
        reason = str(error).splitlines()[0]
        if "No space left" in reason:
            raise
        if "Could not set lock" in reason or "Cannot open file" in reason:
            raise InputError(f"{label} is open for writing in another program. Close it there.") from None
        raise InputError(f"{label} cannot be read. Check that it is whole. ({reason})") from None


def _stated_zones(con: Connection, path: str) -> dict[str, str]:
    """Each column's time zone. Parquet holds instants alone, so Arrow and pandas note it beside them."""
    import nanoarrow

    notes = dict(con.execute(f"SELECT key, value FROM parquet_kv_metadata({path})").fetchall())
    if schema := notes.get(b"ARROW:schema"):
        with nanoarrow.ArrayStream.from_readable(base64.b64decode(schema)) as stream:
            return {str(field.name): field.timezone for field in stream.schema.fields if field.timezone}
    columns = json.loads(notes.get(b"pandas", "{}")).get("columns", [])
    return {each["name"]: zone for each in columns if (zone := (each["metadata"] or {}).get("timezone"))}
