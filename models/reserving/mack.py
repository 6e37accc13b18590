"""Mack's error of the chain ladder's ultimates (Mack 1993, and 1999 for the tail).

With Tⱼ the ultimates of the origins that have link j ahead, the squared error is Σⱼ qⱼ·(TⱼFⱼ + Tⱼ²/Sⱼ):
the variance of the process, and the error of estimation. A tail t adds U·σₜ²/t + (U·sₜ/t)².
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Matrix, Vector
from .chain_ladder import ChainLadder


@dataclass(frozen=True, eq=False)
class MackErrors:
    """Standard errors. NaN where a link ahead has no variance."""

    origins: Vector
    total: float
    process: float
    estimation: float


def mack_errors(ladder: ChainLadder) -> MackErrors:
    links, tail = ladder.links, ladder.tail
    ahead = ladder.projected[:, None] * (ladder.triangle.ages[:, None] <= np.arange(links.factors.size))
    # One more row stands for all origins together.
    ahead = np.vstack([ahead, ahead.sum(axis=0)])
    ultimates = np.append(ladder.projected, ladder.projected.sum())
    process = weighted(ahead, links.relative_variances * ladder.to_ultimate[:-1])
    process += ultimates * tail.sigma**2 / tail.factor
    estimation = weighted(ahead**2, links.estimation_variances)
    estimation += (ultimates * tail.standard_error / tail.factor) ** 2
    errors = np.sqrt(process + estimation)
    return MackErrors(errors[:-1], float(errors[-1]), float(process[-1] ** 0.5), float(estimation[-1] ** 0.5))


def weighted(weights: Matrix, variances: Vector) -> Vector:
    """Each row's sum over the links. An unknown variance counts only where it has weight."""
    return np.where(weights > 0, weights * variances, 0.0).sum(axis=-1)
