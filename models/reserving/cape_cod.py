"""Ultimates that rest on a volume: Bornhuetter–Ferguson, Cape Cod, and their errors by the additive model.

An origin has the latest loss L, the premium P, and the chain ladder's factor F to the ultimate.
"""

from dataclasses import dataclass

import numpy as np

from ...text.notices import ModelError
from ..arrays import Matrix, Vector
from .chain_ladder import ChainLadder, completed_variances
from .mack import weighted
from .triangle import Triangle

_FEWEST_FOR_TREND = 4


def bornhuetter_ferguson(ladder: ChainLadder, expected_losses: Vector) -> Vector:
    """What is still to come is the undeveloped share of an expected loss (Bornhuetter and Ferguson 1972).

    The ultimate is L + κP·(1 − 1/F), for a prior loss ratio κ.

    Examples
    --------
    >>> ladder = ChainLadder.of(Triangle(np.array([2023, 2024]), np.array([[50, 100], [80, np.nan]])))
    >>> bornhuetter_ferguson(ladder, expected_losses=np.array([110, 110])).tolist()
    [100.0, 135.0]
    """
    return ladder.triangle.latest + expected_losses * (1 - ladder.developed)


def cape_cod_loss_ratio(ladder: ChainLadder, premiums: Vector, inflation: Vector | float = 1.0) -> float:
    """κ = ΣL / Σ(P/F): the losses so far, over the premium that they have used up.

    `premiums` are at one level, and `inflation` brings each year's losses to it.
    """
    used = float(premiums @ ladder.developed)
    if not used > 0:
        raise ModelError("Cape Cod needs a year with a premium and a known loss.")
    return float(np.sum(ladder.triangle.latest * inflation, where=premiums > 0)) / used


def cape_cod(ladder: ChainLadder, premiums: Vector, inflation: Vector | float = 1.0) -> Vector:
    """Bornhuetter–Ferguson at the triangle's own loss ratio. Each ultimate is in the money of its own year.

    Examples
    --------
    Losses of 180 have used up a premium of 200 + 200 / 2, so the loss ratio is 60%:

    >>> ladder = ChainLadder.of(Triangle(np.array([2023, 2024]), np.array([[50, 100], [80, np.nan]])))
    >>> cape_cod(ladder, premiums=np.array([200, 200])).tolist()
    [100.0, 140.0]
    """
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


@dataclass(frozen=True, eq=False)
class AdditiveModel:
    """The errors of ultimates that rest on premiums. They hold for an origin with no loss so far, too.

    An origin's increment over link j has a mean and a variance sⱼ² in proportion to its premium. With
    premiums in the place of amounts, the errors have the form of Mack's and of the one-year error. They are
    variances, for each row of `Triangle.groups`. `scales` multiply what each link brings.

    Examples
    --------
    Increments of 40 and 60 on premiums of 200 give s² = 1. The third year has 1 × (200 + 200² / 400):

    >>> triangle = Triangle(np.array([2022, 2023, 2024]), np.array([[100, 140], [100, 160], [120, np.nan]]))
    >>> AdditiveModel.of(triangle, premiums=np.full(3, 200.0)).to_the_end()[:-1].tolist()
    [0.0, 0.0, 300.0]
    """

    triangle: Triangle
    premiums: Vector
    volumes: Vector  # the premiums of the origins that have passed each link
    variances: Vector  # s²

    @staticmethod
    def of(triangle: Triangle, premiums: Vector) -> "AdditiveModel":
        steps = np.diff(triangle.amounts, axis=1)
        seen = ~np.isnan(steps) & (premiums[:, None] > 0)
        volumes, origins, steps = premiums @ seen, seen.sum(axis=0), np.where(seen, steps, 0.0)
        expected = steps.sum(axis=0) * _reciprocal(volumes) * premiums[:, None]
        squares = (steps - expected) ** 2 / np.where(seen, premiums[:, None], np.inf)
        variances = completed_variances(squares.sum(axis=0) / np.maximum(origins - 1, 1), origins)
        return AdditiveModel(triangle, premiums, volumes, variances * triangle.smoothing)

    def to_the_end(self, scales: Vector | float = 1.0) -> Vector:
        is_ahead = self.triangle.ages[:, None] <= np.arange(self.volumes.size)
        ahead = self.triangle.groups @ (self.premiums[:, None] * is_ahead)
        return weighted((ahead + ahead**2 * _reciprocal(self.volumes)) * scales**2, self.variances)

    def over_one_year(self, scales: Matrix | None = None) -> Vector:
        """`scales` has a row for each valuation of the year."""
        lags, groups, volumes = np.arange(self.volumes.size), self.triangle.groups, self.volumes
        variances = np.zeros(len(groups))
        for step in range(self.triangle.per_year):
            ages = self.triangle.ages[:, None] + step
            at, younger = self.premiums[:, None] * (ages == lags), self.premiums[:, None] * (ages < lags)
            diagonal = at.sum(axis=0)
            own, moved = groups @ at, groups @ younger * _reciprocal(volumes + diagonal)
            weights = own + 2 * own * moved + moved**2 * diagonal
            weights += (own + moved * diagonal) ** 2 * _reciprocal(volumes)
            variances += weighted(weights if scales is None else weights * scales[step] ** 2, self.variances)
            volumes = volumes + diagonal
        return variances


def _reciprocal(values: Vector) -> Vector:
    return 1 / np.where(values > 0, values, np.inf)
