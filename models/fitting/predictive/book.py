"""The predictive fit of a whole book."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Matrix
from ...distributions.counts import Count
from ...loss.mixture import MixedLoss
from ..experience import UnitExperience
from ..options import FitOptions
from ..unit import UNSEEN_CLAIMS
from ..year_effect import YearEffect, year_effects
from .credibility import Belief, pool, shape_priors
from .posterior import SeveritySummary, UnitPosterior
from .severity import SeverityDraws, severity_draws


@dataclass(frozen=True, eq=False)
class UnitInputs:
    """`frequency` has the observed mean. `price` is the past premium of a contract."""

    experience: UnitExperience
    options: FitOptions
    frequency: Count
    price: float | None = None
    belief: Belief | None = None
    year_variance: float | None = None  # where the settings state it
    level_variance: float = 0.0  # the relative variance of the past loss, where it is still developing


@dataclass(frozen=True, eq=False)
class Prediction:
    """A unit's predictive loss, its severity as the views show it, and the weight of its own experience."""

    loss: MixedLoss
    severity: SeveritySummary
    credibility: float
    # The 90% range of a contract's true mean loss by the unit's own experience.
    own_range: tuple[float, float]


def predict(units: Sequence[UnitInputs]) -> list[Prediction]:
    """Each unit's predictive loss: the mean of its loss distributions over the posterior of their parameters.

        P(loss > x | data) = ∫ P(loss > x | parameters)·p(parameters | data of the whole book) d parameters

    Each unit first gets draws of its severity and a year effect. Its evidence on its tail shape and loss
    ratio is then pooled with the others', and the result is summed up in the few components of a `MixedLoss`.

    Examples
    --------
    Each unit had 90 claims in 120 contract-years, and expects about as many again:

    >>> options = FitOptions(method="predictive", claim_limit=1e5)
    >>> units = [UnitInputs(unit, options, unit.frequencies[0].distribution) for unit in experience.units]
    >>> [round(120 * prediction.loss.claims_a_year) for prediction in predict(units)]
    [90, 90]
    """
    effects, common = year_effects(
        _yearly_deviations([unit.experience for unit in units]),
        [unit.experience.frequency_variance(unit.frequency) for unit in units],
    )
    severities = severity_draws([(unit.experience, unit.options) for unit in units])
    posteriors = [
        _posterior(unit, effect, common, draws)
        for unit, effect, draws in zip(units, effects, severities, strict=True)
    ]
    priors = shape_priors([each.shape_likelihood() for each in posteriors])
    evidence = [
        each.evidence(prior, unit.price, unit.belief)
        for unit, each, prior in zip(units, posteriors, priors, strict=True)
    ]
    predictions = []
    for unit, each, pooled in zip(units, posteriors, pool(evidence), strict=True):
        loss, severity = each.summaries(pooled, unit.options.diagnostics)
        predictions.append(Prediction(loss, severity, pooled.credibility, pooled.evidence.own_range))
    return predictions


def _posterior(unit: UnitInputs, effect: YearEffect, common: float, draws: SeverityDraws) -> UnitPosterior:
    experience, count = unit.experience, unit.frequency
    if unit.year_variance is not None:
        effect = YearEffect.known(unit.year_variance)
    # Pricing speaks of the true mean, whoever shared the luck of the years.
    common = 0.0 if unit.belief else common
    chance = count.variance / count.mean / (experience.claim_count or UNSEEN_CLAIMS)
    luck = effect.variances * float(np.square(experience.years.exposure / experience.exposure).sum())
    if unit.options.frequency is None:
        chance, luck = 0.0, 0 * luck
    level, trends = _level(experience, unit.options), experience.trend_variances
    own = chance + (1 - common) * luck + unit.level_variance
    if unit.belief:
        own, trends = own + sum(trends), (0.0, 0.0)  # it speaks of the plan year, too
        if not experience.claim_count:
            # The size of its claims is not known, so their absence says little.
            level = unit.belief.mean / (count.mean * float(np.average(draws.means, weights=draws.weights)))
    return UnitPosterior(draws, count, level, own, effect, common * float(effect.chances @ luck), trends)


def _level(unit: UnitExperience, options: FitOptions) -> float:
    """Recoveries, and claims known only by their total, count for the mean loss but not for its shape."""
    net = unit.claims.net_sample()
    if not net.size or options.severity is None:
        return 1.0
    shaped = float(net.weights @ np.minimum(net.amounts, options.claim_limit)) / net.size
    return float(unit.yearly_loss(options.claim_limit).sum()) / unit.claim_count / shaped


def _yearly_deviations(units: Sequence[UnitExperience]) -> Matrix:
    """Of each year's frequency from the unit's mean, relatively. A row a year; NaN where it says nothing."""
    years = np.unique(np.concatenate([unit.years.year for unit in units]))
    deviations = np.full((years.size, len(units)), np.nan)
    for column, unit in enumerate(units):
        used = (unit.years.exposure > 0) & unit.years.mature
        claims, exposure = unit.yearly_claims[used], unit.years.exposure[used]
        if used.sum() > 1 and claims.any():
            rows = np.searchsorted(years, unit.years.year[used])
            deviations[rows, column] = claims / exposure / (claims.sum() / exposure.sum()) - 1
    return deviations
