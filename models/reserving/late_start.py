"""Origins whose first increments are missing, because the history starts after they do.

Their amounts to date are unknown, so they are estimated. An increment is taken as its origin's level times
its lag's share, fitted to the known increments by their marginal totals. That is the model whose forecasts
are the chain ladder's.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .triangle import Triangle

_ROUNDS = 500


def with_early_amounts(triangle: Triangle, is_late: NDArray[np.bool_]) -> Triangle:
    """The amounts of the late origins count from their first known cell, and come back counting from 0."""
    is_early = np.cumsum(~np.isnan(triangle.amounts), axis=1) == 0
    steps = np.diff(np.where(is_early & is_late[:, None], 0.0, triangle.amounts), axis=1, prepend=0.0)
    seen = ~np.isnan(steps) & ~is_early
    steps = np.where(seen, steps, 0.0)
    levels, shares = np.ones(len(steps)), np.zeros(triangle.lags)
    for _ in range(_ROUNDS):
        shares = steps.sum(axis=0) / np.where(levels @ seen > 0, levels @ seen, np.inf)
        levels = np.maximum(steps.sum(axis=1), 0.0) / np.where(seen @ shares > 0, seen @ shares, np.inf)
    early = np.where(is_late, levels * (is_early @ shares), 0.0)
    return replace(triangle, amounts=triangle.amounts + early[:, None], estimated=early)
