"""Premium principles: what a reinsurer charges for a loss.

All but the standard deviation principle are distortions g of the survival function S:
the price of a loss of 0 or more is ∫ g(S(x)) dx.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ...text.notices import ModelError
from ..arrays import Vector
from ..risk import standard_deviation_principle


@dataclass(frozen=True)
class _Formula:
    parameter: str
    allowed: str
    allows: Callable[[float], bool]
    distortion: Callable[[Vector, float], Vector] | None


def _dual_power(t: Vector, beta: float) -> Vector:
    return -special.expm1(special.xlog1py(beta, -t))


_FORMULAS = {
    "expected_value": _Formula("loading", "of 0 or more", lambda v: v >= 0, lambda t, v: (1 + v) * t),
    "standard_deviation": _Formula("loading", "of 0 or more", lambda v: v >= 0, None),
    "proportional_hazard": _Formula(
        "beta", "from 0 to below 1", lambda v: 0 <= v < 1, lambda t, v: t ** (1 - v)
    ),
    "wang": _Formula(
        "lambda", "of 0 or more", lambda v: v >= 0, lambda t, v: special.ndtr(special.ndtri(t) + v)
    ),
    "dual_power": _Formula("beta", "of 1 or more", lambda v: v >= 1, _dual_power),
    "gini": _Formula("beta", "from 0 to 1", lambda v: 0 <= v <= 1, lambda t, v: t * (1 + v * (1 - t))),
    "expected_shortfall": _Formula(
        "level", "from 0 to below 1", lambda v: 0 <= v < 1, lambda t, v: np.minimum(t / (1 - v), 1.0)
    ),
}
_ALIASES = {"es": "expected_shortfall", "sd": "standard_deviation", "pht": "proportional_hazard"}


@dataclass(frozen=True)
class Principle:
    """A premium principle with its one parameter. `make_principle` builds and checks it."""

    name: str
    parameter: float

    @property
    def has_distortion(self) -> bool:
        return _FORMULAS[self.name].distortion is not None

    @property
    def kinks(self) -> tuple[float, ...]:
        """The probabilities at which the distortion is not smooth."""
        return (1 - self.parameter,) if self.name == "expected_shortfall" else ()

    def parameters(self) -> dict[str, float]:
        return {_FORMULAS[self.name].parameter: self.parameter}

    def distortion(self, t: ArrayLike) -> Vector:
        """The price of a layer of width 1 that is reached with probability t."""
        formula = _FORMULAS[self.name].distortion
        if formula is None:
            raise ModelError(
                f"The {self.name} principle does not add up over layers, so it has no distortion"
            )
        return formula(np.clip(np.asarray(t, dtype=np.float64), 0.0, 1.0), self.parameter)

    def price(self, losses: ArrayLike, weights: ArrayLike | None = None) -> float:
        """The premium for a sample of losses, which may hold negative values."""
        loading = 0.0 if self.has_distortion else self.parameter
        plain = standard_deviation_principle(losses, loading, weights)
        if self.name == "standard_deviation":
            return plain
        if self.name == "expected_value":
            return (1 + self.parameter) * plain
        values = np.asarray(losses, dtype=np.float64)
        if weights is None:
            worst_first, mass = np.sort(values)[::-1], np.ones(values.size)
        else:
            order = np.argsort(-values)
            worst_first, mass = values[order], np.asarray(weights, dtype=np.float64)[order]
        reached = np.cumsum(mass)
        return float(worst_first @ np.diff(self.distortion(reached / reached[-1]), prepend=0.0))

    def is_finite(self, tail_index: float) -> bool:
        """Whether a loss has a price when its moments of order `tail_index` and above do not exist."""
        if self.name == "standard_deviation" and self.parameter > 0:
            return tail_index > 2
        if self.name == "proportional_hazard":
            return tail_index * (1 - self.parameter) > 1 + 1e-12
        return tail_index > 1


def make_principle(principle: str, /, **parameters: Any) -> Principle:
    """The premium principle of this name, with its one parameter named as in the settings.

    A distortion g gives the premium ∫ g(P(X > x)) dx:

        expected_value        loading   g(t) = (1 + loading)·t
        proportional_hazard   beta      g(t) = t^(1 − beta)
        wang                  lambda_   g(t) = Φ(Φ⁻¹(t) + lambda)
        dual_power            beta      g(t) = 1 − (1 − t)^beta
        gini                  beta      g(t) = t·(1 + beta·(1 − t))
        expected_shortfall    level     g(t) = min(t / (1 − level), 1)

    `standard_deviation` has none: its premium is the mean plus `loading` standard deviations.

    Examples
    --------
    >>> make_principle("proportional_hazard", beta=0.5).price([0, 0, 0, 100])  # 100·√0.25
    50.0
    """
    name = principle.strip().lower().replace("-", "_").replace(" ", "_")
    name = _ALIASES.get(name, name)
    if name not in _FORMULAS:
        raise ModelError(f'There is no premium principle "{principle}". Choose from {", ".join(_FORMULAS)}')
    formula = _FORMULAS[name]
    # `lambda` is a keyword of Python, so callers may write `lambda_`.
    given = {key.removesuffix("_"): value for key, value in parameters.items()}
    if set(given) != {formula.parameter}:
        found = f", not {', '.join(f'`{key}`' for key in parameters)}" if parameters else ""
        raise ModelError(f"The {name} principle takes the one parameter `{formula.parameter}`{found}")
    value = given[formula.parameter]
    is_number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if not is_number or not formula.allows(float(value)):
        raise ModelError(
            f"The {name} principle needs a number {formula.allowed} for `{formula.parameter}`, not {value!r}"
        )
    return Principle(name, float(value))
