"""The year effect: how far good and bad years move a unit's claim frequency, beyond chance.

A unit's yearly frequencies vary by the year effect's variance plus chance. `FrequencyVariance` measures both.
A few years say little of the difference, so the units are pooled.

`pooled_year_variance` gives one estimate for the book. It serves the methods that take their parameters as
certain, and the bootstrap. `year_effects` gives the predictive method a posterior for each unit.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Matrix, Vector
from .likelihood import heights

_DEVIATIONS = np.geomspace(0.002, 1.5, 67)
_USUAL_DEVIATION = 0.08  # the mean of an exponential prior on the book's level
_SPREADS = {0.1: 0.4, 0.3: 0.3, 0.6: 0.2, 1.0: 0.1}  # of the units' log deviations, and their prior chances
# The posterior is cut at these chances, and each part stands at its mean.
_VARIANCE_CUTS = np.array([0.0, 0.55, 0.9, 1.0])
# The shares that the units may have in common, at equal steps of an arcsine prior.
_COMMON_SHARES = np.sin(np.pi / 2 * (np.arange(12) + 0.5) / 12) ** 2


@dataclass(frozen=True)
class FrequencyVariance:
    """The variance of a unit's yearly frequency, relative to its mean. `noise` is chance's part of it.

    With w each year's share of the exposure, and f its frequency over that of all years:

        variance = Σ w·(f − 1)² / (1 − Σ w²),   effect = max(variance − noise, 0)

    Examples
    --------
    Two years of 1,000 contracts had 80 and 120 claims. A Poisson count of 100 varies by 1% of its square:

    >>> seen = FrequencyVariance.of(np.array([80, 120]), np.array([1000, 1000]), relative_variance=1 / 0.1)
    >>> print(f"{seen.variance:g} {seen.noise:g} {seen.effect:g}")
    0.08 0.01 0.07
    """

    variance: float
    noise: float
    degrees: float

    @staticmethod
    def of(totals: Vector, exposure: Vector, relative_variance: float) -> "FrequencyVariance":
        """`relative_variance` is the variance of one contract-year over its squared mean."""
        if len(totals) < 2 or totals.sum() <= 0:
            return FrequencyVariance(0.0, 0.0, 0)
        shares = exposure / exposure.sum()
        spread = shares @ (totals / totals.sum() / shares - 1) ** 2
        room, degrees = 1 - shares @ shares, len(totals) - 1
        return FrequencyVariance(
            float(spread / room), float(degrees * relative_variance / exposure.sum() / room), degrees
        )

    def around_trend(self, fitted: float) -> "FrequencyVariance":
        """The years lie closer to a trend that took so many degrees of freedom than to the true one."""
        left = max(self.degrees - fitted, self.degrees / 4)
        return FrequencyVariance(self.variance * self.degrees / left, self.noise, left) if left else self

    @property
    def effect(self) -> float:
        return max(self.variance - self.noise, 0.0)

    def exceeds(self, effect: float, chance: float) -> bool:
        """Whether a year effect of this variance would vary the counts so much with less than this chance."""
        if self.degrees == 0:
            return False
        return bool(
            self.variance * self.degrees > (effect + self.noise) * special.chdtri(self.degrees, chance)
        )

    def own_or(self, pooled: float) -> float:
        """The pooled variance of the year effect, unless this unit plainly has a larger one."""
        return self.effect if self.exceeds(pooled, 0.001) else pooled


def pooled_year_variance(units: Sequence[FrequencyVariance]) -> float:
    """The units' variances less their noise, each weighted by its precision, and at least 0."""
    useful = [unit for unit in units if unit.degrees > 0]
    if not useful:
        return 0.0
    variance, noise, degrees = np.array([(unit.variance, unit.noise, unit.degrees) for unit in useful]).T
    pooled = max(float(np.average(variance - noise, weights=degrees)), 0.0)
    for _ in range(100):
        precision = degrees / (pooled + noise) ** 2
        pooled = max(float(np.average(variance - noise, weights=precision)), 0.0)
    return pooled


@dataclass(frozen=True, eq=False)
class YearEffect:
    """The posterior of one unit's year effect: a few values of its variance, and their chances."""

    variances: Vector
    chances: Vector

    @staticmethod
    def known(variance: float) -> "YearEffect":
        return YearEffect(np.array([variance]), np.ones(1))

    @property
    def mean(self) -> float:
        return float(self.chances @ self.variances)


def year_effects(deviations: Matrix, units: Sequence[FrequencyVariance]) -> tuple[list[YearEffect], float]:
    """Each unit's posterior, and the share of the year effects' variance that the units have in common.

    The effects' standard deviations are lognormal around a level for the book, whose height and spread are
    integrated out. `deviations` has each year's relative departure from a unit's mean frequency: a row a year
    and a column a unit, with NaN where it says nothing.
    """
    first = np.array([effect.mean for effect in _posteriors(units, 1.0)])
    common = _common_share(deviations, units, first)
    # Units whose years move together repeat each other's evidence.
    seen = [effect / (effect + unit.noise) for effect, unit in zip(first, units, strict=True) if unit.degrees]
    repeats = 1 + (len(seen) - 1) * (common * np.mean(seen)) ** 2 if seen else 1.0
    return _posteriors(units, 1 / float(repeats)), common


def _posteriors(units: Sequence[FrequencyVariance], weight: float) -> list[YearEffect]:
    logs = np.log(_DEVIATIONS)
    kernels = np.vstack([np.exp(-0.5 * ((logs - logs[:, None]) / each + each) ** 2) for each in _SPREADS])
    kernels /= kernels.sum(axis=1, keepdims=True)
    prior = np.add.outer(np.log(list(_SPREADS.values())), logs - _DEVIATIONS / _USUAL_DEVIATION).ravel()
    likelihoods = np.array([_likelihood(unit) for unit in units])
    evidence = np.log(likelihoods @ kernels.T)
    by_others = prior + weight * (evidence.sum(axis=0) - evidence)
    priors = (np.exp(others - others.max()) @ kernels for others in by_others)
    return [_in_parts(likelihood * own) for likelihood, own in zip(likelihoods, priors, strict=True)]


def _in_parts(posterior: Vector) -> YearEffect:
    below, totals = (np.append(0.0, np.cumsum(posterior * x)) / posterior.sum() for x in (1, _DEVIATIONS**2))
    return YearEffect(
        np.diff(np.interp(_VARIANCE_CUTS, below, totals)) / np.diff(_VARIANCE_CUTS), np.diff(_VARIANCE_CUTS)
    )


def _likelihood(unit: FrequencyVariance) -> Vector:
    total = _DEVIATIONS**2 + unit.noise
    return heights(-unit.degrees / 2 * (np.log(total) + unit.variance / total))


def _common_share(deviations: Matrix, units: Sequence[FrequencyVariance], variances: Vector) -> float:
    """The posterior mean, with each year's deviations normal and tied by one factor."""
    seen = ~np.isnan(deviations) & np.array([unit.degrees > 0 for unit in units])
    if seen.any(axis=0).sum() < 2:
        return 0.5 if len(units) > 1 else 0.0
    noise, years = np.array([unit.noise for unit in units]), seen.sum(axis=0)
    deviations = np.where(seen, deviations, 0.0) * np.sqrt(years / np.maximum(years - 1, 1))
    logs = []
    for share in _COMMON_SHARES:
        own, loadings = noise + (1 - share) * variances, np.sqrt(share * variances)
        tied = 1 + seen @ (loadings**2 / own)
        squares = deviations**2 @ (1 / own) - (deviations @ (loadings / own)) ** 2 / tied
        logs.append(-0.5 * (squares + np.log(tied) + seen @ np.log(own)).sum() * (1 - 1 / years.max()))
    chances = np.exp(np.array(logs) - max(logs))
    return float(chances @ _COMMON_SHARES / chances.sum())
