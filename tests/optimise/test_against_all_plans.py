"""On seeded small books, the optimiser's plan is as good as the best of all plans."""

import highspy
import pytest
from further import quick
from small_books import best_by_trying_all, is_within_limits, problem_of, random_book, value_of

from rorac.optimise import planner as exhaustive
from rorac.optimise.constraints import CAPITAL
from rorac.optimise.planner import Planner, Status

MEASURES = ["es", "sd", "var", "shortfall"]


def check(settings, status=Status.OPTIMAL):
    model, problem = problem_of(settings, shares_losses=True)
    solution, best = Planner(model).solve(problem), best_by_trying_all(model, problem)
    if best is None:
        assert solution.status is Status.INFEASIBLE
        return solution
    assert solution.status is status
    assert is_within_limits(model, problem, solution.plan)
    if solution.remark is None:
        assert value_of(model, problem, solution.plan) == pytest.approx(best, rel=1e-8, abs=1e-9)
    if status is Status.OPTIMAL:
        assert solution.gap <= 1e-7
        assert problem.objective == "rorac" or solution.bound >= best - 1e-9 * abs(best)
    return solution


@pytest.mark.parametrize("measure", ["es", "sd"])
@pytest.mark.parametrize("seed", quick(3, range(25)))
def test_most_profit(seed, measure):
    check(random_book(seed, measure))


def test_the_caller_may_have_used_the_solver_with_other_threads():
    highspy.Highs.resetGlobalScheduler(True)
    theirs = highspy.Highs()
    theirs.setOptionValue("threads", 3)
    assert theirs.maximize(theirs.addIntegral(0, 5)) == highspy.HighsStatus.kOk
    assert check(random_book(0, "es")).plan is not None


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_ranges_too_wide_for_every_count_to_be_a_breakpoint(seed):
    check(random_book(100 + seed, "es", units=2, most=210, scenarios=2048))


@pytest.mark.parametrize("measure", quick(2, MEASURES))
@pytest.mark.parametrize("objective", ["return", "rorac", "value"])
@pytest.mark.parametrize("basis", ["result", "unexpected"])
def test_objectives_and_bases(measure, objective, basis):
    settings = random_book(
        len(measure + objective + basis), measure, most=8, objective=objective, cost_of_capital=0.04
    )
    settings["risk"]["basis"] = basis
    check(settings)


def _premium(settings, factor):
    return factor * sum(unit["premium"] * unit["contracts"] for unit in settings["units"].values())


def _each_unit(settings, **keys):
    for unit in settings["units"].values():
        unit.update({key: value(unit) if callable(value) else value for key, value in keys.items()})


TERMS = {
    "premium cap": lambda s: s["plan"].update(max_premium=_premium(s, 0.8)),
    "premium floor": lambda s: s["plan"].update(
        min_premium=_premium(s, 1.0), objective="value", cost_of_capital=0.3
    ),
    "unit share": lambda s: s["plan"].update(max_share=0.45),
    "group share": lambda s: s["plan"].update(
        groups=[{"name": "g", "units": ["u0", "u1"], "max_share": 0.5}]
    ),
    "second es limit": lambda s: s["plan"].update(risk_limits=[{"level": 0.8, "capital": "current"}]),
    "second var limit": lambda s: s["plan"].update(
        risk_limits=[{"measure": "var", "level": 0.9, "capital": "current"}]
    ),
    "lots": lambda s: _each_unit(s, lot=3, max=24),
    "expenses": lambda s: _each_unit(s, expense_ratio=0.03, fixed_cost=lambda unit: 0.4 * unit["premium"]),
    "elasticity": lambda s: _each_unit(s, price_elasticity=1 / 0.15, rate_change="any"),
}


@pytest.mark.parametrize("measure", quick(2, MEASURES))
@pytest.mark.parametrize("term", TERMS)
@pytest.mark.parametrize("seed", quick(1, [1, 2]))
def test_limits_and_terms(seed, term, measure):
    settings = random_book(seed + len(term), measure, most=8)
    TERMS[term](settings)
    check(settings)


@pytest.mark.parametrize("seed", quick(1, range(3)))
def test_falling_prices_and_fixed_costs_between_breakpoints(seed):
    settings = random_book(seed, "es", units=2, most=210, scenarios=1024)
    _each_unit(settings, price_elasticity=10, rate_change="any", fixed_cost=lambda unit: 3 * unit["premium"])
    check(settings)


def _price(principle="expected_value", **parameter):
    return {"principle": principle, **(parameter or {"loading": 0.25})}


PROGRAMMES = {
    "retentions": [
        {"kind": "excess", "retention": [10, 40], "optional": True, "in_force": False, "price": _price()}
    ],
    "shares after an excess": [
        {
            "kind": "excess",
            "units": ["u0"],
            "retention": 15,
            "optional": True,
            "price": _price("wang", **{"lambda": 0.2}),
        },
        {"kind": "quota_share", "share": [0.1, 0.4], "commission": 0.05, "optional": True},
    ],
    "stop loss on one unit": [
        {"kind": "stop_loss", "units": ["u1"], "retention": [30, 80], "optional": True, "price": _price()}
    ],
    "stop loss on the book": [
        {"kind": "stop_loss", "retention": [90, 150], "limit": 200, "optional": True, "price": _price()}
    ],
}


@pytest.mark.parametrize("measure", ["es", "sd"])
@pytest.mark.parametrize("programme", PROGRAMMES)
@pytest.mark.parametrize("seed", quick(1, range(3)))
def test_counts_and_treaty_options_together(seed, programme, measure):
    check(random_book(seed, measure, units=2, most=12, scenarios=2048) | {"treaties": PROGRAMMES[programme]})


@pytest.mark.parametrize(
    ("measure", "treaties"), [("var", []), ("shortfall", []), ("es", PROGRAMMES["stop loss on the book"])]
)
@pytest.mark.parametrize("seed", quick(1, range(3)))
def test_local_search_finds_the_best_and_claims_no_bound(monkeypatch, seed, measure, treaties):
    monkeypatch.setattr(exhaustive, "_MOST_PLANS", 0)
    settings = random_book(seed, measure, most=9) | {"treaties": treaties}
    if treaties:  # left unbought, it would leave the bound of the plans without it
        settings["treaties"] = [treaties[0] | {"optional": False}]
    solution = check(settings, Status.HEURISTIC)
    assert solution.bound is None
    assert solution.gap is None


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("seed", quick(1, range(2)))
def test_least_capital_of_an_infeasible_plan(seed, measure):
    settings = random_book(seed, measure, most=8, capital=0.01)
    settings["units"]["u0"]["min"] = 4
    settings["risk"]["basis"] = "unexpected"
    model, problem = problem_of(settings, shares_losses=True)
    solution = check(settings)
    least = model.capital(solution.least_plan, problem.measure)
    assert solution.conflict == (CAPITAL,)
    assert best_by_trying_all(model, problem.with_capital(least)) is not None
    assert best_by_trying_all(model, problem.with_capital(least * (1 - 1e-7))) is None
