"""The parties to a risk transfer, and what a thin layer costs each of them.

A party that pays I(X) of a loss X has the cost ∫ h(S(x)) I'(x) dx, where S is the survival function.
So all that there is to know of it is its curve h.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...text.notices import ModelError
from ..arrays import Vector
from ..reinsurance.principles import Principle

# Probabilities this close, relatively, are the same: five scenarios in 1,000 must not exceed 1 − 0.995.
SAME_PROBABILITY = 1e-9


@dataclass(frozen=True)
class Curve:
    """An amount for each unit of a thin layer, by the probability t that the loss reaches the layer.

    It is analytic between its `kinks`. Curves can be added, and multiplied by a number.
    """

    function: Callable[[Vector], Vector]
    kinks: tuple[float, ...] = ()

    def __call__(self, t: Vector) -> Vector:
        return self.function(t)

    def __add__(self, other: "Curve") -> "Curve":
        return Curve(lambda t: self(t) + other(t), self.kinks + other.kinks)

    def __rmul__(self, factor: float) -> "Curve":
        return Curve(lambda t: factor * self(t), self.kinks)

    def beyond(self, level: float) -> "Curve":
        """This curve for the layers above the value at risk at `level`, and 0 for those below."""
        return Curve(lambda t: np.where(_exceeds(t, 1 - level), 0.0, self(t)), (*self.kinks, 1 - level))


NOTHING = Curve(np.zeros_like)
WIDTH = Curve(np.ones_like)
EXPECTED_LOSS = Curve(lambda t: t)


def _exceeds(t: Vector, probability: float) -> np.ndarray:
    return t > probability * (1 + SAME_PROBABILITY)


@dataclass(frozen=True)
class Regime:
    """The measure that sets a company's capital.

    Truncated tail value at risk is the mean of the values at risk from `level` to `upper_level`.
    """

    measure: Literal["var", "es", "truncated_tvar"]
    level: float
    upper_level: float | None = None

    def __post_init__(self) -> None:
        if self.measure not in ("var", "es", "truncated_tvar"):
            raise ModelError(f'Layers are chosen under var, es or truncated_tvar, not "{self.measure}"')
        if not 0 < self.level < 1:
            raise ModelError(f"The level must be a fraction between 0 and 1, not {self.level:g}")
        if (self.measure == "truncated_tvar") != (self.level < (self.upper_level or 0) <= 1):
            raise ModelError("truncated_tvar, and no other measure, takes an upper level above its level")

    @property
    def curve(self) -> Curve:
        tail = 1 - self.level
        if self.measure == "var":
            return Curve(lambda t: _exceeds(t, tail).astype(np.float64), (tail,))
        ignored = 1 - (self.upper_level or 1.0)
        return Curve(lambda t: np.clip((t - ignored) / (tail - ignored), 0.0, 1.0), (tail, ignored))


@dataclass(frozen=True)
class Company:
    """A party with capital. Its cost is its measure or, with a cost of capital, its risk-adjusted value.

    With a `recovery_rate`, the first party allows for its default: of what the company owes beyond its
    capital, only that fraction arrives. `capacity` is the most that it can be asked to pay.
    """

    name: str
    regime: Regime
    cost_of_capital: float | None = None
    recovery_rate: float | None = None
    capacity: float | None = None

    def __post_init__(self) -> None:
        for rate in (self.cost_of_capital, self.recovery_rate):
            if rate is not None and not 0 <= rate <= 1:
                raise ModelError(f'The rates of "{self.name}" must be fractions from 0 to 1, not {rate:g}')
        if self.recovery_rate is not None and self.regime.measure != "var":
            raise ModelError(
                f'The default of "{self.name}" can be priced only if its capital is value at risk'
            )

    @property
    def cost(self) -> Curve:
        if self.cost_of_capital is None:
            return self.regime.curve
        return (1 - self.cost_of_capital) * EXPECTED_LOSS + self.cost_of_capital * self.regime.curve


@dataclass(frozen=True)
class Reinsurer:
    """A party whose cost is its premium. It never defaults."""

    name: str
    principle: Principle
    capacity: float | None = None

    def __post_init__(self) -> None:
        if not self.principle.has_distortion:
            raise ModelError(
                f"A {self.principle.name} premium does not add up over layers, so it cannot choose them. Use "
                "expected_value, proportional_hazard, wang, dual_power, gini or expected_shortfall, "
                "or offer the layers as options of a stop_loss treaty"
            )

    @property
    def cost(self) -> Curve:
        return Curve(self.principle.distortion, self.principle.kinks)


Party = Company | Reinsurer


def holder_of(parties: Sequence[Party]) -> Company:
    """The first party, which holds the loss today and answers to the policyholders."""
    if not parties or not isinstance(parties[0], Company):
        raise ModelError("The first party holds the loss today, so it must be a company with a measure")
    if parties[0].capacity is not None or parties[0].recovery_rate is not None:
        raise ModelError("The first party holds the loss today, and has no capacity or recovery rate")
    return parties[0]


def falling_back(party: Party, curve: Curve) -> Curve:
    """The holder's `curve` on the part of a layer that comes back to it when `party` defaults."""
    if isinstance(party, Reinsurer) or party.recovery_rate is None:
        return NOTHING
    return (1 - party.recovery_rate) * curve.beyond(party.regime.level)


def cost_curves(parties: Sequence[Party]) -> list[Curve]:
    """What a thin layer adds to the total cost in the hands of each party."""
    holder = holder_of(parties)
    return [party.cost + falling_back(party, holder.cost) for party in parties]
