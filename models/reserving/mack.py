"""The errors of the chain ladder: Mack's to ultimate, and Merz and Wüthrich's over one year.

F, S and q = σ² / f² are as in `chain_ladder.py`. A tail t has the errors σₜ and sₜ, and U is the ultimates.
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
    """The standard errors of the ultimates. On Taylor and Ashe's triangle the total is 2,447,095.

    Examples
    --------
    Here both links have σ² = 2. So the second year has the squared error 2 × (160 + 160² / 140):

    >>> from rorac.models.reserving.triangle import Triangle
    >>> amounts = np.array([[100, 140, 154], [100, 160, np.nan], [120, np.nan, np.nan]])
    >>> ladder = ChainLadder.of(Triangle(np.array([2022, 2023, 2024]), amounts))
    >>> (mack_errors(ladder).origins ** 2).round(1).tolist()
    [0.0, 685.7, 1287.5]
    """
    process, estimation = mack_variances(ladder, ladder.projected)
    return Errors.of(process + estimation)


def mack_variances(ladder: ChainLadder, ultimates: Vector) -> tuple[Vector, Vector]:
    """The variance of the process and that of estimation, for each row of `Triangle.groups` (Mack 1993).

    With Tⱼ the ultimates of the origins that have link j ahead, they are Σⱼ qⱼ·TⱼFⱼ and Σⱼ qⱼ·Tⱼ²/Sⱼ. A tail
    adds U·σₜ²/t to the first, and (U·sₜ/t)² to the second.
    """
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


def one_year_variances(ladder: ChainLadder, ultimates: Vector) -> Vector:
    """The squared error of the ultimates' change over one year, for each row of `Triangle.groups`.

    It is the first-order formula of Merz and Wüthrich (2008), on whose triangle the total error is 81,081:

        Σⱼ qⱼ·(1/Dⱼ + 1/Sⱼ)·(Vⱼ + wⱼWⱼ)²

    Dⱼ is the latest amounts at lag j, and wⱼ = Dⱼ/(Sⱼ + Dⱼ) their weight in next year's factor. Vⱼ is their
    ultimates, and Wⱼ those of all younger origins. The published formula has no tail. Here a tail scales the
    ultimates, and adds (U·sₜ/t)². A triangle by quarters or months adds up the squared errors of a year's
    valuations, each on the triangle that is expected by then.

    Examples
    --------
    The second year has one link left, so one year brings all of Mack's error. The third has more to come:

    >>> from rorac.models.reserving.triangle import Triangle
    >>> amounts = np.array([[100, 140, 154], [100, 160, np.nan], [120, np.nan, np.nan]])
    >>> ladder = ChainLadder.of(Triangle(np.array([2022, 2023, 2024]), amounts))
    >>> one_year_variances(ladder, ladder.projected)[:-1].round(1).tolist()
    [0.0, 685.7, 711.5]
    """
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
