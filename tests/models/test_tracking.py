"""The distributions of a year so far, against plain simulation and closed forms."""

import numpy as np
import pytest
from scipy import stats

from rorac.models.distributions import make_distribution
from rorac.models.distributions.counts import NegativeBinomial, Poisson
from rorac.models.loss.aggregate import ContractLoss
from rorac.models.loss.book import Book, Unit
from rorac.models.loss.mixture import MixedLoss
from rorac.models.reserving.development import Development
from rorac.models.reserving.emergence import Emergence, triangle_emergence
from rorac.models.reserving.history import History, ReserveOptions
from rorac.models.reserving.triangle import Triangle
from rorac.models.tracking import (
    SIZE,
    Expected,
    expected_claims,
    expected_large_claims,
    expected_random_count,
    large_threshold,
    of_book,
)

SEVERITY = make_distribution("lognormal", mu=7, sigma=1)


def test_known_claims_and_large_ones_have_even_percentiles():
    rng, emergence = np.random.default_rng(1), Emergence(claims=0.3, sizes=0.8)
    unit = Unit("motor", other_sources=(MixedLoss.known(NegativeBinomial(1.0, 0.1), SEVERITY, 0.04),))
    threshold = large_threshold(unit, 100)
    assert 100 * SEVERITY.sf(threshold) == pytest.approx(5, rel=0.05)
    claims = expected_claims(unit, 100, emergence, rng)
    large = expected_large_claims(unit, 100, emergence, threshold)
    found = []
    for effect in rng.gamma(25, 0.04, 2000):
        whole = rng.negative_binomial(0.1 * 100 * effect, 0.1 / 1.1)
        known = 0.8 * rng.lognormal(7, 1, rng.binomial(whole, 0.3))
        tie = rng.random()
        found.append((claims.percentile(known.sum(), tie), large.percentile((known > threshold).sum(), tie)))
    assert min(stats.kstest(np.array(found), "uniform").pvalue) > 0.05


def test_large_claims_of_a_poisson_count_are_poisson():
    unit = Unit("motor", contract=ContractLoss(SEVERITY, Poisson(0.5)))
    large, mean = expected_large_claims(unit, 100, Emergence(0.5), 5000), 25 * SEVERITY.sf(5000)
    assert large.mean == pytest.approx(mean)
    assert large.percentile(2, tie=1) == pytest.approx(stats.poisson.cdf(2, mean), abs=1 / SIZE)
    assert (large.outside(0), large.outside(5)) == (None, "above")


def test_a_random_count_is_its_renewals_and_a_poisson_number():
    count = expected_random_count(Unit("motor", poisson=True, renewals=60), 100, elapsed=0.5)
    assert count.percentile(0.5 * 105, tie=1) == pytest.approx(stats.poisson.cdf(45, 40), abs=1 / SIZE)


def test_independent_units_add_their_variances():
    normal = Expected(0.0, stats.norm.ppf((np.arange(SIZE) + 0.5) / SIZE))
    units = {0: normal, 1: normal, 2: Expected(3.0)}
    total = of_book(Book(tuple(map(Unit, "abc"))), units, np.random.default_rng(1), is_loss=True)
    assert (total.sample.mean(), total.sample.var()) == pytest.approx((3, 2), rel=0.05)


@pytest.mark.parametrize("age", [0.25, 0.5, 1.0, 1.5, 2.0, 2.25])
def test_a_yearly_triangle_gives_the_share_known_between_its_valuations(age):
    def known(age):
        return np.mean(stats.expon.cdf(age - (np.arange(2000) + 0.5) / 2000, scale=0.4))

    years, ones = np.arange(2015, 2025), np.ones(10)
    cells = np.array(
        [[known(lag + 1) if year + lag < 2025 else np.nan for lag in range(10)] for year in years]
    )
    triangle = Triangle(years, 1000 * cells)
    ultimates = Development.of(History("a", years, triangle, None, *[ones] * 4), ReserveOptions()).chosen
    assert triangle_emergence(ultimates, triangle, age).amounts == pytest.approx(known(age), rel=1e-4)
