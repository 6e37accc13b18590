"""Families with a power tail, whose higher moments do not exist."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from ..arrays import Vector
from .base import Checked, HazardDistribution, log_power


class _ParetoForm(HazardDistribution):
    """P(X > x) = (1 + xi·x / spread)^(-1 / xi)."""

    @property
    @abstractmethod
    def _form(self) -> tuple[float, float]:
        """xi and spread."""

    def _hazard(self, x: Vector) -> Vector:
        xi, spread = self._form
        return np.log1p(np.maximum(xi * x / spread, -1.0)) / xi if xi else x / spread

    def _at_hazard(self, hazard: Vector) -> Vector:
        xi, spread = self._form
        return spread * hazard * special.exprel(xi * hazard)

    def _logpdf(self, x: Vector) -> Vector:
        xi, spread = self._form
        return -math.log(spread) - ((1 + xi) * self._hazard(x) if xi != -1 else np.zeros_like(x))

    def _moment(self, order: int) -> float:
        xi, spread = self._form
        return spread / (1 - xi) if order == 1 else 2 * spread**2 / ((1 - xi) * (1 - 2 * xi))

    def _limited(self, x: Vector, order: int) -> Vector:
        xi, spread = self._form
        hazard = np.minimum(self._hazard(x), 1e6)
        first = spread * hazard * special.exprel((xi - 1) * hazard)
        if order == 1:
            return first
        if abs(xi) < 0.25:
            second = 2 * (spread * first - x * (spread + xi * x) * np.exp(-hazard)) / (1 - 2 * xi)
        else:
            second = 2 * spread * (spread * hazard * special.exprel((2 * xi - 1) * hazard) - first) / xi
        # Both forms cancel near 0, where the series does not.
        y = x / spread
        near = y * (1 + abs(xi)) < 1e-4
        y = np.where(near, y, 0.0)
        return np.where(near, x**2 * (1 - 2 * y / 3 + (1 + xi) * y**2 / 4), second)

    def _excess(self, x: Vector) -> Vector:
        xi, spread = self._form
        return spread / (1 - xi) * np.exp((xi - 1) * self._hazard(x))


@dataclass(frozen=True)
class Pareto(_ParetoForm, Checked):
    """P(X > x) = (1 + x / scale)^−alpha: the Pareto of the second kind, or Lomax, which starts at 0.

    The mean is scale / (alpha − 1). Moments of order alpha and above do not exist.

    Examples
    --------
    >>> loss = Pareto(2, 1000)
    >>> print(f"{loss.mean:g} {loss.sf(1000):g} {loss.variance}")
    1000 0.25 inf
    """

    alpha: float
    scale: float
    family = "pareto"

    @property
    def tail_index(self) -> float:
        return self.alpha

    @property
    def _form(self) -> tuple[float, float]:
        return 1 / self.alpha, self.scale / self.alpha


@dataclass(frozen=True)
class GeneralisedPareto(_ParetoForm, Checked):
    """P(X > x) = (1 + shape·x / scale)^(−1 / shape), with the mean scale / (1 − shape).

    A shape of 0 is the exponential. Below 0, X is bounded.

    Examples
    --------
    >>> print(f"{GeneralisedPareto(0.5, 100).sf(200):g} {GeneralisedPareto(-0.5, 100).high:g}")
    0.25 200
    """

    shape: float
    scale: float
    family = "generalised_pareto"
    rules: ClassVar = {"shape": "a number"}

    @property
    def high(self) -> float:
        return -self.scale / self.shape if self.shape < 0 else math.inf

    @property
    def tail_index(self) -> float:
        return 1 / self.shape if self.shape > 0 else math.inf

    @property
    def _form(self) -> tuple[float, float]:
        return self.shape, self.scale


class _BurrForm(HazardDistribution):
    """P(X > x) = (1 + (x / scale)^shape)^-alpha."""

    alpha: float
    shape: float
    scale: float

    @property
    def tail_index(self) -> float:
        return self.alpha * self.shape

    def _log_odds(self, x: Vector) -> Vector:
        return self.shape * np.log(x / self.scale)

    def _hazard(self, x: Vector) -> Vector:
        return -self.alpha * special.log_expit(-self._log_odds(x))

    def _at_hazard(self, hazard: Vector) -> Vector:
        plain = hazard / self.alpha
        return self.scale * np.exp((plain + np.log(-np.expm1(-plain))) / self.shape)

    def _logpdf(self, x: Vector) -> Vector:
        rise = log_power(self.shape - 1, x / self.scale)
        return math.log(self.alpha * self.shape / self.scale) + rise - (1 + 1 / self.alpha) * self._hazard(x)

    def _moment(self, order: int) -> float:
        p = order / self.shape
        return p * np.exp(order * math.log(self.scale) + special.betaln(p, self.alpha - p))

    def _limited(self, x: Vector, order: int) -> Vector:
        p, log_odds = order / self.shape, self._log_odds(x)
        integral = p * self.scale**order * _incomplete_beta(p, self.alpha - p, log_odds)
        return np.where(log_odds < -50, x**order, integral)

    def _excess(self, x: Vector) -> Vector:
        p, log_odds = 1 / self.shape, self._log_odds(x)
        far = self.scale / self.shape * _incomplete_beta(self.alpha - p, p, -log_odds)
        return np.where(log_odds < -50, self.mean - x, far)


@dataclass(frozen=True)
class Burr(_BurrForm, Checked):
    """P(X > x) = (1 + (x / scale)^shape)^−alpha: Burr's type XII. Its tail index is alpha·shape.

    Examples
    --------
    >>> print(f"{Burr(alpha=2, shape=2, scale=100).sf(300):g}")
    0.01
    """

    alpha: float
    shape: float
    scale: float
    family = "burr"


@dataclass(frozen=True)
class LogLogistic(_BurrForm, Checked):
    """P(X > x) = 1 / (1 + (x / scale)^shape). The median is `scale`, and the tail index is `shape`.

    Examples
    --------
    >>> print(f"{LogLogistic(shape=2, scale=100).quantile(0.9):g}")
    300
    """

    shape: float
    scale: float
    family = "log_logistic"
    alpha = 1.0


def _incomplete_beta(p: float, q: float, log_odds: Vector) -> Vector:
    """∫ u^(p-1) (1-u)^(q-1) from 0 to the u with these log odds. Unlike in SciPy, q may be ≤ 0."""
    result = np.empty_like(log_odds)
    if q > 0.01:
        low = log_odds <= 0
        result[low] = special.betainc(p, q, special.expit(log_odds[low]))
        result[~low] = 1 - special.betainc(q, p, special.expit(-log_odds[~low]))
        # The complement's own function is ten times slower, so it serves only where the subtraction cancels.
        cancels = ~low & (result < 0.05)
        result[cancels] = special.betaincc(q, p, special.expit(-log_odds[cancels]))
        whole = special.beta(p, q)
        result *= whole
        # Where u or 1 - u underflows, the first term of the series is exact.
        result[log_odds < -600] = np.exp(p * log_odds[log_odds < -600]) / p
        result[log_odds > 600] = whole - np.exp(-q * log_odds[log_odds > 600]) / q
        return result
    # Near u = 1, expand (1 - v)^(p-1) in v = 1 - u. Turning at v ≤ 2 / p keeps its terms from cancelling.
    turn = min(0.5, 2 / p)
    log_v = special.log_expit(-log_odds)
    low = log_v >= math.log(turn)
    result[low] = _beta_from_zero(p, q, special.expit(log_odds[low]))
    depth = log_v[~low] - math.log(turn)
    total, factor = _beta_from_zero(p, q, np.full(1, 1 - turn)), turn**q
    for n in range(200):
        total = total - factor * (np.expm1((q + n) * depth) / (q + n) if q + n else depth)
        factor *= turn * (n + 1 - p) / (n + 1)
        if abs(factor) < 1e-17 * turn**q:
            break
    result[~low] = total
    return result


def _beta_from_zero(p: float, q: float, u: Vector) -> Vector:
    return u**p * (1 - u) ** q / p * special.hyp2f1(p + q, 1.0, p + 1, u)
