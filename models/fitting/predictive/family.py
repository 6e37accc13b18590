"""A family that the user names, with the doubt of its parameters, by importance sampling."""

import math

import numpy as np
from scipy import special

from ...arrays import Matrix, Vector
from ...distributions import Distribution
from ..calibration import typical_deductibles
from ..experience import Covers
from ..families import Family
from ..maximum import maximise
from ..sample import Sample
from .draws import Limits, SeverityDraws, capped, even_points, grid, rising_steps

_DRAWS = 512
_DEGREES = 5
# Of a normal prior on a family's coordinates, which are of order 1. It matters only for a few claims.
_PRIOR_SD = 1.5


def family_draws(family: Family, sample: Sample, covers: Covers, limits: Limits, cap: float) -> SeverityDraws:
    """A sample with floors is of ground-up claims, which next year come under the same mix of deductibles."""
    laws, weights = _laws(family, sample)
    deductibles, shares = np.zeros(1), np.ones(1)
    if sample.floors.any():
        typical = typical_deductibles(covers.deductible, covers.claims)
        deductibles, place = np.unique(typical, return_inverse=True)
        shares = np.bincount(place, covers.claims) / covers.claims.sum()
    best = laws[int(np.argmax(weights))]
    # A narrow law needs more points than the steps give it.
    quantiles = best.quantile(special.expit(np.linspace(-7, 7, 100))) - deductibles[:, None]
    lowest = min(float(np.quantile(sample.amounts - sample.floors, 0.02)), cap) / 10
    points = grid(limits.amounts, np.append(quantiles[quantiles > 0], rising_steps(lowest, cap)), cap)
    ground_up = points + deductibles[:, None]

    def survival() -> Matrix:
        logs = np.maximum([law.logsf(ground_up) for law in laws], -1e300)
        return capped(shares @ np.exp(logs - logs[:, :, :1]) * limits.passing(points))

    return SeverityDraws(points, survival, weights)


def _laws(family: Family, sample: Sample) -> tuple[list[Distribution], Vector]:
    """From Student's t around the posterior's peak, which is wider than the posterior."""
    start, (low, high) = np.array(family.start(sample)), np.array(family.bounds, dtype=float).T

    def log_posterior(point: Vector) -> float:
        prior = -0.5 * float(np.square((point - start) / _PRIOR_SD).sum())
        return sample.log_likelihood(family.at(sample, point)) + prior

    peak = maximise(log_posterior, start, family.bounds, sample.size)
    covariance = np.eye(start.size) / max(sample.size, 1.0) if peak.covariance is None else peak.covariance
    steps = special.stdtrit(_DEGREES, even_points(start.size, _DRAWS)).T
    points = peak.point + steps @ np.linalg.cholesky(covariance).T
    inside = ((points >= low) & (points <= high)).all(axis=1)
    logs = np.array([log_posterior(point) for point in points[inside]])
    logs += (_DEGREES + 1) / 2 * np.log1p(steps[inside] ** 2 / _DEGREES).sum(axis=1)
    possible = logs > logs.max() + math.log(1e-12)
    laws = [family.at(sample, point) for point in points[inside][possible]]
    return laws, np.exp(logs[possible] - logs.max())
