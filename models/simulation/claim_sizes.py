"""A severity as a table over p, the chance that a claim is larger. From p = 1 on there is no claim.

Cells are equally wide in log p and hold the exact mean of their claims, so the whole tail is in.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..arrays import Indices, Vector
from ..distributions import Distribution
from ..terms import Terms

_CELLS = 2**14
_LEAST_LOG = -36.0
_EDGES = np.append(0.0, np.exp(np.linspace(_LEAST_LOG, 0.0, _CELLS + 1)[1:]))
_WIDTHS = np.append(np.diff(_EDGES), 0.0)
_MOST_SKEW = 2.0


def cells_of(log_chances: Vector) -> Indices:
    place = (log_chances - _LEAST_LOG) * (-_CELLS / _LEAST_LOG)
    return np.clip(place, 0, _CELLS, out=place).astype(np.intp)


@dataclass(frozen=True)
class Stretch:
    """By year: claims whose p lie at random between two ends."""

    start: Vector
    end: Vector
    density: Vector  # claims for each unit of p
    per_claim: Vector  # one over their number, or 0 where that is a Poisson count
    score: Vector  # standard normal: where their sum falls in its law

    def at(self, years: Indices) -> "Stretch":
        return Stretch(*(column.take(years) for column in vars(self).values()))


class ClaimSizes:
    def __init__(self, sizes: Vector) -> None:
        self.sizes = sizes  # falling, with a last cell of 0

    def under(self, terms: Terms) -> "ClaimSizes":
        return ClaimSizes(terms(self.sizes))

    def cells_above(self, amount: float) -> int:
        return int(np.count_nonzero(self.sizes[:-1] > amount))

    def chance_above(self, amount: float) -> float:
        return float(_EDGES[self.cells_above(amount)])

    def mean_between(self, start: Vector, end: Vector) -> Vector:
        return (self._integral(1, *_placed(end)) - self._integral(1, *_placed(start))) / (end - start)

    def sum_of(self, claims: Stretch) -> Vector:
        """With the exact mean and variance, and the skewness of a normal power approximation."""
        start, end = _placed(claims.start), _placed(claims.end[:1] if claims.end.min() >= 1 else claims.end)
        first, second, third = (
            claims.density * (self._integral(power, *end) - self._integral(power, *start))
            for power in (1, 2, 3)
        )
        each = first * claims.per_claim
        variance = np.maximum(second - first * each, 1e-100)
        deviation = np.sqrt(variance)
        skew = (third - each * (3 * second - 2 * first * each)) / (variance * deviation)
        bend, score = np.clip(skew, -_MOST_SKEW, _MOST_SKEW) / 6, claims.score
        return first + deviation * (np.sqrt(1 - 2 * bend * bend) * score + bend * (score * score - 1))

    def _integral(self, power: int, cells: Indices, into: Vector) -> Vector:
        heights, areas = self._areas[power - 1]
        return areas.take(cells) + heights.take(cells) * into

    @cached_property
    def _areas(self) -> list[tuple[Vector, Vector]]:
        """Higher powers are integrated from the small claims up, as a heavy tail would swamp their digits."""
        first = np.append(0.0, np.cumsum(self.sizes * _WIDTHS)[:-1])
        higher = [self.sizes**2, self.sizes**2 * self.sizes]
        return [(self.sizes, first), *((h, -np.cumsum((h * _WIDTHS)[::-1])[::-1]) for h in higher)]


def _placed(chances: Vector) -> tuple[Indices, Vector]:
    cells = cells_of(np.log(np.maximum(chances, 1e-30).astype(np.float32)))
    return cells, chances - _EDGES.take(cells)


@lru_cache(maxsize=128)
def sizes_of(severity: Distribution) -> ClaimSizes:
    chances = _EDGES[1:-1]
    quantiles = severity.isf(chances)
    beyond = np.concatenate([[0.0], severity.excess(quantiles) + chances * quantiles, [severity.mean]])
    means = np.diff(beyond) / _WIDTHS[:-1]
    means = np.clip(means, np.append(quantiles, severity.low), np.append(severity.high, quantiles))
    return ClaimSizes(np.append(means, 0.0))
