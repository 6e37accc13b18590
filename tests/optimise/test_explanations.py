"""Why this plan, the frontier, the large book, and the reasons for having no plan."""

import math
import re

import numpy as np
import pytest
from further import quick
from plans import A, B, Results
from scipy import optimize, stats
from small_books import FEWEST, best_by_trying_all, lognormal, normal, poisson, problem_of, random_book

from rorac.models.reinsurance.ledger import todays_plan
from rorac.optimise import problem as problems
from rorac.optimise.margins import margins_of
from rorac.optimise.planner import Planner, Status

SD = {"measure": "sd", "kappa": 3}


def normal_book(a=None, b=None, **plan):
    units = {"a": A | {"contracts": 1000} | (a or {}), "b": B | {"contracts": 1000} | (b or {})}
    return FEWEST | {"units": units, "risk": SD, "plan": {"capital": 3000, "frontier_points": 0} | plan}


def capital(a, b):
    return 3 * math.sqrt(4 * a + a**2 + b + b**2) - 2 * a - b


def test_one_more_contract_has_its_exact_profit_and_capital():
    results = Results(normal_book(b={"max": 500}))
    a, b = results.counts
    first, second = results.rows("plan")
    assert (first["marginal_profit"], second["marginal_profit"]) == pytest.approx((2, 1))
    assert first["marginal_capital"] == pytest.approx(capital(a + 1, b) - capital(a, b))
    assert second["marginal_capital"] == pytest.approx(capital(a, b + 1) - capital(a, b))
    assert (first["stopped_by"], second["stopped_by"]) == ("capital", "max")
    assert results.one("solve")["capital_price"] == pytest.approx(2 / first["marginal_capital"])


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["es", "sd"])
def test_the_price_of_capital_is_what_more_of_it_buys(measure):
    book = random_book(11, measure, units=3, most=4000, gap=1e-5)
    book["risk"]["basis"] = "unexpected"
    model, problem = problem_of(book)
    planner, limit = Planner(model), problem.capital.limit
    less, here, more = (planner.solve(problem.with_capital(factor * limit)) for factor in (0.98, 1, 1.02))
    price = margins_of(model, problem, here.goal, here.plan).prices["capital"]
    assert price > 0
    assert price == pytest.approx((more.objective - less.objective) / (0.04 * limit), rel=0.03)


def test_each_unit_names_the_limit_that_stops_it():
    results = Results(normal_book(a={"max_share": 0.4}, capital=1e6, max_premium=9000))
    assert results.column("plan", "stopped_by") == ["max_premium", "max_premium"]
    assert results.one("solve")["capital_price"] == 0
    assert results.one("limits", name="max_share of a")["used"] == pytest.approx(0.4, abs=1e-3)
    # Of each 1 of premium, 0.4 earns 2/5 and 0.6 earns 1/3.
    assert results.one("limits", name="max_premium")["price"] == pytest.approx(0.36, rel=1e-3)
    results = Results(normal_book(a={"max_share": 0.4}, b={"max": 1001}, capital=1e6))
    assert results.column("plan", "stopped_by") == ["max_share of a", "max"]


def test_a_falling_price_stops_growth_where_marginal_revenue_meets_cost():
    results = Results(
        normal_book(
            a={"price_elasticity": 5, "rate_change": "any"}, b={"max": 0, "contracts": 0}, capital=1e9
        )
    )
    best = 1000 * (5 * 0.8 / 3) ** (1 / 0.2)
    assert results.counts[0] == pytest.approx(best, abs=1)
    assert results.one("plan", unit="a")["optimal_premium"] == pytest.approx(3 / 0.8, rel=1e-3)
    assert results.one("plan", unit="a")["stopped_by"] == "objective"


def test_a_fixed_cost_is_saved_only_by_closing():
    costly = {"fixed_cost": 700, "max": 600, "expense_ratio": 0.1, "contracts": 500}
    results = Results(normal_book(b=costly, capital=1e9, change=1))
    assert results.counts == [2000, 0]
    today, optimal = results.column("portfolio", "expected_profit")
    assert (today, optimal) == pytest.approx((2000 + 500 * 0.7 - 700, 4000))


def test_other_capital_is_taken_off_an_amount():
    assert Results(normal_book(other_capital=1000)).one("solve")["capital_limit"] == 2000


@pytest.mark.parametrize("measure", quick(1, ["es", "sd", "var"]))
def test_each_point_of_the_frontier_is_the_best_plan_at_its_capital(measure):
    book = random_book(4, measure, most=9, frontier_points=5)
    book["units"]["u0"]["min"] = 2
    results = Results(book, shares_losses=True)
    today, points = results.one("portfolio", book="current"), results.rows("frontier")
    model, problem = problem_of(book, shares_losses=True)
    model = model.calibrated(
        todays_plan(model.programme), problem.measure, today["capital"]
    )  # as the run does
    assert len(points) >= 5
    assert [row["current_profit"] for row in points if row["current_profit"]] == [today["expected_profit"]]
    assert best_by_trying_all(model, problem.with_capital(points[0]["capital_limit"] - 1e-6)) is None
    for row in points:
        best = best_by_trying_all(model, problem.with_capital(row["capital_limit"] + 1e-9))
        assert row["expected_profit"] == pytest.approx(best, rel=0.005, abs=1e-9)


def test_when_time_runs_out_the_best_plan_so_far_comes_with_its_gap(monkeypatch):
    book = random_book(2, "es", units=12, most=3000, gap=0)
    book["risk"]["basis"] = "unexpected"
    rounds = []
    # The clock stands still until the second round, so that the test does not depend on the machine.
    monkeypatch.setattr(problems.Clock, "elapsed", property(lambda clock: 1e6 * len(rounds)))
    model, problem = problem_of(book)
    stopped = Planner(model, rounds.append).solve(problem)
    assert stopped.status is Status.TIME_LIMIT
    assert model.capital(stopped.plan, problem.measure) <= problem.capital.limit
    assert stopped.gap == pytest.approx(stopped.bound / stopped.objective - 1)
    assert 0 < stopped.gap < 0.2


def test_conflicting_limits_are_named_and_the_innocent_are_not():
    results = Results(normal_book(min_premium=9000, max_premium=8000, max_share=0.9))
    assert results.one("solve")["status"] == "infeasible"
    assert "at once: min_premium, max_premium." in results.failure
    assert "No amount of capital would help" in results.failure


def test_a_premium_floor_that_needs_more_capital_says_how_much():
    results = Results(normal_book(min_premium=800, capital=50, max_share=0.9))
    least = min(capital(a, max(math.ceil((800 - 5 * a) / 3), 0)) for a in range(161))
    assert results.one("solve")["min_capital"] == pytest.approx(least)
    assert "at once: capital, min_premium." in results.failure


def test_an_unbounded_plan_names_the_mix_that_grows():
    safe = {"premium": 12, "contracts": 10, "frequency": poisson(0.1), "severity": lognormal(100, 300)}
    risky = {"premium": 1, "contracts": 10, "shock": lognormal(2, 5)}
    results = Results(
        {"units": {"safe": safe, "risky": risky}, "plan": {}, "simulation": {"scenarios": 4096}}
    )
    assert results.one("solve")["status"] == "unbounded"
    assert "100.0% safe add profit without limit" in results.failure


def test_the_large_book_of_skewed_shocks_is_that_of_a_plain_search():
    distributions = [stats.gamma(2, scale=1.0), stats.gamma(0.5, scale=3.0)]
    units = {
        "a": {
            "premium": 3.6,
            "contract_loss": normal(1, 9),
            "shock": {"family": "gamma", "shape": 2, "scale": 1},
        },
        "b": {"premium": 2.4, "shock": {"family": "gamma", "shape": 0.5, "scale": 3}},
    }
    rng = np.random.default_rng(1)
    results = np.array(
        [
            margin - distribution.rvs(10**6, rng)
            for margin, distribution in zip((2.6, 2.4), distributions, strict=True)
        ]
    )

    def ratio(share, measure):
        result = np.array([share, 1 - share]) @ results
        tail = result[result <= 0] if measure == "shortfall" else np.partition(result, 50_000)[:50_000]
        return result.mean() / -tail.mean()

    for measure in ("es", "shortfall"):
        best = optimize.minimize_scalar(
            lambda share, m=measure: -ratio(share, m), bounds=(0, 1), options={"xatol": 1e-3}
        )
        found = Results({"units": units, "risk": {"measure": measure, "level": 0.95}}).one(
            "large_book", unit="a"
        )
        assert found["rorac"] == pytest.approx(-best.fun, rel=0.02)
        assert found["share"] == pytest.approx(best.x, abs=0.04)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_best_ratio_is_not_lost_to_the_empty_plan(seed):
    shocks = {"a": {"family": "gamma", "shape": 9, "scale": 10}, "b": lognormal(95, 40)}
    units = {name: {"premium": 100, "contracts": 1000, "max": 2000, "shock": shocks[name]} for name in shocks}
    results = Results(
        {
            "seed": seed,
            "units": units,
            "dependence": {"copula": "t", "correlation": 0.3, "df": 4},
            "simulation": {"scenarios": 2**14, "scrambles": 2},
            "plan": {"objective": "rorac", "frontier_points": 2},
        }
    )
    assert (results.counts[0] > 0, results.counts[1]) == (True, 0)
    assert "objective_changed" not in results.warnings
    assert results.column("frontier", "capital")[0] == 0


def test_a_plan_that_needs_no_capital_keeps_the_limit_that_was_set():
    shocks = {"a": normal(70, 10), "b": normal(90, 30)}
    units = {name: {"premium": 100, "contracts": 500, "shock": shock} for name, shock in shocks.items()}
    plan = {"capital": 50_000, "objective": "rorac", "change": 0.8, "frontier_points": 0}
    results = Results(FEWEST | {"units": units, "plan": plan})
    assert results.one("solve")["capital_limit"] == 50_000
    assert results.column("plan", "stopped_by") == ["max", "objective"]


@pytest.mark.parametrize(
    "objective", [{"objective": "rorac"}, {"objective": "value", "cost_of_capital": 0.1}]
)
def test_the_price_of_capital_is_in_profit_under_any_objective(objective):
    def planned(capital):
        unit = {"premium": 100, "contracts": 1000, "max": 100_000, "contract_loss": normal(90, 200)}
        plan = {"capital": capital, "frontier_points": 0, **objective}
        return Results(FEWEST | {"units": {"a": unit}, "risk": {"basis": "unexpected"}, "plan": plan})

    profits = [
        planned(limit).one("portfolio", book="optimal")["expected_profit"] for limit in (19_500, 20_500)
    ]
    price = planned(20_000).one("solve")["capital_price"]
    assert price == pytest.approx((profits[1] - profits[0]) / 1000, rel=0.01)


def test_the_capital_to_ask_for_includes_what_is_held_for_other_risks():
    results = Results(normal_book({"min": 1000}, {"max": 0}, capital=1500, other_capital=600))
    asked_for = re.search(r"Raise plan.capital to ([\d,.]+),", results.failure)[1]
    assert float(asked_for.replace(",", "")) == pytest.approx(capital(1000, 0) + 600, rel=1e-7)


@pytest.mark.parametrize("size", [1, 7e3, 3e5, 3e9])
def test_the_least_capital_can_be_copied_from_the_message(size):
    unit = {"premium": size, "contracts": 9, "min": 7, "contract_loss": normal(size, size)}
    book = FEWEST | {"units": {"a": unit}}
    failure = Results(book | {"plan": {"capital": size / 2}}).failure
    least = float(re.search(r"would do is ([\d,.]+) ", failure)[1].replace(",", ""))
    assert least == pytest.approx(size * 7**0.5 * stats.norm.pdf(stats.norm.ppf(0.99)) / 0.01, rel=2e-7)
    assert Results(book | {"plan": {"capital": least, "frontier_points": 0}}).counts == [7]
