"""The sum of N contracts against distributions that are known exactly."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, special, stats

from rorac.models import ModelError
from rorac.models.distributions import Constant, Empirical, Gamma, Lognormal, Mapped, Normal, Pareto
from rorac.models.distributions.counts import NegativeBinomial, Poisson
from rorac.models.loss.aggregate import Aggregate, ContractLoss, with_year_effect
from rorac.models.loss.strata import strata_of
from rorac.models.risk import tail_figures
from rorac.models.terms import Terms

STRATA = strata_of(2**17)
LEVEL = 0.995


def figures(means):
    return tail_figures(means[STRATA.block_of_rank], [LEVEL], None)[0]


def measured(contract, contracts):
    aggregate = Aggregate(contract, STRATA)
    means = aggregate.means(contracts)
    assert not aggregate.misses_moments
    return figures(means)


def test_a_thousand_lognormal_claims_a_year():
    found = measured(ContractLoss(Lognormal(7.8, 1.7), Poisson(1000)), 1)
    assert found == pytest.approx((15_501_175, 17_751_643), rel=2e-4)


@pytest.mark.parametrize("contracts", [1, 7, 1000, 10**5, 10**7])
@pytest.mark.parametrize("size", [None, 0.2])
def test_gamma_claims_against_a_sum_over_the_count(contracts, size):
    rate, shape = 0.1, 0.7
    count = stats.nbinom(contracts * size, size / (size + rate)) if size else stats.poisson(contracts * rate)
    claims = np.arange(max(count.ppf(1e-13), 1), count.isf(1e-13))
    chances = count.pmf(claims)
    var = optimize.brentq(lambda x: chances @ special.gammaincc(shape * claims, x) - (1 - LEVEL), 0, 1e7)
    es = (chances * shape * claims) @ special.gammaincc(shape * claims + 1, var) / (1 - LEVEL)
    mean = contracts * rate * shape

    frequency = NegativeBinomial(rate, size) if size else Poisson(rate)
    found = np.array(measured(ContractLoss(Gamma(shape, 1.0), frequency), contracts))

    # Less the mean, which in a large book would hide any error.
    assert found - mean == pytest.approx(np.array([var, es]) - mean, rel=1e-3)


def test_claims_that_may_be_gains():
    claims = np.arange(1, 80)
    chances, sds = stats.poisson(6).pmf(claims), 3 * np.sqrt(claims)
    var = optimize.brentq(lambda x: chances @ stats.norm.sf(x, claims, sds) - (1 - LEVEL), 0, 100)
    assert measured(ContractLoss(Normal(1, 3), Poisson(2)), 3)[0] == pytest.approx(var, rel=1e-3)


@given(st.floats(0.8, 4), st.floats(1e2, 1e5), st.floats(1e-4, 5), st.integers(1, 10**5))
def test_the_strata_rise_and_keep_the_mean(alpha, limit, rate, contracts):
    contract = ContractLoss(Mapped(Pareto(alpha, 10), Terms.layer(0, limit)), NegativeBinomial(rate, 0.5))
    aggregate = Aggregate(contract, STRATA)
    means = aggregate.means(contracts)
    assert not aggregate.misses_moments
    assert means @ STRATA.probabilities == pytest.approx(contracts * contract.mean, rel=1e-4)
    assert np.diff(means).min() >= -1e-4 * means[-1]


@pytest.mark.parametrize("retention", [1e5, 1e9, 1e18])
def test_a_remote_layer_has_all_its_loss_in_the_tail(retention):
    contract = ContractLoss(Mapped(Lognormal(2, 1.5), Terms.layer(retention)), Poisson(0.3))
    assert measured(contract, 40) == pytest.approx((0, 40 * contract.mean / (1 - LEVEL)), rel=1e-9, abs=0)


def test_the_year_effect_against_an_integral():
    effect, shape = stats.gamma(1 / 0.05, scale=0.05), 12

    def over_years(function):
        return integrate.quad(lambda year: effect.pdf(year) * function(year), 0.05, 5)[0]

    var = optimize.brentq(
        lambda x: over_years(lambda y: special.gammaincc(shape, x / y)) - (1 - LEVEL), 1, 99
    )
    es = over_years(lambda y: y * shape * special.gammaincc(shape + 1, var / y)) / (1 - LEVEL)
    means = Aggregate(ContractLoss(Gamma(3, 1.0)), STRATA).means(4)
    assert figures(with_year_effect(means, 0.05, STRATA)) == pytest.approx((var, es), rel=3e-4)


def test_too_many_claims_are_refused():
    with pytest.raises(ModelError, match="claims a year"):
        Aggregate(ContractLoss(Constant(1), Poisson(100)), STRATA).means(10**9)


@pytest.mark.parametrize(("spread", "contracts"), [(1e-3, 2), (1e-4, 100), (1e-6, 10**4), (1e-8, 10**4)])
def test_contracts_that_are_nearly_constant(spread, contracts):
    shape = spread**-2
    _, es = measured(ContractLoss(Gamma(shape, 10 / shape)), contracts)
    deviations = (es - 10 * contracts) / (10 * spread * np.sqrt(contracts))
    assert deviations == pytest.approx(stats.norm.pdf(stats.norm.ppf(LEVEL)) / (1 - LEVEL), rel=3e-3)


@pytest.mark.parametrize(
    ("small", "small_rate", "large", "large_rate"), [(1, 4459, 928_555, 2.433), (-1, 437.9, 61, 1.358)]
)
def test_many_tiny_claims_beside_a_few_large_ones(small, small_rate, large, large_rate):
    many, few = np.arange(2 * small_rate)[:, None], np.arange(30)
    chances = stats.poisson.pmf(many, small_rate) * stats.poisson.pmf(few, large_rate)
    _, exact = tail_figures((small * many + large * few).ravel(), [LEVEL], chances.ravel())[0]
    severity = Empirical([small, large], [small_rate, large_rate])
    _, es = measured(ContractLoss(severity, Poisson((small_rate + large_rate) / 10**4)), 10**4)
    mean = small * small_rate + large * large_rate
    assert es - mean == pytest.approx(exact - mean, rel=3e-4)


@given(st.lists(st.integers(0, 9), min_size=1, max_size=30), st.integers(0, 9))
def test_the_means_of_a_lattice_are_those_of_its_sorted_years(counts, beyond):
    """Each point has some of 256 equally likely years, and so often ends on the edge of a stratum."""
    strata, values = strata_of(64), 3.0 + 2.0 * np.arange(len(counts))
    cdf = np.minimum(np.cumsum(counts), 256 - beyond) / 256
    years = np.repeat(values, np.diff(256 * cdf, prepend=0).astype(int))
    covered = min(years.size // 4, 63)
    assert strata.of_lattice(values, cdf) == pytest.approx(years[: 4 * covered].reshape(-1, 4).mean(axis=1))
