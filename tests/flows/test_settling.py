"""A run takes more scenarios, or tightens its limit, until its figures hold."""

import pytest
from further import quick
from plans import Results, run
from scipy import stats
from small_books import FEWEST, normal, random_book
from workspaces import column

from rorac.flows import choose
from rorac.flows.pipeline import run_plan
from rorac.flows.publish import RunRequest
from rorac.flows.stress import run_stress
from rorac.flows.stress.cases import list_cases
from rorac.flows.studies.bridge import explain_runs
from rorac.flows.studies.proposal import Proposal
from rorac.flows.studies.what_if import what_if
from rorac.models.simulation import marginals
from rorac.text.notices import Stopped

UNIT = {"premium": 100, "contracts": 1000, "shock": {"family": "gamma", "shape": 9, "scale": 9}}
PARETO = {"premium": 3, "contracts": 10, "shock": {"family": "pareto", "alpha": 1.5, "scale": 1}}


@pytest.fixture
def few_at_first(monkeypatch):
    monkeypatch.setattr(marginals, "DEFAULT_SCENARIOS", 2**10)


def remote_stop_loss(chance):
    retention = UNIT["contracts"] * stats.gamma.isf(chance, 9, scale=9)
    return {"kind": "stop_loss", "retention": round(retention), "price": 5}


def test_scenarios_are_doubled_until_capital_settles_unless_they_are_stated(few_at_first):
    settings = {"units": {"a": UNIT}, "treaties": [remote_stop_loss(6e-4)]}
    raised, stated = Results(settings), Results(settings | {"simulation": {"scenarios": 2**10}})
    assert 2**11 < raised.one("portfolio")["scenarios"] < 2**17
    assert stated.one("portfolio")["scenarios"] == 2**10
    assert "capital_uncertain" in stated.warnings - raised.warnings


def test_a_book_that_has_settled_takes_no_more():
    assert Results({"units": {"a": UNIT}}).one("portfolio")["scenarios"] == 2**17


def test_at_the_most_scenarios_a_warning_is_left(few_at_first, monkeypatch):
    monkeypatch.setattr(marginals, "_MOST_VALUES", 2**11)
    results = Results({"units": {"a": UNIT}, "treaties": [remote_stop_loss(6e-4)]})
    assert results.one("portfolio")["scenarios"] == 2**11
    assert "capital_uncertain" in results.warnings


@pytest.mark.slow
def test_a_plan_that_has_not_settled_raises_them_for_the_run_and_its_studies(
    few_at_first, tmp_path, monkeypatch
):
    # Today's book has no contracts, so only the plan can show that they are too few.
    units = {name: PARETO | {"contracts": 0, "max": 20} for name in "abc"}
    settings = {"units": units, "plan": {"capital": 1500, "frontier_points": 0}, "risk": {"measure": "var"}}
    monkeypatch.setattr(marginals, "_TAIL_SCENARIOS_A_UNIT", 1)
    found = run(tmp_path, settings | {"simulation": {"scrambles": 4}})
    [size] = set(found.column("portfolio", "scenarios"))
    assert size > 2**10
    assert "capital_uncertain" not in found.warnings

    what_if(tmp_path, Proposal([], from_plan=True))
    monkeypatch.setattr("rorac.flows.stress.steps.list_cases", lambda *asked: list_cases(*asked)[:1])
    run_stress(tmp_path)
    repeat = run_plan(RunRequest(tmp_path, parent_run=1))
    capitals = column(tmp_path, "SELECT capital FROM portfolio WHERE book <> 'current'")
    capitals += column(tmp_path, "SELECT plan_capital FROM stress_cases")
    assert capitals == pytest.approx([capitals[0]] * 5, rel=1e-9)
    explain_runs(tmp_path, 1, repeat)
    assert column(tmp_path, "SELECT capital FROM bridge") == [0, 0, 0]


@pytest.mark.parametrize("seed", quick(1, [2, 3, 10]))
def test_a_plan_is_solved_again_until_fresh_scenarios_keep_its_limit(monkeypatch, seed):
    book = random_book(seed, "es", units=2, most=3000, scenarios=1024) | {"risk": {"level": 0.99}}
    limit = Results(book, shares_losses=True).one("limits")
    assert limit["used"] == pytest.approx(limit["allowed"], rel=0.005)
    monkeypatch.setattr(choose, "_MOST_ATTEMPTS", 1)
    at_first = Results(book, shares_losses=True).one("limits")
    assert at_first["used"] > limit["allowed"] + 0.005 * abs(limit["allowed"])


@pytest.mark.parametrize(("mean", "basis"), [(110, "unexpected"), (10, "result")])
def test_a_return_that_no_plan_has_stops_the_run(tmp_path, mean, basis):
    units = {"a": {"premium": 100, "contracts": 10, "shock": normal(mean, 5)}}
    plan = {"objective": "rorac", "capital": 500, "change": 0.5, "frontier_points": 0}
    with pytest.raises(Stopped) as stopped:
        run(tmp_path, FEWEST | {"units": units, "plan": plan, "risk": {"basis": basis}})
    assert [(stop.code, stop.setting) for stop in stopped.value.stops] == [
        ("objective_changed", "plan.objective")
    ]
    for objective in ("return", "value"):
        assert run(tmp_path, overrides={"plan.objective": objective}).counts == [5 if mean > 100 else 15]
