"""Measures of capital, and their closed forms for a normal result. Each is a class in `MEASURE_KINDS`."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ...text.notices import ModelError, figure
from .. import risk
from ..arrays import Vector
from ..loss.strata import tail_figures_of_strata


def hazard(z: float) -> float:
    """φ(z) / Φ(z), without the underflow of Φ."""
    return math.sqrt(2 / math.pi) / float(special.erfcx(-z / math.sqrt(2)))


def value_at_risk_factor(level: float) -> float:
    """Standard deviations from the mean to the value at risk."""
    return float(special.ndtri(level))


def expected_shortfall_factor(level: float) -> float:
    return hazard(-value_at_risk_factor(level))


def shortfall_plane(mean: float, deviation: float, threshold: float) -> tuple[float, float]:
    """(a, b) such that E[R] − E[R | R ≤ c] = a·σ + b·(μ − c) here, and is no less at any other μ and σ.

    The left side is σ·h((c − μ)/σ), which is convex in (μ, σ) because h is convex.
    """
    if deviation <= 1e-5 * abs(mean - threshold) or not deviation:
        return 0.0, float(mean > threshold)
    z = (threshold - mean) / deviation
    h = hazard(z)
    slope = h * (z + h)
    return h + z * slope, slope


# For a normal loss, expected shortfall over a tail this much wider equals the value at risk.
_WIDER_TAIL = 2.6


@dataclass(frozen=True)
class Measure:
    name: str = "es"  # a key of `MEASURE_KINDS`
    level: float = 0.99
    kappa: float = 3.0
    threshold: float = 0.0
    basis: str = "result"  # "result": premium counts against the loss; "unexpected": the mean loss does

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", self.name.lower())
        if self.name not in MEASURE_KINDS:
            raise ModelError(f'There is no measure "{self.name}". Choose from {", ".join(MEASURE_KINDS)}')

    @cached_property
    def kind(self) -> "MeasureKind":
        return MEASURE_KINDS[self.name](self)

    @property
    def credit(self) -> float:
        """How much of the expected profit is taken off the capital."""
        return float(self.basis == "result")

    def __str__(self) -> str:
        return self.kind.words() + ("" if self.credit else ", unexpected")

    def tail(self, deviations: Vector, profit: float, probabilities: Vector | None) -> risk.Tail:
        return self.kind.tail(deviations, profit, probabilities)

    def unexpected(self, deviations: Vector, profit: float, probabilities: Vector | None) -> float:
        return self.kind.unexpected(deviations, profit, probabilities)

    def plane(self, profit: float, deviation: float) -> tuple[float, float]:
        return self.kind.plane(profit, deviation)

    def of_deviation(self, profit: float, deviation: float) -> float:
        """`unexpected`, for a normal result or a measure that needs only the standard deviation."""
        a, b = self.plane(profit, deviation)
        return a * deviation + b * (profit - self.threshold)


class MeasureKind(ABC):
    reads: tuple[str, ...]  # of the measure's level, kappa and threshold
    has_cuts = False  # whether its value at one plan bounds that of all others, whatever their distributions
    needs_variance = False  # whether the standard deviation alone gives it

    def __init__(self, measure: Measure) -> None:
        self.measure = measure

    @abstractmethod
    def words(self) -> str: ...

    @abstractmethod
    def plane(self, profit: float, deviation: float) -> tuple[float, float]:
        """(a, b) in `unexpected` = a·σ + b·(profit − threshold), for a normal result."""

    def tail(self, deviations: Vector, profit: float, probabilities: Vector | None) -> risk.Tail:
        """The scenarios, and their weights, by which the capital is cut and allocated."""
        return risk.worst_tail(deviations, self.measure.level, probabilities)

    def unexpected(self, deviations: Vector, profit: float, probabilities: Vector | None) -> float:
        """Capital before the credit for profit."""
        tail = self.tail(deviations, profit, probabilities)
        # Where no scenario reaches the threshold, the shortfall is its limit: the threshold itself.
        return tail.mean(deviations) if tail.scenarios.size else tail.edge

    def of_strata(self, deviations: Vector, profit: float) -> float:
        """The same where each scenario is the mean of an equally likely stratum."""
        return self.unexpected(deviations, profit, None)

    def like_shortfall(self, deviations: Vector, profit: float, probabilities: Vector | None) -> float:
        """The chance of the tail whose expected shortfall stands in for this measure where it has no cuts."""
        return 1 - self.measure.level


class ExpectedShortfall(MeasureKind):
    reads, has_cuts = ("level",), True

    def words(self) -> str:
        return f"expected shortfall at {100 * self.measure.level:g}%"

    def plane(self, profit: float, deviation: float) -> tuple[float, float]:
        return expected_shortfall_factor(self.measure.level), 0.0


class ValueAtRisk(MeasureKind):
    reads = ("level",)

    def words(self) -> str:
        return f"value at risk at {100 * self.measure.level:g}%"

    def plane(self, profit: float, deviation: float) -> tuple[float, float]:
        return value_at_risk_factor(self.measure.level), 0.0

    def unexpected(self, deviations: Vector, profit: float, probabilities: Vector | None) -> float:
        return risk.quantile(deviations, self.measure.level, probabilities)

    def of_strata(self, deviations: Vector, profit: float) -> float:
        return tail_figures_of_strata(deviations, [self.measure.level])[0][0]

    def like_shortfall(self, deviations: Vector, profit: float, probabilities: Vector | None) -> float:
        return _WIDER_TAIL * (1 - self.measure.level)


class StandardDeviation(MeasureKind):
    reads, has_cuts, needs_variance = ("kappa",), True, True

    def words(self) -> str:
        return f"{self.measure.kappa:g} standard deviations"

    def plane(self, profit: float, deviation: float) -> tuple[float, float]:
        return self.measure.kappa, 0.0


class ShortfallBelow(MeasureKind):
    reads = ("threshold",)

    def words(self) -> str:
        return f"shortfall below {figure(self.measure.threshold)}"

    def plane(self, profit: float, deviation: float) -> tuple[float, float]:
        return shortfall_plane(profit, deviation, self.measure.threshold)

    def tail(self, deviations: Vector, profit: float, probabilities: Vector | None) -> risk.Tail:
        return risk.tail_beyond(deviations, profit - self.measure.threshold, probabilities)

    def like_shortfall(self, deviations: Vector, profit: float, probabilities: Vector | None) -> float:
        reached = deviations >= profit - self.measure.threshold
        return round(risk.mean(reached.astype(np.float64), probabilities), 3)


MEASURE_KINDS: dict[str, type[MeasureKind]] = {
    "es": ExpectedShortfall,
    "var": ValueAtRisk,
    "sd": StandardDeviation,
    "shortfall": ShortfallBelow,
}
