"""How a DuckDB file is opened, and how text is put into SQL."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from ..text.interruptions import interruptible

Connection = duckdb.DuckDBPyConnection

# Past this, DuckDB works on disk. It keeps a run of ten million claims under 4 GB.
WRITER_MEMORY = "2GB"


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
    any connection of this process is open on that path.
    """
    # DuckDB would make the folder for what does not fit in memory open to all.
    with (
        interruptible(),
        tempfile.TemporaryDirectory(prefix="rorac-") as spill,
        duckdb.connect(config={"autoinstall_known_extensions": False, "temp_directory": spill}) as con,
    ):
        con.execute("SET enable_progress_bar = false")
        if path is not None:
            con.execute(f"ATTACH {literal(path)} AS rorac (TYPE duckdb, READ_ONLY); USE rorac")
        yield con
