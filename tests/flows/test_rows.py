"""Each view has one row type, with the columns of its table."""

import dataclasses
import math
import pkgutil
from datetime import datetime
from importlib import import_module
from types import NoneType, UnionType
from typing import Any, get_args, get_origin

import numpy as np
import pytest

from rorac import rows
from rorac.flows.findings import Findings
from rorac.rows import Row
from rorac.rows.plans import LargeBookRow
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


def test_the_row_types_have_the_columns_of_their_tables(tmp_path):
    for module in pkgutil.iter_modules(rows.__path__):
        import_module(f"{rows.__name__}.{module.name}")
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


def test_a_row_is_frozen_and_holds_only_what_sql_and_json_can():
    row = LargeBookRow(unit="a", share=np.float64(0.5), rorac=math.inf)
    assert Findings([row]).tables == {"large_book": [{"unit": "a", "share": 0.5, "rorac": None}]}
    assert type(row.share) is float
    with pytest.raises(dataclasses.FrozenInstanceError):
        row.share = 1.0
