"""What a planner should know of one unit's fit."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...models.distributions import Empirical
from ...models.fitting.experience import UnitExperience
from ...models.fitting.options import FitOptions
from ...models.fitting.unit import UnitFit
from ...rows.fits import OutlierRow
from ...text.notices import Notice, Stop, figure
from ...text.words import counted, shortened

# An outlier is worth a warning if it is this share of the unit's loss, or this unlikely under the fit.
_DOMINANT, _UNLIKELY = 0.2, 0.001
_Doubts = Iterator[tuple[str, str]]


def unit_notices(
    unit: UnitExperience, fit: UnitFit, options: FitOptions, outliers: Sequence[OutlierRow]
) -> list[Notice]:
    if options.is_stated:
        return []
    if unit.claim_count == 0:
        doubts = [("few_claims", _without_claims(unit, fit, options))]
    else:
        doubts = [*_frequency(fit, options)]
        if options.severity is not None:
            doubts += [
                *_shape(unit, fit, options),
                *_limit(unit, fit, options),
                *_outlier(unit, options, outliers),
            ]
    notices = [Notice(code, f"{unit.name}: {message}", unit.name) for code, message in doubts]
    is_certain = options.severity is not None and not options.is_predictive and unit.claim_count > 0
    return [*notices, *(_limits_by_size(unit, fit, options) if is_certain else ())]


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


def _frequency(fit: UnitFit, options: FitOptions) -> _Doubts:
    family = fit.frequency.law.family
    if options.frequency not in (None, "auto", family):
        yield (
            "setting_unused",
            f"Its counts do not support the {options.frequency} family, so they are {family}.",
        )


def _shape(unit: UnitExperience, fit: UnitFit, options: FitOptions) -> _Doubts:
    doubts = fit.severity.selection.doubts
    yield from doubts
    if unit.claim_count < options.credibility_claims and not doubts:
        claims = counted(round(unit.claim_count), "claim")
        yield "few_claims", f"With only {claims}, the tail of its severity is more assumed than seen."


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
        yield "claim_limit_assumed", message


def _limits_by_size(unit: UnitExperience, fit: UnitFit, options: FitOptions) -> Iterator[Stop]:
    """A fitted family takes limits as independent of size, but large claims may have large limits."""
    limits = np.unique(np.minimum(unit.covers.limit, options.claim_limit))[:-1] * (1 + 1e-9)
    if not len(limits):
        return
    seen = Empirical(unit.claims.amount, unit.claims.weight).sf(limits) * unit.claim_count
    due = fit.severity.fitted.sf(limits) * unit.claim_count
    surprise = np.where(seen > 1.5 * due, (seen - due) / np.sqrt(due + 1), 0.0)
    if surprise[worst := int(np.argmax(surprise))] > 4:
        message = (
            f"{seen[worst]:,.0f} of {unit.name}'s claims are above {figure(limits[worst], 3)}, where the fit "
            f"expects {due[worst]:,.0f}: its policies with higher limits have larger claims. Set "
            'fit.method = "predictive", which allows for that, or the unit\'s severity = "empirical".'
        )
        yield Stop("limits_go_with_size", message, unit.name, setting="fit.method")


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
