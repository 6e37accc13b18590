"""From the loaded policies and claims to each unit's experience at the level of the plan year."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...inputs.settings import Settings
from ...inputs.shapes.tables import complete_tables
from ...models.fitting.experience import BookExperience, Claims, Covers, PolicyYears, UnitExperience, Years
from ...models.fitting.levels import Levels
from ...models.fitting.options import FitOptions
from ...sql.connections import Connection
from ...text.errors import InputError
from ...text.names import listed
from ...text.notices import Notice
from ...text.words import counted
from ..load import Loaded
from ..results.experience_warnings import experience_notices
from . import queries
from .settings import unit_levels, unit_options
from .volumes import stage_volumes
from .years import Written, rows_to_fit, years_to_fit

_LONGEST_REACH = 150
# A last year with less than this share of the contracts of the year before may be incomplete.
_STEEPEST_FALL, _FEWEST_TO_FALL = 2 / 3, 20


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
    fitted: list[Written]
    written: list[Written]
    # Contracts of earlier years whose terms have not ended.
    in_force: float = 0.0
    has_policies: bool = True

    def contracts(self, last_year: int) -> int:
        """Today's."""
        is_written = self.latest.year == last_year or not self.has_policies
        return round(self.in_force + (self.latest.contracts if is_written else 0))

    @property
    def premium(self) -> float:
        """Of a contract-year, from the last year that has one."""
        row = next((row for row in reversed(self.written) if not math.isnan(row.premium)), self.latest)
        return row.premium / row.exposure * self.levels.premium(row.year)

    @property
    def latest(self) -> Written:
        return self.written[-1]


def read_experience(
    settings: Settings, loaded: Loaded, growth: Mapping[str, Mapping[int, float]] | None = None
) -> BookExperience:
    """Claims count only in the years when their unit has policies.

    A unit's `growth` of known claims, by year, takes the place of its factors in `development`.
    """
    with loaded.connect() as con:
        complete_tables(con)
        volumes, assumed = stage_volumes(con, settings)
        con.execute(queries.POLICY_YEARS)
        written = [Written(*row) for row in con.execute(queries.WRITTEN).fetchall()]
        if not written:
            return BookExperience(())
        last_year = max(row.year for row in [row for row in written if row.unit not in volumes] or written)
        plan_year = settings.fit.plan_year
        if plan_year is None:
            plan_year = max(row.year for row in written) + 1
        years, notices = years_to_fit(settings, con, written)
        with_scenarios = {name for (name,) in con.execute(queries.SCENARIO_UNITS).fetchall()}
        units = _units(settings, written, years, plan_year, with_scenarios)
        in_force = dict(con.execute(queries.STILL_IN_FORCE, [last_year]).fetchall())
        units = [
            replace(
                unit,
                levels=replace(
                    unit.levels, development=(growth or {}).get(unit.name, unit.levels.development)
                ),
                in_force=in_force.get(unit.name, 0.0),
                has_policies=unit.name not in volumes,
            )
            for unit in units
        ]
        notices += [*assumed, *_left_out(written, units), *_set_aside_unmatched(con, settings)]
        _stage(con, units)
        recorded = {(row[0], row[1]): _Recorded(*row[2:]) for row in con.execute(queries.RECORDED).fetchall()}
        tables = [
            _by_unit(con, query, len(units)) for query in (queries.CELLS, queries.CLAIMS, queries.COVERS)
        ]
        recovered = {(place, year): sum_ for place, year, sum_ in con.execute(queries.RECOVERED).fetchall()}
        notices += [_reversals(units[row[0]], *row[1:]) for row in con.execute(queries.REVERSALS).fetchall()]
    experiences = []
    for place, (unit, cells, claims, covers) in enumerate(zip(units, *tables, strict=True)):
        records = [recorded.get((place, row.year), _Recorded()) for row in unit.fitted]
        recoveries = [recovered.get((place, row.year), 0.0) for row in unit.fitted]
        experiences.append(
            UnitExperience(
                unit.name,
                unit.premium,
                unit.contracts(last_year),
                _years(unit, records, recoveries),
                PolicyYears(**cells),
                Claims(**claims),
                Covers(**covers),
                unit.name in with_scenarios,
                has_policies=unit.has_policies,
            )
        )
        notices += [*_odd_claims(unit, records, sum(recoveries)), *_odd_book(unit, last_year, settings)]
        notices += experience_notices(experiences[-1])
    return BookExperience(tuple(experiences), plan_year, tuple(notices))


def _units(
    settings: Settings, written: list[Written], years: set[int], plan_year: int, with_scenarios: set[str]
) -> list[_Unit]:
    """A unit with no policies in the years to fit is left out, unless its loss needs no fit."""
    rows: dict[str, list[Written]] = {}
    for row in written:
        rows.setdefault(row.unit, []).append(row)
    units = []
    for name, own in rows.items():
        options, fitted = unit_options(settings, name), rows_to_fit(settings, own, years)
        if fitted or options.is_stated or name in with_scenarios:
            units.append(_Unit(name, options, unit_levels(settings, name, plan_year), fitted or own, own))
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


def _left_out(written: list[Written], units: list[_Unit]) -> list[Notice]:
    message = (
        "It has no policies in the years that are fitted, so it is left out. "
        "Give it `years` of its own, or state its loss."
    )
    names = sorted({row.unit for row in written} - {unit.name for unit in units})
    return [Notice("unit_left_out", f"{name}: {message}", name) for name in names]


def _set_aside_unmatched(con: Connection, settings: Settings) -> list[Notice]:
    con.execute(queries.UNMATCHED, [settings.fit.unmatched_claims == "leave_out"])
    [(count, loss)] = con.execute(queries.LEFT_OUT).fetchall()
    if not count:
        return []
    message = (
        f"The fit leaves out {counted(count, 'claim')} ({loss:,.0f} in all) whose policy has no row in their "
        "year, since their premium and exposure are missing too. Today's book has only the policies that are "
        "there."
    )
    return [Notice("unmatched_left_out", message)]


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
    for statement in (queries.REVERSED, queries.PAID, queries.EDGES, queries.TRACED):
        con.execute(statement)


def _by_unit(con: Connection, query: str, count: int) -> list[dict[str, Any]]:
    """The columns of a query that is ordered by `place`, cut into one set for each unit."""
    columns = {name: np.asarray(values) for name, values in con.execute(query).fetchnumpy().items()}
    starts = np.searchsorted(columns.pop("place"), np.arange(count + 1))
    return [
        {name: values[starts[i] : starts[i + 1]] for name, values in columns.items()} for i in range(count)
    ]


def _years(unit: _Unit, records: list[_Recorded], recoveries: list[float]) -> Years:
    levels, years = unit.levels, [row.year for row in unit.fitted]
    premium = np.array([row.premium for row in unit.fitted])
    to_plan_year = np.array([levels.inflation(year) * levels.to_ultimate(year) for year in years])
    return Years(
        year=np.array(years),
        contracts=np.array([row.contracts for row in unit.fitted]),
        exposure=np.array([row.exposure for row in unit.fitted]),
        premium=premium * [levels.premium(year) for year in years],
        recoveries=to_plan_year * recoveries,
        mature=np.array([levels.is_mature(year) for year in years]),
        recorded_premium=premium,
        recorded_claims=np.array([record.claims for record in records]),
        recorded_loss=np.array([record.loss for record in records]),
    )


def _reversals(unit: _Unit, count: int, amount: float) -> Notice:
    message = (
        f"{unit.name} has {counted(count, 'claim')} ({amount:,.0f} in all) with a negative one of the same "
        "size, policy and year. Such a pair is read as a reversal, and is not fitted."
    )
    return Notice("reversed_claims", message, unit.name)


def _odd_claims(unit: _Unit, records: list[_Recorded], recovered: float) -> Iterator[Notice]:
    if zeros := sum(record.zeros for record in records):
        message = (
            f"{unit.name} has {counted(zeros, 'claim')} of zero. Claims that cost nothing are not counted."
        )
        yield Notice("zero_claims", message, unit.name)
    if negatives := sum(record.negatives for record in records):
        total = sum(record.recoveries for record in records)
        capped = f" Under the claim limits they count as {recovered:,.0f}."
        yield Notice(
            "negative_claims",
            f"{unit.name} has {counted(negatives, 'negative claim')} ({total:,.0f} in all). They are read as "
            "recoveries: not counted or fitted as claims, but taken off the loss unless they exceed it."
            + capped
            * (recovered > total * (1 - 1e-6)),
            unit.name,
        )


def _odd_book(unit: _Unit, last_year: int, settings: Settings) -> Iterator[Notice]:
    if not unit.has_policies:
        return
    latest, today, day = unit.latest, unit.contracts(last_year), settings.data.valuation_date
    is_cut = day is not None and latest.year >= day.year - 1
    if latest.year < last_year and not today:
        message = (
            f"{unit.name} has no policies after {latest.year}, so today's book has none of its contracts. "
            "If it is still written, set its `contracts`."
        )
        yield Notice("unit_not_written", message, unit.name)
    elif abs(latest.exposure - latest.contracts) > 0.1 * latest.contracts and not (is_cut or unit.in_force):
        when = f" in {latest.year}" if latest.year > 1 else ""  # Files without a year are year 1.
        yield Notice(
            "part_year_contracts",
            f"{unit.name} has {latest.contracts:,.0f} contracts{when}, with "
            f"{latest.exposure:,.1f} years of exposure. Today's book counts each for a whole year; "
            "set its `contracts` if that is not so.",
            unit.name,
        )
    before = unit.written[-2:][0]
    is_steep = before.contracts >= _FEWEST_TO_FALL and today < _STEEPEST_FALL * before.contracts
    if latest.year == last_year and is_steep:
        yield Notice(
            "contracts_fell",
            f"{unit.name} has {latest.contracts:,.0f} contracts in {latest.year}, after "
            f"{before.contracts:,.0f} in {before.year}. The last year is taken as today's book: "
            "if its policies are incomplete, set the unit's `contracts`.",
            unit.name,
        )
