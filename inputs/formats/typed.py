"""Files whose columns have types: Parquet, and a table in a DuckDB file."""

import glob
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from ...text.errors import InputError
from ..database import Connection, identifier, literal
from .source import Request, Source, Stage, choose_part

_FRACTIONAL = ("DOUBLE", "FLOAT", "DECIMAL")


class Parquet(Source):
    def __init__(self, request: Request) -> None:
        self.request, self.label = request, request.label
        self._relation = _parquet_sql(request.path)
        with self._faults(), _connect() as con:
            self._describe(con, self._relation)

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
        text = f"CAST({identifier(self.headers[index])} AS VARCHAR)"
        if self._types[index] == "TIMESTAMP WITH TIME ZONE":
            # Otherwise the year would depend on this computer's time zone.
            text = f"CAST(timezone('UTC', {identifier(self.headers[index])}) AS VARCHAR)"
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
            if "lock" in reason.lower() and "block" not in reason.lower():
                raise InputError(
                    f"{self.label} is open for writing in another program. Close it there."
                ) from None
            raise InputError(f"{self.label} cannot be read. Check that it is whole. ({reason})") from None


class DuckTable(Parquet):
    """Read through a Parquet copy, so that the user's file is never attached to the store."""

    def __init__(self, request: Request) -> None:
        self.request, self.label = request, request.label
        self._copy = request.scratch / "table.parquet"
        self._relation = _parquet_sql(self._copy)
        with self._attached() as con:
            listing = "SELECT table_schema, table_name FROM information_schema.tables ORDER BY ALL"
            tables = {
                table
                if schema == "main"
                else f"{schema}.{table}": f"{identifier(schema)}.{identifier(table)}"
                for schema, table in con.execute(listing).fetchall()
            }
            name, *self.others = choose_part(
                request, "table", list(tables), lambda name: self._score(con, tables[name])
            )
            self._table, self.choice = tables[name], ("table", name)
            self._describe(con, self._table)
        self.label = f"{request.label}, table {name}"

    def load(self, stage: Stage, used: Collection[int], numeric: Collection[int]) -> None:
        columns = ", ".join(identifier(self.headers[index]) for index in sorted(set(used)))
        with self._attached() as con:
            con.execute(
                f"COPY (SELECT {columns} FROM {self._table}) TO {literal(self._copy)} (FORMAT parquet)"
            )
        super().load(stage, used, numeric)
        self._copy.unlink()

    def _score(self, con: Connection, table: str) -> int:
        try:
            return self.request.score([column[0] for column in con.execute(f"DESCRIBE {table}").fetchall()])
        except duckdb.Error:
            return -1

    @contextmanager
    def _attached(self) -> Iterator[Connection]:
        with self._faults(), _connect() as con:
            con.execute(f"ATTACH {literal(self.request.path)} AS user_data (READ_ONLY); USE user_data")
            yield con


def _connect() -> Connection:
    return duckdb.connect(config={"autoinstall_known_extensions": False})


def _parquet_sql(path: Path) -> str:
    return f"read_parquet({literal(glob.escape(str(path)))}, hive_partitioning = false)"
