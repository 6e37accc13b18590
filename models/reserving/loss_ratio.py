"""Next year's loss ratio of a unit known by its totals, with credibility across the insurer's lines."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Indices, Vector
from ..distributions.predictive import MixedLognormal

# The noise has a prior of this size, which counts as this many years. Its grid ends, so every moment exists.
_PRIOR_NOISE, _PRIOR_YEARS = 0.12, 2
_NOISES = np.geomspace(0.01, 2.0, 24)
# The variance of a year's drift: that of the market, which no unit escapes, and a multiple of the noise's.
# A wild year is no reason to think that the level moves as wildly, so that part has a bound.
MARKET_DRIFT, _MOST_DRIFT = 0.07, 0.2
_DRIFTS = np.array([0.0, 0.1, 0.3, 1.0, 3.0])
# A year below this share of the mean ratio counts as that in the logarithms, which have no room for 0.
_FLOOR = 0.1
_WIDEST = 2.0
_PARTS = 8
# The grid: each noise, as a variance, under each drift.
_NOISE, _DRIFT = np.tile(_NOISES**2, _DRIFTS.size), np.repeat(_DRIFTS, _NOISES.size)

# Credibility across lines.
_SPREAD = 0.22  # τ, tuned on Schedule P
# In a line's own standard errors, so that one that is truly apart stays apart.
_LONGEST_MOVE = 2.0

# Where no count is known or stated, each contract is 1% of today's volume.
PERCENT = 100.0


@dataclass(frozen=True)
class LossRatio:
    """Next year's loss ratio, as a mixture of lognormals with one `mean`.

    Each part has its weight, and two variances of the log: of a year's noise, and of the true level. The
    second is the parameter uncertainty.

    Examples
    --------
    >>> ratio = LossRatio(0.7, weights=(1.0,), noises=(0.09,), level_variances=(0.16,))
    >>> ratio.distribution.sigmas, ratio.true_mean.sigmas, ratio.known().distribution.sigmas
    ((0.5,), (0.4,), (0.3,))
    """

    mean: float
    weights: tuple[float, ...]
    noises: tuple[float, ...]
    level_variances: tuple[float, ...]

    @property
    def distribution(self) -> MixedLognormal:
        return self._mixed(np.add(self.noises, self.level_variances))

    @property
    def true_mean(self) -> MixedLognormal:
        return self._mixed(np.array(self.level_variances))

    def known(self) -> "LossRatio":
        """With the level and the size of the noise taken as certain."""
        return LossRatio(self.mean, (1.0,), (float(np.dot(self.weights, self.noises)),), (0.0,))

    def scaled(self, factor: float) -> "LossRatio":
        return replace(self, mean=self.mean * factor)

    @property
    def level_variance(self) -> float:
        return float(np.dot(self.weights, self.level_variances))

    def revised(self, mean: float, level_variance: float) -> "LossRatio":
        """With other evidence weighed in, which leaves this variance of the log of the true level."""
        narrowing = level_variance / self.level_variance
        return replace(
            self, mean=mean, level_variances=tuple(narrowing * each for each in self.level_variances)
        )

    def _mixed(self, variances: Vector) -> MixedLognormal:
        return MixedLognormal(self.mean, tuple(np.sqrt(np.maximum(variances, 1e-12)).tolist()), self.weights)


def loss_ratio_of(target: int, years: Indices, ratios: Vector, errors: Vector) -> LossRatio:
    """The loss ratio of the year `target`, from the `ratios` of `years` and their relative, finite `errors`.

    The log of the true level is a random walk. A year's log ratio is that level, plus the year's own noise,
    plus the error of its ultimate. A Kalman filter follows the level for each noise and drift on a grid, and
    the likelihood of the years weighs the grid. The expected ratio is the filter's weighted mean of the
    ratios themselves, so parameter uncertainty widens the distribution without moving its mean.

    The ratios must have a mean above 0. For a `target` among the years, as in a back-test, a later year
    counts like an earlier one as far away.

    Examples
    --------
    >>> round(loss_ratio_of(2025, np.arange(2020, 2025), np.full(5, 0.7), errors=np.zeros(5)).mean, 6)
    0.7
    """
    order = np.argsort(-np.abs(years - target), kind="stable")
    distances, ratios, errors = np.abs(years - target)[order], ratios[order], errors[order]
    logs = np.log(np.maximum(ratios, _FLOOR * ratios.mean()))
    seen = np.column_stack([logs, ratios, errors])
    errors = np.log1p(errors**2)
    drift = np.minimum(_DRIFT * _NOISE, _MOST_DRIFT**2) + MARKET_DRIFT**2
    log_weights = -_PRIOR_YEARS / 2 * (np.log(_NOISE) + _PRIOR_NOISE**2 / _NOISE)
    level, level_variance = np.tile(seen[0], (_NOISE.size, 1)), _NOISE + errors[0]
    for step, year, error in zip(-np.diff(distances), seen[1:], errors[1:], strict=True):
        level_variance = level_variance + step * drift
        spread, surprise = level_variance + _NOISE + error, year - level
        log_weights -= (np.log(spread) + surprise[:, 0] ** 2 / spread) / 2
        level += (level_variance / spread)[:, None] * surprise
        level_variance = level_variance * (1 - level_variance / spread)
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    # The years share their development factors, so their errors do not average out.
    level_variance = level_variance + max(int(distances[-1]), 1) * drift + np.log1p(level[:, 2] ** 2)
    mean = max(float(weights @ level[:, 1]), _FLOOR * float(ratios.mean()))
    return _in_parts(mean, weights, level_variance + (level[:, 0] - weights @ level[:, 0]) ** 2)


def _in_parts(mean: float, weights: Vector, level_variances: Vector) -> LossRatio:
    """Joins points of the grid whose whole variance is alike."""
    kept = weights > 1e-6
    weights, noises, level_variances = weights[kept], _NOISE[kept], level_variances[kept]
    within = np.minimum(_WIDEST**2 / (noises + level_variances), 1.0)
    noises, level_variances = noises * within, level_variances * within
    sizes = np.log(noises + level_variances)
    part = np.digitize(sizes, np.linspace(sizes.min(), sizes.max(), _PARTS + 1)[1:-1])
    part = np.unique(part, return_inverse=True)[1]
    total = np.bincount(part, weights)
    means = (
        tuple((np.bincount(part, weights * each) / total).tolist()) for each in (noises, level_variances)
    )
    return LossRatio(mean, tuple((total / total.sum()).tolist()), *means)


class CredibleRatios(NamedTuple):
    """The lines after they have learnt from each other."""

    ratios: Vector
    variances: Vector  # of their logs
    weights: Vector  # of each line's own figure


def credible_ratios(ratios: Vector, variances: Vector) -> CredibleRatios:
    """What an insurer's lines say of each other's loss ratios: Bühlmann and Straub's credibility.

    One insurer prices all its lines, so a loss ratio far from the others is partly luck, and a plan that
    trusted it would promise a gain that does not come. The logs of the true ratios are taken to have a
    standard deviation τ. A line whose log ratio has the variance s² keeps Z = τ² / (τ² + s²) of its distance
    from the centre, in which the lines have the weights Z. The ratios are averaged, and not their logs, which
    would lower the book's expected loss.

    Examples
    --------
    >>> credible_ratios(np.array([0.5, 0.8]), variances=np.full(2, 0.15**2)).ratios.round(2).tolist()
    [0.55, 0.75]
    """
    weights = _SPREAD**2 / (_SPREAD**2 + variances)
    distances, centre_variance = weights @ ratios / weights.sum() - ratios, _SPREAD**2 / weights.sum()
    longest = ratios * np.abs(np.expm1(np.copysign(_LONGEST_MOVE * np.sqrt(variances), distances)))
    weights = np.maximum(weights, 1 - longest / np.maximum(np.abs(distances), longest))
    left = weights * variances + (1 - weights) ** 2 * centre_variance
    return CredibleRatios(ratios + (1 - weights) * distances, left, weights)


@dataclass(frozen=True, eq=False)
class TotalsExperience:
    """The years that are fitted, at the level of the plan year. A volume is a premium, if that is known."""

    name: str
    years: Indices
    volumes: Vector
    losses: Vector  # ultimate
    errors: Vector  # of those, relative
    recorded_volumes: Vector
    recorded_losses: Vector
    target: int  # the year to forecast
    volume: float  # of the last year that was written
    has_premiums: bool
    contracts: float | None  # in that year
    is_written: bool
    # What the rate changes and the inflation after that year do to its loss ratio.
    outlook: float = 1.0

    @cached_property
    def loss_ratio(self) -> LossRatio | None:
        """None where there has been no loss."""
        ratios = self.losses / self.volumes
        return loss_ratio_of(self.target, self.years, ratios, self.errors) if ratios.sum() > 0 else None

    def without_year(self, year: int) -> "TotalsExperience":
        """And with that year as the one to forecast."""
        kept = self.years != year
        columns = {name: each[kept] for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        return replace(self, target=year, **columns)
