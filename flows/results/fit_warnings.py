"""What a planner should know of one unit's fit."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...models.distributions import Empirical
from ...models.fitting.experience import UnitExperience
from ...models.fitting.options import FitOptions
from ...models.fitting.unit import UnitFit
from ...models.fitting.year_effect import Swing
from ...rows.fits import OutlierRow
from ...text.notices import Notice, figure
from ...text.words import counted, listed, shortened

# Figures are far apart when one is more than this many times the other.
_FAR_APART = 1.25
# An outlier is worth a warning if it is this share of the unit's loss, or this unlikely under the fit.
_DOMINANT, _UNLIKELY = 0.2, 0.001
# Years may lack claims if they have under this share of any other year's frequency, where this many were due.
_THIN, _CLAIMS_DUE = 0.5, 30
# A pattern over the years is no chance at so many standard errors, and needs so many years to show.
_STANDARD_ERRORS, _FEWEST_YEARS = 4, 5
_NOTABLE_INFLATION = 0.04

_Doubts = Iterator[tuple[str, str]]


def unit_notices(
    unit: UnitExperience, fit: UnitFit, options: FitOptions, outliers: Sequence[OutlierRow]
) -> list[Notice]:
    if options.is_stated:
        return []
    if unit.claim_count == 0:
        doubts = [("unit_without_claims", _without_claims(unit, fit, options))]
    else:
        doubts = [*_premium(unit), *(_frequency(unit, fit, options) if options.frequency else ())]
        doubts += [*_thin_years(unit)] or [*_young_years(unit)]
        doubts += _rising_sizes(unit)
        if options.severity is not None and options.is_predictive:
            is_named = fit.severity.selection.chosen.log_likelihood is not None
            doubts += [*fit.severity.selection.doubts, *(_mean(unit, fit, options) if is_named else ())]
            doubts += [*_limit(unit, fit, options), *_outlier(unit, options, outliers)]
        elif options.severity is not None:
            doubts += [*_shape(unit, fit, options), *_mean(unit, fit, options), *_limit(unit, fit, options)]
            doubts += [*_limits_by_size(unit, fit, options), *_outlier(unit, options, outliers)]
    return [Notice(code, f"{unit.name}: {message}", unit.name) for code, message in doubts]


def year_effect_notices(name: str, swing: Swing, pooled: float) -> list[Notice]:
    if swing.own_or(pooled) == pooled:
        return []
    message = (
        f"{name}: Its yearly claim counts point to a year effect with variance {swing.effect:.3g}, "
        f"well above the book's {pooled:.3g} that is used. "
        "Look for a trend in `experience`, or set its `year_variance`."
    )
    return [Notice("year_effect_differs", message, name)]


def _without_claims(unit: UnitExperience, fit: UnitFit, options: FitOptions) -> str:
    start = f"It has no claims that cost anything in {unit.exposure:,.0f} contract-years."
    if options.severity is None:
        return f"{start} It is given half a claim over that time. State its `frequency` if you know better."
    if fit.frequency.law.mean == 0:
        return (
            f"{start} Nor has any other unit, so it is taken to lose nothing. State its loss in the settings."
        )
    if options.frequency is None:
        return f"{start} Its claims get the size of the book's. State its `severity` if you know better."
    return (
        f"{start} It is given half a claim over that time, of the size of the book's claims. "
        "State its `frequency` and `severity` if you know better."
    )


def _thin_years(unit: UnitExperience) -> _Doubts:
    """A file that misses some of a unit's claims looks like a cheap unit with a wild year effect."""
    years = unit.years.where(unit.years.mature & (unit.years.exposure > 0))
    years = years.where(np.argsort(years.recorded_claims / years.exposure, kind="stable"))
    rates = years.recorded_claims / years.exposure
    for count in range(len(rates) - 1, 0, -1):
        thin, usual = years.where(slice(count)), years.where(slice(count, None))
        due = rates[count] * thin.exposure.sum()
        # Where most years are the quiet ones, the others had storms.
        stands_out = rates[count - 1] < _THIN * rates[count] and (
            2 * count <= len(rates) or not thin.recorded_claims.any()
        )
        if stands_out and min(due, usual.recorded_claims.sum()) >= _CLAIMS_DUE:
            message = (
                f"It has {counted(round(thin.recorded_claims.sum()), 'claim')} in "
                f"{listed(sorted(thin.year.tolist()))}, where each other year points to {due:,.0f} or more. "
                "If claims are missing, its loss is understated and every unit's year effect overstated: "
                "list its complete `years`, or give a `development` factor."
            )
            yield "years_with_few_claims", message
            return


def _young_years(unit: UnitExperience) -> _Doubts:
    """A list of claims without dates of valuation is taken as complete. Large claims are capped, as noise."""
    years, claims = unit.years, unit.claims
    known = np.flatnonzero(years.exposure > 0)
    if len(known) < _FEWEST_YEARS or not years.mature[known[-1]] or not unit.has_policies:
        return
    capped = np.minimum(claims.amount, Empirical(claims.amount, claims.weight).quantile(0.9))
    rates = unit.by_year(claims.year, claims.weight * capped)[known] / years.exposure[known]
    older = rates[:-2]
    chance = (claims.weight @ capped**2) / unit.exposure / years.exposure[known[-1]]
    noise = np.sqrt(max(older.var(ddof=1), chance) * (1 + 1 / len(older)))
    if rates[-1] < min(older.mean() / _FAR_APART, older.mean() - _STANDARD_ERRORS * noise):
        message = (
            f"Its ordinary claims of {years.year[known[-1]]} cost {1 - rates[-1] / older.mean():.0%} less a "
            "contract than older years', and are taken as complete. If young years are still to develop, its "
            "margin is too good: give a `development` factor, or list its complete `years`."
        )
        yield "young_years_low", message


def _rising_sizes(unit: UnitExperience) -> _Doubts:
    """The fit takes all years alike, once they are brought to the plan year."""
    claims = unit.claims
    counts = unit.by_year(claims.year, claims.weight)
    known = counts >= _CLAIMS_DUE
    if known.sum() < _FEWEST_YEARS:
        return
    sizes = unit.by_year(claims.year, claims.weight * np.log(claims.amount))[known] / counts[known]
    (slope, _), covariance = np.polyfit(unit.years.year[known] - unit.years.year[0], sizes, 1, cov=True)
    if slope > max(_NOTABLE_INFLATION, _STANDARD_ERRORS * np.sqrt(covariance[0, 0])):
        message = (
            f"Its typical claim has grown by {np.expm1(slope):.0%} a year beyond any `claim_inflation`, and "
            "next year is fitted to the mean of all years. If that goes on, raise `claim_inflation`."
        )
        yield "claims_inflate", message


def _premium(unit: UnitExperience) -> _Doubts:
    past = float(unit.years.premium.sum() / unit.years.exposure.sum())
    if past > 0 and not 1 / _FAR_APART <= unit.premium / past <= _FAR_APART:
        message = (
            f"Its premium per contract is {figure(unit.premium, 3)} today, "
            f"against {figure(past, 3)} in the past. "
            "If contracts have changed in size, their past losses misstate the margin: see "
            "`claim_inflation`, `rate_changes` and `fit.years`."
        )
        yield "premium_drift", message


def _frequency(unit: UnitExperience, fit: UnitFit, options: FitOptions) -> _Doubts:
    family = fit.frequency.law.family
    if unit.counts is None:
        message = (
            "Its claims cannot be traced to policies, so a contract's count is taken as Poisson, and any "
            "wider swing of the yearly counts as a year effect."
        )
        yield "counts_by_year", message
    elif options.frequency not in ("auto", family):
        yield (
            "simpler_frequency",
            f"Its counts vary too little for the {options.frequency} family, so they are {family}.",
        )


def _shape(unit: UnitExperience, fit: UnitFit, options: FitOptions) -> _Doubts:
    severity, claims = fit.severity, counted(round(unit.claim_count), "claim")
    yield from severity.selection.doubts
    if severity.credibility < 1:
        message = (
            f"With only {claims}, it borrows the shape of its severity from the whole book. "
            f"Its own claims have a credibility of {severity.credibility:.0%}."
        )
        yield "borrowed_shape", message
    elif unit.claim_count < options.credibility_claims and not severity.selection.doubts:
        yield "few_claims", f"Its severity rests on only {claims}, so its tail is little more than a guess."


def _mean(unit: UnitExperience, fit: UnitFit, options: FitOptions) -> _Doubts:
    observed = float(unit.yearly_loss(options.claim_limit).sum()) / unit.exposure
    fitted = fit.frequency.law.mean * fit.severity.fitted.mean
    if 1 / _FAR_APART <= fitted / observed <= _FAR_APART:
        return
    used = "The plan uses the fitted one."
    if options.mean == "observed" and not options.is_predictive:
        used = f"Its claims are scaled by {fit.severity.factor:.3g} to match experience."
    message = (
        f"The {fit.severity.selection.chosen.law.family} fit gives a loss of {figure(fitted, 3)} a contract, "
        f"against {figure(observed, 3)} observed. {used}"
    )
    yield "fit_far_from_experience", message


def _limit(unit: UnitExperience, fit: UnitFit, options: FitOptions) -> _Doubts:
    over = unit.claims.where(unit.claims.amount > options.claim_limit * (1 + 1e-9))
    if len(over.amount):
        beyond = float(over.weight @ (over.amount - options.claim_limit))
        message = (
            f"It has {counted(round(over.weight.sum()), 'claim')} above the `claim_limit` of "
            f"{figure(options.claim_limit, 3)}. The {figure(beyond, 3)} "
            "beyond the limit is left out of its observed loss."
        )
        yield "claims_above_limit", message
    if (index := fit.severity.calibrated.tail_index) <= 2:
        message = (
            f"Its severity has a tail index of {index:.3g} and no limit, so it has no variance, and claims "
            "far beyond any seen drive its capital. Set `claim_limit` to the most that one claim can cost."
        )
        yield "unlimited_heavy_tail", message


def _limits_by_size(unit: UnitExperience, fit: UnitFit, options: FitOptions) -> _Doubts:
    """The model deals out limits whatever a claim's size, but large claims may come under large limits."""
    limits = np.unique(np.minimum(unit.covers.limit, options.claim_limit))[:-1] * (1 + 1e-9)
    if not len(limits):
        return
    seen = Empirical(unit.claims.amount, unit.claims.weight).sf(limits) * unit.claim_count
    due = fit.severity.fitted.sf(limits) * unit.claim_count
    surprise = np.where(seen > 1.5 * due, (seen - due) / np.sqrt(due + 1), 0.0)
    if surprise[worst := int(np.argmax(surprise))] > 4:
        message = (
            f"{seen[worst]:,.0f} of its claims are above {figure(limits[worst], 3)}, where the fit expects "
            f"{due[worst]:,.0f}: its policies with higher limits have larger claims. Its tail, and "
            "what an excess treaty recovers, are understated. Split the unit by limit, or set its "
            '`severity = "empirical"`.'
        )
        yield "limits_go_with_size", message


def _outlier(unit: UnitExperience, options: FitOptions, outliers: Sequence[OutlierRow]) -> _Doubts:
    """Some claims of any heavy tail lie outside the fences, so only one that matters is worth a warning."""
    if not outliers or (largest := outliers[0]).amount < largest.upper_fence:
        return
    paid = np.minimum(unit.claims.amount, options.claim_limit)
    share = float(paid.max() / (unit.claims.weight @ paid))
    chance = 1 - largest.fitted_probability**unit.claim_count
    is_unlikely = (
        chance < _UNLIKELY and largest.amount < options.claim_limit and not unit.claims.censored.any()
    )
    if share >= _DOMINANT or is_unlikely:
        policy = f" of policy {shortened(largest.policy)}" if largest.policy else ""
        message = (
            f"One claim{policy} in {largest.year} cost {figure(largest.amount, 3)}, "
            f"{share:.0%} of its whole loss. It is kept: check that it is right. See the view `outliers`."
        )
        yield "outlier", message
