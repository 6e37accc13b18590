"""Deductibles and limits that stand in the policy file."""

import pytest
from shaped_files import lines

from rorac.text.errors import InputError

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
    assert "1 claim (70 in all)" in result.warnings["cover_unknown"]


def test_the_settings_must_say_whether_the_deductible_is_still_to_come_off(shaped):
    with pytest.raises(InputError, match=r"data\.claims\.amounts"):
        shaped(policies=(POLICIES, NAMED), claims=CLAIMS)


def test_cover_that_is_not_named_is_pointed_out_unless_the_claims_have_their_own(shaped):
    result = shaped(policies=POLICIES, claims=CLAIMS)
    assert result.column("net_amount") == [1000, 1000, 150, 80, 70]
    assert 'data.policies.columns.claim_limit = "Limit"' in result.warnings["column_not_used"]
    own = lines("policy,year,amount,deductible,claim_limit", "1,2020,1000,10,")
    assert "column_not_used" not in shaped(policies=POLICIES, claims=own).warnings
    assert shaped(policies=(POLICIES, NAMED), claims=own).column("net_amount") == [990]


def test_claims_in_policy_rows_keep_their_amount_and_get_the_cover(shaped):
    policies = lines("year,unit,premium,claims,amount,Excess,Limit", "2020,a,5,2,600,100,500")
    result = shaped(policies=(policies, NAMED))
    assert result.rows("SELECT amount, net_amount, claim_limit FROM claims") == [(400, 300, 500)] * 2
