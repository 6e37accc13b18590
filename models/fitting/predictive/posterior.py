"""One unit's joint posterior of severity, year effect and true mean loss.

What each unit's year effect may be, and how much of it the units have in common.

A unit's yearly frequencies vary by the year effect's variance plus chance. The effects' standard deviations
are lognormal around a level for the book, whose height and spread are integrated out.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ...arrays import Indices, Matrix, Vector
from ...distributions import Tabulated
from ...distributions.counts import Count
from ...loss.mixture import Component, MixedLoss, TrueIntensities
from ...loss.uncertainty import DRAWS, RANGE
from ..experience import UnitExperience
from ..year_effect import FrequencyVariance
from .credibility import Belief, Credible, Evidence
from .draws import SeverityDraws, drawn, even_points, heights
from .tail import SHAPES

_DEVIATIONS = np.geomspace(0.002, 1.5, 67)
_USUAL_DEVIATION = 0.08  # the mean of an exponential prior on the book's level
_SPREADS = {0.1: 0.4, 0.3: 0.3, 0.6: 0.2, 1.0: 0.1}  # of the units' log deviations, and their prior chances
# The posterior is cut at these chances, and each part stands at its mean.
_VARIANCE_CUTS = np.array([0.0, 0.55, 0.9, 1.0])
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


def year_effects(
    units: Sequence[UnitExperience], frequency_variances: Sequence[FrequencyVariance]
) -> tuple[list[YearEffect], float]:
    """Also the share of their variance that the units have in common."""
    first = np.array([effect.mean for effect in _posteriors(frequency_variances, 1.0)])
    common = _common_share(units, frequency_variances, first)
    # Units that frequency_variance together repeat each other's evidence.
    seen = [
        effect / (effect + frequency_variance.noise)
        for effect, frequency_variance in zip(first, frequency_variances, strict=True)
        if frequency_variance.degrees
    ]
    repeats = 1 + (len(seen) - 1) * (common * np.mean(seen)) ** 2 if seen else 1.0
    return _posteriors(frequency_variances, 1 / float(repeats)), common


def _posteriors(frequency_variances: Sequence[FrequencyVariance], weight: float) -> list[YearEffect]:
    logs = np.log(_DEVIATIONS)
    kernels = np.vstack([np.exp(-0.5 * ((logs - logs[:, None]) / each + each) ** 2) for each in _SPREADS])
    kernels /= kernels.sum(axis=1, keepdims=True)
    prior = np.add.outer(np.log(list(_SPREADS.values())), logs - _DEVIATIONS / _USUAL_DEVIATION).ravel()
    likelihoods = np.array([_likelihood(frequency_variance) for frequency_variance in frequency_variances])
    evidence = np.log(likelihoods @ kernels.T)
    by_others = prior + weight * (evidence.sum(axis=0) - evidence)
    priors = (np.exp(others - others.max()) @ kernels for others in by_others)
    return [_in_parts(likelihood * own) for likelihood, own in zip(likelihoods, priors, strict=True)]


def _in_parts(posterior: Vector) -> YearEffect:
    below, totals = (np.append(0.0, np.cumsum(posterior * x)) / posterior.sum() for x in (1, _DEVIATIONS**2))
    return YearEffect(
        np.diff(np.interp(_VARIANCE_CUTS, below, totals)) / np.diff(_VARIANCE_CUTS), np.diff(_VARIANCE_CUTS)
    )


def _likelihood(frequency_variance: FrequencyVariance) -> Vector:
    total = _DEVIATIONS**2 + frequency_variance.noise
    return heights(-frequency_variance.degrees / 2 * (np.log(total) + frequency_variance.variance / total))


def _common_share(
    units: Sequence[UnitExperience], frequency_variances: Sequence[FrequencyVariance], variances: Vector
) -> float:
    """The posterior mean, with each year's deviations normal and tied by one factor."""
    deviations = _deviations(units)
    seen = ~np.isnan(deviations) & np.array(
        [frequency_variance.degrees > 0 for frequency_variance in frequency_variances]
    )
    if seen.any(axis=0).sum() < 2:
        return 0.5 if len(units) > 1 else 0.0
    noise, years = (
        np.array([frequency_variance.noise for frequency_variance in frequency_variances]),
        seen.sum(axis=0),
    )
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


# The draws of the severity, by their means, are cut at these chances: more finely among the heavy ones.
_CUTS = np.array([0.15, 0.38, 0.62, 0.8, 0.91, 0.965, 0.99])


@dataclass(frozen=True, eq=False)
class SeveritySummary:
    """One claim's distribution over all draws. `band` bounds the true chance of exceeding each amount."""

    distribution: Tabulated
    tail_shape: tuple[float, float] | None  # its mean and standard deviation
    band: tuple[Tabulated, ...] | None


@dataclass(frozen=True, eq=False)
class UnitPosterior:
    """The true frequency is `frequency.mean` times an intensity, which is gamma with the mean `level`."""

    draws: SeverityDraws
    frequency: Count
    level: float
    doubts: Vector  # the intensity's relative variance, under each of the year effect's variances
    year_effect: YearEffect
    common_variance: float  # of the luck of the past years that the whole book had
    trend_variances: tuple[float, float] = (0.0, 0.0)

    def shape_likelihood(self) -> Vector:
        size = 1 if self.draws.shapes is None else SHAPES.size
        return np.bincount(self._rows, self.draws.weights, size).astype(float)

    def _own_moments(self, shape_prior: Vector) -> tuple[float, float]:
        """The mean and the variance of the log of the true mean loss, by the unit's own experience."""
        weights = self.draws.weights * shape_prior[self._rows]
        centre = float(np.average(self._log_means, weights=weights))
        variance = float(np.average((self._log_means - centre) ** 2, weights=weights))
        shapes, chances = 1 / np.maximum(self.doubts, 1e-10), self.year_effect.chances
        centre += float(chances @ (special.digamma(shapes) - np.log(shapes)))
        return centre, variance + float(chances @ special.polygamma(1, shapes))

    def evidence(self, shape_prior: Vector, price: float | None, belief: Belief | None) -> Evidence:
        centre, variance = self._own_moments(shape_prior)
        logs, believed = Evidence.cells(centre, math.sqrt(variance), belief)
        table = np.zeros((shape_prior.size, logs.size))
        np.add.at(table, self._rows, self._likelihood(logs, believed).sum(axis=0))
        return Evidence(
            logs, table, price, centre, variance, self.common_variance, believed, self.trend_variances
        )

    def summaries(self, credible: Credible, with_band: bool) -> tuple[MixedLoss, SeveritySummary]:
        evidence, survival = credible.evidence, self.draws.survival()
        joint = self._likelihood(evidence.logs, evidence.believed) * credible.prior[self._rows]
        joint /= joint.sum()
        weights, points = joint.sum(axis=(0, 2)), self.draws.points
        claims = joint.sum(axis=0) @ np.exp(evidence.logs) / self.draws.means
        shape = band = None
        if self.draws.shapes is not None:
            shapes = SHAPES[self.draws.shapes]
            shape = float(weights @ shapes), math.sqrt(weights @ (shapes - weights @ shapes) ** 2)
        if with_band:
            ends = np.quantile(survival, RANGE, axis=0, weights=weights, method="inverted_cdf")
            band = tuple(Tabulated.of(points, end) for end in ends)
        summary = SeveritySummary(Tabulated.of(points, claims @ survival / claims.sum()), shape, band)
        return self._mixture(credible, joint, survival), summary

    def _mixture(self, credible: Credible, joint: Matrix, by_point: Matrix) -> MixedLoss:
        """A component's severity is the mean of its draws', so every layer keeps its expected loss."""
        by_draw, means = joint.sum(axis=0), np.exp(credible.evidence.logs)
        members = _strata(by_draw.sum(axis=1), self.draws.means)
        masses = members @ joint  # by year variance, stratum and cell
        claims = members * (by_draw @ means / (self.frequency.mean * self.draws.means))
        survival = claims @ by_point / claims.sum(axis=1, keepdims=True)
        severities = [Tabulated.of(self.draws.points, row) for row in survival]
        weights, effect = masses.sum(axis=(0, 2)), self.year_effect
        strata = zip(
            weights,
            severities,
            claims.sum(axis=1) / weights,
            self._uncertainty_left(masses, means),
            strict=True,
        )
        components = tuple(
            Component(float(weight * chance), severity, float(intensity), float(doubt), float(variance))
            for weight, severity, intensity, doubts in strata
            for chance, variance, doubt in zip(effect.chances, effect.variances, doubts, strict=True)
        )
        sizes = np.array([severity.mean for severity in severities])
        best = _between(survival, sizes, float(np.average(sizes, weights=claims.sum(axis=1))))
        truths = self._truths(credible, masses, sizes)
        return MixedLoss(
            self.frequency,
            components,
            Tabulated.of(self.draws.points, best),
            truths,
            credible.common_uncertainty,
        )

    def _uncertainty_left(self, masses: Matrix, means: Vector) -> Matrix:
        """The true mean's relative variance within each stratum, a column for each year variance."""
        weights, effect = masses.sum(axis=(0, 2)), self.year_effect
        stratum_means = masses.sum(axis=0) @ means / weights
        squares = (masses * (means / stratum_means[:, None] - 1) ** 2).sum(axis=2)
        by_year = squares.sum(axis=1) / masses.sum(axis=(1, 2)) / max(squares.sum(), 1e-300)
        common = self.common_variance * effect.variances / (effect.mean or 1.0)
        return (1 + np.outer(squares.sum(axis=0) / weights, by_year)) * (1 + common) * math.exp(
            sum(self.trend_variances)
        ) - 1

    def _truths(self, credible: Credible, masses: Matrix, claim_means: Vector) -> TrueIntensities:
        """In each state of the world, a component that goes with its true mean."""
        by_cell = masses.transpose(2, 1, 0).reshape(masses.shape[2], -1) + 1e-300
        components, _ = drawn(by_cell[credible.cells], even_points(3, DRAWS)[2])
        means = self.frequency.mean * claim_means[components // len(masses)]
        return TrueIntensities(components, credible.true_means / means)

    @cached_property
    def _rows(self) -> Indices:
        shapes = self.draws.shapes
        return np.zeros(self.draws.weights.size, dtype=np.intp) if shapes is None else shapes

    @cached_property
    def _log_means(self) -> Vector:
        return np.log(self.level * self.frequency.mean * np.maximum(self.draws.means, 1e-300))

    def _likelihood(self, logs: Vector, believed: Vector) -> Matrix:
        """By year variance, draw and cell. No intensity is so concentrated as to fall between cells."""
        shapes = 1 / np.maximum(self.doubts, (0.6 * (logs[1] - logs[0])) ** 2)
        intensity = np.minimum(logs - self._log_means[:, None], 300.0)
        peaks = np.log(self.year_effect.chances) + shapes * (np.log(shapes) - 1) - special.gammaln(shapes)
        density = peaks[:, None, None] + shapes[:, None, None] * (intensity - np.expm1(intensity))
        density += believed + np.log(self.draws.weights)[:, None]
        return heights(density)


def _strata(weights: Vector, means: Vector) -> Matrix:
    """The part of each draw in each stratum. Draws that are all alike make one stratum."""
    if np.ptp(means) <= 1e-6 * means.max():
        return np.ones((1, means.size))
    order = np.argsort(means, kind="stable")
    ends = np.empty(means.size)
    ends[order] = np.cumsum(weights[order])
    below = np.clip((_CUTS[:, None] - ends) / np.maximum(weights, 1e-300) + 1, 0.0, 1.0)
    return np.diff(below, axis=0, prepend=0.0, append=1.0)


def _between(survival: Matrix, sizes: Vector, size: float) -> Vector:
    """The blend of two neighbouring severities that has this mean."""
    place = float(np.interp(size, sizes, np.arange(sizes.size)))
    low, high = math.floor(place), math.ceil(place)
    return survival[low] + (place - low) * (survival[high] - survival[low])
