"""One unit's severity: fitted or borrowed from the book, scaled to its experience, under its terms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...text.codes import Code
from ...text.notices import ModelError, figure
from ..arrays import Vector, root_between
from ..distributions import Constant, Distribution, Empirical, Excess, Mapped, Mixture, Spliced
from ..terms import Terms
from .experience import Covers, UnitExperience
from .likelihood import Candidate
from .options import FitOptions
from .sample import Sample
from .selection import Selection, fit_one, is_fixed_benefit, is_flat, observed, select

# Each deductible and limit is one part of a mixture, and each part costs the engine time.
_MOST_DEDUCTIBLES = 6
_MOST_LIMITS = 10
_LOG_FACTORS = (-40.0, 40.0)


@dataclass(frozen=True, eq=False)
class SeverityFit:
    """A unit's severity. `factor` scales `fitted` to `calibrated`. `credibility` weights its own claims."""

    selection: Selection
    # What the candidates were fitted to: net claims, or ground-up claims above their deductibles.
    sample: Sample
    is_ground_up: bool
    # The cost of a claim as fitted, and as the plan uses it.
    fitted: Distribution
    calibrated: Distribution
    factor: float
    credibility: float


@dataclass(frozen=True, eq=False)
class BookClaims:
    """All units' net claims: as they are, and as shapes, each over its unit's geometric mean."""

    amounts: Sample
    shapes: Sample

    @staticmethod
    def of(samples: Sequence[Sample]) -> "BookClaims | None":
        samples = [sample for sample in samples if sample.size > 0]
        if not samples:
            return None
        shapes = [sample.scaled(math.exp(-sample.log_centre)) for sample in samples]
        return BookClaims(_joined(samples), _joined(shapes))


def fit_severity(unit: UnitExperience, options: FitOptions, book: BookClaims | None = None) -> SeverityFit:
    """The severity under the methods "likelihood" and "robust". With few claims it borrows `book`'s."""
    net = unit.claims.net_sample()
    if unit.claim_count == 0:
        return _without_claims(net, options, book)
    sample, weight, is_limited = net, 1.0, has_limit(unit, options)
    if options.severity in (None, "empirical"):
        selection = observed(net)
    elif book is not None and _borrows(net, book, options):
        selection, weight = borrow(net, book, options, is_limited), credibility(net.size, options)
        if options.diagnostics and not is_flat(net) and net.distinct > 1:
            own = select(net, replace(options, severity="auto"), is_limited=True)
            selection = replace(selection, rivals=(own.chosen, *own.rivals))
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
        if options.method == "robust" or options.body == "empirical":
            raise ModelError(
                '`deductibles = "truncated"` needs a likelihood, so it cannot go with `method = "robust"` or '
                '`body = "empirical"`. Use `deductibles = "net"` with those.'
            )
        ground_up = unit.claims.ground_up_sample()
        selection = select(ground_up, options, is_limited)
        if selection.chosen.method not in ("fallback", "empirical"):
            return selection, ground_up
    return select(net, options, is_limited), None


def _calibrated(
    unit: UnitExperience,
    options: FitOptions,
    selection: Selection,
    sample: Sample,
    is_ground_up: bool,
    weight: float,
) -> SeverityFit:
    distribution = selection.chosen.distribution
    if distribution.family in ("empirical", "constant"):
        # These amounts are already under the claims' own limits.
        cost = Cost.under(distribution, options.claim_limit)
    else:
        cost = Cost.of(distribution, unit.covers, options.claim_limit, is_ground_up)
    fitted = cost.severity(1.0)
    if not math.isfinite(fitted.mean):
        raise ModelError(
            f"its {distribution.family} severity has a tail index of {distribution.tail_index:.4g}, "
            "so it has no mean. "
            "Set `claim_limit` in [fit], or for this unit, to the most that one claim can cost."
        )
    factor = 1.0
    if options.mean == "observed":
        factor = cost.factor_for(float(unit.yearly_loss(options.claim_limit).sum()) / unit.claim_count)
    if factor is None and selection.chosen.method != "empirical":
        message = "Its claims are at or near their limits, so its severity is the observed claims."
        net = unit.claims.net_sample()
        selection = replace(observed(net), warnings=((Code.FEW_CLAIMS, message),))
        return _calibrated(unit, options, selection, net, False, 1.0)
    factor = factor or 1.0
    return SeverityFit(selection, sample, is_ground_up, fitted, cost.severity(factor), factor, weight)


def _without_claims(net: Sample, options: FitOptions, book: BookClaims | None) -> SeverityFit:
    """The whole book's claims as they are, which always have a mean."""
    distribution = Constant(0.0) if book is None else observed(book.amounts).chosen.distribution
    severity = Cost.under(distribution, options.claim_limit).severity(1.0)
    chosen = Candidate(distribution, "fallback" if book is None else "credibility", 0.0)
    return SeverityFit(Selection(chosen), net, False, severity, severity, 1.0, 0.0)


def has_limit(unit: UnitExperience, options: FitOptions) -> bool:
    is_covered = unit.covers.limit.size > 0 and bool(np.isfinite(unit.covers.limit).all())
    return math.isfinite(options.claim_limit) or is_covered


def may_borrow(unit: UnitExperience, options: FitOptions) -> bool:
    if options.severity is None:
        return False
    return unit.claim_count == 0 or (
        unit.claim_count < options.credibility_claims and options.severity != "empirical"
    )


def _borrows(net: Sample, book: BookClaims, options: FitOptions) -> bool:
    lent = book.shapes.size - net.size
    has_shape = not is_fixed_benefit(net) and not is_flat(book.shapes)
    return net.size < options.credibility_claims <= lent and has_shape


def borrow(own: Sample, book: BookClaims, options: FitOptions, is_limited: bool) -> Selection:
    """The family that suits the book, fitted to the unit's claims and the book's at the unit's scale."""
    options = replace(options, diagnostics=False)
    lent = book.shapes.scaled(math.exp(own.log_centre))
    selection = select(lent, options, is_limited)
    distribution = selection.chosen.distribution
    if isinstance(distribution, Spliced):
        body = distribution.body.family
        options = replace(options, body=body, splice_point=distribution.splice_point)
    blend = _joined([own, replace(lent, weights=lent.weights * options.credibility_claims / lent.size)])
    fit = selection.chosen
    if fit.method in ("likelihood", "robust"):
        fit = fit_one(distribution.family, blend, options) or fit
    # The blend is not data, so it has no likelihood or standard errors to report.
    return Selection(
        replace(fit, method="credibility", size=own.size, log_likelihood=None, standard_errors=None)
    )


def credibility(claims: float, options: FitOptions) -> float:
    """Bühlmann's weight on the unit's own claims: n / (n + k), where k is `credibility_claims`."""
    return claims / (claims + options.credibility_claims)


def _joined(samples: Sequence[Sample]) -> Sample:
    columns = zip(*((one.amounts, one.weights, one.floors, one.censored) for one in samples), strict=True)
    return Sample.of(*(np.concatenate(column) for column in columns)).binned()


@dataclass(frozen=True)
class Cost:
    """A net claim before scaling and limits: the distribution, limit and weight of each class of cover.

    Scaled by a factor c, a claim has the mean Σ weight·E[min(c·X, limit)].

    Examples
    --------
    >>> from rorac.models.distributions import Uniform
    >>> cost = Cost.under(Uniform(0, 100), claim_limit=50)
    >>> cost.mean(1.0), round(cost.factor_for(43.75), 6)
    (37.5, 2.0)
    """

    classes: tuple[tuple[Distribution, float, float], ...]

    @staticmethod
    def under(distribution: Distribution, claim_limit: float) -> "Cost":
        return Cost(((distribution, claim_limit, 1.0),))

    @staticmethod
    def of(distribution: Distribution, covers: Covers, claim_limit: float, is_ground_up: bool) -> "Cost":
        """Next year's claims come under the same mix of deductibles and limits as past ones."""
        if len(covers.claims) == 0:
            return Cost.under(distribution, claim_limit)
        deductibles = typical_deductibles(covers.deductible * is_ground_up, covers.claims)
        limits = _rounded_up(np.minimum(covers.limit, claim_limit), covers.claims)
        pairs, place = np.unique(np.column_stack([deductibles, limits]), axis=0, return_inverse=True)
        weights = np.bincount(place.ravel(), covers.claims) / covers.claims.sum()
        classes = zip(pairs.tolist(), weights.tolist(), strict=True)
        return Cost(
            tuple((_net(distribution, deductible), limit, weight) for (deductible, limit), weight in classes)
        )

    def mean(self, factor: float) -> float:
        return sum(
            weight * factor * float(distribution.limited_moment(limit / factor))
            for distribution, limit, weight in self.classes
        )

    def factor_for(self, mean: float) -> float | None:
        """What to scale claims by, before their limits, to get this mean. None if the limits forbid it."""

        def gap(log_factor: float) -> float:
            return self.mean(math.exp(log_factor)) / mean - 1

        if abs(gap(0.0)) < 1e-12:
            return 1.0
        low, high = _LOG_FACTORS
        if not gap(low) < 0 < gap(high) - 1e-9:
            return None
        return math.exp(root_between(gap, low, high, xtol=1e-14))

    def severity(self, factor: float) -> Distribution:
        parts = []
        for distribution, limit, _ in self.classes:
            terms = Terms.share(factor).then(Terms.layer(0, limit))
            parts.append(distribution if terms == Terms() else Mapped(distribution, terms))
        weights = tuple(weight for *_, weight in self.classes)
        return parts[0] if len(parts) == 1 else Mixture(tuple(parts), weights)


def _net(distribution: Distribution, deductible: float) -> Distribution:
    if deductible == 0:
        return distribution
    if distribution.sf(deductible) < 1e-12:
        raise ModelError(
            f"the {distribution.family} fit of its ground-up claims leaves almost none above a deductible of "
            f'{figure(deductible)}. Use `deductibles = "net"` or another family.'
        )
    return Excess(distribution, deductible)


def typical_deductibles(deductibles: Vector, claims: Vector) -> Vector:
    """Many deductibles are put in classes of equally many claims, each at its median."""
    if len(np.unique(deductibles)) <= _MOST_DEDUCTIBLES:
        return deductibles
    distribution = Empirical(deductibles, claims)
    middle = distribution.cdf(deductibles) - np.exp(distribution.logpdf(deductibles)) / 2
    return distribution.quantile((np.floor(middle * _MOST_DEDUCTIBLES) + 0.5) / _MOST_DEDUCTIBLES)


def _rounded_up(limits: Vector, claims: Vector) -> Vector:
    """Where there are many limits, each is raised to one of a few, which lie closer among the high ones."""
    finite = np.isfinite(limits)
    if len(np.unique(limits[finite])) <= _MOST_LIMITS:
        return limits
    above = np.array([0.85, 0.7, 0.55, 0.4, 0.25, 0.15, 0.08, 0.03, 0.01, 0.0])
    steps = np.append(Empirical(limits[finite], claims[finite]).isf(above), np.inf)
    return steps[np.searchsorted(steps, limits)]
