"""Brings each unit's past to the plan year, by trends that are fitted or stated.

Inflation comes first, since it acts on ground-up claims while they are read. The trend of the frequency is
then fitted to the developed counts, and that of the premium is drawn towards the two together.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...inputs.settings import Settings
from ...models.arrays import Vector
from ...models.fitting.experience import UnitExperience
from ...models.fitting.frequency import Counts
from ...models.fitting.trend import (
    BUSY,
    FREQUENCY,
    INFLATION,
    PREMIUM,
    ClaimCounts,
    Trend,
    YearlySeries,
    YearlySizes,
    fit_frequency_trends,
    fit_inflation,
    fit_premium_trend,
)
from ...models.reserving.late_claims import DevelopedExperience
from ...sql.rows.fits import TrendRow, TrendYearRow
from .settings import FITTED, unit_fit
from .written import WrittenUnit

# The standard deviation of a year's log figure, for each unit of it that rests on a pattern of development.
_ERROR_OF_PATTERN = 0.25
_OWN_ULTIMATE = 0.2  # a year of which less is known takes its ultimate from the others


def claim_sizes(unit: WrittenUnit, rows: Mapping[str, Any], reported: Mapping[int, float]) -> YearlySizes:
    """`reported` is the share of a year's claims that is known. Late claims may differ from early ones."""
    years = np.array([row.year for row in unit.fitted])
    unknown = [
        math.hypot(1 - min(reported.get(year, 1.0), 1.0), math.log(unit.levels.to_ultimate(year)))
        for year in years.tolist()
    ]
    columns = (rows[name] for name in ("amount", "floor", "ceiling", "claims"))
    return YearlySizes(
        years, _ERROR_OF_PATTERN * np.array(unknown), np.searchsorted(years, rows["year"]), *columns
    )


def inflations(
    settings: Settings, units: Sequence[WrittenUnit], sizes: Sequence[YearlySizes], plan_year: int
) -> list[Trend | None]:
    """None for a unit whose claims have no size to fit, or all have the same."""
    asked = [unit_fit(settings, unit.name).claim_inflation for unit in units]
    fitted = [
        at
        for at, unit in enumerate(units)
        if asked[at] == FITTED
        and unit.options.severity
        and not (unit.has_scenarios or sizes[at].is_fixed_benefit)
    ]
    premiums = [written_premiums(units[at]) for at in fitted if units[at].has_policies]
    found = dict(zip(fitted, fit_inflation([sizes[at] for at in fitted], premiums, plan_year), strict=True))
    for at, rate in enumerate(asked):
        if not isinstance(rate, str):
            stated = Trend.stated(INFLATION, rate, sizes[at].years, plan_year)
            found[at] = replace(stated, series=sizes[at].series(stated.factors))
    return [found.get(at) for at in range(len(units))]


def written_premiums(unit: WrittenUnit) -> YearlySeries:
    """Of a contract-year, at the plan year's rates, in all years that were written."""
    years = np.array([row.year for row in unit.written])
    premiums = np.array([row.premium / row.exposure * unit.levels.premium(row.year) for row in unit.written])
    known = premiums > 0
    return YearlySeries(
        years, np.log(np.where(known, premiums, 1.0)), np.where(known, 0.0, np.inf), known.astype(float)
    )


def with_trends(settings: Settings, past: DevelopedExperience) -> DevelopedExperience:
    """Past years count for as many contract-years as would have had their claims in the plan year."""
    if not past.units or (plan_year := past.plan_year) is None:
        return past
    recorded = {each.recorded.name: each.recorded for each in past.developed}
    asked = {unit.name: unit_fit(settings, unit.name) for unit in past.units}
    counts = {unit.name: _claim_counts(unit, recorded.get(unit.name, unit)) for unit in past.units}
    fitted = [
        unit.name
        for unit in past.units
        if asked[unit.name].frequency_trend == FITTED
        and asked[unit.name].frequency
        and not unit.has_scenarios
    ]
    frequencies = dict(zip(fitted, fit_frequency_trends([counts[n] for n in fitted], plan_year), strict=True))

    def trended(unit: UnitExperience) -> UnitExperience:
        own, frequency, seen = asked[unit.name], frequencies.get(unit.name), counts[unit.name]
        if not isinstance(own.frequency_trend, str):
            stated = Trend.stated(FREQUENCY, own.frequency_trend, seen.years, plan_year)
            frequency = replace(stated, series=seen.series(stated.factors))
        if frequency:
            unit = _with_frequency_trend(unit, frequency, recorded.get(unit.name, unit))
        return _with_premium_trend(unit, own.premium_trend, own.rate_changes, plan_year)

    developed = tuple(replace(each, recorded=trended(each.recorded)) for each in past.developed)
    return replace(past, units=tuple(map(trended, past.units)), developed=developed)


def _real_volumes(unit: UnitExperience) -> Vector:
    """Where volumes are premiums, an old year's premium bought more cover than the same amount does today."""
    years, inflation, premiums = unit.years.year, unit.trends.get(INFLATION), unit.premiums
    is_premium = not unit.has_policies and premiums is not None and premiums.weights.all()
    if inflation is None or premiums is None or not is_premium or np.ptp(premiums.logs) > 1e-9:
        return np.ones(years.size)
    return inflation.factors_of(years) / inflation.factors[-1]


def _claim_counts(unit: UnitExperience, recorded: UnitExperience) -> ClaimCounts:
    """Of all years of `recorded`, which is the unit before its young years' exposures were cut."""
    years = recorded.years
    exposure = recorded.by_year(unit.years.year, unit.years.exposure)
    share = np.divide(exposure, years.exposure, out=np.zeros(exposure.size), where=years.exposure > 0)
    unknown = 1 - share / (share.max() or 1.0)
    claims = np.array([unit.comparable_claims.get(year, 0.0) for year in years.year.tolist()]) * (
        exposure > 0
    )
    dispersion = _dispersion(unit)
    return ClaimCounts(
        years.year, claims, exposure * _real_volumes(recorded), dispersion, _ERROR_OF_PATTERN * unknown
    )


def _dispersion(unit: UnitExperience) -> float:
    """The variance of a policy-year's count over its mean, with busy policies cut as in the trend."""
    cells = unit.policy_years
    if unit.counts is None or not cells.claims.any():
        return 1.0
    contracts = np.maximum(cells.exposure, 1.0)
    most = BUSY * max(float(np.median((cells.claims / contracts)[cells.claims > 0])), 1.0)
    counts = Counts.of(np.minimum(cells.claims, most * contracts), cells.exposure)
    return 1 + max(counts.overdispersion, 0.0) * counts.rate


def _with_frequency_trend(unit: UnitExperience, trend: Trend, recorded: UnitExperience) -> UnitExperience:
    years = unit.years
    real = _real_volumes(recorded) if trend.se is not None else np.ones(recorded.years.year.size)
    factors = (trend.factors / real)[np.searchsorted(trend.years, years.year)]
    premiums = unit.premiums
    if premiums is not None and np.ptp(real):
        premiums = replace(
            premiums, logs=premiums.logs - np.log(np.interp(premiums.years, trend.years, real))
        )
    # Developed claims have the mean of whole years, so the trend starts from the middle of those.
    whole = recorded.years.exposure[np.isin(recorded.years.year, years.year)]
    whole = np.where(years.exposure >= _OWN_ULTIMATE * whole, whole, years.exposure)
    factors = (
        factors * np.average(1 / factors, weights=years.exposure) / np.average(1 / factors, weights=whole)
    )
    exposure = years.exposure / factors
    return replace(
        unit,
        years=replace(years, exposure=exposure, frequency_factor=factors),
        trends={**unit.trends, FREQUENCY: trend},
        premiums=premiums,
        observed_share=unit.observed_share * (1.0 if trend.se is None else exposure.sum() / unit.exposure),
    )


def _with_premium_trend(
    unit: UnitExperience, asked: float | str, rate_changes: Mapping[int, float], plan_year: int
) -> UnitExperience:
    """A year with a stated change of rates has that in place of the trend."""
    series = unit.premiums
    if series is None or not series.weights.any():
        return unit
    if isinstance(asked, str):
        loss_rate = math.prod(1 + trend.rate for trend in unit.trends.values()) - 1
        trend = fit_premium_trend(series, loss_rate, plan_year)
    else:
        trend = replace(Trend.stated(PREMIUM, asked, series.years, plan_year), series=series)
    last = int(series.years[series.weights > 0][-1])
    replaced = sum(last < year <= plan_year for year in rate_changes)
    trend = replace(trend, factors=trend.factors / (1 + trend.rate) ** replaced)
    return replace(
        unit,
        premium=unit.premium * float(trend.factors_of(np.array(last))),
        trends={**unit.trends, PREMIUM: trend},
    )


def trend_rows(unit: UnitExperience, plan_year: int) -> Iterator[TrendRow | TrendYearRow]:
    """Each trend, and its line through the years that it was fitted to, up to the plan year."""
    for kind, trend in unit.trends.items():
        source = "stated" if trend.se is None else "fitted"
        yield TrendRow(unit=unit.name, kind=kind, rate=trend.rate, se=trend.se, source=source)
        series = trend.series
        if series is None or not (known := np.isfinite(series.variances)).any():
            continue
        at_plan_year = (series.logs + np.log(trend.factors))[known]
        # A premium goes on from the last year's. The others are means of all years.
        level = (
            at_plan_year[-1] if kind == PREMIUM else np.average(at_plan_year, weights=series.weights[known])
        )
        # Not all claims count for the frequency's trend, but it is shown at the level of all.
        scale = unit.claim_count / unit.exposure / math.exp(level) if kind == FREQUENCY else 1.0
        line = scale * np.exp(level) / trend.factors
        for year, seen, is_known, fitted in zip(series.years, series.logs, known, line, strict=True):
            observed = scale * math.exp(seen) if is_known else None
            yield TrendYearRow(unit=unit.name, kind=kind, year=year, observed=observed, trend=fitted)
        if plan_year > series.years[-1]:
            yield TrendYearRow(
                unit=unit.name, kind=kind, year=plan_year, observed=None, trend=scale * math.exp(level)
            )
