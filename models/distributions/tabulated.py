"""A law given by a table of its survival function."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...text.notices import ModelError
from ..arrays import Indices, Vector
from .base import Distribution


@dataclass(frozen=True, eq=False)
class Tabulated(Distribution):
    """P(X > x) falls from 1 to 0 in straight lines between rising `points`. A steep line is an atom."""

    points: Vector
    survival: Vector
    family = "tabulated"

    @staticmethod
    def of(points: Any, survival: Any) -> "Tabulated":
        """Drops the points that lie beyond the law's end."""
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
