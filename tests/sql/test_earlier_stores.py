"""Stores that earlier commits wrote, with `earlier_store.py`."""

import lzma
from pathlib import Path

import pytest
from workspaces import numbers, rows, small_workspace

from rorac.flows.pipeline import run_plan
from rorac.flows.publish import Run

STORES = sorted((Path(__file__).parent / "stores").glob("*.xz"))


@pytest.mark.parametrize("kept", STORES, ids=lambda path: path.name)
def test_an_earlier_store_is_read_and_added_to(tmp_path, kept):
    workspace, fresh = small_workspace(tmp_path / "earlier"), small_workspace(tmp_path / "fresh")
    (workspace / "rorac.duckdb").write_bytes(lzma.decompress(kept.read_bytes()))
    earlier = numbers(workspace, 1)

    assert [run_plan(Run(workspace)), run_plan(Run(fresh))] == [2, 1]

    assert numbers(workspace, 1) == earlier
    assert numbers(workspace, 2) == numbers(fresh)
    # This fails if a migration was edited after stores were written with it. Add a new one instead.
    layout = """SELECT schema_name, table_name, column_name, data_type FROM duckdb_columns()
                WHERE database_name = 'rorac' ORDER BY ALL"""
    assert rows(workspace, layout) == rows(fresh, layout)
