"""The claims as they are up to a threshold, and a generalised Pareto beyond it, for several thresholds.

With θ = shape / scale, the log-likelihood of excesses y, of which k are not censored, is
k·log(θ / shape) − Σ log(1 + θy) / shape − Σ' log(1 + θy), with Σ' over those k. The prior is flat in log θ.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...arrays import Indices, Matrix, Vector
from ..sample import Sample
from .draws import STEP, Body, Limits, SeverityDraws, capped, drawn, grid, heights, rising_steps

# Never below 0, so that no tail ends near the largest claim seen.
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


@dataclass(frozen=True, eq=False)
class _Tail:
    threshold: float
    claims: float
    log_thetas: Vector
    likelihood: Matrix  # by shape and θ
    typical_excess: float
    most_likely: float  # the highest log-likelihood

    @staticmethod
    def above(net: Sample, threshold: float) -> "_Tail | None":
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
        return _Tail(threshold, excess.size, log_thetas, likelihood, typical, float(logs.max()))


def _weights(net: Sample, tails: list[_Tail]) -> Vector:
    """Each threshold counts as far as one tail fits all claims above it, and no lower threshold does."""
    top, weights, left = tails[-1], [], 1.0
    large = net.amounts > top.threshold
    cut_off = Sample.of(np.minimum(net.amounts, top.threshold), net.weights, 0.0, net.censored | large)
    for tail in tails[:-1]:
        middle = _Tail.above(cut_off, tail.threshold)
        gain = middle.most_likely + top.most_likely - tail.most_likely if middle else 0.0
        weights.append(left * _MOST_OF_ONE * special.expit(1 - gain / _PRICE_OF_BREAK))
        left -= weights[-1]
    return np.array([*weights, left])


def spliced_draws(
    net: Sample, limits: Limits, cap: float, splice_point: float | None
) -> SeverityDraws | None:
    """None where no claim that is known exactly lies above a threshold."""
    thresholds = _thresholds(net) if splice_point is None else [splice_point]
    tails = [tail for threshold in thresholds if (tail := _Tail.above(net, threshold))]
    if not tails:
        return None
    by_tail = np.array([tail.likelihood.sum(axis=1) for tail in tails]).T * _weights(net, tails)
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
