"""The error of the chain ladder over one year, to first order (Merz and Wüthrich 2008).

Dⱼ is the latest amounts at lag j, and wⱼ = Dⱼ/(Sⱼ + Dⱼ) their weight in next year's factor. Vⱼ is their
ultimates, and Wⱼ those of all younger origins. The squared error is Σⱼ qⱼ·(1/Dⱼ + 1/Sⱼ)·(Vⱼ + wⱼWⱼ)².
A tail scales the ultimates, and adds no error of its own.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Vector
from .chain_ladder import ChainLadder
from .mack import weighted


@dataclass(frozen=True, eq=False)
class OneYearErrors:
    """Standard errors of the change of the ultimates. NaN where a link ahead has no variance."""

    origins: Vector
    total: float


def one_year_errors(ladder: ChainLadder) -> OneYearErrors:
    links, ultimates = ladder.links, ladder.projected
    ages, lags = ladder.triangle.ages[:, None], np.arange(links.factors.size)
    at, younger = ages == lags, ages < lags
    latest = np.maximum(ladder.triangle.latest, 0.0)
    diagonal = latest @ at
    weights = _ratio(diagonal, links.volumes + diagonal)
    process, estimation = links.relative_variances, links.estimation_variances

    origins = weighted(at * _ratio(ultimates**2, latest)[:, None], process)
    origins += weighted((at + younger * weights) * ultimates[:, None] ** 2, estimation)
    moved = (ultimates @ at + weights * (ultimates @ younger)) ** 2
    total = weighted(_ratio(moved, diagonal), process) + weighted(moved, estimation)
    return OneYearErrors(np.sqrt(origins), float(np.sqrt(total)))


def _ratio(above: Vector, below: Vector) -> Vector:
    return np.divide(above, below, out=np.zeros_like(above), where=below > 0)
