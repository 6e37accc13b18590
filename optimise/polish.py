"""The last whole contracts of a heuristic plan.

Many plans lie along a limit with nearly the same profit, and the best of them is rarely a neighbour of the
second best. A quadratic fitted to measured plans picks, from many drawn ones, the few worth measuring.
"""

import numpy as np

from ..models.arrays import Matrix
from ..models.reinsurance.ledger import Plan
from .problem import Clock, Judge

MOST_UNITS = 10
_REACHES = (0.5, 0.25, 0.12, 0.06, 0.25, 0.12, 0.06, 0.03)  # of each range
_DRAWS = 30_000
_MEASURED = 30  # in each round


def polish(judge: Judge, clock: Clock) -> None:
    ranges = judge.problem.ranges
    free = [index for index, allowed in enumerate(ranges) if allowed.high > allowed.low]
    if judge.best is None or not 0 < len(free) <= MOST_UNITS:
        return
    rng = np.random.default_rng(0)
    low, high = (np.array([getattr(allowed, end) for allowed in ranges]) for end in ("low", "high"))
    lots = np.array([allowed.lot or 1e-4 * (allowed.high - allowed.low) or 1.0 for allowed in ranges])
    options, readings = judge.best.options, {}

    def measure(rows: Matrix) -> None:
        for counts in map(tuple, rows.tolist()):
            if clock.left <= 0 and readings:
                return
            judge.consider(plan := Plan(counts, options))
            readings[counts] = judge.readings(plan)

    for reach in _REACHES:
        if clock.left <= 0:
            return
        centre, spread = np.array(judge.best.counts), np.maximum(reach * (high - low), 1.5 * lots)
        steps = np.rint((centre - low + spread * rng.standard_normal((_DRAWS, len(ranges))) * 0.6) / lots)
        drawn = np.clip(low + lots * steps, low, high)
        features = _quadratic((drawn - centre)[:, free] / spread[free])
        measure(drawn[: features.shape[1] + 5])
        for _ in range(2):
            offsets = (np.array(list(readings)) - centre)[:, free] / spread[free]
            weights = 1 / (1 + np.square(offsets).mean(axis=1, keepdims=True)) ** 2
            fit = np.linalg.lstsq(_quadratic(offsets) * weights, np.array(list(readings.values())) * weights)[
                0
            ]
            measure(_most_promising(judge, drawn, features @ fit, readings))


def _most_promising(judge: Judge, drawn: Matrix, foreseen: Matrix, measured: dict) -> Matrix:
    """Of the plans foreseen to gain: half that gain most within the limits, half surest to keep them."""
    gains, excesses = foreseen[:, 0] - judge.best_value, foreseen[:, 1:].max(axis=1, initial=-1.0)
    better = np.flatnonzero(gains > 1e-9 * judge.money)
    within = better[excesses[better] <= 0]
    picked: dict[tuple, None] = {}
    for order, wanted in (
        (within[np.argsort(-gains[within])], _MEASURED // 2),
        (better[np.argsort(excesses[better])], _MEASURED),
    ):
        for counts in map(tuple, drawn[order[:3000]].tolist()):
            if len(picked) >= wanted:
                break
            if counts not in measured:
                picked[counts] = None
    return np.array(list(picked)).reshape(-1, drawn.shape[1])


def _quadratic(offsets: Matrix) -> Matrix:
    first, second = np.triu_indices(offsets.shape[1])
    return np.hstack([np.ones((len(offsets), 1)), offsets, offsets[:, first] * offsets[:, second]])
