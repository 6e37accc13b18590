"""What every loss distribution offers, and the checks on a family's parameters."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from numbers import Real
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ...text.names import nearest
from ...text.notices import ModelError
from ..arrays import Vector

_SPELLINGS = {
    "generalized_pareto": "generalised_pareto",
    "gpd": "generalised_pareto",
    "loglogistic": "log_logistic",
}

_RULES = {
    "a number": lambda value: True,
    "above 0": lambda value: value > 0,
    "0 or more": lambda value: value >= 0,
    "between 0 and 1": lambda value: 0 <= value <= 1,
    "a whole number, 0 or more": lambda value: value >= 0 and value == int(value),
}


class Distribution(ABC):
    """The distribution of a loss X. Every method takes a number or an array.

    Beside probabilities and quantiles, it gives the integrals that price a layer:

        limited_moment(x) = E[min(X, x)] = ∫ from 0 to x of P(X > y) dy,   excess(x) = E[X] − E[min(X, x)]

    A family supplies the underscored methods, which are called only with finite values inside its support.

    Examples
    --------
    >>> from rorac.models.distributions import Uniform
    >>> loss = Uniform(0, 100)
    >>> print(loss.limited_moment(50), loss.excess(50), loss.layer_mean(50, 80))
    37.5 12.5 10.5
    """

    family: ClassVar[str]

    @property
    def low(self) -> float:
        return 0.0

    @property
    def high(self) -> float:
        return math.inf

    @property
    def tail_index(self) -> float:
        """Moments of this order and above do not exist."""
        return math.inf

    @property
    def mean(self) -> float:
        return self.moment(1)

    @property
    def variance(self) -> float:
        return math.inf if self.tail_index <= 2 else max(self.moment(2) - self.mean**2, 0.0)

    def moment(self, order: int) -> float:
        if order >= self.tail_index:
            return math.inf
        with np.errstate(over="ignore"):
            return float(self._moment(order))

    def parameters(self) -> dict[str, Any]:
        """Named as in the settings, so that `make_distribution(family, **parameters)` gives it back."""
        return {field.name: getattr(self, field.name) for field in fields(self)}  # pyright: ignore[reportArgumentType]

    def describe(self) -> dict[str, Any]:
        return {"family": self.family, **self.parameters()}

    def sf(self, x: ArrayLike) -> Vector:
        """P(X > x)."""
        return self._piecewise(x, self._sf, below=1.0, above=0.0)

    def cdf(self, x: ArrayLike) -> Vector:
        return self._piecewise(x, self._cdf, below=0.0, above=1.0)

    def logsf(self, x: ArrayLike) -> Vector:
        return self._piecewise(x, self._logsf, below=0.0, above=-np.inf)

    def logpdf(self, x: ArrayLike) -> Vector:
        """The log density; for a distribution of atoms alone, the log probability."""
        x = np.asarray(x, dtype=float)
        if self._is_all_inside(x):
            return _of_all(self._logpdf, x)
        inside = np.isfinite(x) & (x >= self.low) & (x <= self.high)
        return _fill(np.full(x.shape, -np.inf), inside, self._logpdf, x)

    def quantile(self, p: ArrayLike) -> Vector:
        """The least x with P(X ≤ x) ≥ p."""
        p = np.asarray(p, dtype=float)
        return _fill(np.where(p <= 0, self.low, self.high), (p > 0) & (p < 1), self._quantile, p)

    def isf(self, t: ArrayLike) -> Vector:
        """The quantile at 1 - t, exact for tiny t."""
        t = np.asarray(t, dtype=float)
        return _fill(np.where(t >= 1, self.low, self.high), (t > 0) & (t < 1), self._isf, t)

    def limited_moment(self, x: ArrayLike, order: int = 1) -> Vector:
        """E[min(X, x)^order], for order 1 or 2."""
        x = np.asarray(x, dtype=float)
        beyond = x >= self.high
        result = np.where(
            beyond, self.moment(order) if beyond.any() else 0.0, np.minimum(x, self.low) ** order
        )
        return _fill(result, (x > self.low) & ~beyond, lambda inside: self._limited(inside, order), x)

    def excess(self, x: ArrayLike) -> Vector:
        """E[(X - x)+]."""
        x = np.asarray(x, dtype=float)
        if self.tail_index <= 1:
            return np.where(x == np.inf, 0.0, np.inf)[()]
        result = np.where(x >= self.high, 0.0, self.mean - x)
        return _fill(
            result, (x > self.low) & (x < self.high), lambda at: np.maximum(self._excess(at), 0.0), x
        )

    def layer_mean(self, start: ArrayLike, end: ArrayLike) -> Vector:
        """E[min(X, end) - min(X, start)], from whichever side loses fewer digits."""
        upper = self.limited_moment(end)
        with np.errstate(invalid="ignore"):
            from_below = upper - self.limited_moment(start)
        if self.tail_index > 1:
            beyond = self.excess(start)
            from_below = np.where(beyond < np.abs(upper), beyond - self.excess(end), from_below)
        return np.where(np.greater(end, start), np.maximum(from_below, 0.0), 0.0)[()]

    def _piecewise(self, x: ArrayLike, function: Any, below: float, above: float) -> Vector:
        x = np.asarray(x, dtype=float)
        if self._is_all_inside(x):
            return _of_all(function, x)
        inside = (x >= self.low) & (x < self.high) & (x > -np.inf)
        return _fill(np.where(x >= self.high, above, below), inside, function, x)

    def _is_all_inside(self, x: Vector) -> bool:
        """The usual case in a fit, whose thousands of small calls would be spent on masks."""
        return x.size > 0 and self.low < x.item(x.argmin()) and x.item(x.argmax()) < self.high

    def _cdf(self, x: Vector) -> Vector:
        return 1 - self._sf(x)

    def _logsf(self, x: Vector) -> Vector:
        return np.log(self._sf(x))

    @abstractmethod
    def _sf(self, x: Vector) -> Vector: ...

    @abstractmethod
    def _logpdf(self, x: Vector) -> Vector: ...

    @abstractmethod
    def _quantile(self, p: Vector) -> Vector: ...

    @abstractmethod
    def _isf(self, t: Vector) -> Vector: ...

    @abstractmethod
    def _moment(self, order: int) -> float: ...

    @abstractmethod
    def _limited(self, x: Vector, order: int) -> Vector: ...

    @abstractmethod
    def _excess(self, x: Vector) -> Vector: ...


class HazardDistribution(Distribution):
    """A distribution given by its cumulative hazard, −log P(X > x), which is accurate in both tails."""

    @abstractmethod
    def _hazard(self, x: Vector) -> Vector: ...

    @abstractmethod
    def _at_hazard(self, hazard: Vector) -> Vector: ...

    def _logsf(self, x: Vector) -> Vector:
        return -self._hazard(x)

    def _sf(self, x: Vector) -> Vector:
        return np.exp(-self._hazard(x))

    def _cdf(self, x: Vector) -> Vector:
        return -np.expm1(-self._hazard(x))

    def _quantile(self, p: Vector) -> Vector:
        return self._at_hazard(-np.log1p(-p))

    def _isf(self, t: Vector) -> Vector:
        return self._at_hazard(-np.log(t))


class Checked(ABC):
    """A family whose parameters are all numbers. Each must be above 0, unless it has one of the `rules`."""

    family: Any
    rules: ClassVar[Mapping[str, str]] = {}

    @abstractmethod
    def parameters(self) -> dict[str, Any]: ...

    def __post_init__(self) -> None:
        for name, value in self.parameters().items():
            require(self.family, name, value, self.rules.get(name, "above 0"))


def family_name(text: str, known: Iterable[str]) -> str:
    """The known family that `text` spells, whatever its letter case and separators."""
    name = "_".join(text.lower().replace("-", " ").split())
    name = _SPELLINGS.get(name, name)
    known = list(known)
    if name in known:
        return name
    hint = f' Did you mean "{near}"?' if (near := nearest(name, known)) else ""
    raise ModelError(f'The family "{text}" is not one of {", ".join(known)}.{hint}')


def require_names(family: str, given: Mapping[str, Any], *choices: Sequence[str]) -> None:
    if not any(set(given) == set(names) for names in choices):
        wanted = " or ".join(f"({', '.join(names)})" for names in choices)
        raise ModelError(f"The {family} family takes the parameters {wanted}, not ({', '.join(given)}).")


def require(family: str, name: str, value: Any, rule: str = "a number") -> None:
    is_number = isinstance(value, (float, Real)) and not isinstance(value, bool) and math.isfinite(value)
    if not (is_number and _RULES[rule](value)):
        raise ModelError(f"The {family} family's `{name}` must be {rule}, not {value!r}.")


def log_power(exponent: float, x: Vector) -> Vector:
    """log(x^exponent), which is 0 for 0^0. SciPy's `xlogy` is slower."""
    return exponent * np.log(x) if exponent else np.zeros_like(x)


@np.errstate(divide="ignore", over="ignore")
def _of_all(function: Any, x: Vector) -> Vector:
    return np.asarray(function(x.ravel()), dtype=float).reshape(x.shape)[()]


def _fill(result: Any, inside: Any, function: Any, x: Vector) -> Vector:
    if inside.all():
        return _of_all(function, x)
    result = np.asarray(result, dtype=float)
    if inside.any():
        result[inside] = _of_all(function, x[inside])
    return result[()]
