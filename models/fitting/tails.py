"""What the claims say of their own tail, without a family: outliers, tail indices and extreme quantiles."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import root_between
from ..distributions import Empirical
from .robust import median
from .sample import Sample


def medcouple(distribution: Empirical) -> float:
    """A robust skewness: the median of (u + v - 2m) / (v - u) over all u below and v above the median m."""
    middle = median(distribution)
    below, above = distribution.values < middle, distribution.values > middle
    if not (below.any() and above.any()):
        return 0.0
    drops, rises = (
        middle - distribution.values[below],
        Empirical(distribution.values[above] - middle, distribution.weights[above]),
    )
    weights = distribution.weights[below] / distribution.weights[below].sum()

    def at_share(share: float) -> float:
        # A pair's figure is at most t when its rise is at most (1 + t) / (1 - t) times its drop.
        low, high = -1.0, 1.0
        for _ in range(45):
            t = (low + high) / 2
            low, high = (low, t) if weights @ rises.cdf(drops * (1 + t) / (1 - t)) >= share else (t, high)
        return high

    return (at_share(0.5 - 1e-12) + at_share(0.5 + 1e-12)) / 2


def adjusted_fences(distribution: Empirical) -> tuple[float, float]:
    """The fences of the boxplot for skewed data (Hubert and Vandervieren, 2008)."""
    lower, upper = distribution.quantile([0.25, 0.75]).tolist()
    skew, whisker = medcouple(distribution), 1.5 * (upper - lower)
    down, up = (-4, 3) if skew >= 0 else (-3, 4)
    return lower - whisker * math.exp(down * skew), upper + whisker * math.exp(up * skew)


@dataclass(frozen=True)
class TailEstimate:
    """Pareto tail indices of the `claims` above the `threshold` u, which are `share` of all.

        hill = (claims that are not censored) / Σ log(x / u),   robust = log 2 / median of log(x / u)

    Weissman's quantile at the level p is u·(share / (1 − p))^(1 / index).

    Examples
    --------
    >>> tail = estimate_tail(Sample.of([0.5, 1, math.exp(0.25), math.exp(0.75)]), largest=2)
    >>> print(f"{tail.threshold:g} {tail.hill:g} {tail.weissman(0.995, tail.hill):g}")
    1 2 10
    """

    threshold: float
    claims: float
    share: float
    hill: float
    hill_se: float
    robust: float

    def weissman(self, level: float, index: float) -> float | None:
        """The quantile at `level` if the tail has this index; None below the threshold."""
        if 1 - level > self.share * (1 + 1e-9):
            return None
        log_quantile = math.log(self.threshold) + math.log(self.share / (1 - level)) / index
        return math.exp(log_quantile) if log_quantile < 700 else None


def estimate_tail(sample: Sample, largest: float) -> TailEstimate | None:
    """From the `largest` claims, or fewer where the threshold is tied. It allows for censoring."""
    threshold = float(sample.as_recorded.isf(largest / sample.size))
    top = sample.where(sample.amounts > threshold)
    exact = float(top.weights[~top.censored].sum())
    if exact < 2:
        return None
    hill = exact / float(top.weights @ np.log(top.amounts / threshold))
    robust = math.log(2) / median(
        Empirical(np.log(top.distribution.values / threshold), top.distribution.weights)
    )
    return TailEstimate(
        threshold, top.size, float(sample.distribution.sf(threshold)), hill, hill / math.sqrt(exact), robust
    )


def kernel_quantile(sample: Sample, level: float) -> float:
    """The quantile after smoothing each claim with a normal kernel, of Silverman's robust bandwidth."""
    distribution = sample.distribution
    lower, upper, plain = distribution.quantile([0.25, 0.75, level]).tolist()
    bandwidth = 0.9 * min(math.sqrt(distribution.variance), (upper - lower) / 1.349) * sample.size**-0.2
    if bandwidth == 0:
        return plain

    def gap(shift: float) -> float:
        return (
            float(distribution.weights @ special.ndtr((plain - distribution.values) / bandwidth + shift))
            - level
        )

    low, high = (distribution.low - plain) / bandwidth - 10, (distribution.high - plain) / bandwidth + 10
    return plain + bandwidth * root_between(gap, low, high, maxiter=500)
