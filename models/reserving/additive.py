"""The errors of ultimates that rest on premiums, by the additive model.

An origin's increment over link j has a mean and a variance in proportion to its premium. With premiums in the
place of amounts, the errors have the form of Mack's and of the one-year error. They serve Cape Cod and
Bornhuetter–Ferguson, and hold for an origin with no loss so far.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Vector
from .chain_ladder import completed_variances
from .mack import weighted
from .triangle import Triangle


@dataclass(frozen=True, eq=False)
class AdditiveErrors:
    """Standard errors of all origins together. NaN where a link ahead has no variance."""

    total: float
    one_year: float


def additive_errors(triangle: Triangle, premiums: Vector) -> AdditiveErrors:
    steps = np.diff(triangle.amounts, axis=1)
    seen = ~np.isnan(steps) & (premiums[:, None] > 0)
    exposed = np.where(seen, premiums[:, None], np.inf)
    volumes, origins = premiums @ seen, seen.sum(axis=0)
    per_volume = 1 / np.where(volumes > 0, volumes, np.inf)
    steps = np.where(seen, steps, 0.0)
    squares = (steps - steps.sum(axis=0) * per_volume * premiums[:, None]) ** 2 / exposed
    variances = completed_variances(squares.sum(axis=0) / np.maximum(origins - 1, 1), origins)

    lags = np.arange(steps.shape[1])
    ahead = (premiums[:, None] * (triangle.ages[:, None] <= lags)).sum(axis=0)
    total = weighted(ahead + ahead**2 * per_volume, variances)
    diagonal = premiums @ (triangle.ages[:, None] == lags)
    moved = 1 + (ahead - diagonal) / np.where(diagonal > 0, volumes + diagonal, np.inf)
    one_year = weighted((diagonal + diagonal**2 * per_volume) * moved**2, variances)
    return AdditiveErrors(float(np.sqrt(total)), float(np.sqrt(one_year)))
