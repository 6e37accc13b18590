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
    """h(t): an amount for each unit of a thin layer, by the probability t that the loss reaches the layer.

    It is analytic between its `kinks`. Curves can be added, and multiplied by a number.

    Examples
    --------
    >>> premium = 1.5 * EXPECTED_LOSS + 0.01 * WIDTH
    >>> premium(np.array([0.1, 0.5])).round(6).tolist()
    [0.16, 0.76]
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

    Of a layer that the loss reaches with probability t, it counts the part

        var              1 if t > 1 − level, and else 0
        es               min(t / (1 − level), 1)
        truncated_tvar   (t − (1 − upper_level)) / (upper_level − level), kept between 0 and 1

    Parameters
    ----------
    measure
        Value at risk, expected shortfall, or truncated tail value at risk: the mean of the values at risk
        from `level` to `upper_level`.
    level
        A fraction between 0 and 1, such as 0.995.
    upper_level
        For "truncated_tvar" alone. It is above `level`, and at most 1.

    Examples
    --------
    >>> Regime("es", 0.99).curve(np.array([0.5, 0.005])).round(6).tolist()
    [1.0, 0.5]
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
    """A party with capital.

    Its cost is its measure or, with a cost of capital c, its risk-adjusted value: the expected loss plus c
    times the measure's excess over it. With g the regime's curve, h(t) = (1 − c)·t + c·g(t).

    Parameters
    ----------
    name
        For messages and views.
    regime
        The measure that sets its capital.
    cost_of_capital
        A fraction, such as 0.06.
    recovery_rate
        Of what it owes beyond its capital, only this fraction arrives, and the first party allows for that.
        It needs a regime of value at risk. By default the company always pays.
    capacity
        The most that it can be asked to pay. Only `limited_layers` keeps to it.

    Examples
    --------
    >>> company = Company("us", Regime("var", 0.995), cost_of_capital=0.06)
    >>> company.cost(np.array([0.5])).round(6).tolist()  # 0.94 × 0.5 + 0.06 × 1
    [0.53]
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
    """A party whose cost is its premium: h(t) is the distortion of its premium principle. It never defaults.

    Parameters
    ----------
    name
        For messages and views.
    principle
        From `make_principle`. It must add up over layers, as those of variance and standard deviation do not.
    capacity
        The most that it can be asked to pay. Only `limited_layers` keeps to it.

    Examples
    --------
    >>> from rorac.models.reinsurance.principles import make_principle
    >>> reinsurer = Reinsurer("re", make_principle("expected_value", loading=0.5))
    >>> reinsurer.cost(np.array([0.1])).round(6).tolist()
    [0.15]
    """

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
