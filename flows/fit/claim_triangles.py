"""Builds triangles from the claims' dated payments and valuations."""

import calendar
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import numpy as np

from ...models.arrays import Indices, Matrix, Vector
from ...models.reserving.chain_ladder import ChainLadder
from ...models.reserving.interim import at_anniversaries
from ...models.reserving.late_claims import ClaimPattern
from ...models.reserving.triangle import Triangle
from ...sql.connections import Connection
from ...text.codes import Code
from ...text.errors import InputError
from ...text.notices import Notice
from ..tables import by_unit
from .totals import UnitTotals, developing

# A claim with a report date alone is taken at today's amount from that day. Its payments have no day.
_DATED = """
    CREATE TEMP VIEW dated AS
    SELECT claim_id, unit, year, valued, incurred, paid, false AS is_undated FROM claim_history
    UNION ALL
    SELECT claim_id, unit, year, reported, net_amount, paid_amount, true
    FROM claims ANTI JOIN claim_history USING (claim_id) WHERE reported IS NOT NULL
"""
_DAYS = "SELECT valued, count(*) FROM dated GROUP BY valued ORDER BY valued"
# A lag ends on an anniversary of $1, so that a last valuation in mid-year is like all the others.
# `is_later` is 1 for a loss after the anniversary in its own year, and -1 for one without a date.
_STEPS = """
    WITH at_lags AS (
        SELECT unit, year, claim_id,
            greatest(year(valued) + (strftime(valued, '%m-%d') > $2)::INTEGER - year, 0) AS lag,
            arg_max(coalesce(incurred, paid, 0), valued) AS amount,
            arg_max(coalesce(paid, 0), valued) AS paid,
            count(incurred) AS with_incurred, count(*) - count(paid) AS without_paid,
            bool_or(is_undated) AS is_undated,
            coalesce(bool_or(loss_date > $1 - to_years((year($1) - year)::INTEGER))::INTEGER, -1) AS is_later
        FROM dated LEFT JOIN (SELECT claim_id, loss_date FROM claims) USING (claim_id)
        WHERE valued <= $1 GROUP BY ALL),
    steps AS (
        SELECT *, lag(amount, 1, 0) OVER claim AS before, paid - lag(paid, 1, 0) OVER claim AS payment,
            coalesce(min(lag) FILTER (amount > 0) OVER claim, lag) AS opened
        FROM at_lags WINDOW claim AS (PARTITION BY claim_id ORDER BY lag))
    SELECT unit, year, opened, lag, is_later, sum(amount - before ORDER BY amount - before) AS amount,
        sum(payment ORDER BY payment) AS paid,
        sum((amount > 0)::INTEGER - (before > 0)::INTEGER)::DOUBLE AS claims,
        sum(if(before > 0 AND amount > 0, amount - before, 0) ORDER BY amount - before) AS grown,
        sum(if(before > 0 AND amount <= 0, before, 0) ORDER BY before) AS lapsed,
        sum(with_incurred)::BIGINT AS with_incurred, sum(without_paid)::BIGINT AS without_paid,
        bool_or(is_undated) AS is_undated
    FROM steps GROUP BY ALL ORDER BY ALL
"""
_LAST_ORIGINS = """
    SELECT unit, coalesce((SELECT max(year) FROM policies WHERE policies.unit = claims.unit),
        (SELECT max(year) FROM claims))
    FROM claims GROUP BY unit
"""
# Where a claim's year is that of its policy's term, an origin year runs on into the next.
_OCCURRED = """
    SELECT avg((loss_date <= $1 - to_years((year($1) - year)::INTEGER))::INTEGER),
        avg((loss_date <= $1 - to_years((year($1) - year - 1)::INTEGER))::INTEGER)
    FROM claims WHERE year <= year($1) - 2 HAVING avg((year(loss_date) > year)::INTEGER) > 0.05
"""
_MOST_YEARS = 200
_ROWS_DUE = 7  # so many rows missing after the last one are no chance


@dataclass(frozen=True, eq=False)
class ClaimTriangles:
    name: str
    incurred: Triangle | None
    paid: Triangle | None
    pattern: ClaimPattern
    earned: Vector
    claims_a_year: float

    @property
    def years(self) -> Indices:
        return self.pattern.years


@dataclass(frozen=True)
class _Valuations:
    """`years` are those that end with a valuation, where the rows are loss runs and not single movements."""

    last: date
    years: frozenset[int] | None
    notices: tuple[Notice, ...] = ()
    # The last run before `last`, where the earlier runs fall later in their years.
    usual: date | None = None


def is_triangle(unit: UnitTotals | ClaimTriangles) -> bool:
    return any(each.shows_development for each in (unit.incurred, unit.paid) if each)


def read_claim_triangles(con: Connection) -> tuple[list[ClaimTriangles], list[Notice]]:
    con.execute(_DATED)
    if not (days := dict(con.execute(_DAYS).fetchall())):
        return [], []
    [stated] = con.execute("SELECT valuation_date FROM valuation").fetchone() or [None]
    valuations = _valuations(days, stated)
    last = valuations.last
    units = by_unit(con.execute(_STEPS, [last, _day_of_year(valuations.usual or last)]))
    last_origins = dict(con.execute(_LAST_ORIGINS).fetchall())
    occurred = con.execute(_OCCURRED, [last]).fetchone() or (_part_of_year(last), 1.0)
    return [
        _triangles(name, rows, min(last_origins.get(name, last.year), last.year), valuations, occurred)
        for name, rows in units.items()
        if rows["year"].min() <= last.year
    ], list(valuations.notices)


def _part_of_year(day: date) -> float:
    return day.timetuple().tm_yday / (365 + calendar.isleap(day.year))


def _day_of_year(day: date) -> str:
    return f"{day:%m-%d}".replace("02-28", "02-29")


def _valuations(days: dict[date, int], stated: date | None) -> _Valuations:
    first, last = min(days), max(days)
    are_runs = len(days) <= 13 * (last.year - first.year + 1) and sum(days.values()) >= 3 * len(days)
    end, notices = stated or date(last.year, 12, 31), []
    daily = sum(rows for day, rows in days.items() if (last - day).days < 365) / 365
    if (end - last).days > 30 and (are_runs or (end - last).days * daily >= _ROWS_DUE):
        end = last.replace(day=calendar.monthrange(last.year, last.month)[1])
    if not are_runs:
        return _Valuations(end, None)
    earlier = [day for day in days if day.year < end.year]
    if earlier and not any(_ends_a_lag(day, end) for day in earlier):
        if (usual := max(earlier)).month > end.month:
            years = {day.year for day in earlier if _ends_a_lag(day, usual)}
            return _Valuations(end, frozenset({*years, end.year}), usual=usual)
        message = (
            f"No earlier valuation of the claims falls at the same time of year as that of {end}. "
            f"So the triangles and the reserves stand at {max(earlier)}."
        )
        end, notices = max(earlier), [Notice(Code.YEARS_LEFT_OUT, message)]
    years = {day.year + (f"{day:%m-%d}" > _day_of_year(end)) for day in days if _ends_a_lag(day, end)}
    return _Valuations(end, frozenset({*years, end.year}), tuple(notices))


def _ends_a_lag(day: date, end: date) -> bool:
    return (end.month - day.month) % 12 <= 1


def _triangles(
    name: str, rows: dict[str, Any], last_origin: int, valuations: _Valuations, occurred: tuple[float, ...]
) -> ClaimTriangles:
    valued, first = valuations.last.year, int(rows["year"].min())
    if valued - first > _MOST_YEARS:
        raise InputError(
            f"{name}: its claims run from {first} to {valued}, and a triangle holds {_MOST_YEARS} years "
            "at most. Check their years and dates."
        )
    rows = {column: values[rows["year"] <= valued] for column, values in rows.items()}
    span = np.arange(first, valued + 1)
    calendar_years = span[:, None] + np.arange(span.size)
    known = np.isin(calendar_years, span if valuations.years is None else list(valuations.years))
    years = span[span <= max(last_origin, rows["year"].max())]

    def triangle(column: str) -> Triangle:
        amounts = _steps(rows[column], rows["year"] - first, rows["lag"], span.size).cumsum(axis=1)
        found = Triangle(years, np.where(known, amounts, np.nan)[: years.size])
        if valuations.usual is None:
            is_paired = known[rows["year"] - first, :2].sum(axis=1) == 2
            happened = _happened(rows[column] * is_paired * (rows["lag"] <= 1), rows["is_later"])
            return replace(found, happened=happened if occurred[1] == 1 else None)
        with developing(name):
            return at_anniversaries(found, _part_of_year(valuations.usual), _part_of_year(valuations.last))

    with developing(name):
        reported = ChainLadder.of(triangle("claims")).developed
    short = _part_of_year(valuations.usual) - _part_of_year(valuations.last) if valuations.usual else 0.0
    pattern = ClaimPattern(years, reported, _growth(rows, first, known, short)[: years.size])
    earned = np.maximum(np.array([*occurred, 1.0])[np.minimum(valued - years, 2)], 0.01)
    incurred = triangle("amount") if rows["with_incurred"].any() else None
    paid = None if incurred and rows["without_paid"].any() else triangle("paid")
    if paid and rows["is_undated"].any():
        is_latest = np.arange(paid.lags) == paid.ages[:, None]
        paid = replace(paid, amounts=np.where(is_latest, paid.amounts, np.nan))
    return ClaimTriangles(name, incurred, paid, pattern, earned, float(rows["claims"].sum()) / years.size)


def _happened(amounts: Vector, is_later: Indices) -> float | None:
    """The share of the amounts at the second lag that is of losses before the first.

    The first factor holds the same seasons and luck, so together they develop a part year by its late
    reports alone.
    """
    total = amounts.sum()
    if total <= 0 or abs(amounts[is_later < 0].sum()) > 0.01 * total:
        return None
    return float(np.clip(amounts[is_later <= 0].sum() / total, 0.0, 1.0))


def _steps(values: Vector, rows: Indices, columns: Indices, size: int) -> Matrix:
    return np.bincount(rows * size + columns, values, size * size).reshape(size, size).astype(float)


def _growth(rows: dict[str, Any], first: int, known: Any, short: float) -> Vector:
    """For each origin year, the factor by which its known claims will grow.

    It is a chain ladder by the year in which a claim first cost something, over the claims that still do.
    Those of a first loss run may be of any age, and are taken as opened in their origin year.
    The last run may fall `short` of a year after the one before, by this share, which is still ahead.
    """
    size, origins = len(known), rows["year"] - first
    opened = np.where(known[origins, np.maximum(rows["opened"] - 1, 0)], rows["opened"], 0)
    cohorts, ages = np.minimum(origins + opened, size - 1), rows["lag"] - opened
    amounts, grown, lapsed = (_steps(rows[key], cohorts, ages, size) for key in ("amount", "grown", "lapsed"))
    paired = known[:, :-1] & known[:, 1:]
    if short:
        paired &= np.add.outer(np.arange(size), np.arange(1, size)) < size - 1
    before = (amounts.cumsum(axis=1)[:, :-1] * paired).sum(axis=0)
    lasting, grown = before - (lapsed[:, 1:] * paired).sum(axis=0), (grown[:, 1:] * paired).sum(axis=0)
    factors = 1 + np.divide(grown, lasting, out=np.zeros(size - 1), where=lasting > 1e-9 * np.abs(before))
    ahead = (
        np.cumprod(np.append(factors, 1.0)[::-1]) * np.maximum(np.append(1.0, factors), 0.0)[::-1] ** short
    )
    now, later = (np.bincount(origins, rows["amount"] * by, size) for by in (1.0, ahead[cohorts]))
    return np.divide(later, now, out=np.ones(size), where=(now > 0) & (later > 0))
