"""One unit's rows of `fits` and of the views that help to judge them."""

import math
from collections.abc import Iterator
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from ...models.arrays import Vector
from ...models.distributions import Distribution, Empirical
from ...models.fitting.candidate import Candidate
from ...models.fitting.dependence import DependenceEstimate
from ...models.fitting.experience import UnitExperience
from ...models.fitting.goodness import goodness_of_fit
from ...models.fitting.options import FitOptions
from ...models.fitting.sample import Sample
from ...models.fitting.severity import SeverityFit
from ...models.fitting.tails import adjusted_fences, estimate_tail, kernel_quantile
from ...models.fitting.unit import UnitFit
from ...rows import Row
from ...rows.fits import (
    CorrelationRow,
    ExperienceRow,
    ExtremeQuantileRow,
    FitRow,
    OutlierRow,
    SeverityPlotRow,
    TailRow,
)
from ..findings import Findings
from .fit_warnings import unit_notices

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
        family=candidate.law.family,
        parameters=candidate.law.parameters(),
        standard_errors=candidate.standard_errors,
        method=candidate.method,
        observations=candidate.size,
        log_likelihood=candidate.log_likelihood,
        aic=candidate.aic,
        bic=candidate.bic,
    )


def _severity(unit: str, candidate: Candidate[Distribution], fit: SeverityFit, options: FitOptions) -> FitRow:
    law, is_chosen = candidate.law, candidate is fit.selection.chosen
    is_family = law.family not in ("empirical", "constant", "tabulated")
    is_tested = options.diagnostics and fit.sample.size > 0 and is_family
    goodness = goodness_of_fit(law, fit.sample) if is_tested else None
    return _candidate(unit, candidate)(
        part="severity",
        chosen=is_chosen,
        basis="ground_up" if fit.is_ground_up else "net",
        tail_index=law.tail_index,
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
    laws = (seen, fit.fitted, fit.calibrated)
    survival = np.array([law.sf(amounts) for law in laws])
    excess = np.array([law.excess(amounts) for law in laws]) / np.where(survival > 0, survival, np.nan)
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
    lower, upper = adjusted_fences(Empirical(net.amounts, net.weights))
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
    empirical, fitted, calibrated = (law.quantile(_LEVELS) for law in (net.law, fit.fitted, fit.calibrated))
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
