"""Stores that earlier commits wrote, with `earlier_store.py`."""

import lzma
from pathlib import Path

import pytest
from workspaces import numbers, planned_workspace, rows, small_workspace

from rorac.flows.pipeline import run_plan
from rorac.flows.publish import RunRequest
from rorac.sql.query import fetch_rows, open_results

STORES = sorted((Path(__file__).parent / "stores").glob("*.xz"))


def everything(workspace):
    with open_results(workspace) as con:
        views = con.execute("SELECT view_name FROM duckdb_views() WHERE schema_name = 'latest'").fetchall()
        return {view: fetch_rows(con, f"FROM {view} WHERE run_id <= 3 ORDER BY ALL") for (view,) in views}


@pytest.mark.parametrize("kept", STORES, ids=lambda path: path.name)
def test_an_earlier_store_is_read_and_added_to(tmp_path, kept):
    workspace, fresh = small_workspace(tmp_path / "earlier"), planned_workspace(tmp_path / "fresh")
    (workspace / "rorac.duckdb").write_bytes(lzma.decompress(kept.read_bytes()))
    earlier = everything(workspace)
    assert [run["kind"] for run in earlier["runs"]] == ["plan", "stress", "what-if"]
    assert {(row["code"], row["weight"]) for row in earlier["warnings"]} >= {("dependence_assumed", "check")}

    assert run_plan(RunRequest(workspace)) == 4

    assert everything(workspace) == earlier
    assert numbers(workspace, 4) == numbers(fresh)
    # This fails if a migration was edited after stores were written with it. Add a new one instead.
    layout = """SELECT schema_name, table_name, column_name, data_type FROM duckdb_columns()
                WHERE database_name = 'rorac' ORDER BY ALL"""
    assert rows(workspace, layout) == rows(fresh, layout)
