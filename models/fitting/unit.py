"""The fit of one unit, before anything is pooled."""

from dataclasses import dataclass, replace

from ...text.notices import ModelError
from ..distributions.counts import Count
from .candidate import Candidate
from .credibility import BookClaims
from .experience import UnitExperience
from .frequency import fit_poisson
from .options import FitOptions
from .severity import SeverityFit, fit_severity

# No claims is not no risk. Jeffreys' prior gives a Poisson mean of half a claim over the exposure.
UNSEEN_CLAIMS = 0.5


@dataclass(frozen=True, eq=False)
class UnitFit:
    frequency: Candidate[Count]
    frequency_rivals: tuple[Candidate[Count], ...]
    severity: SeverityFit


def fit_unit(unit: UnitExperience, options: FitOptions, book: BookClaims | None = None) -> UnitFit:
    """`book` is what a unit with few claims may borrow from."""
    try:
        severity = fit_severity(unit, options, book)
    except ModelError as error:
        raise ModelError(f"Unit {unit.name}: {error}") from None
    has_severity = book is not None or (options.severity is None and not options.is_stated)
    if unit.claim_count == 0 and has_severity:
        unseen = fit_poisson(UNSEEN_CLAIMS / unit.exposure, unit.exposure)
        return UnitFit(replace(unseen, method="fallback"), (), severity)
    chosen = _choose(unit.frequencies, options.frequency)
    return UnitFit(chosen, tuple(fit for fit in unit.frequencies if fit is not chosen), severity)


def _choose(ranked: list[Candidate[Count]], family: str | None) -> Candidate[Count]:
    """The family asked for, or else the best of the simpler ones that it reduces to."""
    if family in (None, "auto"):
        return ranked[0]
    named = [fit for fit in ranked if fit.law.family == family]
    if named or family == "zero_inflated_negative_binomial":
        return (named or ranked)[0]
    return next(fit for fit in ranked if fit.law.family == "poisson")
