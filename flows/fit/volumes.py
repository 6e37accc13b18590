"""How much a unit without policies wrote in each year: by its totals, or else as much as today."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from ...inputs.settings import Settings
from ...models.reserving.totals import PERCENT
from ...sql.connections import Connection
from ...text.notices import Notice
from ...text.words import listed
from . import queries
from .settings import own_settings, unit_levels
from .years import Written

_YEARS = """
    SELECT unit, year, part, premium, contracts FROM claim_years
    LEFT JOIN (SELECT unit, year, max(premium) AS premium, max(contracts) AS contracts FROM totals
        GROUP BY ALL)
        USING (unit, year)
    ORDER BY unit, year
"""


class _Year(NamedTuple):
    unit: str
    year: int
    part: float
    premium: float | None
    contracts: float | None


def stage_volumes(con: Connection, settings: Settings) -> tuple[set[str], list[Notice]]:
    """Fills `fit_volumes`. Returns the units that have no policies, and what is assumed of them."""
    rows: list[Written] = []
    in_percent, steady = [], []
    for name, own in groupby(map(_Year._make, con.execute(_YEARS).fetchall()), lambda year: year.unit):
        years, stated = list(own), own_settings(settings, name).contracts
        if counted := [year for year in years if year.contracts]:
            rows += _written(counted, [year.contracts or 0.0 for year in counted])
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
    con.execute(queries.VOLUMES, [[row[column] for row in rows] for column in range(len(Written._fields))])
    return {row.unit for row in rows}, volume_notices(in_percent, steady)


def _written(years: list[_Year], counts: list[float]) -> list[Written]:
    return [
        Written(year.unit, year.year, count, count * year.part, premium * year.part)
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
    return [Notice("in_percent", " ".join(sentences))] if sentences else []
