"""The annual loss of a mixture, by one inversion of the mean of its components' transforms.

If one contract has the log transform L, and G is gamma with mean g and relative variance v, then N·G
contracts have the transform (1 − v·g·N·L)^(−1/v). As for a plain sum, narrower windows follow a wide one.
"""

import bisect
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...text.notices import ModelError
from ..arrays import Vector
from ..distributions import Distribution
from ..distributions.counts import Complex, Count
from .aggregate import Aggregate, ContractLoss, distribution_of, spliced_in
from .strata import Strata, count_ladder

_POINTS = (2**13, 2**15, 2**17, 2**19)  # tried in turn; half of them are padding
_ZOOM = 8
_MAX_ZOOMS = 8
_LOG_NEGLIGIBLE = -36.0
_LEAST_VARIANCE = 1e-9
_VARIANCE_TOLERANCE = 2e-3


@dataclass(frozen=True, eq=False)
class Component:
    """One account of the unit. `doubt` and `year_variance` are relative variances of its `intensity`."""

    weight: float
    severity: Distribution
    intensity: float
    doubt: float
    year_variance: float

    @property
    def variance(self) -> float:
        """Of the factor on the frequency, over its squared mean."""
        return (1 + self.doubt) * (1 + self.year_variance) - 1


class MixedAggregate:
    """Stratum means at any count: by transform on the ladder of counts, and in straight lines between."""

    def __init__(
        self,
        frequency: Count,
        components: tuple[Component, ...],
        mean: float,
        variances: tuple[float, float],
        strata: Strata,
    ) -> None:
        self.frequency, self.components, self.strata = frequency, components, strata
        self.in_doubt = False
        self._mean, self._variances = mean, variances
        laws = dict.fromkeys(part.severity for part in components)
        self._contracts = {law: Aggregate(ContractLoss(law, frequency), strata) for law in laws}
        self._rungs: dict[int, Vector] = {}

    def means(self, contracts: int) -> Vector:
        ladder = count_ladder()
        rung = bisect.bisect_right(ladder, contracts) - 1
        low, high = ladder[rung : rung + 2]
        if contracts == low:
            return self._at_rung(low)
        weight = (contracts - low) / (high - low)
        return (1 - weight) * self._at_rung(low) + weight * self._at_rung(high)

    def _at_rung(self, contracts: int) -> Vector:
        if contracts not in self._rungs:
            self._rungs[contracts] = self.exact_means(contracts)
        return self._rungs[contracts]

    def exact_means(self, contracts: int) -> Vector:
        if 1 - self._chance_of_no_loss(contracts) < 1 / self.strata.size:
            # As for a remote layer: every year with a loss fits in the top stratum.
            return self.strata.completed(np.zeros(self.strata.edges.size - 2), contracts * self._mean)
        means = np.empty(0)
        for points in _POINTS:
            means, is_sound = self._invert(contracts, points)
            if is_sound:
                break
        else:
            self.in_doubt = True
        means[-1] = max(means[-2:])
        return means

    def _invert(self, contracts: int, points: int) -> tuple[Vector, bool]:
        step = self._step(2 * self._end(contracts) / points)
        for _ in range(40):
            cdf, is_sharp = self._window(contracts, step, points)
            if cdf[-1] >= 1 - 0.5 / self.strata.size:
                break
            step *= 2
        else:
            raise ModelError("The annual loss has too heavy a tail to be computed. Set a claim_limit")
        places = np.arange(points // 2, dtype=np.float64)
        means = self.strata.completed(self.strata.of_lattice(step * places, cdf), contracts * self._mean)
        nothing = self._chance_of_no_loss(contracts)
        for _ in range(_MAX_ZOOMS):
            if cdf[cdf.size // _ZOOM] - nothing <= max(0.2 * (1 - nothing), 2 / self.strata.size):
                break
            step /= _ZOOM
            cdf, is_finer_sharp = self._window(contracts, step, points)
            spliced_in(means, self.strata.of_lattice(step * places, cdf), self.strata)
            is_sharp &= is_finer_sharp
        return means, is_sharp and self._matches_moments(means, contracts)

    def _window(self, contracts: int, step: float, points: int) -> tuple[Vector, bool]:
        """The distribution function at 0, 1, ... steps, and whether the grid's blur is small or made good."""
        spectrum, blur, variance = np.zeros(points // 2 + 1, dtype=np.complex128), 0.0, 0.0
        for part in self.components:
            lattice, count = self._contracts[part.severity].lattice(step, points), contracts * part.intensity
            added, square = count * lattice.added_variance, (count * lattice.mean) ** 2
            # Spreading each claim over two grid points adds variance, which the factor then gives up.
            given_up = min(added / square, part.variance / 2) if square else 0.0
            _add_mixed(spectrum, part.weight, count * lattice.log_transform, part.variance - given_up)
            blur += part.weight * (added - given_up * square)
            variance += part.weight * (count * lattice.variance + part.variance * square)
        cdf, _ = distribution_of(spectrum, points)
        return cdf, blur <= _VARIANCE_TOLERANCE * variance and cdf[-1] < 1 + 1e-6

    @cached_property
    def _log_no_loss(self) -> list[float]:
        return [self._contracts[part.severity].log_no_loss for part in self.components]

    def _chance_of_no_loss(self, contracts: int) -> float:
        chance = 0.0
        for part, log_chance in zip(self.components, self._log_no_loss, strict=True):
            variance = max(part.variance, _LEAST_VARIANCE)
            log_mixed = -math.log1p(-variance * contracts * part.intensity * log_chance) / variance
            chance += part.weight * math.exp(log_mixed)
        return chance

    @cached_property
    def _heaviest(self) -> Aggregate:
        return max(self._contracts.values(), key=lambda each: each.contract.mean)

    def _end(self, contracts: int) -> float:
        """A first guess at the top stratum's edge."""
        intensity = sum(part.weight * part.intensity for part in self.components)
        lasting = contracts * math.sqrt(self._variances[1])
        plain = self._heaviest.end(contracts * intensity)
        return plain + 5 * min(lasting, contracts * self._mean)

    def _step(self, least: float) -> float:
        return self._heaviest.step(least)

    def _matches_moments(self, means: Vector, contracts: int) -> bool:
        """Stratum means keep the mean, can only lose variance, and leave the top stratum on top."""
        mean, weights = contracts * self._mean, self.strata.probabilities
        variance = contracts * self._variances[0] + contracts**2 * self._variances[1]
        spread = float(np.square(means - mean) @ weights)
        scale = mean + math.sqrt(spread)
        return (
            abs(float(means @ weights) - mean) <= 1e-4 * scale
            and spread <= (1 + _VARIANCE_TOLERANCE) * variance
            and means[-1] >= means[-2] - 0.01 * (means[-2] - means[0]) - 1e-6 * scale
        )


def _add_mixed(spectrum: Complex, weight: float, exponent: Complex, variance: float) -> None:
    """Adds weight·E[exp(G·exponent)] for a gamma G with mean 1, wherever it does not vanish."""
    variance = max(variance, _LEAST_VARIANCE)
    real, imaginary = -variance * exponent.real, -variance * exponent.imag
    log_size = np.log1p(real * (2 + real) + imaginary**2) / (-2 * variance)
    at = np.flatnonzero(log_size > max(log_size[0], -600) + _LOG_NEGLIGIBLE)
    size, angle = weight * np.exp(log_size[at]), np.arctan2(imaginary[at], 1 + real[at]) / -variance
    spectrum[at] += size * (np.cos(angle) + 1j * np.sin(angle))
