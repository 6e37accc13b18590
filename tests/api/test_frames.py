"""A frame of any ordinary types is read as its plain twin is."""

from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from further import quick
from hypothesis import given, settings
from hypothesis import strategies as st

from rorac.api.frames import name_frames, write_workspace
from rorac.flows.load import load
from rorac.inputs.config import read_settings

PLAIN = pd.DataFrame(
    {
        "policy": ["7", "", "12"],
        "year": [2022, 2023, 2023],
        "unit": ["1", "2", "1"],
        "amount": [1.234, 1500.0, 0.1],
    }
)
ROWS = [("7", 2022, "1", 1.234), (None, 2023, "2", 1500.0), ("12", 2023, "1", 0.1)]
DAYS = pd.to_datetime(pd.Series(["2022-12-31 23:30", "2023-01-01 00:30", "2023-06-01 12:00"]))


def read(folder, claims, entry=None):
    stated = {"data": {"claims": entry or {}}}
    write_workspace(folder, stated, name_frames(stated, {"claims": claims}, folder))
    with load(folder, read_settings(folder)).connect() as con:
        return con.execute("SELECT policy, year, unit, amount FROM claims").fetchall()


def dated(days):
    return PLAIN.drop(columns="year").assign(date=days)


FRAMES = {
    "plain": PLAIN,
    "float ids": PLAIN.assign(policy=[7, np.nan, 12], year=PLAIN.year * 1.0, unit=[1.0, 2.0, 1.0]),
    "nullable": PLAIN.assign(policy=pd.array([7, None, 12], "Int64")).convert_dtypes(),
    "float32": PLAIN.astype({"amount": "float32"}),
    "nullable float32": PLAIN.astype({"amount": "float32"}).astype({"amount": "Float32"}),
    "categorical": PLAIN.assign(policy=[7, None, 12], unit=[1, 2, 1]).astype("category"),
    "mixed": PLAIN.assign(policy=[7.0, pd.NA, "12"], unit=[1, "2", 1.0]).astype(object),
    "decimal": PLAIN.assign(amount=[Decimal("1.234"), Decimal(1500), Decimal("0.1")]),
    "numbers of several kinds": PLAIN.assign(amount=pd.Series([Decimal("1.234"), 1500, 0.1], dtype=object)),
    "index": PLAIN.set_index(["unit", "year"]),
    "index and column": PLAIN.set_index("policy", drop=False),
    "repeated index": PLAIN.set_axis([5, 5, 1]),
    "series": PLAIN.set_index(["policy", "unit", "year"]).amount,
    "times": dated(DAYS),
    "zoned times": dated(DAYS.dt.tz_localize("Australia/Sydney")),
    "dates": dated([date(2022, 12, 31), DAYS[1], date(2023, 6, 1)]),
    "months": dated(DAYS.dt.to_period("M")),
    "years": PLAIN.assign(year=DAYS.dt.to_period("Y")),
    "odd columns": PLAIN.assign(a=[[1], {}, None], b=pd.to_timedelta([1, 2, 3]), c=1j, d=None, e=True).join(
        pd.cut(PLAIN.amount, 2).rename(0)
    ),
}


@pytest.mark.parametrize("kind", quick(7, FRAMES))
def test_a_frame_is_read_as_its_plain_twin(tmp_path, kind):
    assert read(tmp_path, FRAMES[kind]) == ROWS


def test_columns_are_mapped_without_a_path(tmp_path):
    frame = PLAIN.rename(columns={"amount": "Paid", "unit": 3})
    assert read(tmp_path, frame, {"columns": {"amount": "Paid", "unit": 3}}) == ROWS


def test_each_entry_takes_its_own_frame(tmp_path):
    frames = [PLAIN[:1].drop(columns="unit"), PLAIN[1:2].drop(columns="unit")]
    assert read(tmp_path, frames, [{"unit": "1"}, {"unit": "2"}]) == ROWS[:2]


def test_one_frame_serves_lines_side_by_side(tmp_path):
    frame = pd.DataFrame({"year": [2022, 2023], "Building": [5.0, np.nan], "Contents": [2, 3]})
    entries = [{"unit": unit, "columns": {"amount": unit}} for unit in ("Building", "Contents")]
    found = [row[1:] for row in read(tmp_path, frame, entries)]
    assert found == [(2022, "Building", 5), (2022, "Contents", 2), (2023, "Contents", 3)]


def test_a_triangle_is_read_as_pandas_pivots_it(tmp_path):
    cells = [(2021, 1, 10.0), (2021, 2, 15.0), (2022, 1, 12.0)]
    triangle = pd.DataFrame(cells, columns=["year", "lag", "paid"]).pivot(
        index="year", columns="lag", values="paid"
    )
    stated = {"data": {"totals": {"triangle": "paid", "unit": "motor"}}}
    write_workspace(tmp_path, stated, name_frames(stated, {"totals": triangle}, tmp_path))
    with load(tmp_path, read_settings(tmp_path)).connect() as con:
        assert con.execute("SELECT year, lag, paid FROM totals ORDER BY ALL").fetchall() == cells


def test_long_policy_numbers_are_not_rounded(tmp_path):
    for dtype in ("Int64", object, "category"):
        frame = PLAIN.assign(policy=pd.Series([2**60 + 1, None, 2**60 + 2], dtype=object).astype(dtype))
        assert [row[0] for row in read(tmp_path, frame)] == [str(2**60 + 1), None, str(2**60 + 2)]


@pytest.mark.slow
@settings(max_examples=4)
@given(st.lists(st.floats(1e-9, 1e15), min_size=20, max_size=60))
def test_amounts_keep_every_digit(tmp_path_factory, amounts):
    frame = pd.DataFrame({"year": 2020, "unit": "a", "amount": amounts})
    assert [row[3] for row in read(tmp_path_factory.mktemp("digits"), frame)] == amounts
