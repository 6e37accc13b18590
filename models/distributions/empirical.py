"""Distributions given by a list of values, or by a table of the survival function."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...text.notices import ModelError
from ..arrays import Indices, Vector
from .base import Distribution

# Probabilities this close, relatively, are the same level: 0.95 must find the 95th of 100 values.
_SLACK = 1e-12


class Empirical(Distribution):
    """Each value with a probability in proportion to its weight: P(X ≤ x) = Σ wᵢ·[valueᵢ ≤ x] / Σ wᵢ.

    Examples
    --------
    >>> loss = Empirical([10, 20, 100], weights=[2, 1, 1])
    >>> print(loss.mean, loss.quantile(0.75), loss.excess(20))
    35.0 20.0 20.0
    """

    family = "empirical"

    def __init__(self, values: ArrayLike, weights: ArrayLike | None = None) -> None:
        values = np.atleast_1d(np.asarray(values, dtype=float))
        if values.ndim > 1:
            raise ModelError(
                "The empirical family's `values` are one flat list. Give their `weights` as another."
            )
        are_equal = weights is None
        weights = np.ones_like(values) if weights is None else np.asarray(weights, dtype=float).ravel()
        is_sound = values.shape == weights.shape and np.isfinite(values).all() and np.isfinite(weights).all()
        if not (is_sound and (weights >= 0).all() and weights.sum() > 0):
            raise ModelError(
                "The empirical family needs `values`, and as many `weights` of 0 or more, or none."
            )
        if are_equal:  # a plain sort is far quicker than one that tells each value's place
            self._values, weights = np.unique(values + 0.0, return_counts=True)
        else:
            self._values, place = np.unique(values[weights > 0] + 0.0, return_inverse=True)
            weights = np.bincount(place, weights[weights > 0])
        self._weights = weights.astype(float)
        self._values.flags.writeable = self._weights.flags.writeable = False

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Empirical) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        return f"Empirical({len(self.values)} values from {self.low:g} to {self.high:g})"

    @property
    def _key(self) -> tuple[bytes, bytes]:
        return self._values.tobytes(), self._weights.tobytes()

    @property
    def values(self) -> Vector:
        """Distinct and rising."""
        return self._values

    @cached_property
    def weights(self) -> Vector:
        """The probability of each value."""
        return self._weights / self._weights.sum()

    @property
    def low(self) -> float:
        return float(self.values[0])

    @property
    def high(self) -> float:
        return float(self.values[-1])

    @property
    def variance(self) -> float:
        return float(self.weights @ (self.values - self.mean) ** 2)

    def parameters(self) -> dict[str, Any]:
        return {"values": self._values.tolist(), "weights": self._weights.tolist()}

    @cached_property
    def _at_most(self) -> Vector:
        total = np.cumsum(self._weights)
        return total / total[-1]

    @cached_property
    def _above(self) -> Vector:
        total = np.cumsum(self._weights[::-1])[::-1]
        return np.append(total[1:] / total[0], 0.0)

    @cached_property
    def _excesses(self) -> Vector:
        return np.append(np.cumsum((np.diff(self.values) * self._above[:-1])[::-1])[::-1], 0.0)

    @cached_property
    def _partial_moments(self) -> dict[int, Vector]:
        return {order: np.cumsum(self.weights * self.values**order) for order in (1, 2)}

    def _place(self, x: Vector) -> Indices:
        return np.searchsorted(self.values, x, side="right") - 1

    def _sf(self, x: Vector) -> Vector:
        return self._above[self._place(x)]

    def _cdf(self, x: Vector) -> Vector:
        return self._at_most[self._place(x)]

    def _logpdf(self, x: Vector) -> Vector:
        place = self._place(x)
        return np.where(self.values[place] == x, np.log(self.weights[place]), -np.inf)

    def _quantile(self, p: Vector) -> Vector:
        return self.values[np.searchsorted(self._at_most, p * (1 - _SLACK))]

    def _isf(self, t: Vector) -> Vector:
        return self.values[np.searchsorted(-self._above, -t * (1 + _SLACK))]

    def _moment(self, order: int) -> float:
        return self._partial_moments[order][-1]

    def _limited(self, x: Vector, order: int) -> Vector:
        place = self._place(x)
        return self._partial_moments[order][place] + x**order * self._above[place]

    def _excess(self, x: Vector) -> Vector:
        place = self._place(x)
        return self._excesses[place + 1] + (self.values[place + 1] - x) * self._above[place]


@dataclass(frozen=True, eq=False)
class Tabulated(Distribution):
    """P(X > x) falls from 1 to 0 in straight lines between rising `points`. A steep line is an atom.

    Examples
    --------
    >>> loss = Tabulated.of(points=[0, 10, 110], survival=[1, 0.2, 0])
    >>> print(f"{loss.sf(60):g} {loss.mean:g}")  # the mean is the area under the lines, 6 + 10
    0.1 16
    """

    points: Vector
    survival: Vector
    family = "tabulated"

    @staticmethod
    def of(points: Any, survival: Any) -> "Tabulated":
        """Drops the points that lie beyond the distribution's end."""
        points, survival = np.asarray(points, dtype=float), np.asarray(survival, dtype=float)
        is_table = points.ndim == 1 and points.shape == survival.shape and points.size > 1
        if not (is_table and np.isfinite(points).all() and points[0] >= 0 and (np.diff(points) > 0).all()):
            raise ModelError(
                "The tabulated family needs rising `points` from 0 up, and a `survival` at each."
            )
        if not (abs(survival[0] - 1) < 1e-9 and survival[-1] == 0 and (np.diff(survival) < 1e-9).all()):
            raise ModelError("The tabulated family's `survival` must fall from 1 to 0.")
        survival = np.minimum.accumulate(np.append(1.0, survival[1:]))
        end = int(np.argmax(survival <= 0)) + 1
        return Tabulated(points[:end], survival[:end])

    @property
    def low(self) -> float:
        return float(self.points[0])

    @property
    def high(self) -> float:
        return float(self.points[-1])

    def parameters(self) -> dict[str, Any]:
        return {"points": self.points.tolist(), "survival": self.survival.tolist()}

    @cached_property
    def _limited_at_points(self) -> dict[int, Vector]:
        ends = self.points[:-1], self.points[1:], self.survival[:-1], self.survival[1:]
        return {order: np.cumsum(np.append(self.low**order, _integral(*ends, order))) for order in (1, 2)}

    @cached_property
    def _excess_at_points(self) -> Vector:
        pieces = _integral(self.points[:-1], self.points[1:], self.survival[:-1], self.survival[1:], 1)
        return np.append(np.cumsum(pieces[::-1])[::-1], 0.0)

    def _piece(self, x: Vector) -> Indices:
        return np.minimum(np.searchsorted(self.points, x, side="right"), self.points.size - 1) - 1

    def _sf(self, x: Vector) -> Vector:
        return np.interp(x, self.points, self.survival)

    def _logpdf(self, x: Vector) -> Vector:
        return np.log(-np.diff(self.survival) / np.diff(self.points))[self._piece(x)]

    def _quantile(self, p: Vector) -> Vector:
        return self._isf(np.minimum(1 - p, 1 - 1e-16))

    def _isf(self, t: Vector) -> Vector:
        end = np.searchsorted(-self.survival, -t)
        part = (self.survival[end - 1] - t) / (self.survival[end - 1] - self.survival[end])
        return self.points[end - 1] + part * (self.points[end] - self.points[end - 1])

    def _moment(self, order: int) -> float:
        return self._limited_at_points[order][-1]

    def _limited(self, x: Vector, order: int) -> Vector:
        at = self._piece(x)
        rest = _integral(self.points[at], x, self.survival[at], self._sf(x), order)
        return self._limited_at_points[order][at] + rest

    def _excess(self, x: Vector) -> Vector:
        at = self._piece(x) + 1
        return self._excess_at_points[at] + _integral(x, self.points[at], self._sf(x), self.survival[at], 1)


def _integral(start: Vector, end: Vector, first: Vector, last: Vector, order: int) -> Vector:
    """Of order·x^(order − 1) times a straight line from `first` to `last`."""
    if order == 1:
        return (end - start) * (first + last) / 2
    return (end - start) * (first * (2 * start + end) + last * (start + 2 * end)) / 3
