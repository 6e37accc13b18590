"""Data that begin or end within a year."""

from datetime import date

import pytest
from shaped_files import claims_on, counts, every_day, lines

from rorac.text.errors import InputError

TERMS = "policy,start,end,unit,premium"
YEARLY = lines("year,unit,premium", *(f"{year},a,365" for year in (2021, 2022, 2023)))
TO_SEPTEMBER = claims_on(every_day(date(2021, 1, 1), date(2023, 9, 29)))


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


def test_a_financial_year_is_cut_by_its_own_months(shaped):
    days = every_day(date(2020, 11, 1), date(2023, 4, 30))
    text = lines("year,date,unit,amount", *(f"{day.year - (day.month < 11)},{day},a,1" for day in days))
    result = shaped(claims=text, valuation_date="2023-04-30")
    assert result.rows("SELECT year, part FROM claim_years") == [(2020, 1), (2021, 1), (2022, 181 / 365)]


@pytest.mark.parametrize("stated", [None, "2023-09-30"])
def test_a_last_year_that_stops_short_counts_for_its_part(shaped, stated):
    result = shaped(policies=YEARLY, claims=TO_SEPTEMBER, valuation_date=stated)
    assert result.rows("FROM valuation") == [(date(2023, 9, 30),)]
    assert result.rows("SELECT premium, exposure FROM policies")[-1] == pytest.approx((273, 273 / 365))
    assert list(result.warnings) == ["rows_left_out"]


def test_a_valuation_date_long_after_the_last_claim_stops(shaped):
    assert shaped(policies=YEARLY, claims=TO_SEPTEMBER, valuation_date=2023).stops == {
        "data.valuation_date": "year_without_claims"
    }


def test_dates_that_stand_for_their_months(shaped):
    days = [date(year, month, 1) for year in (2021, 2022, 2023) for month in range(1, 13)] * 3
    assert shaped(policies=YEARLY, claims=claims_on(days)).rows("FROM valuation") == [(None,)]
    to_june = [day for day in days if day < date(2023, 7, 1)]
    assert shaped(policies=YEARLY, claims=claims_on(to_june)).rows("FROM valuation") == [(date(2023, 6, 30),)]


def test_a_loss_run_gives_its_own_date(shaped):
    rows = (f"{year},{year},a,{day},5" for year in (2022, 2023) for day in ("2023-03-31", "2023-06-30"))
    result = shaped(policies=YEARLY, claims=lines("Claim No,year,unit,As at,Incurred", *rows))
    assert result.rows("FROM valuation") == [(date(2023, 6, 30),)]


def test_a_first_year_counts_from_the_day_on_which_the_claims_begin(shaped):
    result = shaped(policies=YEARLY, claims=claims_on(every_day(date(2021, 7, 2), date(2023, 12, 31))))
    assert result.column("premium", "policies") == pytest.approx([184, 365, 365])


@pytest.mark.parametrize("stated", [None, 2022])
def test_terms_are_earned_up_to_the_valuation_date(shaped, stated):
    policies = lines(
        TERMS, "1,2022-07-01,2023-06-30,a,365", "2,2022-01-01,2022-12-31,a,365", "2,2023-01-01,2023-12-31,a,9"
    )
    result = shaped(
        policies=policies,
        claims=claims_on(every_day(date(2022, 1, 1), date(2022, 12, 31))),
        valuation_date=stated,
    )
    assert (result.column("premium", "policies"), result.stops) == (pytest.approx([184, 365]), {})


def test_without_policies_part_years_count_for_their_part(shaped):
    result = shaped(claims=claims_on(every_day(date(2021, 7, 2), date(2023, 9, 29))))
    assert result.column("part", "claim_years") == pytest.approx([184 / 365, 1, 273 / 365])


def test_without_policies_a_mistyped_year_stops(shaped):
    claims = claims_on([*every_day(date(2021, 1, 1), date(2023, 12, 31)), date(2042, 5, 17)])
    assert shaped(claims=claims).stops == {"fit.years": "year_without_claims"}
    assert not shaped(claims=claims, valuation_date=2023).stops


def test_without_policies_a_unit_whose_claims_end_early_asks_for_its_count(shaped):
    rows = [
        f"{year},{unit},5" for unit, last in (("a", 2023), ("b", 2021)) for year in range(2020, last + 1)
    ] * 10
    assert shaped(claims=lines("year,unit,amount", *rows)).stops == {"units.b.contracts": "contracts_fell"}


@pytest.mark.parametrize(("header", "months"), [("Month", 1), ("Accident Quarter", 3)])
def test_a_month_or_quarter_beside_the_year_shows_a_part_year(shaped, header, months):
    days = every_day(date(2021, 1, 1), date(2023, 6, 30))
    claims = lines(
        f"year,{header},unit,amount",
        *(f"{day.year},{(day.month - 1) // months + 1},a,{day.day}" for day in days),
    )
    assert shaped(policies=YEARLY, claims=claims).rows("FROM valuation") == [(date(2023, 6, 30),)]


def test_a_premium_that_has_shrunk_to_the_part_year_is_earned_already(shaped):
    result = shaped(policies=YEARLY.replace("2023,a,365", "2023,a,280"), claims=TO_SEPTEMBER)
    assert result.rows("SELECT premium, exposure FROM policies")[-1] == pytest.approx((280, 273 / 365))


def test_rows_that_have_shrunk_to_the_part_year_stop(shaped):
    policies = lines("year,unit,contracts,premium", "2021,a,100,900", "2022,a,100,900", "2023,a,75,675")
    assert shaped(policies=policies, claims=TO_SEPTEMBER).stops == {"fit.years": "year_without_claims"}
