"""Cape Cod: Bornhuetter–Ferguson with the loss ratio that the triangle itself shows.

κ = ΣLᵢ / Σ(Pᵢ/F): the losses so far, over the premium that they have used up.
"""

import numpy as np

from ...text.notices import ModelError
from ..arrays import Vector
from .bornhuetter_ferguson import bornhuetter_ferguson
from .chain_ladder import ChainLadder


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
