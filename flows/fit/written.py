"""What each unit wrote: the years that are fitted, and today's contracts and premium."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from ...inputs.settings import Settings
from ...models.fitting.levels import Levels
from ...models.fitting.options import FitOptions
from ...sql.connections import Connection
from ...text.errors import InputError
from ...text.notices import Notice, Stop
from ...text.toml import key
from ...text.words import counted, listed
from . import queries
from .settings import own_settings, unit_levels, unit_options
from .volumes import stage_volumes
from .years import Written, rows_to_fit, years_to_fit

_LONGEST_REACH = 150
# A last year with less than this share of the contracts of the year before may be incomplete.
_STEEPEST_FALL, _FEWEST_TO_FALL = 2 / 3, 20
# A last year with less than this share of the whole book is a stray one.
_STRAY = 0.2
# A unit that had this share of the premium is missed.
_SIZEABLE = 0.05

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
    units = []
    for unit in _units(con, settings, written, years, plan_year, without_policies):
        is_written = unit.latest.year == last_year or not unit.has_policies
        today = round(in_force.get(unit.name, 0.0) + (unit.latest.contracts if is_written else 0))
        levels = replace(unit.levels, development=growth.get(unit.name, unit.levels.development))
        units.append(replace(unit, levels=levels, contracts=today))
    stops = _falls([unit for unit in units if unit.has_policies], last_year, settings)
    return WrittenBook(units, plan_year, [*notices, *assumed, *stops])


def _units(
    con: Connection,
    settings: Settings,
    written: list[Written],
    years: set[int],
    plan_year: int,
    without_policies: set[str],
) -> list[WrittenUnit]:
    """A unit with no policies in the years to fit is fitted on its own."""
    with_scenarios = {name for (name,) in con.execute(queries.SCENARIO_UNITS).fetchall()}
    units = []
    for name, rows in groupby(written, lambda row: row.unit):
        own = list(rows)
        options, levels = unit_options(settings, name), unit_levels(settings, name, plan_year)
        fitted, has_policies = rows_to_fit(settings, own, years) or own, name not in without_policies
        units.append(WrittenUnit(name, options, levels, fitted, own, name in with_scenarios, has_policies))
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


def _falls(units: list[WrittenUnit], last_year: int, settings: Settings) -> Iterator[Notice]:
    """The last year is today's book, so one that has lost a third of a unit must not be an incomplete one."""
    open_units = [unit for unit in units if own_settings(settings, unit.name).contracts is None]
    years = sorted({row.year for unit in units for row in unit.written})
    if len(years) < 2 or not open_units:
        return
    before = {
        unit.name: sum(row.contracts for row in unit.written if row.year == years[-2]) for unit in units
    }
    today, earlier = sum(unit.contracts for unit in units), sum(before.values())
    is_stray = years[-2] < last_year - 1 or earlier >= _FEWEST_TO_FALL
    if is_stray and today < _STRAY * earlier:
        message = (
            f"The policies have {counted(today, 'contract')} in {last_year}, after {earlier:,.0f} in "
            f"{years[-2]}, and the last year is today's book. If {last_year} is mistyped or has only begun, "
            f"set data.valuation_date = {years[-2]}. Otherwise set each unit's `contracts`."
        )
        yield Stop("contracts_fell", message, setting="data.valuation_date")
        return
    sizes = {unit.name: np.nansum([row.premium for row in unit.written]) for unit in units}
    if not all(sizes.values()):
        sizes = {unit.name: sum(row.exposure for row in unit.written) for unit in units}
    for unit in open_units:
        setting = f"units.{key(unit.name)}.contracts"
        if unit.latest.year < last_year and not unit.contracts:
            is_sizeable = sizes[unit.name] > _SIZEABLE * sum(sizes.values())
            problem = f"{unit.name} has no policies after {unit.latest.year}, so today's book has none of it."
            remedy = f"Set {setting} to its count today, or to 0 if it is closed."
        elif before[unit.name] >= _FEWEST_TO_FALL and unit.contracts < _STEEPEST_FALL * before[unit.name]:
            # Claims that lack their policies' rows have shown already that those are missing.
            is_sizeable = settings.fit.unmatched_claims != "leave_out"
            problem = (
                f"{unit.name} has {counted(unit.contracts, 'contract')} in {last_year}, after "
                f"{before[unit.name]:,.0f} in {years[-2]}, and the last year is today's book."
            )
            remedy = f"Set {setting} to its count today: {unit.contracts} if its policies are complete."
        else:
            continue
        if is_sizeable:
            yield Stop("contracts_fell", f"{problem} {remedy}", unit.name, setting=setting)
        else:
            yield Notice("reading_assumed", f"{problem} {remedy}", unit.name)
