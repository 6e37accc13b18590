"""Which draws of the severity a unit gets: its own, borrowed ones, or those of a family that the user names.

A few claims say little of their own distribution, and a tail fitted to them would jump with each new one.
So a unit with under `credibility_claims` makes up that number with claims like the book's.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from ...arrays import Matrix, Vector
from ...distributions import Distribution
from ..experience import Covers, UnitExperience
from ..families import FAMILIES, Family
from ..likelihood import maximise
from ..options import FitOptions
from ..sample import Sample
from ..selection import is_fixed_benefit, is_flat
from ..severity import BookClaims, has_limit, typical_deductibles
from .draws import Limits, SeverityDraws, capped, even_points, grid, observed_draws, rising_steps
from .tail import spliced_draws

_DRAWS = 512
_DEGREES = 5
# Of a normal prior on a family's coordinates, which are of order 1. It matters only for a few claims.
_PRIOR_SD = 1.5


def family_draws(family: Family, sample: Sample, covers: Covers, limits: Limits, cap: float) -> SeverityDraws:
    """A sample with floors is of ground-up claims, which next year come under the same mix of deductibles."""
    distributions, weights = _distributions(family, sample)
    deductibles, shares = np.zeros(1), np.ones(1)
    if sample.floors.any():
        typical = typical_deductibles(covers.deductible, covers.claims)
        deductibles, place = np.unique(typical, return_inverse=True)
        shares = np.bincount(place, covers.claims) / covers.claims.sum()
    best = distributions[int(np.argmax(weights))]
    # A narrow distribution needs more points than the steps give it.
    quantiles = best.quantile(special.expit(np.linspace(-7, 7, 100))) - deductibles[:, None]
    lowest = min(float(np.quantile(sample.amounts - sample.floors, 0.02)), cap) / 10
    points = grid(limits.amounts, np.append(quantiles[quantiles > 0], rising_steps(lowest, cap)), cap)
    ground_up = points + deductibles[:, None]

    def survival() -> Matrix:
        logs = np.maximum([distribution.logsf(ground_up) for distribution in distributions], -1e300)
        return capped(shares @ np.exp(logs - logs[:, :, :1]) * limits.passing(points))

    return SeverityDraws(points, survival, weights)


def _distributions(family: Family, sample: Sample) -> tuple[list[Distribution], Vector]:
    """From Student's t around the posterior's peak, which is wider than the posterior."""
    start, (low, high) = np.array(family.start(sample)), np.array(family.bounds, dtype=float).T

    def log_posterior(point: Vector) -> float:
        prior = -0.5 * float(np.square((point - start) / _PRIOR_SD).sum())
        return sample.log_likelihood(family.at(sample, point)) + prior

    peak = maximise(log_posterior, start, family.bounds, sample.size)
    covariance = np.eye(start.size) / max(sample.size, 1.0) if peak.covariance is None else peak.covariance
    steps = special.stdtrit(_DEGREES, even_points(start.size, _DRAWS)).T
    points = peak.point + steps @ np.linalg.cholesky(covariance).T
    inside = ((points >= low) & (points <= high)).all(axis=1)
    logs = np.array([log_posterior(point) for point in points[inside]])
    logs += (_DEGREES + 1) / 2 * np.log1p(steps[inside] ** 2 / _DEGREES).sum(axis=1)
    possible = logs > logs.max() + math.log(1e-12)
    distributions = [family.at(sample, point) for point in points[inside][possible]]
    return distributions, np.exp(logs[possible] - logs.max())


# Where nothing limits a claim, the model stops it at this many times the unit's largest.
CEILING = 100
_CHANCES = (np.arange(100) + 0.5) / 100  # of the quantiles that stand for the borrowed claims
_FEWEST_TO_LEND = 10
_EQUAL_CLAIMS = 12  # so many equal claims are a fixed benefit, and borrow nothing
_PLAINLY_APART = 2.5  # standard errors between a unit's typical claim and the book's
_USUAL_SPREAD, _USUAL_WEIGHT = 1.2, 3.0  # of log claims, and the claims that this counts as


def largest_claim(unit: UnitExperience, options: FitOptions, seen: float) -> float:
    """The most that a claim can cost in the model. Some of the tails that the data allow have no mean."""
    if has_limit(unit, options):
        return min(options.claim_limit, float(unit.covers.limit.max(initial=0.0)) or math.inf)
    limits = unit.covers.limit[np.isfinite(unit.covers.limit)]
    return max(CEILING * seen, float(limits.max(initial=0.0)))


def severity_draws(units: Sequence[tuple[UnitExperience, FitOptions]]) -> list[SeverityDraws]:
    samples = {at: unit.claims.net_sample() for at, (unit, options) in enumerate(units) if options.severity}
    thin = {at for at, own in samples.items() if own.size < max(units[at][1].credibility_claims, 1e-9)}
    ample = BookClaims.of([own for at, own in samples.items() if at not in thin]) if thin else None
    draws = []
    for at, (unit, options) in enumerate(units):
        sample = samples.get(at)
        if sample is not None and at in thin:
            book = ample or BookClaims.of([own for other, own in samples.items() if other != at])
            sample = _made_up(sample, book, options)
        draws.append(_draws(unit, options, sample))
    return draws


def _made_up(own: Sample, book: BookClaims | None, options: FitOptions) -> Sample:
    """The unit's claims, with borrowed ones at the book's size unless its own are plainly another size."""
    count, wanted = own.size, max(options.credibility_claims, 1)
    own_share = count / wanted
    if count and is_flat(own):
        own_share = max(own_share, count / _EQUAL_CLAIMS)
    keeps_its_own = options.severity == "empirical" or options.deductibles == "truncated"
    if own_share >= 1 or (count and keeps_its_own) or not (count or book):
        return own
    if book and (book.shapes.size >= _FEWEST_TO_LEND or not count):
        shift = own.log_centre - book.amounts.log_centre if count else 0.0
        by_chance = _PLAINLY_APART**2 * book.shapes.log_spread**2 / max(count, 1.0)
        shift = shift - by_chance / shift if shift**2 > by_chance else 0.0
        lent = book.shapes.distribution.quantile(_CHANCES) * math.exp(book.amounts.log_centre + shift)
    else:
        squares = count * own.log_spread**2 + _USUAL_WEIGHT * _USUAL_SPREAD**2
        lent = np.exp(math.sqrt(squares / (count + _USUAL_WEIGHT)) * special.ndtri(_CHANCES))
        lent *= own.mean / lent.mean()
    weights = np.full(lent.size, wanted * (1 - own_share) / lent.size)
    return Sample.of(
        np.append(own.amounts, lent),
        np.append(own.weights * wanted * own_share / (count or 1.0), weights),
        0.0,
        np.append(own.censored, np.zeros(lent.size, dtype=bool)),
    )


def _draws(unit: UnitExperience, options: FitOptions, net: Sample | None) -> SeverityDraws:
    if net is None or not net.size:
        return observed_draws(Sample.of([1.0]), 1.0)
    cap = largest_claim(unit, options, float(unit.claims.amount.max(initial=0.0) or net.amounts[-1]))
    if options.severity == "empirical" or is_fixed_benefit(net) or not net.distinct:
        return observed_draws(net, cap)
    limits = Limits.of(unit.covers, unit.claims.net_sample())
    if options.severity in FAMILIES and net.distinct >= len(FAMILIES[options.severity].bounds):
        is_ground_up = options.deductibles == "truncated" and unit.claim_count > 0
        sample = unit.claims.ground_up_sample() if is_ground_up else net
        return family_draws(FAMILIES[options.severity], sample, unit.covers, limits, cap)
    return spliced_draws(net, limits, cap, options.splice_point) or observed_draws(net, cap)
