"""Weighted claim amounts, which may be truncated, censored, or known only by totals of several."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from ..arrays import Vector
from ..distributions import Distribution, Empirical

# Beyond this many claims, the smaller ones are grouped in bins of this width on the log scale.
EXACT_CLAIMS = 5000
BIN_WIDTH = 0.005
DEDUCTIBLE_BIN_WIDTH = 0.05

# Sizes behind totals start from a usual squared coefficient of variation, which counts as this many totals.
_USUAL, _USUAL_WEIGHT = 4.0, 2.0
# Totals also differ because their policies do, which the formula would multiply by their counts.
_GREATEST = 25.0
_FEWEST_POINTS, _MOST_POINTS = 50, 2000


@dataclass(frozen=True, eq=False)
class Sample:
    """Positive amounts in rising order.

    Each was seen only because it is above its `floor`. A `censored` claim may be larger than its amount.
    Under a density f and a survival function S, a claim of x with the weight w adds to the log-likelihood

        w·log(f(x) / S(floor))   or, if it is censored,   w·log(S(x) / S(floor))

    Examples
    --------
    >>> from rorac.models.distributions import Exponential
    >>> sample = Sample.of([2, 3, 5], floors=1, censored=[False, True, False])
    >>> sample.log_likelihood(Exponential(1))  # −1 − 2 − 4
    -7.0
    >>> sample.distribution.sf(4).round(4).item()  # the censored claim counts as larger
    0.6667
    """

    amounts: Vector
    weights: Vector
    floors: Vector
    censored: NDArray[np.bool_]

    @staticmethod
    def of(
        amounts: ArrayLike, weights: ArrayLike = 1.0, floors: ArrayLike = 0.0, censored: ArrayLike = False
    ) -> "Sample":
        """Sorts the claims and joins equal ones, so that their order cannot matter."""
        x, w, floor, cut = np.broadcast_arrays(
            np.asarray(amounts, float),
            np.asarray(weights, float),
            np.asarray(floors, float),
            np.asarray(censored, bool),
        )
        order, starts = _runs(w, floor, cut, x, keys=3)
        first = order[starts]
        return Sample(x[first], _sums(w[order], starts), floor[first], cut[first])

    @cached_property
    def size(self) -> float:
        return float(self.weights.sum())

    @cached_property
    def log_centre(self) -> float:
        return float(self.weights @ np.log(self.amounts)) / self.size

    @cached_property
    def log_spread(self) -> float:
        return float(np.sqrt(self.weights @ (np.log(self.amounts) - self.log_centre) ** 2 / self.size))

    @property
    def mean(self) -> float:
        return float(self.weights @ self.amounts) / self.size

    @cached_property
    def distinct(self) -> int:
        """How many different amounts are known exactly."""
        return len(np.unique(self.amounts[~self.censored]))

    def where(self, kept: Any) -> "Sample":
        return Sample(self.amounts[kept], self.weights[kept], self.floors[kept], self.censored[kept])

    def scaled(self, factor: float) -> "Sample":
        return replace(self, amounts=self.amounts * factor, floors=self.floors * factor)

    def beyond(self, point: float) -> "Sample":
        """The excess over `point` of the claims above it."""
        large = self.where(self.amounts > point)
        return replace(large, amounts=large.amounts - point, floors=np.maximum(large.floors - point, 0.0))

    def binned(self) -> "Sample":
        """The largest claims as they are; the others at the mean of their bin."""
        if len(self.amounts) <= 2 * EXACT_CLAIMS:
            return self
        edge = self.amounts[-EXACT_CLAIMS]
        small = self.amounts < edge
        bins = np.where(small, _bin(self.amounts / edge, BIN_WIDTH), np.arange(len(small)) + 1.0)
        order, starts = _runs(_bin(self.floors / edge, DEDUCTIBLE_BIN_WIDTH), self.censored, bins, keys=3)
        weights = _sums(self.weights[order], starts)
        amounts, floors = (
            _sums((self.weights * x)[order], starts) / weights for x in (self.amounts, self.floors)
        )
        return Sample.of(amounts, weights, floors, self.censored[order[starts]])

    @cached_property
    def _terms(self) -> tuple[Vector, Vector, Vector, Vector]:
        """Exact amounts and their weights; then the points where survival counts, and signed weights."""
        truncated = self.floors > 0
        points, place = np.unique(
            np.append(self.amounts[self.censored], self.floors[truncated]), return_inverse=True
        )
        signed = np.bincount(place, np.append(self.weights[self.censored], -self.weights[truncated])).astype(
            float
        )
        return self.amounts[~self.censored], self.weights[~self.censored], points, signed

    def log_likelihood(self, distribution: Distribution) -> float:
        exact, weights, points, signed = self._terms
        with np.errstate(invalid="ignore", over="ignore"):
            total = weights @ distribution.logpdf(exact) + (
                signed @ distribution.logsf(points) if len(points) else 0.0
            )
        return float(total) if np.isfinite(total) else -np.inf

    def chance_of_largest(self, distribution: Distribution) -> float:
        """The chance that as many claims from `distribution` hold one as large as the largest of these."""
        with np.errstate(invalid="ignore", divide="ignore"):
            each = np.nan_to_num(
                np.exp(distribution.logsf(self.amounts[-1]) - distribution.logsf(self.floors))
            )
            return float(-np.expm1(self.weights @ np.log1p(-each)))

    @cached_property
    def as_recorded(self) -> Empirical:
        """With each censored claim at its amount."""
        return Empirical(self.amounts, self.weights)

    @cached_property
    def distribution(self) -> Empirical:
        """Kaplan–Meier's, for a sample without floors. What it leaves over goes to the largest amount."""
        if not self.censored.any():
            return self.as_recorded
        survival = kaplan_meier(self.weights, self.censored)
        return Empirical(self.amounts, -np.diff(np.concatenate([[1.0], survival[:-1], [0.0]])))


def sizes_behind_totals(shares: Vector, weights: Vector, pooled: Vector) -> Sample:
    """Sizes for claims that are known only by totals of several: about one lognormal quantile for each total.

    The mean of n claims has 1/n of one claim's variance. So with m the mean of all claims, and mᵢ that of the
    nᵢ claims in each of k totals, the squared coefficient of variation of one claim is about Σ nᵢ·(mᵢ / m −
    1)² / (k − 1).
    """
    mean = float(np.average(shares, weights=weights))
    totals = float(weights @ (1 / pooled))
    squares = float(weights @ (shares / mean - 1) ** 2)
    variation = min((squares + _USUAL * _USUAL_WEIGHT) / (max(totals - 1, 0) + _USUAL_WEIGHT), _GREATEST)
    count = min(max(round(totals), _FEWEST_POINTS), _MOST_POINTS)
    sizes = np.exp(math.sqrt(math.log1p(variation)) * special.ndtri((np.arange(count) + 0.5) / count))
    return Sample.of(sizes * mean / sizes.mean())


def kaplan_meier(weights: Vector, censored: NDArray[np.bool_]) -> Vector:
    """The share that survives each of these claims, which come in rising order."""
    at_risk = np.cumsum(weights[::-1])[::-1]
    return np.cumprod(np.where(censored, 1.0, np.append(at_risk[1:], 0.0) / at_risk), dtype=float)


def _bin(ratios: Vector, width: float) -> Vector:
    # Rounding, not flooring, keeps a ratio of exactly 1 off the edge of a bin.
    with np.errstate(divide="ignore"):
        return np.round(np.log(ratios) / width)


def _runs(*columns: Any, keys: int) -> tuple[Any, Any]:
    """The order by the last column first, and where in it the last `keys` columns change."""
    order = np.lexsort(columns)
    is_start = np.arange(len(order)) == 0
    for column in columns[-keys:]:
        is_start[1:] |= column[order[1:]] != column[order[:-1]]
    return order, np.flatnonzero(is_start)


def _sums(values: Vector, starts: Any) -> Vector:
    return np.add.reduceat(values, starts) if len(starts) else values
