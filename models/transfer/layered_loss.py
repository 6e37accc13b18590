"""A loss as the layers see it: integrals of curves along its survival function."""

import math
from abc import ABC, abstractmethod
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Vector
from ..distributions import Distribution, Empirical, Excess, Mapped, Mixture, Spliced
from ..risk import checked_sample
from .parties import SAME_PROBABILITY, Curve

REMOTEST = 1e-250
_LARGEST = 1e280
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
# Steps in the log-odds of the probability: short in the body, long in the far tail.
_BODY_ODDS = np.arange(-36.0, 36.0, 0.5)
_TAIL_ODDS = np.arange(math.log(REMOTEST), -36.0, 2.0)


class LayeredLoss(ABC):
    """A loss X with survival function S. Layers start at 0, so gains stay with whoever holds X."""

    high: float

    @abstractmethod
    def survival(self, x: float) -> float:
        """P(X > x)."""

    @abstractmethod
    def span(self, t: float) -> tuple[float, float]:
        """Where S falls to t, and where it falls below t. They differ only if S is flat at t."""

    @abstractmethod
    def integrals(self, curve: Curve, edges: Vector) -> Vector:
        """∫ curve(S(x)) dx between rising edges, of which the last may be inf; inf where there is none."""

    def gains(self, curve: Curve) -> float:
        """What outcomes below 0 add to the holder's integral: ∫ curve(S(x)) − curve(1) dx up to 0."""
        certain = float(curve(np.ones(1))[0])
        below = Curve(lambda t: curve(t) - certain, curve.kinks)
        return float(self.integrals(below, np.array([min(self.span(1.0)[1], 0.0), 0.0]))[0])


class SampleLoss(LayeredLoss):
    """A loss to be split into layers, given as a sample.

    S is a staircase, so each integral is an exact sum over the gaps: Σ h(S(xᵢ))·(xᵢ₊₁ − xᵢ).

    Parameters
    ----------
    losses
        One loss for each scenario. A gain is a negative loss.
    weights
        The scenarios' probabilities, in any scale. By default they are equal.

    Examples
    --------
    >>> from rorac.models.transfer.parties import EXPECTED_LOSS
    >>> loss = SampleLoss([0, 100, 200, 500])
    >>> loss.integrals(EXPECTED_LOSS, np.array([0, 100, math.inf])).tolist()  # below and above 100
    [75.0, 125.0]
    """

    def __init__(self, losses: ArrayLike, weights: ArrayLike | None = None) -> None:
        values, mass = checked_sample(losses, weights)
        mass = np.ones(values.size) if mass is None else mass
        self._scenarios = values[mass > 0]
        self._values, position = np.unique(self._scenarios, return_inverse=True)
        reached = np.cumsum(np.bincount(position, mass[mass > 0])[::-1])[::-1]
        # S below the first value, between each two, and above the last.
        self._steps = np.append(reached / reached[0], 0.0)
        self._rising_steps = -self._steps
        self.high = float(self._values[-1])

    def scenarios_from(self, x: float) -> int:
        """How many scenarios lose x or more."""
        return int(np.count_nonzero(self._scenarios >= x))

    def survival(self, x: float) -> float:
        return float(self._steps[np.searchsorted(self._values, x, side="right")])

    def span(self, t: float) -> tuple[float, float]:
        if t >= 1:
            return -math.inf, float(self._values[0])
        near = t * np.array([1 + SAME_PROBABILITY, 1 - SAME_PROBABILITY])
        start, end = self._values[np.searchsorted(self._rising_steps[1:], -near)]
        return float(start), float(end)

    def integrals(self, curve: Curve, edges: Vector) -> Vector:
        heights = curve(self._steps)
        first = np.searchsorted(self._values, edges, side="right")
        areas = np.zeros(edges.size - 1)
        for cell, (i, j) in enumerate(pairwise(first)):
            # The last step has no height unless the curve counts width, so 0 × inf is 0 here.
            end = edges[cell + 1] if heights[j] else self._values[j - 1] if j > i else edges[cell]
            widths = np.diff(self._values[i:j], prepend=edges[cell], append=end)
            areas[cell] = heights[i : j + 1] @ widths
        return areas


def _landmarks(distribution: Distribution) -> Vector:
    """Losses between which S is smooth. A composite has all the atoms and corners of its parts."""
    if isinstance(distribution, Empirical):
        return distribution.values
    inner: list[ArrayLike] = []
    if isinstance(distribution, Mixture):
        inner = [_landmarks(part) for part in distribution.parts]
    elif isinstance(distribution, Mapped):
        inner = [distribution.terms(_landmarks(distribution.base)), distribution.terms.heights]
    elif isinstance(distribution, Excess):
        inner = [_landmarks(distribution.base) - distribution.deductible]
    elif isinstance(distribution, Spliced):
        inner = [
            np.minimum(_landmarks(distribution.body), distribution.splice_point),
            distribution.splice_point + _landmarks(distribution.tail),
        ]
        inner.append([distribution.splice_point])
    quantiles = distribution.isf(special.expit(np.concatenate([_TAIL_ODDS, _BODY_ODDS])))
    return np.clip(
        np.concatenate([quantiles, [distribution.low, distribution.high], *inner]),
        distribution.low,
        distribution.high,
    )


class StatedLoss(LayeredLoss):
    """A loss to be split into layers, given as a distribution.

    Gauss–Legendre rules give ∫ h(S(x)) dx between its quantiles, out to a probability of 1e-250.

    Parameters
    ----------
    distribution
        From `make_distribution`.

    Examples
    --------
    >>> from rorac.models.distributions import make_distribution
    >>> from rorac.models.transfer.parties import EXPECTED_LOSS
    >>> loss = StatedLoss(make_distribution("pareto", alpha=2, scale=1000))
    >>> loss.integrals(EXPECTED_LOSS, np.array([0, 1000, math.inf])).round(6).tolist()  # cut at 1,000
    [500.0, 500.0]
    """

    def __init__(self, distribution: Distribution) -> None:
        self._distribution = distribution
        self.high = float(distribution.high)
        self._spans: dict[float, tuple[float, float]] = {}
        with np.errstate(over="ignore"):
            points = np.append(_landmarks(distribution), 0.0)
        points = np.unique(points[np.abs(points) < _LARGEST])
        # No piece may span more than a doubling, however heavy the tail.
        top = math.log2(points[-1]) if points[-1] > 0 else -math.inf
        bottom = max(math.log2(points[points > 0][0]), -200) if points[-1] > 0 else 0
        doublings = np.exp2(np.arange(bottom, top)) if top > bottom else []
        self._points = np.union1d(points, doublings)

    def survival(self, x: float) -> float:
        return 0.0 if x >= self.high else float(self._distribution.sf(np.array([x]))[0])

    def span(self, t: float) -> tuple[float, float]:
        if t >= 1:
            return -math.inf, max(float(self._distribution.low), float(self._points[0]))
        if t not in self._spans:
            near = t * (1 + SAME_PROBABILITY * np.array([1000, 1, 0, -1, -1000]))
            with np.errstate(over="ignore"):
                before, start, x, end, after = np.minimum(
                    self._distribution.isf(near), self._points[-1]
                ).tolist()
            # Where S slopes, a range of t that is 1,000 times as wide holds 1,000 times as many losses.
            is_flat = end - start > max((after - before) / 10, 1e-12 * abs(x))
            self._spans[t] = (start, end) if is_flat else (x, x)
        return self._spans[t]

    def integrals(self, curve: Curve, edges: Vector) -> Vector:
        kinks = [x for t in set(curve.kinks) if 0 < t < 1 for x in self.span(t)]
        points = np.unique(np.concatenate([self._points, kinks, edges[np.isfinite(edges)]]))
        points = points[(points >= edges[0]) & (points <= edges[-1])]
        half = np.diff(points) / 2
        nodes = (points[:-1] + half)[:, None] + half[:, None] * _NODES
        pieces = curve(self._distribution.sf(nodes.ravel())).reshape(nodes.shape) @ _WEIGHTS * half
        cells = np.searchsorted(edges, points[:-1], side="right") - 1
        areas = np.bincount(cells, pieces, minlength=edges.size - 1).astype(np.float64)
        if math.isinf(edges[-1]):
            areas[-1] += self._remainder(curve, float(points[-1]), float(np.abs(pieces).sum()))
        return areas

    def _remainder(self, curve: Curve, start: float, rest: float) -> float:
        """The integral from `start` on, as that of a power tail; inf unless it is one or is negligible."""
        if start >= self.high:
            return math.inf if curve(np.zeros(1))[0] else 0.0
        reached = self.survival(start)
        height = float(curve(np.array([reached]))[0])
        if abs(start * height) <= 1e-30 * rest + 1e-100:
            return 0.0
        nearer = self.span(min(max(reached, REMOTEST) * 1e30, 0.5))[0]
        step = math.log(start / nearer) / 2 if 0 < nearer < start else 1.0
        heights = np.abs(curve(self._distribution.sf(start * np.exp([-2 * step, -step, 0.0]))))
        powers = -np.diff(np.log(np.maximum(heights, np.finfo(np.float64).tiny))) / step
        if powers.min() <= 1 + 1e-7:
            return math.copysign(math.inf, height)
        earlier, later = start * height / (powers - 1)
        # A power that drifts, as a lognormal's does, goes on drifting for as long as the rest takes to fade.
        error = abs(later - earlier) * (1 + 1 / ((powers[-1] - 1) * step))
        return float(later) if error <= 1e-7 * (rest + abs(later)) else math.copysign(math.inf, height)
