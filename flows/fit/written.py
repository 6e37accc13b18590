"""What each unit wrote: the years that are fitted, and today's contracts and premium."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import groupby

from ...inputs.settings import Settings
from ...models.fitting.levels import Levels
from ...models.fitting.options import FitOptions
from ...sql.connections import Connection
from ...text.errors import InputError
from ...text.notices import Notice
from ...text.words import listed
from . import queries
from .settings import unit_levels, unit_options
from .volumes import stage_volumes
from .years import Written, rows_to_fit, years_to_fit

_LONGEST_REACH = 150
# A last year with less than this share of the contracts of the year before may be incomplete.
_STEEPEST_FALL, _FEWEST_TO_FALL = 2 / 3, 20

# By unit and year, the factor by which the known claims will still grow.
Growth = Mapping[str, Mapping[int, float]]


@dataclass(frozen=True)
class WrittenUnit:
    name: str
    options: FitOptions
    levels: Levels
    fitted: list[Written]
    written: list[Written]
    has_scenarios: bool
    has_policies: bool
    contracts: int = 0  # today's
    remarks: Sequence[Notice] = ()  # what is odd about that count

    @property
    def latest(self) -> Written:
        return self.written[-1]

    @property
    def premium(self) -> float:
        """Of a contract-year, from the last year that has one."""
        row = next((row for row in reversed(self.written) if not math.isnan(row.premium)), self.latest)
        return row.premium / row.exposure * self.levels.premium(row.year)


@dataclass(frozen=True)
class WrittenBook:
    units: list[WrittenUnit]
    plan_year: int
    notices: list[Notice]


def read_written(con: Connection, settings: Settings, growth: Growth) -> WrittenBook | None:
    """Also fills `fit_policy_years`. None if nothing was written."""
    without_policies, assumed = stage_volumes(con, settings)
    con.execute(queries.POLICY_YEARS)
    written = [Written(*row) for row in con.execute(queries.WRITTEN).fetchall()]
    if not written:
        return None
    plan_year = settings.fit.plan_year
    if plan_year is None:
        plan_year = max(row.year for row in written) + 1
    years, notices = years_to_fit(settings, con, written)
    last_year = max(
        row.year for row in [row for row in written if row.unit not in without_policies] or written
    )
    in_force = dict(con.execute(queries.STILL_IN_FORCE, [last_year]).fetchall())
    running = {*in_force, *(name for (name,) in con.execute(queries.RUNNING_TERMS).fetchall())}
    units = []
    for unit in _units(con, settings, written, years, plan_year, without_policies):
        is_written = unit.latest.year == last_year or not unit.has_policies
        today = round(in_force.get(unit.name, 0.0) + (unit.latest.contracts if is_written else 0))
        levels = replace(unit.levels, development=growth.get(unit.name, unit.levels.development))
        unit = replace(unit, levels=levels, contracts=today)
        part = None if unit.name in running else _part_of_year(unit.latest.year, settings.data.valuation_date)
        units.append(
            replace(unit, remarks=[*_odd_count(unit, last_year, part)]) if unit.has_policies else unit
        )
    return WrittenBook(units, plan_year, [*notices, *assumed, *_left_out(written, units)])


def _units(
    con: Connection,
    settings: Settings,
    written: list[Written],
    years: set[int],
    plan_year: int,
    without_policies: set[str],
) -> list[WrittenUnit]:
    """A unit with no policies in the years to fit is left out, unless its loss needs no fit."""
    with_scenarios = {name for (name,) in con.execute(queries.SCENARIO_UNITS).fetchall()}
    units = []
    for name, rows in groupby(written, lambda row: row.unit):
        own = list(rows)
        options, fitted = unit_options(settings, name), rows_to_fit(settings, own, years)
        if fitted or options.is_stated or name in with_scenarios:
            levels, has_policies = unit_levels(settings, name, plan_year), name not in without_policies
            units.append(
                WrittenUnit(name, options, levels, fitted or own, own, name in with_scenarios, has_policies)
            )
    for unit in units:
        _check_levels(unit, {row.year for row in written})
    return units


def _check_levels(unit: WrittenUnit, years: set[int]) -> None:
    levels = unit.levels
    if unknown := sorted(set(levels.development) - years):
        raise InputError(
            f"`development` has {listed(unknown)}, but the policies are of {listed(sorted(years))}."
        )
    farthest = max(years, key=lambda year: abs(levels.plan_year - year))
    if abs(levels.plan_year - farthest) > _LONGEST_REACH:
        raise InputError(
            f"Claims of {farthest} cannot be inflated to {levels.plan_year}. Check `fit.plan_year`."
        )


def _left_out(written: list[Written], units: list[WrittenUnit]) -> list[Notice]:
    message = (
        "It has no policies in the years that are fitted, so it is left out. "
        "Give it `years` of its own, or state its loss."
    )
    names = sorted({row.unit for row in written} - {unit.name for unit in units})
    return [Notice("unit_left_out", f"{name}: {message}", name) for name in names]


def _part_of_year(year: int, day: date | None) -> float:
    return day.timetuple().tm_yday / 365 if day and day.year == year else 1.0


def _odd_count(unit: WrittenUnit, last_year: int, part: float | None) -> Iterator[Notice]:
    """`part` is the exposure that a contract should have in the last year. None if its own term says."""
    latest, today = unit.latest, unit.contracts
    if latest.year < last_year and not today:
        message = (
            f"{unit.name} has no policies after {latest.year}, so today's book has none of its contracts. "
            "If it is still written, set its `contracts`."
        )
        yield Notice("unit_not_written", message, unit.name)
    elif part and abs(latest.exposure / part - latest.contracts) > 0.1 * latest.contracts:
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
