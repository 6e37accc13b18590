"""The change of past years' ultimates between valuations, on triangles of known truth."""

import numpy as np
import pytest
from scipy import stats

from rorac.models.reserving.changes import change_variance, change_width, past_changes
from rorac.models.reserving.development import Development, change_scale
from rorac.models.reserving.history import History, ReserveOptions
from rorac.models.reserving.tail import DevelopmentTail
from rorac.models.reserving.triangle import Triangle

FACTORS = 1 + 0.8 * 0.3 ** np.arange(11)
LADDER = ReserveOptions("chain_ladder", tail=DevelopmentTail())


def macks_model(rng):
    """A whole square of twelve origins."""
    cells = [rng.normal(1000, 100, 12)]
    for factor in FACTORS:
        cells.append(rng.normal(factor * cells[-1], np.sqrt(4 * (factor - 1) * cells[-1])))
    return np.transpose(cells)


def developed(cells, periods, per_year=1):
    is_known = np.add.outer(np.arange(periods), np.arange(periods)) < periods
    triangle = Triangle(np.arange(periods), np.where(is_known, cells[:periods, :periods], np.nan), per_year)
    ones = np.ones(triangle.years.size)
    earned = triangle.by_year(np.full(periods, 1 / per_year))
    return Development.of(History("a", triangle.years, triangle, None, earned, ones, earned, ones), LADDER)


def rise(cells, start, end, per_year=1):
    then, later = (developed(cells, periods, per_year).chosen.whole for periods in (start, end))
    return later[:start].sum() - then.sum()


@pytest.mark.parametrize(("per_year", "periods", "starts"), [(1, 7, [6, 5, 4]), (2, 11, [9])])
def test_past_changes_are_those_of_the_triangle_as_it_stood(per_year, periods, starts):
    cells = macks_model(np.random.default_rng(1))
    expected = [
        rise(cells, start, start + per_year, per_year) / change_scale(developed(cells, start, per_year))
        for start in starts
    ]
    assert list(past_changes(developed(cells, periods, per_year))) == pytest.approx(expected)


@pytest.mark.slow
def test_percentiles_are_even_over_one_year_and_over_three():
    rng = np.random.default_rng(1)
    squares = [macks_model(rng) for _ in range(150)]
    now = [developed(cells, 8) for cells in squares]
    width = change_width(now[:30])
    assert width < 0.9
    for years in (1, 3):
        scales = [width * change_scale(each) * change_variance(each, years) ** 0.5 for each in now]
        changes = np.array([rise(cells, 8, 8 + years) for cells in squares]) / scales
        assert stats.kstest(changes, stats.t(4).cdf).pvalue > 0.05
        assert np.median(np.abs(changes)) == pytest.approx(stats.t(4).ppf(0.75), rel=0.25)


def test_estimates_that_swing_with_calendar_years_widen_the_range():
    rng, calendar = np.random.default_rng(1), np.add.outer(np.arange(12), np.arange(12))
    swinging = [macks_model(rng) * rng.lognormal(0, 0.03, 23).cumprod()[calendar] for _ in range(20)]
    assert change_width(developed(cells, 10) for cells in swinging) > 1.1


def test_the_first_half_of_a_year_brings_its_share_of_the_late_claims():
    """Under a delay with a steady hazard, the variance of what is reported is in proportion to its mean."""

    def known(age):
        return stats.expon.cdf(age - (np.arange(2000) + 0.5) / 2000, scale=0.4).mean()

    steps = np.diff([0, *map(known, range(1, 13))])
    cells = np.random.default_rng(1).poisson(1e4 * steps, (12, 12)).cumsum(axis=1).astype(float)
    development = developed(cells, 12)
    assert change_variance(development, 1) == 1
    assert change_variance(development, 0.5) == pytest.approx(1 / (1 + np.exp(-0.5 / 0.4)), rel=0.03)
