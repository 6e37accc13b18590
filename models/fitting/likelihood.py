"""The maximum of a log-likelihood, its standard errors, and the fitted candidate.

Newton's method needs a tenth of the evaluations of a general optimiser here, and gives the curvature too.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any, Generic, TypeVar

import numpy as np

from ..arrays import Matrix, Vector

Fit = TypeVar("Fit")

Objective = Callable[[Vector], float]
Bounds = Sequence[tuple[float, float]]

_NUDGE = 1e-4
_LONGEST_STEP = 2.0
_ROUNDS = 100


@dataclass(frozen=True)
class Candidate(Generic[Fit]):
    """A distribution that `method` fitted to `size` observations, with `estimated` free parameters.

    AIC = 2·estimated − 2·log-likelihood,   BIC = log(size)·estimated − 2·log-likelihood
    """

    distribution: Fit
    method: str
    size: float
    estimated: int = 0
    log_likelihood: float | None = None
    standard_errors: dict[str, Any] | None = None

    @property
    def aic(self) -> float | None:
        return self._penalised(2.0)

    @property
    def bic(self) -> float | None:
        return self._penalised(math.log(max(self.size, 1.0)))

    def _penalised(self, price: float) -> float | None:
        return None if self.log_likelihood is None else price * self.estimated - 2 * self.log_likelihood


def by_bic(candidates: list[Candidate[Fit]]) -> list[Candidate[Fit]]:
    """The best first. Rounding error never decides between two that fit alike: the earlier one wins."""
    best = min((candidate.bic for candidate in candidates if candidate.bic is not None), default=0.0)
    return sorted(candidates, key=lambda one: math.inf if one.bic is None else round(one.bic - best, 4))


@dataclass(frozen=True, eq=False)
class Maximum:
    """The highest point of a log-likelihood, its value there, and the inverse of its curvature."""

    point: Vector
    value: float
    # None at a bound or on a ridge, where the curvature says nothing of the error.
    covariance: Matrix | None

    def standard_errors(self, parameters: Callable[[Vector], Mapping[str, float]]) -> dict[str, float] | None:
        """Of functions of the point, by the delta method."""
        if self.covariance is None:
            return None
        names = list(parameters(self.point))

        def values(point: Vector) -> Vector:
            return np.array(list(parameters(point).values()))

        nudges = _NUDGE * np.eye(len(self.point))
        slopes = np.array([values(self.point + nudge) - values(self.point - nudge) for nudge in nudges]) / (
            2 * _NUDGE
        )
        errors = np.sqrt(np.einsum("ik,ij,jk->k", slopes, self.covariance, slopes))
        return dict(zip(names, errors.tolist(), strict=True))


def maximise(objective: Objective, start: Sequence[float] | Vector, bounds: Bounds, size: float) -> Maximum:
    """Climbs from `start`. The parameters must be of order 1, and `size` is the number of observations.

    Examples
    --------
    The mean of 100 normal observations with a standard deviation of 1 has a standard error of 0.1:

    >>> best = maximise(lambda at: -50 * (at[0] - 1) ** 2, start=[0], bounds=[(-5, 5)], size=100)
    >>> print(f"{best.point[0]:.3f} {math.sqrt(best.covariance[0, 0]):.3f}")
    1.000 0.100
    """
    low, high = np.array(bounds, dtype=float).T
    point = np.clip(np.array(start, dtype=float), low, high)
    value, curvature = objective(point), None
    for _ in range(_ROUNDS):
        slope, curvature = _derivatives(objective, point, value)
        if not np.isfinite(curvature).all():
            return Maximum(point, value, None)
        free = ~(((point <= low) & (slope < 0)) | ((point >= high) & (slope > 0)))
        step = _newton_step(slope, curvature, free, size)
        promised = float(slope @ step)
        point, value, gain = _advance(objective, point, value, step, low, high)
        if gain <= 0 or max(promised, gain) < 1e-9 * size:
            break
    is_inside = bool(((point > low) & (point < high)).all())
    if curvature is None or not is_inside or np.linalg.eigvalsh(curvature)[0] < 1e-6 * size:
        return Maximum(point, value, None)
    return Maximum(point, value, np.linalg.inv(curvature).astype(float))


def _derivatives(objective: Objective, point: Vector, value: float) -> tuple[Vector, Matrix]:
    """The gradient and minus the Hessian, by central differences."""
    nudges = _NUDGE * np.eye(len(point))
    up, down = (np.array([objective(point + sign * nudge) for nudge in nudges]) for sign in (1, -1))
    with np.errstate(invalid="ignore"):
        bends = 2 * value - up - down
        curvature = np.diag(bends)
        for i, j in combinations(range(len(point)), 2):
            both = (
                2 * value
                - objective(point + nudges[i] + nudges[j])
                - objective(point - nudges[i] - nudges[j])
            )
            curvature[i, j] = curvature[j, i] = (both - bends[i] - bends[j]) / 2
        return (up - down) / (2 * _NUDGE), curvature / _NUDGE**2


def _newton_step(slope: Vector, curvature: Matrix, free: np.ndarray, size: float) -> Vector:
    """Uphill even where the surface is not concave."""
    step = np.zeros_like(slope)
    if free.any():
        bends, axes = np.linalg.eigh(curvature[np.ix_(free, free)])
        along = axes.T @ slope[free] / np.maximum(np.abs(bends), 1e-7 * size)
        step[free] = axes @ np.clip(along, -_LONGEST_STEP, _LONGEST_STEP)
    return step


def _advance(
    objective: Objective, point: Vector, value: float, step: Vector, low: Vector, high: Vector
) -> tuple[Vector, float, float]:
    for halvings in range(25):
        trial = np.clip(point + step / 2**halvings, low, high)
        if (reached := objective(trial)) >= value:
            return trial, reached, reached - value
    return point, value, 0.0


def heights(logs: Matrix) -> Matrix:
    """A density with these logarithms, over its peak. It is nowhere 0, so other evidence can count."""
    return np.exp(np.maximum(logs - logs.max(), -200))
