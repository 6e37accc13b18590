"""Treaties that tie units, or have many options: the bound that is kept, and the search beyond it."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from further import quick
from small_books import (
    best_of_all,
    lognormal,
    poisson,
    problem_of,
    searched,
    stop_loss_book,
    tied_book,
    tower_book,
)

from rorac.models.reinsurance.plan import Plan
from rorac.models.reinsurance.treaties import NO_COVER
from rorac.optimise import planner as searches
from rorac.optimise.frontier import frontier
from rorac.optimise.planner import Planner
from rorac.optimise.problem import MOST_PROFIT, Clock, Evaluator, Range
from rorac.optimise.programmes import thinned


def two_units(*treaties, scenarios=2048):
    unit = {"contracts": 1000, "frequency": poisson(0.1), "severity": lognormal(1000, 3000)}
    return {
        "simulation": {"scenarios": scenarios},
        "risk": {"basis": "unexpected"},
        "units": {"a": {"premium": 130, **unit}, "b": {"premium": 120, **unit}},
        "plan": {"change": 0.3},
        "treaties": list(treaties),
    }


def offered(kind, retention, loading, **terms):
    price = {"principle": "expected_value", "loading": loading}
    return {
        "kind": kind,
        "retention": retention,
        "optional": True,
        "in_force": False,
        "price": price,
        **terms,
    }


def test_a_stop_loss_that_is_not_bought_leaves_the_bound_of_the_plans_without_it():
    model, problem = problem_of(two_units(offered("stop_loss", 2.2e5, 30.0)))
    solution = Planner(model).solve(problem)
    bare_model, bare_problem = problem_of(two_units())
    bare = Planner(bare_model).solve(bare_problem)
    assert (solution.status, solution.searched, solution.plan.options) == ("optimal", (0,), (NO_COVER,))
    assert (solution.objective, solution.bound) == pytest.approx((bare.objective, bare.bound), rel=1e-9)


def test_one_that_is_bought_has_no_bound_but_beats_all_plans_without_it():
    model, problem = problem_of(two_units(offered("stop_loss", 3.5e5, 0.1)))
    solution = Planner(model).solve(problem)
    without = Planner(model).solve(replace(problem, choices=((NO_COVER,),)))
    assert (solution.status, solution.bound, solution.searched) == ("heuristic", None, (0,))
    assert solution.objective > without.bound


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16))
def test_the_search_is_near_the_best_of_all_plans(seed):
    model, problem = problem_of(tied_book(seed))
    evaluator = Evaluator(model, problem, MOST_PROFIT)
    best, found = best_of_all(evaluator), searched(evaluator)
    if best is None:
        assert found is None
        return
    assert not evaluator.violation(found)
    assert evaluator.value(found) >= evaluator.value(best) - 0.005 * evaluator.gap_base(best)


@pytest.mark.parametrize("seed", quick(1, [10, 0, 1, 7, 8, 17, 22, 35]))
def test_the_size_that_fits_a_stop_loss_is_found(seed):
    evaluator = Evaluator(*problem_of(stop_loss_book(seed)), MOST_PROFIT)
    assert searched(evaluator) == best_of_all(evaluator)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [13, 17])
def test_a_programme_that_is_second_in_real_counts_can_be_best_in_whole_ones(seed):
    evaluator = Evaluator(*problem_of(tower_book(seed)), MOST_PROFIT)
    assert searched(evaluator) == best_of_all(evaluator)


@pytest.mark.slow
def test_each_point_of_a_frontier_under_a_stop_loss_is_near_the_best_of_all_plans(monkeypatch):
    monkeypatch.setattr(searches.InFull, "supports", lambda *_: False)
    model, problem = problem_of(stop_loss_book(1))
    planner = Planner(model)
    for point in frontier(planner, problem, planner.solve(problem), 5)[1:]:
        best = best_of_all(Evaluator(model, problem.with_capital(point.capital_limit), MOST_PROFIT))
        assert model.profit(point.plan) >= 0.99 * model.profit(best)


def test_many_options_are_not_gone_through(monkeypatch):
    layers = [
        offered("excess", [1e4 * (layer + 1) + 500 * step for step in range(3)], 0.02 * 10**layer, limit=5e3)
        for layer in range(4)
    ]
    model, problem = problem_of(two_units(*layers, scenarios=1024))
    problem = replace(problem, ranges=(Range(1000, 1000),) * 2, objective="value", cost_of_capital=0.1)
    solution = Planner(model).solve(problem)
    measured = {plan.options for plan in model._profits}
    assert math.prod(map(len, problem.choices)) == 256 > searches._MOST_VARIANTS > len(measured)
    evaluator = Evaluator(model, problem, solution.goal)
    neighbours = [solution.plan.with_option(t, option) for t in range(4) for option in problem.choices[t]]
    assert max(map(evaluator.value, neighbours)) == solution.objective
    assert NO_COVER in solution.plan.options != (NO_COVER,) * 4


def test_thinned_scenarios_keep_the_capital_of_nearby_plans():
    model, problem = problem_of(two_units(offered("stop_loss", 3e5, 0.3, limit=1e5), scenarios=2**16))
    measure = problem.measure
    few = thinned(model, Plan((1000.0, 1000.0), (0,)), measure.level)
    assert few.ledger.scenarios.size < 2**13
    assert few.ledger.scenarios.probabilities.sum() == pytest.approx(1)
    plans = [
        Plan(counts, (option,)) for counts in product((800.0, 1200.0), repeat=2) for option in (0, NO_COVER)
    ]
    capitals = np.array([[each.capital(plan, measure) for plan in plans] for each in (few, model)])
    assert capitals[0] == pytest.approx(capitals[1], rel=0.01)


def test_a_frontier_without_time_has_the_plan_itself():
    model, problem = problem_of(two_units())
    planner = Planner(model)
    solution = planner.solve(problem)
    [point] = frontier(planner, problem, solution, 8, clock=Clock(0.0))
    assert (point.capital_limit, point.plan) == (problem.capital.limit, solution.plan)
