"""Changes the store: on a private copy, under a lock, published by one rename."""

import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

import duckdb

from ..text.interruptions import stop_if_interrupted
from .connections import (
    Connection,
    insert_rows,
    is_damaged,
    literal,
    read_every_block,
    stored_time,
    unreadable,
    writing,
)
from .files import draft_folder, inherit_rights, private_path, store_path
from .rights import Rights, narrow
from .schema import FOR_STATEMENTS, current_format, migrate, read_format
from .waiting import newest_state, publish_or_keep

Rows = Sequence[Mapping[str, Any]]

_DATA_TABLES = ("policies", "claims", "claim_history", "totals", "scenarios")
# The results that a load gives. They have no run until one uses the data.
_OF_A_LOAD = ("loads", "tracking")


@dataclass(frozen=True)
class Data:
    """A file with the tables of data, and when their sources were read."""

    path: Path
    data_hash: str
    loaded_at: datetime


@contextmanager
def editing(workspace: Path) -> Iterator[Connection]:
    """A connection to the next state of the store, which is published if the block ends without error."""
    with draft_folder(workspace, "store") as folder:
        with copy_of(newest_state(workspace), folder) as con:
            yield con
        _set_rights(workspace, store_path(folder))
        stop_if_interrupted()
        publish_or_keep(workspace, store_path(folder))


def _set_rights(workspace: Path, draft: Path) -> None:
    """Those of the store. A new one, or a colleague's, has not been held to the data as `.rorac/` has."""
    store = store_path(workspace)
    inherit_rights(draft, store)
    if not store.exists() or store.stat().st_uid != draft.stat().st_uid:
        narrow(draft, [Rights.of(private_path(workspace))])


@contextmanager
def copy_of(store: Path, folder: Path) -> Iterator[Connection]:
    """Open a copy of the store in `folder`, in the current format. If there is no store, it is a new one."""
    copy = store_path(folder)
    if store.exists():
        shutil.copyfile(store, copy)
    else:
        copy.write_bytes(_empty_store(current_format()))
    is_read = False
    try:
        with writing(copy) as con:
            read_every_block(con)
            is_read = True
            migrate(con, read_format(con, store))
            yield con
    except duckdb.Error as error:
        # Some blocks are read only by a change.
        if "Corrupt database file" in str(error) or (not is_read and is_damaged(copy)):
            raise unreadable(store) from None
        raise


@cache
def _empty_store(store_format: int) -> bytes:
    """Its views and their comments take most of a second, so a process makes one for each format."""
    with tempfile.TemporaryDirectory(prefix="rorac-") as folder:
        with writing(path := store_path(Path(folder))) as con:
            con.execute(f"SET threads = 1; {FOR_STATEMENTS}")  # waking threads costs more than a statement
            migrate(con, 0)
        return path.read_bytes()


def add_run(workspace: Path, run: Mapping[str, Any], tables: Mapping[str, Rows], data: Data | None) -> int:
    """Publish a run with its results and, if given, the data that it loaded. Returns its id."""
    with editing(workspace) as con:
        if data is not None:
            _replace_data(con, data)
            for table in _OF_A_LOAD:
                are_these = "? = (SELECT data_hash FROM store.loaded)"
                con.execute(
                    f"DELETE FROM results.{table} WHERE run_id IS NULL AND {are_these}", [data.data_hash]
                )
        [(run_id,)] = con.execute("SELECT coalesce(max(run_id), 0) + 1 FROM results.runs").fetchall()
        con.begin()
        for table, rows in {**tables, "runs": [run]}.items():
            insert_rows(con, table, rows, run_id=run_id, to_run=run_id, parent_run=run.get("parent_run"))
        con.commit()
    return run_id


def add_bridge(workspace: Path, from_run: int, to_run: int, steps: Rows) -> None:
    """Publish the bridge between two stored runs, unless another command has done so meanwhile."""
    with editing(workspace) as con:
        if not con.execute("FROM bridge WHERE from_run = ? AND to_run = ?", [from_run, to_run]).fetchall():
            insert_rows(con, "bridge", steps, run_id=to_run, to_run=to_run)


def add_data(workspace: Path, data: Data, tables: Mapping[str, Rows]) -> None:
    """Publish data that no run has used yet."""
    with editing(workspace) as con:
        if _replace_data(con, data):
            for table in _OF_A_LOAD:
                insert_rows(con, table, tables.get(table, ()))


def holds(con: Connection, data: Data) -> bool:
    """Whether the store's tables are this reading of these files."""
    same = "FROM store.loaded WHERE data_hash = ? AND kept_as = ?"
    return bool(con.execute(same, [data.data_hash, data.path.name]).fetchall())


def _replace_data(con: Connection, data: Data) -> bool:
    """Take in `data`, unless they are there already, or a later load has overtaken a slow run."""
    loaded_at = stored_time(data.loaded_at)
    now = stored_time(datetime.now())
    # A load dated in the future came from a machine with a wrong clock, and overtakes nothing.
    stays = "SELECT 1 FROM store.loaded WHERE loaded_at > ? AND loaded_at <= ?"
    if holds(con, data) or con.execute(stays, [loaded_at, now]).fetchall():
        return False
    con.execute(";".join(f"DELETE FROM results.{table} WHERE run_id IS NULL" for table in _OF_A_LOAD))
    con.execute(";".join(f"TRUNCATE {table}" for table in (*_DATA_TABLES, "store.loaded")))
    con.execute("CHECKPOINT")  # so that the new rows reuse the room of the old
    con.execute(f"ATTACH {literal(data.path)} AS incoming (READ_ONLY)")
    for table in _DATA_TABLES:
        columns = ", ".join(name for name, *_ in con.execute(f"DESCRIBE {table}").fetchall())
        con.execute(f"INSERT INTO {table} SELECT {columns} FROM incoming.{table}")
    con.execute("DETACH incoming")
    con.execute("INSERT INTO store.loaded VALUES (?, ?, ?)", [data.data_hash, loaded_at, data.path.name])
    return True
