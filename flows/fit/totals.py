"""Reads the kept totals as triangles."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...models.arrays import Indices, Vector
from ...models.reserving.interim import at_anniversaries
from ...models.reserving.triangle import Triangle, at_years, with_early_amounts
from ...sql.connections import Connection
from ...text.errors import InputError
from ...text.notices import ModelError
from ..tables import by_unit

# Data that an earlier version kept have no ages, and their origins are years.
_TOTALS = """
    SELECT unit, year, coalesce(origin_months, 12) AS months,
        (12 * year + coalesce(origin_month, 1) - 1) // months AS origin, coalesce(lag, 1) - 1 AS lag,
        coalesce(age - months * (coalesce(lag, 1) - 1), month(valued), months) / months AS phase,
        coalesce(COLUMNS('^(premium|incurred|paid|contracts|claims|share|since)$')::DOUBLE, 'nan'::DOUBLE)
    FROM totals
    WHERE unit IN (SELECT unit FROM totals WHERE coalesce(incurred, paid) IS NOT NULL)
    ORDER BY unit, origin, lag
"""


@dataclass(frozen=True, eq=False)
class UnitTotals:
    """`premiums` and `contracts` are for each of `years`, and NaN where unknown.

    `earned` is the part of each year that the triangles cover. The premium is for that part, and the
    contracts are those of a whole year.
    """

    name: str
    years: Indices
    premiums: Vector
    contracts: Vector
    incurred: Triangle | None
    paid: Triangle | None
    counts: Triangle | None
    earned: Vector


@contextmanager
def developing(name: str) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        raise InputError(f"{name} cannot be developed. {error}") from None


def read_totals(con: Connection) -> list[UnitTotals]:
    return [_unit(name, own) for name, own in by_unit(con.execute(_TOTALS)).items()]


def _unit(name: str, rows: dict[str, Any]) -> UnitTotals:
    with developing(name):
        incurred, paid, counts = (_triangle(rows, column) for column in ("incurred", "paid", "claims"))
    years, places = np.unique(rows["year"], return_inverse=True)

    def of_years(column: str) -> Vector:
        values, known = np.full(years.size, np.nan), ~np.isnan(rows[column])
        values[places[known]] = rows[column][known]
        return values

    earned = np.ones(years.size)
    if losses := incurred or paid:
        # Only the first and the last year can be part years. An origin that lacks between them had no loss.
        span = np.arange(losses.origins[0], losses.origins[-1] + 1)
        run = np.where(span == losses.valued, losses.phase, 1.0) / losses.per_year
        covered = np.bincount(span // losses.per_year - losses.years[0], run).round(12).astype(float)
        earned = at_years(years, losses.years[0] + np.arange(covered.size), covered, 1.0)
    premiums, contracts = of_years("premium"), of_years("contracts")
    if losses and losses.shares is not None:
        part = at_years(years, losses.years, losses.by_year(losses.shares), 1.0)
        premiums, contracts = premiums * part, contracts * part
    else:
        premiums, contracts = _for_the_part(premiums, earned), _for_the_part(contracts, earned)
    contracts = contracts / earned
    return UnitTotals(name, years, premiums, contracts, incurred, paid, counts, earned)


def _triangle(rows: dict[str, Any], column: str) -> Triangle | None:
    triangle = Triangle.of_cells(rows["origin"], rows["lag"], rows[column], 12 // int(rows["months"][0]))
    if triangle is None:
        return None
    shares, since = (
        rows[key][np.searchsorted(rows["origin"], triangle.origins)] for key in ("share", "since")
    )
    if (since > 0).any():
        triangle = with_early_amounts(triangle, since > 0)
    is_known, is_last = ~np.isnan(rows[column]), rows["origin"] + rows["lag"] == triangle.valued
    last, earlier = float(rows["phase"][is_known & is_last].max()), rows["phase"][is_known & ~is_last]
    usual = float(np.sort(earlier)[earlier.size // 2]) if earlier.size else last
    if not np.isnan(shares).any():
        whole = np.nan_to_num(np.fmax(rows["premium"], rows["contracts"]))[
            np.searchsorted(rows["origin"], triangle.origins)
        ]
        volumes = _for_the_part(shares * whole, replace(triangle, phase=last).run)
        triangle = replace(triangle, shares=volumes / np.where(whole > 0, whole, 1.0))
    if usual == last or not triangle.shows_development:
        return replace(triangle, phase=last)
    return at_anniversaries(triangle, usual, last)


def _for_the_part(volumes: Vector, earned: Vector) -> Vector:
    """A part period's volume is for that part, unless it is nearer to the whole ones' as it stands."""
    whole = np.flatnonzero((earned == 1) & (volumes > 0))
    if not whole.size:
        return volumes
    nearest = volumes[whole[np.abs(np.arange(volumes.size)[:, None] - whole).argmin(axis=1)]]
    return np.where(volumes > nearest * np.sqrt(earned), volumes * earned, volumes)
