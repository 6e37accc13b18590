"""The fit of one unit, before anything is pooled."""

from dataclasses import dataclass, replace

from ..distributions.counts import Count
from .candidate import Candidate
from .experience import UnitExperience
from .frequency import fit_poisson
from .options import FitOptions
from .selection import Selection
from .severity import SeverityFit, select_own

# No claims is not no risk. Jeffreys' prior gives a Poisson mean of half a claim over the exposure.
UNSEEN_CLAIMS = 0.5


@dataclass(frozen=True, eq=False)
class UnitFit:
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


def rank_families(unit: UnitExperience, options: FitOptions) -> Selection | None:
    """Of a predictive unit, where they are shown or the runner-up is asked for. Its model needs none."""
    is_wanted = options.diagnostics or options.severity == "runner_up"
    if not is_wanted or options.severity in (None, "empirical") or not unit.claim_count:
        return None
    family = "auto" if options.severity == "spliced" else options.severity  # the mixture is a splice
    options = replace(options, method="likelihood", severity=family)
    return select_own(unit, options, is_limited=True)[0]


def _choose(ranked: list[Candidate[Count]], family: str | None) -> Candidate[Count]:
    """The family asked for, or else the best of the simpler ones that it reduces to."""
    if family in (None, "auto"):
        return ranked[0]
    named = [fit for fit in ranked if fit.law.family == family]
    if named or family == "zero_inflated_negative_binomial":
        return (named or ranked)[0]
    return next(fit for fit in ranked if fit.law.family == "poisson")
