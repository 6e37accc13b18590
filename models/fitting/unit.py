"""The fit of one unit before anything is pooled, and the standard error of its observed loss."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..distributions import Distribution
from ..distributions.counts import Count
from .experience import UnitExperience
from .frequency import fit_poisson
from .likelihood import Candidate
from .options import FitOptions
from .selection import Selection
from .severity import SeverityFit, select_own
from .year_effect import FrequencyVariance

# The model's variance counts claims up to the size that one in this many such histories would hold.
_HISTORIES = 100

# No claims is not no risk. Jeffreys' prior gives a Poisson mean of half a claim over the exposure.
UNSEEN_CLAIMS = 0.5


@dataclass(frozen=True, eq=False)
class UnitFit:
    """The frequency that a unit uses, the other count families, and its severity."""

    frequency: Candidate[Count]
    frequency_rivals: tuple[Candidate[Count], ...]
    severity: SeverityFit


def fit_frequency(unit: UnitExperience, options: FitOptions, has_book: bool) -> tuple[Candidate[Count], ...]:
    """The chosen family, then the others. With `has_book`, a unit without claims can borrow their size."""
    if unit.claim_count == 0 and (has_book or (options.severity is None and not options.is_stated)):
        return (replace(fit_poisson(UNSEEN_CLAIMS / unit.exposure, unit.exposure), method="fallback"),)
    # The negative binomial turns Poisson by degrees, so a mixture takes it and no hair decides.
    family = (
        "negative_binomial" if options.is_predictive and options.frequency == "auto" else options.frequency
    )
    chosen = _choose(unit.frequencies, family)
    return chosen, *(fit for fit in unit.frequencies if fit is not chosen)


def _choose(ranked: list[Candidate[Count]], family: str | None) -> Candidate[Count]:
    """The family asked for, or else the best of the simpler ones that it reduces to."""
    if family in (None, "auto"):
        return ranked[0]
    named = [fit for fit in ranked if fit.distribution.family == family]
    if named or family == "zero_inflated_negative_binomial":
        return (named or ranked)[0]
    return next(fit for fit in ranked if fit.distribution.family == "poisson")


def rank_families(unit: UnitExperience, options: FitOptions) -> Selection | None:
    """The families' likelihood fits to a predictive unit, whose own model needs none of them.

    So they are made only where the view `fits` shows them, or where the runner-up is asked for.
    """
    is_wanted = options.diagnostics or options.severity == "runner_up"
    if not is_wanted or options.severity in (None, "empirical") or not unit.claim_count:
        return None
    family = "auto" if options.severity == "spliced" else options.severity  # the mixture is a splice
    options = replace(options, method="likelihood", severity=family)
    return select_own(unit, options, is_limited=True)[0]


def loss_standard_error(
    unit: UnitExperience, claim_limit: float, frequency: Count, severity: Distribution, year_variance: float
) -> float:
    """Of a contract's observed mean loss: chance among policies and claims, plus the luck of the years.

        error² = chance + year variance·mean²·Σ (each year's share of the exposure)²

    A heavy-tailed history that lacks its large claims looks both cheap and steady. So chance is the larger of
    what the policies show and what the fitted model implies.
    """
    yearly = unit.yearly_loss(claim_limit)
    mean = float(yearly.sum()) / unit.exposure
    chance = max(_variance_among_policies(unit, claim_limit), _variance_in_model(unit, frequency, severity))
    if mean == 0:
        return math.sqrt(chance)
    written = unit.years.exposure > 0
    of_losses = FrequencyVariance.of(
        yearly[written], unit.years.exposure[written], chance * unit.exposure / mean**2
    )
    # Claim sizes can have good and bad years too, which the year effect of the counts does not see.
    effect = of_losses.effect if of_losses.exceeds(year_variance, 0.05) else year_variance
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
