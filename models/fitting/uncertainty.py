"""The standard error of a unit's observed loss per contract-year."""

import math

import numpy as np

from ..distributions import Distribution
from ..distributions.counts import Count
from .experience import UnitExperience
from .year_effect import Swing

# The model's variance counts claims up to the size that one in this many such histories would hold.
_HISTORIES = 100


def loss_standard_error(
    unit: UnitExperience, claim_limit: float, frequency: Count, severity: Distribution, year_variance: float
) -> float:
    """Chance among policies and claims, plus the luck of the years.

    A heavy-tailed history that lacks its large claims looks both cheap and steady. So chance is the larger of
    what the policies show and what the fitted model implies.
    """
    yearly = unit.yearly_loss(claim_limit)
    mean = float(yearly.sum()) / unit.exposure
    chance = max(_variance_among_policies(unit, claim_limit), _variance_in_model(unit, frequency, severity))
    if mean == 0:
        return math.sqrt(chance)
    written = unit.years.exposure > 0
    swing = Swing.of(yearly[written], unit.years.exposure[written], chance * unit.exposure / mean**2)
    # Claim sizes can have good and bad years too, which the year effect of the counts does not see.
    effect = swing.effect if swing.exceeds(year_variance, 0.05) else year_variance
    shares = unit.years.exposure / unit.exposure
    return math.sqrt(chance + effect * mean**2 * float(shares @ shares))


def _variance_among_policies(unit: UnitExperience, claim_limit: float) -> float:
    """Each policy, with all its years, is one observation. So is each claim that has no policy."""
    cells, claims = unit.policy_years, unit.claims
    paid = np.minimum(claims.amount, claim_limit)
    single, binned = claims.policy >= 0, claims.binned
    count = int(cells.policy.max()) + 1
    loss = np.bincount(claims.policy[single], paid[single], count).astype(float)
    if binned.any():
        under_limit = (claims.weight * paid)[binned].sum() / (claims.weight * claims.amount)[binned].sum()
        loss += under_limit * np.bincount(cells.policy, cells.binned_loss, count)
    exposure, weight = np.bincount(cells.policy, cells.exposure, count), np.zeros(count)
    weight[cells.policy] = cells.weight
    surprise = loss - exposure * (weight @ loss) / (weight @ exposure)
    among = weight @ surprise**2 * weight.sum() / max(weight.sum() - 1, 1.0)
    return float(among + (claims.weight * paid**2)[~claims.traced].sum()) / unit.exposure**2


def _variance_in_model(unit: UnitExperience, frequency: Count, severity: Distribution) -> float:
    reach = severity.isf(1 / (_HISTORIES * max(unit.claim_count, 1.0)))
    first, second = (float(severity.limited_moment(reach, order)) for order in (1, 2))
    return (
        max(frequency.mean * second + (frequency.variance - frequency.mean) * first**2, 0.0) / unit.exposure
    )
