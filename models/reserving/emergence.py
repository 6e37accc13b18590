"""How much of an origin year is known at an age within its development, from the years before it.

Dated claims show it exactly, with the seasons, since each past year can be cut at the same day. A triangle
shows it at its own valuations. Between them, it follows the curve of `interim`.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Indices, Vector
from .chain_ladder import ChainLadder
from .interim import progress_of
from .triangle import Triangle, at_years
from .ultimates import Ultimates

_PRIOR_CLAIMS = 10  # a unit's share starts from the book's, which is worth so many claims
_WINSORISED = 0.97
# The error of an interpolation, as a share of the log of its distance from a straight line.
_INTERPOLATION_ERROR = 0.25


@dataclass(frozen=True)
class Emergence:
    """What is known of a whole year by some day: a share of its `claims`, at a factor on their `sizes`.

    `variance` is what the pattern's uncertainty and its changes from year to year add, in logs.

    Examples
    --------
    >>> Emergence(claims=0.4, sizes=0.75).amounts
    0.3
    """

    claims: float
    sizes: float = 1.0
    variance: float = 0.0

    @property
    def amounts(self) -> float:
        return round(self.claims * self.sizes, 15)


@dataclass(frozen=True, eq=False)
class DatedClaims:
    """The claims of past years, each as it stood at one age of its year (`then`) and as it stands (`now`).

    `now` is grown to the ultimate. `reported` is the share of the claims of its year that is known now.
    """

    years: Indices
    then: Vector
    now: Vector
    reported: Vector

    @property
    def counts(self) -> tuple[Vector, Vector]:
        """Of each year: the claims that were known at that age, and all that it will have."""
        places = np.unique(self.years, return_inverse=True)[1]
        known, whole = 1.0 * (self.then > 0), (self.now > 0) / self.reported
        return np.bincount(places, known).astype(float), np.bincount(places, whole).astype(float)

    def emergence(self, usual: float) -> Emergence:
        """`usual` is the share of the claims that is expected before the unit's own are seen."""
        known, whole = self.counts
        total = float(whole.sum()) + _PRIOR_CLAIMS
        share = (float(known.sum()) + _PRIOR_CLAIMS * usual) / total
        if share <= 0:
            return Emergence(0.0)
        binomial, seasons = max(1 - share, 0.0) / share, 0.0
        if known.size > 1 and whole.all():
            # Storms and changes in reporting move the share by more than single claims would.
            dispersion = float(np.sum((known / share - whole) ** 2 / whole)) / (known.size - 1)
            seasons = max(dispersion - binomial, 0.0) / float(whole.mean()) * (1 + 1 / known.size)
        return Emergence(share, self._sizes, math.log1p(binomial / total + seasons))

    @property
    def _sizes(self) -> float:
        """How the early claims grew, and how they differ from the late ones, with the largest cut down."""
        early, costly = self.now[self.then > 0], self.now[self.now > 0]
        if early.sum() <= 0:
            return 1.0
        cap, weight = np.quantile(costly, _WINSORISED), early.size / (early.size + _PRIOR_CLAIMS)
        selection = np.minimum(early, cap).mean() / np.minimum(costly, cap).mean()
        return float(self.then[self.then > 0].sum() / early.sum() * selection**weight)


def triangle_emergence(
    ultimates: Ultimates, later: Triangle, age: float, year_noise: float | None = None
) -> Emergence | None:
    """At this age in years. None if no past year shows it.

    The past amounts come from the `later` triangle if that has them at this very age. `year_noise` is given
    for a unit that has no model of single claims. It is the variance of a year's log loss ratio, which is
    greater for amounts that are young, or of a part of the year.
    """
    periods = age * later.per_year - later.phase
    is_exact = later.smoothing == 1 and later.shows_development and math.isclose(periods, round(periods))
    triangle = later if is_exact else ultimates.triangle
    known = at_years(ultimates.years, triangle.years, _amounts_at(triangle, age), np.nan)
    used = (ultimates.earned == 1) & (ultimates.amounts > 0) & ~np.isnan(known)
    if not used.any() or known[used].sum() <= 0:
        return None
    known, whole, volumes = known[used], ultimates.amounts[used], ultimates.volumes[used]
    share = float(known.sum() / whole.sum())
    scatter = float(np.sum((known / share - whole) ** 2) / np.sum(whole**2)) / max(known.size - 1, 1)
    variance, first = math.log1p(scatter), triangle.phase / triangle.per_year
    if year_noise is not None and known.size > 2 and (volumes > 0).all():
        ratios = [each / volumes / np.mean(each / volumes) for each in (known, whole)]
        young, mature = (math.log1p(np.var(np.diff(each), ddof=1) / 2) for each in ratios)
        variance, year_noise = variance + max(young - mature, 0.0), year_noise + max(young - mature, 0.0)
    if age < first - 1e-9:
        at_first = at_years(ultimates.years, triangle.years, _amounts_at(triangle, first), 0.0)[used]
        part = float(known.sum() / at_first.sum())
        variance += (_INTERPOLATION_ERROR * math.log(part * first / age)) ** 2
        variance += math.log1p((year_noise or 0.0) * (1 / part - 1))
    claims = min(share, age, 1.0)
    return Emergence(claims, share / claims, variance)


def _amounts_at(triangle: Triangle, age: float) -> Vector:
    """Of each year. NaN where one of its origins has not been seen at that age."""
    valuations = np.append(0.0, triangle.phase + np.arange(triangle.lags))
    cells = np.pad(triangle.amounts, ((0, 0), (1, 0)))
    ages = np.clip(age * triangle.per_year - triangle.origins % triangle.per_year, 0.0, valuations[-1])
    if triangle.lags > 1:
        progress = progress_of(ChainLadder.of(triangle).links.factors, triangle.phase)
        valuations, ages = progress(valuations), progress(ages)
    places = np.interp(ages, valuations, np.arange(valuations.size)).round(6)
    rows, low, high = np.arange(len(cells)), np.floor(places).astype(int), np.ceil(places).astype(int)
    return triangle.by_year(cells[rows, low] + (places - low) * (cells[rows, high] - cells[rows, low]))
