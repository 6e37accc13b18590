"""Cumulative amounts by origin year and lag."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Indices, Matrix, Vector


@dataclass(frozen=True, eq=False)
class Triangle:
    """A row for each origin year, oldest first, and a column for each lag. NaN is a cell that is not known.

    Every row has a known cell. Column 0 is the end of the origin year itself.
    """

    years: Indices
    amounts: Matrix

    @staticmethod
    def of_cells(years: Indices, columns: Indices, amounts: Vector) -> "Triangle | None":
        """From one entry a cell. None where no amount is known."""
        known = ~np.isnan(amounts)
        if not known.any():
            return None
        origins, rows = np.unique(years[known], return_inverse=True)
        cells = np.full((origins.size, int(columns[known].max()) + 1), np.nan)
        cells[rows, columns[known]] = amounts[known]
        return Triangle(origins, cells)

    @property
    def lags(self) -> int:
        return self.amounts.shape[1]

    @cached_property
    def ages(self) -> Indices:
        """The column of each origin's last known cell."""
        return self.lags - 1 - np.argmax(~np.isnan(self.amounts[:, ::-1]), axis=1)

    @cached_property
    def latest(self) -> Vector:
        return self.amounts[np.arange(self.years.size), self.ages]

    @cached_property
    def valued(self) -> int:
        """The year of the last valuation."""
        return int((self.years + self.ages).max())

    @cached_property
    def shows_development(self) -> bool:
        """Whether any origin was seen at two lags in a row."""
        return bool((~np.isnan(np.diff(self.amounts, axis=1))).any())

    @cached_property
    def groups(self) -> Matrix:
        """Sums the origins: a row for each year, and a last one for all."""
        return np.vstack([np.unique(self.years)[:, None] == self.years, np.ones(self.years.size)])

    def latest_of(self, years: Indices) -> Vector:
        """NaN for a year that it does not have."""
        return at_years(years, self.years, self.latest, np.nan)


def at_years(years: Indices, origins: Indices, values: Vector, otherwise: float) -> Vector:
    """Looks each year up among the `origins`, which have the `values`."""
    rows = np.minimum(np.searchsorted(origins, years), origins.size - 1)
    return np.where(origins[rows] == years, values[rows], otherwise)
