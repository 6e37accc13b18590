"""The number of claims of one contract in one year."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from ..arrays import Vector
from .base import Checked, family_name, require, require_names

Complex = NDArray[np.complex128]


class Count(ABC):
    """The distribution of K, the number of claims of one contract in one year.

    A sum of claims needs only its moments and its generating function: where one claim has the transform φ,
    the sum has E[φ^K].
    """

    @property
    @abstractmethod
    def family(self) -> str: ...

    @property
    @abstractmethod
    def mean(self) -> float: ...

    @property
    @abstractmethod
    def variance(self) -> float: ...

    @abstractmethod
    def logpmf(self, k: ArrayLike) -> Vector: ...

    @abstractmethod
    def log_pgf(self, d: ArrayLike) -> Complex:
        """log E[(1 + d)^K], accurate for tiny d."""

    @abstractmethod
    def parameters(self) -> dict[str, Any]:
        """Named as in the settings, so that `make_count(family, **parameters)` gives this count."""


@dataclass(frozen=True)
class Poisson(Count, Checked):
    """P(K = k) = exp(−rate)·rate^k / k!. The mean and the variance are `rate`.

    Examples
    --------
    >>> print(f"{np.exp(Poisson(2).logpmf(0)):.4f}")  # 1 / e²
    0.1353
    """

    rate: float
    rules: ClassVar = {"mean": "0 or more"}

    @property
    def family(self) -> str:
        return "poisson"

    @property
    def mean(self) -> float:
        return self.rate

    @property
    def variance(self) -> float:
        return self.rate

    def logpmf(self, k: ArrayLike) -> Vector:
        k = np.asarray(k, dtype=float)
        return special.xlogy(k, self.rate) - self.rate - special.gammaln(k + 1)

    def log_pgf(self, d: ArrayLike) -> Complex:
        return np.multiply(self.rate, d)

    def parameters(self) -> dict[str, Any]:
        return {"mean": self.rate}


@dataclass(frozen=True)
class NegativeBinomial(Count, Checked):
    """A Poisson count whose mean is gamma, with the mean `rate` and the shape `size`.

    The variance is rate + rate² / size, and P(K = 0) = (1 + rate / size)^−size.

    Examples
    --------
    >>> count = NegativeBinomial(rate=2, size=2)
    >>> print(f"{count.variance:g} {np.exp(count.logpmf(0)):g}")
    4 0.25
    """

    rate: float
    size: float
    rules: ClassVar = {"mean": "0 or more"}

    @property
    def family(self) -> str:
        return "negative_binomial"

    @property
    def mean(self) -> float:
        return self.rate

    @property
    def variance(self) -> float:
        return self.rate + self.rate**2 / self.size

    def logpmf(self, k: ArrayLike) -> Vector:
        k = np.asarray(k, dtype=float)
        ways = -special.betaln(k + 1, self.size) - np.log(k + self.size)
        odds = self.rate / self.size
        return ways + special.xlogy(k, odds) - (k + self.size) * np.log1p(odds)

    def log_pgf(self, d: ArrayLike) -> Complex:
        return -self.size * special.log1p(-self.rate / self.size * np.asarray(d))

    def parameters(self) -> dict[str, Any]:
        return {"mean": self.rate, "size": self.size}


@dataclass(frozen=True)
class Binomial(Count, Checked):
    """P(K = k) = C(n, k)·p^k·(1 − p)^(n − k). With n = 1, a contract has one claim at most.

    Examples
    --------
    >>> np.exp(Binomial(2, 0.1).logpmf([0, 1, 2])).round(6).tolist()
    [0.81, 0.18, 0.01]
    """

    n: int
    p: float
    rules: ClassVar = {"n": "a whole number, 0 or more", "p": "between 0 and 1"}

    @property
    def family(self) -> str:
        return "binomial"

    @property
    def mean(self) -> float:
        return self.n * self.p

    @property
    def variance(self) -> float:
        return self.n * self.p * (1 - self.p)

    def logpmf(self, k: ArrayLike) -> Vector:
        k = np.asarray(k, dtype=float)
        rest = np.maximum(self.n - k, 0)
        ways = -special.betaln(k + 1, rest + 1) - np.log(self.n + 1)
        return np.where(
            k > self.n, -np.inf, ways + special.xlogy(k, self.p) + special.xlog1py(rest, -self.p)
        )[()]

    def log_pgf(self, d: ArrayLike) -> Complex:
        return self.n * _finite_log1p(self.p * np.asarray(d))

    def parameters(self) -> dict[str, Any]:
        return {"n": self.n, "p": self.p}


@dataclass(frozen=True)
class ZeroInflated(Count):
    """No claim with probability `zero`, and otherwise the count `base`.

        P(K = k) = zero·[k = 0] + (1 − zero)·P(base = k)

    Examples
    --------
    >>> count = ZeroInflated(Poisson(2), zero=0.5)
    >>> count.mean, count.variance
    (1.0, 2.0)
    """

    base: Count
    zero: float

    def __post_init__(self) -> None:
        require(self.family, "zero", self.zero, "between 0 and 1")

    @property
    def family(self) -> str:
        return f"zero_inflated_{self.base.family}"

    @property
    def mean(self) -> float:
        return (1 - self.zero) * self.base.mean

    @property
    def variance(self) -> float:
        return (1 - self.zero) * (self.base.variance + self.zero * self.base.mean**2)

    def logpmf(self, k: ArrayLike) -> Vector:
        with np.errstate(divide="ignore"):
            drawn = np.log1p(-self.zero) + self.base.logpmf(k)
            return np.where(np.asarray(k) == 0, np.logaddexp(np.log(self.zero), drawn), drawn)[()]

    def log_pgf(self, d: ArrayLike) -> Complex:
        if self.zero == 0:
            return self.base.log_pgf(d)
        return _finite_log1p((1 - self.zero) * special.expm1(self.base.log_pgf(d)))

    def parameters(self) -> dict[str, Any]:
        return {**self.base.parameters(), "zero": self.zero}


def _finite_log1p(z: Any) -> Complex:
    """log(1 + z), with a stand-in for minus infinity that can be multiplied by a count."""
    logarithm = special.log1p(z)
    return np.where(np.isneginf(np.real(logarithm)), -1e30, logarithm)[()]


_FAMILIES: dict[str, tuple[Any, tuple[str, ...]]] = {
    "poisson": (Poisson, ("mean",)),
    "negative_binomial": (NegativeBinomial, ("mean", "size")),
    "binomial": (Binomial, ("n", "p")),
    "zero_inflated_poisson": (lambda mean, zero: ZeroInflated(Poisson(mean), zero), ("mean", "zero")),
    "zero_inflated_negative_binomial": (
        lambda mean, size, zero: ZeroInflated(NegativeBinomial(mean, size), zero),
        ("mean", "size", "zero"),
    ),
}


def make_count(family: str, **parameters: Any) -> Count:
    """A count from its name and parameters in the settings. A zero-inflated `mean` is that of its base."""
    family = family_name(family, _FAMILIES)
    build, names = _FAMILIES[family]
    require_names(family, parameters, names)
    return build(*(parameters[name] for name in names))
