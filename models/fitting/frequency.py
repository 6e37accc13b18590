"""The number of claims of a contract-year, fitted to the counts of single policies."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Vector
from ..distributions.counts import Count, NegativeBinomial, Poisson, ZeroInflated
from .likelihood import Candidate, by_bic, maximise

# Whether each family has a size, and whether it has extra zeros.
_FAMILIES = {
    "negative_binomial": (True, False),
    "zero_inflated_poisson": (False, True),
    "zero_inflated_negative_binomial": (True, True),
}
_LOG_SIZES = (-12.0, 9.0)
_LOG_ODDS = (-9.0, 12.0)


@dataclass(frozen=True, eq=False)
class Counts:
    """How many policy-years (`weights`) had each number of claims and each exposure.

    The `rate` is Σ claims / Σ exposure, and a policy-year's count has the mean rate·exposure.

    Examples
    --------
    >>> counts = Counts.of(claims=[0, 1, 2], weights=[25, 50, 25])
    >>> counts.rate, counts.overdispersion  # their variance is half their mean
    (1.0, -0.5)
    >>> [fit.distribution for fit in fit_frequencies(counts)]
    [Poisson(rate=1.0)]
    """

    claims: Vector
    exposure: Vector
    weights: Vector

    @staticmethod
    def of(claims: ArrayLike, exposure: ArrayLike = 1.0, weights: ArrayLike = 1.0) -> "Counts":
        claims, exposure, weights = np.broadcast_arrays(claims, exposure, weights)
        # A thousandth of a year is precise enough, and leaves few groups.
        exposure = np.maximum(np.round(exposure, 3), 0.001)
        groups, place = np.unique(claims + 1j * exposure, return_inverse=True)
        totals = np.bincount(place, weights).astype(float)
        return Counts(groups.real[totals > 0], groups.imag[totals > 0], totals[totals > 0])

    @property
    def size(self) -> float:
        return float(self.weights.sum())

    @property
    def rate(self) -> float:
        return float(self.weights @ self.claims / (self.weights @ self.exposure))

    @property
    def overdispersion(self) -> float:
        """The moment estimate of 1 / size; 0 or less where the counts vary no more than Poisson counts."""
        means = self.rate * self.exposure
        surplus = self.weights @ ((self.claims - means) ** 2 - self.claims)
        return float(surplus / (self.weights @ (means**2 / np.maximum(self.exposure, 1.0))))

    def log_likelihood(self, rate: float, size: float = math.inf, zero: float = 0.0) -> float:
        """Part of a year lowers the mean and keeps the size; an exposure above 1 is several contracts."""
        k, means = self.claims, rate * self.exposure
        if math.isinf(size):
            each = special.xlogy(k, means) - means - special.gammaln(k + 1)
        else:
            sizes = size * np.maximum(self.exposure, 1.0)
            ways = -special.betaln(k + 1, sizes) - np.log(k + sizes)
            each = ways + special.xlogy(k, means / sizes) - (k + sizes) * np.log1p(means / sizes)
        if zero:
            each += math.log1p(-zero)
            each = np.where(k == 0, np.logaddexp(math.log(zero), each), each)
        return float(self.weights @ each)


def fit_frequencies(counts: Counts, mean: float | None = None) -> list[Candidate[Count]]:
    """The families that the counts can support, best first, each brought to `mean` claims a contract-year.

    A family is left out where its best fit is a simpler one, as is the negative binomial for too even counts.
    """
    mean = counts.rate if mean is None else mean
    poisson = fit_poisson(mean, float(counts.weights @ counts.exposure))
    fits = [replace(poisson, size=counts.size, log_likelihood=counts.log_likelihood(counts.rate))]
    if counts.overdispersion > 1e-9:
        fits += [fit for form in _FAMILIES.values() if (fit := _fit(counts, mean, *form))]
    return by_bic(fits)


def fit_poisson(mean: float, exposure: float) -> Candidate[Count]:
    return Candidate(Poisson(mean), "likelihood", exposure, 1, None, {"mean": math.sqrt(mean / exposure)})


def _fit(counts: Counts, mean: float, has_size: bool, has_zero: bool) -> Candidate[Count] | None:
    def unpack(point: Vector, overall: float) -> tuple[float, float, float]:
        zero = float(special.expit(point[-1])) if has_zero else 0.0
        return overall * math.exp(point[0]) / (1 - zero), math.exp(point[1]) if has_size else math.inf, zero

    def count(point: Vector) -> Count:
        rate, size, zero = unpack(point, mean / math.exp(best.point[0]))
        base = NegativeBinomial(rate, size) if has_size else Poisson(rate)
        return ZeroInflated(base, zero) if has_zero else base

    start, bounds = [0.0], [(-5.0, 5.0)]
    if has_size:
        start, bounds = [*start, -math.log(counts.overdispersion)], [*bounds, _LOG_SIZES]
    if has_zero:
        start, bounds = [*start, -1.0], [*bounds, _LOG_ODDS]
    best = maximise(lambda at: counts.log_likelihood(*unpack(at, counts.rate)), start, bounds, counts.size)
    if (has_size and best.point[1] > _LOG_SIZES[1] - 1) or (has_zero and best.point[-1] < _LOG_ODDS[0] + 1):
        return None
    errors = best.standard_errors(lambda point: count(point).parameters())
    return Candidate(count(best.point), "likelihood", counts.size, len(start), best.value, errors)
