"""From the distribution function of an annual loss, on windows of equal steps, to its stratum means.

No single grid resolves both the body and the tail of a heavy-tailed sum. But claims above x cannot change
P(S ≤ x), so the widest window is followed by ever narrower ones, and each stratum comes from the finest
window that holds it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...text.notices import ModelError
from ..arrays import Vector
from .strata import Strata

VARIANCE_TOLERANCE = 2e-3
_ZOOM = 8
_MAX_ZOOMS = 8


@dataclass(frozen=True)
class Window:
    values: Vector
    cdf: Vector
    is_sound: bool


@dataclass(frozen=True)
class Inversion:
    strata: Strata
    mean: float
    variance: float
    chance_of_no_loss: float | None  # None where claims can be negative, so that no window can be narrowed
    first_step: Callable[[int], float]  # for a grid of so many points
    window: Callable[[float, int], Window]  # with this step, on so many points

    def means(self, grids: tuple[int, ...]) -> tuple[Vector, bool]:
        """From the first of these numbers of points that gives the exact moments, and whether any did."""
        means, is_sound = np.empty(0), False
        for points in grids:
            means, is_sound = self._on_grid(points)
            if is_sound:
                break
        means[-1] = max(means[-2:])
        return means, is_sound

    def _on_grid(self, points: int) -> tuple[Vector, bool]:
        step = self.first_step(points)
        for _ in range(40):
            window = self.window(step, points)
            if window.cdf[-1] >= 1 - 0.5 / self.strata.size:
                break
            step *= 2
        else:
            raise ModelError("The annual loss has too heavy a tail to be computed. Set a claim_limit")
        means = self.strata.completed(self.strata.of_lattice(window.values, window.cdf), self.mean)
        is_sound = window.is_sound
        for _ in range(_MAX_ZOOMS):
            if not self._is_crowded(window.cdf):
                break
            step /= _ZOOM
            window = self.window(step, points)
            self._splice_in(means, self.strata.of_lattice(window.values, window.cdf))
            is_sound &= window.is_sound
        return means, is_sound and self._matches_moments(means)

    def _is_crowded(self, cdf: Vector) -> bool:
        """Whether much of what is not a year without loss lies in the lowest part of the window."""
        if (nothing := self.chance_of_no_loss) is None:
            return False
        return cdf[cdf.size // _ZOOM] - nothing > max(0.2 * (1 - nothing), 2 / self.strata.size)

    def _splice_in(self, means: Vector, finer: Vector) -> None:
        """Puts the finer means in place, stretched by a hair so that the overall mean stays exact."""
        if not finer.size:
            return
        weights = self.strata.probabilities[: finer.size]
        had, has = (means[: finer.size] - finer[0]) @ weights, (finer - finer[0]) @ weights
        stretch = had / has if has > 0 and abs(had / has - 1) < 0.01 else 1.0
        means[: finer.size] = finer[0] + (finer - finer[0]) * stretch

    def _matches_moments(self, means: Vector) -> bool:
        """Stratum means keep the mean, can only lose variance, and leave the top stratum on top."""
        spread = float(np.square(means - self.mean) @ self.strata.probabilities)
        scale = abs(self.mean) + math.sqrt(spread)
        return (
            abs(float(means @ self.strata.probabilities) - self.mean) <= 1e-4 * scale
            and spread <= (1 + VARIANCE_TOLERANCE) * self.variance
            and means[-1] >= means[-2] - 0.01 * (means[-2] - means[0]) - 1e-6 * scale
        )
