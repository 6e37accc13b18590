"""The variance of the year effect, from how far yearly claim frequencies frequency_variance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Vector


@dataclass(frozen=True)
class FrequencyVariance:
    """The variance of a unit's yearly frequency, relative to its mean. `noise` is chance's part of it."""

    variance: float
    noise: float
    degrees: float

    @staticmethod
    def of(totals: Vector, exposure: Vector, relative_variance: float) -> "FrequencyVariance":
        """`relative_variance` is the variance of one contract-year over its squared mean."""
        if len(totals) < 2 or totals.sum() <= 0:
            return FrequencyVariance(0.0, 0.0, 0)
        shares = exposure / exposure.sum()
        spread = shares @ (totals / totals.sum() / shares - 1) ** 2
        room, degrees = 1 - shares @ shares, len(totals) - 1
        return FrequencyVariance(
            float(spread / room), float(degrees * relative_variance / exposure.sum() / room), degrees
        )

    def around_trend(self, fitted: float) -> "FrequencyVariance":
        """The years lie closer to a trend that took so many degrees of freedom than to the true one."""
        left = max(self.degrees - fitted, self.degrees / 4)
        return FrequencyVariance(self.variance * self.degrees / left, self.noise, left) if left else self

    @property
    def effect(self) -> float:
        return max(self.variance - self.noise, 0.0)

    def exceeds(self, effect: float, chance: float) -> bool:
        """Whether a year effect of this variance would vary the counts so much with less than this chance."""
        if self.degrees == 0:
            return False
        return bool(
            self.variance * self.degrees > (effect + self.noise) * special.chdtri(self.degrees, chance)
        )

    def own_or(self, pooled: float) -> float:
        """The pooled variance of the year effect, unless this unit plainly has a larger one."""
        return self.effect if self.exceeds(pooled, 0.001) else pooled


def pooled_year_variance(frequency_variances: Sequence[FrequencyVariance]) -> float:
    """The units' frequency_variances less their noise, each weighted by its precision, and at least 0."""
    useful = [
        frequency_variance for frequency_variance in frequency_variances if frequency_variance.degrees > 0
    ]
    if not useful:
        return 0.0
    variance, noise, degrees = np.array(
        [
            (frequency_variance.variance, frequency_variance.noise, frequency_variance.degrees)
            for frequency_variance in useful
        ]
    ).T
    pooled = max(float(np.average(variance - noise, weights=degrees)), 0.0)
    for _ in range(100):
        precision = degrees / (pooled + noise) ** 2
        pooled = max(float(np.average(variance - noise, weights=precision)), 0.0)
    return pooled
