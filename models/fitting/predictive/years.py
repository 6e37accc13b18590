"""What each unit's year effect may be, and how much of it the units have in common.

A unit's yearly frequencies vary by the year effect's variance plus chance. The effects' standard deviations
are lognormal around a level for the book, whose height and spread are integrated out.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Matrix, Vector
from ..experience import UnitExperience
from ..year_effect import Swing
from .draws import heights

_DEVIATIONS = np.geomspace(0.002, 1.5, 67)
_USUAL_DEVIATION = 0.08  # the mean of an exponential prior on the book's level
_SPREADS = {0.1: 0.4, 0.3: 0.3, 0.6: 0.2, 1.0: 0.1}  # of the units' log deviations, and their prior chances
# The posterior is cut at these chances, and each part stands at its mean.
_CUTS = np.array([0.0, 0.55, 0.9, 1.0])
# The shares that the units may have in common, at equal steps of an arcsine prior.
_COMMON_SHARES = np.sin(np.pi / 2 * (np.arange(12) + 0.5) / 12) ** 2


@dataclass(frozen=True, eq=False)
class YearEffect:
    variances: Vector
    chances: Vector

    @staticmethod
    def known(variance: float) -> "YearEffect":
        return YearEffect(np.array([variance]), np.ones(1))

    @property
    def mean(self) -> float:
        return float(self.chances @ self.variances)


def year_effects(units: Sequence[UnitExperience], swings: Sequence[Swing]) -> tuple[list[YearEffect], float]:
    """Also the share of their variance that the units have in common."""
    first = np.array([effect.mean for effect in _posteriors(swings, 1.0)])
    common = _common_share(units, swings, first)
    # Units that swing together repeat each other's evidence.
    seen = [
        effect / (effect + swing.noise) for effect, swing in zip(first, swings, strict=True) if swing.degrees
    ]
    repeats = 1 + (len(seen) - 1) * (common * np.mean(seen)) ** 2 if seen else 1.0
    return _posteriors(swings, 1 / float(repeats)), common


def _posteriors(swings: Sequence[Swing], weight: float) -> list[YearEffect]:
    logs = np.log(_DEVIATIONS)
    kernels = np.vstack([np.exp(-0.5 * ((logs - logs[:, None]) / each + each) ** 2) for each in _SPREADS])
    kernels /= kernels.sum(axis=1, keepdims=True)
    prior = np.add.outer(np.log(list(_SPREADS.values())), logs - _DEVIATIONS / _USUAL_DEVIATION).ravel()
    likelihoods = np.array([_likelihood(swing) for swing in swings])
    evidence = np.log(likelihoods @ kernels.T)
    by_others = prior + weight * (evidence.sum(axis=0) - evidence)
    priors = (np.exp(others - others.max()) @ kernels for others in by_others)
    return [_in_parts(likelihood * own) for likelihood, own in zip(likelihoods, priors, strict=True)]


def _in_parts(posterior: Vector) -> YearEffect:
    below, totals = (np.append(0.0, np.cumsum(posterior * x)) / posterior.sum() for x in (1, _DEVIATIONS**2))
    return YearEffect(np.diff(np.interp(_CUTS, below, totals)) / np.diff(_CUTS), np.diff(_CUTS))


def _likelihood(swing: Swing) -> Vector:
    total = _DEVIATIONS**2 + swing.noise
    return heights(-swing.degrees / 2 * (np.log(total) + swing.variance / total))


def _common_share(units: Sequence[UnitExperience], swings: Sequence[Swing], variances: Vector) -> float:
    """The posterior mean, with each year's deviations normal and tied by one factor."""
    deviations = _deviations(units)
    seen = ~np.isnan(deviations) & np.array([swing.degrees > 0 for swing in swings])
    if seen.any(axis=0).sum() < 2:
        return 0.5 if len(units) > 1 else 0.0
    noise, years = np.array([swing.noise for swing in swings]), seen.sum(axis=0)
    deviations = np.where(seen, deviations, 0.0) * np.sqrt(years / np.maximum(years - 1, 1))
    logs = []
    for share in _COMMON_SHARES:
        own, loadings = noise + (1 - share) * variances, np.sqrt(share * variances)
        tied = 1 + seen @ (loadings**2 / own)
        squares = deviations**2 @ (1 / own) - (deviations @ (loadings / own)) ** 2 / tied
        logs.append(-0.5 * (squares + np.log(tied) + seen @ np.log(own)).sum() * (1 - 1 / years.max()))
    chances = np.exp(np.array(logs) - max(logs))
    return float(chances @ _COMMON_SHARES / chances.sum())


def _deviations(units: Sequence[UnitExperience]) -> Matrix:
    """Of each year's frequency from the unit's mean, relatively. A row a year; NaN where it says nothing."""
    years = np.unique(np.concatenate([unit.years.year for unit in units]))
    deviations = np.full((years.size, len(units)), np.nan)
    for column, unit in enumerate(units):
        used = (unit.years.exposure > 0) & unit.years.mature
        claims, exposure = unit.yearly_claims[used], unit.years.exposure[used]
        if used.sum() > 1 and claims.any():
            rows = np.searchsorted(years, unit.years.year[used])
            deviations[rows, column] = claims / exposure / (claims.sum() / exposure.sum()) - 1
    return deviations
