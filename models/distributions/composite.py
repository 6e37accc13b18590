"""Distributions built from others: splices, mixtures, and what is paid under contracts' terms."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...text.notices import ModelError
from ..arrays import Vector
from ..terms import Terms
from .base import Distribution, HazardDistribution, require


@dataclass(frozen=True)
class Mapped(Distribution):
    """The distribution of terms(X): what is paid of a loss X that follows `base`.

        P(terms(X) > y) = P(X > the largest loss for which no more than y is paid)

    Examples
    --------
    >>> from rorac.models.distributions import Uniform
    >>> paid = Mapped(Uniform(0, 100), Terms.layer(50, 30))
    >>> print(f"{paid.mean:g} {paid.sf(0):g} {paid.high:g}")
    10.5 0.5 30
    """

    base: Distribution
    terms: Terms
    family = "mapped"

    @cached_property
    def _ends(self) -> Vector:
        return self.terms([self.base.low, self.base.high])

    @property
    def low(self) -> float:
        return float(self._ends[0])

    @property
    def high(self) -> float:
        return float(self._ends[1])

    @property
    def tail_index(self) -> float:
        return self.base.tail_index if self.terms.final_slope > 0 else math.inf

    @property
    def variance(self) -> float:
        if len(self.terms.slopes) == 1 and self.terms.final_slope > 0:
            return self.terms.final_slope**2 * self.base.variance
        return super().variance

    def parameters(self) -> dict[str, Any]:
        return {
            "base": self.base.describe(),
            "knots": list(self.terms.knots),
            "slopes": list(self.terms.slopes),
        }

    def _loss(self, paid: Vector) -> Vector:
        """The largest X that pays at most this, nudged up so that rounding never misses an atom of X."""
        loss = self.terms.inverse(paid)
        return loss * (1 + 1e-15 * np.sign(loss))

    def _sf(self, x: Vector) -> Vector:
        return self.base.sf(self._loss(x))

    def _cdf(self, x: Vector) -> Vector:
        return self.base.cdf(self._loss(x))

    def _logpdf(self, x: Vector) -> Vector:
        piece = np.maximum(np.searchsorted(self.terms.heights, x, side="right") - 1, 0)
        slope = np.asarray(self.terms.slopes)[piece]
        return self.base.logpdf(self.terms.inverse(x)) - np.log(np.where(slope > 0, slope, 1.0))

    def _quantile(self, p: Vector) -> Vector:
        return self.terms(self.base.quantile(p))

    def _isf(self, t: Vector) -> Vector:
        return self.terms(self.base.isf(t))

    def _pieces(self) -> list[tuple[float, float, float, float]]:
        """Start, end, height at the start and slope of each piece that pays."""
        terms = self.terms
        pieces = zip(terms.knots, [*terms.knots[1:], math.inf], terms.heights, terms.slopes, strict=True)
        return [piece for piece in pieces if piece[3] > 0]

    @cached_property
    def _moments(self) -> dict[int, float]:
        orders = [order for order in (1, 2) if order < self.tail_index]
        return {order: float(self._up_to(np.full(1, np.inf), order)[0]) for order in orders}

    def _moment(self, order: int) -> float:
        return self._moments[order]

    def _limited(self, x: Vector, order: int) -> Vector:
        return self._up_to(self.terms.inverse(x), order)

    def _up_to(self, loss: Vector, order: int) -> Vector:
        """E[terms(min(X, loss))^order]."""
        base, total = self.base, np.zeros_like(loss)
        for start, end, height, slope in self._pieces():
            if start == 0:
                limited = partial(base.limited_moment, order=order)
                total += slope**order * _once_a_run(limited, np.minimum(loss, end))
                continue
            top = np.clip(loss, start, end)
            first = _once_a_run(partial(base.layer_mean, start), top)
            if order == 1:
                total += slope * first
            else:
                total += 2 * height * slope * first + slope**2 * _layer_square(base, start, top, first)
        return total

    def _excess(self, x: Vector) -> Vector:
        loss, total = self.terms.inverse(x), np.zeros_like(x)
        for start, end, _, slope in self._pieces():
            total += slope * self.base.layer_mean(np.clip(loss, start or -np.inf, end), end)
        return total


@dataclass(frozen=True)
class Excess(HazardDistribution):
    """The distribution of X − d, given that X is above the deductible d: P(X > d + y) / P(X > d).

    Examples
    --------
    >>> from rorac.models.distributions import Pareto
    >>> print(f"{Excess(Pareto(2, 1000), deductible=500).mean:g}")  # (scale + d) / (alpha − 1)
    1500
    """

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
class Spliced(Distribution):
    """One distribution for the ordinary claims, and another for the excess of the large ones.

    With u the `splice_point` and w the `tail_weight`:

        P(X ≤ x) = (1 − w)·P(body ≤ x) / P(body ≤ u)   up to u
        P(X > x) = w·P(tail > x − u)                   beyond it

    Examples
    --------
    >>> from rorac.models.distributions import Exponential, Uniform
    >>> loss = Spliced(Uniform(0, 500), Exponential(400), splice_point=100, tail_weight=0.1)
    >>> print(f"{loss.mean:g}")  # 0.9 × 50 + 0.1 × (100 + 400)
    95
    """

    body: Distribution
    tail: Distribution
    splice_point: float
    tail_weight: float
    family = "spliced"

    def __post_init__(self) -> None:
        require(self.family, "splice_point", self.splice_point, "above 0")
        require(self.family, "tail_weight", self.tail_weight, "above 0")
        if (
            self.tail_weight >= 1
            or self.tail.low < 0
            or self.body.low < 0
            or self.body.cdf(self.splice_point) <= 0
        ):
            raise ModelError(
                "A spliced family needs a `tail_weight` below 1, a body and a tail that are never negative, "
                "and a body with some weight below the `splice_point`."
            )

    @property
    def low(self) -> float:
        return self.body.low

    @property
    def high(self) -> float:
        return self.splice_point + self.tail.high

    @property
    def tail_index(self) -> float:
        return self.tail.tail_index

    def parameters(self) -> dict[str, Any]:
        return {**super().parameters(), "body": self.body.describe(), "tail": self.tail.describe()}

    @cached_property
    def _body_factor(self) -> float:
        return (1 - self.tail_weight) / float(self.body.cdf(self.splice_point))

    def _either(self, in_body: Any, x: Vector, body: Any, tail: Any) -> Vector:
        result = np.empty_like(x)
        result[in_body], result[~in_body] = body(x[in_body]), tail(x[~in_body])
        return result

    def _by_size(self, x: Vector, body: Any, tail: Any) -> Vector:
        return self._either(x <= self.splice_point, x, body, lambda large: tail(large - self.splice_point))

    def _body_cdf(self, x: Vector) -> Vector:
        return self._body_factor * self.body.cdf(x)

    def _body_quantile(self, p: Vector) -> Vector:
        return np.minimum(self.body.quantile(p / self._body_factor), self.splice_point)

    def _body_limited(self, x: Any, order: int) -> Vector:
        return x**order - self._body_factor * (x**order - self.body.limited_moment(x, order))

    def _tail_limited(self, over: Any, order: int) -> Vector:
        first = self.tail.limited_moment(over)
        added = first if order == 1 else 2 * self.splice_point * first + self.tail.limited_moment(over, 2)
        return self._body_limited(self.splice_point, order) + self.tail_weight * added

    def _sf(self, x: Vector) -> Vector:
        return self._by_size(x, lambda x: 1 - self._body_cdf(x), lambda y: self.tail_weight * self.tail.sf(y))

    def _cdf(self, x: Vector) -> Vector:
        return self._by_size(x, self._body_cdf, lambda y: 1 - self.tail_weight * self.tail.sf(y))

    def _logpdf(self, x: Vector) -> Vector:
        return self._by_size(
            x,
            lambda x: math.log(self._body_factor) + self.body.logpdf(x),
            lambda y: math.log(self.tail_weight) + self.tail.logpdf(y),
        )

    def _tail_isf(self, t: Vector) -> Vector:
        return self.splice_point + self.tail.isf(t / self.tail_weight)

    def _quantile(self, p: Vector) -> Vector:
        return self._either(
            p <= 1 - self.tail_weight, p, self._body_quantile, lambda p: self._tail_isf(1 - p)
        )

    def _isf(self, t: Vector) -> Vector:
        return self._either(t >= self.tail_weight, t, lambda t: self._body_quantile(1 - t), self._tail_isf)

    def _moment(self, order: int) -> float:
        return float(self._tail_limited(math.inf, order))

    def _limited(self, x: Vector, order: int) -> Vector:
        return self._by_size(
            x, lambda x: self._body_limited(x, order), lambda y: self._tail_limited(y, order)
        )

    def _excess(self, x: Vector) -> Vector:
        return self._by_size(
            x,
            lambda x: self.mean - self._body_limited(x, 1),
            lambda y: self.tail_weight * self.tail.excess(y),
        )


@dataclass(frozen=True)
class Mixture(Distribution):
    """Each part with a probability in proportion to its weight: P(X > x) = Σ wᵢ·P(partᵢ > x) / Σ wᵢ.

    Examples
    --------
    >>> from rorac.models.distributions import Constant, Uniform
    >>> loss = Mixture((Uniform(0, 100), Constant(1000)), weights=(9, 1))
    >>> print(f"{loss.mean:g} {loss.quantile(0.45):g} {loss.quantile(0.95):g}")
    145 50 1000
    """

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


def _once_a_run(function: Callable[[Vector], Vector], x: Vector) -> Vector:
    """A rising grid that is clipped to one piece is mostly runs of the piece's two ends."""
    is_first = np.append(True, x[1:] != x[:-1])
    return function(x) if is_first.all() else function(x[is_first])[np.cumsum(is_first) - 1]


def _layer_square(distribution: Distribution, start: float, top: Vector, mean: Vector) -> Vector:
    """The second moment of the layer from `start` to `top`, which has this `mean`."""
    whole = distribution.limited_moment(top, 2)
    square = np.where(top > start, whole - distribution.limited_moment(start, 2) - 2 * start * mean, 0.0)
    # For a thin or remote layer that difference has no digits left, so integrate over the hazard instead.
    lost, reach = (square < 1e-9 * whole) & (top > start), float(distribution.sf(start))
    if lost.any():
        ends, place = np.unique(top[lost], return_inverse=True)
        beyond, (nodes, weights) = distribution.sf(ends), np.polynomial.legendre.leggauss(48)
        span = -np.log(np.clip(beyond / (reach or 1.0), 1e-22, 1.0))
        tails = np.maximum(reach * np.exp(-np.outer(span, nodes + 1) / 2), 1e-300)
        paid = np.clip(distribution.isf(tails), start, ends[:, None]) - start
        full = np.where(beyond > 0, ends - start, 0.0) ** 2 * beyond
        square[lost] = (full + span / 2 * ((paid**2 * tails) @ weights))[place]
    return square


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
