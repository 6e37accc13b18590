"""The error of the chain ladder over one year, to first order (Merz and Wüthrich 2008).

Dⱼ is the latest amounts at lag j, and wⱼ = Dⱼ/(Sⱼ + Dⱼ) their weight in next year's factor. Vⱼ is their
ultimates, and Wⱼ those of all younger origins. The squared error is Σⱼ qⱼ·(1/Dⱼ + 1/Sⱼ)·(Vⱼ + wⱼWⱼ)².
The published formula has no tail. Here a tail t scales the ultimates U, and adds (U·sₜ/t)².
A triangle by quarters or months adds up the squared errors of a year's valuations, each on the triangle
that is expected by then.
"""

import numpy as np

from ..arrays import Vector
from .chain_ladder import ChainLadder
from .mack import Errors, weighted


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
