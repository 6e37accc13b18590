"""The best profit at each capital, from the least that is feasible upward."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..models.reinsurance.plan import Plan
from ..text.progress import Progress, log, log_done, quietly, reporting_to
from .constraints import CAPITAL
from .planner import Planner, Solution
from .problem import LEAST_CAPITAL, MOST_PROFIT, Clock, Goal, Problem

_GAP = 0.005
_SPARE_CUTS = 8  # those of other capitals seldom bind
_TASK = "Tracing the frontier"


@dataclass(frozen=True)
class Point:
    capital_limit: float
    plan: Plan
    gap: float | None


def frontier(
    planner: Planner,
    problem: Problem,
    solution: Solution,
    count: int,
    also: Sequence[float] = (),
    progress: Progress | None = None,
    clock: Clock | None = None,
    is_on_it: bool = True,
) -> list[Point]:
    """`count` even steps, until more capital buys nothing or is twice the limit, and those in `also`.

    Once the `clock` has run out, only the point of the solution itself is added. A plan that was
    chosen for several years need not be on the frontier.
    """
    assert solution.plan is not None
    model, clock, limit = planner.model, clock or Clock(problem.time_limit), problem.capital.limit
    rough, known = replace(problem, gap=max(problem.gap, _GAP)), [solution.plan]

    def solve(problem: Problem, goal: Goal) -> Solution:
        planner.planes.forget_old_cuts(_SPARE_CUTS)
        with quietly():
            return planner.maximise(problem, goal, known, clock, is_quick=True)

    log.info(_TASK)
    least = solve(rough.without(CAPITAL), LEAST_CAPITAL).plan
    known += [least] if least else []
    bottom = min(model.capital(plan, problem.measure) for plan in known)
    if limit == math.inf:
        limit = model.capital(solution.plan, problem.measure)
    top = limit + max(abs(limit), limit - bottom)
    if all(allowed.high < math.inf for allowed in problem.ranges):
        richest = solve(rough.without(CAPITAL), MOST_PROFIT).plan
        known += [richest] if richest else []
        top = min(top, model.capital(known[-1], problem.measure)) if richest else top
    steps = np.linspace(bottom, top, count).tolist() if top > bottom else [bottom]
    limits = sorted({limit, *(capital for capital in (*steps, *also) if capital >= bottom)})
    points: list[Point] = []
    for done, capital in enumerate(limits):
        if clock.left <= 0 and capital != limit:
            continue
        with reporting_to(progress):
            log_done(_TASK, done, len(limits))
        best = solution
        if capital != limit or (not (is_on_it and problem.objective == "return") and clock.left > 0):
            best = solve(rough.with_capital(capital), MOST_PROFIT)
        if best.plan is not None:
            known.append(best.plan)
            # A plan found under less capital may, within the gap, beat the chosen one.
            plan = max([best.plan, *(point.plan for point in points[-1:])], key=model.profit)
            points.append(Point(capital, plan, best.gap if best.goal == MOST_PROFIT else None))
    return points
