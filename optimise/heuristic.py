"""Plans without cuts: under value at risk, shortfall, or treaties that tie units together.

A local search moves each unit alone to see the slopes, and steps within a box that shrinks. The last whole
contracts are then polished. Many plans lie along a limit with nearly the same profit, and the best of them is
rarely a neighbour of the second best. A quadratic fitted to measured plans picks, from many drawn ones, the
few worth measuring.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from ..models.arrays import Matrix, Vector
from ..models.reinsurance.plan import Plan
from ..models.reinsurance.treaties import NO_COVER
from ..text.progress import quietly
from .cutting import CuttingPlanes
from .master import Objective, Piece, Row, solve_master
from .problem import Clock, Evaluator, Goal, Outcome, Problem, Range

_SHRINK = 0.4
_LEAST_REACH = 5e-4  # of a range
_MOST_STEPS = 40
_CORRECTIONS = 3


def fitness(evaluator: Evaluator, plan: Plan) -> tuple[float, float]:
    """Greater is better: first keep the limits, then gain."""
    evaluator.consider(plan)
    return -evaluator.violation(plan), evaluator.value(plan)


def climb(
    evaluator: Evaluator, plan: Plan, clock: Clock, reach: float = 0.5, least: float = _LEAST_REACH
) -> Plan:
    """Steps within a box around the best plan so far; the box shrinks when a step gains little."""
    ranges = evaluator.problem.ranges
    for _ in range(_MOST_STEPS):
        if clock.left <= 0:
            break
        box = [allowed.around(count, reach) for count, allowed in zip(plan.counts, ranges, strict=True)]
        before, plan = fitness(evaluator, plan), _step(evaluator, plan, box, clock)
        after = fitness(evaluator, plan)
        if after[0] > 0.98 * before[0] or after[1] - before[1] > 0.01 * reach * evaluator.gap_base(plan):
            continue
        at_smallest = reach <= least or all(reach * (r.high - r.low) <= r.lot for r in ranges)
        if at_smallest:
            break
        reach *= _SHRINK
    return plan


def _step(evaluator: Evaluator, centre: Plan, box: list[Range], clock: Clock) -> Plan:
    here = _readings(evaluator, centre)
    pieces = []
    for index, allowed in enumerate(box):
        if clock.left <= 0 and evaluator.best:
            return centre
        points = np.unique([allowed.low, centre.counts[index], allowed.high])
        changes = [_readings(evaluator, centre.with_count(index, point)) - here for point in points.tolist()]
        pieces.append(Piece(index, {}, points, np.array(changes).T))
    gap_base = max(evaluator.gap_base(centre), 1e-3 * evaluator.money)
    best, errors = centre, np.zeros(here.size - 1)
    for _ in range(_CORRECTIONS):
        rows = [Row(-excess, 1.0, 1.0) for excess in here[1:] + errors]
        plan = solve_master(
            pieces, rows, Objective(gap_base, 1e-5 * gap_base), box, centre.options, clock.left
        ).plan
        plan = plan or _least_violation(pieces, rows, box, centre, clock)
        if plan is None or plan == centre:
            break
        best = max(best, plan, key=lambda candidate: fitness(evaluator, candidate))
        # Units interact, so the sum of their own changes misses. The next try allows for the miss.
        foreseen = here + sum(_along(piece, plan.counts[piece.unit]) for piece in pieces)
        missed = (_readings(evaluator, plan) - foreseen)[1:]
        if not evaluator.violation(plan) and np.all(missed - errors > -1e-4):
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


def _readings(evaluator: Evaluator, plan: Plan) -> Vector:
    evaluator.consider(plan)
    return evaluator.readings(plan)


def _along(piece: Piece, count: float) -> Vector:
    return np.array([np.interp(count, piece.points, row) for row in piece.values])


MOST_UNITS = 10
_REACHES = (0.5, 0.25, 0.12, 0.06, 0.25, 0.12, 0.06, 0.03)  # of each range
_DRAWS = 30_000
_MEASURED = 30  # in each round


def polish(evaluator: Evaluator, clock: Clock) -> None:
    ranges = evaluator.problem.ranges
    free = [index for index, allowed in enumerate(ranges) if allowed.high > allowed.low]
    if evaluator.best is None or not 0 < len(free) <= MOST_UNITS:
        return
    rng = np.random.default_rng(0)
    low, high = (np.array([getattr(allowed, end) for allowed in ranges]) for end in ("low", "high"))
    lots = np.array([allowed.lot or 1e-4 * (allowed.high - allowed.low) or 1.0 for allowed in ranges])
    options, readings = evaluator.best.options, {}

    def measure(rows: Matrix) -> None:
        for counts in map(tuple, rows.tolist()):
            if clock.left <= 0 and readings:
                return
            evaluator.consider(plan := Plan(counts, options))
            readings[counts] = evaluator.readings(plan)

    for reach in _REACHES:
        if clock.left <= 0:
            return
        centre, spread = np.array(evaluator.best.counts), np.maximum(reach * (high - low), 1.5 * lots)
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
            measure(_most_promising(evaluator, drawn, features @ fit, readings))


def _most_promising(evaluator: Evaluator, drawn: Matrix, foreseen: Matrix, measured: dict) -> Matrix:
    """Of the plans foreseen to gain: half that gain most within the limits, half surest to keep them."""
    gains, excesses = foreseen[:, 0] - evaluator.best_value, foreseen[:, 1:].max(axis=1, initial=-1.0)
    better = np.flatnonzero(gains > 1e-9 * evaluator.money)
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


_MOST_PROGRAMMES = 12  # tried one by one; beyond this, one treaty is changed at a time
_ROUGH_REACH, _SCOUTING_REACH = 0.02, 0.1


def search(
    planes: CuttingPlanes, problem: Problem, goal: Goal, starts: Sequence[Plan], clock: Clock, is_quick: bool
) -> Outcome:
    evaluator = Evaluator(planes.model, problem, goal)
    starts = [problem.nearest(start) for start in starts]
    best = max(starts, key=lambda plan: fitness(evaluator, plan))
    if is_quick:
        climb(evaluator, best, clock, reach=0.3, least=_ROUGH_REACH)
        return Outcome(evaluator.best, finished=clock.left > 0)
    planes.report("searching from a convex plan", 0, clock)
    with quietly():
        convex = _convex_plan(planes, evaluator, best, clock)
    optima = [climb(evaluator, start, clock, least=_ROUGH_REACH) for start in dict.fromkeys([convex, best])]
    planes.report("trying other treaties and bounds", 1 / 3, clock)
    optima = _through_options(evaluator, max(optima, key=lambda plan: fitness(evaluator, plan)), clock)
    optima += _on_other_bounds(evaluator, optima[0], clock)
    for done, optimum in enumerate(optima):
        planes.report("refining the best plans", (2 + done / len(optima)) / 3, clock)
        # Each programme is refined against its own best, or a near rival would never catch up.
        own = Evaluator(planes.model, problem, goal)
        climb(own, optimum, clock, reach=_ROUGH_REACH)
        polish(own, clock)
        if own.best:
            evaluator.consider(own.best)
    return Outcome(evaluator.best, finished=clock.left > 0)


def _through_options(evaluator: Evaluator, plan: Plan, clock: Clock) -> list[Plan]:
    """The best plans under the few best programmes."""
    choices, optima = evaluator.problem.choices, {plan.options: plan}

    def try_all(programmes: Sequence[tuple[int, ...]]) -> list[Plan]:
        for options in programmes:
            if options not in optima:
                optima[options] = climb(evaluator, plan.with_options(options), clock, least=_ROUGH_REACH)
        return sorted(optima.values(), key=lambda optimum: fitness(evaluator, optimum), reverse=True)

    ranked = try_all(list(product(*choices)) if math.prod(map(len, choices)) <= _MOST_PROGRAMMES else [])
    for _ in range(2):
        for treaty, offered in enumerate(choices):
            ranked = try_all([ranked[0].with_option(treaty, option).options for option in offered])
    return [optimum for optimum in ranked[:3] if _is_close(evaluator, optimum, ranked[0])]


def _on_other_bounds(evaluator: Evaluator, optimum: Plan, clock: Clock) -> list[Plan]:
    """Rival optima mostly differ in a unit that is closed or full, and no small step leads to them."""
    ranges, rivals = evaluator.problem.ranges, []
    for index, allowed in enumerate(ranges if len(ranges) <= MOST_UNITS else ()):
        for bound in (allowed.low, allowed.high):
            if _is_far(bound, optimum.counts[index], allowed):
                held = (*ranges[:index], replace(allowed, low=bound, high=bound), *ranges[index + 1 :])
                own = Evaluator(evaluator.model, replace(evaluator.problem, ranges=held), evaluator.goal)
                rivals.append(climb(own, optimum.with_count(index, bound), clock, least=_SCOUTING_REACH))
    ranked = sorted(rivals, key=lambda rival: fitness(evaluator, rival), reverse=True)
    return [
        rival
        for rival in ranked[:1]
        if not evaluator.violation(rival) and _is_close(evaluator, rival, optimum)
    ]


def _is_far(count: float, other: float, allowed: Range) -> bool:
    return abs(count - other) > 0.25 * (allowed.high - allowed.low)


def _is_close(evaluator: Evaluator, plan: Plan, best: Plan) -> bool:
    return evaluator.value(plan) >= evaluator.close_to(evaluator.value(best), best)


def _convex_plan(planes: CuttingPlanes, evaluator: Evaluator, reference: Plan, clock: Clock) -> Plan:
    """The best plan under convex stand-ins, each shifted to agree with the true limit at the last plan."""
    model, problem = planes.model, evaluator.problem
    separable = [treaty.is_separable for treaty in model.programme.treaties]
    choices = tuple(
        offered if kept else (NO_COVER,) for offered, kept in zip(problem.choices, separable, strict=True)
    )
    if any(limit.measure.kind.needs_variance for limit in problem.risk_limits) and not all(separable):
        return reference  # without its stop loss the book may have no variance
    for _ in range(2):
        separable_only = replace(problem, choices=choices, gap=0.01)
        bare = separable_only.nearest(reference)
        stand_in = separable_only.convex(model, reference, model, bare)
        plan = planes.maximise(stand_in, evaluator.goal, [bare], clock, rounds=3).plan
        if plan is None:
            break
        options = (
            new if kept else old
            for new, old, kept in zip(plan.options, reference.options, separable, strict=True)
        )
        reference = Plan(plan.counts, tuple(options))
    return reference
