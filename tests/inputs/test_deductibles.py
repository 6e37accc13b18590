"""Deductibles and limits, in the claims' file or the policies', and whether they are still to come off."""

import pytest
from shaped_files import lines

POLICIES = lines(
    "policy,year,unit,premium,Excess,Limit",
    "1,2020,a,5,100,500",
    "1,2021,a,5,200,unlimited",
    "2,2021,a,5,,50",
)
CLAIMS = lines("policy,year,amount", "1,2020,1000", "1,2021,1000", "1,2021,150", "2,2020,80", "3,2021,70")
NAMED = {"columns": {"deductible": "Excess", "claim_limit": "Limit"}}


@pytest.mark.parametrize("rows", ["policies", "transactions"])
@pytest.mark.parametrize(
    ("amounts", "net"), [("ground_up", [500, 800, 0, 50, 70]), ("net", [500, 1000, 150, 50, 70])]
)
def test_a_claim_takes_the_cover_of_its_policy_in_the_nearest_year(shaped, rows, amounts, net):
    result = shaped(policies=(POLICIES, NAMED | {"rows": rows}), claims=(CLAIMS, {"amounts": amounts}))
    assert result.column("net_amount") == net
    assert result.column("deductible") == [100, 200, 200, 0, 0]


def test_claims_in_policy_rows_keep_their_amount_and_get_the_cover(shaped):
    policies = lines("year,unit,premium,claims,amount,Excess,Limit", "2020,a,5,2,600,100,500")
    result = shaped(policies=(policies, NAMED))
    assert result.rows("SELECT amount, net_amount, claim_limit FROM claims") == [(400, 300, 500)] * 2


@pytest.mark.parametrize(
    ("header", "net"),
    [("Ground-up Loss", [500, 800, 0, 50, 70]), ("Incurred", [1000, 1000, 150, 80, 70]), ("amount", None)],
)
def test_the_header_says_whether_a_policys_deductible_is_still_to_come_off(shaped, header, net):
    result = shaped(policies=POLICIES, claims=CLAIMS.replace("amount", header))
    assert result.stops == ({} if net else {"data.claims.amounts": "amounts_look_net"})
    assert not net or result.column("net_amount") == net


def test_a_claims_own_cover_comes_first(shaped):
    own = lines("policy,year,amount,deductible,claim_limit", "1,2020,1000,10,")
    assert shaped(policies=(POLICIES, NAMED), claims=own).column("net_amount") == [990]


def test_amounts_that_stop_at_the_limit_less_the_deductible_are_net(shaped):
    text = lines(
        "year,unit,amount,deductible,claim_limit", *["2020,a,7000,1000,8000"] * 3, "2020,a,300,1000,8000"
    )
    query = "SELECT DISTINCT amount, claim_limit, net_amount FROM claims ORDER BY 1"
    assert shaped(claims=text).rows(query) == [(1300, 7000, 300), (8000, 7000, 7000)]
    assert shaped(claims=(text, {"amounts": "ground_up"})).rows(query) == [(300, 8000, 0), (7000, 8000, 6000)]


@pytest.mark.parametrize(
    ("header", "deductible", "net"),
    [
        ("Loss", 100, 2000),
        ("Net Loss", 100, 2250),
        ("Loss after excess", 100, 2250),
        ("Indemnity", 100, None),
        ("Paid", 100, None),
        ("Paid", 2, 2244),
    ],
)
def test_what_is_paid_may_be_net_and_stops_if_that_matters(shaped, header, deductible, net):
    result = shaped(
        claims=lines(f"year,unit,{header},deductible", *(f"2020,a,{x},{deductible}" for x in (50, 900, 1300)))
    )
    assert result.stops == ({} if net else {"data.claims.amounts": "amounts_look_net"})
    assert not net or sum(result.column("net_amount")) == net


@pytest.mark.parametrize(
    ("amount", "deductible", "stops"),
    [(5e4, 0.02, True), (5e4, 2, True), (1.5, 0.02, False), (900, 5, False)],
)
def test_a_deductible_that_looks_like_a_share(shaped, amount, deductible, stops):
    text = lines("year,unit,amount,deductible", f"2020,a,{amount},{deductible}")
    assert ("data.claims.columns.deductible" in shaped(claims=text).stops) == stops
    assert not shaped(claims=(text, {"columns": {"deductible": ""}})).warnings


def test_a_limit_of_zero_is_none(shaped):
    assert shaped(claims=lines("year,unit,amount,Limit", "2020,a,90,0", "2020,a,90,50")).column(
        "net_amount"
    ) == [90, 50]
