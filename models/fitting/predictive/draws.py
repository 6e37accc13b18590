"""Weighted draws of a unit's severity, as survival functions on one grid of amounts."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special

from ...arrays import Indices, Matrix, Vector
from ...distributions.sobol import BITS, sobol_points
from ..experience import Covers
from ..sample import Sample

_OBSERVED_DRAWS = 256
# Amounts this close, on the log scale, are grouped at their mean. Grids take the same step.
STEP = 0.04
# An atom is a fall of the survival function over this part of its amount.
_ATOM = 1e-9


@dataclass(frozen=True, eq=False)
class SeverityDraws:
    """`weights` are the draws' likelihood. `shapes` index the tail shapes, if these are pooled."""

    points: Vector
    survival: Callable[[], Matrix]  # a row a draw; made on request, since a book's would fill the memory
    weights: Vector
    shapes: Indices | None = None

    @cached_property
    def means(self) -> Vector:
        survival = self.survival()
        return (survival[:, :-1] + survival[:, 1:]) @ np.diff(self.points) / 2


@dataclass(frozen=True, eq=False)
class Body:
    """Claims as they are, but for those within a step of each other, which stand at their mean."""

    amounts: Vector
    weights: Vector

    @staticmethod
    def of(sample: Sample, cap: float, breaks: Vector) -> "Body":
        """No group reaches across one of the `breaks`."""
        steps = np.round(np.log(sample.amounts / sample.amounts[-1]) / STEP)
        sides = np.searchsorted(np.sort(np.append(breaks, cap)), sample.amounts)
        starts = np.flatnonzero(np.append(True, (np.diff(steps) != 0) | (np.diff(sides) != 0)))
        weights = np.add.reduceat(sample.weights, starts)
        means = np.add.reduceat(sample.weights * sample.amounts, starts) / weights
        ends = np.append(starts[1:], sample.amounts.size) - 1
        return Body(np.clip(means, sample.amounts[starts], sample.amounts[ends]), weights)

    def up_to(self, amount: float) -> "Body":
        return Body(self.amounts[self.amounts <= amount], self.weights[self.amounts <= amount])

    def survival(self, points: Vector, cap: float, uniforms: Vector) -> Matrix:
        """The claims' shares are tilted so that the mean varies as that of so many claims would."""
        if not self.amounts.size:
            return np.zeros((uniforms.size, points.size))
        paid, count = np.minimum(self.amounts, cap), self.weights.sum()
        surplus = paid - self.weights @ paid / count
        spread = math.sqrt(self.weights @ surplus**2)
        tilt = surplus / spread if spread > 1e-9 * paid[-1] else np.zeros_like(paid)
        shares = self.weights * np.exp(np.outer(special.ndtri(uniforms), tilt))
        above = np.zeros((uniforms.size, paid.size + 1))
        above[:, :-1] = np.cumsum(shares[:, ::-1], axis=1)[:, ::-1]
        return (above / above[:, :1])[:, np.searchsorted(self.amounts, points, side="right")]


@dataclass(frozen=True, eq=False)
class Limits:
    """The policies' limits, rising, and the share of the claims that reach each and are stopped by it."""

    amounts: Vector
    stopped: Vector

    @staticmethod
    def of(covers: Covers, net: Sample) -> "Limits":
        """What happened to the claims that got so far; the mix of all claims' limits weighs as one more."""
        order = np.argsort(covers.limit)
        limits, claims = covers.limit[order], covers.claims[order]
        finite = np.isfinite(limits)
        if not finite.any():
            return Limits(np.empty(0), np.empty(0))
        steps = np.round(np.log(limits[finite] / limits[0]) / STEP)
        starts = np.flatnonzero(np.append(True, np.diff(steps) != 0))
        amounts = np.maximum.reduceat(limits[finite], starts)
        by_mix = np.add.reduceat(claims[finite], starts) / np.cumsum(claims[::-1])[::-1][starts]
        above = np.searchsorted(amounts * (1 + 1e-9), net.amounts)
        size = amounts.size + 1
        stopped = np.bincount(above, net.weights * net.censored, size)[:-1]
        passed = np.cumsum(np.bincount(above, net.weights, size)[::-1])[::-1][1:]
        return Limits(amounts, np.minimum((stopped + by_mix) / (stopped + passed + 1), 1.0))

    def passing(self, points: Vector, start: float = 0.0) -> Vector:
        """The chance that no limit between `start` and each point stops a claim."""
        through = np.cumprod(np.where(self.amounts > start, 1 - self.stopped, 1.0))
        return np.append(1.0, through)[np.searchsorted(self.amounts, points, side="right")]


def grid(atoms: Vector, others: Vector, cap: float) -> Vector:
    """From 0 to the cap, with a point on each side of every atom."""
    atoms = np.append(atoms, cap)
    points = np.unique(np.concatenate([[0.0], atoms * (1 - _ATOM), atoms, others]))
    return points[points <= cap]


def rising_steps(low: float, high: float) -> Vector:
    return low * np.exp(STEP * np.arange(max(math.ceil(math.log(high / low) / STEP), 0) + 1))


def capped(survival: Matrix) -> Matrix:
    """The last point is the cap, which no claim passes."""
    survival[:, -1] = 0.0
    return survival


@cache
def even_points(dimensions: int, count: int) -> Matrix:
    """Evenly spread uniforms, a row a dimension. They never change, so a fit is smooth in its data."""
    points = sobol_points(dimensions, count, np.random.default_rng(0)) / 2**BITS
    return (np.floor(points * count) + 0.5) / count


def observed_draws(net: Sample, cap: float) -> SeverityDraws:
    """The past claims and nothing larger, with the doubt of their mean."""
    cap = min(cap, float(net.amounts[-1]))
    body = Body.of(net, cap, np.empty(0))
    points, [uniforms] = grid(body.amounts, np.empty(0), cap), even_points(1, _OBSERVED_DRAWS)
    return SeverityDraws(points, lambda: capped(body.survival(points, cap, uniforms)), np.ones(uniforms.size))


def heights(logs: Matrix) -> Matrix:
    """Of a density with these logarithms, over its peak. None is 0, so that any other evidence can count."""
    return np.exp(np.maximum(logs - logs.max(), -200))


def drawn(masses: Matrix, uniforms: Vector) -> tuple[Indices, Vector]:
    """For each row of masses, the cell in which its uniform falls, and how far through that cell."""
    cumulative = np.cumsum(masses, axis=1)
    target = uniforms * cumulative[:, -1]
    cells = np.minimum((cumulative < target[:, None]).sum(axis=1), masses.shape[1] - 1)
    rows = np.arange(cells.size)
    return cells, 1 - (cumulative[rows, cells] - target) / np.maximum(masses[rows, cells], 1e-300)
