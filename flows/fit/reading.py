"""From the loaded policies and claims to each unit's experience at the level of the plan year."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...inputs.errors import InputError
from ...inputs.names import listed
from ...inputs.settings import Settings
from ...inputs.summary import counted
from ...models.fitting.experience import BookExperience, Claims, Covers, PolicyYears, UnitExperience, Years
from ...models.fitting.levels import Levels
from ...models.fitting.options import FitOptions
from ...models.notices import Notice
from ...sql.connections import Connection
from ..load import Loaded
from . import queries
from .settings import unit_levels, unit_options

# A first or last year with no claim in the whole book, where this many were due, is missing from the claims.
_CLAIMS_DUE = 30
_LONGEST_REACH = 150


class _Written(NamedTuple):
    unit: str
    year: int
    contracts: float
    exposure: float
    premium: float


class _Recorded(NamedTuple):
    claims: float = 0.0
    zeros: int = 0
    negatives: int = 0
    loss: float = 0.0
    recoveries: float = 0.0


@dataclass(frozen=True)
class _Unit:
    name: str
    options: FitOptions
    levels: Levels
    fitted: list[_Written]
    latest: _Written


def read_experience(settings: Settings, loaded: Loaded) -> BookExperience:
    """Claims count only in the years when their unit has policies."""
    with loaded.connect() as con:
        con.execute(queries.POLICY_YEARS)
        written = [_Written(*row) for row in con.execute(queries.WRITTEN).fetchall()]
        if not written:
            return BookExperience(())
        last_year = max(row.year for row in written)
        plan_year = last_year + 1 if settings.fit.plan_year is None else settings.fit.plan_year
        years, notices = _years_to_fit(settings, con, written)
        units = _units(settings, written, years, plan_year)
        notices += _left_out(written, units)
        _stage(con, units)
        recorded = {(row[0], row[1]): _Recorded(*row[2:]) for row in con.execute(queries.RECORDED).fetchall()}
        tables = [
            _by_unit(con, query, len(units)) for query in (queries.CELLS, queries.CLAIMS, queries.COVERS)
        ]
        with_scenarios = {name for (name,) in con.execute(queries.SCENARIO_UNITS).fetchall()}
    experiences = []
    for place, (unit, cells, claims, covers) in enumerate(zip(units, *tables, strict=True)):
        records = [recorded.get((place, row.year), _Recorded()) for row in unit.fitted]
        experiences.append(
            UnitExperience(
                unit.name,
                unit.latest.premium / unit.latest.exposure * unit.levels.premium(unit.latest.year),
                round(unit.latest.contracts) if unit.latest.year == last_year else 0,
                _years(unit, records),
                PolicyYears(**cells),
                Claims(**claims),
                Covers(**covers),
                unit.name in with_scenarios,
            )
        )
        notices += [*_odd_claims(unit, records), *_odd_book(unit, last_year)]
    return BookExperience(tuple(experiences), plan_year, tuple(notices))


def _years_to_fit(
    settings: Settings, con: Connection, written: list[_Written]
) -> tuple[set[int], list[Notice]]:
    exposure: Counter[int] = Counter()
    for row in written:
        exposure[row.year] += row.exposure  # pyright: ignore[reportArgumentType]
    if settings.fit.years is not None:
        if unknown := sorted(set(settings.fit.years) - set(exposure)):
            raise InputError(
                f"fit.years has {listed(unknown)}, but the policies are of {listed(sorted(exposure))}."
            )
        return set(settings.fit.years), []
    claims = {(unit, year): count for unit, year, count in con.execute(queries.CLAIMS_BY_YEAR).fetchall()}
    missing = _missing_from_claims(written, claims)
    message = (
        f"The claims seem not to cover {listed(sorted(missing))}, so the fit leaves that time out. "
        "If it truly had no claims, list all the years to fit in `fit.years`."
    )
    return set(exposure) - missing, [Notice("years_left_out", message)] if missing else []


def _missing_from_claims(written: list[_Written], claims: dict[tuple[str, int], int]) -> set[int]:
    """The years before the first claim and after the last, if the other years rule out chance."""
    seen = [row.year for row in written if (row.unit, row.year) in claims]
    if not seen:
        return set()
    first, last = min(seen), max(seen)
    if len(set(seen)) <= last - first:
        return set()  # A book with quiet years between its claims may have quiet years at its ends.
    totals: dict[str, Any] = {}
    for row in written:
        if first <= row.year <= last:
            totals[row.unit] = totals.get(row.unit, 0) + np.array(
                [claims.get((row.unit, row.year), 0), row.exposure]
            )
    outside = [row for row in written if not first <= row.year <= last]
    due = sum(
        row.exposure * totals[row.unit][0] / totals[row.unit][1] for row in outside if row.unit in totals
    )
    return {row.year for row in outside} if due >= _CLAIMS_DUE else set()


def _units(settings: Settings, written: list[_Written], years: set[int], plan_year: int) -> list[_Unit]:
    """A unit with no policies in the years to fit is left out."""
    rows: dict[str, list[_Written]] = {}
    for row in written:
        rows.setdefault(row.unit, []).append(row)
    units = [
        _Unit(name, unit_options(settings, name), unit_levels(settings, name, plan_year), fitted, own[-1])
        for name, own in rows.items()
        if (fitted := [row for row in own if row.year in years])
    ]
    for unit in units:
        _check_levels(unit, {row.year for row in written})
    return units


def _check_levels(unit: _Unit, years: set[int]) -> None:
    levels = unit.levels
    if unknown := sorted(set(levels.development) - years):
        raise InputError(
            f"`development` has {listed(unknown)}, but the policies are of {listed(sorted(years))}."
        )
    farthest = max(years, key=lambda year: abs(levels.plan_year - year))
    if levels.claim_inflation and abs(levels.plan_year - farthest) > _LONGEST_REACH:
        raise InputError(
            f"Claims of {farthest} cannot be inflated to {levels.plan_year}. Check `fit.plan_year`."
        )


def _left_out(written: list[_Written], units: list[_Unit]) -> list[Notice]:
    message = "It has no policies in the years that are fitted, so it is left out. State it in the settings."
    names = sorted({row.unit for row in written} - {unit.name for unit in units})
    return [Notice("unit_left_out", f"{name}: {message}", name) for name in names]


def _stage(con: Connection, units: list[_Unit]) -> None:
    rows = [
        (
            place,
            unit.name,
            row.year,
            unit.levels.inflation(row.year),
            unit.levels.to_ultimate(row.year),
            unit.options.claim_limit,
            unit.options.deductibles == "truncated",
        )
        for place, unit in enumerate(units)
        for row in unit.fitted
    ]
    con.execute(queries.LEVELS, [list(column) for column in zip(*rows, strict=True)])
    for statement in (queries.PAID, queries.EDGES, queries.TRACED):
        con.execute(statement)


def _by_unit(con: Connection, query: str, count: int) -> list[dict[str, Any]]:
    """The columns of a query that is ordered by `place`, cut into one set for each unit."""
    columns = {name: np.asarray(values) for name, values in con.execute(query).fetchnumpy().items()}
    starts = np.searchsorted(columns.pop("place"), np.arange(count + 1))
    return [
        {name: values[starts[i] : starts[i + 1]] for name, values in columns.items()} for i in range(count)
    ]


def _years(unit: _Unit, records: list[_Recorded]) -> Years:
    levels, years = unit.levels, [row.year for row in unit.fitted]
    premium = np.array([row.premium for row in unit.fitted])
    to_plan_year = np.array([levels.inflation(year) * levels.to_ultimate(year) for year in years])
    return Years(
        year=np.array(years),
        contracts=np.array([row.contracts for row in unit.fitted]),
        exposure=np.array([row.exposure for row in unit.fitted]),
        premium=premium * [levels.premium(year) for year in years],
        recoveries=to_plan_year * [record.recoveries for record in records],
        mature=np.array([levels.is_mature(year) for year in years]),
        recorded_premium=premium,
        recorded_claims=np.array([record.claims for record in records]),
        recorded_loss=np.array([record.loss for record in records]),
    )


def _odd_claims(unit: _Unit, records: list[_Recorded]) -> Iterator[Notice]:
    if zeros := sum(record.zeros for record in records):
        message = (
            f"{unit.name} has {counted(zeros, 'claim')} of zero. Claims that cost nothing are not counted."
        )
        yield Notice("zero_claims", message, unit.name)
    if negatives := sum(record.negatives for record in records):
        total = sum(record.recoveries for record in records)
        yield Notice(
            "negative_claims",
            f"{unit.name} has {counted(negatives, 'negative claim')} ({total:,.0f} in all). They are read as "
            "recoveries: not counted or fitted as claims, but taken off the loss unless they exceed it.",
            unit.name,
        )


def _odd_book(unit: _Unit, last_year: int) -> Iterator[Notice]:
    latest = unit.latest
    if latest.year < last_year:
        message = (
            f"{unit.name} has no policies after {latest.year}, so today's book has none of its contracts. "
            "If it is still written, set its `contracts`."
        )
        yield Notice("unit_not_written", message, unit.name)
    elif abs(latest.exposure / latest.contracts - 1) > 0.1:
        yield Notice(
            "part_year_contracts",
            f"{unit.name} has {latest.contracts:,.0f} contracts in {latest.year}, with "
            f"{latest.exposure:,.1f} years of exposure. Today's book counts each for a whole year; "
            "set its `contracts` if that is not so.",
            unit.name,
        )
