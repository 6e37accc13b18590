"""One unit's rows of `fits` and of the views that help to judge them."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from ...models.distributions import Distribution, Empirical
from ...models.fitting.candidate import Candidate
from ...models.fitting.experience import UnitExperience
from ...models.fitting.goodness import goodness_of_fit
from ...models.fitting.options import FitOptions
from ...models.fitting.sample import Sample
from ...models.fitting.severity import SeverityFit
from ...models.fitting.tails import adjusted_fences, estimate_tail, kernel_quantile
from ...models.fitting.unit import UnitFit
from ..findings import Row, plain

_BODY_POINTS, _TAIL_POINTS, _HILL_POINTS, _MOST_OUTLIERS = 100, 100, 30, 100
_LEVELS = (0.9, 0.95, 0.99, 0.995, 0.999)
_FEWEST_FOR_TAILS = 10


def unit_tables(unit: UnitExperience, fit: UnitFit, options: FitOptions) -> dict[str, list[Row]]:
    tables = {"fits": _fits(fit, options)}
    if options.diagnostics:
        tables["experience"] = _experience(unit, options)
    if options.diagnostics and options.severity is not None and unit.claim_count > 0:
        net = unit.claims.net_sample()
        tables["severity_plots"] = _plots(net, fit.severity, options)
        if net.size >= _FEWEST_FOR_TAILS:
            tables["outliers"] = _outliers(unit, net, fit.severity)
            tables["tails"] = _tails(net)
            tables["extreme_quantiles"] = _extreme_quantiles(net, fit.severity)
    return {view: [{"unit": unit.name, **plain(row)} for row in rows] for view, rows in tables.items()}


def _rows(**columns: Any) -> list[Row]:
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def _fits(fit: UnitFit, options: FitOptions) -> list[Row]:
    rows: list[Row] = []
    if options.frequency is not None:
        for candidate in (fit.frequency, *fit.frequency_rivals):
            rows.append({"part": "frequency", **_candidate(candidate), "chosen": candidate is fit.frequency})
    if options.severity is not None:
        selection = fit.severity.selection
        rows += [
            _severity(candidate, fit.severity, options) for candidate in (selection.chosen, *selection.rivals)
        ]
    return rows


def _candidate(candidate: Candidate[Any]) -> Row:
    return {
        "family": candidate.law.family,
        "parameters": candidate.law.parameters(),
        "standard_errors": candidate.standard_errors,
        "method": candidate.method,
        "observations": candidate.size,
        "log_likelihood": candidate.log_likelihood,
        "aic": candidate.aic,
        "bic": candidate.bic,
    }


def _severity(candidate: Candidate[Distribution], fit: SeverityFit, options: FitOptions) -> Row:
    is_chosen = candidate is fit.selection.chosen
    row = {
        "part": "severity",
        **_candidate(candidate),
        "chosen": is_chosen,
        "basis": "ground_up" if fit.is_ground_up else "net",
        "tail_index": candidate.law.tail_index,
    }
    if is_chosen:
        row |= {
            "calibration_factor": fit.factor,
            "credibility": fit.credibility,
            "fitted_mean": fit.fitted.mean,
        }
    if options.diagnostics and fit.sample.size > 0 and candidate.law.family not in ("empirical", "constant"):
        row |= asdict(goodness_of_fit(candidate.law, fit.sample))
    return row


def _experience(unit: UnitExperience, options: FitOptions) -> list[Row]:
    years = unit.years
    return _rows(
        year=years.year,
        contracts=years.contracts.astype(int),
        exposure=years.exposure,
        premium=years.recorded_premium,
        claims=years.recorded_claims.astype(int),
        loss=years.recorded_loss,
        plan_year_premium=years.premium,
        plan_year_claims=unit.yearly_claims.round().astype(int),
        plan_year_loss=unit.yearly_loss(options.claim_limit),
    )


def _plots(net: Sample, fit: SeverityFit, options: FitOptions) -> list[Row]:
    """Ranks spread evenly over the claims, and more densely towards the largest."""
    seen, count = (
        Empirical(np.minimum(net.amounts, options.claim_limit), net.weights),
        max(round(net.size), 1),
    )
    from_top = np.append(np.linspace(1, count, _BODY_POINTS), np.geomspace(1, count, _TAIL_POINTS))
    from_top = np.arange(1, count + 1) if count <= len(from_top) else np.unique(from_top.round())
    above = (from_top[::-1] - 0.5) / count
    amounts = seen.isf(above)
    columns = {"probability": 1 - above, "amount": amounts}
    for name, law in (("observed", seen), ("fitted", fit.fitted), ("calibrated", fit.calibrated)):
        survival = law.sf(amounts)
        columns[f"{name}_survival"] = survival
        columns[f"{name}_mean_excess"] = law.excess(amounts) / np.where(survival > 0, survival, np.nan)
    return _rows(
        **columns, fitted_quantile=fit.fitted.isf(above), calibrated_quantile=fit.calibrated.isf(above)
    )


def _outliers(unit: UnitExperience, net: Sample, fit: SeverityFit) -> list[Row]:
    """The most extreme claims outside the fences."""
    lower, upper = adjusted_fences(Empirical(net.amounts, net.weights))
    claims = unit.claims
    outside = np.maximum(claims.amount - upper, lower - claims.amount)
    flagged = claims.where(
        [i for i in np.argsort(-outside, kind="stable")[:_MOST_OUTLIERS] if outside[i] > 0]
    )
    rows = _rows(
        policy=[name or None for name in flagged.policy_name],
        year=flagged.year,
        amount=flagged.amount,
        claims=flagged.weight,
        fitted_probability=fit.fitted.cdf(flagged.amount),
    )
    count = claims.weight[outside > 0].sum()
    return [{**row, "lower_fence": lower, "upper_fence": upper, "unit_outliers": count} for row in rows]


def _usual_tail(net: Sample) -> int:
    """How many of the largest claims the extreme quantiles rest on: a tenth, but fewer of very many."""
    return max(round(min(net.size / 10, 10 * math.sqrt(net.size))), 5)


def _tails(net: Sample) -> list[Row]:
    usual = estimate_tail(net, _usual_tail(net))
    estimates = [
        estimate_tail(net, largest) for largest in np.geomspace(5, net.size // 2, _HILL_POINTS).round()
    ]
    distinct = {tail.threshold: tail for tail in (*estimates, usual) if tail is not None}
    return [
        {
            "claims": round(tail.claims),
            "threshold": tail.threshold,
            "hill_index": tail.hill,
            "hill_index_se": tail.hill_se,
            "robust_index": tail.robust,
            "chosen": tail is usual,
        }
        for _, tail in sorted(distinct.items(), reverse=True)
    ]


def _extreme_quantiles(net: Sample, fit: SeverityFit) -> list[Row]:
    tail = estimate_tail(net, _usual_tail(net))
    return _rows(
        level=_LEVELS,
        empirical=net.law.quantile(_LEVELS),
        kernel=[kernel_quantile(net, level) for level in _LEVELS],
        weissman=[tail and tail.weissman(level, tail.hill) for level in _LEVELS],
        robust_weissman=[tail and tail.weissman(level, tail.robust) for level in _LEVELS],
        fitted=fit.fitted.quantile(_LEVELS),
        calibrated=fit.calibrated.quantile(_LEVELS),
    )
