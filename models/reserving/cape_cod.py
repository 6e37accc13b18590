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


def implied_volumes(ladder: ChainLadder, inflation: Vector, enough: float) -> Vector:
    """For a book whose volumes are unknown: the trend of the years of which the share `enough` is known.

    The line through the logs of their ultimates keeps 1 − 1/t² of its slope, where t is the slope over its
    standard error. So a book that grows is followed, and luck is not.
    """
    years, ultimates = ladder.triangle.years, ladder.ultimates * inflation
    known = np.flatnonzero((ladder.developed >= enough) & (ultimates > 0))
    if known.size < _FEWEST_FOR_TREND:
        return np.ones(years.size)
    (slope, _), covariance = np.polyfit(years[known] - years[-1], np.log(ultimates[known]), 1, cov=True)
    kept = max(1 - covariance[0, 0] / slope**2, 0.0) if slope else 0.0
    return np.exp(kept * slope * (years - years[-1]))
