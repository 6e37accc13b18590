"""One unit's severity: fitted or borrowed, scaled to its experience, and put under its limits."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...text.notices import ModelError
from ..distributions import Constant, Distribution
from .calibration import Cost
from .candidate import Candidate
from .credibility import BookClaims, borrow, credibility
from .experience import UnitExperience
from .options import FitOptions
from .sample import Sample
from .selection import Selection, is_fixed_benefit, is_flat, observed, select


@dataclass(frozen=True, eq=False)
class SeverityFit:
    selection: Selection
    # What the candidates were fitted to: net claims, or ground-up claims above their deductibles.
    sample: Sample
    is_ground_up: bool
    # The cost of a claim as fitted, and as the plan uses it.
    fitted: Distribution
    calibrated: Distribution
    factor: float
    credibility: float


def has_limit(unit: UnitExperience, options: FitOptions) -> bool:
    is_covered = unit.covers.limit.size > 0 and bool(np.isfinite(unit.covers.limit).all())
    return math.isfinite(options.claim_limit) or is_covered


def may_borrow(unit: UnitExperience, options: FitOptions) -> bool:
    if options.severity is None:
        return False
    return unit.claim_count == 0 or (
        unit.claim_count < options.credibility_claims and options.severity != "empirical"
    )


def fit_severity(unit: UnitExperience, options: FitOptions, book: BookClaims | None = None) -> SeverityFit:
    net = unit.claims.net_sample()
    if unit.claim_count == 0:
        return _without_claims(net, options, book)
    sample, weight, is_limited = net, 1.0, has_limit(unit, options)
    if options.severity in (None, "empirical"):
        selection = observed(net)
    elif book is not None and _borrows(net, book, options):
        selection, weight = borrow(net, book, options, is_limited), credibility(net.size, options)
        if options.diagnostics and not is_flat(net) and net.distinct > 1:
            selection = replace(selection, rivals=_own_fits(net, options))
    else:
        selection, ground_up = select_own(unit, options, is_limited)
        sample = net if ground_up is None else ground_up
    return _calibrated(unit, options, selection, sample, sample is not net, weight)


def select_own(
    unit: UnitExperience, options: FitOptions, is_limited: bool
) -> tuple[Selection, Sample | None]:
    """The families on the unit's own claims. Also the ground-up sample, if they were fitted to that."""
    net = unit.claims.net_sample()
    if options.deductibles == "truncated" and not is_flat(net) and net.distinct > 1:
        ground_up = _ground_up(unit, options)
        selection = select(ground_up, options, is_limited)
        if selection.chosen.method not in ("fallback", "empirical"):
            return selection, ground_up
    return select(net, options, is_limited), None


def _borrows(net: Sample, book: BookClaims, options: FitOptions) -> bool:
    lent = book.shapes.size - net.size
    has_shape = not is_fixed_benefit(net) and not is_flat(book.shapes)
    return net.size < options.credibility_claims <= lent and has_shape


def _own_fits(net: Sample, options: FitOptions) -> tuple[Candidate[Distribution], ...]:
    own = select(net, replace(options, severity="auto"), is_limited=True)
    return own.chosen, *own.rivals


def _ground_up(unit: UnitExperience, options: FitOptions) -> Sample:
    if options.method == "robust" or options.body == "empirical":
        raise ModelError(
            '`deductibles = "truncated"` needs a likelihood, so it cannot go with `method = "robust"` or '
            '`body = "empirical"`. Use `deductibles = "net"` with those.'
        )
    return unit.claims.ground_up_sample()


def _calibrated(
    unit: UnitExperience,
    options: FitOptions,
    selection: Selection,
    sample: Sample,
    is_ground_up: bool,
    weight: float,
) -> SeverityFit:
    law = selection.chosen.law
    if law.family in ("empirical", "constant"):
        # These amounts are already under the claims' own limits.
        cost = Cost.under(law, options.claim_limit)
    else:
        cost = Cost.of(law, unit.covers, options.claim_limit, is_ground_up)
    fitted = _with_mean(cost.severity(1.0), law)
    factor = 1.0
    if options.mean == "observed":
        factor = cost.factor_for(float(unit.yearly_loss(options.claim_limit).sum()) / unit.claim_count)
    if factor is None and selection.chosen.method != "empirical":
        message = "Its claims are at or near their limits, so its severity is the observed claims."
        net = unit.claims.net_sample()
        selection = replace(observed(net), doubts=(("few_claims", message),))
        return _calibrated(unit, options, selection, net, False, 1.0)
    factor = factor or 1.0
    return SeverityFit(selection, sample, is_ground_up, fitted, cost.severity(factor), factor, weight)


def _without_claims(net: Sample, options: FitOptions, book: BookClaims | None) -> SeverityFit:
    """The whole book's claims as they are, which always have a mean."""
    law = Constant(0.0) if book is None else observed(book.amounts).chosen.law
    severity = Cost.under(law, options.claim_limit).severity(1.0)
    chosen = Candidate(law, "fallback" if book is None else "credibility", 0.0)
    return SeverityFit(Selection(chosen), net, False, severity, severity, 1.0, 0.0)


def _with_mean(severity: Distribution, law: Distribution) -> Distribution:
    if not math.isfinite(severity.mean):
        raise ModelError(
            f"its {law.family} severity has a tail index of {law.tail_index:.4g}, so it has no mean. "
            "Set `claim_limit` in [fit], or for this unit, to the most that one claim can cost."
        )
    return severity
