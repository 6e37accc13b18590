"""The book's whole experience: its claims and its totals, developed wherever the data show how."""

from dataclasses import dataclass, replace

import numpy as np

from ...inputs.settings import Settings
from ...models.arrays import Indices, Vector
from ...models.fitting.experience import BookExperience, UnitExperience
from ...models.reserving.checks import triangle_notices
from ...models.reserving.development import Development
from ...models.reserving.history import History, ReserveOptions
from ...models.reserving.late_claims import (
    ClaimPattern,
    DevelopedExperience,
    mismatch_notices,
    with_late_claims,
)
from ...models.reserving.loss_ratio import PERCENT
from ...text.notices import Notice
from ..load import Loaded
from . import reading
from .claim_triangles import ClaimTriangles, is_triangle, read_claim_triangles
from .settings import own_settings, reserve_options, unit_levels, unit_options
from .totals import UnitTotals, developing, read_totals
from .totals_experience import totals_experience
from .trends import with_trends
from .written import volume_notices

_WRITTEN = """
    SELECT unit, year, sum(premium ORDER BY premium), sum(exposure ORDER BY exposure)
    FROM policies GROUP BY ALL
"""
_COUNTED = "SELECT unit FROM policies UNION SELECT unit FROM totals WHERE contracts > 0"


@dataclass(frozen=True, eq=False)
class _Records:
    """What the data hold besides the claims as they stand. A unit's totals go before its dated claims."""

    totals: list[UnitTotals]
    dated: list[ClaimTriangles]
    written: dict[tuple[str, int], tuple[float | None, float]]
    with_claims: set[str]
    counted: set[str]  # the units whose contracts of each year are known
    notices: list[Notice]


def read_experience(settings: Settings, loaded: Loaded) -> BookExperience:
    """Each unit's past in the loaded data, developed and brought to the plan year.

    Examples
    --------
    >>> {unit.name: unit.claim_count for unit in read_experience(settings, loaded).units}
    {'home': 90.0, 'motor': 90.0}
    """
    settings = loaded.completed(settings)
    records = _read(settings, loaded)
    patterns = _patterns(settings, records)
    growth = {name: pattern.growth_by_year for name, pattern in patterns.items()}
    reported = {
        name: dict(zip(own.years.tolist(), own.reported, strict=True)) for name, own in patterns.items()
    }
    experience = reading.read_experience(settings, loaded, growth, reported)
    experience = replace(experience, notices=(*experience.notices, *records.notices))
    if records.totals or records.dated:
        developed = _developed(settings, experience, records, patterns)
    else:
        developed = DevelopedExperience.of(experience)
    return replace(with_trends(settings, developed), shared=loaded.shared)


def _developed(
    settings: Settings, experience: BookExperience, records: _Records, patterns: dict[str, ClaimPattern]
) -> DevelopedExperience:
    last_year = max(map(_last_written, records.totals), default=0)
    plan_year = settings.fit.plan_year or max(experience.plan_year or 0, last_year + 1)
    units, notices = {unit.name: unit for unit in experience.units}, list(experience.notices)
    developments, totals, claims = [], [], []
    for source in (*records.totals, *records.dated):
        name, options = source.name, reserve_options(settings, source.name)
        history = _history(settings, records, source, units.get(name), plan_year)
        with developing(name):
            if options.method == "none":
                development = Development.of(history.undeveloped(), ReserveOptions())
            else:
                development = Development.of(history, options)
        if options.method != "none" and (is_triangle(source) or development.reserves.any()):
            developments.append(development)
            notices += triangle_notices(development)
        if isinstance(source, UnitTotals) and name not in records.with_claims:
            policies = units.pop(name, None)
            unit, remarks = totals_experience(settings, source, development, policies, last_year, plan_year)
            totals.append(unit)
            notices += remarks
        elif name in patterns and name in units:
            limit, is_earned = unit_options(settings, name).claim_limit, _is_earned(settings, units[name])
            claims.append(with_late_claims(units[name], limit, development, patterns[name], is_earned))
            notices += mismatch_notices(units[name], development)
            units[name] = claims[-1].fitted
    notices += volume_notices(
        [unit.name for unit in totals if not (unit.contracts or own_settings(settings, unit.name).contracts)]
    )
    return DevelopedExperience(
        tuple(units.values()), plan_year, tuple(notices), tuple(totals), tuple(developments), tuple(claims)
    )


def _is_earned(settings: Settings, claims: UnitExperience | None) -> bool:
    """Whether the exposure of a part year is only the part that has run."""
    return settings.data.valuation_date is not None or (claims is not None and not claims.has_policies)


def _read(settings: Settings, loaded: Loaded) -> _Records:
    with loaded.connect() as con:
        totals = read_totals(con)
        dated, notices = read_claim_triangles(con) if _is_any_developed(settings) else ([], [])
        has_totals = {unit.name for unit in totals}
        dated = [unit for unit in dated if unit.name not in has_totals and _is_developed(settings, unit.name)]
        if not (totals or dated):
            return _Records([], [], {}, set(), set(), notices)
        written = {(row[0], row[1]): (row[2], row[3]) for row in con.execute(_WRITTEN).fetchall()}
        with_claims = {name for (name,) in con.execute("SELECT DISTINCT unit FROM claims").fetchall()}
        counted = {name for (name,) in con.execute(_COUNTED).fetchall()}
    return _Records(totals, dated, written, with_claims, counted, notices)


def _is_developed(settings: Settings, name: str) -> bool:
    return reserve_options(settings, name).method != "none"


def _is_any_developed(settings: Settings) -> bool:
    methods = {settings.reserves.method, *(own.reserve_method for own in settings.units.values())}
    return bool(methods - {"none", None})


def _last_written(unit: UnitTotals) -> int:
    """A year after the last valuation is a plan, and no part of the past."""
    valued = max(each.valued // each.per_year for each in (unit.incurred, unit.paid) if each)
    return int(unit.years[unit.years <= valued].max())


def _patterns(settings: Settings, records: _Records) -> dict[str, ClaimPattern]:
    """For the units whose claims a triangle develops."""
    patterns = {unit.name: unit.pattern for unit in records.dated if is_triangle(unit)}
    for unit in records.totals:
        amounts = unit.incurred or unit.paid
        if (
            amounts
            and unit.name in records.with_claims
            and is_triangle(unit)
            and _is_developed(settings, unit.name)
        ):
            with developing(unit.name):
                patterns[unit.name] = ClaimPattern.of_totals(amounts, unit.counts)
    return patterns


def _history(
    settings: Settings,
    records: _Records,
    source: UnitTotals | ClaimTriangles,
    claims: UnitExperience | None,
    plan_year: int,
) -> History:
    name, years = source.name, source.years
    premiums, exposures = _written(records, name, years, claims)
    earned = source.earned
    if not _is_earned(settings, claims):
        premiums, exposures = premiums * earned, exposures * earned
    if isinstance(source, UnitTotals):
        premiums = source.premiums if (source.premiums > 0).any() else premiums
        exposures = source.contracts * earned if (source.contracts > 0).any() else exposures
    if not (exposures > 0).any():
        exposures = PERCENT * earned
    levels, options = unit_levels(settings, name, plan_year), reserve_options(settings, name)
    stated_premium = own_settings(settings, name).premium
    has_premiums, volumes = bool((premiums > 0).any()), exposures
    if has_premiums:
        volumes = premiums * [levels.premium(year) for year in years.tolist()]
    elif stated_premium and options.method == "bornhuetter_ferguson":
        has_premiums, volumes = True, exposures * stated_premium
    return History(
        name,
        years,
        source.incurred,
        source.paid,
        volumes=np.where(volumes > 0, volumes, 0.0),
        inflation=np.array([levels.inflation(year) for year in years.tolist()]),
        earned=earned,
        stated_factors=np.array([levels.to_ultimate(year) for year in years.tolist()]),
        has_premiums=has_premiums,
        has_volumes=has_premiums or name in records.counted,
        claims_a_year=_claims_a_year(source, claims),
    )


def _claims_a_year(source: UnitTotals | ClaimTriangles, claims: UnitExperience | None) -> float | None:
    if isinstance(source, ClaimTriangles):
        return source.claims_a_year
    return (claims and float(claims.yearly_claims.mean())) or None


def _written(
    records: _Records, name: str, years: Indices, claims: UnitExperience | None
) -> tuple[Vector, Vector]:
    """Each year's premium and exposure. Without policies, a year that is not fitted is a usual one."""
    known = {year: row for year in years.tolist() if (row := records.written.get((name, year)))}
    usual = (np.nan, np.nan)
    if not known and claims is not None:
        own = claims.years
        known = dict(
            zip(own.year.tolist(), zip(own.recorded_premium, own.exposure, strict=True), strict=True)
        )
        usual = (np.median(own.recorded_premium), np.median(own.exposure))
    premiums, exposures = np.array([known.get(year, usual) for year in years.tolist()], dtype=float).T
    return premiums, exposures
