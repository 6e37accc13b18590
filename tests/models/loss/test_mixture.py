"""The annual loss of a mixture, against closed forms and a plain simulation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from rorac.models import ModelError
from rorac.models.distributions import Exponential, Lognormal, Tabulated
from rorac.models.distributions.counts import NegativeBinomial, Poisson, ZeroInflated
from rorac.models.loss.mixture import Component, MixedLoss
from rorac.models.loss.strata import strata_of
from rorac.models.simulation.claims import LargestClaims
from rorac.models.terms import Terms

STRATA = strata_of(2**16)
TWO_ACCOUNTS = MixedLoss(
    NegativeBinomial(0.2, 0.5),
    (
        Component(0.8, Lognormal(0.0, 1.0), 0.9, 0.01, 0.02),
        Component(0.2, Lognormal(0.3, 1.4), 1.3, 0.03, 0.08),
    ),
)


def by_stratum(source, contracts):
    annual = source.annual_loss(STRATA)
    means = annual.means(contracts).take(STRATA.block_of_rank)
    assert not annual.misses_moments
    return means


def shortfall(ordered, level):
    return ordered[round(level * ordered.size) :].mean()


@given(
    st.lists(st.tuples(st.floats(0.01, 5), st.floats(0.01, 1)), min_size=1, max_size=8), st.floats(0.01, 0.99)
)
def test_a_table_has_the_moments_of_its_survival_function(pieces, place):
    widths, falls = np.array(pieces).T
    distribution = Tabulated.of(
        np.append(0, np.cumsum(widths)), np.append(np.cumsum(falls[::-1])[::-1] / falls.sum(), 0)
    )
    x = place * distribution.high
    knots = distribution.points[distribution.points < x]
    first, second = (
        integrate.quad(lambda t, k=k: k * t ** (k - 1) * distribution.sf(t), 0, x, points=knots)[0]
        for k in (1, 2)
    )
    assert (distribution.limited_moment(x), distribution.limited_moment(x, 2)) == pytest.approx(
        (first, second)
    )
    assert distribution.excess(x) == pytest.approx(distribution.mean - first)
    assert distribution.isf(distribution.sf(x)) == pytest.approx(x)


@pytest.mark.parametrize("contracts", [1, 37, 1_000, 250_000])
def test_a_year_effect_on_poisson_claims_gives_negative_binomial_counts(contracts):
    rate, variance = 0.3, 0.04
    found = by_stratum(MixedLoss.known(Poisson(rate), Exponential(1.0), variance), contracts)
    count = stats.nbinom(1 / variance, 1 / (1 + variance * rate * contracts))
    claims = np.arange(1, count.isf(1e-12) + 1)
    for level in (0.9, 0.99, 0.999):
        edge = found[round(level * found.size)]
        assert count.pmf(claims) @ stats.gamma.sf(edge, claims) == pytest.approx(1 - level, rel=0.02)
        beyond = count.pmf(claims) @ (
            claims * stats.gamma.sf(edge, claims + 1) - edge * stats.gamma.sf(edge, claims)
        )
        assert shortfall(found, level) == pytest.approx(edge + beyond / (1 - level), rel=2e-3)


@pytest.mark.parametrize("terms", [Terms(), Terms.layer(5.0, 20.0)], ids=["gross", "a layer"])
def test_a_mixture_agrees_with_drawing_the_account_then_the_claims(terms):
    rng, years, contracts, losses = np.random.default_rng(1), 200_000, 83, []
    for part in TWO_ACCOUNTS.components:
        size = round(part.weight * years)
        volume = contracts * part.intensity * rng.gamma(1 / part.variance, part.variance, size)
        counts = rng.poisson(rng.gamma(0.5 * volume, 0.2 / 0.5))
        claims = terms(rng.lognormal(part.severity.mu, part.severity.sigma, counts.sum()))
        losses.append(np.bincount(np.repeat(np.arange(size), counts), claims, size))
    plain, source = np.sort(np.concatenate(losses)), TWO_ACCOUNTS.on_each_claim(terms)
    found, (own, lasting) = by_stratum(source, contracts), source.variances(1.0)
    assert found.mean() == pytest.approx(plain.mean(), rel=0.01)
    assert contracts * own + contracts**2 * lasting == pytest.approx(plain.var(), rel=0.03)
    assert shortfall(found, 0.99) == pytest.approx(shortfall(plain, 0.99), rel=0.02)


def test_doubt_does_not_diversify():
    limit, many = by_stratum(TWO_ACCOUNTS.in_the_limit(), 1), 10**6
    assert limit.var() == pytest.approx(TWO_ACCOUNTS.variances(1.0)[1], rel=2e-3)
    assert shortfall(limit, 0.99) == pytest.approx(
        shortfall(by_stratum(TWO_ACCOUNTS, many), 0.99) / many, rel=2e-3
    )


def test_a_mixture_is_refused_beyond_the_limit_on_claims():
    with pytest.raises(ModelError, match="claims a year, which is the limit"):
        by_stratum(MixedLoss.known(Poisson(100), Exponential(1.0), 0.01), 10**9)


@pytest.mark.parametrize("base", [Poisson(3.0), NegativeBinomial(3.0, 2.0)])
def test_years_claim_by_claim_have_the_variance_of_a_zero_inflated_mixture(base):
    loss = MixedLoss.known(ZeroInflated(base, 0.9), Exponential(1.0), 0.2)
    years = LargestClaims(loss.claim_process(), 2**15, 1.0, 20, np.random.default_rng(0)).years(20).total
    own, lasting = loss.variances(1.0)
    assert years.mean() == pytest.approx(20 * loss.mean, rel=0.005)
    assert years.var() == pytest.approx(20 * own + 400 * lasting, rel=0.02)


def test_programmes_that_share_a_layer_share_its_source():
    first, again, other = (TWO_ACCOUNTS.on_each_claim(Terms.layer(start, 5.0)) for start in (1.0, 1.0, 2.0))
    assert first is again
    assert other.mean < first.mean
