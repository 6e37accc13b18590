"""Cape Cod: Bornhuetter–Ferguson with the loss ratio that the triangle itself shows.

κ = ΣLᵢ / Σ(Pᵢ/F): the losses so far, over the premium that they have used up.
"""

import numpy as np

from ...text.notices import ModelError
from ..arrays import Vector
from .bornhuetter_ferguson import bornhuetter_ferguson
from .chain_ladder import ChainLadder

_FEWEST_FOR_TREND = 4


def cape_cod_loss_ratio(ladder: ChainLadder, premiums: Vector, inflation: Vector | float = 1.0) -> float:
    """`premiums` are at one level, and `inflation` brings each year's losses to it."""
    used = float(premiums @ ladder.developed)
    if not used > 0:
        raise ModelError("Cape Cod needs a year with a premium and a known loss.")
    return float(np.sum(ladder.triangle.latest * inflation, where=premiums > 0)) / used


def cape_cod(ladder: ChainLadder, premiums: Vector, inflation: Vector | float = 1.0) -> Vector:
    """The ultimates, each in the money of its own year."""
    loss_ratio = cape_cod_loss_ratio(ladder, premiums, inflation)
    return bornhuetter_ferguson(ladder, loss_ratio * premiums / inflation)


def trend_of(ladder: ChainLadder, scales: Vector) -> Vector:
    """The trend of the ultimates times `scales`, over the origins of which a fifth is known; 1 for the last.

    The line through the logs of their ultimates keeps 1 − 4/t² of its slope, where t is the slope over its
    standard error. So a book that grows or inflates is followed, and luck is not.
    """
    origins, ultimates = ladder.triangle.origins, ladder.ultimates * scales
    known = np.flatnonzero((ladder.developed >= 0.2) & (ultimates > 0))
    if known.size < _FEWEST_FOR_TREND:
        return np.ones(origins.size)
    (slope, _), covariance = np.polyfit(origins[known] - origins[-1], np.log(ultimates[known]), 1, cov=True)
    kept = max(1 - 4 * covariance[0, 0] / slope**2, 0.0) if slope else 0.0
    return np.exp(kept * slope * (origins - origins[-1]))
