"""What each unit wrote: the years that are fitted, their volumes, and today's contracts and premium."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...inputs.settings import Settings
from ...inputs.valuation import own_years
from ...models.fitting.options import FitOptions, Levels
from ...models.reserving.loss_ratio import PERCENT
from ...sql.connections import Connection
from ...text.codes import Code
from ...text.errors import InputError
from ...text.names import name_key
from ...text.notices import Notice, Stop
from ...text.toml import key
from ...text.words import counted, listed
from . import queries
from .settings import own_settings, unit_levels, unit_options

# A first or last year with no claim in the whole book, where this many were due, is missing from the claims.
_CLAIMS_DUE = 30


class WrittenYear(NamedTuple):
    unit: str
    year: int
    contracts: float
    exposure: float
    premium: float


def years_to_fit(
    settings: Settings, con: Connection, written: list[WrittenYear]
) -> tuple[set[int], list[Notice]]:
    if settings.fit.years is not None:
        return _checked("fit.years", settings.fit.years, written), []
    claims = _claim_counts(con)
    missing = _missing_from_claims(written, claims)
    years = {row.year for row in written} - missing
    if not missing:
        return years, []
    problem = f"There are policies but no claims at all in {listed(sorted(missing))}"
    if max(missing) < max(years):
        message = f"{problem}, so the fit leaves that time out. If it truly had none, list it in fit.years."
        return years, [Notice(Code.ROWS_LEFT_OUT, message)]
    message = (
        f"{problem}, and those policies are today's book. If the claims do not cover that time, set "
        f"fit.years = {sorted(years)}. If it truly had none, list it there too."
    )
    return years, [Stop(Code.YEAR_WITHOUT_CLAIMS, message, setting="fit.years")]


def rows_to_fit(settings: Settings, rows: list[WrittenYear], years: set[int]) -> list[WrittenYear]:
    """Of one unit's rows, those of its own `years`, or else of the book's."""
    own = own_settings(settings, rows[0].unit)
    if own.years:
        years = _checked(f"units.{rows[0].unit}.years", own.years, rows)
    return [row for row in rows if row.year in years]


def _claim_counts(con: Connection) -> dict[tuple[str, int], int]:
    return {(unit, year): count for unit, year, count in con.execute(queries.CLAIMS_BY_YEAR).fetchall()}


def _checked(key: str, asked: list[int], written: list[WrittenYear]) -> set[int]:
    known = {row.year for row in written}
    if unknown := sorted(set(asked) - known):
        raise InputError(f"{key} has {listed(unknown)}, but the policies are of {listed(sorted(known))}.")
    return set(asked)


def _missing_from_claims(written: list[WrittenYear], claims: dict[tuple[str, int], int]) -> set[int]:
    """The years before the first claim and after the last, if the other years rule out chance."""
    seen = [row.year for row in written if (row.unit, row.year) in claims]
    if not seen:
        return set()
    first, last = min(seen), max(seen)
    if len(set(seen)) <= last - first:
        return set()  # A book with quiet years between its claims may have quiet years at its ends.
    counts, exposures = Counter[str](), defaultdict[str, float](float)
    for row in written:
        if first <= row.year <= last:
            counts[row.unit] += claims.get((row.unit, row.year), 0)
            exposures[row.unit] += row.exposure
    outside = [row for row in written if not first <= row.year <= last]
    due = sum(row.exposure * counts[row.unit] / exposures[row.unit] for row in outside if row.unit in counts)
    return {row.year for row in outside} if due >= _CLAIMS_DUE else set()


_YEARS = """
    SELECT unit, year, part, premium, contracts FROM claim_years
    LEFT JOIN (SELECT unit, year, max(premium) AS premium, max(contracts) AS contracts FROM totals
        GROUP BY ALL)
        USING (unit, year)
    ORDER BY unit, year
"""
_EXPOSURES = "SELECT unit, year, sum(exposure ORDER BY exposure) FROM policies GROUP BY ALL"


class _Year(NamedTuple):
    unit: str
    year: int
    part: float
    premium: float | None
    contracts: float | None


def stage_volumes(con: Connection, settings: Settings) -> tuple[set[str], list[Notice]]:
    """Fills `fit_volumes`. Returns the units that have no policies, and what is assumed of them."""
    rows: list[WrittenYear] = []
    in_percent, steady, parts = [], [], defaultdict[str, list[list[_Year]]](list)
    for name, own in groupby(map(_Year._make, con.execute(_YEARS).fetchall()), lambda year: year.unit):
        years, stated = list(own), own_settings(settings, name).contracts
        if counted := [year for year in years if year.contracts]:
            rows += _written(counted, [year.contracts or 0.0 for year in counted])
            continue
        if line := own_settings(settings, name).part_of:
            parts[name_key(line)].append(years)
            continue
        if not stated:
            in_percent.append(name)
        if priced := [year for year in years if (year.premium or 0) > 0]:
            levels = unit_levels(settings, name, years[-1].year)
            volumes = [
                annual * levels.premium(year.year)
                for year, annual in zip(priced, _annual_premiums(priced), strict=True)
            ]
            rows += _written(priced, [(stated or PERCENT) * volume / volumes[-1] for volume in volumes])
        else:
            steady.append(name)
            rows += _written(years, [stated or PERCENT] * len(years))
    exposures = [*con.execute(_EXPOSURES).fetchall(), *((row.unit, row.year, row.exposure) for row in rows)]
    claims = _claim_counts(con) if parts else {}
    for line, own in parts.items():
        of_line = {
            year: exposure for unit, year, exposure in exposures if name_key(unit) == line and exposure
        }
        rows += [row for years in own for row in _as_its_line(years, of_line, claims)]
    con.execute(
        queries.VOLUMES, [[row[column] for row in rows] for column in range(len(WrittenYear._fields))]
    )
    return {row.unit for row in rows}, volume_notices(in_percent, steady)


def _as_its_line(
    years: list[_Year], exposures: Mapping[int, float], claims: Mapping[tuple[str, int], int]
) -> list[WrittenYear]:
    """A part's past volumes are those of its line, and steady if the line has none in its years."""
    own, unit = {year.year: year for year in years if year.year in exposures}, years[0].unit
    if not own:
        return _written(years, [PERCENT] * len(years))
    fitted = own_years(list(own), sum(claims.get((unit, year), 0) for year in own), exposures)
    shared = [own.get(year) or _Year(unit, year, 1.0, None, None) for year in fitted]
    return _written(shared, [exposures[year.year] / year.part for year in shared])


def _written(years: list[_Year], counts: list[float]) -> list[WrittenYear]:
    return [
        WrittenYear(year.unit, year.year, count, count * year.part, premium * year.part)
        for year, count, premium in zip(years, counts, _annual_premiums(years), strict=True)
    ]


def _annual_premiums(years: list[_Year]) -> list[float]:
    """A part year's premium is for that part, unless it is nearer to the whole years' as it stands."""
    whole = [year for year in years if year.part == 1 and (year.premium or 0) > 0]
    premiums = []
    for year in years:
        premium = math.nan if year.premium is None else year.premium
        nearest = min(whole, key=lambda other: abs(other.year - year.year), default=None)
        is_annual = nearest is not None and premium > (nearest.premium or 0) * math.sqrt(year.part)
        premiums.append(premium if is_annual else premium / year.part)
    return premiums


def volume_notices(in_percent: Sequence[str], steady: Sequence[str] = ()) -> list[Notice]:
    """Of the units whose count is not known, and those whose past volumes are not."""
    sentences = []
    if in_percent:
        sentences.append(
            f"No count of contracts is known for {listed(in_percent, 5)}, so each has {PERCENT:.0f}, and one "
            "contract is 1% of today's volume. To use real ones, set the unit's `contracts`."
        )
    if steady:
        whose = "Their past years" if steady == in_percent else f"The past years of {listed(steady, 5)}"
        sentences.append(
            f"{whose} are taken to have had today's volume, unless [data.totals] gives their premiums."
        )
    return [Notice(Code.READING_ASSUMED, " ".join(sentences))] if sentences else []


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
    fitted: list[WrittenYear]
    written: list[WrittenYear]
    has_scenarios: bool
    has_policies: bool
    contracts: int = 0  # today's

    @property
    def latest(self) -> WrittenYear:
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
    written = [WrittenYear(*row) for row in con.execute(queries.WRITTEN).fetchall()]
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
    written: list[WrittenYear],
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
        yield Stop(Code.CONTRACTS_FELL, message, setting="data.valuation_date")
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
            yield Stop(Code.CONTRACTS_FELL, f"{problem} {remedy}", unit.name, setting=setting)
        else:
            yield Notice(Code.READING_ASSUMED, f"{problem} {remedy}", unit.name)
