"""A key of a data table that changes nothing in how the file is read draws a warning."""

import pytest

from rorac.text.errors import InputError

PERIODS = "period,unit,loss\n1,wind,5\n2,wind,7\n"


@pytest.mark.parametrize("given", [{"seed": 5}, {"samples": 3}, {"sheet": "losses"}, {"table": "losses"}])
def test_a_key_that_changes_nothing_is_named(read, given):
    plain = read(scenarios=(PERIODS, {"periods": 2, "separator": ","}))
    assert "setting_unused" not in plain.warnings
    expected, [key] = plain.rows("FROM scenarios"), given
    found = read(scenarios=(PERIODS, {"periods": 2, **given}))
    assert f"data.scenarios.{key} has no effect" in found.warnings["setting_unused"]
    assert found.rows("FROM scenarios") == expected


def test_an_entry_of_a_units_map_that_meets_no_row_is_named(read):
    found = read(scenarios=(PERIODS, {"periods": 2, "units": {"WIND": "storm", "wnid": "storm"}}))
    assert found.warnings["setting_unused"].startswith("data.scenarios.units.wnid has no effect")


CLAIMS = "date,unit,amount\n2020-03-04,a,5\n2021-05-06,a,7\n"
POLICIES = "year,unit,premium\n2020,a,5\n2021,a,7\n"
TOTALS = "year,unit,paid\n2020,a,5\n2021,a,7\n"
EVENTS = "event,rate,unit,loss\n1,0.5,wind,5\n"
TRIANGLE = "year,lag,unit,paid\n2020,1,a,5\n2020,2,a,7\n2021,1,a,6\n"


@pytest.mark.parametrize(
    ("section", "key", "value", "idle", "at_work"),
    [
        ("claims", "date_order", "dmy", CLAIMS, CLAIMS.replace("2020-03-04", "04/03/20")),
        ("claims", "date_origin", "sas", CLAIMS, CLAIMS.replace("2020-03-04", "22000")),
        ("claims", "decimal", ",", CLAIMS, CLAIMS.replace(",5\n", ",5.000\n")),
        ("claims", "amounts", "net", CLAIMS, "year,unit,amount,deductible\n2020,a,5,1\n"),
        ("policies", "exposure_in", "days", POLICIES, POLICIES.replace("premium", "exposure")),
        ("policies", "scale", 1000, POLICIES.replace("premium", "contracts"), POLICIES),
        ("totals", "cumulative", True, TOTALS, TRIANGLE),
        ("scenarios", "seed", 2, PERIODS, EVENTS),
        ("scenarios", "samples", 2, EVENTS, "period,sample,unit,loss\n1,1,wind,5\n"),
    ],
)
def test_a_key_is_named_only_where_the_file_has_no_use_for_it(read, section, key, value, idle, at_work):
    warnings = read(**{section: (idle, {key: value})}).warnings
    assert warnings["setting_unused"].startswith(f"data.{section}.{key} has no effect")
    assert "setting_unused" not in read(**{section: (at_work, {key: value})}).warnings


@pytest.mark.parametrize(("key", "value"), [("unit", "b"), ("year", 2019)])
def test_a_column_whose_place_a_key_takes_is_named(read, key, value):
    warnings = read(policies=(POLICIES, {key: value, "columns": {key: key, "premium": "premium"}})).warnings
    assert warnings["setting_unused"].startswith(f"data.policies.columns.{key} has no effect")


def test_a_key_that_one_of_the_files_needs_is_not_named(read, tmp_path):
    (tmp_path / "a.csv").write_text(CLAIMS)
    (tmp_path / "b.csv").write_text("date,unit,amount\n04/03/20,a,9\n")
    assert "setting_unused" not in read(claims={"path": "*.csv", "date_order": "dmy"}).warnings


def test_entries_of_which_only_some_pick_a_sample_are_refused(shaped):
    table = "period,sample,unit,loss\n1,1,{0},5\n1,2,{0},7\n"
    with pytest.raises(InputError, match="only some pick a `sample`"):
        shaped(scenarios=[(table.format("wind"), {"sample": 1}), table.format("quake")])
