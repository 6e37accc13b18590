"""What one state of the data says of each unit's years: the volume, the time gone, and the known claims."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...inputs.settings import Settings
from ...inputs.valuation import Calendar
from ...models.reserving.development import Development
from ...models.reserving.emergence import DatedClaims
from ...models.reserving.late_claims import DevelopedExperience
from ...models.reserving.triangle import at_years
from ...sql.connections import Connection
from ...text.names import name_key
from ..fit import queries, read_experience
from ..fit.claim_triangles import read_claim_triangles
from ..fit.settings import unit_levels, unit_options
from ..fit.totals import UnitTotals, read_totals
from ..fit.written import stage_volumes
from ..load import Loaded
from ..tables import by_unit

_LAST_YEAR = """
    SELECT max(year) FROM (
        SELECT year FROM policies UNION ALL SELECT year FROM claims UNION ALL SELECT year FROM claim_years
        UNION ALL SELECT year FROM totals WHERE coalesce(incurred, paid) IS NOT NULL)
"""
_LAST_DAYS = "SELECT (FROM valuation), greatest(max(valued), max(reported)), max(year) FROM claims"
_LOSS_DAYS = "SELECT year, loss_date, count(*) FROM claims WHERE loss_date IS NOT NULL GROUP BY ALL"
_POLICIES = """
    SELECT unit, year, sum(exposure ORDER BY exposure), sum(premium ORDER BY premium) FROM policies
    GROUP BY ALL HAVING sum(exposure) > 0
"""
# The share of the cover of the year before that had run a year before $1, which allows for renewal dates.
_TERMS_RUN = """
    SELECT unit, year + 1,
        sum(coalesce(contracts, 1) * greatest(
            least(end_date, ($1::DATE - INTERVAL 1 YEAR)::DATE) - start_date + 1, 0))
        / sum(coalesce(contracts, 1) * (end_date - start_date + 1))
    FROM policies WHERE end_date >= start_date GROUP BY ALL
"""
_COUNTED = "SELECT unit FROM policies UNION SELECT unit FROM totals WHERE contracts > 0"
_CLAIMS = """
    SELECT unit, year, coalesce(net_amount, 0) AS amount, coalesce(pooled, 1) > 1 AS is_pooled
    FROM fit_unreversed WHERE unit IS NOT NULL ORDER BY ALL
"""
# Each claim as it stood when its year was as old as the year $2 is on the day $1. A year counts if anything
# was dated in the month before its day: loss runs of year ends say nothing of June.
_AT_THE_SAME_AGE = """
    WITH steps AS (
        SELECT claim_id, valued, coalesce(incurred, paid, 0) AS amount FROM claim_history
        UNION ALL
        SELECT claim_id, coalesce(reported, loss_date), net_amount
        FROM claims ANTI JOIN claim_history USING (claim_id) WHERE coalesce(reported, loss_date) IS NOT NULL),
    days AS (
        SELECT year, ($1::DATE + 1 - to_years(($2 - year)::INTEGER))::DATE - 1 AS day
        FROM (SELECT DISTINCT year FROM claims)),
    seen AS (
        FROM days SEMI JOIN (SELECT DISTINCT valued FROM steps) ON valued BETWEEN day - 30 AND day
        WHERE day <= $3)
    SELECT unit, year, any_value(net_amount) AS latest,
        coalesce(arg_max(steps.amount, steps.valued) FILTER (steps.valued <= day), 0) AS earlier
    FROM claims JOIN steps USING (claim_id) JOIN seen USING (year)
    WHERE unit IS NOT NULL AND coalesce(pooled, 1) = 1 GROUP BY unit, year, claim_id ORDER BY ALL
"""


class Volume(NamedTuple):
    """A unit's year. `contracts` and `premium` are at the rate of a whole year, and None if unknown."""

    elapsed: float
    contracts: float | None
    premium: float | None
    has_terms: bool = False


class KnownClaims(NamedTuple):
    """One entry a claim: its year, its net amount, and whether that is only a share of a total."""

    year: np.ndarray
    amount: np.ndarray
    is_pooled: np.ndarray


def last_year(loaded: Loaded) -> int | None:
    """Of which the data have policies or losses."""
    with loaded.connect() as con:
        return con.execute(_LAST_YEAR).fetchall()[0][0]


@dataclass(frozen=True, eq=False)
class Actuals:
    """The data as these settings read them. Units go by their `name_key`.

    `day` is that up to which the claims are known.
    """

    settings: Settings
    loaded: Loaded
    day: date | None
    names: Mapping[str, str]
    volumes: Mapping[str, Mapping[int, Volume]]
    claims: Mapping[str, KnownClaims]
    totals: Mapping[str, UnitTotals]
    with_policies: frozenset[str]

    @staticmethod
    def of(settings: Settings, loaded: Loaded) -> "Actuals":
        settings = loaded.completed(settings)
        with loaded.connect() as con:
            [(valuation, last_row, year)] = con.execute(_LAST_DAYS).fetchall()
            con.execute(queries.UNMATCHED, [settings.fit.unmatched_claims == "leave_out"])
            claims = by_unit(con.execute(queries.REVERSED).execute(_CLAIMS))
            totals, insured = read_totals(con), con.execute("SELECT DISTINCT unit FROM policies").fetchall()
            calendar = _calendar(con)
            volumes = _volumes(con, settings, calendar, valuation, totals)
        day = valuation or (max(last_row or date.min, calendar.end(year)) if year else None)
        return Actuals(
            settings,
            loaded,
            day,
            {name_key(name): name for name in (*claims, *volumes)},
            {name_key(name): own for name, own in volumes.items()},
            {name_key(name): KnownClaims(**own) for name, own in claims.items()},
            {name_key(unit.name): unit for unit in totals},
            frozenset(name_key(name) for (name,) in insured),
        )

    @cached_property
    def experience(self) -> DevelopedExperience:
        return DevelopedExperience.of(read_experience(self.settings, self.loaded))

    @cached_property
    def developments(self) -> dict[str, Development]:
        return {name_key(each.history.name): each for each in self.experience.developments}

    def ultimates(self, key: str, aged: int = 0) -> dict[int, float]:
        """By year. Without a triangle, each year has the stated factor of the one `aged` years before it."""
        if (development := self.developments.get(key)) and development.chosen.shows_development:
            return dict(zip(development.years.tolist(), development.chosen.amounts.tolist(), strict=True))
        if (totals := self.totals.get(key)) and (triangle := totals.incurred or totals.paid):
            known = dict(
                zip(triangle.years.tolist(), triangle.by_year(triangle.latest).tolist(), strict=True)
            )
        elif claims := self.claims.get(key):
            limit, years = unit_options(self.settings, key).claim_limit, self.volumes.get(key, {})
            known = {
                year: float(claims.amount[claims.year == year].clip(-limit, limit).sum()) for year in years
            }
        else:
            return {}
        levels = unit_levels(self.settings, key, 0)
        return {year: amount * levels.to_ultimate(year - aged) for year, amount in known.items()}

    def time(self, key: str) -> float:
        """Of the unit's last valuation, in years: 2025.5 for 30 June 2025."""
        if (totals := self.totals.get(key)) and (triangle := totals.incurred or totals.paid):
            return (triangle.valued + triangle.phase) / triangle.per_year
        return self.day.year + Calendar({}).elapsed(self.day.year, self.day) if self.day else 0.0

    @cached_property
    def last_begun(self) -> int:
        """The last year that has begun. Without a valuation date, policies may be of one that has not."""
        years = [int(own.year.max()) for own in self.claims.values()]
        years += [math.ceil(self.time(key)) - 1 for key in self.totals]
        if self.settings.data.valuation_date:
            years += [max(own) for own in self.volumes.values() if own]
        return max(years, default=0)

    def at_the_age_of(self, year: int, day: date) -> dict[str, DatedClaims]:
        """The claims of the years that have been as old as `year` is on that day, where dates show it."""
        with self.loaded.connect() as con:
            units = by_unit(con.execute(_AT_THE_SAME_AGE, [day, year, self.day]))
            patterns = {unit.name: unit.pattern for unit in read_claim_triangles(con)[0]} if units else {}
        found = {}
        for name, own in units.items():
            key, years = name_key(name), own["year"]
            reported = growth = np.ones(years.size)
            if (pattern := patterns.get(name)) and (development := self.developments.get(key)):
                reported = at_years(years, pattern.years, pattern.reported, 1.0)
                growth = (
                    at_years(years, pattern.years, pattern.growth, 1.0)
                    * development.chosen.ladder.tail.factor
                )
            # A first year that began late has other seasons, and so has a last one that no pattern completes.
            parts = [past for past, volume in self.volumes.get(key, {}).items() if volume.elapsed < 0.999]
            kept = (reported > 0) & ~(np.isin(years, parts) & ((reported == 1) | (years == years.min())))
            if kept.any():
                columns = (own["earlier"], own["latest"] * growth, reported)
                found[key] = DatedClaims(years[kept], *(column[kept] for column in columns))
        return found


def _calendar(con: Connection) -> Calendar:
    """When the years run, as the dates of their losses show it."""
    days = defaultdict[int, dict[date, int]](dict)
    for year, day, count in con.execute(_LOSS_DAYS).fetchall():
        days[year][day] = count
    return Calendar(dict(days))


def _volumes(
    con: Connection, settings: Settings, calendar: Calendar, valuation: date | None, totals: list[UnitTotals]
) -> dict[str, dict[int, Volume]]:
    """From a unit's policies, or else from its totals, or else from the time that its claims cover."""
    volumes = defaultdict[str, dict[int, Volume]](dict)
    counted = {name for (name,) in con.execute(_COUNTED).fetchall()}
    stage_volumes(con, settings)
    for unit, year, contracts, exposure, premium in con.execute("FROM fit_volumes").fetchall():
        part = exposure / contracts
        volumes[unit][year] = Volume(part, contracts if unit in counted else None, _known(premium, part))
    terms = {row[:2]: row[2] for row in con.execute(_TERMS_RUN, [valuation]).fetchall()} if valuation else {}
    for unit, year, exposure, premium in con.execute(_POLICIES).fetchall():
        part = terms.get((unit, year)) or (calendar.elapsed(year, valuation) if valuation else 1.0)
        if part > 0:
            volumes[unit][year] = Volume(part, exposure / part, _known(premium, part), (unit, year) in terms)
    with_claims = {name for (name,) in con.execute("SELECT DISTINCT unit FROM claims").fetchall()}
    for unit in (unit for unit in totals if unit.name not in with_claims):
        valued = max(each.valued // each.per_year for each in (unit.incurred, unit.paid) if each)
        written, volumes[unit.name] = volumes[unit.name], {}
        for year, part, contracts, premium in zip(
            unit.years.tolist(), unit.earned.tolist(), unit.contracts, unit.premiums, strict=True
        ):
            policies = written.get(year, Volume(part, None, None))
            if year <= valued:
                volumes[unit.name][year] = Volume(
                    part, _known(contracts) or policies.contracts, _known(premium, part) or policies.premium
                )
    return dict(volumes)


def _known(amount: float | None, part: float = 1.0) -> float | None:
    return None if amount is None or np.isnan(amount) else float(amount) / part
