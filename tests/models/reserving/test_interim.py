"""Triangles without noise, whose last diagonal is at another time of year."""

import numpy as np
import pytest
from scipy import stats

from rorac.models.reserving.chain_ladder import ChainLadder
from rorac.models.reserving.interim import at_anniversaries
from rorac.models.reserving.triangle import Triangle

YEARS = 16
OCCURRED = (np.arange(400) + 0.5) / 400


@pytest.mark.parametrize(("usual", "last"), [(1, 0.25), (1, 0.5), (1, 0.75), (0.5, 1)])
@pytest.mark.parametrize(
    ("delay", "within"),
    [
        (stats.expon(scale=0.25), 0.01),
        (stats.gamma(2), 0.005),
        (stats.weibull_min(1.5, scale=2), 0.02),
        (stats.lognorm(1.2, scale=0.6), 0.03),
        (stats.lomax(2.5, scale=1.5), 0.02),
    ],
)
def test_the_reserve_of_earlier_years_is_what_is_still_to_come(delay, within, usual, last):
    def known(age):
        return delay.cdf(age - OCCURRED).mean()

    cells = np.full((YEARS, YEARS), np.nan)
    for origin in range(YEARS):
        ages = np.arange(YEARS - origin) + np.append(np.full(YEARS - origin - 1, usual), last)
        cells[origin, : ages.size] = [known(age) for age in ages]
    triangle = at_anniversaries(Triangle(np.arange(YEARS), cells), usual, last)
    reserves = triangle.latest / ChainLadder.of(triangle).developed - triangle.latest
    to_come = known(YEARS - 1 + last) - triangle.latest
    assert reserves[:-1].sum() == pytest.approx(to_come[:-1].sum(), rel=within)
