"""Fits each unit to its experience, and pools what the units share."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...inputs.settings import Settings
from ...models.distributions.counts import Count
from ...models.fitting.dependence import DependenceEstimate, estimate_dependence
from ...models.fitting.experience import BookExperience, UnitExperience
from ...models.fitting.likelihood import Candidate
from ...models.fitting.options import FitOptions
from ...models.fitting.predictive.book import Prediction, UnitInputs, predict
from ...models.fitting.predictive.credibility import Belief
from ...models.fitting.selection import Selection
from ...models.fitting.severity import BookClaims, SeverityFit, fit_severity, may_borrow
from ...models.fitting.unit import UnitFit, fit_frequency, loss_standard_error, rank_families
from ...models.fitting.year_effect import FrequencyVariance, pooled_year_variance
from ...models.reserving.late_claims import DevelopedExperience
from ...models.reserving.loss_ratio import TotalsExperience
from ...text.notices import ModelError
from ...text.progress import log
from ...text.words import counted
from ..assemble.fitted import Fitted, FittedUnit, PastYear
from ..findings import Findings, Mapper, map_directly
from ..load import Loaded
from ..results.fits import correlation_rows, fit_findings, predicted_severity, with_prediction
from .developing import read_experience
from .plausibility import implausible
from .settings import own_settings, unit_options
from .totals_experience import unit_reserve, with_past_rows
from .trends import trend_rows


def unit_inputs(
    settings: Settings, unit: UnitExperience, options: FitOptions, frequency: Count, level_variance: float
) -> UnitInputs:
    own = own_settings(settings, unit.name)
    inputs = UnitInputs(unit, options, frequency, None, None, own.year_variance, level_variance)
    if options.severity is None or options.frequency is None or own.shock is not None:
        # Part of its loss is stated, so its premium says nothing of the rest.
        return inputs
    premium, expected = unit.premium if own.premium is None else own.premium, own.expected_loss_ratio
    if expected and premium > 0:
        # The unit is priced apart: it takes no loss ratio from the others, and lends them none.
        return replace(inputs, belief=Belief(expected.mean * premium, expected.sd * premium))
    return replace(inputs, price=unit.past_premium)


@dataclass(frozen=True)
class _Job:
    unit: UnitExperience
    options: FitOptions
    book: BookClaims | None


@dataclass(frozen=True)
class _Outcome:
    """What a unit's own data give. A predictive unit's severity waits for the whole book."""

    frequencies: tuple[Candidate[Count], ...]  # the chosen one first
    frequency_variance: FrequencyVariance
    severity: SeverityFit | None
    ranking: Selection | None  # of a predictive unit's families, for the view `fits`


def fit(settings: Settings, loaded: Loaded, mapper: Mapper = map_directly) -> Fitted:
    experience = read_experience(settings, loaded)
    if experience.units:
        log.info(f"Fitting {counted(len(experience.units), 'unit')}")
    return fit_experience(settings, experience, mapper)


def fit_experience(
    settings: Settings, experience: BookExperience, mapper: Mapper = map_directly, diagnostics: bool = True
) -> Fitted:
    """Fits every unit, and the dependence between them.

    Without `diagnostics` the units are the same, but `fits` is the only view and has no goodness of fit. The
    settings may differ from those that the experience was read with, but for `deductibles`, the years, and
    what brings history to the plan year.

    Examples
    --------
    Each unit had 90 claims in 120 contract-years:

    >>> [unit.frequency.mean for unit in fit_experience(settings, experience, diagnostics=False).units]
    [0.75, 0.75]
    """
    past = DevelopedExperience.of(experience)
    units, findings = _fit_claims(settings, past, mapper, diagnostics)
    if diagnostics:
        trends = [row for unit in past.units for row in trend_rows(unit, past.plan_year or 0)]
        findings = Findings.merge([findings, Findings(trends, [*implausible(settings, past)])])
    dependence = _dependence(units, past.totals, experience.years)
    findings = Findings.merge(
        [
            Findings(notices=experience.notices),
            with_past_rows(settings, past, findings) if diagnostics else findings,
            Findings([*correlation_rows(dependence)] if dependence else []),
        ]
    )
    reserves = tuple(map(unit_reserve, past.developments))
    return Fitted(units, findings, experience.years, dependence, past.totals, reserves, experience.shared)


def _fit_claims(
    settings: Settings, experience: DevelopedExperience, mapper: Mapper, diagnostics: bool
) -> tuple[tuple[FittedUnit, ...], Findings]:
    """Each unit gets a frequency, a severity and a year effect: as a mixture, or taken as certain."""
    jobs, level_variances = _jobs(settings, experience, diagnostics), experience.level_variances
    if not jobs:
        return (), Findings()
    done: list[tuple[_Job, _Outcome]] = list(zip(jobs, mapper(_fit_one_unit, jobs), strict=True))
    pooled = pooled_year_variance(
        [outcome.frequency_variance for job, outcome in done if not job.options.is_stated]
    )
    inputs = [
        unit_inputs(
            settings,
            job.unit,
            _with_runner_up(job.options, outcome.ranking),
            outcome.frequencies[0].distribution,
            level_variances.get(job.unit.name, 0.0),
        )
        for job, outcome in done
        if outcome.severity is None
    ]
    predictions = iter(predict(inputs) if inputs else ())
    units, findings = [], []
    for job, outcome in done:
        unit, options = job.unit, job.options
        if outcome.severity is None:
            prediction = next(predictions)
            severity = predicted_severity(unit, options, outcome.ranking, prediction)
        else:
            prediction, severity = None, outcome.severity
        fit = UnitFit(outcome.frequencies[0], outcome.frequencies[1:], severity)
        year_variance = (
            prediction.loss.year_variance if prediction else outcome.frequency_variance.own_or(pooled)
        )
        units.append(_fitted_unit(job, fit, prediction, year_variance, level_variances.get(unit.name, 0.0)))
        found = fit_findings(unit, fit, options)
        findings.append(with_prediction(found, unit, options, prediction) if prediction else found)
    return tuple(units), Findings.merge(findings)


def _with_runner_up(options: FitOptions, ranking: Selection | None) -> FitOptions:
    is_asked = options.severity == "runner_up" and ranking is not None
    return replace(options, severity=ranking.chosen.distribution.family) if ranking and is_asked else options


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
    unit, options = job.unit, job.options
    frequencies = fit_frequency(unit, options, has_book=job.book is not None)
    frequency_variance = unit.frequency_variance(frequencies[0].distribution)
    try:
        if options.is_predictive and frequencies[0].distribution.mean > 0:
            return _Outcome(frequencies, frequency_variance, None, rank_families(unit, options))
        return _Outcome(frequencies, frequency_variance, fit_severity(unit, options, job.book), None)
    except ModelError as error:
        raise ModelError(f"Unit {unit.name}: {error}") from None


def _fitted_unit(
    job: _Job, fit: UnitFit, prediction: Prediction | None, year_variance: float, level_variance: float
) -> FittedUnit:
    unit, limit = job.unit, job.options.claim_limit
    frequency, severity = fit.frequency.distribution, fit.severity.calibrated
    trended = float(unit.yearly_loss(limit).sum()) / unit.exposure
    error = loss_standard_error(unit, limit, frequency, severity, year_variance)
    return FittedUnit(
        name=unit.name,
        premium=unit.premium,
        contracts=unit.contracts,
        frequency=frequency,
        severity=severity,
        year_variance=year_variance,
        observed_loss=trended * unit.observed_share,
        trended_loss=trended,
        loss_se=math.hypot(error, trended * math.sqrt(level_variance + sum(unit.trend_variances))),
        history=_history(unit, limit),
        mixture=prediction and prediction.loss,
        credibility=prediction.credibility if prediction else 1.0,
        own_range=prediction and prediction.own_range,
        is_truncated=bool(unit.covers.deductible.any()),
        has_counts=unit.has_policies,
        trends=tuple((kind, trend.rate, trend.se or 0.0) for kind, trend in unit.trends.items()),
    )


def _history(unit: UnitExperience, claim_limit: float) -> tuple[PastYear, ...]:
    years, paid, history = unit.years, np.minimum(unit.claims.amount, claim_limit), []
    columns = (years.year, years.exposure, unit.plan_year_premiums, unit.yearly_loss(claim_limit))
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
