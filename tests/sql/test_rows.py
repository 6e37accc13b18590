"""Each view has one row type, with the columns of its table."""

import dataclasses
import lzma
import math
import pkgutil
from importlib import import_module
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin

import duckdb
import numpy as np
import pytest

from rorac.flows.findings import Findings
from rorac.sql import rows
from rorac.sql.query import fetch_rows, open_results
from rorac.sql.rows import Row
from rorac.sql.rows.plans import LargeBookRow
from rorac.sql.schema import current_format
from rorac.sql.store import editing

STORES = sorted((Path(__file__).parent / "stores").glob("*.xz"))
LAYOUT = """SELECT schema_name || '.' || table_name, list((column_name, data_type) ORDER BY column_index)
            FROM duckdb_columns() WHERE NOT internal GROUP BY ALL"""
for module in pkgutil.iter_modules(rows.__path__):
    import_module(f"{rows.__name__}.{module.name}")


def test_the_result_tables_are_as_the_row_types_say(tmp_path):
    query = """SELECT table_name, t.comment, list((column_name, data_type, c.comment))
               FROM duckdb_tables() t JOIN duckdb_columns() c USING (schema_name, table_name)
               WHERE schema_name = 'results' GROUP BY ALL"""
    with editing(tmp_path) as con:
        tables = {view: (comment, set(columns)) for view, comment, columns in con.execute(query).fetchall()}
    assert tables == {
        view: (kind.comment(), {(each.name, each.sql_type, each.comment) for each in kind.columns()})
        for view, kind in Row.types.items()
    }


@pytest.mark.parametrize("kept", STORES, ids=lambda path: path.name)
def test_a_released_format_does_not_drift(tmp_path, kept):
    """Once a store of a format is kept, a new column needs a new format: add a file to `sql/migrations`."""
    (tmp_path / "kept.duckdb").write_bytes(lzma.decompress(kept.read_bytes()))
    with duckdb.connect(tmp_path / "kept.duckdb") as con:
        [(released,)] = con.execute("FROM store.format").fetchall()
        then = dict(con.execute(LAYOUT).fetchall())
    with editing(tmp_path) as con:
        now = dict(con.execute(LAYOUT).fetchall())
    assert {table: now[table][: len(columns)] for table, columns in then.items()} == then
    assert released < current_format() or now == then


@pytest.mark.parametrize("kept", STORES, ids=lambda path: path.name)
def test_what_earlier_versions_stored_is_read_as_its_types_say(tmp_path, kept):
    (tmp_path / "rorac.duckdb").write_bytes(lzma.decompress(kept.read_bytes()))
    with open_results(tmp_path) as con:
        read = [kind.of(row) for view, kind in Row.types.items() for row in fetch_rows(con, f"FROM {view}")]
    assert len({type(row) for row in read}) > 20
    for row in read:
        for field in (field for field in dataclasses.fields(row) if field.type is not Any):
            kinds = get_args(field.type) if isinstance(field.type, UnionType) else [field.type]
            allowed = tuple(get_origin(kind) or kind for kind in kinds)
            assert isinstance(getattr(row, field.name), allowed), f"{row.view}.{field.name}"


def test_a_row_is_frozen_and_holds_only_what_sql_and_json_can():
    row = LargeBookRow(unit="a", share=np.float64(0.5), rorac=math.inf)
    assert Findings([row]).tables == {"large_book": [{"unit": "a", "share": 0.5, "rorac": None}]}
    assert type(row.share) is float
    with pytest.raises(dataclasses.FrozenInstanceError):
        row.share = 1.0


def test_a_row_needs_each_of_its_cells_and_no_other():
    row = LargeBookRow(unit="a", share=0.5, rorac=None)
    assert {row, dataclasses.replace(row), dataclasses.replace(row, unit="b")} - {row} == {
        LargeBookRow(rorac=None, share=0.5, unit="b")
    }
    with pytest.raises(TypeError):
        LargeBookRow(share=0.5)
    with pytest.raises(TypeError):
        dataclasses.replace(row, part=0.5)
