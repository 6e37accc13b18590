"""Lists of policies: their terms, exposures, premiums and transactions."""

from datetime import date

import pytest
from shaped_files import counts, lines

TERMS = "policy,start,end,unit,premium"


@pytest.mark.parametrize("ends", [("30/09/2020", "31/03/2021"), ("01/10/2020", "01/04/2021")])
def test_exposure_follows_from_the_dates_however_a_term_ends(shaped, ends):
    text = lines(
        TERMS, f"1,01/10/2019,{ends[0]},a,366", f"1,01/10/2020,{ends[1]},a,182", "2,01/10/2020,,a,365"
    )
    result = shaped(policies=(text, {"date_order": "dmy"}))
    assert result.rows("SELECT year, exposure, end_date FROM policies") == [
        (2019, 1, date(2020, 9, 30)),
        (2020, 182 / 365, date(2021, 3, 31)),
        (2020, 1, date(2021, 9, 30)),
    ]


def test_transactions_add_up_within_their_term(shaped):
    text = lines(
        TERMS,
        "1,2020-10-01,2021-09-30,a,365",
        "1,2021-02-01,2021-09-30,a,-20",
        "1,2021-10-01,2022-09-30,a,365",
        "1,2022-04-01,2022-09-30,a,-183",
        "2,2020-10-01,2021-09-30,a,400",
        "2,2020-10-01,2021-09-30,a,-400",
    )
    result = shaped(policies=(text, {"rows": "transactions"}))
    assert result.rows("SELECT year, premium, exposure FROM policies") == [
        (2020, 345, 1),
        (2021, 182, 182 / 365),
        (2020, 0, 0),
    ]
    assert counts(result) == [(6, 6, 0, 0, 3)]
    assert not result.warnings


def test_transactions_without_an_end_add_up_between_anniversaries(shaped):
    text = lines("policy,start,unit,premium", "1,2020-10-01,a,365", "1,2021-02-01,a,20", "1,2021-10-01,a,400")
    result = shaped(policies=(text, {"rows": "transactions"}))
    assert result.rows("SELECT year, premium, exposure FROM policies") == [(2020, 385, 1), (2021, 400, 1)]


def test_exposure_in_days_and_of_several_contracts(shaped):
    days = shaped(policies=(lines("year,unit,premium,exposure", "2020,a,5,73"), {"exposure_in": "days"}))
    assert days.column("exposure", "policies") == [0.2]
    for stated in (30, 0.75):
        groups = shaped(policies=lines("year,unit,premium,contracts,exposure", f"2020,a,5,40,{stated}"))
        assert groups.column("exposure", "policies") == [30]


def test_a_policy_row_with_its_count_and_total(shaped):
    text = lines("exposure,N,Total cost", "0.5,0,0", "1,1,700", "1,3,900", "1,,")
    result = shaped(policies=(text, {"unit": "a", "columns": {"claims": "N", "amount": "Total cost"}}))
    assert result.rows("SELECT policy, amount, pooled FROM claims") == [
        ("row 2", 700, 1),
        *[("row 3", 300, 3)] * 3,
    ]
    assert result.rows("SELECT sum(exposure), count(premium), max(year) FROM policies") == [(3.5, 0, 1)]
    assert not result.warnings


def test_days_in_doubt_ask_for_their_order_unless_other_dates_settle_it(shaped):
    assert shaped(policies=lines(TERMS, "1,01/10/2020,01/10/2021,a,5")).stops == {
        "data.policies.date_order": "ambiguous_value"
    }
    settled = shaped(policies=lines(TERMS, "1,01/10/2020,30/09/2021,a,5"))
    assert settled.column("start_date", "policies") == [date(2020, 10, 1)]
    quarters = shaped(policies=lines(TERMS, *(f"{m},01/{m}/2020,01/{m}/2021,a,5" for m in (1, 4, 7, 10))))
    assert [day.month for day in quarters.column("start_date", "policies")] == [1, 4, 7, 10]


def test_exposure(read, refusal):
    header = "policy;year;unit;premium;exposure\n"
    result = read(policies=header + "1;2010;a;5;0,25\n1;2010;a;5;75%\n2;2010;a;5;1,000\n")
    assert (result.column("exposure", "policies"), result.warnings) == ([0.25, 0.75, 1], {})
    sums_insured = read(policies=header + "1;2010;a;5;250000\n")
    assert (sums_insured.column("exposure", "policies"), list(sums_insured.warnings)) == (
        [1],
        ["reading_assumed"],
    )
    assert "data.policies.exposure_in" in refusal(policies=header + "1;2010;a;5;200\n")


@pytest.mark.parametrize(
    ("rows", "filled"), [(["400,1", "200,0.5", "100,"], 0.25), (["100,0.25", "200,0.5", "400,"], 1)]
)
def test_an_empty_exposure_is_what_the_premium_pays_for(shaped, rows, filled):
    result = shaped(policies=lines("year,unit,premium,exposure", *(f"2020,a,{row}" for row in rows)))
    assert result.column("exposure", "policies")[-1] == filled


@pytest.mark.parametrize(
    ("header", "power", "keys", "is_annual"),
    [
        ("Annualised Premium", 0, {}, True),
        ("Premium", 0, {}, True),
        ("Premium", 1, {}, False),
        ("Premium", 0.6, {}, False),
        ("Premium", 0, {"premium_for": "exposure"}, False),
    ],
)
def test_an_annual_premium_counts_for_the_time_in_force(read, header, power, keys, is_annual):
    rows = [((400 + number % 7 * 50) * part**power, part) for number, part in enumerate([0.5, 1, 1] * 30)]
    result = read(
        policies=(lines(f"year,unit,{header},exposure", *(f"2010,a,{p},{e}" for p, e in rows)), keys)
    )
    assert result.column("premium", "policies") == pytest.approx([p * e if is_annual else p for p, e in rows])
    assert not result.warnings


def test_premiums_that_are_annual_in_one_unit_only_stop(read):
    rows = (
        f"2010,{unit},{(400 + n % 7 * 50) * part**power},{part}"
        for unit, power in (("a", 0), ("b", 1))
        for n, part in enumerate([0.5, 1, 1] * 30)
    )
    assert read(policies=lines("year,unit,premium,exposure", *rows)).stops == {
        "data.policies.premium_for": "column_unclear"
    }


@pytest.mark.parametrize("keys", [{}, {"scale": 12}])
def test_a_premium_for_a_month(shaped, keys):
    assert shaped(policies=(lines("year,unit,Monthly Premium", "2020,a,10"), keys)).column(
        "premium", "policies"
    ) == [120]


def test_rows_that_repeat_a_policy_are_endorsements_if_some_are_refunds_and_else_stop(shaped):
    rows = [f"{policy},2020,a,{premium}" for policy in range(3) for premium in (500, 20)]
    text = lines("policy,year,unit,premium", *rows)
    assert shaped(policies=text + "0,2020,a,-5\n").column("premium", "policies") == [515, 520, 520]
    assert shaped(policies=text).stops == {"data.policies.rows": "repeated_rows"}
    for kind, count in (("transactions", 3), ("policies", 6)):
        result = shaped(policies=(text, {"rows": kind}))
        assert (len(result.rows("FROM policies")), result.stops) == (count, {})


def test_a_refund_and_a_term_that_ends_before_it_starts_are_dirt(shaped):
    rows = [f"{policy},2020-01-01,2020-12-31,a,500" for policy in range(150)]
    result = shaped(
        policies=lines(TERMS, *rows, "x,2020-05-01,2020-04-01,a,0", "y,2020-01-01,2020-12-31,a,-20")
    )
    assert (result.stops, set(result.warnings)) == ({}, {"negative_amount", "rows_left_out"})


def test_a_term_of_several_years_counts_in_each(shaped):
    policies = lines(TERMS, "1,2020-01-01,2022-12-31,a,900", "2,2022-01-01,2022-12-31,a,100")
    result = shaped(policies=policies, claims=lines("policy,date,amount", "1,2021-06-15,5"))
    assert result.rows("SELECT year, premium, exposure FROM policies") == [
        (2020, 300, 1),
        (2021, 300, 1),
        (2022, 300, 1),
        (2022, 100, 1),
    ]
    assert (result.column("year"), counts(result)[0]) == ([2021], (2, 2, 0, 0, 0))


@pytest.mark.parametrize(
    ("earlier", "last", "today"),
    [((1, 0.5), (1, 0.5), 1.5), ((1, 0.5), (0.5, 0.25), 1.5), ((1, 1), (0.5, 0.5), 2)],
)
def test_policies_that_are_short_in_every_year_count_by_their_time(shaped, earlier, last, today):
    rows = (
        f"{year},a,{400 * part},{part}" for year, parts in ((2020, earlier), (2021, last)) for part in parts
    )
    result = shaped(policies=lines("year,unit,premium,exposure", *rows))
    assert result.rows("SELECT sum(coalesce(contracts, 1)) FROM policies WHERE year = 2021") == [(today,)]


def test_an_amount_that_does_not_grow_with_the_count_of_claims_may_be_their_average(shaped):
    text = lines(
        "year,unit,ClaimNb,ClaimAmount", *(f"2020,a,{1 + n % 3},{900 + n % 7 * 20}" for n in range(63))
    )
    assert shaped(policies=text).stops == {"data.policies.amounts": "column_unclear"}
    result = shaped(policies=(text, {"amounts": "average"}))
    assert (result.rows("SELECT count(*), round(avg(amount)) FROM claims"), result.stops) == (
        [(126, 960)],
        {},
    )
