import math

import pytest
from plans import A, B, Stored, run
from workspaces import column, rorac

from rorac.flows.studies.proposal import Proposal
from rorac.flows.studies.what_if import what_if
from rorac.text.errors import InputError

SETTINGS = {
    "units": {
        "a": A | {"contracts": 100, "max_share": 0.7},
        "b=c": B | {"contracts": 100, "lot": 10, "max": 300},
    },
    "risk": {"measure": "sd"},
    "plan": {"frontier_points": 0},
}


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    return run(tmp_path_factory.mktemp("what-if"), SETTINGS)


def proposed(planned, *changes, **options):
    what_if(planned.workspace, Proposal(changes, **options))
    return Stored(planned.workspace)


def test_a_proposal_stands_beside_todays_book_and_the_optimum(planned):
    results = proposed(planned, "A=80")
    assert results.column("portfolio", "capital")[:2] == planned.column("portfolio", "capital")
    assert results.one("portfolio", book="proposal")["capital"] == pytest.approx(
        3 * math.sqrt(4 * 80 + 80**2 + 100 + 100**2) - 260
    )
    assert not results.rows("breaches")
    assert column(planned.workspace, "SELECT run_id FROM latest.runs") == [1]


def test_a_proposal_may_start_from_the_plan(planned):
    results = proposed(planned, "b=c=0", from_plan=True)
    assert results.column("allocation", "contracts", book="proposal", method="es") == [planned.counts[0], 0]


def test_every_broken_bound_and_limit_is_named(planned):
    results = proposed(planned, "a=900", "b=c=305")
    assert results.column("breaches", "name") == ["max", "lot", "capital", "max_share of a"]


def test_the_command_says_what_the_proposal_changes(planned):
    printed = rorac(planned.workspace, "what-if", "a=80").stdout
    assert "Beside today's book, the proposal expects 40.00 less profit" in printed
    assert "It keeps every bound and limit." in printed


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (["a"], "write UNIT=COUNT"),
        (["aa=1"], 'Did you mean "a"'),
        (["a=1.5"], "whole number"),
        (["a=-3"], "without sign"),
        (["a=1e12"], "at most"),
        (["a=1", "A=2"], "named twice"),
    ],
)
def test_a_faulty_proposal_is_refused(planned, changes, message):
    with pytest.raises(InputError, match=message):
        what_if(planned.workspace, Proposal(changes))
