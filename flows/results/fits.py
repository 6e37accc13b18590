"""The rows of `fits` and of the views that help to judge them, and the warnings about a fit."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from ...models.arrays import Vector
from ...models.distributions import Distribution, Empirical
from ...models.fitting.dependence import DependenceEstimate
from ...models.fitting.experience import UnitExperience
from ...models.fitting.families import FAMILIES
from ...models.fitting.likelihood import Candidate
from ...models.fitting.options import FitOptions
from ...models.fitting.predictive.book import Prediction
from ...models.fitting.predictive.severity import CEILING
from ...models.fitting.sample import Sample
from ...models.fitting.selection import Selection, goodness_of_fit, observed
from ...models.fitting.severity import SeverityFit, has_limit
from ...models.fitting.tails import adjusted_fences, estimate_tail, kernel_quantile
from ...models.fitting.unit import UnitFit
from ...sql.rows import Row
from ...sql.rows.fits import (
    CorrelationRow,
    ExperienceRow,
    ExtremeQuantileRow,
    FitRow,
    OutlierRow,
    SeverityPlotRow,
    TailRow,
)
from ...text.codes import Code
from ...text.notices import Notice, Stop, figure
from ...text.words import counted, shortened
from ..findings import Findings

# An outlier is worth a warning if it is this share of the unit's loss, or this unlikely under the fit.
_DOMINANT, _UNLIKELY = 0.2, 0.001
_Warnings = Iterator[tuple[Code, str]]


def unit_notices(
    unit: UnitExperience, fit: UnitFit, options: FitOptions, outliers: Sequence[OutlierRow]
) -> list[Notice]:
    if options.is_stated:
        return []
    if unit.claim_count == 0:
        warnings = [(Code.FEW_CLAIMS, _without_claims(unit, fit, options))]
    else:
        warnings = [*_frequency(fit, options)]
        if options.severity is not None:
            warnings += [
                *_shape(unit, fit, options),
                *_limit(unit, fit, options),
                *_outlier(unit, options, outliers),
            ]
    notices = [Notice(code, f"{unit.name}: {message}", unit.name) for code, message in warnings]
    is_certain = options.severity is not None and not options.is_predictive and unit.claim_count > 0
    return [*notices, *(_limits_by_size(unit, fit, options) if is_certain else ())]


def _without_claims(unit: UnitExperience, fit: UnitFit, options: FitOptions) -> str:
    start = f"It has no claims that cost anything in {unit.exposure:,.0f} contract-years."
    if options.severity is None:
        return f"{start} It is given half a claim over that time. State its `frequency` if you know better."
    if fit.frequency.distribution.mean == 0:
        return (
            f"{start} Nor has any other unit, so it is taken to lose nothing. State its loss in the settings."
        )
    if options.frequency is None:
        return f"{start} Its claims get the size of the book's. State its `severity` if you know better."
    return (
        f"{start} It is given half a claim over that time, of the size of the book's claims. "
        "State its `frequency` and `severity` if you know better."
    )


def _frequency(fit: UnitFit, options: FitOptions) -> _Warnings:
    family = fit.frequency.distribution.family
    if options.frequency not in (None, "auto", family):
        yield (
            Code.SETTING_UNUSED,
            f"Its counts do not support the {options.frequency} family, so they are {family}.",
        )


def _shape(unit: UnitExperience, fit: UnitFit, options: FitOptions) -> _Warnings:
    warnings = fit.severity.selection.warnings
    yield from warnings
    if unit.claim_count < options.credibility_claims and not warnings:
        claims = counted(round(unit.claim_count), "claim")
        yield Code.FEW_CLAIMS, f"With only {claims}, the tail of its severity is more assumed than seen."


def _limit(unit: UnitExperience, fit: UnitFit, options: FitOptions) -> _Warnings:
    over = unit.claims.where(unit.claims.amount > options.claim_limit * (1 + 1e-9))
    if len(over.amount):
        beyond = float(over.weight @ (over.amount - options.claim_limit))
        message = (
            f"It has {counted(round(over.weight.sum()), 'claim')} above the `claim_limit` of "
            f"{figure(options.claim_limit, 3)}. The {figure(beyond, 3)} "
            "beyond the limit is left out of its observed loss."
        )
        yield Code.CLAIMS_ABOVE_LIMIT, message
    if (index := fit.severity.calibrated.tail_index) <= 2:
        message = (
            f"Its severity has a tail index of {index:.3g} and no limit, so it has no variance, and claims "
            "far beyond any seen drive its capital. Set `claim_limit` to the most that one claim can cost."
        )
        yield Code.CLAIM_LIMIT_ASSUMED, message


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
        yield Stop(Code.LIMITS_GO_WITH_SIZE, message, unit.name, setting="fit.method")


def _outlier(unit: UnitExperience, options: FitOptions, outliers: Sequence[OutlierRow]) -> _Warnings:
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
        yield Code.OUTLIER, message


_BODY_POINTS, _TAIL_POINTS, _HILL_POINTS, _MOST_OUTLIERS = 100, 100, 30, 100
_LEVELS = (0.9, 0.95, 0.99, 0.995, 0.999)
_FEWEST_FOR_TAILS = 10


def fit_findings(unit: UnitExperience, fit: UnitFit, options: FitOptions) -> Findings:
    rows: list[Row] = [*_fits(unit.name, fit, options)]
    outliers = []
    if options.diagnostics:
        rows += experience_rows(unit, unit.yearly_claims, unit.yearly_loss(options.claim_limit))
    if options.diagnostics and options.severity is not None and unit.claim_count > 0:
        net = unit.claims.net_sample()
        rows += _plots(unit.name, net, fit.severity, options)
        if net.size >= _FEWEST_FOR_TAILS:
            outliers = _outliers(unit, net, fit.severity)
            rows += [*outliers, *_tails(unit.name, net), *_extreme_quantiles(unit.name, net, fit.severity)]
    return Findings(rows, unit_notices(unit, fit, options, outliers))


def correlation_rows(estimate: DependenceEstimate) -> Iterator[CorrelationRow]:
    yield CorrelationRow(correlation=estimate.pooled, se=estimate.pooled_se, years=estimate.years)
    for (i, unit), (k, other) in combinations(enumerate(estimate.units), 2):
        yield CorrelationRow(
            unit=unit, other_unit=other, correlation=estimate.correlation[i][k], years=estimate.years
        )


def _fits(unit: str, fit: UnitFit, options: FitOptions) -> Iterator[FitRow]:
    if options.frequency is not None:
        for candidate in (fit.frequency, *fit.frequency_rivals):
            yield _candidate(unit, candidate)(part="frequency", chosen=candidate is fit.frequency)
    if options.severity is not None:
        for candidate in (fit.severity.selection.chosen, *fit.severity.selection.rivals):
            yield _severity(unit, candidate, fit.severity, options)


def _candidate(unit: str, candidate: Candidate[Any]):  # noqa: ANN202  pyright infers the columns that are left
    return partial(
        FitRow,
        unit=unit,
        family=candidate.distribution.family,
        parameters=candidate.distribution.parameters(),
        standard_errors=candidate.standard_errors,
        method=candidate.method,
        observations=candidate.size,
        log_likelihood=candidate.log_likelihood,
        aic=candidate.aic,
        bic=candidate.bic,
    )


def _severity(unit: str, candidate: Candidate[Distribution], fit: SeverityFit, options: FitOptions) -> FitRow:
    distribution, is_chosen = candidate.distribution, candidate is fit.selection.chosen
    is_family = distribution.family not in ("empirical", "constant", "tabulated")
    is_tested = options.diagnostics and fit.sample.size > 0 and is_family
    goodness = goodness_of_fit(distribution, fit.sample) if is_tested else None
    return _candidate(unit, candidate)(
        part="severity",
        chosen=is_chosen,
        basis="ground_up" if fit.is_ground_up else "net",
        tail_index=distribution.tail_index,
        calibration_factor=fit.factor if is_chosen else None,
        credibility=fit.credibility if is_chosen else None,
        fitted_mean=fit.fitted.mean if is_chosen else None,
        kolmogorov_smirnov=goodness and goodness.kolmogorov_smirnov,
        cramer_von_mises=goodness and goodness.cramer_von_mises,
        anderson_darling=goodness and goodness.anderson_darling,
    )


def experience_rows(unit: UnitExperience, claims: Vector, losses: Vector) -> Iterator[ExperienceRow]:
    """`claims` and `losses` are each year's, at the plan year's prices."""
    years = unit.years
    factors = years.frequency_factor
    premiums = unit.plan_year_premiums * years.frequency_factor
    for at, year in enumerate(years.year):
        yield ExperienceRow(
            unit=unit.name,
            year=year,
            contracts=int(years.contracts[at]),
            exposure=years.exposure[at] * years.frequency_factor[at],
            premium=years.recorded_premium[at],
            claims=int(years.recorded_claims[at]),
            loss=years.recorded_loss[at],
            plan_year_premium=premiums[at],
            plan_year_claims=round(claims[at] * factors[at]),
            plan_year_loss=losses[at] * factors[at],
        )


def _plots(unit: str, net: Sample, fit: SeverityFit, options: FitOptions) -> Iterator[SeverityPlotRow]:
    """Ranks spread evenly over the claims, and more densely towards the largest."""
    seen = Empirical(np.minimum(net.amounts, options.claim_limit), net.weights)
    count = max(round(net.size), 1)
    from_top = np.append(np.linspace(1, count, _BODY_POINTS), np.geomspace(1, count, _TAIL_POINTS))
    from_top = np.arange(1, count + 1) if count <= len(from_top) else np.unique(from_top.round())
    above = (from_top[::-1] - 0.5) / count
    amounts = seen.isf(above)
    distributions = (seen, fit.fitted, fit.calibrated)
    survival = np.array([distribution.sf(amounts) for distribution in distributions])
    excess = np.array([distribution.excess(amounts) for distribution in distributions]) / np.where(
        survival > 0, survival, np.nan
    )
    fitted, calibrated = fit.fitted.isf(above), fit.calibrated.isf(above)
    for at, amount in enumerate(amounts):
        yield SeverityPlotRow(
            unit=unit,
            probability=1 - above[at],
            amount=amount,
            fitted_quantile=fitted[at],
            calibrated_quantile=calibrated[at],
            observed_survival=survival[0, at],
            fitted_survival=survival[1, at],
            calibrated_survival=survival[2, at],
            observed_mean_excess=excess[0, at],
            fitted_mean_excess=excess[1, at],
            calibrated_mean_excess=excess[2, at],
        )


def _outliers(unit: UnitExperience, net: Sample, fit: SeverityFit) -> list[OutlierRow]:
    """The most extreme claims outside the fences."""
    lower, upper = adjusted_fences(net.as_recorded)
    claims = unit.claims
    outside = np.maximum(claims.amount - upper, lower - claims.amount)
    flagged = claims.where(
        [i for i in np.argsort(-outside, kind="stable")[:_MOST_OUTLIERS] if outside[i] > 0]
    )
    count = claims.weight[outside > 0].sum()
    return [
        OutlierRow(
            unit=unit.name,
            policy=flagged.policy_name[at] or None,
            year=flagged.year[at],
            amount=flagged.amount[at],
            claims=flagged.weight[at],
            lower_fence=lower,
            upper_fence=upper,
            fitted_probability=probability,
            unit_outliers=count,
        )
        for at, probability in enumerate(fit.fitted.cdf(flagged.amount))
    ]


def _usual_tail(net: Sample) -> int:
    """How many of the largest claims the extreme quantiles rest on: a tenth, but fewer of very many."""
    return max(round(min(net.size / 10, 10 * math.sqrt(net.size))), 5)


def _tails(unit: str, net: Sample) -> list[TailRow]:
    usual = estimate_tail(net, _usual_tail(net))
    estimates = [
        estimate_tail(net, largest) for largest in np.geomspace(5, net.size // 2, _HILL_POINTS).round()
    ]
    distinct = {tail.threshold: tail for tail in (*estimates, usual) if tail is not None}
    return [
        TailRow(
            unit=unit,
            claims=round(tail.claims),
            threshold=tail.threshold,
            hill_index=tail.hill,
            hill_index_se=tail.hill_se,
            robust_index=tail.robust,
            chosen=tail is usual,
        )
        for _, tail in sorted(distinct.items(), reverse=True)
    ]


def _extreme_quantiles(unit: str, net: Sample, fit: SeverityFit) -> Iterator[ExtremeQuantileRow]:
    tail = estimate_tail(net, _usual_tail(net))
    empirical, fitted, calibrated = (
        distribution.quantile(_LEVELS) for distribution in (net.distribution, fit.fitted, fit.calibrated)
    )
    for at, level in enumerate(_LEVELS):
        yield ExtremeQuantileRow(
            unit=unit,
            level=level,
            empirical=empirical[at],
            kernel=kernel_quantile(net, level),
            weissman=tail and tail.weissman(level, tail.hill),
            robust_weissman=tail and tail.weissman(level, tail.robust),
            fitted=fitted[at],
            calibrated=calibrated[at],
        )


# The ceiling is worth a warning where the claims that reach it make this share of the mean loss.
_CEILING_MATTERS = 5e-4


def predicted_severity(
    unit: UnitExperience, options: FitOptions, ranking: Selection | None, prediction: Prediction
) -> SeverityFit:
    """The chosen severity is the named family, or else the mixture, with every family beside it."""
    distribution, net = prediction.severity.distribution, unit.claims.net_sample()
    ranked = [ranking.chosen, *ranking.rivals] if ranking else []
    is_named = options.severity in (*FAMILIES, "runner_up") and ranked and ranked[0].method == "likelihood"
    if is_named:
        selection = Selection(replace(ranked[0], method="predictive"), tuple(ranked[1:]))
    else:
        shown = (
            distribution
            if prediction.severity.tail_shape or not net.size
            else observed(net).chosen.distribution
        )
        rivals = tuple(fit for fit in ranked if fit.bic is not None)
        selection = Selection(Candidate(shown, "predictive", unit.claim_count), rivals)
    is_ground_up = options.deductibles == "truncated" and any(fit.bic is not None for fit in ranked)
    sample = unit.claims.ground_up_sample() if is_ground_up else net
    return SeverityFit(selection, sample, is_ground_up, distribution, distribution, 1.0, 1.0)


def with_prediction(
    found: Findings, unit: UnitExperience, options: FitOptions, prediction: Prediction
) -> Findings:
    rows = [_described(row, prediction) for row in found.rows]
    return Findings(rows, [*found.notices, *_ceiling(unit, options, prediction)])


def _described(row: Row, prediction: Prediction) -> Row:
    summary = prediction.severity
    if isinstance(row, SeverityPlotRow) and summary.band is not None:
        low, high = (float(distribution.sf(row.amount)) for distribution in summary.band)
        return replace(row, survival_low=low, survival_high=high)
    if (
        isinstance(row, FitRow)
        and row.family == summary.distribution.family
        and summary.tail_shape is not None
    ):
        shape, error = summary.tail_shape
        return replace(
            row,
            family="predictive",
            parameters={"tail_shape": shape},
            standard_errors={"tail_shape": error},
            basis="net",
            tail_index=1 / shape,
            credibility=None,
        )
    return row


def _ceiling(unit: UnitExperience, options: FitOptions, prediction: Prediction) -> Iterator[Notice]:
    distribution = prediction.severity.distribution
    if (
        has_limit(unit, options)
        or distribution.high < CEILING * unit.claims.amount.max(initial=0.0)
        or not unit.claim_count
    ):
        return
    if (
        options.severity is not None
        and distribution.high * distribution.sf(0.999 * distribution.high)
        > _CEILING_MATTERS * distribution.mean
    ):
        message = (
            f"{unit.name}: Its tail may be heavy and no limit is known, so claims are stopped at "
            f"{figure(distribution.high, 3)}, {CEILING} times its largest. Its capital depends on that. "
            "Set `claim_limit` to the most that one claim can cost."
        )
        yield Notice(Code.CLAIM_LIMIT_ASSUMED, message, unit.name)


def experience_notices(unit: UnitExperience) -> Iterator[Notice]:
    claims = unit.claims
    pooled = float(claims.weight[claims.pooled > 1].sum())
    if not pooled:
        return
    start = (
        f"{unit.name}: {pooled:,.0f} of its {unit.claim_count:,.0f} claims are known only by totals of "
        "several."
    )
    if claims.shows_sizes:
        message = (
            f"{start} They count for the frequency and the mean, and the others give the shape of a claim."
        )
        yield Notice(Code.POOLED_CLAIMS, message, unit.name)
    else:
        message = (
            f"{start} So a claim is taken as lognormal, with the variance that the totals imply, and its "
            "tail is a guess. State its `severity` if you know better."
        )
        yield Notice(Code.POOLED_CLAIMS, message, unit.name)
