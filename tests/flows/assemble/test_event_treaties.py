"""An excess treaty on the events of a scenario table, against sums done event by event."""

import numpy as np
import pytest
from plans import Results, run
from small_books import best_by_trying_all, constant, model_of, problem_of

from rorac.models import ModelError, expected_shortfall
from rorac.models.loss.book import PeriodLosses
from rorac.models.reinsurance.plan import Plan
from rorac.optimise.planner import Planner

PERIODS, EVENTS = 200, 300
PRICE = {"principle": "expected_value", "loading": 0.3}
LAYER = {"kind": "excess", "retention": 100, "limit": 150, "price": PRICE}
UNITS = {"home": {"premium": 25, "contracts": 10}, "shops": {"premium": 45, "contracts": 4}}

_rng = np.random.default_rng(1)
PERIOD_OF = _rng.integers(PERIODS, size=EVENTS)
# What each event costs each unit today; some miss a unit.
LOSSES = _rng.lognormal(4, 1, (2, EVENTS)) * (_rng.random((2, EVENTS)) < 0.8)


def tables(with_events=True):
    weights, hits = np.full(PERIODS, 1 / PERIODS), [np.flatnonzero(row) for row in LOSSES]
    return {
        name: PeriodLosses(PERIOD_OF[hit], row[hit], weights, hit if with_events else None)
        for name, row, hit in zip(UNITS, LOSSES, hits, strict=True)
    }


def annual(events):
    return np.bincount(PERIOD_OF, events, PERIODS)


@pytest.mark.parametrize("counts", [(10, 4), (23, 1), (0, 9)])
def test_treaties_meet_each_event_summed_over_units_and_contracts(counts):
    quota = {"kind": "quota_share", "share": 0.2, "units": ["home"]}
    upper = LAYER | {"retention": 120, "limit": 1000, "share": 0.5}
    stop = {"kind": "stop_loss", "retention": 400, "price": PRICE}
    engine = model_of({"units": UNITS, "treaties": [quota, LAYER, upper, stop]}, tables()).engine

    events = 0.8 * counts[0] / 10 * LOSSES[0] + counts[1] / 4 * LOSSES[1]
    first = np.clip(events - 100, 0, 150)
    second = 0.5 * np.clip(events - first - 120, 0, 1000)
    net = np.minimum(annual(events - first - second), 400)
    plan = Plan(counts, engine.today.options)
    assert engine.unit_losses(plan)[0].sum(axis=0) == pytest.approx(net)
    recoveries = [sum(a.recoveries.get(t, 0) for a in engine.planning.ledger.accounts(plan)) for t in (1, 2)]
    assert recoveries == pytest.approx([first.sum() / PERIODS, second.sum() / PERIODS])


@pytest.mark.slow
def test_beside_a_stated_unit_the_table_keeps_its_net_figures():
    units = UNITS | {"fee": {"premium": 1, "contracts": 1, "contract_loss": constant(1)}}
    results = Results(
        {"units": units, "treaties": [LAYER], "simulation": {"scenarios": 4096, "scrambles": 2}}, tables()
    )
    net = annual(LOSSES.sum(axis=0) - np.clip(LOSSES.sum(axis=0) - 100, 0, 150)) + 1
    found = results.one("risk", unit=None, measure="es", level=0.95)["value"]
    assert found == pytest.approx(expected_shortfall(net, 0.95), rel=1e-3)


@pytest.mark.slow
def test_without_event_numbers_each_row_is_an_event_and_a_warning_says_so():
    results = Results({"units": UNITS, "treaties": [LAYER]}, tables(with_events=False))
    paid = np.clip(LOSSES - 100, 0, 150).sum() / PERIODS
    assert results.one("treaties")["expected_recovery"] == pytest.approx(paid)
    assert "treaty_without_events" in results.warnings


@pytest.mark.parametrize("covered", [["home"], ["home", "shops"]])
def test_the_plan_is_the_best_of_all(covered):
    treaty = LAYER | {"units": covered, "retention": [100, 250], "limit": 900, "optional": True}
    book = {"units": UNITS, "treaties": [treaty], "risk": {"level": 0.95}, "plan": {"change": 1}}
    model, problem = problem_of(book, tables())
    solution = Planner(model).solve(problem)
    assert (solution.status, solution.objective) == (
        "optimal",
        pytest.approx(best_by_trying_all(model, problem)),
    )


def test_a_random_count_is_refused():
    units = UNITS | {"home": UNITS["home"] | {"count": "poisson"}}
    with pytest.raises(ModelError, match='count = "fixed"'):
        model_of({"units": units, "treaties": [LAYER]}, tables())


def run_on_file(workspace, header, lines, **keys):
    (workspace / "cat.csv").write_text("\n".join([header, *lines]))
    layer = LAYER | {"limit": 100}
    return run(workspace, {"data": {"scenarios": {"path": "cat.csv", **keys}}, "treaties": [layer]})


@pytest.mark.slow
def test_a_period_table_s_events_are_shared_by_its_units_within_each_period_and_sample(tmp_path):
    # Period, sample, event: no row reaches the retention of 100 alone.
    lines = ["1,1,7,A,80", "1,1,7,B,70", "1,1,8,A,90", "2,1,7,B,90", "1,2,7,A,60", "1,2,7,B,60"]
    unnumbered = ["2,2,,A,90", "2,2,,B,90"]
    results = run_on_file(tmp_path, "Period,SampleId,EventId,unit,Loss", lines + unnumbered, periods=2)
    assert results.one("treaties")["expected_recovery"] == pytest.approx((50 + 20) / 4)
    assert "treaty_without_events" not in results.warnings


@pytest.mark.slow
def test_each_occurrence_of_a_simulated_event_meets_the_retention_once(tmp_path):
    lines = ["1,2,A,80", "1,2,B,70", "2,0.5,A,90", "3,0.1,A,300", "3,0.1,B,5"]
    results = run_on_file(tmp_path, "EventId,Rate,unit,Loss", lines, periods=1000)
    assert results.one("treaties")["expected_recovery"] == pytest.approx(2 * 50 + 0.1 * 100)


@pytest.mark.slow
@pytest.mark.parametrize(("header", "paid"), [("period,event,unit,loss", 60), ("period,peril,unit,loss", 0)])
def test_a_warning_says_where_the_events_are_in_doubt(tmp_path, header, paid):
    results = run_on_file(tmp_path, header, ["1,wind,A,80", "1,wind,A,80", "1,hail,B,80"], periods=1)
    assert results.one("treaties")["expected_recovery"] == pytest.approx(paid)
    assert "treaty_without_events" in results.warnings
