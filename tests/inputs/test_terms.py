"""Policies with dates, and data that end within a year."""

from datetime import date, timedelta

import pytest
from shaped_files import counts, lines

from rorac.text.errors import InputError

TERMS = "policy,start,end,unit,premium"


def every_day(first, last, step=2):
    return [first + timedelta(days) for days in range(0, (last - first).days + 1, step)]


def claims_on(days):
    return lines("date,unit,amount", *(f"{day},a,10" for day in days))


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


def test_days_in_doubt_ask_for_their_order_unless_another_column_settles_it(shaped):
    with pytest.raises(InputError, match=r'date_order to "dmy" \(2020-10-01\) or "mdy" \(2020-01-10\)'):
        shaped(policies=lines(TERMS, "1,01/10/2020,01/10/2021,a,5"))
    settled = shaped(policies=lines(TERMS, "1,01/10/2020,30/09/2021,a,5"))
    assert settled.column("start_date", "policies") == [date(2020, 10, 1)]


def test_a_claim_belongs_to_the_term_that_covers_it(shaped):
    policies = lines(
        TERMS,
        "1,2020-10-01,2021-09-30,a,5",
        "1,2021-10-01,2022-03-31,a,5",
        "2,2021-02-01,2022-01-31,a,5",
        "3,2020-10-01,2021-09-30,a,5",
    )
    days = [
        ("1", "2021-09-30"),
        ("1", "2021-10-01"),
        ("2", "2022-01-15"),
        ("1", "2020-09-30"),
        ("1", "2022-05-01"),
        ("", "2021-03-01"),
        ("", "2023-01-01"),
    ]
    result = shaped(policies=policies, claims=lines("policy,date,amount", *(f"{p},{d},1" for p, d in days)))
    assert result.column("year") == [2020, 2021, 2021, 2019, 2021, 2020, 2023]
    assert "policy 1 on 2022-05-01" in result.warnings["claim_outside_term"]


def test_a_date_that_the_claims_belie_is_no_start(shaped):
    policies = lines("policy,date,unit,premium", "1,2020-07-01,a,5", "1,2021-07-01,a,5")
    claims = lines("policy,date,amount", "1,2020-03-01,1", "1,2021-03-01,1")
    assert shaped(policies=policies, claims=claims).column("year") == [2020, 2021]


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


YEARLY = lines("year,unit,premium", *(f"{year},a,365" for year in (2021, 2022, 2023)))
TO_SEPTEMBER = claims_on(every_day(date(2021, 1, 1), date(2023, 9, 29)))


def test_a_last_year_that_stops_short_names_the_valuation_date(shaped):
    assert (
        "data.valuation_date = 2023-09-30"
        in shaped(policies=YEARLY, claims=TO_SEPTEMBER).warnings["last_year_short"]
    )
    result = shaped(policies=YEARLY, claims=TO_SEPTEMBER, valuation_date="2023-09-30")
    assert result.rows("SELECT premium, exposure FROM policies")[-1] == pytest.approx((273, 273 / 365))
    assert list(result.warnings) == ["part_earned"]


def test_exposure_that_is_already_earned_is_not_cut_again(shaped):
    policies = lines("year,unit,premium,exposure", "2021,a,4,1", "2022,a,4,1", "2023,a,3,0.75")
    assert not shaped(policies=policies, claims=TO_SEPTEMBER).warnings
    result = shaped(policies=policies, claims=TO_SEPTEMBER, valuation_date="2023-09-30")
    assert result.column("exposure", "policies") == [1, 1, 0.75]


def test_a_season_is_no_short_year(shaped):
    hail = [day for day in every_day(date(2021, 1, 1), date(2023, 12, 31)) if 5 <= day.month <= 8]
    assert not shaped(policies=YEARLY, claims=claims_on(hail)).warnings
    assert shaped(claims=claims_on(hail)).column("part", "claim_years") == [1, 1, 1]


def test_the_valuation_date_leaves_out_and_counts_later_rows(shaped):
    result = shaped(policies=YEARLY, claims=TO_SEPTEMBER, valuation_date=2022)
    assert counts(result) == [(3, 2, 0, 1, 0), (501, 365, 0, 136, 0)]
    assert result.column("exposure", "policies") == [1, 1]
    with pytest.raises(InputError, match=r"after data\.valuation_date"):
        shaped(policies=YEARLY, valuation_date=2001)


def test_terms_are_earned_up_to_the_valuation_date(shaped):
    policies = lines(
        TERMS, "1,2022-07-01,2023-06-30,a,365", "2,2022-01-01,2022-12-31,a,365", "2,2023-01-01,2023-12-31,a,9"
    )
    claims = claims_on(every_day(date(2022, 1, 1), date(2022, 12, 31)))
    result = shaped(policies=policies, claims=claims, valuation_date=2022)
    assert result.column("premium", "policies") == pytest.approx([184, 365])
    unvalued = shaped(policies=policies.replace("2,2023-01-01,2023-12-31,a,9\n", ""), claims=claims)
    assert "valuation_date = 2022-12-31" in unvalued.warnings["last_year_short"]


def test_without_policies_part_years_count_for_their_part(shaped):
    result = shaped(claims=claims_on(every_day(date(2021, 7, 2), date(2023, 9, 29))))
    assert result.column("part", "claim_years") == pytest.approx([184 / 365, 1, 273 / 365])
    assert "data.valuation_date" in result.warnings["last_year_part"]


def test_a_financial_year_is_cut_by_its_own_months(shaped):
    days = every_day(date(2020, 11, 1), date(2023, 4, 30))
    text = lines("year,date,unit,amount", *(f"{day.year - (day.month < 11)},{day},a,1" for day in days))
    result = shaped(claims=text, valuation_date="2023-04-30")
    assert result.rows("SELECT year, part FROM claim_years") == [(2020, 1), (2021, 1), (2022, 181 / 365)]


@pytest.mark.parametrize(
    ("months", "code"), [(range(1, 13), "policy_rows_missing"), (range(1, 5), "terms_may_run_over")]
)
def test_claims_of_policies_that_have_no_row_that_year(shaped, months, code):
    policies = lines("policy,year,unit,premium", "1,2020,a,500", "2,2020,a,500", "2,2021,a,1000")
    tied = [f"2,{year}-{month}-15,10" for year in (2020, 2021) for month in range(1, 13)]
    strays = [f"1,2021-{month}-15,10" for month in months] * (12 // len(months))
    message = shaped(policies=policies, claims=lines("policy,date,amount", *tied, *strays)).warnings[code]
    assert "frequency by 50% and the loss ratio from 12.0% to 18.0%" in message
