"""Predictive distributions: those whose spread is itself uncertain."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ...text.notices import ModelError
from ..arrays import Matrix, Vector
from .base import Checked, Distribution, require

_SCORES = np.linspace(-9.0, 9.0, 37)
_NEWTON_STEPS = 30


@dataclass(frozen=True)
class StudentFour(Distribution, Checked):
    """`scale` times Student's t with 4 degrees of freedom: a normal whose variance is uncertain.

    The density is 12 / (scale·(4 + (x / scale)²)^(5/2)), and the quantiles have a closed form.

    Examples
    --------
    >>> print(f"{StudentFour(1).quantile(0.975):.3f} {StudentFour(1).variance:g}")  # as in tables of t
    2.776 2
    """

    scale: float
    family = "student_four"

    @property
    def low(self) -> float:
        return -math.inf

    @property
    def tail_index(self) -> float:
        return 4.0

    def _root(self, x: Vector) -> Vector:
        return np.hypot(x / self.scale, 2.0)

    def _sf(self, x: Vector) -> Vector:
        root = self._root(x)
        gap = 4 / (root * (root + np.abs(x) / self.scale))  # 1 - |t| / root, without cancellation
        beyond = gap**2 * (3 - gap) / 4
        return np.where(x > 0, beyond, 1 - beyond)

    def _cdf(self, x: Vector) -> Vector:
        return self._sf(-x)

    def _logpdf(self, x: Vector) -> Vector:
        return math.log(12 / self.scale) - 5 * np.log(self._root(x))

    def _quantile(self, p: Vector) -> Vector:
        root = np.sqrt(4 * p * (1 - p))
        size = 2 * np.sqrt(np.maximum(np.cos(np.arccos(root) / 3) / root - 1, 0.0))
        return self.scale * np.sign(p - 0.5) * size

    def _isf(self, t: Vector) -> Vector:
        return -self._quantile(t)

    def _moment(self, order: int) -> float:
        return 2 * self.scale**2 if order == 2 else 0.0

    def _excess(self, x: Vector) -> Vector:
        return 4 * self.scale / self._root(x) ** 3 - x * self._sf(x)

    def _limited(self, x: Vector, order: int) -> Vector:
        if order == 1:
            return -self._excess(x)
        return self.scale**2 * (1 + (x / self.scale / self._root(x)) ** 3) + x**2 * self._sf(x)


@dataclass(frozen=True)
class MixedLognormal(Distribution):
    """Lognormals of one mean, `level`, whose sigma takes each of `sigmas` with its weight.

        P(X ≤ x) = Σ wᵢ·Φ(log(x / level) / σᵢ + σᵢ / 2) / Σ wᵢ

    Examples
    --------
    >>> loss = MixedLognormal(10, sigmas=(0.5, 1.0), weights=(1, 1))
    >>> print(f"{loss.mean:g} {loss.variance:.1f}")  # 100·((e^0.25 + e) / 2 − 1)
    10 100.1
    """

    level: float
    sigmas: tuple[float, ...]
    weights: tuple[float, ...]
    family = "mixed_lognormal"

    def __post_init__(self) -> None:
        if not self.sigmas or len(self.sigmas) != len(self.weights):
            raise ModelError("A mixed lognormal needs one or more `sigmas`, and as many `weights`.")
        require(self.family, "level", self.level, "above 0")
        for name in ("sigmas", "weights"):
            for value in getattr(self, name):
                require(self.family, name, value, "above 0")

    @cached_property
    def _sigmas(self) -> Vector:
        return np.array(self.sigmas)

    @cached_property
    def _weights(self) -> Vector:
        return np.array(self.weights) / sum(self.weights)

    def _scores(self, x: Vector) -> Matrix:
        return np.log(x / self.level)[:, None] / self._sigmas + self._sigmas / 2

    def _sf(self, x: Vector) -> Vector:
        return special.ndtr(-self._scores(x)) @ self._weights

    def _cdf(self, x: Vector) -> Vector:
        return special.ndtr(self._scores(x)) @ self._weights

    def _density_of_log(self, scores: Matrix) -> Vector:
        return np.exp(-(scores**2) / 2) @ (self._weights / self._sigmas) / math.sqrt(2 * math.pi)

    def _logpdf(self, x: Vector) -> Vector:
        return np.log(self._density_of_log(self._scores(x)) / np.where(x > 0, x, 1.0))

    def _moment(self, order: int) -> float:
        return self.level**order * float(np.exp(order * (order - 1) * self._sigmas**2 / 2) @ self._weights)

    def _limited(self, x: Vector, order: int) -> Vector:
        moments = self.level**order * np.exp(order * (order - 1) * self._sigmas**2 / 2) * self._weights
        return special.ndtr(self._scores(x) - order * self._sigmas) @ moments + x**order * self._sf(x)

    def _excess(self, x: Vector) -> Vector:
        return self.level * special.ndtr(self._sigmas - self._scores(x)) @ self._weights - x * self._sf(x)

    def _quantile(self, p: Vector) -> Vector:
        return self._at_scores(special.ndtri(p))

    def _isf(self, t: Vector) -> Vector:
        return self._at_scores(-special.ndtri(t))

    @cached_property
    def _table(self) -> tuple[Vector, Vector]:
        """Normal scores of the whole distribution, rising, and the log amounts that have them."""
        sigmas = self._sigmas[:, None]
        logs = np.unique(math.log(self.level) + sigmas * (_SCORES - sigmas / 2))
        return self._score_and_slope(logs, np.where(logs > np.median(logs), -1.0, 1.0))[0], logs

    def _score_and_slope(self, logs: Vector, side: Vector) -> tuple[Vector, Vector]:
        """From the chance below where `side` is 1, and from the chance above where it is -1."""
        scores = self._scores(np.exp(logs))
        chance = special.ndtr(side[:, None] * scores) @ self._weights
        score = side * special.ndtri(np.clip(chance, 1e-300, 1 - 1e-16))
        return score, self._density_of_log(scores) * math.sqrt(2 * math.pi) * np.exp(score**2 / 2)

    def _at_scores(self, wanted: Vector) -> Vector:
        """Newton's method on the normal score, which is nearly linear in the log amount."""
        logs, side = np.interp(wanted, *self._table), np.where(wanted > 0, -1.0, 1.0)
        open_ = np.arange(wanted.size)
        for _ in range(_NEWTON_STEPS):
            score, slope = self._score_and_slope(logs[open_], side[open_])
            miss = wanted[open_] - score
            logs[open_] += miss / slope
            open_ = open_[np.abs(miss) > 1e-6]  # the step just taken has squared the miss
            if not open_.size:
                break
        return np.exp(logs)
