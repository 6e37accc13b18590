"""The annual loss of a mixture, by one inversion of the mean of its components' transforms.

If one contract has the log transform L, and G is gamma with mean g and relative variance v, then N·G
contracts have the transform (1 − v·g·N·L)^(−1/v).
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Vector
from ..distributions import Distribution
from ..distributions.counts import Complex, Count
from .aggregate import Aggregate, ContractLoss, check_claims_a_year, distribution_of
from .inversion import VARIANCE_TOLERANCE, Inversion, Window
from .strata import Strata, between_rungs

_POINTS = (2**13, 2**15, 2**17, 2**19)  # tried in turn; half of them are padding
_LOG_NEGLIGIBLE = -36.0
_LEAST_VARIANCE = 1e-9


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
        self._intensity = sum(part.weight * part.intensity for part in components)
        laws = dict.fromkeys(part.severity for part in components)
        self._contracts = {law: Aggregate(ContractLoss(law, frequency), strata) for law in laws}
        self._rungs: dict[int, Vector] = {}

    def means(self, contracts: int) -> Vector:
        check_claims_a_year(contracts, self.frequency.mean * self._intensity)
        return between_rungs(self._at_rung, contracts)

    def _at_rung(self, contracts: int) -> Vector:
        if contracts not in self._rungs:
            self._rungs[contracts] = self._inverted(contracts)
        return self._rungs[contracts]

    def _inverted(self, contracts: int) -> Vector:
        mean, nothing = contracts * self._mean, self._chance_of_no_loss(contracts)
        if 1 - nothing < 1 / self.strata.size:
            # As for a remote layer: every year with a loss fits in the top stratum.
            return self.strata.completed(np.zeros(self.strata.edges.size - 2), mean)
        variance = contracts * self._variances[0] + contracts**2 * self._variances[1]
        first_step, window = partial(self._first_step, contracts), partial(self._window, contracts)
        means, is_sound = Inversion(self.strata, mean, variance, nothing, first_step, window).means(_POINTS)
        self.in_doubt |= not is_sound
        return means

    def _window(self, contracts: int, step: float, points: int) -> Window:
        """It starts at 0, and is sound where the grid's blur is small or made good."""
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
        is_sound = blur <= VARIANCE_TOLERANCE * variance and cdf[-1] < 1 + 1e-6
        return Window(step * np.arange(points // 2, dtype=np.float64), cdf, is_sound)

    def _chance_of_no_loss(self, contracts: int) -> float:
        chance = 0.0
        for part in self.components:
            log_chance = self._contracts[part.severity].log_no_loss
            variance = max(part.variance, _LEAST_VARIANCE)
            log_mixed = -math.log1p(-variance * contracts * part.intensity * log_chance) / variance
            chance += part.weight * math.exp(log_mixed)
        return chance

    def _first_step(self, contracts: int, points: int) -> float:
        """For a window that reaches a first guess at the top stratum's edge."""
        heaviest = max(self._contracts.values(), key=lambda each: each.contract.mean)
        lasting = min(contracts * math.sqrt(self._variances[1]), contracts * self._mean)
        return heaviest.step(2 * (heaviest.end(contracts * self._intensity) + 5 * lasting) / points)


def _add_mixed(spectrum: Complex, weight: float, exponent: Complex, variance: float) -> None:
    """Adds weight·E[exp(G·exponent)] for a gamma G with mean 1, wherever it does not vanish."""
    variance = max(variance, _LEAST_VARIANCE)
    real, imaginary = -variance * exponent.real, -variance * exponent.imag
    log_size = np.log1p(real * (2 + real) + imaginary**2) / (-2 * variance)
    at = np.flatnonzero(log_size > max(log_size[0], -600) + _LOG_NEGLIGIBLE)
    size, angle = weight * np.exp(log_size[at]), np.arctan2(imaginary[at], 1 + real[at]) / -variance
    spectrum[at] += size * (np.cos(angle) + 1j * np.sin(angle))
