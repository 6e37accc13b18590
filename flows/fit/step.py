"""Fits each unit to its experience, and pools what the units share."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...inputs.settings import Settings
from ...models.fitting.credibility import BookClaims
from ...models.fitting.dependence import DependenceEstimate, estimate_dependence
from ...models.fitting.experience import BookExperience, UnitExperience
from ...models.fitting.options import FitOptions
from ...models.fitting.predictive.book import Prediction
from ...models.fitting.severity import may_borrow
from ...models.fitting.uncertainty import loss_standard_error
from ...models.fitting.unit import UnitFit, fit_unit
from ...models.fitting.year_effect import Swing, pooled_year_variance
from ...models.reserving.past import DevelopedExperience
from ...models.reserving.totals import TotalsExperience
from ...text.progress import Progress, log, reporting_to
from ...text.words import counted
from ..assemble.fitted import Fitted, FittedUnit, PastYear
from ..findings import Findings, Mapper, map_directly
from ..load import Loaded
from ..results.fit_warnings import year_effect_notices
from ..results.fits import correlation_rows, fit_findings
from ..results.predictive_fits import predictive_findings
from .developing import read_experience
from .predictive import for_families, predictions
from .settings import unit_options
from .totals_experience import unit_reserve, with_past_rows


@dataclass(frozen=True)
class _Job:
    unit: UnitExperience
    options: FitOptions
    book: BookClaims | None


@dataclass(frozen=True)
class _Outcome:
    fit: UnitFit
    swing: Swing
    findings: Findings | None  # those of a predictive fit wait for the whole book


def fit(
    settings: Settings, loaded: Loaded, mapper: Mapper = map_directly, progress: Progress | None = None
) -> Fitted:
    with reporting_to(progress):
        experience = read_experience(settings, loaded)
        if experience.units:
            log.info(f"Fitting {counted(len(experience.units), 'unit')}")
        return fit_experience(settings, experience, mapper)


def fit_experience(
    settings: Settings, experience: BookExperience, mapper: Mapper = map_directly, diagnostics: bool = True
) -> Fitted:
    """Without `diagnostics` the units are the same, but `fits` is the only view and has no goodness of fit.

    The settings may differ from those that the experience was read with, but for `deductibles`, the years,
    and what brings history to the plan year.
    """
    past = DevelopedExperience.of(experience)
    units, findings = _fit_claims(settings, past, mapper, diagnostics)
    dependence = _dependence(units, past.totals, experience.years)
    findings = Findings.merge(
        [
            Findings(notices=experience.notices),
            with_past_rows(settings, past, findings) if diagnostics else findings,
            Findings([*correlation_rows(dependence)] if dependence else []),
        ]
    )
    reserves = tuple(map(unit_reserve, past.developments))
    return Fitted(units, findings, experience.years, dependence, past.totals, reserves)


def _fit_claims(
    settings: Settings, experience: DevelopedExperience, mapper: Mapper, diagnostics: bool
) -> tuple[tuple[FittedUnit, ...], Findings]:
    jobs, doubts = _jobs(settings, experience, diagnostics), experience.level_variances
    if not jobs:
        return (), Findings()
    done: list[tuple[_Job, _Outcome]] = list(zip(jobs, mapper(_fit_one_unit, jobs), strict=True))
    swings = {job.unit.name: outcome.swing for job, outcome in done if not job.options.is_stated}
    year_variance = pooled_year_variance(list(swings.values()))
    fits = [(job.unit, job.options, outcome.fit) for job, outcome in done]
    predicted = predictions(settings, fits, doubts, experience.plan_year or 0)
    pooling = [
        notice
        for name, swing in swings.items()
        if name not in predicted
        for notice in year_effect_notices(name, swing, year_variance)
    ]
    units, findings = [], []
    for job, outcome in done:
        unit = _fitted_unit(job, outcome, year_variance, doubts.get(job.unit.name, 0.0))
        if prediction := predicted.get(unit.name):
            units.append(_with_prediction(unit, prediction))
            findings.append(predictive_findings(job.unit, outcome.fit, job.options, prediction))
        else:
            units.append(unit)
            findings.append(outcome.findings or fit_findings(job.unit, outcome.fit, job.options))
    return tuple(units), Findings.merge([*findings, Findings(notices=pooling)])


def _jobs(settings: Settings, experience: BookExperience, diagnostics: bool) -> list[_Job]:
    asked = [(unit, _options(settings, unit, diagnostics)) for unit in experience.units]
    book = None
    if any(may_borrow(unit, options) for unit, options in asked):
        book = BookClaims.of(
            [unit.claims.net_sample() for unit, options in asked if options.severity is not None]
        )
    return [_Job(unit, options, book if may_borrow(unit, options) else None) for unit, options in asked]


def _options(settings: Settings, unit: UnitExperience, diagnostics: bool) -> FitOptions:
    options = unit_options(settings, unit.name, diagnostics)
    return replace(options, severity=None, frequency=None) if unit.has_scenarios else options


def _fit_one_unit(job: _Job) -> _Outcome:
    fit = fit_unit(job.unit, for_families(job.unit, job.options), job.book)
    findings = None if job.options.is_predictive else fit_findings(job.unit, fit, job.options)
    return _Outcome(fit, job.unit.swing(fit.frequency.law), findings)


def _with_prediction(unit: FittedUnit, prediction: Prediction) -> FittedUnit:
    return replace(
        unit,
        severity=prediction.severity.law,
        year_variance=prediction.loss.year_variance,
        mixture=prediction.loss,
        credibility=prediction.credibility,
        own_range=prediction.own_range,
    )


def _fitted_unit(job: _Job, outcome: _Outcome, year_variance: float, level_variance: float) -> FittedUnit:
    unit, limit = job.unit, job.options.claim_limit
    frequency, severity = outcome.fit.frequency.law, outcome.fit.severity
    observed = float(unit.yearly_loss(limit).sum()) / unit.exposure
    error = loss_standard_error(
        unit, limit, frequency, severity.calibrated, outcome.swing.own_or(year_variance)
    )
    return FittedUnit(
        name=unit.name,
        premium=unit.premium,
        contracts=unit.contracts,
        frequency=frequency,
        severity=severity.calibrated,
        year_variance=year_variance,
        observed_loss=observed,
        loss_se=math.hypot(error, observed * math.sqrt(level_variance)),
        history=_history(unit, limit),
        is_truncated=bool(unit.covers.deductible.any()),
    )


def _history(unit: UnitExperience, claim_limit: float) -> tuple[PastYear, ...]:
    years, paid, history = unit.years, np.minimum(unit.claims.amount, claim_limit), []
    columns = (years.year, years.exposure, years.premium, unit.yearly_loss(claim_limit))
    for year, exposure, premium, loss in zip(*(column.tolist() for column in columns), strict=True):
        own = unit.claims.year == year
        claims, weights = tuple(paid[own].tolist()), tuple(unit.claims.weight[own].tolist())
        history.append(PastYear(year, exposure, premium, loss, claims, weights))
    return tuple(history)


def _dependence(
    units: tuple[FittedUnit, ...], totals: tuple[TotalsExperience, ...], years: tuple[int, ...]
) -> DependenceEstimate | None:
    losses = np.full((len(years), len(units) + len(totals)), np.nan)
    for column, unit in enumerate(units):
        for past in unit.history:
            if past.contracts > 0:
                losses[years.index(past.year), column] = past.loss / past.contracts
    for column, own in enumerate(totals, len(units)):
        losses[np.searchsorted(years, own.years), column] = own.losses / (own.volumes / own.volume)
    return estimate_dependence([unit.name for unit in (*units, *totals)], losses)
