"""Mack's error of the chain ladder's ultimates (Mack 1993, and 1999 for the tail).

With Tⱼ the ultimates of the origins that have link j ahead, the squared error is Σⱼ qⱼ·(TⱼFⱼ + Tⱼ²/Sⱼ):
the variance of the process, and the error of estimation. A tail t adds U·σₜ²/t + (U·sₜ/t)².
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Matrix, Vector
from .chain_ladder import ChainLadder


@dataclass(frozen=True, eq=False)
class Errors:
    """Standard errors of each origin year and of all together. NaN where a link ahead has no variance."""

    origins: Vector
    total: float

    @staticmethod
    def of(variances: Vector) -> "Errors":
        """From one for each row of `Triangle.groups`."""
        return Errors(np.sqrt(variances[:-1]), float(np.sqrt(variances[-1])))


def mack_errors(ladder: ChainLadder) -> Errors:
    """Of the ultimates. On Taylor and Ashe's triangle the total is 2,447,095."""
    process, estimation = mack_variances(ladder, ladder.projected)
    return Errors.of(process + estimation)


def mack_variances(ladder: ChainLadder, ultimates: Vector) -> tuple[Vector, Vector]:
    """Of the process and of estimation, for each row of `Triangle.groups`."""
    links, tail, triangle = ladder.links, ladder.tail, ladder.triangle
    ahead = triangle.groups @ (ultimates[:, None] * (triangle.ages[:, None] <= np.arange(links.factors.size)))
    whole = triangle.groups @ ultimates
    process = weighted(ahead, links.relative_variances * ladder.to_ultimate[:-1])
    estimation = weighted(ahead**2, links.estimation_variances)
    return (
        process + whole * tail.sigma**2 / tail.factor,
        estimation + (whole * tail.standard_error / tail.factor) ** 2,
    )


def weighted(weights: Matrix, variances: Vector) -> Vector:
    """Each row's sum over the links. An unknown variance counts only where it has weight."""
    return np.where(weights > 0, weights * variances, 0.0).sum(axis=-1)
