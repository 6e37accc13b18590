"""What must hold of any plan, on books too large to search in full."""

import copy
from functools import cache

import numpy as np
import pytest
from further import examples, quick
from hypothesis import given
from hypothesis import strategies as st
from small_books import is_within_limits, problem_of, random_book

from rorac.optimise.master import chord_errors, first_points
from rorac.optimise.planner import Planner, Status
from rorac.optimise.problem import Range

seeds = st.integers(0, 10**6)
convex = st.sampled_from(["es", "sd"])
_MONEY = {"premium", "claim_limit", "mean", "sd", "scale"}


def large_book(seed, measure):
    """Capital on the unexpected basis is above 0, so that it binds and can be scaled."""
    book = random_book(seed, measure, units=4, most=3000, scenarios=2048)
    book["risk"]["basis"] = "unexpected"
    return book


def solved(book, capital_factor=1.0):
    model, problem = problem_of(book)
    problem = problem.with_capital(capital_factor * problem.capital.limit)
    solution = Planner(model).solve(problem)
    assert solution.status is Status.OPTIMAL
    assert solution.gap <= 0.001
    assert is_within_limits(model, problem, solution.plan)
    return solution


def in_other_money(table, factor):
    return {
        key: in_other_money(value, factor)
        if isinstance(value, dict) and key != "frequency"
        else value * factor
        if key in _MONEY
        else value
        for key, value in table.items()
    }


@given(st.floats(205, 595), st.floats(0.3, 20), st.floats(0, 1.2))
def test_chords_less_their_errors_bound_a_loss_that_bends_at_the_highest_rate(kink, elasticity, cost):
    def loss(counts):
        return counts * (cost - np.minimum(kink / counts, 1) ** (1 / elasticity))

    allowed, counts = Range(200, 600), np.arange(200.0, 601)
    points = np.array(sorted(first_points(allowed, kink)))
    errors = chord_errors(points, loss(points)[None], allowed, kink)[0]
    assert (np.interp(counts, points, loss(points) - errors) <= loss(counts) + 1e-9).all()
    if (is_below := points < kink).sum() >= 3:
        assert errors[is_below] == pytest.approx(0, abs=1e-9)


@pytest.mark.slow
@examples(3, 6)
@given(seeds, convex, st.floats(0.2, 1.5), st.floats(1.0001, 1.3))
def test_more_capital_never_lowers_profit_by_more_than_the_gap(seed, measure, factor, more):
    poorer, richer = (solved(large_book(seed, measure), each) for each in (factor, factor * more))
    assert richer.bound >= poorer.objective - 1e-9 * abs(poorer.objective)


@pytest.mark.slow
@examples(3, 6)
@given(seeds, convex, st.sampled_from([1e-3, 1e3, 1e6]))
def test_the_unit_of_money_leaves_the_quality_of_the_plan(seed, measure, factor):
    book = large_book(seed, measure)
    plain, scaled = solved(book), solved(in_other_money(book, factor))
    assert scaled.problem.capital.limit == pytest.approx(factor * plain.problem.capital.limit, rel=1e-6)
    assert scaled.objective == pytest.approx(factor * plain.objective, rel=1e-3)


@cache
def small_books_plan(measure, factor):
    model, problem = problem_of(in_other_money(random_book(7, measure), factor), shares_losses=True)
    return Planner(model).solve(problem).plan


@pytest.mark.parametrize("factor", [1e-6, 1e-3, 1e6])
@pytest.mark.parametrize("measure", quick(1, ["es", "sd", "var"]))
def test_a_small_book_has_the_same_plan_in_units_thousands_and_millions(measure, factor):
    assert small_books_plan(measure, factor) == small_books_plan(measure, 1)


@pytest.mark.slow
@examples(3, 6)
@given(seeds, convex, st.permutations(["u0", "u1", "u2", "u3"]))
def test_the_order_of_units_leaves_the_quality_of_the_plan(seed, measure, order):
    book = large_book(seed, measure)
    reordered = copy.deepcopy(book) | {"units": {name: book["units"][name] for name in order}}
    plain, other = solved(book), solved(reordered)
    assert other.problem.capital.limit == pytest.approx(plain.problem.capital.limit, rel=1e-9)
    assert other.objective == pytest.approx(plain.objective, rel=1e-3)


def test_the_gap_closes_on_a_poisson_count_that_ends_inside_its_range():
    def unit(premium, contracts, mean, sd):
        loss = {"family": "normal", "mean": mean, "sd": sd}
        return {"premium": premium, "contracts": contracts, "contract_loss": loss}

    book = {
        "units": {
            "a": unit(120, 20, 100, 60),
            "b": unit(300, 12, 250, 150) | {"count": "poisson", "price_elasticity": 3},
            "c": unit(80, 30, 60, 150),
        },
        "dependence": {"correlation": 0.2, "between": "totals"},
        "risk": {"basis": "unexpected"},
        "simulation": {"scenarios": 8192},
        "plan": {"change": 0.5, "time_limit": 120},
    }
    assert 6 < solved(book).plan.counts[1] < 16
