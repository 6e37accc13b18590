"""The chain ladder, as in Mack (1993).

Link j takes lag j to j + 1 by fⱼ = ΣC[i,j+1] / Sⱼ, where Sⱼ = ΣC[i,j], over the origins that have both cells.
Its variance is σⱼ² = Σ (C[i,j+1] − fⱼC[i,j])² / C[i,j] / (nⱼ − 1).
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...text.notices import ModelError
from ..arrays import Indices, Vector
from .tail import DevelopmentTail
from .triangle import Triangle


@dataclass(frozen=True, eq=False)
class LinkRatios:
    """The development factor of each link from one lag to the next, and what its error rests on."""

    factors: Vector
    variances: Vector  # σ²; NaN where too few origins give one
    volumes: Vector  # S
    origins: Indices  # n, those that start above 0
    from_nothing: NDArray[np.bool_]  # amounts arise though every origin starts at 0, so no factor fits

    @cached_property
    def relative_variances(self) -> Vector:
        """q = σ² / f²."""
        return self.variances / self.factors**2

    @cached_property
    def estimation_variances(self) -> Vector:
        """q / S: the squared relative error of each factor."""
        return self.relative_variances / np.where(self.volumes > 0, self.volumes, np.inf)


@dataclass(frozen=True, eq=False)
class ChainLadder:
    """A triangle with its factors. An origin's ultimate is its latest amount times the factors ahead of it.

    Examples
    --------
    >>> amounts = np.array([[100, 140, 154], [100, 160, np.nan], [120, np.nan, np.nan]])
    >>> ladder = ChainLadder.of(Triangle(np.array([2022, 2023, 2024]), amounts))
    >>> ladder.links.factors.tolist()  # 300 / 200 and 154 / 140
    [1.5, 1.1]
    >>> ladder.ultimates.round(6).tolist()
    [154.0, 176.0, 198.0]
    """

    triangle: Triangle
    links: LinkRatios
    tail: DevelopmentTail = field(default_factory=DevelopmentTail)

    @staticmethod
    def of(triangle: Triangle, tail: DevelopmentTail | None = None) -> "ChainLadder":
        return ChainLadder(triangle, estimate_links(triangle), tail or DevelopmentTail())

    @cached_property
    def to_ultimate(self) -> Vector:
        """F, for each lag."""
        return np.cumprod(np.append(self.links.factors, self.tail.factor)[::-1], dtype=float)[::-1]

    @cached_property
    def pattern(self) -> Vector:
        """The share of the ultimate that is known at each lag: 1 / F, or 0 before anything ever is."""
        last_start = np.flatnonzero(self.links.from_nothing).max(initial=-1)
        # A late link that only years without a loss have passed says nothing against the links before it.
        none_so_far = np.append(np.cumsum(self.links.volumes) == 0, False)
        is_silent = none_so_far & (np.arange(self.triangle.lags) <= last_start)
        return np.where(is_silent, 0.0, 1 / self.to_ultimate)

    @cached_property
    def developed(self) -> Vector:
        """The share of each origin's ultimate that is known."""
        return self.pattern[self.triangle.ages]

    @cached_property
    def developed_by_year(self) -> Vector:
        return self.triangle.by_year(self.developed * self.triangle.weights)

    @cached_property
    def ultimates(self) -> Vector:
        """An origin with nothing above 0 stays as it is."""
        latest = self.triangle.latest
        return np.where(latest > 0, latest * self.to_ultimate[self.triangle.ages], latest)

    @cached_property
    def projected(self) -> Vector:
        """The ultimates that have an error: 0 for an origin that stays as it is."""
        return np.maximum(self.ultimates, 0.0)


def estimate_links(triangle: Triangle) -> LinkRatios:
    """A pair that starts at 0 counts in the factor but not in its variance. One below 0 is dropped."""
    before, after = triangle.amounts[:, :-1], triangle.amounts[:, 1:]
    paired = (before >= 0) & ~np.isnan(after)
    before, after = np.where(paired, before, 0.0), np.where(paired, after, 0.0)
    volumes, reached = before.sum(axis=0), after.sum(axis=0)
    factors = np.divide(reached, volumes, out=np.ones_like(volumes), where=volumes > 0)
    if (factors <= 0).any():
        lag = int(np.argmax(factors <= 0)) + 1
        raise ModelError(
            f"From lag {lag} to {lag + 1} the amounts fall to 0 or below, so they cannot be developed. "
            "Check their signs, and whether they are cumulative."
        )
    squares = np.divide((after - factors * before) ** 2, before, out=np.zeros_like(before), where=before > 0)
    origins = np.count_nonzero(before > 0, axis=0)
    variances = completed_variances(squares.sum(axis=0) / np.maximum(origins - 1, 1), origins)
    return LinkRatios(
        factors, variances * triangle.smoothing, volumes, origins, (volumes == 0) & (reached > 0)
    )


def completed_variances(variances: Vector, origins: Indices) -> Vector:
    """Mack's rule for a link that only one origin has passed."""
    variances = variances.copy()
    for link in np.flatnonzero(origins == 1):
        earlier = variances[:link][(origins[:link] > 0) & ~np.isnan(variances[:link])]
        if earlier.size < 2:
            variances[link] = earlier[0] if earlier.size else np.nan
        else:
            second_last, last = earlier[-2:]
            variances[link] = min(last**2 / second_last, second_last, last) if second_last else 0.0
    return variances
