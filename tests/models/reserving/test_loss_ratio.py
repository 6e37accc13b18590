"""The distributions of next year's loss ratio and of the change of reserves, against scipy and simulation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats
from triangles import triangle_of

from rorac.models.distributions import Lognormal, Mixture
from rorac.models.distributions.predictive import MixedLognormal, StudentFour
from rorac.models.reserving.cape_cod import AdditiveModel
from rorac.models.reserving.development import (
    Development,
    History,
    ReserveOptions,
    change_scale,
    discount_factor,
    payment_pattern,
)
from rorac.models.reserving.loss_ratio import credible_ratios, loss_ratio_of
from rorac.models.reserving.tail import DevelopmentTail

CHANCES = np.array([1e-9, 1e-4, 0.01, 0.3, 0.5, 0.8, 0.995, 1 - 1e-7])


def next_year(ratios, errors=0.0):
    years = np.arange(len(ratios))
    return loss_ratio_of(len(ratios), years, np.array(ratios, float), errors + np.zeros(len(ratios)))


def developed(incurred=None, paid=None, **options):
    triangles = [rows and triangle_of(rows) for rows in (incurred, paid)]
    years = (triangles[0] or triangles[1]).years
    ones = np.ones(years.size)
    return Development.of(
        History("a", years, *triangles, ones, ones, ones, ones),
        ReserveOptions(**{"tail": DevelopmentTail()} | options),
    )


def following(pattern, ultimates):
    return [
        [ultimate * share for share in pattern[: len(ultimates) - at]]
        for at, ultimate in enumerate(ultimates)
    ]


def test_student_four_is_scipys():
    ours, theirs = StudentFour(3.0), stats.t(4, scale=3)
    x = theirs.ppf(CHANCES)
    assert ours.quantile(CHANCES) == pytest.approx(x, rel=1e-8, abs=1e-9)
    assert ours.sf(x) == pytest.approx(theirs.sf(x), rel=1e-10)
    assert ours.logpdf(x) == pytest.approx(theirs.logpdf(x))
    assert ours.variance == pytest.approx(theirs.var())
    for at in (-7.0, 0.0, 12.0):
        assert ours.excess(at) == pytest.approx(integrate.quad(theirs.sf, at, np.inf)[0])
        below = integrate.quad(lambda t: t * t * theirs.pdf(t), -np.inf, at)[0]
        assert ours.limited_moment(at, 2) == pytest.approx(below + at**2 * theirs.sf(at))


@given(st.lists(st.tuples(st.floats(0.01, 2), st.floats(1e-6, 1)), min_size=1, max_size=5))
def test_a_mixed_lognormal_is_the_mixture_of_its_parts(parts):
    sigmas, weights = zip(*parts, strict=True)
    ours = MixedLognormal(7.0, sigmas, weights)
    plain = Mixture(tuple(Lognormal(np.log(7) - sigma**2 / 2, sigma) for sigma in sigmas), weights)
    x = ours.isf(CHANCES)
    assert plain.sf(x) == pytest.approx(CHANCES, rel=1e-7)
    assert ours.excess(x) == pytest.approx(plain.excess(x), rel=1e-7)
    assert ours.limited_moment(x, 2) == pytest.approx(plain.limited_moment(x, 2))
    assert (ours.mean, ours.variance) == pytest.approx((7, plain.variance))


def test_a_steady_book_gets_a_modest_worst_year():
    distribution = next_year([0.58, 0.62, 0.55, 0.66, 0.6, 0.61, 0.57, 0.64, 0.59, 0.6]).distribution
    assert distribution.mean == pytest.approx(0.6, abs=0.01)
    assert 0.7 < distribution.quantile(0.995) < 0.95


def test_the_level_follows_a_step_but_not_a_year_in_doubt():
    ratios = [0.6] * 7 + [0.9] * 3
    sure, uncertain = next_year(ratios), next_year(ratios, np.array([0] * 7 + [1.0] * 3))
    assert sure.mean > 0.83
    assert uncertain.mean < 0.63
    assert uncertain.level_variance > next_year([0.6] * 10).level_variance


@given(
    st.lists(st.floats(0, 5), min_size=1, max_size=12).filter(lambda ratios: sum(ratios) > 0.01),
    st.floats(1e-3, 1e6),
)
def test_the_mean_lies_among_the_ratios_and_scales_with_them(ratios, scale):
    ratio, scaled = next_year(ratios), next_year([scale * each for each in ratios])
    assert min(ratios) - 1e-12 <= ratio.mean <= max(ratios) + 1e-12
    assert scaled.distribution.quantile(0.99) == pytest.approx(
        scale * ratio.distribution.quantile(0.99), rel=1e-3
    )
    assert np.isfinite(ratio.distribution.variance)


def test_one_wild_year_does_not_become_the_level():
    ratios = [0, 0, 2.5, 0, 0.1, 0, 0, 3.0, 0, 0, 0.2, 0, 1.5, 0, 0, 0, 2.0, 0, 0, 0]
    assert next_year(ratios).mean == pytest.approx(np.mean(ratios), rel=0.25)


def test_an_open_claim_of_the_oldest_year_is_no_tail():
    incurred = following([1, 1, 1, 1, 1], [1000, 100, 100, 100, 100])
    assert developed(incurred, following([0.5, 1, 1, 1, 1], [100] * 5)).evidence[0][1:] == pytest.approx(100)


def test_the_range_holds_on_levels_that_drift():
    rng, places = np.random.default_rng(1), []
    for _ in range(400):
        noise = 0.15 * rng.lognormal(0, 0.5)
        steps = rng.normal(0, np.hypot(0.05, noise * 0.7), 11)
        ratios = 0.6 * np.exp(steps.cumsum() + rng.normal(0, noise, 11))
        places.append(next_year(ratios[:-1]).distribution.cdf(ratios[-1]))
    assert 0.86 < np.mean(np.abs(np.array(places) - 0.5) < 0.45) < 0.95
    assert np.mean(np.array(places) > 0.99) < 0.025


def test_the_additive_errors_are_those_of_simulated_triangles():
    rng, size = np.random.default_rng(2), 6
    premiums, lags = np.linspace(100, 200, size), np.arange(size)
    deviations = np.sqrt(premiums[:, None]) * 0.5**lags
    squares, misses = [], []

    def estimate(steps, valued):
        known = lags[:, None] + lags <= valued
        return np.where(known, steps, premiums[:, None] * (steps * known).sum(0) / (premiums @ known)).sum()

    for _ in range(1500):
        steps = rng.normal(premiums[:, None] * 0.6**lags, deviations)
        known = [row[: size - origin] for origin, row in enumerate(steps.cumsum(axis=1))]
        model = AdditiveModel.of(triangle_of(known), premiums)
        squares.append([model.to_the_end()[-1], model.over_one_year()[-1]])
        misses.append([estimate(steps, then) - estimate(steps, size - 1) for then in (2 * size, size)])
    assert np.sqrt(np.mean(squares, axis=0)) == pytest.approx(np.std(misses, axis=0), rel=0.06)


def test_payments_are_discounted_from_the_middle_of_their_years():
    pattern = payment_pattern(developed(paid=following([0.5, 0.8, 1.0], [100, 120, 90])))
    assert discount_factor(pattern, 0.05) == pytest.approx(
        0.5 / 1.05**0.5 + 0.3 / 1.05**1.5 + 0.2 / 1.05**2.5
    )
    with_tail = payment_pattern(
        developed(paid=following([0.5, 0.8, 1.0], [100, 120, 90]), tail=DevelopmentTail(1.25))
    )
    assert with_tail[:3] == pytest.approx([0.4, 0.24, 0.16])
    assert with_tail.sum() == pytest.approx(1)


@pytest.mark.parametrize("basis", ["incurred", "paid"])
def test_payments_that_end_early_are_taken_up_to_the_incurred_level(basis):
    ultimates = [100, 120, 90, 110]
    both = developed(
        following([0.7, 0.9, 1, 1], ultimates), following([0.1, 0.3, 0.5, 0.6], ultimates), basis=basis
    )
    assert both.evidence[0] == pytest.approx(ultimates)
    assert payment_pattern(both)[:4] == pytest.approx([0.1, 0.2, 0.2, 0.1])


@pytest.mark.slow
@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    st.integers(0, 10**6),
    st.integers(2, 9),
    st.sampled_from(["auto", "chain_ladder", "cape_cod", "bornhuetter_ferguson"]),
    st.sampled_from(["incurred", "paid"]),
    st.lists(st.floats(1, 1.6), min_size=1, max_size=3),
)
def test_a_longer_tail_never_lowers_reserve_risk(seed, size, method, basis, tails):
    rng, lags = np.random.default_rng(seed), np.arange(size)
    paid = np.cumsum(rng.gamma(3, rng.dirichlet(np.ones(size) * 2) / 3, (size, size)), axis=1)
    paid[-1] *= rng.random() < 0.8
    incurred = paid + rng.uniform(0, 1.5, (size, size)) * rng.uniform(0.3, 0.9) ** lags
    rows = [[row[: size - at].tolist() for at, row in enumerate(each)] for each in (incurred, paid)]
    found = [
        developed(*rows, method=method, basis=basis, prior_loss_ratio=0.9, tail=tail)
        for tail in ["auto", *map(DevelopmentTail.of, [1.0, *tails])]
    ]
    risks = [change_scale(each) for each in sorted(found, key=lambda each: each.chosen.ladder.tail.factor)]
    assert (np.diff(risks) >= -1e-9).all()


def test_the_one_year_error_of_years_left_to_cape_cod_is_that_of_simulated_triangles():
    rng, size, misses, errors = np.random.default_rng(3), 10, [], []
    for _ in range(400):
        early = rng.gamma([2, 3, 60], [0.5, 2, 0.7], (size + 1, 3)).cumsum(axis=1)
        square = np.column_stack(
            [early, early[:, -1:] * rng.normal([1.8, 1.1], 0.02, (size + 1, 2)).cumprod(axis=1)]
        )
        now, later = (
            developed(paid=[row[: known - at].tolist() for at, row in enumerate(square[:known])]).chosen
            for known in (size, size + 1)
        )
        assert now.methods[-3:] == ["cape_cod", "cape_cod", "auto"]
        misses.append(later.amounts[:-1].sum() - now.amounts.sum())
        errors.append(now.one_year.total)
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(np.std(misses), rel=0.15)


def test_lines_move_towards_each_other_by_their_uncertainty():
    assert credible_ratios(np.array([0.5, 0.8]), np.full(2, 0.15**2))[0] == pytest.approx(
        [0.5476, 0.7524], abs=0.0001
    )
    ratios, _, weights = credible_ratios(np.array([0.7, 0.7, 0.4, 0.4]), np.array([0.01, 0.01, 0.01, 0.2]))
    assert 0.4 < ratios[2] < ratios[3] < ratios[0] < 0.7
    assert weights[3] < weights[2]
    assert credible_ratios(np.array([0.7, 0.7, 30]), np.full(3, 0.01))[0][0] == pytest.approx(
        0.7 * np.exp(0.2)
    )
    assert credible_ratios(np.array([0.7, 0.7, 0.1]), np.full(3, 0.01))[0][2] == pytest.approx(
        0.1 * np.exp(0.2)
    )


def test_credibility_does_not_lower_the_expected_loss_of_a_book():
    rng = np.random.default_rng(1)
    true = 0.7 * rng.lognormal(0, 0.22, 20_000)
    seen = true * rng.lognormal(-(0.2**2) / 2, 0.2, true.size)
    ratios = credible_ratios(seen, np.full(true.size, 0.2**2)).ratios
    assert ratios.mean() == pytest.approx(true.mean(), rel=0.004)
    assert np.std(ratios - true) < 0.8 * np.std(seen - true)


def test_a_year_left_to_cape_cod_follows_the_trend_of_the_others():
    ultimates = 100 * 1.08 ** np.arange(8)
    chosen = developed(paid=following([0.05, 0.5, 0.9, 1, 1], ultimates)).chosen
    assert (chosen.methods[-2], chosen.amounts) == ("cape_cod", pytest.approx(ultimates))
