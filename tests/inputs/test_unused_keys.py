"""A key of a data table that changes nothing in how the file is read draws a warning."""

import pytest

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
