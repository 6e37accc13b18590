import json
import math
import os
import shutil
from datetime import UTC, datetime, timedelta, timezone

import duckdb
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from workspaces import column, rows

from rorac.sql import schema
from rorac.sql.connections import StoreError, insert_rows
from rorac.sql.query import open_results, run_query
from rorac.sql.store import add_run, editing


def store_run(workspace, tables=None, **changes):
    now = datetime.now(UTC)
    run = {"status": "succeeded", "cause": "manual", "kind": "plan", "started_at": now, "finished_at": now}
    return add_run(workspace, run | {"version": "test"} | changes, tables or {}, None)


def warning(code):
    return {"warnings": [{"code": code, "message": "text"}]}


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    workspace = tmp_path_factory.mktemp("store")
    store_run(workspace, warning("first"))
    return workspace


@pytest.fixture
def workspace(first_run, tmp_path):
    return shutil.copytree(first_run, tmp_path / "o'brien's plan")


@pytest.fixture
def next_format(tmp_path, monkeypatch):
    """Makes the product one format newer, by the given statements."""

    def install(statements):
        number = schema.current_format() + 1
        folder = shutil.copytree(schema.MIGRATIONS, tmp_path / "migrations")
        (folder / f"{number:04}_test.sql").write_text(statements)
        monkeypatch.setattr(schema, "MIGRATIONS", folder)
        return number

    return install


def test_every_table_view_and_column_has_a_comment(first_run):
    query = """
        WITH relations AS (
            SELECT database_name, schema_name, table_name, comment FROM duckdb_tables()
            UNION ALL
            SELECT database_name, schema_name, view_name, comment FROM duckdb_views() WHERE NOT internal
            UNION ALL
            SELECT database_name, schema_name, table_name || '.' || column_name, comment
            FROM duckdb_columns() WHERE NOT internal)
        SELECT schema_name || '.' || table_name AS name, comment
        FROM relations WHERE database_name = 'rorac'"""
    comments = {row["name"]: row["comment"] for row in rows(first_run, query)}
    assert {"main.claims.amount", "latest.runs", "baseline.warnings.run_id"} <= comments.keys()
    assert [name for name, comment in comments.items() if not comment] == []


def test_no_name_needs_quoting(first_run):
    query = """SELECT table_name, column_name FROM duckdb_columns()
        WHERE schema_name = 'latest' AND (table_name, column_name) <> ('stress_years', 'case')"""
    with open_results(first_run) as con:
        for view, name in con.execute(query).fetchall():
            assert con.execute(f"SELECT {name} FROM {view} ORDER BY {name}").description[0][0] == name


def test_the_file_has_the_layout_of_duckdb_1(workspace):
    store_run(workspace)
    header = (workspace / "rorac.duckdb").read_bytes()[8:20]
    assert (header[:4], int.from_bytes(header[4:], "little")) == (b"DUCK", 64)


def test_latest_and_baseline_follow_only_the_runs_that_they_should(workspace):
    def shown():
        return [column(workspace, f"SELECT code FROM {name}.warnings") for name in ("latest", "baseline")]

    store_run(workspace, warning("experiment"), overrides=["seed=2"])
    assert shown() == [["experiment"], ["first"]]
    store_run(workspace, warning("failure"), status="failed")
    store_run(workspace, warning("study"), kind="stress", parent_run=2)
    assert shown() == [["experiment"], ["first"]]
    store_run(workspace, warning("reproduction"), parent_run=1)
    assert shown() == [["reproduction"], ["first"]]
    assert store_run(workspace) == 6
    assert shown() == [[], []]
    assert column(workspace, "SELECT run_id FROM warnings ORDER BY 1") == [1, 2, 3, 4, 5]


def test_latest_shows_the_last_study_of_the_latest_plan(workspace, next_format):
    next_format("CREATE TABLE results.study (run_id INTEGER, parent_run INTEGER, answer INTEGER)")
    for answer in (1, 2):
        store_run(workspace, {"study": [{"answer": answer}]}, kind="stress", parent_run=1)
    assert rows(workspace, "FROM latest.study") == [{"run_id": 3, "parent_run": 1, "answer": 2}]
    store_run(workspace, overrides=["seed=2"])
    assert rows(workspace, "FROM latest.study") == []
    assert column(workspace, "SELECT answer FROM baseline.study") == [2]


@pytest.fixture(scope="module")
def scratch():
    with duckdb.connect() as con:
        columns = "x DOUBLE, n BIGINT, text VARCHAR, document JSON, moment TIMESTAMP, flag BOOLEAN"
        yield con.execute(f"CREATE SCHEMA results; CREATE TABLE results.t ({columns})")


def round_trip(con, records):
    con.execute("TRUNCATE results.t")
    insert_rows(con, "t", records)
    return con.execute("FROM results.t").fetchall()


@given(st.lists(st.tuples(st.floats(allow_nan=False), st.integers(-(2**63), 2**63 - 1), st.text())))
def test_numbers_and_text_are_stored_exactly(scratch, values):
    records = [dict(zip(("x", "n", "text"), row, strict=True)) for row in values]
    assert [row[:3] for row in round_trip(scratch, records)] == values


def test_other_values_are_stored_as_their_plain_form(scratch):
    noon = datetime(2025, 1, 1, 12, tzinfo=timezone(timedelta(hours=2)))
    record = {
        "x": math.nan,
        "n": np.int64(3),
        "document": {"a": np.arange(2)},
        "moment": noon,
        "flag": np.True_,
    }
    [(x, n, text, document, moment, flag)] = round_trip(scratch, [record])
    assert (x, n, text, flag) == (None, 3, None, True)
    assert (json.loads(document), moment) == ({"a": [0, 1]}, datetime(2025, 1, 1, 10))


@pytest.mark.parametrize("row", [{"no_such_column": 1}, {"rows_read": "many"}])
def test_a_row_that_does_not_fit_publishes_nothing(workspace, row):
    before = (workspace / "rorac.duckdb").read_bytes()
    with pytest.raises((LookupError, duckdb.Error)):
        store_run(workspace, warning("second") | {"loads": [{"file": "a.csv"} | row]})
    assert (workspace / "rorac.duckdb").read_bytes() == before


def test_an_older_format_is_read_as_it_is_and_migrated_by_the_next_run(workspace, next_format):
    number = next_format(
        """ALTER TABLE results.warnings ADD COLUMN gravity INTEGER;
           COMMENT ON COLUMN results.warnings.gravity IS 'How grave.';
           UPDATE results.warnings SET gravity = 7"""
    )
    before = (workspace / "rorac.duckdb").read_bytes()
    assert run_query(workspace, "SELECT gravity FROM latest.warnings")[1] == [(7,)]
    assert (workspace / "rorac.duckdb").read_bytes() == before

    store_run(workspace, {"warnings": [{"code": "second", "message": "text", "gravity": 1}]})
    with duckdb.connect(workspace / "rorac.duckdb", read_only=True) as con:
        assert con.execute("FROM store.format").fetchall() == [(number,)]
        assert con.execute("SELECT code, gravity FROM warnings").fetchall() == [("first", 7), ("second", 1)]
        comments = (
            "SELECT comment FROM duckdb_columns() WHERE column_name = 'gravity' AND table_name = 'warnings'"
        )
        assert con.execute(comments).fetchall() == [("How grave.",)] * 4


def test_a_migration_that_fails_leaves_the_store_as_it_was(workspace, next_format):
    next_format("DELETE FROM results.runs; SELECT error('halfway')")
    before = (workspace / "rorac.duckdb").read_bytes()
    with pytest.raises(duckdb.Error, match="halfway"):
        store_run(workspace)
    assert (workspace / "rorac.duckdb").read_bytes() == before


def make_newer(workspace):
    with editing(workspace) as con:
        con.execute("UPDATE store.format SET version = version + 1")


def make_foreign(workspace):
    (workspace / "rorac.duckdb").unlink()
    duckdb.connect(workspace / "rorac.duckdb").execute("CREATE TABLE mine AS SELECT 1").close()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (make_newer, "newer version of rorac"),
        (make_foreign, "not a store"),
        (lambda workspace: (workspace / "rorac.duckdb").write_text("not a database"), "damaged"),
        (lambda workspace: os.truncate(workspace / "rorac.duckdb", 20_000), "damaged"),
    ],
)
def test_a_file_that_is_not_understood_is_refused_and_kept(workspace, spoil, message):
    spoil(workspace)
    before = (workspace / "rorac.duckdb").read_bytes()
    with pytest.raises(StoreError, match=message):
        run_query(workspace, "FROM runs")
    with pytest.raises(StoreError, match=message):
        store_run(workspace)
    assert (workspace / "rorac.duckdb").read_bytes() == before


@pytest.mark.slow
def test_the_store_keeps_its_permissions_and_does_not_swell(workspace):
    store = workspace / "rorac.duckdb"
    store.chmod(0o640)
    sizes = [store_run(workspace, warning("again")) and store.stat().st_size for _ in range(12)]
    assert max(sizes[6:]) <= 1.5 * max(sizes[:6])
    assert store.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM results.runs",
        "SELECT 1; DROP VIEW runs",
        "EXPLAIN ANALYZE DELETE FROM results.runs",
        "COPY runs TO 'out.csv'",
        "EXPLAIN ANALYZE COPY runs TO 'out.csv'",
        "EXPLAIN ANALYZE COPY runs TO 'rorac.duckdb' (FORMAT csv, USE_TMP_FILE false)",
        "EXPORT DATABASE 'out'",
        "ATTACH 'other.duckdb'",
        "SET enable_external_access = true",
        "FROM 'private.csv'",
        "FROM read_text('private.csv')",
        "FROM glob('*')",
        "",
    ],
)
def test_a_query_changes_nothing_and_reads_no_other_file(workspace, monkeypatch, query):
    monkeypatch.chdir(workspace)
    (workspace / "private.csv").write_text("a\n1\n")
    before = {path: path.is_file() and path.read_bytes() for path in workspace.rglob("*")}
    with pytest.raises(StoreError):
        run_query(workspace, query)
    assert {path: path.is_file() and path.read_bytes() for path in workspace.rglob("*")} == before


@pytest.mark.parametrize(
    "query", ["PIVOT warnings ON code", "DESCRIBE runs", "SHOW TABLES", "SUMMARIZE runs", "SELECT now();"]
)
def test_every_kind_of_query_runs(first_run, query):
    assert run_query(first_run, query)[1]


def test_an_open_connection_keeps_its_snapshot_and_a_new_one_sees_the_new_run(workspace):
    with open_results(workspace) as con:
        store_run(workspace)
        assert con.execute("SELECT run_id FROM latest.runs").fetchall() == [(1,)]
        assert column(workspace, "SELECT run_id FROM latest.runs") == [2]
