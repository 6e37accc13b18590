"""Families whose moments all exist."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import special

from ...text.notices import ModelError
from ..arrays import Vector
from .base import Checked, Distribution, HazardDistribution, log_power, require

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


@dataclass(frozen=True)
class Constant(Distribution, Checked):
    """A loss that is always `value`.

    Examples
    --------
    >>> Constant(5.0).sf([4, 5]).tolist()
    [1.0, 0.0]
    """

    value: float
    family = "constant"
    rules: ClassVar = {"value": "a number"}

    @property
    def low(self) -> float:
        return self.value

    @property
    def high(self) -> float:
        return self.value

    def _moment(self, order: int) -> float:
        return self.value**order

    def _quantile(self, p: Vector) -> Vector:
        return np.full_like(p, self.value)

    def _isf(self, t: Vector) -> Vector:
        return np.full_like(t, self.value)

    def _logpdf(self, x: Vector) -> Vector:
        return np.zeros_like(x)

    def _sf(self, x: Vector) -> Vector:
        return np.where(x < self.value, 1.0, 0.0)

    def _limited(self, x: Vector, order: int) -> Vector:
        return np.minimum(x, self.value) ** order

    def _excess(self, x: Vector) -> Vector:
        return self.value - x


@dataclass(frozen=True)
class Normal(Distribution, Checked):
    """P(X ≤ x) = Φ((x − location) / sd). With an `sd` of 0 it is a constant.

    Examples
    --------
    >>> print(f"{Normal(100, 10).quantile(0.975):.1f}")
    119.6
    """

    location: float
    sd: float
    family = "normal"
    rules: ClassVar = {"mean": "a number", "sd": "0 or more"}

    @property
    def low(self) -> float:
        return -math.inf if self.sd else self.location

    @property
    def high(self) -> float:
        return math.inf if self.sd else self.location

    @property
    def variance(self) -> float:
        return self.sd**2

    def parameters(self) -> dict[str, Any]:
        return {"mean": self.location, "sd": self.sd}

    def _z(self, x: Vector) -> Vector:
        return (x - self.location) / self.sd

    def _sf(self, x: Vector) -> Vector:
        return special.ndtr(-self._z(x))

    def _logsf(self, x: Vector) -> Vector:
        return special.log_ndtr(-self._z(x))

    def _cdf(self, x: Vector) -> Vector:
        return special.ndtr(self._z(x))

    def _logpdf(self, x: Vector) -> Vector:
        if not self.sd:
            return np.zeros_like(x)
        return -0.5 * self._z(x) ** 2 - math.log(self.sd) - _LOG_ROOT_TWO_PI

    def _quantile(self, p: Vector) -> Vector:
        return self.location + self.sd * special.ndtri(p)

    def _isf(self, t: Vector) -> Vector:
        return self.location - self.sd * special.ndtri(t)

    def _moment(self, order: int) -> float:
        return self.location if order == 1 else self.location**2 + self.sd**2

    def _limited(self, x: Vector, order: int) -> Vector:
        density = self.sd**2 * np.exp(self._logpdf(x))
        below = self._moment(order) * self._cdf(x) - density * (1 if order == 1 else x + self.location)
        return below + x**order * self._sf(x)

    def _excess(self, x: Vector) -> Vector:
        return self.sd**2 * np.exp(self._logpdf(x)) - (x - self.location) * self._sf(x)


@dataclass(frozen=True)
class Lognormal(Distribution, Checked):
    """P(X ≤ x) = Φ((log x − mu) / sigma), with the mean exp(mu + sigma² / 2).

    Examples
    --------
    >>> print(f"{Lognormal(0, 2).mean:.4f}")  # e²
    7.3891
    >>> print(f"{Lognormal.from_moments(mean=100, sd=30).variance:g}")
    900
    """

    mu: float
    sigma: float
    family = "lognormal"
    rules: ClassVar = {"mu": "a number"}

    @staticmethod
    def from_moments(mean: float, sd: float) -> "Lognormal":
        require("lognormal", "mean", mean, "above 0")
        require("lognormal", "sd", sd, "above 0")
        spread = math.log1p((sd / mean) ** 2)
        return Lognormal(math.log(mean) - spread / 2, math.sqrt(spread))

    def _z(self, x: Vector) -> Vector:
        return (np.log(x) - self.mu) / self.sigma

    def _sf(self, x: Vector) -> Vector:
        return special.ndtr(-self._z(x))

    def _logsf(self, x: Vector) -> Vector:
        return special.log_ndtr(-self._z(x))

    def _cdf(self, x: Vector) -> Vector:
        return special.ndtr(self._z(x))

    def _logpdf(self, x: Vector) -> Vector:
        z = self._z(x)
        return -z * (0.5 * z + self.sigma) - self.mu - math.log(self.sigma) - _LOG_ROOT_TWO_PI

    def _quantile(self, p: Vector) -> Vector:
        return np.exp(self.mu + self.sigma * special.ndtri(p))

    def _isf(self, t: Vector) -> Vector:
        return np.exp(self.mu - self.sigma * special.ndtri(t))

    def _log_moment(self, order: int) -> float:
        return order * self.mu + 0.5 * (order * self.sigma) ** 2

    def _moment(self, order: int) -> float:
        return np.exp(self._log_moment(order))

    def _limited(self, x: Vector, order: int) -> Vector:
        below = np.exp(self._log_moment(order) + special.log_ndtr(self._z(x) - order * self.sigma))
        return below + x**order * self._sf(x)

    def _excess(self, x: Vector) -> Vector:
        return self.mean * special.ndtr(self.sigma - self._z(x)) - x * self._sf(x)


@dataclass(frozen=True)
class Gamma(Distribution, Checked):
    """The density is in proportion to x^(shape − 1)·exp(−x / scale), and the mean is shape·scale.

    Examples
    --------
    >>> print(f"{Gamma(2, 50).mean:g} {Gamma(2, 50).sf(50):.4f}")  # 2 / e
    100 0.7358
    """

    shape: float
    scale: float
    family = "gamma"

    @property
    def variance(self) -> float:
        return self.shape * self.scale**2

    def _sf(self, x: Vector) -> Vector:
        return special.gammaincc(self.shape, x / self.scale)

    def _cdf(self, x: Vector) -> Vector:
        return special.gammainc(self.shape, x / self.scale)

    def _logpdf(self, x: Vector) -> Vector:
        y = x / self.scale
        return log_power(self.shape - 1, y) - y - special.gammaln(self.shape) - math.log(self.scale)

    def _quantile(self, p: Vector) -> Vector:
        return self.scale * special.gammaincinv(self.shape, p)

    def _isf(self, t: Vector) -> Vector:
        return self.scale * special.gammainccinv(self.shape, t)

    def _moment(self, order: int) -> float:
        return self.scale**order * special.poch(self.shape, order)

    def _limited(self, x: Vector, order: int) -> Vector:
        below = self._moment(order) * special.gammainc(self.shape + order, x / self.scale)
        return below + x**order * self._sf(x)

    def _excess(self, x: Vector) -> Vector:
        return self.mean * special.gammaincc(self.shape + 1, x / self.scale) - x * self._sf(x)


@dataclass(frozen=True)
class Exponential(HazardDistribution, Checked):
    """P(X > x) = exp(−x / scale), with the mean `scale`.

    Examples
    --------
    >>> print(f"{Exponential(100).quantile(0.5):.2f}")  # 100·log 2
    69.31
    """

    scale: float
    family = "exponential"

    def parameters(self) -> dict[str, Any]:
        return {"mean": self.scale}

    def _hazard(self, x: Vector) -> Vector:
        return x / self.scale

    def _at_hazard(self, hazard: Vector) -> Vector:
        return self.scale * hazard

    def _logpdf(self, x: Vector) -> Vector:
        return -x / self.scale - math.log(self.scale)

    def _moment(self, order: int) -> float:
        return math.factorial(order) * self.scale**order

    def _limited(self, x: Vector, order: int) -> Vector:
        return self._moment(order) * special.gammainc(order, x / self.scale)

    def _excess(self, x: Vector) -> Vector:
        return self.scale * self._sf(x)


@dataclass(frozen=True)
class Weibull(HazardDistribution, Checked):
    """P(X > x) = exp(−(x / scale)^shape), with the mean scale·Γ(1 + 1 / shape).

    Examples
    --------
    >>> print(f"{Weibull(0.5, 100).mean:g} {Weibull(0.5, 100).logsf(900):g}")
    200 -3
    """

    shape: float
    scale: float
    family = "weibull"

    def _hazard(self, x: Vector) -> Vector:
        return (x / self.scale) ** self.shape

    def _at_hazard(self, hazard: Vector) -> Vector:
        return self.scale * hazard ** (1 / self.shape)

    def _logpdf(self, x: Vector) -> Vector:
        rise = log_power(self.shape - 1, x / self.scale)
        return math.log(self.shape / self.scale) + rise - self._hazard(x)

    def _moment(self, order: int) -> float:
        return np.exp(order * math.log(self.scale) + special.gammaln(1 + order / self.shape))

    def _limited(self, x: Vector, order: int) -> Vector:
        hazard = self._hazard(x)
        below = self._moment(order) * special.gammainc(1 + order / self.shape, hazard)
        return below + x**order * np.exp(-hazard)

    def _excess(self, x: Vector) -> Vector:
        hazard = self._hazard(x)
        return np.where(hazard < 1e-17, self.mean - x, self.mean * special.gammaincc(1 / self.shape, hazard))


@dataclass(frozen=True)
class Uniform(Distribution):
    """P(X ≤ x) = (x − start) / (end − start) between the two ends.

    Examples
    --------
    >>> print(Uniform(10, 30).mean, Uniform(10, 30).quantile(0.25))
    20.0 15.0
    """

    start: float
    end: float
    family = "uniform"

    def __post_init__(self) -> None:
        require(self.family, "low", self.start)
        require(self.family, "high", self.end)
        if self.end <= self.start:
            raise ModelError(
                f"The uniform family's `high` ({self.end}) must be above its `low` ({self.start})."
            )

    @property
    def low(self) -> float:
        return self.start

    @property
    def high(self) -> float:
        return self.end

    @property
    def width(self) -> float:
        return self.end - self.start

    @property
    def variance(self) -> float:
        return self.width**2 / 12

    def parameters(self) -> dict[str, Any]:
        return {"low": self.start, "high": self.end}

    def _sf(self, x: Vector) -> Vector:
        return (self.end - x) / self.width

    def _cdf(self, x: Vector) -> Vector:
        return (x - self.start) / self.width

    def _logpdf(self, x: Vector) -> Vector:
        return np.full_like(x, -math.log(self.width))

    def _quantile(self, p: Vector) -> Vector:
        return self.start + p * self.width

    def _isf(self, t: Vector) -> Vector:
        return self.end - t * self.width

    def _mean_power_below(self, x: Any, order: int) -> Any:
        return (x + self.start) / 2 if order == 1 else (x**2 + x * self.start + self.start**2) / 3

    def _moment(self, order: int) -> float:
        return self._mean_power_below(self.end, order)

    def _limited(self, x: Vector, order: int) -> Vector:
        return self._mean_power_below(x, order) * self._cdf(x) + x**order * self._sf(x)

    def _excess(self, x: Vector) -> Vector:
        return (self.end - x) ** 2 / (2 * self.width)
