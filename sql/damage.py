"""Finds damage in a DuckDB file. DuckDB checks a block only as it reads it, so a copy would carry it on."""

from pathlib import Path

import duckdb

from .connections import Connection, identifier, reading
from .errors import StoreError

# What keeps a sound file from being read, in DuckDB's own words. The system's reason follows them, and
# Windows gives it in the user's language.
_HINDRANCES = ("Cannot open file", "Could not set lock", "Could not write file", "Failed to create directory")


def unreadable(store: Path) -> StoreError:
    return StoreError(
        f"{store} is damaged, or is not a store of rorac's. It was left as it is. Restore it from a backup, "
        "or move it away and run again: that starts a new store, without the earlier runs."
    )


def read_every_block(con: Connection) -> None:
    listing = """SELECT schema_name, table_name FROM duckdb_tables()
                 WHERE database_name = current_database() AND estimated_size > 0"""
    for names in con.execute(listing).fetchall():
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
