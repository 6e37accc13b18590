"""The reserving methods against published triangles, and against what must hold for any triangle."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from triangles import triangle_of

from rorac.models.reserving.cape_cod import bornhuetter_ferguson, cape_cod, cape_cod_loss_ratio
from rorac.models.reserving.chain_ladder import ChainLadder
from rorac.models.reserving.mack import Errors, mack_errors, mack_variances, one_year_variances
from rorac.models.reserving.tail import DevelopmentTail, automatic_tail, fitted_tail
from rorac.text.notices import ModelError


def one_year_errors(ladder):
    return Errors.of(one_year_variances(ladder, ladder.projected))


def ladder_of(rows, tail=None):
    return ChainLadder.of(triangle_of(rows), tail)


def random_triangle(seed, size):
    rng = np.random.default_rng(seed)
    square = np.cumsum(rng.gamma(20, 5 * 0.6 ** np.arange(size), (size, size)), axis=1)
    return [row[: size - origin].tolist() for origin, row in enumerate(square)]


def figures(inputs):
    ladder = ladder_of(inputs["triangle"], DevelopmentTail(**inputs.get("tail", {})))
    # The published one-year errors take a tail as certain.
    mack, one_year = (
        mack_errors(ladder),
        one_year_errors(replace(ladder, tail=DevelopmentTail(ladder.tail.factor))),
    )
    reserves, premium = ladder.ultimates - ladder.triangle.latest, np.array(inputs.get("premium", []), float)
    return {
        "factors": lambda: ladder.links.factors,
        "sigmas": lambda: np.sqrt(ladder.links.variances),
        "ultimates": lambda: ladder.ultimates,
        "reserves": lambda: reserves,
        "total_reserve": reserves.sum,
        "mack_errors": lambda: mack.origins,
        "total_mack_error": lambda: mack.total,
        "total_process_error": lambda: mack_variances(ladder, ladder.projected)[0][-1] ** 0.5,
        "total_estimation_error": lambda: mack_variances(ladder, ladder.projected)[1][-1] ** 0.5,
        "one_year_errors": lambda: one_year.origins,
        "total_one_year_error": lambda: one_year.total,
        "fitted_tail": lambda: fitted_tail(ladder.links.factors).factor,
        "bornhuetter_ferguson_ultimates": lambda: bornhuetter_ferguson(
            ladder, inputs["prior_loss_ratio"] * premium
        ),
        "cape_cod_loss_ratio": lambda: cape_cod_loss_ratio(ladder, premium),
        "cape_cod_ultimates": lambda: cape_cod(ladder, premium),
    }


def test_every_value_of_the_published_triangles(shared):
    cases = json.loads((shared / "reference/reserves.json").read_text())["triangles"]
    assert len(cases) == 7
    for case in cases:
        ours = figures(case["inputs"])
        for name, expected in case["expected"].items():
            assert ours[name]() == pytest.approx(expected, rel=1e-9, abs=1e-9), (case["name"], name)


def test_a_small_triangle_worked_step_by_step():
    ladder = ladder_of([[100, 150, 165], [200, 320], [50]])
    assert ladder.links.factors == pytest.approx([470 / 300, 1.1])
    assert ladder.ultimates == pytest.approx([165, 352, 50 * 470 / 300 * 1.1])
    variance = 100 * (1.5 - 470 / 300) ** 2 + 200 * (1.6 - 470 / 300) ** 2
    assert ladder.links.variances == pytest.approx([variance, variance])
    assert mack_errors(ladder).origins[1] ** 2 == pytest.approx(variance * (320 + 320**2 / 150))


@given(st.integers(0, 10**6), st.integers(3, 12), st.floats(1e-3, 1e6))
def test_errors_scale_with_money_and_one_year_is_part_of_the_whole(seed, size, scale):
    rows = random_triangle(seed, size)
    ladder, scaled = ladder_of(rows), ladder_of([[scale * cell for cell in row] for row in rows])
    mack, one_year = mack_errors(ladder), one_year_errors(ladder)
    assert mack_errors(scaled).total == pytest.approx(scale * mack.total)
    assert one_year_errors(scaled).total == pytest.approx(scale * one_year.total)
    assert one_year.total <= mack.total * (1 + 1e-12)
    assert one_year.origins[1] == pytest.approx(mack.origins[1])


@given(st.integers(0, 10**6), st.integers(3, 8))
def test_bornhuetter_ferguson_from_the_chain_ladders_own_ultimates_gives_them_back(seed, size):
    ladder = ladder_of(random_triangle(seed, size), DevelopmentTail(1.03))
    assert bornhuetter_ferguson(ladder, ladder.ultimates) == pytest.approx(ladder.ultimates)
    assert cape_cod(ladder, 3 * ladder.ultimates) == pytest.approx(ladder.ultimates)


def test_cape_cod_expects_all_of_a_year_in_which_nothing_is_ever_paid():
    ladder = ladder_of([[0, 0, 60, 100], [0, 0, 60], [0, 0], [0]])
    assert ladder.ultimates == pytest.approx([100, 100, 0, 0])
    assert cape_cod(ladder, np.ones(4)) == pytest.approx([100] * 4)


def test_a_late_first_loss_in_the_oldest_year_does_not_make_the_next_year_undeveloped():
    ladder = ladder_of([[0, 0, 7], [10, 12], [9]])
    assert ladder.pattern == pytest.approx([1 / 1.2, 1, 1])
    assert cape_cod(ladder, np.ones(3))[:2] == pytest.approx([7, 12])


def test_two_origins_give_no_error():
    ladder = ladder_of([[100, 150], [120]])
    assert np.isnan(mack_errors(ladder).total)
    assert np.isnan(one_year_errors(ladder).total)
    assert mack_errors(ladder).origins[0] == 0


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: ladder_of([[100, -20], [50]]), "lag 1 to 2"),
        (lambda: fitted_tail(np.array([1.1, 1.2, 1.3])), "do not fall"),
        (lambda: fitted_tail(np.array([1.1, 0.99, 1.0])), "two development factors"),
        (lambda: fitted_tail(np.array([1.5, 1.499])), "so slowly"),
    ],
)
def test_what_cannot_be_developed_is_refused(attempt, words):
    with pytest.raises(ModelError, match=words):
        attempt()


def test_the_error_of_a_tail_is_in_the_one_year_error():
    rows = random_triangle(1, 6)
    plain, tailed = ladder_of(rows), ladder_of(rows, DevelopmentTail(1.1, standard_error=0.04))
    expected = np.hypot(1.1 * one_year_errors(plain).total, 0.04 * plain.ultimates.sum())
    assert one_year_errors(tailed).total == pytest.approx(expected)


@pytest.mark.parametrize("pause", [1.0, 1 + 1e-9, 1.000001, 1.001])
def test_a_factor_barely_above_one_does_not_bend_the_fitted_tail(pause):
    factors = 1 + 0.8 * 0.5 ** np.arange(7)
    expected = np.prod(1 + 0.8 * 0.5 ** np.arange(7, 107))
    factors[4] = pause
    assert fitted_tail(factors).factor == pytest.approx(expected)


@pytest.mark.parametrize(
    ("factors", "error", "factor", "source"),
    [
        ([1.4, 1.2, 1.1], 0.01, 1.1034, "fitted"),
        ([1.4, 1.1, 1.02], 0.01, 1, "stated"),
        ([0.98, 1.05, 1.05, 1.0, 1.0, 1.04], 0.03, 1, "stated"),
        ([0.85, 1.08, 1.065, 0.98, 0.97, 1.037], 0.03, 1, "stated"),
        ([1.03, 1.14, 1.18, 1.06, 1.15], 0.05, 1.06, "assumed"),
        ([1.1, 1.1, 1.1], 0.001, 1.1, "open"),
        ([1.6], np.nan, 1.6, "open"),
        ([1.3, 1.25], 0.001, 1.25, "assumed"),
        ([1.2, 1.2], 0.001, 1.2, "open"),
        ([2.5, 2.0], 0.001, 2.0, "open"),
        ([9.0, 1.03], 0.001, 1, "stated"),
    ],
)
def test_the_tail_that_the_factors_call_for(factors, error, factor, source):
    tail = automatic_tail(np.array(factors), np.full(len(factors), error))
    assert (tail.factor, tail.source) == (pytest.approx(factor, abs=1e-4), source)


@pytest.mark.parametrize("per_year", [4, 12])
def test_a_year_of_valuations_that_closes_every_origin_has_macks_error(per_year):
    ladder = ChainLadder.of(replace(triangle_of(random_triangle(5, per_year + 1)), per_year=per_year))
    assert one_year_errors(ladder).origins == pytest.approx(mack_errors(ladder).origins)
    assert one_year_errors(ladder).total == pytest.approx(mack_errors(ladder).total)
