"""The capital that each part of a book would need alone."""

import math

import numpy as np

from ..arrays import Vector
from ..reinsurance.ledger import Plan
from .measures import Measure
from .model import CapitalModel


def standalone_capitals(model: CapitalModel, plan: Plan, measure: Measure) -> Vector:
    """Of each unit's underwriting, then of each standing risk. Infinite where the measure is."""
    ledger, standing = model.ledger, model.programme.book.standing
    profits = [account.profit for account in ledger.accounts(plan)] + [-risk.source.mean for risk in standing]
    unexpected = np.empty(len(profits))
    if model.is_normal or measure.kind.needs_variance:
        variances = [*model.covariance.variances(plan), *(risk.variance for risk in standing)]
        unexpected[:] = list(map(measure.of_deviation, profits, map(math.sqrt, variances)))
    else:
        scenarios = ledger.scenarios
        for group in model.programme.groups(plan.options):
            for at, deviations in ledger.deviations(plan.of(group), plan.options).items():
                unexpected[at] = measure.unexpected(deviations, profits[at], scenarios.probabilities)
        for at, deviations in enumerate(scenarios.standing(), len(plan.counts)):
            unexpected[at] = measure.unexpected(deviations, profits[at], scenarios.probabilities)
    return unexpected - measure.credit * np.array(profits)
