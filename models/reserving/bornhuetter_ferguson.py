"""Bornhuetter and Ferguson (1972): what is still to come is the undeveloped share of an expected loss.

Uᵢ = Lᵢ + κPᵢ·(1 − 1/F), for a prior loss ratio κ and premium P.
"""

from ..arrays import Vector
from .chain_ladder import ChainLadder


def bornhuetter_ferguson(ladder: ChainLadder, expected_losses: Vector) -> Vector:
    return ladder.triangle.latest + expected_losses * (1 - ladder.developed)
