"""The uncertainty of a unit's severity, as weighted draws of its survival function on one grid of amounts.

`severity_draws` chooses among three kinds. By default `spliced_draws` keeps the claims as they are up to a
threshold, with a generalised Pareto beyond it. `family_draws` takes a family that the user names, and
`observed_draws` the past claims alone.

A few claims say little of their own distribution, and a tail fitted to them would jump with each new one.
So a unit with under `credibility_claims` makes up that number with claims like the book's.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special

from ...arrays import Indices, Matrix, Vector
from ...distributions import Distribution
from ...distributions.sobol import BITS, sobol_points
from ..experience import Covers, UnitExperience
from ..families import FAMILIES, Family
from ..likelihood import heights, maximise
from ..options import FitOptions
from ..sample import Sample
from ..selection import is_fixed_benefit, is_flat
from ..severity import BookClaims, has_limit, typical_deductibles

# Amounts this close, on the log scale, are grouped at their mean. Grids take the same step.
STEP = 0.04
# An atom is a fall of the survival function over this part of its amount.
_ATOM = 1e-9

# The shapes of the tail. They are never below 0, so that no tail ends near the largest claim seen.
SHAPES = np.arange(0.02, 1.8, 0.04)
# Each threshold leaves this share of the claims above it, but no fewer and no more claims than these.
THRESHOLDS = ((0.6, 40, 600), (0.42, 30, 420), (0.28, 20, 280), (0.17, 15, 170), (0.1, 10, 100))
# A break in the tail must add this to the log-likelihood to be as likely as none: two parameters, by AIC.
_PRICE_OF_BREAK = 2.0
_MOST_OF_ONE = 0.7  # of the weight that lower thresholds leave, so that none decides alone
# It puts the thresholds' likelihoods on one scale. The book then gives the shape its prior.
_BROAD_PRIOR = np.exp(-0.5 * ((SHAPES - 0.4) / 0.45) ** 2)
_DRAWS_A_SHAPE = 40
_NEGLIGIBLE = 1e-6

_OBSERVED_DRAWS, _FAMILY_DRAWS = 256, 512
_DEGREES = 5  # of the Student's t that a family's parameters are drawn from
# Of a normal prior on a family's coordinates, which are of order 1. It matters only for a few claims.
_PRIOR_SD = 1.5

# Where nothing limits a claim, the model stops it at this many times the unit's largest.
CEILING = 100
_CHANCES = (np.arange(100) + 0.5) / 100  # of the quantiles that stand for the borrowed claims
_FEWEST_TO_LEND = 10
_EQUAL_CLAIMS = 12  # so many equal claims are a fixed benefit, and borrow nothing
_PLAINLY_APART = 2.5  # standard errors between a unit's typical claim and the book's
_USUAL_SPREAD, _USUAL_WEIGHT = 1.2, 3.0  # of log claims, and the claims that this counts as


@dataclass(frozen=True, eq=False)
class SeverityDraws:
    """Severities that the data allow, each as P(X > x) at the same `points`.

    `weights` are the draws' likelihood. `shapes` index the tail shapes, if these are pooled.

    Examples
    --------
    The mean of 50 claims of 10 and 50 of 30 has a standard error of 10 / √100:

    >>> draws = observed_draws(Sample.of([10, 30], weights=50), cap=math.inf)
    >>> print(f"{draws.means.mean():.1f} {draws.means.std():.1f}")
    20.0 1.0
    """

    points: Vector
    survival: Callable[[], Matrix]  # a row a draw; made on request, since a book's would fill the memory
    weights: Vector
    shapes: Indices | None = None

    @cached_property
    def means(self) -> Vector:
        survival = self.survival()
        return (survival[:, :-1] + survival[:, 1:]) @ np.diff(self.points) / 2


@dataclass(frozen=True, eq=False)
class Body:
    """Claims as they are, but for those within a step of each other, which stand at their mean."""

    amounts: Vector
    weights: Vector

    @staticmethod
    def of(sample: Sample, cap: float, breaks: Vector) -> "Body":
        """No group reaches across one of the `breaks`."""
        steps = np.round(np.log(sample.amounts / sample.amounts[-1]) / STEP)
        sides = np.searchsorted(np.sort(np.append(breaks, cap)), sample.amounts)
        starts = np.flatnonzero(np.append(True, (np.diff(steps) != 0) | (np.diff(sides) != 0)))
        weights = np.add.reduceat(sample.weights, starts)
        means = np.add.reduceat(sample.weights * sample.amounts, starts) / weights
        ends = np.append(starts[1:], sample.amounts.size) - 1
        return Body(np.clip(means, sample.amounts[starts], sample.amounts[ends]), weights)

    def up_to(self, amount: float) -> "Body":
        return Body(self.amounts[self.amounts <= amount], self.weights[self.amounts <= amount])

    def survival(self, points: Vector, cap: float, uniforms: Vector) -> Matrix:
        """The claims' shares are tilted so that the mean varies as that of so many claims would."""
        if not self.amounts.size:
            return np.zeros((uniforms.size, points.size))
        paid, count = np.minimum(self.amounts, cap), self.weights.sum()
        surplus = paid - self.weights @ paid / count
        spread = math.sqrt(self.weights @ surplus**2)
        tilt = surplus / spread if spread > 1e-9 * paid[-1] else np.zeros_like(paid)
        shares = self.weights * np.exp(np.outer(special.ndtri(uniforms), tilt))
        above = np.zeros((uniforms.size, paid.size + 1))
        above[:, :-1] = np.cumsum(shares[:, ::-1], axis=1)[:, ::-1]
        return (above / above[:, :1])[:, np.searchsorted(self.amounts, points, side="right")]


@dataclass(frozen=True, eq=False)
class Limits:
    """The policies' limits, rising, and the share of the claims that reach each and are stopped by it."""

    amounts: Vector
    stopped: Vector

    @staticmethod
    def of(covers: Covers, net: Sample) -> "Limits":
        """What happened to the claims that got so far; the mix of all claims' limits weighs as one more."""
        order = np.argsort(covers.limit)
        limits, claims = covers.limit[order], covers.claims[order]
        finite = np.isfinite(limits)
        if not finite.any():
            return Limits(np.empty(0), np.empty(0))
        steps = np.round(np.log(limits[finite] / limits[0]) / STEP)
        starts = np.flatnonzero(np.append(True, np.diff(steps) != 0))
        amounts = np.maximum.reduceat(limits[finite], starts)
        by_mix = np.add.reduceat(claims[finite], starts) / np.cumsum(claims[::-1])[::-1][starts]
        above = np.searchsorted(amounts * (1 + 1e-9), net.amounts)
        size = amounts.size + 1
        stopped = np.bincount(above, net.weights * net.censored, size)[:-1]
        passed = np.cumsum(np.bincount(above, net.weights, size)[::-1])[::-1][1:]
        return Limits(amounts, np.minimum((stopped + by_mix) / (stopped + passed + 1), 1.0))

    def passing(self, points: Vector, start: float = 0.0) -> Vector:
        """The chance that no limit between `start` and each point stops a claim."""
        through = np.cumprod(np.where(self.amounts > start, 1 - self.stopped, 1.0))
        return np.append(1.0, through)[np.searchsorted(self.amounts, points, side="right")]


def severity_draws(units: Sequence[tuple[UnitExperience, FitOptions]]) -> list[SeverityDraws]:
    """The draws of each unit. One with few claims borrows from those with many, or else from all others."""
    samples = {at: unit.claims.net_sample() for at, (unit, options) in enumerate(units) if options.severity}
    thin = {at for at, own in samples.items() if own.size < max(units[at][1].credibility_claims, 1e-9)}
    ample = BookClaims.of([own for at, own in samples.items() if at not in thin]) if thin else None
    draws = []
    for at, (unit, options) in enumerate(units):
        sample = samples.get(at)
        if sample is not None and at in thin:
            book = ample or BookClaims.of([own for other, own in samples.items() if other != at])
            sample = _made_up(sample, book, options)
        draws.append(_draws_of_unit(unit, options, sample))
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


def _draws_of_unit(unit: UnitExperience, options: FitOptions, net: Sample | None) -> SeverityDraws:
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


def largest_claim(unit: UnitExperience, options: FitOptions, seen: float) -> float:
    """The most that a claim can cost in the model. Some of the tails that the data allow have no mean."""
    if has_limit(unit, options):
        return min(options.claim_limit, float(unit.covers.limit.max(initial=0.0)) or math.inf)
    limits = unit.covers.limit[np.isfinite(unit.covers.limit)]
    return max(CEILING * seen, float(limits.max(initial=0.0)))


def spliced_draws(
    net: Sample, limits: Limits, cap: float, splice_point: float | None
) -> SeverityDraws | None:
    """The claims as they are up to a threshold, and a generalised Pareto beyond it, for several thresholds.

    None where no claim that is known exactly lies above a threshold.
    """
    thresholds = _thresholds(net) if splice_point is None else [splice_point]
    tails = [tail for threshold in thresholds if (tail := _ParetoTail.above(net, threshold))]
    if not tails:
        return None
    by_tail = np.array([tail.likelihood.sum(axis=1) for tail in tails]).T * _threshold_weights(net, tails)
    shapes, which, (for_theta, for_share, for_body) = _design(by_tail * _BROAD_PRIOR[:, None])
    thetas, shares = np.empty(shapes.size), np.ones(shapes.size)
    for place, tail in enumerate(tails):
        own = which == place
        cells, part = drawn(tail.likelihood[shapes[own]], for_theta[own])
        thetas[own] = np.exp(tail.log_thetas[cells] + STEP * (part - 0.5))
        if (below := net.size - tail.claims) > 1e-9 * net.size:
            shares[own] = special.betaincinv(tail.claims, below, for_share[own])
    starts = np.array([tail.threshold for tail in tails])
    body = Body.of(net, cap, starts).up_to(starts.max())
    beyond = starts.min() + rising_steps(min(tail.typical_excess for tail in tails) / 10, cap)
    points = grid(np.append(body.amounts, limits.amounts), np.append(starts, beyond), cap)

    def survival() -> Matrix:
        rows = np.empty((shapes.size, points.size))
        for place, start in enumerate(starts.tolist()):
            own, first = which == place, int(np.searchsorted(points, start))
            share = shares[own, None]
            small = body.up_to(start).survival(points[:first], cap, for_body[own])
            hazards = np.log1p(np.outer(thetas[own], points[first:] - start)) / SHAPES[shapes[own], None]
            rows[own, :first] = share + (1 - share) * small
            rows[own, first:] = share * np.exp(-hazards) * limits.passing(points[first:], start)
        return capped(rows)

    return SeverityDraws(points, survival, by_tail[shapes, which], shapes)


def _thresholds(net: Sample) -> list[float]:
    """Counted among the claims that no limit stopped. With too few of them, all claims are the tail."""
    exact = net.where(~net.censored)
    if not exact.amounts.size:
        return []
    from_top = np.cumsum(exact.weights[::-1])
    # Equal claims keep their amount over all their ranks.
    half = np.minimum(exact.weights[::-1], 1) / 2
    ranks = np.column_stack([from_top - exact.weights[::-1] + half, from_top - half])
    ranks, amounts = np.append(ranks, exact.size + 0.5), np.append(np.repeat(exact.amounts[::-1], 2), 0.0)
    counts = [min(max(share * exact.size, fewest), most) for share, fewest, most in THRESHOLDS]
    return np.unique(np.interp(counts, ranks, amounts)).tolist()


@dataclass(frozen=True, eq=False)
class _ParetoTail:
    """The likelihood of a generalised Pareto above one threshold.

    With θ = shape / scale, the log-likelihood of excesses y, of which k are not censored, is
    k·log(θ / shape) − Σ log(1 + θy) / shape − Σ′ log(1 + θy), with Σ′ over those k. The prior is flat in log
    θ.
    """

    threshold: float
    claims: float
    log_thetas: Vector
    likelihood: Matrix  # by shape and θ
    typical_excess: float
    most_likely: float  # the highest log-likelihood

    @staticmethod
    def above(net: Sample, threshold: float) -> "_ParetoTail | None":
        excess = net.beyond(threshold).binned()
        exact = excess.weights * ~excess.censored
        if not exact.any():
            return None
        typical = float(excess.amounts[np.searchsorted(np.cumsum(excess.weights), excess.size / 2)])
        log_thetas = np.log(rising_steps(1e-4 / excess.amounts[-1], 300 / typical))
        hazards = np.log1p(np.outer(np.exp(log_thetas), excess.amounts))
        logs = (
            exact.sum() * (log_thetas - np.log(SHAPES)[:, None])
            - np.outer(1 / SHAPES, hazards @ excess.weights)
            - hazards @ exact
        )
        likelihood = heights(logs)
        likelihood /= (_BROAD_PRIOR @ likelihood).sum()
        return _ParetoTail(threshold, excess.size, log_thetas, likelihood, typical, float(logs.max()))


def _threshold_weights(net: Sample, tails: list[_ParetoTail]) -> Vector:
    """Each threshold counts as far as one tail fits all claims above it, and no lower threshold does."""
    top, weights, left = tails[-1], [], 1.0
    large = net.amounts > top.threshold
    cut_off = Sample.of(np.minimum(net.amounts, top.threshold), net.weights, 0.0, net.censored | large)
    for tail in tails[:-1]:
        middle = _ParetoTail.above(cut_off, tail.threshold)
        gain = middle.most_likely + top.most_likely - tail.most_likely if middle else 0.0
        weights.append(left * _MOST_OF_ONE * special.expit(1 - gain / _PRICE_OF_BREAK))
        left -= weights[-1]
    return np.array([*weights, left])


def _design(chances: Matrix) -> tuple[Indices, Indices, Matrix]:
    """Each shape and threshold that is at all likely gets the same few draws of the three other parameters.

    Their normal scores have the exact mean and covariance. No draw is random, so the fit moves smoothly.
    """
    count = _DRAWS_A_SHAPE // chances.shape[1]
    turns = (np.arange(count) + 0.5) / count
    scores = special.ndtri(
        [turns, *((np.arange(count) * step + 0.3) % 0.98 + 0.01 for step in (0.606, 0.406))]
    )
    scores -= scores.mean(axis=1, keepdims=True)
    scores = np.linalg.solve(np.linalg.cholesky(scores @ scores.T / count), scores)
    shapes, tails = np.nonzero(chances > _NEGLIGIBLE * chances.max())
    # Turning the scores over from shape to shape cancels their skew.
    signs = np.array([np.ones(shapes.size), (-1.0) ** shapes, (-1.0) ** (shapes // 2 + tails)])
    uniforms = special.ndtr(signs[:, :, None] * scores[:, None, :]).reshape(3, -1)
    return np.repeat(shapes, count), np.repeat(tails, count), uniforms


def family_draws(family: Family, sample: Sample, covers: Covers, limits: Limits, cap: float) -> SeverityDraws:
    """Draws of a named family's parameters.

    A sample with floors is of ground-up claims, which next year come under the same mix of deductibles.
    """
    distributions, weights = _parameter_draws(family, sample)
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


def _parameter_draws(family: Family, sample: Sample) -> tuple[list[Distribution], Vector]:
    """From Student's t around the posterior's peak, which is wider than the posterior."""
    start, (low, high) = np.array(family.start(sample)), np.array(family.bounds, dtype=float).T

    def log_posterior(point: Vector) -> float:
        prior = -0.5 * float(np.square((point - start) / _PRIOR_SD).sum())
        return sample.log_likelihood(family.at(sample, point)) + prior

    peak = maximise(log_posterior, start, family.bounds, sample.size)
    covariance = np.eye(start.size) / max(sample.size, 1.0) if peak.covariance is None else peak.covariance
    steps = special.stdtrit(_DEGREES, even_points(start.size, _FAMILY_DRAWS)).T
    points = peak.point + steps @ np.linalg.cholesky(covariance).T
    inside = ((points >= low) & (points <= high)).all(axis=1)
    logs = np.array([log_posterior(point) for point in points[inside]])
    logs += (_DEGREES + 1) / 2 * np.log1p(steps[inside] ** 2 / _DEGREES).sum(axis=1)
    possible = logs > logs.max() + math.log(1e-12)
    distributions = [family.at(sample, point) for point in points[inside][possible]]
    return distributions, np.exp(logs[possible] - logs.max())


def observed_draws(net: Sample, cap: float) -> SeverityDraws:
    """The past claims and nothing larger, with the standard error of their mean."""
    cap = min(cap, float(net.amounts[-1]))
    body = Body.of(net, cap, np.empty(0))
    points, [uniforms] = grid(body.amounts, np.empty(0), cap), even_points(1, _OBSERVED_DRAWS)
    return SeverityDraws(points, lambda: capped(body.survival(points, cap, uniforms)), np.ones(uniforms.size))


def grid(atoms: Vector, others: Vector, cap: float) -> Vector:
    """From 0 to the cap, with a point on each side of every atom."""
    atoms = np.append(atoms, cap)
    points = np.unique(np.concatenate([[0.0], atoms * (1 - _ATOM), atoms, others]))
    return points[points <= cap]


def rising_steps(low: float, high: float) -> Vector:
    return low * np.exp(STEP * np.arange(max(math.ceil(math.log(high / low) / STEP), 0) + 1))


def capped(survival: Matrix) -> Matrix:
    """The last point is the cap, which no claim passes."""
    survival[:, -1] = 0.0
    return survival


@cache
def even_points(dimensions: int, count: int) -> Matrix:
    """Evenly spread uniforms, a row a dimension. They never change, so a fit is smooth in its data."""
    points = sobol_points(dimensions, count, np.random.default_rng(0)) / 2**BITS
    return (np.floor(points * count) + 0.5) / count


def drawn(masses: Matrix, uniforms: Vector) -> tuple[Indices, Vector]:
    """For each row of masses, the cell in which its uniform falls, and how far through that cell."""
    cumulative = np.cumsum(masses, axis=1)
    target = uniforms * cumulative[:, -1]
    cells = np.minimum((cumulative < target[:, None]).sum(axis=1), masses.shape[1] - 1)
    rows = np.arange(cells.size)
    return cells, 1 - (cumulative[rows, cells] - target) / np.maximum(masses[rows, cells], 1e-300)
