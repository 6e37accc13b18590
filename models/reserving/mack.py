"""The errors of the chain ladder: Mack's to ultimate, and Merz and Wüthrich's over one year.

With Tⱼ the ultimates of the origins that have link j ahead, the squared error is Σⱼ qⱼ·(TⱼFⱼ + Tⱼ²/Sⱼ):
the variance of the process, and the error of estimation. A tail t adds U·σₜ²/t + (U·sₜ/t)².

The error of the chain ladder over one year, to first order (Merz and Wüthrich 2008).

Dⱼ is the latest amounts at lag j, and wⱼ = Dⱼ/(Sⱼ + Dⱼ) their weight in next year's factor. Vⱼ is their
ultimates, and Wⱼ those of all younger origins. The squared error is Σⱼ qⱼ·(1/Dⱼ + 1/Sⱼ)·(Vⱼ + wⱼWⱼ)².
The published formula has no tail. Here a tail t scales the ultimates U, and adds (U·sₜ/t)².
A triangle by quarters or months adds up the squared errors of a year's valuations, each on the triangle
that is expected by then.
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


def one_year_errors(ladder: ChainLadder) -> Errors:
    """Of the change of the ultimates. On Merz and Wüthrich's triangle the total is 81,081."""
    return Errors.of(one_year_variances(ladder, ladder.projected))


def one_year_variances(ladder: ChainLadder, ultimates: Vector) -> Vector:
    """For each row of `Triangle.groups`."""
    links, groups, lags = ladder.links, ladder.triangle.groups, np.arange(ladder.links.factors.size)
    volumes, to_ultimate = links.volumes, ladder.to_ultimate[:-1]
    variances = (groups @ ultimates * ladder.tail.standard_error / ladder.tail.factor) ** 2
    for step in range(ladder.triangle.per_year):
        ages = ladder.triangle.ages[:, None] + step
        at, younger = ultimates[:, None] * (ages == lags), ultimates[:, None] * (ages < lags)
        diagonal = at.sum(axis=0) / to_ultimate
        # What each group has on the diagonal, and what the new factor moves for each unit of amount there.
        own, moved = groups @ at, groups @ younger / np.where(diagonal > 0, volumes + diagonal, np.inf)
        process = own * to_ultimate + 2 * own * moved + moved**2 * diagonal
        estimation = (own + moved * diagonal) ** 2 / np.where(volumes > 0, volumes, np.inf)
        variances += weighted(process + estimation, links.relative_variances)
        volumes = volumes + diagonal
    return variances
