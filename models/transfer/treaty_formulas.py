"""The closed forms of Limani, Bettinger and Dacorogna (2017) for independent uniform and exponential losses.

A loss is uniform from `low` to `high`, or exponential with the mean `mean`. A cover pays what lies above its
`retention`, up to its `limit`. `share` is the fraction of the expected loss that it cedes, and `level` is
that of the value at risk and the expected shortfall.

A retention of 0 gives the whole loss, which `LossFigures.scaled` turns into a quota share.
"""

import math
from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
from scipy import special

from ...text.notices import ModelError
from ..arrays import root_between
from .treaty_benefit import LossFigures


def uniform_retention(low: float, high: float, share: float) -> float:
    """The retention of the unlimited cover that cedes `share` of a loss that is uniform from `low` to `high`.

    It is high − √(share·(high² − low²)) or, where that is below `low`, (1 − share)·(low + high) / 2.

    Examples
    --------
    >>> uniform_retention(0, 100, share=0.25)
    50.0
    """
    if share <= (high - low) / (high + low):
        return high - math.sqrt(share * (high**2 - low**2))
    return (1 - share) * (low + high) / 2


def exponential_retention(mean: float, share: float) -> float:
    """The retention of the unlimited cover that cedes `share` of an exponential loss: −mean·log(share).

    Examples
    --------
    >>> round(exponential_retention(1000, share=0.5), 2)  # 1000·log 2
    693.15
    """
    return -mean * math.log(share)


def exponential_limit(mean: float, share: float, retention: float) -> float:
    """The limit of the cover above `retention` that cedes `share` of an exponential loss.

    It is −mean·log(1 − share·exp(retention / mean)). A `ModelError` says where no limit is enough.

    Examples
    --------
    >>> round(exponential_limit(1000, share=0.5, retention=0), 2)  # 1000·log 2
    693.15
    """
    if retention >= exponential_retention(mean, share):
        raise ModelError(f"No limited cover above {retention:g} cedes {share:g} of the expected loss")
    return -mean * math.log1p(-share * math.exp(retention / mean))


def one_uniform(low: float, high: float, level: float, retention: float = 0.0) -> LossFigures:
    """The mean, value at risk and expected shortfall at `level` of one unlimited cover on a uniform loss.

    For a retention d from `low` up, the mean is (high − d)² / (2·(high − low)). The value at risk is that of
    the loss less d, and at least 0.

    Examples
    --------
    >>> print("{0.mean:g} {0.var:g} {0.es:g}".format(one_uniform(0, 100, level=0.9, retention=50)))
    12.5 40 45
    """
    width, start = high - low, max(retention, low)
    edge = max(low + level * width, retention)
    mean = start - retention + (high - start) ** 2 / (2 * width)
    return _figures(mean, edge - retention, (high - edge) ** 2 / (2 * width), level)


def two_uniforms(low: float, high: float, level: float, retention: float = 0.0) -> LossFigures:
    """The mean, value at risk and expected shortfall at `level` of two unlimited covers on uniform losses.

    Where both must pay to reach it, their sum's value at risk is
    2·(high − retention) − (high − low)·√(2·(1 − level)).

    Examples
    --------
    >>> print("{0.mean:g} {0.var:g} {0.es:.2f}".format(two_uniforms(0, 100, level=0.98)))  # 180 + 20 / 3
    100 180 186.67
    """
    width, start = high - low, max(retention, low)
    most, unhurt, certain = high - start, (start - low) / width, 2 * (start - retention)
    mean = most**2 / width
    if 1 - level <= most**2 / (2 * width**2):
        var = 2 * most - width * math.sqrt(2 * (1 - level))
        excess = (2 * most - var) ** 3 / (6 * width**2)
    else:
        var = max(width * (math.sqrt(2 * unhurt**2 + 2 * level) - 2 * unhurt), 0.0)
        excess = mean - var + unhurt**2 * var + unhurt * var**2 / width + var**3 / (6 * width**2)
    return _figures(certain + mean, certain + var, excess, level)


def uniform_sum_cdf(total: float, low: float, high: float, retentions: Sequence[float]) -> float:
    """P(sum ≤ total) for unlimited covers on uniform losses, with up to 10 `retentions` in any order.

    By inclusion and exclusion, it is a signed sum of the volumes of simplices, (x / (high − low))^k / k!.

    Examples
    --------
    >>> uniform_sum_cdf(0.5, low=0, high=1, retentions=[0, 0])  # 0.5² / 2
    0.125
    >>> uniform_sum_cdf(0, low=0, high=1, retentions=[0.5, 0.5])  # neither pays
    0.25
    """
    if not all(low <= retention <= high for retention in retentions) or len(retentions) > 10:
        raise ModelError("Give up to 10 retentions, each between the ends of the loss")
    width = high - low
    # Each cover has an atom at 0, and a constant density that starts at 0 and is taken off at its top.
    pieces = [[((d - low) / width, 0, 0.0), (1.0, 1, 0.0), (-1.0, 1, high - d)] for d in retentions]
    terms = []
    for choice in product(*pieces):
        weights, powers, starts = zip(*choice, strict=True)
        if total >= sum(starts):
            volume = ((total - sum(starts)) / width) ** sum(powers) / math.factorial(sum(powers))
            terms.append(math.prod(weights) * volume)
    return math.fsum(terms)


def one_exponential(
    mean: float, level: float, retention: float = 0.0, limit: float = math.inf
) -> LossFigures:
    """The mean, value at risk and expected shortfall at `level` of one cover on an exponential loss.

    The mean is mean·exp(−retention / mean)·(1 − exp(−limit / mean)). The value at risk is
    −mean·log(1 − level) − retention, kept between 0 and the limit.

    Examples
    --------
    >>> print("{0.mean:g} {0.var:.1f} {0.es:.1f}".format(one_exponential(100, level=0.99)))  # 100·log 100
    100 460.5 560.5
    """

    def paid_above(x: float) -> float:
        return mean * (math.exp(-(retention + x) / mean) - math.exp(-(retention + limit) / mean))

    var = min(max(-mean * math.log1p(-level) - retention, 0.0), limit)
    return _figures(paid_above(0.0), var, paid_above(var), level)


def exponential_sum(count: int, mean: float, level: float, retention: float = 0.0) -> LossFigures:
    """The mean, value at risk and expected shortfall at `level` of `count` unlimited covers on exponentials.

    A binomial number K of them pay, each with the chance exp(−retention / mean), and each an exponential
    amount. So P(sum > x) = Σ P(K = k)·P(Gamma(k) > x / mean).

    Examples
    --------
    Two whole losses pass x with the probability (1 + x)·exp(−x):

    >>> print("{0.mean:g} {0.var:g} {0.es:.3f}".format(exponential_sum(2, 1.0, level=1 - 3 * math.exp(-2))))
    2 2 3.333
    """
    hit = math.exp(-retention / mean)
    paying = np.arange(1, count + 1)
    ways = -math.log(count + 1) - special.betaln(paying + 1, count - paying + 1)
    weights = np.exp(ways + special.xlogy(paying, hit) + special.xlog1py(count - paying, -hit))
    expected = count * hit * mean
    var = _quantile(lambda s: weights @ special.gammaincc(paying, s / mean), level, expected / (1 - level))
    return LossFigures(
        expected, var, mean * (weights * paying) @ special.gammaincc(paying + 1, var / mean) / (1 - level)
    )


def two_limited_exponentials_sf(total: float, mean: float, retention: float, limit: float) -> float:
    """P(sum > total) for two limited covers on exponential losses, and a total of 0 or more.

    With x, d and l the total, the retention and the limit over the mean, it is

        (x − 1)·exp(−x − 2d) + 2·exp(−x − d)   below the limit
        (1 + 2l − x)·exp(−x − 2d)              from there to twice the limit

    The sum has atoms at 0, the limit and twice the limit.

    Examples
    --------
    >>> round(two_limited_exponentials_sf(0, 1.0, retention=math.log(2), limit=1), 6)  # 1 − ½ × ½
    0.75
    """
    both = math.exp(-(total + 2 * retention) / mean)
    if total < limit:
        return both * (total / mean - 1) + 2 * math.exp(-(total + retention) / mean)
    return both * (1 + (2 * limit - total) / mean) if total < 2 * limit else 0.0


def two_limited_exponentials(mean: float, level: float, retention: float, limit: float) -> LossFigures:
    """The mean, value at risk and expected shortfall at `level` of two limited covers on exponential losses.

    They are the root and the integrals of `two_limited_exponentials_sf`.

    Examples
    --------
    With a limit at the median, each cover pays half of the mean, and both are used up in a quarter of all
    years:

    >>> figures = two_limited_exponentials(1.0, level=0.9, retention=0, limit=math.log(2))
    >>> print(f"{figures.mean:g} {figures.var:.3f} {figures.es:.3f}")  # 2·log 2
    1 1.386 1.386
    """

    def lower_area(s: float) -> float:
        return s * math.exp(-(s + 2 * retention) / mean) + 2 * mean * math.exp(-(s + retention) / mean)

    def excess(s: float) -> float:
        upper = max(s, limit)
        above_limit = (2 * limit - upper) * math.exp(-(upper + 2 * retention) / mean)
        return lower_area(min(s, limit)) - lower_area(limit) + above_limit

    var = _quantile(lambda s: two_limited_exponentials_sf(s, mean, retention, limit), level, 2 * limit)
    return _figures(excess(0.0), var, excess(var), level)


def _quantile(survival: Callable[[float], float], level: float, most: float) -> float:
    if survival(0.0) <= 1 - level:
        return 0.0
    return root_between(lambda s: survival(s) - (1 - level), 0.0, most, xtol=1e-15 * most)


def _figures(mean: float, var: float, excess: float, level: float) -> LossFigures:
    return LossFigures(mean, var, var + excess / (1 - level))
