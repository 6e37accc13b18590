"""A marginal as the means of equally likely strata.

Neighbouring strata in the body differ by next to nothing, so they are kept in blocks that share one mean.
The worst 2,048 strata stand alone, and from there each block holds a thousandth of the probability above
it. A marginal then takes a few thousand numbers however many scenarios there are.
"""

import bisect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from .. import risk
from ..arrays import Indices, Vector, looked_up
from ..distributions import Distribution

_UPPER_RESOLUTION = 1024
_LOWER_RESOLUTION = 64
_BODY_BLOCKS = 1024
_LADDER_RATIO = 1.1
_AROUND = (-6, -1.5, 0, 1.5, 6)  # blocks from a level. The inner pair lies just outside its own block.
_SUDDEN = 0.8  # of the rise between the outer pair: more than this between the inner pair is a jump


@dataclass(frozen=True, eq=False)
class Strata:
    """`size` equally likely strata of a loss, kept in blocks. `strata_of` makes them.

    The block between the levels a and b holds the mean of its quantiles, ∫ from a to b of VaR(p) dp / (b −
    a). So the mean of the loss is exact, and so is its expected shortfall at the edge of every block.

    Examples
    --------
    >>> from rorac.models.distributions import Uniform
    >>> strata_of(4).of_distribution(Uniform(0, 80)).tolist()
    [10.0, 30.0, 50.0, 70.0]
    """

    size: int
    edges: Vector  # cumulative probability at the ends of the blocks, from 0 to 1
    probabilities: Vector
    block_of_rank: Indices

    def blocks(self, ranks: Indices) -> Indices:
        return looked_up(self.block_of_rank, ranks)

    def of_distribution(self, distribution: Distribution) -> Vector:
        above = 1 - self.edges[1:-1]
        quantiles = distribution.isf(above)
        beyond = distribution.excess(quantiles) + above * quantiles
        means = -np.diff(np.concatenate([[distribution.mean], beyond, [0.0]])) / self.probabilities
        # Clipping makes the blocks inside an atom exactly equal, so that ties are seen as ties.
        return np.clip(means, np.append(distribution.low, quantiles), np.append(quantiles, distribution.high))

    def of_lattice(self, values: Vector, cdf: Vector) -> Vector:
        """Means of the lowest blocks: all that `cdf` covers in full, but never the top one."""
        # Counting the points below each edge is far quicker than searching for it.
        blocks = self.blocks((cdf * self.size).astype(np.intp).clip(0, self.size - 1))
        at = np.append(0, np.bincount(blocks)[:-1]).cumsum()
        raised = values - values[0]
        quantiles, beyond = raised.take(at), cdf.take(at) - self.edges[: at.size]
        below = np.cumsum(raised * np.diff(cdf, prepend=0.0)).take(at) - beyond * quantiles
        means = np.diff(below) / self.probabilities[: at.size - 1]
        return values[0] + np.minimum(np.maximum(means, quantiles[:-1]), quantiles[1:])

    def completed(self, lower: Vector, mean: float) -> Vector:
        """Adds the top stratum, which takes the rest of the exact mean, so that the whole tail is in."""
        top = mean + float((mean - lower) @ self.probabilities[:-1]) * self.size
        return np.append(lower, top)

    def of_sorted(self, sample: Vector) -> Vector:
        """From one value for each stratum, in order."""
        starts = np.rint(self.edges[:-1] * self.size).astype(np.intp)
        return np.add.reduceat(sample, starts) / (self.probabilities * self.size)


@cache
def strata_of(size: int) -> Strata:
    half = size // 2
    lower = _widening(half, _LOWER_RESOLUTION, size)
    upper = _widening(size - half, _UPPER_RESOLUTION, size)
    widths = np.array(lower + upper[::-1])
    blocks = np.repeat(np.arange(widths.size, dtype=np.uint16), widths)
    return Strata(size, np.append(0, np.cumsum(widths)) / size, widths / size, blocks)


@cache
def count_ladder() -> tuple[int, ...]:
    """Counts between which stratum means may be interpolated: that moves a deviation by 0.03% at most."""
    rungs = [0]
    while rungs[-1] < 1e11:
        rungs.append(max(rungs[-1] + 1, int(rungs[-1] * _LADDER_RATIO)))
    return tuple(rungs)


def rungs_around(contracts: float) -> tuple[int, int]:
    ladder = count_ladder()
    above = bisect.bisect_right(ladder, contracts)
    return ladder[above - 1], ladder[above]


def between_rungs(means_at: Callable[[int], Vector], contracts: float) -> Vector:
    low, high = rungs_around(contracts)
    if contracts == low:
        return means_at(low)
    weight = (contracts - low) / (high - low)
    return (1 - weight) * means_at(low) + weight * means_at(high)


def tail_figures_of_strata(losses: Vector, levels: Sequence[float]) -> list[tuple[float, float]]:
    """Value at risk and expected shortfall at each level from 0.5 on, of equally likely stratum means.

    A stratum that spans a gap between possible losses has a mean in the gap, which no year loses. That mean
    tells how much of the stratum lies above the gap, and so on which side the true quantile is. A loss of
    1,000,000 with a chance of exactly 1% thus has a value at risk of 0 at 99%.
    """
    near = []
    for level in levels:
        width = max((1 - level) / _UPPER_RESOLUTION, 1 / losses.size)  # of its block, at most
        # Among the last few strata every step would look like a jump.
        near += [level + blocks * width * (level + 7 * width < 1) for blocks in _AROUND]
    shape, figures = (len(levels), len(_AROUND)), []
    found = np.array(risk.tail_figures(losses, near, None)).reshape(*shape, 2)
    for tails, (quantiles, shortfalls) in zip(1 - np.reshape(near, shape), found.swapaxes(1, 2), strict=True):
        far_below, below, quantile, above, far_above = quantiles
        if above - below > _SUDDEN * (far_above - far_below):
            between = (tails[1] * shortfalls[1] - tails[3] * shortfalls[3]) / (tails[1] - tails[3])
            quantile = above if between - below > 0.501 * (above - below) else below
        figures.append((float(quantile), float(shortfalls[2])))
    return figures


def _widening(count: int, resolution: int, size: int) -> list[int]:
    """Widths of the blocks that hold `count` strata, from one end of the distribution inward."""
    widths: list[int] = []
    taken = 0
    while taken < count:
        widths.append(min(max(min(taken // resolution, size // _BODY_BLOCKS), 1), count - taken))
        taken += widths[-1]
    return widths
