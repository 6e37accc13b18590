"""The errors of ultimates that rest on premiums, by the additive model.

An origin's increment over link j has a mean and a variance sⱼ² in proportion to its premium. With premiums in
the place of amounts, the errors have the form of Mack's and of the one-year error. They serve Cape Cod and
Bornhuetter–Ferguson, and hold for an origin with no loss so far.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Matrix, Vector
from .chain_ladder import completed_variances
from .mack import weighted
from .triangle import Triangle


@dataclass(frozen=True, eq=False)
class AdditiveModel:
    """Its variances are for each row of `Triangle.groups`. `scales` multiply what each link brings."""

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
