"""Payments and valuations make the claim that one row would, and its history."""

from datetime import date

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from shaped_files import counts, lines

from rorac.inputs.cells import date_in_name

PAYMENTS = st.lists(
    st.tuples(st.integers(0, 4), st.integers(0, 5), st.integers(-20_000, 90_000)), min_size=1, max_size=25
).filter(lambda rows: any(cents > 0 and month == 0 for _, month, cents in rows))


@pytest.mark.slow
@settings(max_examples=8, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(PAYMENTS, st.integers(0, 5))
def test_payments_and_valuations_tell_the_same_history(shaped, payments, last):
    def day(month):
        return date(2020 + month // 2, 6 * (month % 2) + 1, 15)

    def gross(claim, until):
        return sum(cents for own, month, cents in payments if own == claim and month <= until) / 100

    def net(amount):
        return amount if amount < 0 else min(max(amount - 100, 0), 600)

    steps = sorted({(claim, month) for claim, month, _ in payments})
    header = "claim,year,unit,valued,amount,deductible,claim_limit"
    files = {
        "payments": [(claim, month, cents / 100) for claim, month, cents in payments],
        "valuations": [(claim, month, gross(claim, month)) for claim, month in reversed(steps)] + [(9, 5, 1)],
    }
    for kind, rows in files.items():
        text = lines(
            header, *(f"{claim},2019,a,{day(month)},{amount},100,600" for claim, month, amount in rows)
        )
        result = shaped(claims=(text, {"rows": kind}), valuation_date=min(day(last), day(4)))
        known = [(claim, month) for claim, month in steps if month <= min(last, 4)]
        history = result.rows(
            """SELECT claim::INTEGER, h.valued, round(coalesce(h.incurred, h.paid), 6)
                FROM claim_history AS h JOIN claims USING (claim_id) ORDER BY ALL"""
        )
        assert history == [(claim, day(month), round(net(gross(claim, month)), 6)) for claim, month in known]
        latest = {claim: amount for claim, _, amount in history}
        assert dict(result.rows("SELECT claim::INTEGER, round(net_amount, 6) FROM claims")) == latest
        [(read, kept, _, later, merged)] = counts(result)
        assert (read - later, kept - merged) == (kept, len(latest))


def test_a_payment_and_its_reversal_leave_exactly_nothing(shaped):
    text = lines("claim,year,unit,amount", "1,2020,a,100000.1", "1,2020,a,0.2", "1,2020,a,-100000.3")
    assert shaped(claims=(text, {"rows": "payments"})).column("amount") == [0]


def test_loss_runs_in_many_files_take_their_dates_from_the_names(shaped, tmp_path):
    header = "policy,Claim No,year,unit,Incurred,Paid"
    (tmp_path / "run 31.12.2021.csv").write_text(
        lines(header, "p,1,2021,Fire,50,0", "p,2,2021,Fire,9,9", "q,1,2021,Fire,4,4")
    )
    (tmp_path / "run 30.06.2022.csv").write_text(lines(header, "p,1,2021,Motor,80,30", "q,1,2021,Fire,4,4"))
    result = shaped(
        claims={"path": "run*", "rows": "valuations", "columns": {"amount": "Incurred", "paid": "Paid"}}
    )
    assert sorted(result.rows("SELECT policy, claim, unit, amount, paid_amount FROM claims")) == [
        ("p", "1", "Motor", 80, 30),
        ("p", "2", "Fire", 9, 9),
        ("q", "1", "Fire", 4, 4),
    ]
    assert result.rows("SELECT valued, incurred, paid FROM claim_history WHERE unit = 'Motor'") == [
        (date(2021, 12, 31), 50, 0),
        (date(2022, 6, 30), 80, 30),
    ]
    assert sum(load["amount"] for load in result.summary.loads) == 93
    assert not result.warnings


@pytest.mark.parametrize(
    "name",
    [
        "lr_2022_06_30.csv",
        "2021/Q2 2022.csv",
        "run Jun2022.xlsx",
        "June 30, 2022",
        "6/30/2022",
        "202206.csv",
        "30JUN2022",
    ],
)
def test_the_day_in_a_name(name):
    assert date_in_name(name) == date(2022, 6, 30)


@pytest.mark.parametrize("reserves", [(100, 40, ""), (100, -60, 0)])
def test_a_reserve_among_payments_is_a_balance_unless_it_is_released(shaped, reserves):
    rows = (
        f"1,2020,a,2020-0{month}-15,{paid},{left}"
        for month, paid, left in zip((1, 2, 3), (0, 60, 5), reserves, strict=True)
    )
    result = shaped(claims=(lines("claim,year,unit,Payment Date,Paid,Reserve", *rows), {"rows": "payments"}))
    assert (result.rows("SELECT amount, paid_amount FROM claims"), result.stops) == ([(105, 65)], {})
    assert result.rows("SELECT incurred, paid FROM claim_history") == [(100, 0), (100, 60), (105, 65)]


def test_claim_numbers_that_begin_again_each_year(shaped):
    text = lines(
        "Claim No,year,unit,Payment Date,amount",
        "1,2020,a,2020-03-14,5",
        "1,2020,a,2020-04-14,6",
        "1,2021,a,2021-04-14,7",
    )
    assert shaped(claims=text).column("amount") == [11, 7]
    keys = {"rows": "payments", "columns": {"claim": "Claim No"}}
    assert shaped(claims=(text, keys)).stops == {"data.claims.columns.claim": "repeated_rows"}
    assert not shaped(claims=(text, keys | {"columns": {"claim": ["year", "Claim No"]}})).stops


@pytest.mark.parametrize(("rows", "amounts"), [("payments", [11]), ("valuations", [6]), ("claims", [5, 6])])
def test_repeated_numbers_that_nothing_explains_ask_for_rows(shaped, rows, amounts):
    text = lines("Claim Ref,year,unit,amount", "A,2020,a,5", "A,2020,a,6")
    assert shaped(claims=text).stops == {"data.claims.rows": "repeated_rows"}
    result = shaped(claims=(text, {"rows": rows, "columns": {"valued": ""}}))
    assert (result.column("amount"), result.stops) == (amounts, {})


def test_undated_valuations_ask_for_their_order(shaped):
    text = lines("Claim Ref,year,unit,amount", "A,2020,a,5", "A,2020,a,6")
    assert shaped(claims=(text, {"rows": "valuations"})).stops == {
        "data.claims.columns.valued": "repeated_rows"
    }


def test_one_copied_row_among_many_is_dirt(shaped):
    result = shaped(
        claims=lines("Claim Ref,year,unit,amount", *(f"C{n},2020,a,50" for n in (*range(200), 7)))
    )
    assert (result.stops, list(result.warnings)) == ({}, ["reading_assumed"])


def test_a_loss_run_with_a_row_for_each_cover_loses_none(shaped):
    cells = [
        (claim, cover, year) for claim in "AB" for cover in ("Damage", "Injury") for year in (2020, 2021)
    ]
    rows = (
        f"{claim},{cover},2020,a,{year}-12-31,{year - 2000 + 100 * (cover == 'Injury')}"
        for claim, cover, year in cells
    )
    result = shaped(claims=lines("Claim No,Peril,year,unit,As at,Incurred", *rows))
    assert (sum(result.column("amount")), result.stops) == (2 * (21 + 121), {})


def test_loss_runs_with_other_headers_are_not_added_up(shaped):
    runs = [
        lines(f"Claim No,year,unit,{header}", f"A,2020,a,{first}", f"B,2020,a,{first + 2}")
        for header, first in (("Incurred", 5), ("Total Incurred", 6))
    ]
    assert shaped(claims=runs).stops == {"data.claims.1.path": "overlapping_files"}


@pytest.mark.parametrize("header", ["Calendar Year", "Run"])
def test_valuations_under_other_headers(shaped, header):
    when = "{}" if "Year" in header else "{}-12-31"
    rows = (
        f"C{n},2020,a,{when.format(year)},{100 + 7 * n}" for n in range(30) for year in (2020, 2021, 2022)
    )
    result = shaped(claims=lines(f"Claim No,year,unit,{header},amount", *rows))
    assert (result.rows("SELECT count(*), max(year) FROM claims"), result.stops) == ([(30, 2020)], {})
