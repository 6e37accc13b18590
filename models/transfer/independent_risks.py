"""The sum of covers on independent losses, by convolution.

Only the part below the value at risk is needed, since the mean gives the rest. So heavy tails cost nothing.
The atoms of the sum, where each cover pays nothing or its limit, are kept exactly beside the lattice.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...text.notices import ModelError
from ..arrays import Vector
from ..distributions import Distribution
from .treaty_benefit import ExcessLayer, LossFigures

_COARSE, _FINE = 2**10, 2**15
_NEGLIGIBLE = 1e-14
_MOST_ATOMS = 2**16


@dataclass(frozen=True)
class _Payment:
    """What one cover pays on one loss."""

    distribution: Distribution
    retention: float
    limit: float

    def atoms(self) -> dict[float, float]:
        distribution = self.distribution
        if distribution.low == distribution.high:
            return {min(max(distribution.low - self.retention, 0.0), self.limit): 1.0}
        ends = {
            0.0: float(distribution.cdf(self.retention)),
            self.limit: float(distribution.sf(self.retention + self.limit)),
        }
        return {amount: mass for amount, mass in ends.items() if mass > 0}

    def lattice(self, points: Vector) -> Vector:
        """Probabilities on all points but the last. Sharing amounts between them keeps the mean."""
        ends = self.retention + np.minimum(points, self.limit)
        return -np.diff(np.diff(self.distribution.limited_moment(ends)) / points[1], prepend=1.0)

    def atoms_lattice(self, points: Vector) -> Vector:
        hats = [
            mass * np.maximum(1 - np.abs(points[:-1] - x) / points[1], 0) for x, mass in self.atoms().items()
        ]
        return sum(hats, np.zeros(points.size - 1))


@dataclass(frozen=True)
class IndependentRisks:
    """Independent losses for `compare_diversification`. The sum of their covers is found by convolution.

    Its expected shortfall is VaR + (E[S] − E[min(S, VaR)]) / (1 − level), which needs no tail.

    Parameters
    ----------
    laws
        One for each risk: of losses of 0 or more, with a density or constant.

    Examples
    --------
    Two uniform losses pass x with the probability (2 − x)² / 2:

    >>> from rorac.models.distributions import make_distribution
    >>> risks = IndependentRisks([make_distribution("uniform", low=0, high=1)] * 2)
    >>> round(risks.combined([ExcessLayer(), ExcessLayer()], level=0.98).var, 4)
    1.8
    """

    laws: Sequence[Distribution]

    def __post_init__(self) -> None:
        if not self.laws or any(distribution.low < 0 for distribution in self.laws):
            raise ModelError(
                "Give one distribution or more, none with losses below 0. For such losses, use scenarios"
            )

    def combined(self, covers: Sequence[ExcessLayer], level: float) -> LossFigures:
        pairs = Counter(zip(self.laws, covers, strict=True))
        payments = [
            (_Payment(distribution, c.retention or 0.0, c.limit), n) for (distribution, c), n in pairs.items()
        ]
        mean = sum(n * cover.figures(distribution, level).mean for (distribution, cover), n in pairs.items())
        atoms = _atoms(payments)
        if mean == 0 or atoms.get(0.0, 0.0) >= level:
            return LossFigures(mean, 0.0, mean / (1 - level))
        # With probability `level` or more, no cover passes its quantile at this tail.
        tail = (1 - level) / len(covers)
        reach = sum(n * float(cover(distribution.isf(tail))) for (distribution, cover), n in pairs.items())
        for _ in range(3):
            reach = min(reach, _below(payments, atoms, level, 1.1 * reach, _COARSE)[0] + 0.01 * reach)
        var, limited_mean = _below(payments, atoms, level, 1.1 * reach, _FINE * math.ceil(len(covers) / 32))
        return LossFigures(mean, var, var + max(mean - limited_mean, 0.0) / (1 - level))


def _atoms(payments: Sequence[tuple[_Payment, int]]) -> dict[float, float]:
    atoms = {0.0: 1.0}
    for payment, count in payments:
        own = payment.atoms()
        for _ in range(count):
            added: dict[float, float] = defaultdict(float)
            for amount, mass in atoms.items():
                for step, chance in own.items():
                    added[amount + step] += mass * chance
            atoms = {amount: mass for amount, mass in added.items() if mass > _NEGLIGIBLE}
            if len(atoms) > _MOST_ATOMS:
                raise ModelError("Too many different limits to add up exactly. Use scenarios for these risks")
    return atoms


def _below(
    payments: Sequence[tuple[_Payment, int]], atoms: dict[float, float], level: float, reach: float, size: int
) -> tuple[float, float]:
    """The sum's value at risk, sought first below `reach`, and its mean when capped there."""
    points = np.linspace(0.0, reach, size + 1)
    spread = _convolved([(payment.lattice(points), n) for payment, n in payments])
    if atoms:
        spread -= _convolved([(payment.atoms_lattice(points), n) for payment, n in payments])
    amounts, masses = np.array(sorted(atoms.items())).reshape(-1, 2).T
    # The lattice's sum up to a point is the distribution function half a step above it.
    middles, cumulative = np.append(0.0, points[:-1] + points[1] / 2), np.append(0.0, np.cumsum(spread))
    x = np.sort(np.concatenate([middles, amounts, amounts]))
    jumps = np.zeros(x.size)
    jumps[np.searchsorted(x, amounts, side="right") - 1] = masses
    cdf = np.interp(x, middles, cumulative) + np.cumsum(jumps)
    if np.interp(middles[-1], x, cdf) < level:
        return _below(payments, atoms, level, 2 * reach, size)
    i = int(np.argmax(cdf >= level))
    var = float(np.interp(level, cdf[i - 1 : i + 1], x[i - 1 : i + 1]))
    short = np.maximum(var - points[:-1], 0) @ spread + np.maximum(var - amounts, 0) @ masses
    return var, var - float(short)


def _convolved(parts: Sequence[tuple[Vector, int]]) -> Vector:
    """The lattice of the sum, with each part taken a number of times, cut off at the parts' length."""
    size = parts[0][0].size

    def product(a: Vector, b: Vector) -> Vector:
        spectrum = np.fft.rfft(a, 2 * size) * np.fft.rfft(b, 2 * size)
        return np.fft.irfft(spectrum, 2 * size)[:size]

    total = None
    for part, count in parts:
        while count:
            if count % 2:
                total = part if total is None else product(total, part)
            count //= 2
            part = product(part, part) if count else part
    assert total is not None
    return total
