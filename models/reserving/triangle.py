"""A run-off triangle: cumulative amounts by origin and lag."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..arrays import Indices, Matrix, Vector

_ROUNDS = 500


@dataclass(frozen=True, eq=False)
class Triangle:
    """A row for each origin, oldest first, and a column for each lag. NaN is a cell that is not known.

    Origins and lags are periods of one length: years, or else `per_year` to a year. An origin is numbered
    year × `per_year` + its place in the year, from 0. Every row has a known cell, and column 0 is the
    valuation in the origin's own period.

    Examples
    --------
    >>> origins, lags, amounts = np.array([[2023, 2023, 2024], [0, 1, 0], [100, 150, 120]])
    >>> triangle = Triangle.of_cells(origins, lags, amounts)
    >>> triangle.amounts.tolist()
    [[100.0, 150.0], [120.0, nan]]
    >>> triangle.latest.tolist(), triangle.valued
    ([150.0, 120.0], 2024)
    """

    origins: Indices
    amounts: Matrix
    per_year: int = 1
    phase: float = 1.0  # how much of its period has run at a valuation: 0.5 for years that are valued in June
    shares: Vector | None = None  # of each origin in the volume of its year, where that is known
    estimated: Vector | None = None  # the part of each origin's amounts from before the history
    smoothing: float = 1.0  # by how much interpolation has lowered the variance of the steps
    happened: float | None = None  # of a year's amounts by the valuation's day, where dates of loss show it

    @staticmethod
    def of_cells(origins: Indices, columns: Indices, amounts: Vector, per_year: int = 1) -> "Triangle | None":
        """From one entry a cell. None where no amount is known."""
        known = ~np.isnan(amounts)
        if not known.any():
            return None
        distinct, rows = np.unique(origins[known], return_inverse=True)
        cells = np.full((distinct.size, int(columns[known].max()) + 1), np.nan)
        cells[rows, columns[known]] = amounts[known]
        return Triangle(distinct, cells, per_year)

    @property
    def lags(self) -> int:
        return self.amounts.shape[1]

    @cached_property
    def ages(self) -> Indices:
        """The column of each origin's last known cell."""
        return self.lags - 1 - np.argmax(~np.isnan(self.amounts[:, ::-1]), axis=1)

    @cached_property
    def latest(self) -> Vector:
        return self.amounts[np.arange(self.origins.size), self.ages]

    @cached_property
    def valued(self) -> int:
        """The period of the last valuation, numbered as the origins are."""
        return int((self.origins + self.ages).max())

    @cached_property
    def shows_development(self) -> bool:
        """Whether any origin was seen at two lags in a row."""
        return bool((~np.isnan(np.diff(self.amounts, axis=1))).any())

    @cached_property
    def run(self) -> Vector:
        """How much of each origin's period had run by the last valuation."""
        return np.where(self.origins == self.valued, self.phase, 1.0)

    @cached_property
    def origin_years(self) -> Indices:
        return self.origins // self.per_year

    @cached_property
    def years(self) -> Indices:
        return np.unique(self.origin_years)

    @cached_property
    def groups(self) -> Matrix:
        """Sums the origins: a row for each of `years`, and a last one for all."""
        return np.vstack([self.years[:, None] == self.origin_years, np.ones(self.origins.size)])

    @cached_property
    def weights(self) -> Vector:
        """Each origin's share of its year: by volume, or else by time."""
        shares = self.run if self.shares is None else self.shares
        whole = self.by_year(shares)[np.searchsorted(self.years, self.origin_years)]
        return shares / np.where(whole > 0, whole, 1.0)

    def by_year(self, values: Vector) -> Vector:
        """The sums of the origins' values."""
        return np.bincount(np.searchsorted(self.years, self.origin_years), values).astype(float)

    def latest_of(self, years: Indices) -> Vector:
        """NaN for a year that it does not have."""
        return at_years(years, self.years, self.by_year(self.latest), np.nan)

    def as_at(self, period: int) -> "Triangle | None":
        """As it stood at that valuation, with each origin taken as a whole period. None if it had no cell."""
        rows, columns = np.nonzero(self.origins[:, None] + np.arange(self.lags) <= period)
        return Triangle.of_cells(self.origins[rows], columns, self.amounts[rows, columns], self.per_year)


def at_years(years: Indices, origins: Indices, values: Vector, otherwise: float) -> Vector:
    """Looks each year up among the `origins`, which have the `values`."""
    rows = np.minimum(np.searchsorted(origins, years), origins.size - 1)
    return np.where(origins[rows] == years, values[rows], otherwise)


def with_early_amounts(triangle: Triangle, is_late: NDArray[np.bool_]) -> Triangle:
    """Estimates the first increments of the late origins, which began before the history does.

    Their amounts count from their first known cell, and come back counting from 0. An increment is taken as
    its origin's level times its lag's share, fitted to the known increments by their marginal totals. That is
    the model whose forecasts are the chain ladder's.
    """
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
