"""Stops for experience that is more likely incomplete or misread than true."""

from collections.abc import Iterator

import numpy as np

from ...inputs.settings import Settings
from ...models.distributions import Empirical
from ...models.fitting.experience import BookExperience, UnitExperience
from ...models.fitting.trend import INFLATION, PREMIUM
from ...text.codes import Code
from ...text.notices import Stop, figure
from ...text.toml import key
from ...text.words import counted, listed
from .settings import own_settings, unit_fit, unit_options

_DUE_IN_ALL, _DUE_IN_A_YEAR = 5, 30  # claims, whose absence is no chance
_THIN = 0.5  # of any other year's frequency
_LOW, _STANDARD_ERRORS, _FEWEST_YEARS = 0.8, 4, 5
_LOSS_RATIOS = (0.05, 5.0)
_PREMIUM_JUMP, _FEWEST_CONTRACTS = 4 / 3, 20


def implausible(settings: Settings, book: BookExperience) -> Iterator[Stop]:
    fitted = [u for u in book.units if not (u.has_scenarios or unit_options(settings, u.name).is_stated)]
    priced = [unit for unit in fitted if unit.claim_count and unit.past_premium]
    premium = sum((unit.past_premium or 0.0) * unit.exposure for unit in priced)
    claims_per_premium = sum(unit.claim_count for unit in priced) / premium if premium else 0.0
    for unit in fitted:
        own, asked = own_settings(settings, unit.name), unit_fit(settings, unit.name)
        table = f"units.{key(unit.name)}"
        if not unit.claim_count:
            due = claims_per_premium * (unit.past_premium or 0.0) * unit.exposure
            if due >= _DUE_IN_ALL and asked.frequency and not own.expected_loss_ratio:
                yield _without_claims(unit, due, table)
            continue
        if not (asked.years or asked.development):
            yield from [*_thin_years(unit, table)] or _young_years(unit, table)
        if not own.expected_loss_ratio:
            yield from _odd_loss_ratio(unit, own.premium, asked.claim_limit or np.inf, table)
        if own.premium is None and not (asked.rate_changes or asked.years):
            yield from _premium_jump(unit, table)


def _without_claims(unit: UnitExperience, due: float, table: str) -> Stop:
    message = (
        f"{unit.name} has no claims, where its premium points to about {due:,.0f}. Add its claims to "
        f"[data.claims], or map their unit's name under data.claims.units. If it truly had none, state its "
        f"expected_loss_ratio, or its frequency and severity, under [{table}]."
    )
    return Stop(Code.YEAR_WITHOUT_CLAIMS, message, unit.name, setting="data.claims.units")


def _thin_years(unit: UnitExperience, table: str) -> Iterator[Stop]:
    """A file that misses some of a unit's claims looks like a cheap unit with a wild year effect."""
    years = unit.years.where(unit.years.mature & (unit.years.exposure > 0))
    exposure = years.exposure * years.frequency_factor
    order = np.argsort(years.recorded_claims / exposure, kind="stable")
    years, exposure = years.where(order), exposure[order]
    rates = years.recorded_claims / exposure
    for count in range(len(rates) - 1, 0, -1):
        thin, usual = years.where(slice(count)), years.where(slice(count, None))
        due = rates[count] * exposure[:count].sum()
        # Where most years are the quiet ones, the others had storms.
        is_apart = rates[count - 1] < _THIN * rates[count]
        is_missing = is_apart and (2 * count < len(rates) or not thin.recorded_claims.any())
        if is_missing and min(due, usual.recorded_claims.sum()) >= _DUE_IN_A_YEAR:
            message = (
                f"{unit.name} has {counted(round(thin.recorded_claims.sum()), 'claim')} in "
                f"{listed(sorted(thin.year.tolist()))}, where each other year points to {due:,.0f} or more. "
                f"List the years whose claims are complete, as in fit.years = {sorted(usual.year.tolist())}, "
                f"or as `years` under [{table}]. If none are missing, list all."
            )
            yield Stop(Code.YEAR_WITHOUT_CLAIMS, message, unit.name, setting="fit.years")
            return


def _young_years(unit: UnitExperience, table: str) -> Iterator[Stop]:
    """A list of claims without dates of valuation is taken as complete. Large claims are capped, as noise."""
    years, claims = unit.years, unit.claims
    known = np.flatnonzero(years.exposure > 0)
    if len(known) < _FEWEST_YEARS or not years.mature[known[-1]] or not unit.has_policies:
        return
    # At their own year's prices: a fitted trend would follow the gap, and hide it.
    amounts = claims.amount / unit.trend_factors(INFLATION)[np.searchsorted(years.year, claims.year)]
    capped = np.minimum(amounts, Empirical(amounts, claims.weight).quantile(0.9))
    exposure = (years.exposure * years.frequency_factor)[known]
    rates, times = unit.by_year(claims.year, claims.weight * capped)[known] / exposure, years.year[known]
    older, before = rates[:-2], times[:-2] - times[-1]
    chance = (claims.weight @ capped**2) / exposure.sum() / exposure[-1]
    noise = np.sqrt(max(older.var(ddof=1), chance) * (1 + 1 / len(older)))
    usual = min(older.mean(), np.polyfit(before, older, 1)[1])  # a steady fall is a trend
    if rates[-1] < min(_LOW * usual, older.mean() - _STANDARD_ERRORS * noise):
        message = (
            f"{unit.name}'s ordinary claims of {times[-1]} cost {1 - rates[-1] / older.mean():.0%} less a "
            "contract than older years', so young years may be still to develop. Give their factors to "
            f"ultimate in fit.development or under [{table}], or list the complete years in fit.years."
        )
        yield Stop(Code.YOUNG_YEARS_LOW, message, unit.name, setting="fit.development")


def _odd_loss_ratio(unit: UnitExperience, stated: float | None, limit: float, table: str) -> Iterator[Stop]:
    premium = unit.past_premium or stated
    if not premium or unit.claim_count < _DUE_IN_A_YEAR:
        return
    ratios = unit.yearly_loss(limit) / np.maximum(unit.years.exposure, 1e-9) / premium
    whole = float(np.average(ratios, weights=unit.years.exposure))
    if whole >= _LOSS_RATIOS[0] and np.median(ratios) <= _LOSS_RATIOS[1]:
        return
    premiums = "policies" if unit.has_policies else "totals"
    table_in_thousands = "claims" if whole < _LOSS_RATIOS[0] else premiums
    setting = f"data.{table_in_thousands}.scale"
    remedy = f"If its {table_in_thousands} are in thousands, set {setting} = 1000"
    if not unit.past_premium:
        remedy = f"Its premium is that of one of its {unit.contracts:,} contracts, not of all"
        setting = f"{table}.premium"
    message = (
        f"{unit.name} has a loss ratio of {figure(100 * whole, 3)}%. {remedy}. If the ratio is right, state "
        f"it as expected_loss_ratio under [{table}]."
    )
    yield Stop(Code.LOSS_RATIO_ODD, message, unit.name, setting=setting)


def _premium_jump(unit: UnitExperience, table: str) -> Iterator[Stop]:
    """Dearer contracts may be better priced, or just larger, and one year's claims cannot tell which."""
    series, trend = unit.premiums, unit.trends.get(PREMIUM)
    if series is None or trend is None or trend.se is None or unit.contracts < _FEWEST_CONTRACTS:
        return
    known = series.weights > 0
    if known.sum() < 2:
        return
    at_trend, (before, last) = (series.logs + np.log(trend.factors))[known], np.exp(series.logs[known][-2:])
    if min(abs(at_trend[-1] - at_trend[-2]), abs(np.log(last / before))) > np.log(_PREMIUM_JUMP):
        year = series.years[known][-1]
        message = (
            f"{unit.name}'s premium for a contract went from {figure(before, 3)} to {figure(last, 3)} in "
            f"{year}. If its rates changed, give rate_changes = {{ {year} = {last / before - 1:.2f} }} under "
            f"[{table}]. If its contracts changed in size, fit only the like ones: years = [{year}]."
        )
        yield Stop(Code.PREMIUM_DRIFT, message, unit.name, setting=f"{table}.rate_changes")
