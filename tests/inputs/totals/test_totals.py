"""Yearly totals and triangles, however they are laid out, give one cumulative row a year and lag."""

from datetime import date

import pytest
from shaped_files import counts, lines

from rorac.text.errors import InputError

PAID = {2019: [100, 160, 180, 185], 2020: [110, 170, 200], 2021: [90, 150], 2022: [120]}
CELLS = [(year, lag, paid) for year, row in PAID.items() for lag, paid in enumerate(row, 1)]
QUERY = "SELECT year, lag, paid FROM totals"


def increment(year, lag):
    return PAID[year][lag - 1] - ([0, *PAID[year]])[lag - 1]


@pytest.mark.parametrize(
    ("role", "written"),
    [
        ("lag", lambda year, lag: lag),
        ("lag", lambda year, lag: lag - 1),
        ("lag", lambda year, lag: 12 * lag),
        ("lag", lambda year, lag: year + lag - 1),
        ("valued", lambda year, lag: f"31/12/{year + lag - 1}"),
        ("DevelopmentYear", lambda year, lag: year + lag - 1),
        ("DevelopmentYear", lambda year, lag: lag),
    ],
)
def test_long_triangles(shaped, role, written):
    rows = (f"a,{year},{written(year, lag)},500,{paid}" for year, lag, paid in reversed(CELLS))
    result = shaped(totals=lines(f"unit,year,{role},premium,paid", *rows))
    assert result.rows(QUERY) == CELLS
    assert result.rows("SELECT DISTINCT premium, incurred FROM totals") == [(500, None)]
    assert result.column("valued", "totals")[1] == date(2020, 12, 31)
    assert (result.summary.loads[0]["amount"], result.warnings) == (655, {})


def test_increments_are_added_up(shaped):
    text = lines(
        "unit,year,lag,premium,paid", *(f"a,{y},{lag},500,{increment(y, lag)}" for y, lag, _ in CELLS)
    )
    result = shaped(totals=(text, {"cumulative": False}))
    assert (result.rows(QUERY), set(result.column("premium", "totals"))) == (CELLS, {500})
    assert shaped(totals=text).rows(QUERY) == CELLS


@pytest.mark.parametrize(
    ("header", "filler"),
    [("AY,1,2,3,4", ""), (",12,24,36,48", "0"), ("Origin,Dev 0,Dev 1,Dev 2,Dev 3", "NA")],
)
def test_a_column_for_each_lag(shaped, header, filler):
    rows = (",".join(map(str, [year, *row, *[filler] * (4 - len(row))])) for year, row in PAID.items())
    result = shaped(totals=(lines("Paid losses", header, *rows), {"unit": "a"}))
    assert result.rows(QUERY) == CELLS
    assert (counts(result), result.warnings) == ([(4, 4, 0, 0, 0)], {})


def test_a_note_under_a_sheet_is_left_out(shaped):
    text = lines("AY,1,2", "2020,5,6", "2021,5,", "Source: annual statement,,")
    assert counts(shaped(totals=(text, {"unit": "a", "triangle": "paid"}))) == [(3, 2, 0, 0, 0)]


def test_a_column_for_each_calendar_year(shaped):
    rows = (",".join(map(str, [year, *[""] * (4 - len(row)), *row])) for year, row in PAID.items())
    text = lines("year,2019,2020,2021,2022", *rows)
    result = shaped(totals=(text, {"unit": "a", "triangle": "paid"}), valuation_date=2021)
    assert result.rows(QUERY) == [cell for cell in CELLS if cell[0] + cell[1] <= 2022]
    assert counts(result) == [(4, 3, 0, 1, 0)]


def test_entries_of_one_unit_are_joined(shaped):
    def sheet(factor, basis):
        rows = (
            ",".join(map(str, [y, 500, *(factor * x for x in row), *[""] * (4 - len(row))]))
            for y, row in PAID.items()
        )
        return lines("year,premium,1,2,3,4", *rows), {"unit": "a", "triangle": basis, "scale": 1000}

    contracts = lines("year,contracts", *(f"{year},40" for year in PAID)), {"unit": "a"}
    result = shaped(totals=[sheet(1, "paid"), sheet(2, "incurred"), contracts])
    assert result.rows("SELECT year, lag, paid, incurred, premium, contracts FROM totals") == [
        (year, lag, 1000 * paid, 2000 * paid, 500_000, 40) for year, lag, paid in CELLS
    ]


def test_of_quarterly_valuations_the_last_in_each_year_is_kept(shaped):
    rows = ["a,2021,2021Q3,5", "a,2021,2021Q4,8", "a,2021,2022Q1,9", "a,2021,2022Q2,10"]
    result = shaped(totals=lines("unit,year,valued,incurred", *rows))
    assert result.rows("SELECT lag, valued, incurred FROM totals") == [
        (1, date(2021, 12, 31), 8),
        (2, date(2022, 6, 30), 10),
    ]


def test_lags_that_are_quarters(shaped):
    rows = (f"a,{year},{lag},{lag}" for year in (2020, 2021, 2022) for lag in range(1, 4 * (2023 - year) + 1))
    result = shaped(totals=lines("unit,year,lag,paid", *rows))
    assert result.rows(QUERY)[:4] == [(2020, 1, 4), (2020, 2, 8), (2020, 3, 12), (2021, 1, 4)]


def test_increments_may_leave_out_quiet_cells(shaped):
    text = lines("unit,year,lag,paid", "a,2020,2,5", "a,2021,1,3", "a,2022,1,4")
    assert shaped(totals=(text, {"cumulative": False})).rows(QUERY) == [
        *[(2020, 1, 0), (2020, 2, 5), (2020, 3, 5)],
        *[(2021, 1, 3), (2021, 2, 3), (2022, 1, 4)],
    ]


def test_yearly_totals_that_repeat_are_added_once_they_are_listed(shaped):
    text = lines("Company,unit,year,premium,incurred", "x,a,2020,10,6", "y,a,2020,20,9", "Total,,,30,15")
    assert shaped(totals=text).stops == {"data.totals.only": "rows_to_choose"}
    result = shaped(totals=(text, {"only": {"Company": ["x", "y"]}}))
    assert result.rows("SELECT lag, premium, incurred FROM totals") == [(None, 30, 15)]
    assert (counts(result), result.stops) == ([(3, 2, 1, 0, 1)], {})


def test_totals_need_losses(shaped):
    with pytest.raises(InputError, match="`incurred` or `paid`"):
        shaped(totals=lines("unit,year,premium", "a,2020,5"))


def test_schedule_p(shaped, shared):
    columns = {
        "year": "AccidentYear",
        "premium": "EarnedPremNet",
        "incurred": "IncurredLosses",
        "paid": "CumPaidLoss",
    }
    keys = {
        "path": str(shared / "data/schedule-p/schedule_p.csv"),
        "only": {"GRCODE": 5185},
        "columns": columns,
    }
    result = shaped(totals=keys, valuation_date=2007)
    assert result.rows(
        "SELECT count(DISTINCT unit), sum(premium), sum(incurred), sum(paid) FROM totals WHERE year(valued) "
        "= 2007"
    ) == [(5, 1_405_707, 829_885, 665_262)]
    assert counts(result) == [(8500, 275, 8000, 225, 0)]


def test_losses_with_the_sign_of_accounts_are_turned_but_recoveries_beside_losses_are_not(shaped):
    negative = lines("unit,year,premium,incurred", "a,2020,100,-60", "a,2021,100,-70")
    result = shaped(totals=negative)
    assert result.column("incurred", "totals") == [60, 70]
    assert "negative_amount" in result.warnings
    losses = lines("unit,year,incurred", "a,2020,90", "a,2021,90")
    assert shaped(totals=[negative, losses]).column("incurred", "totals") == [30, 20]


@pytest.mark.parametrize(("row", "total"), [("b,2020,50", 410), ("a,2021,50", 410), ("a,2020,50", 310)])
def test_a_file_beside_accounts_is_turned_only_if_it_offsets_their_losses(shaped, row, total):
    accounts = lines("unit,year,incurred", *(f"a,{year},-60" for year in range(2015, 2021)))
    result = shaped(totals=[lines("unit,year,incurred", row), accounts])
    assert sum(result.column("incurred", "totals")) == total
    assert result.warnings["negative_amount"].startswith("totals1.csv")


def test_short_accounts_beside_a_longer_file_of_other_units_are_turned(shaped):
    longer = lines("unit,year,incurred", *(f"a,{year},60" for year in range(2011, 2021)))
    result = shaped(totals=[longer, lines("unit,year,incurred", "b,2019,-5", "b,2020,-7")])
    assert sum(result.column("incurred", "totals")) == 612
    assert result.warnings["negative_amount"].startswith("totals1.csv")


def test_increments_that_release_reserves_keep_their_signs(shaped):
    cells = (f"a,{2010 + at},{lag},{-1 if lag > 1 else 100}" for at in range(10) for lag in range(1, 11 - at))
    result = shaped(totals=(lines("unit,year,lag,incurred", *cells), {"cumulative": False}))
    assert result.rows("SELECT min(incurred), max(incurred) FROM totals") == [(91, 100)]
    assert "negative_amount" not in result.warnings


def test_a_unit_that_is_the_rounded_sum_of_the_others_is_left_out(shaped):
    cells = [(f"{year},{lag}", paid, 40 + lag * year % 7) for year, lag, paid in CELLS]
    rows = (row for at, a, b in cells for row in (f"a,{at},{a}", f"b,{at},{b}", f"c,{at},{a + b + 1}"))
    result = shaped(totals=lines("unit,year,lag,paid", *rows))
    assert set(result.column("unit", "totals")) == {"a", "b"}
    assert (result.summary.loads[0]["rows_left_out"], list(result.warnings)) == (10, ["rows_left_out"])
