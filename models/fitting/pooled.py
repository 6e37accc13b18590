"""The sizes of claims that are known only by totals of several.

The mean of n claims has 1/n of one claim's variance. So with m the mean of all claims, and m_i that of the
n_i claims in each of k totals, the squared coefficient of variation of one claim is about
sum(n_i (m_i / m - 1)^2) / (k - 1).
"""

import math

import numpy as np
from scipy import special

from ..arrays import Vector
from .sample import Sample

# The estimate starts from a usual squared coefficient of variation, which counts as this many totals.
_USUAL, _USUAL_WEIGHT = 4.0, 2.0
# Totals also differ because their policies do, which the formula would multiply by their counts.
_GREATEST = 25.0
_FEWEST_POINTS, _MOST_POINTS = 50, 2000


def sizes_behind_totals(shares: Vector, weights: Vector, pooled: Vector) -> Sample:
    """Quantiles of a lognormal law with that mean and variance, about one for each total."""
    mean = float(np.average(shares, weights=weights))
    totals = float(weights @ (1 / pooled))
    squares = float(weights @ (shares / mean - 1) ** 2)
    variation = min((squares + _USUAL * _USUAL_WEIGHT) / (max(totals - 1, 0) + _USUAL_WEIGHT), _GREATEST)
    count = min(max(round(totals), _FEWEST_POINTS), _MOST_POINTS)
    sizes = np.exp(math.sqrt(math.log1p(variation)) * special.ndtri((np.arange(count) + 0.5) / count))
    return Sample.of(sizes * mean / sizes.mean())
