"""Local search for plans without cuts: move each unit alone to see the slopes, then all at once."""

from dataclasses import replace

import numpy as np

from ..models.arrays import Vector
from ..models.reinsurance.ledger import Plan
from .master import Objective, Piece, Row, solve_master
from .problem import Clock, Judge, Range

_SHRINK = 0.4
_LEAST_REACH = 5e-4  # of a range
_MOST_STEPS = 40
_CORRECTIONS = 3


def merit(judge: Judge, plan: Plan) -> tuple[float, float]:
    """Greater is better: first keep the limits, then gain."""
    judge.consider(plan)
    return -judge.violation(plan), judge.value(plan)


def climb(judge: Judge, plan: Plan, clock: Clock, reach: float = 0.5, least: float = _LEAST_REACH) -> Plan:
    """Steps within a box around the best plan so far; the box shrinks when a step gains little."""
    ranges = judge.problem.ranges
    for _ in range(_MOST_STEPS):
        if clock.left <= 0:
            break
        box = [allowed.around(count, reach) for count, allowed in zip(plan.counts, ranges, strict=True)]
        before, plan = merit(judge, plan), _step(judge, plan, box, clock)
        after = merit(judge, plan)
        if after[0] > 0.98 * before[0] or after[1] - before[1] > 0.01 * reach * judge.gap_base(plan):
            continue
        at_smallest = reach <= least or all(reach * (r.high - r.low) <= r.lot for r in ranges)
        if at_smallest:
            break
        reach *= _SHRINK
    return plan


def _step(judge: Judge, centre: Plan, box: list[Range], clock: Clock) -> Plan:
    here = _readings(judge, centre)
    pieces = []
    for index, allowed in enumerate(box):
        if clock.left <= 0 and judge.best:
            return centre
        points = np.unique([allowed.low, centre.counts[index], allowed.high])
        changes = [_readings(judge, centre.with_count(index, point)) - here for point in points.tolist()]
        pieces.append(Piece(index, {}, points, np.array(changes).T))
    gap_base = max(judge.gap_base(centre), 1e-3 * judge.money)
    best, errors = centre, np.zeros(here.size - 1)
    for _ in range(_CORRECTIONS):
        rows = [Row(-excess, 1.0, 1.0) for excess in here[1:] + errors]
        plan = solve_master(
            pieces, rows, Objective(gap_base, 1e-5 * gap_base), box, centre.options, clock.left
        ).plan
        plan = plan or _least_violation(pieces, rows, box, centre, clock)
        if plan is None or plan == centre:
            break
        best = max(best, plan, key=lambda candidate: merit(judge, candidate))
        # Units interact, so the sum of their own changes misses. The next try allows for the miss.
        foreseen = here + sum(_along(piece, plan.counts[piece.unit]) for piece in pieces)
        missed = (_readings(judge, plan) - foreseen)[1:]
        if not judge.violation(plan) and np.all(missed - errors > -1e-4):
            break
        errors = np.where(missed > errors, missed + 0.25 * (missed - errors) + 1e-8, missed)
    return best


def _least_violation(
    pieces: list[Piece], rows: list[Row], box: list[Range], centre: Plan, clock: Clock
) -> Plan | None:
    flat = [
        replace(piece, values=np.vstack([np.zeros(piece.points.size), piece.values[1:]])) for piece in pieces
    ]
    return (
        solve_master(flat, rows, Objective(1.0, 1e-5, 1.0), box, centre.options, clock.left).plan
        if rows
        else None
    )


def _readings(judge: Judge, plan: Plan) -> Vector:
    judge.consider(plan)
    return judge.readings(plan)


def _along(piece: Piece, count: float) -> Vector:
    return np.array([np.interp(count, piece.points, row) for row in piece.values])
