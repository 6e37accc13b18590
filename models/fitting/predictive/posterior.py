"""One unit's joint posterior of severity, year effect and true mean loss, and its summary as a mixture."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ...arrays import Indices, Matrix, Vector
from ...distributions import Tabulated
from ...distributions.counts import Count
from ...loss.mixture import Component, MixedLoss, TrueIntensities
from ...loss.uncertainty import DRAWS, RANGE
from ..likelihood import heights
from ..year_effect import YearEffect
from .credibility import Belief, Evidence, PooledPosterior
from .severity import SHAPES, SeverityDraws, drawn, even_points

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
    """What a unit's own data say of its true mean loss a contract.

        true mean = frequency.mean × intensity × the mean of a draw of the severity

    The intensity is gamma with the mean `level`. The posterior is a table by the year effect's variance, the
    draw, and the cell of the log of the true mean.
    """

    draws: SeverityDraws
    frequency: Count
    level: float
    intensity_variances: Vector  # relative, and one under each of the year effect's variances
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
        shapes, chances = 1 / np.maximum(self.intensity_variances, 1e-10), self.year_effect.chances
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

    def summaries(self, pooled: PooledPosterior, with_band: bool) -> tuple[MixedLoss, SeveritySummary]:
        evidence, survival = pooled.evidence, self.draws.survival()
        joint = self._likelihood(evidence.logs, evidence.believed) * pooled.prior[self._rows]
        joint /= joint.sum()
        weights, points = joint.sum(axis=(0, 2)), self.draws.points
        claims = joint.sum(axis=0) @ np.exp(evidence.logs) / self.draws.means
        shape = band = None
        if self.draws.shapes is not None:
            shapes = SHAPES[self.draws.shapes]
            shape = float(weights @ shapes), math.sqrt(weights @ (shapes - weights @ shapes) ** 2)
        if with_band:
            band = tuple(Tabulated.of(points, end) for end in _band(survival, weights))
        summary = SeveritySummary(Tabulated.of(points, claims @ survival / claims.sum()), shape, band)
        return self._mixture(pooled, joint, survival), summary

    def _mixture(self, pooled: PooledPosterior, joint: Matrix, by_point: Matrix) -> MixedLoss:
        """A component's severity is the mean of its draws', so every layer keeps its expected loss."""
        by_draw, means = joint.sum(axis=0), np.exp(pooled.evidence.logs)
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
            Component(float(weight * chance), severity, float(intensity), float(left), float(variance))
            for weight, severity, intensity, variances_left in strata
            for chance, variance, left in zip(effect.chances, effect.variances, variances_left, strict=True)
        )
        sizes = np.array([severity.mean for severity in severities])
        best = _between(survival, sizes, float(np.average(sizes, weights=claims.sum(axis=1))))
        truths = self._truths(pooled, masses, sizes)
        return MixedLoss(
            self.frequency,
            components,
            Tabulated.of(self.draws.points, best),
            truths,
            pooled.common_uncertainty,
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

    def _truths(self, pooled: PooledPosterior, masses: Matrix, claim_means: Vector) -> TrueIntensities:
        """In each state of the world, a component that goes with its true mean."""
        by_cell = masses.transpose(2, 1, 0).reshape(masses.shape[2], -1) + 1e-300
        components, _ = drawn(by_cell[pooled.cells], even_points(3, DRAWS)[2])
        means = self.frequency.mean * claim_means[components // len(masses)]
        return TrueIntensities(components, pooled.true_means / means)

    @cached_property
    def _rows(self) -> Indices:
        shapes = self.draws.shapes
        return np.zeros(self.draws.weights.size, dtype=np.intp) if shapes is None else shapes

    @cached_property
    def _log_means(self) -> Vector:
        return np.log(self.level * self.frequency.mean * np.maximum(self.draws.means, 1e-300))

    def _likelihood(self, logs: Vector, believed: Vector) -> Matrix:
        """By year variance, draw and cell. No intensity is so concentrated as to fall between cells."""
        shapes = 1 / np.maximum(self.intensity_variances, (0.6 * (logs[1] - logs[0])) ** 2)
        intensity = np.minimum(logs - self._log_means[:, None], 300.0)
        peaks = np.log(self.year_effect.chances) + shapes * (np.log(shapes) - 1) - special.gammaln(shapes)
        density = peaks[:, None, None] + shapes[:, None, None] * (intensity - np.expm1(intensity))
        density += believed + np.log(self.draws.weights)[:, None]
        return heights(density)


def _band(draws: Matrix, weights: Vector) -> list[Vector]:
    """Each column's quantiles at the ends of `RANGE`. NumPy's weighted quantile takes twice as long."""
    columns, each = np.ascontiguousarray(draws.T), np.arange(draws.shape[1])
    order = np.argsort(columns)
    below = np.cumsum(weights[order], axis=1)
    return [columns[each, order[each, np.argmax(below >= level * below[:, -1:], axis=1)]] for level in RANGE]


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
