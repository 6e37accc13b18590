"""How claims find their policies, and what becomes of those that do not."""

from datetime import date

import pytest
from shaped_files import every_day, lines

POLICIES = lines("policy,year,unit,premium", "1,2020,Motor,100", "2,2020,Fire,200", "1,2021,Motor,110")
TERMS = "policy,start,end,unit,premium"
BOOK = lines(
    "policy,year,unit,premium",
    *(f"P-{n:03},{year},{'Motor' if n % 2 else 'Fire'},100" for year in (2020, 2021) for n in range(50)),
)
TIED = [f"P-{n:03},{year},{'Motor' if n % 2 else 'Fire'},50" for year in (2020, 2021) for n in range(50)]
HEADER = "policy,year,unit,amount"


def test_policy_numbers_that_a_program_wrote_as_floats(shaped):
    policies = lines(
        "policy,year,unit,premium", *(f"{n},2020,a,1" for n in ("1000", "100000", "007", "7", "1.10"))
    )
    claims = lines(
        "policy,year,unit,amount", *(f"{n},2020,a,1" for n in ("1000.0", "1e+05", "007", "7.00", "1.10"))
    )
    result = shaped(policies=policies, claims=claims)
    assert result.column("policy") == result.column("policy", "policies")
    assert not result.warnings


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
    assert any("policy 1 on 2022-05-01" in notice.message for notice in result.summary.notices)


def test_a_date_that_the_claims_belie_is_no_start(shaped):
    policies = lines("policy,date,unit,premium", "1,2020-07-01,a,5", "1,2021-07-01,a,5")
    claims = lines("policy,date,amount", "1,2020-03-01,1", "1,2021-03-01,1")
    assert shaped(policies=policies, claims=claims).column("year") == [2020, 2021]


def test_claims_take_the_unit_of_their_policy_in_the_nearest_year(shaped):
    policies = POLICIES + lines("3,2020,Motor,5", "3,2021,Fire,5")
    claims = lines("policy,year,amount", "1,2020,100", "2,2021,200", "3,2020,300", "3,2022,400", "9,2020,5")
    assert shaped(policies=policies, claims=claims).column("unit") == ["Motor", "Fire", "Motor", "Fire", None]
    assert shaped(policies=policies, claims=lines("year,amount", "2020,1")).stops == {
        "data.claims.columns.unit": "unmatched_claims"
    }


def test_policy_numbers_match_without_zeros_case_and_punctuation(shaped):
    result = shaped(policies=BOOK, claims=lines("policy,year,amount", "p7,2020,5", "P 010,2020,5"))
    assert (result.rows("SELECT policy, unit FROM claims"), result.warnings) == (
        [("P-007", "Motor"), ("P-010", "Fire")],
        {},
    )


@pytest.mark.parametrize(
    ("row", "code"),
    [
        ("X,2020,Motor,50", "claim_without_policy"),
        ("X,2020,Motors,50", "claim_without_policy"),
        ("P-001,2019,Motor,50", "rows_left_out"),
    ],
)
def test_a_few_strays_are_dirt(shaped, row, code):
    result = shaped(policies=BOOK, claims=lines(HEADER, *TIED, row, row))
    assert (len(result.column("amount")), list(result.warnings), result.stops) == (102, [code], {})


def test_a_unit_that_the_policies_lack_is_found_through_their_numbers_or_else_stops(shaped):
    rows = [row.replace("Motor", "Motor TPL") if "2021" in row else row for row in TIED]
    result = shaped(policies=BOOK, claims=lines(HEADER, *rows))
    assert (set(result.column("unit")), result.warnings) == ({"Motor", "Fire"}, {})
    unnumbered = lines("year,unit,amount", *(row.partition(",")[2] for row in rows))
    assert shaped(policies=BOOK, claims=unnumbered).stops == {"data.claims.units": "unmatched_claims"}
    assert not shaped(policies=BOOK, claims=(unnumbered, {"units": {"Motor TPL": "Motor"}})).warnings


def test_codes_take_the_names_that_the_claims_have(shaped):
    result = shaped(policies=BOOK.replace("Motor", "1").replace("Fire", "2"), claims=lines(HEADER, *TIED))
    assert (set(result.column("unit", "policies")), result.warnings) == ({"Motor", "Fire"}, {})


def test_a_column_that_sorts_the_claims_otherwise_is_not_their_unit(shaped):
    rows = (f"P-{n:03},2020,{'Theft' if n % 3 else 'Glass'},50" for n in range(50))
    assert set(shaped(policies=BOOK, claims=lines("policy,year,Class,amount", *rows)).column("unit")) == {
        "Motor",
        "Fire",
    }


def test_policies_in_several_units_at_once_ask_for_the_claims_unit(shaped):
    policies = POLICIES + "1,2020,Fire,5\n"
    assert shaped(policies=policies, claims=lines("policy,year,amount", "1,2020,5")).stops == {
        "data.claims.columns.unit": "unmatched_claims"
    }


def test_claims_of_other_years_than_all_the_policies_stop(shaped):
    assert shaped(policies=POLICIES, claims=lines(HEADER, "1,1920,Motor,5")).stops == {
        "data.claims.columns.year": "unmatched_claims"
    }


def test_claims_in_a_year_without_exposure_stop(shaped):
    policies = lines("year,unit,premium,exposure", "2020,a,100,0", "2021,a,100,1")
    claims = lines("year,unit,amount", "2020,a,50", "2021,a,50")
    assert shaped(policies=policies, claims=claims).stops == {"fit.years": "unmatched_claims"}
    assert not shaped(policies=(policies, {"columns": {"exposure": ""}}), claims=claims).warnings


def test_policies_without_a_year_are_not_set_against_several_years_of_claims(shaped):
    policies, claims = lines("policy,unit,premium", "1,a,5"), lines("year,amount", "2020,1", "2021,1")
    assert shaped(policies=policies, claims=lines("year,amount", "2020,1")).column("year", "policies") == [
        2020
    ]
    assert shaped(policies=policies, claims=claims).stops == {"data.policies.year": "column_unclear"}
    assert not shaped(policies=(policies, {"year": 2021}), claims=(claims, {"year": 2021})).stops


@pytest.mark.parametrize(("months", "are_missing"), [(range(1, 13), True), (range(1, 5), False)])
def test_claims_of_policies_that_have_no_row_that_year(shaped, months, are_missing):
    policies = lines("policy,year,unit,premium", "1,2020,a,500", "2,2020,a,500", "2,2021,a,1000")
    tied = [f"2,{year}-{month}-15,10" for year in (2020, 2021) for month in range(1, 13)]
    strays = [f"1,2021-{month}-15,10" for month in months] * (12 // len(months))
    result = shaped(policies=policies, claims=lines("policy,date,amount", *tied, *strays))
    assert result.summary.implied == ({"fit": {"unmatched_claims": "leave_out"}} if are_missing else {})
    assert result.stops == ({} if are_missing else {"fit.unmatched_claims": "unmatched_claims"})


def test_terms_that_run_over_the_end_of_each_year_stop(shaped):
    policies = lines("policy,year,unit,premium", "1,2020,a,500", "1,2021,a,500")
    claims = lines(
        "policy,date,amount", *(f"1,{day},10" for day in every_day(date(2020, 7, 1), date(2022, 6, 30), 9))
    )
    assert shaped(policies=policies, claims=claims).stops == {"fit.years": "unmatched_claims"}
    started = lines("policy,Inception,unit,premium", "1,2020-07-01,a,500", "1,2021-07-01,a,500")
    assert not shaped(policies=started, claims=claims).warnings
