"""Files whose columns have types: Parquet, and a table in a DuckDB file."""

import base64
import glob
import json
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from types import MappingProxyType

import duckdb

from ...text.errors import InputError
from ..database import Connection, connect, identifier, literal, one_column
from .source import Request, Source, Stage, choose_part

_FRACTIONAL = ("DOUBLE", "FLOAT", "DECIMAL")
_ZONED = "TIMESTAMP WITH TIME ZONE"
_QUALIFIER = re.compile(r'(?:"((?:[^"]|"")+)"|\b([^\W\d]\w*))\.')
_ALIAS, _SCRATCH = "user_data", "memory"
_RESERVED = ("main", "temp", "system", _SCRATCH)


class Parquet(Source):
    _zones: Mapping[str, str] = MappingProxyType({})

    def __init__(self, request: Request) -> None:
        self.request, self.label = request, request.label
        self._relation = _parquet_sql(request.path)
        with self._faults(), connect() as con:
            self._describe(con, self._relation)
            if _ZONED in self._types:
                self._zones = _stated_zones(con, request.path)

    def is_typed(self, column: int) -> bool:
        return self._types[column].startswith(_FRACTIONAL)

    def load(self, stage: Stage, used: Collection[int], numeric: Collection[int]) -> None:
        texts = (
            self._text_sql(index, numeric) if index in used else "''" for index in range(len(self.headers))
        )
        columns = ", ".join(f"{text} AS c{index}" for index, text in enumerate(texts))
        with self._faults():
            stage(f"(SELECT {columns} FROM {self._relation})")

    def place(self, record: int) -> str:
        return f"row {record}"

    def _describe(self, con: Connection, relation: str) -> None:
        columns = con.execute(f"DESCRIBE FROM {relation}").fetchall()
        self.headers, self._types = [column[0] for column in columns], [column[1] for column in columns]

    def _text_sql(self, index: int, numeric: Collection[int]) -> str:
        value = identifier(self.headers[index])
        if self._types[index] == _ZONED:
            # The time on the clocks of the column's own zone, never of this computer's.
            zone = self._zones.get(self.headers[index], "UTC")
            if offset := re.fullmatch(r"([-+])(\d\d):?(\d\d)", zone):
                value = f"timezone('UTC', {value}) {offset[1]} INTERVAL '{offset[2]}:{offset[3]}:00'"
            else:
                value = f"timezone({literal(zone)}, {value})"
        text = f"CAST({value} AS VARCHAR)"
        if index not in numeric and self._types[index].startswith(_FRACTIONAL):
            # A policy number or a year that was stored as 7.0.
            text = rf"regexp_replace({text}, '\.0+$', '')"
        return f"coalesce({text}, '')"

    @contextmanager
    def _faults(self) -> Iterator[None]:
        try:
            yield
        except (duckdb.OutOfMemoryException, duckdb.InterruptException):
            raise
        except duckdb.Error as error:
            reason = str(error).splitlines()[0]
            if "No space left" in reason:
                raise
            if "Could not set lock" in reason or "Cannot open file" in reason:
                raise InputError(
                    f"{self.label} is open for writing in another program. Close it there."
                ) from None
            raise InputError(f"{self.label} cannot be read. Check that it is whole. ({reason})") from None


class DuckTable(Parquet):
    """Read through a Parquet copy, so that the user's file is never attached to the store."""

    takes = ("table",)

    def __init__(self, request: Request) -> None:
        self.request, self.label = request, request.label
        self._copy = request.scratch / "table.parquet"
        self._relation = _parquet_sql(self._copy)
        self._alias = _ALIAS
        with self._attached() as con:
            listing = "SELECT table_schema, table_name FROM information_schema.tables ORDER BY ALL"
            tables = {
                f"{schema}.{table}".removeprefix("main."): f"{identifier(schema)}.{identifier(table)}"
                for schema, table in con.execute(listing).fetchall()
            }
            name, *self.others = choose_part(
                request, "table", list(tables), lambda name: self._score(con, tables[name])
            )
            self._table, self.choice = tables[name], ("table", name)
            self._headers_of(con, self._table)
            self._describe(con, self._table)
        self.label = f"{request.label}, table {name}"
        if self._alias != _ALIAS and self._alias.lower() not in request.label.lower():
            message = (
                f'the view reads the database "{self._alias}", which is taken to be this file under an '
                f"earlier name. If it is another, set {request.entry}.path to that one."
            )
            self.assumptions = [message]

    def load(self, stage: Stage, used: Collection[int], numeric: Collection[int]) -> None:
        columns = ", ".join(identifier(self.headers[index]) for index in sorted(set(used)))
        with self._attached() as con:
            con.execute(
                f"COPY (SELECT {columns} FROM {self._table}) TO {literal(self._copy)} (FORMAT parquet)"
            )
        super().load(stage, used, numeric)
        self._copy.unlink()

    def _score(self, con: Connection, table: str) -> int:
        headers = self._headers_of(con, table)
        return self.request.score(headers) if headers else -1

    def _headers_of(self, con: Connection, table: str) -> list[str]:
        """A view may name the database that it is in, which is then attached under that name."""
        views = one_column(con, "SELECT sql FROM duckdb_views() WHERE NOT internal ORDER BY ALL")
        names = (a.replace('""', '"') or b for sql in views for a, b in _QUALIFIER.findall(sql))
        schemas = one_column(con, "SELECT schema_name FROM duckdb_schemas()")
        aliases = [_ALIAS, *(name for name in dict.fromkeys(names) if name.lower() not in _RESERVED)]
        for alias in (*sorted(aliases, key=schemas.__contains__), _ALIAS):
            if alias != self._alias:
                con.execute(f"USE {_SCRATCH}; DETACH {identifier(self._alias)}")
                self._alias = alias
                self._attach(con)
            with suppress(duckdb.Error):
                return [column[0] for column in con.execute(f"DESCRIBE {table}").fetchall()]
        return []

    def _attach(self, con: Connection) -> None:
        alias = identifier(self._alias)
        con.execute(f"ATTACH {literal(self.request.path)} AS {alias} (READ_ONLY); USE {alias}.main")

    @contextmanager
    def _attached(self) -> Iterator[Connection]:
        with self._faults(), connect() as con:
            self._attach(con)
            yield con


def _parquet_sql(path: Path) -> str:
    return f"read_parquet({literal(glob.escape(str(path)))}, hive_partitioning = false)"


def _stated_zones(con: Connection, path: Path) -> dict[str, str]:
    """Each column's time zone. Parquet holds instants alone, so Arrow and pandas note it beside them."""
    import nanoarrow

    query = f"SELECT key, value FROM parquet_kv_metadata({literal(glob.escape(str(path)))})"
    notes = dict(con.execute(query).fetchall())
    if schema := notes.get(b"ARROW:schema"):
        with nanoarrow.ArrayStream.from_readable(base64.b64decode(schema)) as stream:
            return {str(field.name): field.timezone for field in stream.schema.fields if field.timezone}
    columns = json.loads(notes.get(b"pandas", "{}")).get("columns", [])
    return {each["name"]: zone for each in columns if (zone := (each["metadata"] or {}).get("timezone"))}
