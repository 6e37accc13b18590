"""Lists of claims: which column is which, and rows that are no single claims."""

import pytest
from shaped_files import counts, lines

from rorac.text.errors import InputError


def test_net_amounts(read):
    rows = ["100,30,", "20,30,", "100,30,50", "100,,unlimited", "-40,30,10"]
    result = read(claims="year,unit,amount,deductible,Claim Limit\n" + "".join(f"2010,a,{r}\n" for r in rows))
    assert result.column("net_amount") == [70, 0, 50, 100, -40]
    assert result.column("claim_limit") == [None, None, 50, None, 10]
    assert "1 row with a negative amount (line 6)" in result.warnings["negative_amount"]


def test_claims_booked_with_the_wrong_sign_are_refused(refusal):
    assert "positive" in refusal(claims="year,unit,amount\n2010,a,-5\n2010,a,-6\n")


def test_columns_are_added_up_and_scaled(shaped):
    text = lines(
        "year,unit,Paid,Reserve,Recovered,deductible",
        "2020,a,1.5,2,,0.5",
        "2020,a,,3,1,",
        "2020,a,0.1,0.2,0.3,",
        "Total,,1.6,5.2,1.3,",
    )
    result = shaped(
        claims=(
            text,
            {"scale": 1000, "amounts": "ground_up", "columns": {"amount": ["Paid", "Reserve", "-Recovered"]}},
        )
    )
    assert result.rows("SELECT amount, net_amount FROM claims") == [(3500, 3000), (2000, 2000), (0, 0)]
    assert not result.stops


def test_lines_side_by_side(shaped, tmp_path):
    (tmp_path / "fires.csv").write_text(lines("year,Building,Contents", "2020,3,4", "2020,4,0", "2021,,3"))
    entries = [
        {"path": "fires.csv", "unit": name, "columns": {"amount": name}} for name in ("Building", "Contents")
    ]
    result = shaped(claims=entries)
    assert result.rows("SELECT unit, list(amount) FROM claims GROUP BY unit ORDER BY unit") == [
        ("Building", [3, 4]),
        ("Contents", [4, 3]),
    ]
    assert counts(result) == [(3, 2, 1, 0, 0)] * 2
    assert result.summary.implied["dependence"]["shared_claims"] == [
        ("Building", "Contents", 0.48)
    ]  # 3 × 4 / (5 × 5)


def test_stated_columns_win_and_the_others_are_recognised(read, refusal):
    text = lines("Yr,LOB,Paid,amount,Deduct", "2010,a,5,9,2")
    assert read(claims=text).rows("SELECT year, unit, net_amount FROM claims") == [(2010, "a", 7)]
    keys = {"unit": "Motor", "columns": {"amount": "PAID", "deductible": ""}}
    assert read(claims=(text, keys)).rows("SELECT year, unit, net_amount FROM claims") == [(2010, "Motor", 5)]
    assert 'no column "Payd"' in refusal(claims=(text, {"columns": {"amount": "Payd"}}))


def test_two_columns_with_the_same_claim_to_be_the_amount_stop(read):
    text = lines("year,unit,Loss EUR,Loss USD", "2010,a,500,600", "2010,a,700,840")
    assert read(claims=text).stops == {"data.claims.columns.amount": "column_unclear"}
    assert read(claims=(text, {"columns": {"amount": "Loss USD"}})).stops == {}


def test_numbers_are_not_taken_for_amounts(read, refusal):
    rows = "".join(f"2010,a,{1001 + number}\n" for number in range(5))
    assert 'no column "amount"' in refusal(claims="year,unit,Amount #\n" + rows)
    named = ("year,unit,Claim #\n" + rows, {"columns": {"amount": "Claim #"}})
    assert read(claims=named).stops == {"data.claims.columns.amount": "column_unclear"}


def test_claims_without_a_date_or_policies_ask_for_their_year(read):
    text = lines("unit,amount", "a,5", "a,7")
    assert read(claims=text).stops == {"data.claims.year": "column_unclear"}
    assert not read(claims=(text, {"year": 2023})).warnings


def test_the_start_of_a_policy_gives_the_year_and_no_day_of_loss(read):
    result = read(claims=lines("Policy Start Date,unit,amount", "2020-07-01,a,5"))
    assert result.rows("SELECT year, loss_date FROM claims") == [(2020, None)]


def test_a_ledger_is_read_without_what_would_count_twice(read):
    rows = ("2020,a,Premium,900", "2020,a,Paid,40", "2020,a,Reserve,60", "2020,a,Incurred,100")
    assert read(claims=lines("year,unit,Type,amount", *rows)).column("amount") == [100]


def test_valuations_without_claim_numbers_stop(shaped):
    text = lines(
        "policy,year,unit,As at,amount", *(f"{p},2020,a,{y}-12-31,5" for p in range(3) for y in (2020, 2021))
    )
    assert shaped(claims=text).stops == {"data.claims.rows": "repeated_rows"}
    result = shaped(claims=(text, {"only": {"As at": "2021-12-31"}}))
    assert (result.column("amount"), result.stops) == ([5] * 3, {})


@pytest.mark.parametrize("header", ["Development Lag", "Eval Date", "k"])
def test_a_triangle_is_never_summed(shaped, header):
    steps = [
        (year, lag, f"{year + lag}-12-31" if "Date" in header else lag + 1)
        for year in range(2018, 2022)
        for lag in range(2022 - year)
    ]
    text = lines(
        f"year,unit,{header},amount", *(f"{year},a,{step},{100 + 20 * lag}" for year, lag, step in steps)
    )
    assert shaped(claims=text).stops == {"data.claims.rows": "repeated_rows"}
    assert not shaped(claims=(text, {"rows": "claims"})).warnings


def test_claims_that_are_only_a_header_are_refused(shaped):
    with pytest.raises(InputError, match="no rows of data"):
        shaped(policies=lines("year,unit,premium", "2020,a,5"), claims="policy,year,unit,amount\n")


def test_a_file_that_was_added_to_itself_stops(shaped):
    rows = [f"p{n},2020,a,{100 + 7 * n}" for n in range(30)]
    assert shaped(claims=lines("policy,year,unit,amount", *rows, *rows)).stops == {
        "data.claims.rows": "repeated_rows"
    }


def test_an_amount_that_only_its_values_suggest_stops(shaped):
    text = lines("year,unit,Xyz", *(f"2020,a,{1.5**n + 100:.2f}" for n in range(20)))
    assert shaped(claims=text).stops == {"data.claims.columns.amount": "column_unclear"}
    assert not shaped(claims=(text, {"columns": {"amount": "Xyz"}})).warnings
