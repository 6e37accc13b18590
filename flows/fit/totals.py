"""Reads the kept totals as triangles."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...models.arrays import Indices, Vector
from ...models.reserving.triangle import Triangle
from ...sql.connections import Connection
from ...text.errors import InputError
from ...text.notices import ModelError, Notice
from ..tables import by_unit

_TOTALS = """
    SELECT unit, year, coalesce(lag, 1) - 1 AS lag, coalesce(month(valued), 0) AS month,
        coalesce(COLUMNS('^(premium|incurred|paid|contracts|claims)$')::DOUBLE, 'nan'::DOUBLE)
    FROM totals
    WHERE unit IN (SELECT unit FROM totals WHERE coalesce(incurred, paid) IS NOT NULL)
    ORDER BY unit, year, lag
"""
_PART_YEAR = "SELECT year(valuation_date) FROM valuation WHERE strftime(valuation_date, '%m-%d') < '12-31'"


@dataclass(frozen=True, eq=False)
class UnitTotals:
    """`premiums` and `contracts` are for each of `years`, and NaN where unknown."""

    name: str
    years: Indices
    premiums: Vector
    contracts: Vector
    incurred: Triangle | None
    paid: Triangle | None
    counts: Triangle | None
    notices: tuple[Notice, ...]


@contextmanager
def developing(name: str) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        raise InputError(f"{name} cannot be developed. {error}") from None


def read_totals(con: Connection) -> list[UnitTotals]:
    [part_year] = con.execute(_PART_YEAR).fetchone() or [None]
    return [_unit(name, own, part_year) for name, own in by_unit(con.execute(_TOTALS)).items()]


def _unit(name: str, rows: dict[str, Any], part_year: int | None) -> UnitTotals:
    is_part, notices = _of_part_year(rows, part_year), []
    if is_part.any():
        year = int((rows["year"] + rows["lag"])[is_part].max())
        rows = {column: values[~is_part] for column, values in rows.items()}
        message = (
            f"{name}: The totals of {year} cover only a part of the year, and cannot be set beside whole "
            f"years. They are left out, so its reserves and today's volume are those of {year - 1}."
        )
        notices.append(Notice("part_year_left_out", message, name))
    years, places = np.unique(rows["year"], return_inverse=True)

    def of_years(column: str) -> Vector:
        values, known = np.full(years.size, np.nan), ~np.isnan(rows[column])
        values[places[known]] = rows[column][known]
        return values

    incurred, paid, counts = (
        Triangle.of_cells(rows["year"], rows["lag"], rows[key]) for key in ("incurred", "paid", "claims")
    )
    return UnitTotals(
        name, years, of_years("premium"), of_years("contracts"), incurred, paid, counts, tuple(notices)
    )


def _of_part_year(rows: dict[str, Any], part_year: int | None) -> Any:
    """The rows of a last valuation that falls earlier in its year than the valuations before it."""
    valued, months = rows["year"] + rows["lag"], rows["month"]
    is_last = valued == valued.max()
    has_earlier = (~np.isnan(np.fmax(rows["incurred"], rows["paid"])) & ~is_last).any()
    if not has_earlier:
        return is_last & False
    if not months.any():
        return is_last & (valued == part_year)
    return is_last & (months[is_last].max() < np.median(months[~is_last]))
