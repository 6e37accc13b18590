"""How a DuckDB file is opened, checked for damage, and given text and rows."""

import json
import math
import os
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import duckdb

from ..text.interruptions import interruptible


class StoreError(ValueError):
    """The query, the run asked for or the file itself will not do. The message gives the remedy."""


Connection = duckdb.DuckDBPyConnection

# Past this, DuckDB works on disk. It keeps a run of ten million claims under 4 GB.
WRITER_MEMORY = "2GB"
# Starting a database takes longer than most readings, so readers hand theirs on. A fork gets none.
_spare_by_process: defaultdict[int, list[Connection]] = defaultdict(list)


def literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


@contextmanager
def writing(path: Path) -> Iterator[Connection]:
    """Open or create a private file, in the layout that DuckDB 1.x reads. It is whole once the block ends."""
    config = {
        "autoinstall_known_extensions": False,
        "storage_compatibility_version": "v1.0.0",
        "memory_limit": WRITER_MEMORY,
    }
    with interruptible(), duckdb.connect(path, config=dict(config)) as con:
        con.execute("SET enable_progress_bar = false")
        yield con
        # Closing would do the same, but would say nothing of a full disk.
        con.execute("CHECKPOINT")


@contextmanager
def reading(path: Path | None) -> Iterator[Connection]:
    """Open a file read-only, or with None an empty database.

    The file is attached, because `duckdb.connect(path)` hands back an old snapshot for as long as
    any connection of this process is open on that path. Of DuckDB's global settings, the block may
    change `threads`, and others only if it then locks them.
    """
    source, options = (":memory:", "") if path is None else (path, "(TYPE duckdb, READ_ONLY)")
    # DuckDB would make the folder for what does not fit in memory open to all.
    with (
        interruptible(),
        tempfile.TemporaryDirectory(prefix="rorac-") as spill,
        _empty_database() as database,
        database.cursor() as con,
    ):
        con.execute(f"SET enable_progress_bar = false; SET temp_directory = {literal(spill)}")
        con.execute(f"ATTACH {literal(source)} AS rorac {options}; USE rorac")
        yield con


@contextmanager
def _empty_database() -> Iterator[Connection]:
    """It is closed after an error, and if it cannot be made as new: if it was locked, or has spilled."""
    spare = _spare_by_process[os.getpid()]
    try:
        database = spare.pop()
    except IndexError:
        database = duckdb.connect(config={"autoinstall_known_extensions": False})
    with ExitStack() as unless_spare:
        unless_spare.callback(database.close)
        [(threads,)] = database.execute("SELECT current_setting('threads')").fetchall()
        yield database
        with suppress(duckdb.Error):
            database.execute(f"DETACH rorac; SET threads = {threads}; SET temp_directory = ''")
            unless_spare.pop_all()
            spare.append(database)


# What keeps a sound file from being read, in DuckDB's own words. The system's reason follows them, and
# Windows gives it in the user's language.
_HINDRANCES = ("Cannot open file", "Could not set lock", "Could not write file", "Failed to create directory")


def unreadable(store: Path) -> StoreError:
    return StoreError(
        f"{store} is damaged, or is not a store of rorac's. It was left as it is. Restore it from a backup, "
        "or move it away and run again: that starts a new store, without the earlier runs."
    )


def filled_tables(con: Connection) -> list[tuple[str, str]]:
    """The schema and name of each table that may have rows. Most results are empty in most stores."""
    listing = """SELECT schema_name, table_name FROM duckdb_tables()
                 WHERE database_name = current_database() AND estimated_size > 0"""
    return con.execute(listing).fetchall()


def read_every_block(con: Connection) -> None:
    for names in filled_tables(con):
        con.execute(f"SELECT max(hash(*COLUMNS(*))) FROM {'.'.join(map(identifier, names))}").fetchall()


def is_damaged(path: Path) -> bool:
    try:
        with reading(path) as con:
            read_every_block(con)
    except duckdb.OutOfMemoryException:
        raise
    except duckdb.Error as error:
        # Someone else's log beside the file may be what is at fault, and is never published.
        is_hindered = any(words in str(error) for words in _HINDRANCES) or Path(f"{path}.wal").exists()
        return path.exists() and not is_hindered
    return False


def refuse_if_damaged(store: Path) -> None:
    if store.exists() and is_damaged(store):
        raise unreadable(store) from None


def insert_rows(con: Connection, table: str, rows: Sequence[Mapping[str, Any]], **shared: Any) -> None:
    """Add `rows` to `results.<table>`, with the `shared` values in those of their columns that it has.

    A column left out, or not a number, is NULL. A dict or a list goes in as JSON.
    """
    if not rows:
        return
    target = f"results.{identifier(table)}"
    types = {name: str(kind) for name, kind, *_ in con.execute(f"FROM {target} LIMIT 0").description}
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
