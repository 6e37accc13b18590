"""What is paid for a claim when contracts differ in their deductibles and limits."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...text.notices import ModelError
from ..arrays import Vector
from ..terms import Terms
from .base import Distribution, HazardDistribution
from .composite import Mapped
from .parameters import require


@dataclass(frozen=True)
class Excess(HazardDistribution):
    """The law of X - deductible, given that X is above the deductible."""

    base: Distribution
    deductible: float
    family = "excess"

    def __post_init__(self) -> None:
        require(self.family, "deductible", self.deductible, "above 0")
        if not self._reach > 0:
            raise ModelError(
                f"No claim of the {self.base.family} family reaches a deductible of {self.deductible}."
            )

    @cached_property
    def _reach(self) -> float:
        return float(self.base.sf(self.deductible))

    @cached_property
    def _paid(self) -> Mapped:
        return Mapped(self.base, Terms.layer(self.deductible))

    @property
    def low(self) -> float:
        return max(self.base.low - self.deductible, 0.0)

    @property
    def high(self) -> float:
        return self.base.high - self.deductible

    @property
    def tail_index(self) -> float:
        return self.base.tail_index

    def parameters(self) -> dict[str, Any]:
        return {"base": self.base.describe(), "deductible": self.deductible}

    def _hazard(self, x: Vector) -> Vector:
        return np.maximum(math.log(self._reach) - self.base.logsf(x + self.deductible), 0.0)

    def _at_hazard(self, hazard: Vector) -> Vector:
        return np.maximum(self.base.isf(self._reach * np.exp(-hazard)) - self.deductible, 0.0)

    def _logpdf(self, x: Vector) -> Vector:
        return self.base.logpdf(x + self.deductible) - math.log(self._reach)

    def _moment(self, order: int) -> float:
        return self._paid.moment(order) / self._reach

    def _limited(self, x: Vector, order: int) -> Vector:
        return self._paid.limited_moment(x, order) / self._reach

    def _excess(self, x: Vector) -> Vector:
        return self.base.excess(x + self.deductible) / self._reach


@dataclass(frozen=True)
class Mixture(Distribution):
    """Each part with a probability in proportion to its weight."""

    parts: tuple[Distribution, ...]
    weights: tuple[float, ...]
    family = "mixture"

    def __post_init__(self) -> None:
        if not self.parts or len(self.parts) != len(self.weights):
            raise ModelError("A mixture needs one or more `parts`, and as many `weights`.")
        for weight in self.weights:
            require(self.family, "weights", weight, "above 0")

    @property
    def low(self) -> float:
        return min(part.low for part in self.parts)

    @property
    def high(self) -> float:
        return max(part.high for part in self.parts)

    @property
    def tail_index(self) -> float:
        return min(part.tail_index for part in self.parts)

    def parameters(self) -> dict[str, Any]:
        return {"parts": [part.describe() for part in self.parts], "weights": list(self.weights)}

    def _average(self, figure: Callable[[Distribution], Any]) -> Any:
        total = sum(weight * figure(part) for part, weight in zip(self.parts, self.weights, strict=True))
        return total / sum(self.weights)

    def _sf(self, x: Vector) -> Vector:
        return self._average(lambda part: part.sf(x))

    def _cdf(self, x: Vector) -> Vector:
        return self._average(lambda part: part.cdf(x))

    def _logpdf(self, x: Vector) -> Vector:
        return np.log(self._average(lambda part: np.exp(part.logpdf(x))))

    def _moment(self, order: int) -> float:
        return self._average(lambda part: part.moment(order))

    def _limited(self, x: Vector, order: int) -> Vector:
        return self._average(lambda part: part.limited_moment(x, order))

    def _excess(self, x: Vector) -> Vector:
        return self._average(lambda part: part.excess(x))

    def _quantile(self, p: Vector) -> Vector:
        return _least(lambda x: self.cdf(x) >= p, [part.quantile(p) for part in self.parts])

    def _isf(self, t: Vector) -> Vector:
        return _least(lambda x: self.sf(x) <= t, [part.isf(t) for part in self.parts])


def _least(is_enough: Callable[[Vector], Any], guesses: list[Vector]) -> Vector:
    """The least x that is enough, between the smallest and the largest guess.

    It halves the range of floating-point numbers, not of values, and so lands exactly on an atom.
    """
    low, high = (_ordinal(end(guesses, axis=0).view(np.int64)) for end in (np.min, np.max))
    while (low < high).any():
        middle = (low & high) + ((low ^ high) >> 1)
        enough = is_enough(_ordinal(middle).view(np.float64))
        low, high = np.where(enough, low, np.minimum(middle + 1, high)), np.where(enough, middle, high)
    return _ordinal(high).view(np.float64)


def _ordinal(bits: Any) -> Any:
    """Turns the bits of floats into integers in the same order, and back."""
    return np.where(bits < 0, np.iinfo(np.int64).min - bits, bits)
