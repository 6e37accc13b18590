"""The predictive fit of the units that ask for it. The families are still fitted, for the view `fits`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...inputs.settings import Settings
from ...models.fitting.experience import UnitExperience
from ...models.fitting.levels import Levels
from ...models.fitting.options import FitOptions
from ...models.fitting.predictive.book import Prediction, UnitInputs, predict
from ...models.fitting.predictive.credibility import Belief
from ...models.fitting.predictive.severity import largest_claim
from ...models.fitting.unit import UnitFit
from .settings import own_settings, unit_levels


def for_families(unit: UnitExperience, options: FitOptions) -> FitOptions:
    """What the likelihood is asked for. The negative binomial turns Poisson by degrees: no hair decides."""
    if not options.is_predictive:
        return options
    family = "auto" if options.severity == "spliced" else options.severity  # the mixture is a splice
    is_shown = options.diagnostics or options.severity in (None, "runner_up")
    return replace(
        options,
        method="likelihood",
        mean="fitted",
        severity=family if is_shown else "empirical",
        frequency="negative_binomial" if options.frequency == "auto" else options.frequency,
        claim_limit=largest_claim(unit, options) or math.inf,
        credibility_claims=0,
    )


def predictions(
    settings: Settings,
    fits: Sequence[tuple[UnitExperience, FitOptions, UnitFit]],
    level_variances: Mapping[str, float],
    plan_year: int,
) -> dict[str, Prediction]:
    inputs = [
        _inputs(settings, plan_year, unit, options, fit)
        for unit, options, fit in fits
        if options.is_predictive and fit.frequency.law.mean > 0
    ]
    inputs = [replace(each, level_variance=level_variances.get(each.experience.name, 0.0)) for each in inputs]
    found = predict(inputs) if inputs else []
    return {unit.experience.name: prediction for unit, prediction in zip(inputs, found, strict=True)}


def _inputs(
    settings: Settings, plan_year: int, unit: UnitExperience, options: FitOptions, fit: UnitFit
) -> UnitInputs:
    own = own_settings(settings, unit.name)
    if options.severity == "runner_up":
        options = replace(options, severity=fit.severity.selection.chosen.law.family)
    inputs = UnitInputs(unit, options, fit.frequency.law, year_variance=own.year_variance)
    if options.severity is None or options.frequency is None or own.shock is not None:
        # Part of its loss is stated, so its premium says nothing of the rest.
        return inputs
    premium, expected = unit.premium if own.premium is None else own.premium, own.expected_loss_ratio
    price = _past_premium(unit, unit_levels(settings, unit.name, plan_year)) or own.premium or 0.0
    return replace(
        inputs,
        price=price * (1 - own.expense_ratio) or None,
        belief=Belief(expected.mean * premium, expected.sd * premium) if expected and premium > 0 else None,
    )


def _past_premium(unit: UnitExperience, levels: Levels) -> float:
    """Of a contract-year. Each year's price is evidence of that year's costs, so it is inflated as they are.

    An assumed inflation or change of rates then reaches the margin in full.
    """
    premium = unit.years.recorded_premium @ [levels.inflation(year) for year in unit.years.year.tolist()]
    return float(premium) / unit.exposure if premium > 0 else 0.0
