"""Each view has one row type, with the columns of its table."""

import dataclasses
import lzma
import math
import pkgutil
from datetime import datetime
from importlib import import_module
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, get_args, get_origin

import numpy as np
import pytest

from rorac import rows
from rorac.flows.findings import Findings
from rorac.rows import Row
from rorac.rows.plans import LargeBookRow
from rorac.sql.query import fetch_rows, open_results
from rorac.sql.store import editing

STORED_AS = {
    str: {"VARCHAR", "JSON"},
    float: {"DOUBLE"},
    int: {"INTEGER", "BIGINT"},
    bool: {"BOOLEAN"},
    datetime: {"TIMESTAMP"},
    dict: {"JSON"},
    list: {"JSON"},
    Any: {"JSON"},
}
STORES = sorted((Path(__file__).parents[1] / "sql" / "stores").glob("*.xz"))
for module in pkgutil.iter_modules(rows.__path__):
    import_module(f"{rows.__name__}.{module.name}")


def test_the_row_types_have_the_columns_of_their_tables(tmp_path):
    query = """SELECT table_name, map(list(column_name), list(data_type)) FROM duckdb_columns()
               WHERE schema_name = 'results' GROUP BY ALL"""
    with editing(tmp_path) as con:
        tables = dict(con.execute(query).fetchall())
    assert Row.types.keys() == tables.keys()
    for view, columns in tables.items():
        types = {field.name: field.type for field in dataclasses.fields(Row.types[view])}
        assert types.keys() ^ columns.keys() <= {"run_id", "parent_run"}, view
        for name, kind in types.items():
            [kind] = set(get_args(kind)) - {NoneType} if isinstance(kind, UnionType) else [kind]
            assert columns[name] in STORED_AS[get_origin(kind) or kind], f"{view}.{name}"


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
