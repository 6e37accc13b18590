"""What the units of a book learn from each other: the shapes of their tails, and their loss ratios.

The shapes come from one normal distribution. The logs of the true losses, each over its past premium, come
from one Student's t, whose heavy tails let a unit that truly differs keep its own figure. The centres and
spreads of both distributions are integrated out on a grid, so a unit's prior is what the other units say.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ...arrays import Indices, Matrix, Vector
from ...loss.uncertainty import DRAWS, RANGE
from .severity import SHAPES, drawn, even_points

_CELLS = 96
_REACH = (-8.0, 6.5)  # of a unit's grid, in its own standard deviations
_SHAPE_CENTRES = np.arange(-0.1, 1.3, 0.06)
_SHAPE_PRIOR = (0.35, 0.35)
_SHAPE_SPREADS = 0.25 * special.ndtri(0.5 + (np.arange(5) + 0.5) / 10)  # equal steps of a half-normal
_DEGREES = 6
_RATIO_SPREADS = np.geomspace(0.02, 2.0, 14)
_USUAL_SPREAD, _SPREAD_LOG_SD = 0.16, 0.9  # the median and the log deviation of its prior
_CENTRE_PRIOR = (-0.3, 0.4)  # a book's loss ratio is mostly between 35% and 160%
_FAR_CENTRES = 0.05  # a floor under that density, for premiums in another unit of money
_CENTRE_STEPS = np.linspace(-4.5, 4.5, 15)


@dataclass(frozen=True)
class Belief:
    """What pricing says of the true mean loss of a contract, as a lognormal with this `mean` and `sd`.

    Its log has the variance σ² = log(1 + (sd / mean)²), and the centre log(mean) − σ² / 2.

    Examples
    --------
    >>> print(f"{Belief(mean=100, sd=100).log_variance:.4f}")  # log 2
    0.6931
    """

    mean: float
    sd: float

    @property
    def log_variance(self) -> float:
        return math.log1p((self.sd / self.mean) ** 2)

    @property
    def log_centre(self) -> float:
        return math.log(self.mean) - self.log_variance / 2


@dataclass(frozen=True, eq=False)
class Evidence:
    """What one unit's own data and pricing say of the log of its true mean loss a contract.

    `table` has a column for each of `logs`, and a row for each tail shape, or a single row.
    `price` is the past premium; without one, the unit's loss ratio is not pooled.
    """

    logs: Vector
    table: Matrix
    price: float | None
    own_centre: float  # of the log, by the data alone
    own_variance: float
    common_variance: float  # what the luck of years that the whole book had adds to that
    believed: Vector  # pricing's log density at `logs`, which `table` includes
    # What the trends add, on the way from the past loss ratio to the plan year: the unit's own, and shared.
    trend_variances: tuple[float, float] = (0.0, 0.0)

    @staticmethod
    def cells(centre: float, spread: float, belief: Belief | None) -> tuple[Vector, Vector]:
        """Logs that cover a prior of this centre and spread under the belief, and its log density."""
        if belief is None:
            return centre + spread * np.linspace(*_REACH, _CELLS), np.zeros(_CELLS)
        weight = spread**2 / (spread**2 + belief.log_variance)
        centre, spread = centre + weight * (belief.log_centre - centre), spread * math.sqrt(1 - weight)
        logs = centre + spread * np.linspace(*_REACH, _CELLS)
        return logs, -0.5 * (logs - belief.log_centre) ** 2 / belief.log_variance

    @property
    def own_range(self) -> tuple[float, float]:
        """The 90% range of the true mean loss, by the data alone."""
        deviation = math.sqrt(self.own_variance + self.common_variance + sum(self.trend_variances))
        low, high = np.exp(self.own_centre + deviation * special.ndtri(RANGE)).tolist()
        return low, high

    @property
    def step(self) -> float:
        return float(self.logs[1] - self.logs[0])


@dataclass(frozen=True, eq=False)
class PooledPosterior:
    """A unit's posterior, which is `evidence.table` times `prior`."""

    evidence: Evidence
    prior: Matrix
    true_means: Vector  # in each state of the world
    cells: Indices  # of the evidence's logs, in each state
    common_uncertainty: float  # the part of the true mean's deviation that the book shares, over the mean

    @cached_property
    def chances(self) -> Vector:
        posterior = (self.evidence.table * self.prior).sum(axis=0)
        return posterior / posterior.sum()

    @property
    def credibility(self) -> float:
        """The weight of the unit's own experience: the share of its variance that other evidence leaves."""
        evidence = self.evidence
        left = _moments(self.chances, evidence.logs)[1] + evidence.common_variance
        return min(left / (evidence.own_variance + evidence.common_variance), 1.0)


def shape_priors(likelihoods: Sequence[Vector]) -> list[Vector]:
    """For each unit, the chances of the shapes by the other units' tails. Without a tail, a single 1."""
    kernel, prior = _shape_kernel()
    evidence = [np.log(np.maximum(kernel @ (own / own.max()), 1e-300)) for own in likelihoods if own.size > 1]
    of_all = prior + sum(evidence)
    by_others = (_chances(of_all - own) @ kernel for own in evidence)
    return [next(by_others) if own.size > 1 else np.ones(1) for own in likelihoods]


def pool(units: Sequence[Evidence]) -> list[PooledPosterior]:
    """Each unit's posterior, given all units' evidence. Their order decides only their random numbers."""
    by_shape, shape_prior = _shape_kernel()
    ratio_priors = _RatioPriors.of(units, shape_priors([unit.table.sum(axis=1) for unit in units]))

    def kernels(unit: Evidence) -> tuple[Matrix, Matrix]:
        return by_shape if len(unit.table) > 1 else np.ones((len(by_shape), 1)), ratio_priors.kernel(unit)

    def log_evidence(unit: Evidence) -> Matrix:
        shapes, ratios = kernels(unit)
        return np.log(np.maximum(shapes @ unit.table @ ratios.T, 1e-300))

    posterior = sum(map(log_evidence, units), np.add.outer(shape_prior, ratio_priors.log_prior))
    for_state, for_luck, _, for_trend = even_points(4, DRAWS)
    states = np.searchsorted(np.cumsum(_chances(posterior)), for_state * (1 - 1e-12))
    shape_states, ratio_states = np.unravel_index(states, posterior.shape)
    rng, found = np.random.default_rng(0), []
    for unit in units:
        shapes, ratios = kernels(unit)
        prior = shapes.T @ _chances(posterior - log_evidence(unit)) @ ratios
        masses = (shapes @ unit.table)[shape_states] * ratios[ratio_states] + 1e-300
        cells, means = _true_means(unit, prior, masses, for_luck[rng.permutation(DRAWS)])
        own_trend, shared_trend = unit.trend_variances
        luck = _luck(unit.common_variance, for_luck) * _luck(shared_trend, for_trend)
        means *= _luck(own_trend, for_trend[rng.permutation(DRAWS)])
        found.append((prior, means * luck, cells, masses @ np.exp(unit.logs) / masses.sum(axis=1) * luck))
    common = _common_uncertainties(np.array([given_state for *_, given_state in found]))
    return [
        PooledPosterior(unit, prior, means, cells, shared)
        for unit, (prior, means, cells, _), shared in zip(units, found, common, strict=True)
    ]


@dataclass(frozen=True, eq=False)
class _RatioPriors:
    """The priors that the log loss ratios may come from. With under two priced units, one flat prior."""

    centres: Vector
    spreads: Vector
    log_prior: Vector

    @staticmethod
    def of(units: Sequence[Evidence], own_priors: Sequence[Vector]) -> "_RatioPriors":
        priced = [
            _moments(prior @ unit.table, unit.logs - math.log(unit.price))
            for unit, prior in zip(units, own_priors, strict=True)
            if unit.price
        ]
        if len(priced) < 2:
            return _RatioPriors(np.zeros(1), np.full(1, np.inf), np.zeros(1))
        means, variances = np.array(priced).T
        middles, errors = np.array([_centre(means, variances + spread**2) for spread in _RATIO_SPREADS]).T
        prior = np.log(errors) - 0.5 * (np.log(_RATIO_SPREADS / _USUAL_SPREAD) / _SPREAD_LOG_SD) ** 2
        centres = middles[:, None] + np.outer(errors, _CENTRE_STEPS)
        centre, deviation = _CENTRE_PRIOR
        density = np.exp(-0.5 * ((centres - centre) / deviation) ** 2) / deviation
        prior = prior[:, None] + np.log(density + _FAR_CENTRES)
        return _RatioPriors(centres.ravel(), np.repeat(_RATIO_SPREADS, _CENTRE_STEPS.size), prior.ravel())

    def kernel(self, unit: Evidence) -> Matrix:
        """Each prior's density at each of the unit's logs."""
        if not unit.price or np.isinf(self.spreads[0]):
            return np.ones((self.centres.size, unit.logs.size))
        variances = (self.spreads**2 + unit.step**2 / 4)[:, None]
        squares = (unit.logs - math.log(unit.price) - self.centres[:, None]) ** 2 / variances
        return (1 + squares / (_DEGREES - 2)) ** (-(_DEGREES + 1) / 2) / np.sqrt(variances)


def _centre(means: Vector, variances: Vector) -> tuple[float, float]:
    """Of values with heavy tails, and its standard error: where the grid of centres must lie."""
    centre, weights = float(np.median(means)), 1 / variances
    for _ in range(20):
        weights = (_DEGREES + 1) / (_DEGREES * variances + (means - centre) ** 2)
        centre = float(weights @ means / weights.sum())
    return centre, float(weights.sum()) ** -0.5


def _shape_kernel() -> tuple[Matrix, Vector]:
    """A row of chances of the shapes for each prior that they may come from, and the priors' log weights."""
    centres, spreads = (axis.reshape(-1, 1) for axis in np.meshgrid(_SHAPE_CENTRES, _SHAPE_SPREADS))
    edges = np.concatenate([[-np.inf], (SHAPES[1:] + SHAPES[:-1]) / 2, [np.inf]])
    kernel = np.diff(special.ndtr((edges - centres) / spreads), axis=1) + 1e-12
    return kernel, -0.5 * ((centres.ravel() - _SHAPE_PRIOR[0]) / _SHAPE_PRIOR[1]) ** 2


def _true_means(unit: Evidence, prior: Matrix, masses: Matrix, uniforms: Vector) -> tuple[Indices, Vector]:
    """A draw in each state, moved to the exact quantile of its rank."""
    cells, part = drawn(masses, uniforms)
    ranks = np.argsort(np.argsort(cells + part, kind="stable"))
    below = np.append(0.0, np.cumsum((unit.table * prior).sum(axis=0)))
    places = np.interp((ranks + 0.5) / DRAWS * below[-1], below, np.arange(below.size))
    return places.astype(np.intp), np.exp(unit.logs[0] + unit.step * (places - 0.5))


def _luck(variance: float, uniforms: Vector) -> Vector:
    return np.exp(math.sqrt(variance) * special.ndtri(uniforms) - variance / 2)


def _common_uncertainties(given_state: Matrix) -> list[float]:
    """Each unit's loading on the one factor that moves the units' means together from state to state."""
    relative = given_state / given_state.mean(axis=1, keepdims=True) - 1
    factor = relative.sum(axis=0)
    if len(given_state) < 2 or factor.std() < 1e-9:
        return [0.0] * len(given_state)
    return np.maximum(relative @ factor / (factor.size * factor.std()), 0.0).tolist()


def _chances(logs: Matrix) -> Matrix:
    chances = np.exp(logs - logs.max())
    return chances / chances.sum()


def _moments(masses: Vector, values: Vector) -> tuple[float, float]:
    mean = float(masses @ values / masses.sum())
    return mean, float(masses @ (values - mean) ** 2 / masses.sum())
