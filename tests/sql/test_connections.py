"""A reader finds nothing of the reader before it, and leaves no file open."""

import os

import duckdb
import psutil
import pytest

from rorac.sql.connections import reading, writing

STATE = """SELECT current_setting('threads') = 7, current_setting('enable_external_access'),
    current_setting('memory_limit'), (SELECT list(table_name) FROM duckdb_tables()), (FROM numbers)"""
SPILL = "SET memory_limit = '30MB'; CREATE TEMP TABLE large AS SELECT hash(range) FROM range(6000000)"


def written(path, number):
    with writing(draft := path.with_suffix(".draft")) as con:
        con.execute(f"CREATE TABLE numbers AS SELECT {number}")
    os.replace(draft, path)
    return path


@pytest.mark.parametrize(
    "work",
    [
        "SET threads = 7; CREATE TEMP TABLE mine AS FROM numbers",
        "SET enable_external_access = false; SET lock_configuration = true",
        SPILL,
    ],
    ids=["threads and tables", "locked", "spilled"],
)
def test_each_reader_starts_afresh(tmp_path, work):
    path = written(tmp_path / "file.duckdb", 1)
    with reading(path) as con:
        *before, _ = con.execute(STATE).fetchone()
        con.execute(work)
    assert str(path) not in [file.path for file in psutil.Process().open_files()]
    with reading(written(path, 2)) as con:
        assert con.execute(STATE).fetchone() == (*before, 2)


def test_readers_at_once_keep_their_own_files(tmp_path):
    path = written(tmp_path / "file.duckdb", 1)
    with reading(path) as first, reading(written(path, 2)) as second:
        assert [con.execute("FROM numbers").fetchone() for con in (first, second)] == [(1,), (2,)]


def test_an_empty_database_is_empty_again():
    with reading(None) as con:
        con.execute("CREATE TABLE mine AS SELECT 1")
    with pytest.raises(duckdb.CatalogException), reading(None) as con:
        con.execute("FROM mine")
