"""What the predictive fit is told of each unit."""

from dataclasses import replace

from ...inputs.settings import Settings
from ...models.distributions.counts import Count
from ...models.fitting.experience import UnitExperience
from ...models.fitting.options import FitOptions
from ...models.fitting.predictive.book import UnitInputs
from ...models.fitting.predictive.credibility import Belief
from .settings import own_settings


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
