import math

import numpy as np
import pytest
from further import quick
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from rorac.models.distributions import (
    Burr,
    Empirical,
    Exponential,
    Gamma,
    GeneralisedPareto,
    LogLogistic,
    Lognormal,
    Pareto,
    Spliced,
    Weibull,
)
from rorac.models.fitting.dependence import LEAST_YEARS, estimate_dependence
from rorac.models.fitting.families import FAMILIES, fit_family
from rorac.models.fitting.frequency import Counts, fit_frequencies
from rorac.models.fitting.options import FitOptions
from rorac.models.fitting.robust import ESTIMATORS, fit_robustly
from rorac.models.fitting.sample import Sample
from rorac.models.fitting.selection import goodness_of_fit, select
from rorac.models.fitting.splice import fit_spliced
from rorac.models.fitting.tails import adjusted_fences, estimate_tail, kernel_quantile, medcouple
from rorac.models.fitting.year_effect import FrequencyVariance, pooled_year_variance

DISTRIBUTIONS = [
    Lognormal(7.0, 1.4),
    Gamma(1.5, 900.0),
    Weibull(0.7, 1200.0),
    Exponential(1500.0),
    Pareto(1.8, 2000.0),
    GeneralisedPareto(0.4, 1000.0),
    LogLogistic(1.6, 1000.0),
    Burr(0.8, 2.0, 1000.0),
]
SPLICED = Spliced(Lognormal(7.0, 0.6), GeneralisedPareto(0.6, 3000.0), 2000.0, 0.2)


def draw(distribution, count, rng):
    return distribution.isf(rng.random(count))


def reported(distribution, count, rng):
    """Claims above one of three deductibles, cut off at one of three limits."""
    amounts = draw(distribution, count, rng)
    floors, caps = rng.choice([0, 250, 600], count), rng.choice([1800, 5000, np.inf], count)
    seen = amounts > floors
    return Sample.of(np.minimum(amounts, caps)[seen], 1.0, floors[seen], (amounts >= caps)[seen])


@pytest.mark.parametrize("distribution", quick(1, DISTRIBUTIONS), ids=repr)
def test_intervals_from_truncated_and_censored_claims_cover_nine_times_in_ten(distribution):
    rng = np.random.default_rng(1)
    fits = [fit_family(FAMILIES[distribution.family], reported(distribution, 1000, rng)) for _ in range(200)]
    for name, truth in distribution.parameters().items():
        estimates = np.array([fit.distribution.parameters()[name] for fit in fits])
        errors = np.array([fit.standard_errors[name] for fit in fits])
        assert np.median(estimates) == pytest.approx(truth, rel=0.04)
        # Three standard errors of a share of 200.
        assert np.mean(np.abs(estimates - truth) < 1.645 * errors) == pytest.approx(0.9, abs=0.064)


@pytest.mark.parametrize(
    ("family", "peer"),
    [
        ("lognormal", stats.lognorm),
        ("gamma", stats.gamma),
        ("weibull", stats.weibull_min),
        ("pareto", stats.lomax),
        ("generalised_pareto", stats.genpareto),
        ("log_logistic", stats.fisk),
        ("burr", stats.burr12),
    ],
)
def test_the_maximum_is_scipys(family, peer):
    amounts = draw(Burr(1.5, 1.2, 2.0), 400, np.random.default_rng(2))
    theirs = peer.logpdf(amounts, *peer.fit(amounts, floc=0)).sum()
    assert theirs - 1e-6 <= fit_family(FAMILIES[family], Sample.of(amounts)).log_likelihood <= theirs + 1e-3


def test_the_truncated_and_censored_maximum_equals_that_of_a_plain_likelihood():
    sample = reported(DISTRIBUTIONS[0], 500, np.random.default_rng(3))

    def misfit(point):
        distribution = stats.lognorm(point[1], scale=math.exp(point[0]))
        each = np.where(
            sample.censored, distribution.logsf(sample.amounts), distribution.logpdf(sample.amounts)
        )
        return -sample.weights @ (each - distribution.logsf(sample.floors))

    plain = optimize.minimize(misfit, [7, 1], method="Nelder-Mead", options={"xatol": 1e-6})
    fit = fit_family(FAMILIES["lognormal"], sample)
    assert (fit.distribution.mu, fit.distribution.sigma, -fit.log_likelihood) == pytest.approx(
        (*plain.x, plain.fun), rel=1e-5
    )


@pytest.mark.parametrize("is_cut", [False, True])
def test_a_splice_is_recovered(is_cut):
    rng = np.random.default_rng(4)
    sample = reported(SPLICED, 5000, rng) if is_cut else Sample.of(draw(SPLICED, 5000, rng))
    fit = fit_spliced(sample, splice_point=2000.0)
    assert fit.log_likelihood == pytest.approx(sample.log_likelihood(fit.distribution), rel=1e-12)
    assert abs(fit.distribution.tail_weight - 0.2) < 3 * fit.standard_errors["tail_weight"]
    for part in ("body", "tail"):
        for name, truth in getattr(SPLICED, part).parameters().items():
            assert (
                abs(getattr(fit.distribution, part).parameters()[name] - truth)
                < 3 * fit.standard_errors[part][name]
            )


def test_the_splice_point_is_found():
    fit = fit_spliced(Sample.of(draw(SPLICED, 3000, np.random.default_rng(5))))
    assert fit.distribution.splice_point == pytest.approx(2000, rel=0.1)


@pytest.mark.parametrize(
    "distribution",
    [*DISTRIBUTIONS[:3], DISTRIBUTIONS[4], DISTRIBUTIONS[6], Burr(0.4, 4.0, 900.0), SPLICED],
    ids=repr,
)
def test_the_true_family_is_chosen(distribution):
    sample = Sample.of(draw(distribution, 4000, np.random.default_rng(6)))
    assert select(sample, FitOptions(), is_limited=True).chosen.distribution.family == distribution.family


@settings(max_examples=15)
@given(st.lists(st.integers(1, 10**7), min_size=2, max_size=40), st.sampled_from([1e-9, 1e-3, 1e9]))
def test_the_unit_of_money_does_not_matter(amounts, factor):
    fits = [
        select(Sample.of(np.multiply(amounts, f)), FitOptions(), True).chosen.distribution
        for f in (1.0, factor)
    ]
    assert fits[0].family == fits[1].family
    assert fits[1].quantile([0.5, 0.9]) / factor == pytest.approx(fits[0].quantile([0.5, 0.9]), rel=1e-4)


def test_binning_the_body_hardly_moves_a_fit():
    sample = Sample.of(draw(DISTRIBUTIONS[0], 100_000, np.random.default_rng(7)))
    binned = sample.binned()
    assert len(binned.amounts) < 8000
    assert (binned.size, binned.mean) == pytest.approx((sample.size, sample.mean), rel=1e-12)
    assert binned.amounts[-5000:] == pytest.approx(sample.amounts[-5000:], rel=1e-15)
    fit = fit_family(FAMILIES["lognormal"], binned).distribution
    assert (fit.mu, fit.sigma) == pytest.approx((sample.log_centre, sample.log_spread), rel=1e-5)


def test_goodness_of_fit_equals_the_textbook_statistics():
    amounts = np.sort(draw(DISTRIBUTIONS[0], 300, np.random.default_rng(8)).round(-1) + 10)
    peer, ranks = stats.lognorm(1.3, scale=math.exp(7.1)), np.arange(1, 301)
    found = goodness_of_fit(Lognormal(7.1, 1.3), Sample.of(amounts))
    assert found.kolmogorov_smirnov == pytest.approx(stats.kstest(amounts, peer.cdf).statistic)
    assert found.cramer_von_mises == pytest.approx(stats.cramervonmises(amounts, peer.cdf).statistic)
    logs = peer.logcdf(amounts) + peer.logsf(amounts)[::-1]
    assert found.anderson_darling == pytest.approx(-300 - (2 * ranks - 1) @ logs / 300)


def test_goodness_of_fit_allows_for_truncation_and_censoring():
    sample = reported(DISTRIBUTIONS[0], 5000, np.random.default_rng(9))
    right, wrong = goodness_of_fit(DISTRIBUTIONS[0], sample), goodness_of_fit(Lognormal(7.3, 1.0), sample)
    assert right.kolmogorov_smirnov < 0.025 < wrong.kolmogorov_smirnov
    assert right.anderson_darling < 4 < wrong.anderson_darling


@pytest.mark.parametrize(
    "distribution",
    [distribution for distribution in DISTRIBUTIONS if distribution.family in ESTIMATORS],
    ids=repr,
)
def test_robust_fits_are_consistent_and_ignore_wild_claims(distribution):
    amounts = distribution.quantile((np.arange(4000) + 0.5) / 4000)
    fit = fit_robustly(distribution.family, Sample.of(amounts))
    assert fit.distribution.parameters() == pytest.approx(distribution.parameters(), rel=0.01)
    amounts[-200:] *= 1e6
    assert fit_robustly(distribution.family, Sample.of(amounts)).distribution.parameters() == pytest.approx(
        fit.distribution.parameters()
    )


def test_the_standard_error_of_a_robust_fit_is_that_of_a_median():
    fit = fit_robustly("lognormal", Sample.of(draw(DISTRIBUTIONS[0], 2000, np.random.default_rng(10))), True)
    assert fit.standard_errors["mu"] == pytest.approx(1.2533 * 1.4 / math.sqrt(2000), rel=0.3)


@given(st.lists(st.integers(1, 500), min_size=3, max_size=30))
def test_the_medcouple_is_the_median_over_all_pairs(values):
    middle = np.median(values)
    pairs = [(u + v - 2 * middle) / (v - u) for u in values for v in values if u < middle < v]
    assert medcouple(Empirical(values)) == pytest.approx(np.median(pairs) if pairs else 0, abs=1e-9)


def test_the_adjusted_boxplot():
    assert adjusted_fences(Empirical(np.arange(1, 10))) == pytest.approx((-3, 13))
    # The four pairs of 1, 2 | 4 | 8, 16 give 1/7, 1/3, 3/5 and 5/7.
    skew = (1 / 3 + 3 / 5) / 2
    fences = (2 - 9 * math.exp(-4 * skew), 8 + 9 * math.exp(3 * skew))
    assert adjusted_fences(Empirical([1, 2, 4, 8, 16])) == pytest.approx(fences)


def test_hill_and_weissman_follow_their_formulas():
    tail = estimate_tail(Sample.of([1, 1.5, 1.7, 1.8, 1.9, 1.95, 2, 4, 8, 64]), 3)
    assert (tail.threshold, tail.hill, tail.robust) == pytest.approx((2, 3 / math.log(256), 0.5))
    assert tail.weissman(0.99, tail.hill) == pytest.approx(2 * 30 ** (math.log(256) / 3))
    assert tail.weissman(0.5, tail.hill) is None


def test_tail_indices_allow_for_censoring():
    amounts = np.random.default_rng(11).random(20_000) ** (-1 / 1.5)
    tail = estimate_tail(Sample.of(np.minimum(amounts, 12), censored=amounts >= 12), 2000)
    assert (tail.hill, tail.robust) == pytest.approx((1.5, 1.5), rel=0.08)


def test_the_kernel_quantile_inverts_the_smoothed_distribution():
    amounts = np.array([1.0, 2, 4, 8, 35])
    bandwidth = 0.9 * (8 - 2) / 1.349 * 5**-0.2
    found = kernel_quantile(Sample.of(amounts), 0.9)
    assert stats.norm.cdf((found - amounts) / bandwidth).mean() == pytest.approx(0.9)


@pytest.mark.parametrize(
    ("family", "truth"),
    [
        ("poisson", {"mean": 2.0}),
        ("negative_binomial", {"mean": 2.0, "size": 0.4}),
        ("zero_inflated_poisson", {"mean": 2.0, "zero": 0.3}),
        ("zero_inflated_negative_binomial", {"mean": 8.0, "size": 3.0, "zero": 0.3}),
    ],
)
def test_counts_are_recovered_from_part_years(family, truth):
    rng = np.random.default_rng(12)
    exposure = rng.choice([0.25, 0.5, 1.0], 8000)
    proneness = rng.gamma(truth["size"], 1 / truth["size"], 8000) if "size" in truth else 1
    claims = rng.poisson(truth["mean"] * exposure * proneness) * (rng.random(8000) >= truth.get("zero", 0))
    best = fit_frequencies(Counts.of(claims, exposure))[0]
    assert best.distribution.family == family
    assert best.distribution.mean == pytest.approx(claims.sum() / exposure.sum())
    for name, value in truth.items():
        assert abs(best.distribution.parameters()[name] - value) < 3 * best.standard_errors[name]


def test_the_count_likelihood_is_scipys():
    claims = np.random.default_rng(13).negative_binomial(0.5, 0.3, 500)
    best = fit_frequencies(Counts.of(claims))[0]
    size = best.distribution.size

    def peer(size):
        return stats.nbinom(size, size / (size + claims.mean())).logpmf(claims).sum()

    assert best.log_likelihood == pytest.approx(peer(size))
    assert peer(size) > max(peer(size * 1.001), peer(size / 1.001))


@pytest.mark.parametrize("truth", [0.0, 0.05])
def test_the_year_variance_is_recovered(truth):
    rng = np.random.default_rng(14)
    frequency_variances = []
    for exposure in rng.uniform(50, 500, (400, 5)):
        effect = rng.gamma(1 / truth, truth, 5) if truth else 1
        frequency_variances.append(
            FrequencyVariance.of(rng.poisson(0.3 * exposure * effect) * 1.0, exposure, 1 / 0.3)
        )
    assert pooled_year_variance(frequency_variances) == pytest.approx(truth, rel=0.12, abs=0.001)


def correlated(rng, years, units, correlation):
    common = math.sqrt(correlation) * rng.normal(size=(years, 1))
    return np.exp(2 * (common + math.sqrt(1 - correlation) * rng.normal(size=(years, units))))


def test_dependence_needs_enough_years_and_two_units():
    rng = np.random.default_rng(15)
    assert estimate_dependence("ab", correlated(rng, LEAST_YEARS - 1, 2, 0.5)) is None
    assert estimate_dependence("a", correlated(rng, 30, 1, 0.5)) is None
    losses = correlated(rng, LEAST_YEARS, 2, 0.5)
    tau = stats.kendalltau(*losses.T).statistic
    assert estimate_dependence("ab", losses).correlation[0][1] == pytest.approx(math.sin(math.pi * tau / 2))


def test_the_pooled_correlation_and_its_error_are_honest():
    rng = np.random.default_rng(16)
    estimates = [estimate_dependence("abcde", correlated(rng, 20, 5, 0.4)) for _ in range(200)]
    pooled = np.array([estimate.pooled for estimate in estimates])
    assert pooled.mean() == pytest.approx(0.4, abs=0.03)
    assert np.mean([estimate.pooled_se for estimate in estimates]) == pytest.approx(pooled.std(), rel=0.2)


def test_many_years_show_which_pairs_move_together():
    rng = np.random.default_rng(17)
    losses = np.hstack([correlated(rng, 100, 2, 0.9), correlated(rng, 100, 2, 0.0)])
    assert estimate_dependence("abcd", losses).correlation[0][1:3] == pytest.approx((0.9, 0), abs=0.17)


@given(st.integers(0, 1000), st.integers(2, 25))
def test_the_estimated_matrix_is_valid_despite_gaps_and_ties(seed, units):
    rng = np.random.default_rng(seed)
    losses = np.floor(correlated(rng, 13, units, 0.8) ** rng.choice([-1, 1], units))
    losses[:, 2:][rng.random((13, units - 2)) < 0.15] = np.nan
    if estimate := estimate_dependence([str(unit) for unit in range(units)], losses):
        matrix = np.array(estimate.correlation)
        assert (matrix == matrix.T).all()
        assert (np.diag(matrix) == 1).all()
        assert np.linalg.eigvalsh(matrix)[0] > -1e-12
