"""Exact distributions of sums of dependent risks, after Dacorogna, Elbahtouri and Kratz (2018).

Each is the sum of `n` like risks, so `n = 1` gives the single risk. They hold for n up to 10,000.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..text.notices import ModelError
from .arrays import Vector, root_between


@dataclass(frozen=True)
class ExactSum(ABC):
    """S = X₁ + … + Xₙ, the sum of `n` like risks, whose distribution is known in closed form.

    Examples
    --------
    >>> total = GaussianSum(n=4, location=10, sd=3)
    >>> isinstance(total, ExactSum), total.mean, total.variance
    (True, 40, 36.0)
    """

    n: int

    def __post_init__(self) -> None:
        _require(
            self.n >= 1 and float(self.n).is_integer(), f"n must be a whole number from 1 up, not {self.n}"
        )
        object.__setattr__(self, "n", int(self.n))

    @property
    @abstractmethod
    def mean(self) -> float:
        """E[S] = n·E[X]. A `ModelError` says where it does not exist.

        Examples
        --------
        >>> ParetoClaytonSum(n=10, alpha=3, scale=100).mean  # n·scale / (alpha − 1)
        500.0
        """

    @property
    @abstractmethod
    def variance(self) -> float:
        """Var[S] = n·Var[X] + n·(n − 1)·Cov[X₁, X₂]. A `ModelError` says where it does not exist.

        Examples
        --------
        >>> GaussianSum(n=3, correlation=0.5).variance
        6.0
        """

    @abstractmethod
    def density(self, x: ArrayLike) -> Vector:
        """The density of S at `x`, a number or an array.

        Examples
        --------
        >>> print(f"{ParetoClaytonSum(n=2, alpha=1).density(1):g}")  # 2x / (1 + x)³
        0.25
        """

    @abstractmethod
    def sf(self, x: ArrayLike) -> Vector:
        """P(S > x), for a number or an array. It keeps its digits in the far tail.

        Examples
        --------
        >>> print(f"{ParetoClaytonSum(n=2, alpha=1).sf(1):g}")  # 1 − (x / (1 + x))²
        0.75
        """

    @abstractmethod
    def sample(self, size: int, rng: np.random.Generator) -> Vector:
        """`size` independent draws of S, with the random numbers of `rng`.

        Examples
        --------
        >>> draws = WeibullGumbelSum(n=5).sample(100_000, np.random.default_rng(1))
        >>> round(draws.mean())  # 2·n
        10
        """

    def cdf(self, x: ArrayLike) -> Vector:
        """P(S ≤ x), for a number or an array.

        Examples
        --------
        >>> ParetoClaytonSum(n=2, alpha=1).cdf([1, 9]).round(6).tolist()  # (x / (1 + x))²
        [0.25, 0.81]
        """
        return 1 - self.sf(x)

    def value_at_risk(self, level: float) -> float:
        """The x with P(S ≤ x) = `level`, a fraction between 0 and 1.

        Examples
        --------
        >>> round(ParetoClaytonSum(n=1, alpha=2).value_at_risk(0.99), 6)  # 0.01^(−1/2) − 1
        9.0
        """
        _require(0 < level < 1, f"The level must be a fraction between 0 and 1, such as 0.995, not {level:g}")
        return self._quantile(level)

    def expected_shortfall(self, level: float) -> float:
        """E[S | S > VaR]: the mean of the worst 1 − `level`.

        Examples
        --------
        >>> round(ParetoClaytonSum(n=1, alpha=2).expected_shortfall(0.99), 6)  # 9 + (1 + 9) / (alpha − 1)
        19.0
        """
        return self._mean_above(self.value_at_risk(level)) / (1 - level)

    def diversification_benefit(
        self,
        level: float,
        measure: Literal["es", "var"] = "es",
        basis: Literal["unexpected", "loss"] = "unexpected",
    ) -> float:
        """The share of capital that pooling saves: 1 − capital(S) / (n·capital(X)).

        Parameters
        ----------
        level
            A fraction between 0 and 1, such as 0.995.
        measure
            Expected shortfall or value at risk.
        basis
            With "unexpected", capital is the measure less the mean. With "loss", it is the measure.

        Examples
        --------
        >>> round(GaussianSum(n=4).diversification_benefit(0.995), 6)  # 1 − 1 / √n
        0.5
        """
        _require(measure in ("es", "var"), f'The measure must be "es" or "var", not "{measure}"')
        _require(basis in ("unexpected", "loss"), f'The basis must be "unexpected" or "loss", not "{basis}"')

        def capital(distribution: ExactSum) -> float:
            value = (
                distribution.expected_shortfall(level)
                if measure == "es"
                else distribution.value_at_risk(level)
            )
            return value - (distribution.mean if basis == "unexpected" else 0.0)

        alone = capital(replace(self, n=1))
        _require(alone != 0, "A single risk needs no capital at this level, so there is no benefit")
        return 1 - capital(self) / (self.n * alone)

    @abstractmethod
    def _quantile(self, level: float) -> float: ...

    @abstractmethod
    def _mean_above(self, x: float) -> float:
        """E[S·1(S > x)]."""


@dataclass(frozen=True)
class ParetoClaytonSum(ExactSum):
    """Risks with P(X > x) = (1 + x/scale)^−alpha, joined by the survival Clayton copula with theta = 1/alpha.

    The sum is scale·Gamma(n) / Gamma(alpha), a ratio of independent variables: beta-prime(n, alpha).

    Parameters
    ----------
    n
        The number of risks.
    alpha
        The tail index. The mean needs it above 1, and the variance above 2.
    scale
        Of each risk.

    Examples
    --------
    >>> round(ParetoClaytonSum(n=2, alpha=1).value_at_risk(0.81), 6)  # P(S ≤ x) = (x / (1 + x))²
    9.0
    """

    alpha: float
    scale: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        _require(0 < self.alpha < math.inf and 0 < self.scale < math.inf, "alpha and scale must be above 0")

    @property
    def theta(self) -> float:
        return 1 / self.alpha

    @property
    def mean(self) -> float:
        _require(
            self.alpha > 1, f"A Pareto risk with alpha = {self.alpha:g} has no mean; alpha must exceed 1"
        )
        return self.n * self.scale / (self.alpha - 1)

    @property
    def variance(self) -> float:
        _require(
            self.alpha > 2, f"A Pareto risk with alpha = {self.alpha:g} has no variance; it must exceed 2"
        )
        return self.mean**2 * (self.n + self.alpha - 1) / (self.n * (self.alpha - 2))

    def density(self, x: ArrayLike) -> Vector:
        y = self._scaled(x)
        log = special.xlogy(self.n - 1, y / (1 + y)) - (self.alpha + 1) * np.log1p(y)
        height = np.exp(log - special.betaln(self.n, self.alpha)) / self.scale
        return np.where(np.less(x, 0), 0.0, height)[()]

    def sf(self, x: ArrayLike) -> Vector:
        return special.betainc(self.alpha, self.n, 1 / (1 + self._scaled(x)))

    def sample(self, size: int, rng: np.random.Generator) -> Vector:
        return self.scale * rng.standard_gamma(self.n, size) / rng.standard_gamma(self.alpha, size)

    def _scaled(self, x: ArrayLike) -> Vector:
        return np.clip(np.asarray(x, dtype=np.float64) / self.scale, 0.0, 1e308)

    def _quantile(self, level: float) -> float:
        odds = special.betaincinv(self.n, self.alpha, level) / special.betaincinv(
            self.alpha, self.n, 1 - level
        )
        return self.scale * float(odds)

    def _mean_above(self, x: float) -> float:
        return self.mean * float(special.betainc(self.alpha - 1, self.n + 1, 1 / (1 + x / self.scale)))


@dataclass(frozen=True)
class WeibullGumbelSum(ExactSum):
    """Risks with P(X > x) = exp(−√(x/scale)), joined by the survival Gumbel copula with theta = 2.

    The sum is 4·scale·Gamma(½)·Gamma(n), a product of independent variables. Its density has Bessel terms.

    Parameters
    ----------
    n
        The number of risks.
    scale
        Of each risk, whose mean is twice this.

    Examples
    --------
    >>> print(f"{WeibullGumbelSum(n=2).sf(4):.4f}")  # (1 + √x / 2)·exp(−√x)
    0.2707
    """

    scale: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        _require(0 < self.scale < math.inf, "scale must be above 0")

    @property
    def mean(self) -> float:
        return 2 * self.n * self.scale

    @property
    def variance(self) -> float:
        return (8 * self.n + 12) * self.n * self.scale**2

    def density(self, x: ArrayLike) -> Vector:
        def at(s: float) -> float:
            if s <= 0:
                return math.inf if s == 0 else 0.0
            return self.n * self._poisson_terms(s, 0.5, self.n + 1)[-1] / s

        return np.vectorize(at, otypes=[np.float64])(x)[()]

    def sf(self, x: ArrayLike) -> Vector:
        def at(s: float) -> float:
            if math.isnan(s):
                return s
            return min(self._poisson_terms(s, 0.5, self.n).sum(), 1.0) if s > 0 else 1.0

        return np.vectorize(at, otypes=[np.float64])(x)[()]

    def sample(self, size: int, rng: np.random.Generator) -> Vector:
        return 2 * self.scale * rng.standard_normal(size) ** 2 * rng.standard_gamma(self.n, size)

    def _quantile(self, level: float) -> float:
        def gap(log_x: float) -> float:
            return float(self.sf(math.exp(log_x))) - (1 - level)

        most = math.log(self.mean / (1 - level))
        return math.exp(root_between(gap, most - 120, most, xtol=1e-13))

    def _mean_above(self, x: float) -> float:
        # Weighting a gamma variable by its size raises its shape by 1.
        return self.mean * float(self._poisson_terms(x, 1.5, self.n + 1).sum())

    def _poisson_terms(self, x: float, shape: float, count: int) -> Vector:
        """P(K = k) for k below `count`, where K is Poisson with mean x / (4·scale·Gamma(shape))."""
        z = math.sqrt(min(x / self.scale, 1e300))
        # Bessel's K at the orders ½, 3/2, …, in logarithms, by the recurrence of their ratios.
        ratios = [1 + 1 / z]
        for order in range(1, count):
            ratios.append(1 / ratios[-1] + (2 * order + 1) / z)
        bessel = math.log(math.pi / (2 * z)) / 2 - z + np.cumsum(np.log([1.0, *ratios]))
        k = np.arange(count)
        logs = bessel[np.abs(k - shape).astype(int)] + (k + shape) * math.log(z / 2)
        return 2 * np.exp(logs - special.gammaln(k + 1) - special.gammaln(shape))


@dataclass(frozen=True)
class GaussianSum(ExactSum):
    """Normal risks with one correlation ρ between any two.

    The sum is normal, with the mean n·location and the variance n·(1 + (n − 1)·ρ)·sd².

    Parameters
    ----------
    n
        The number of risks.
    correlation
        Above −1 / (n − 1), and at most 1.
    location, sd
        The mean and the standard deviation of each risk.

    Examples
    --------
    >>> round(GaussianSum(n=4, location=10, sd=5).value_at_risk(0.975), 1)  # 40 + 1.96 × 10
    59.6
    """

    correlation: float = 0.0
    location: float = 0.0
    sd: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        _require(math.isfinite(self.location + self.sd), "location and sd must be finite numbers")
        valid = abs(self.correlation) <= 1 and self.sd > 0 and self.variance > 0
        _require(valid, "sd must be above 0, and the correlation above −1/(n − 1) and at most 1")

    @property
    def mean(self) -> float:
        return self.n * self.location

    @property
    def variance(self) -> float:
        return self.n * (1 + (self.n - 1) * self.correlation) * self.sd**2

    def density(self, x: ArrayLike) -> Vector:
        return np.exp(-(self._standard(x) ** 2) / 2) / math.sqrt(2 * math.pi * self.variance)

    def sf(self, x: ArrayLike) -> Vector:
        return special.ndtr(-self._standard(x))

    def sample(self, size: int, rng: np.random.Generator) -> Vector:
        return rng.normal(self.mean, math.sqrt(self.variance), size)

    def _standard(self, x: ArrayLike) -> Vector:
        return (np.asarray(x, dtype=np.float64) - self.mean) / math.sqrt(self.variance)

    def _quantile(self, level: float) -> float:
        return self.mean + math.sqrt(self.variance) * float(special.ndtri(level))

    def expected_shortfall(self, level: float) -> float:
        # Around 0, as the rounding of a large mean would swamp the tail.
        return self.mean + ExactSum.expected_shortfall(replace(self, location=0.0), level)

    def _mean_above(self, x: float) -> float:
        return float(self.mean * self.sf(x) + self.variance * self.density(x))


def independent_pareto_benefit(n: int, alpha: float) -> float:
    """The diversification benefit of independent Pareto risks as the level tends to 1: 1 − n^(1/alpha − 1).

    It is a limit, and not the benefit at any one level.

    Parameters
    ----------
    n
        The number of risks.
    alpha
        Their tail index, above 1.

    Examples
    --------
    >>> independent_pareto_benefit(n=100, alpha=2)
    0.9
    """
    _require(n >= 1, f"n must be 1 or more, not {n}")
    _require(alpha > 1, f"A Pareto risk with alpha = {alpha:g} has no mean; alpha must exceed 1")
    return 1 - n ** (1 / alpha - 1)


def _require(condition: bool, message: str) -> None:
    if not condition:
        raise ModelError(message)
