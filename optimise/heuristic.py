"""Plans under value at risk, shortfall, or treaties that tie units together. None of these has cuts."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from ..models.capital.model import Measure
from ..models.reinsurance.ledger import Plan
from ..models.reinsurance.treaties import NO_COVER
from ..text.progress import quietly
from .cutting import CuttingPlanes
from .local import climb, merit
from .polish import MOST_UNITS, polish
from .problem import Clock, Goal, Judge, Outcome, Problem, Range

_MOST_PROGRAMMES = 12  # tried one by one; beyond this, one treaty is changed at a time
_ROUGH_REACH, _SCOUTING_REACH = 0.02, 0.1


def search(
    planes: CuttingPlanes, problem: Problem, goal: Goal, starts: Sequence[Plan], clock: Clock, is_quick: bool
) -> Outcome:
    judge = Judge(planes.model, problem, goal)
    starts = [problem.nearest(start) for start in starts]
    best = max(starts, key=lambda plan: merit(judge, plan))
    if is_quick:
        climb(judge, best, clock, reach=0.3, least=_ROUGH_REACH)
        return Outcome(judge.best, finished=clock.left > 0)
    planes.report("searching from a convex plan", 0, clock)
    with quietly():
        convex = _convex_plan(planes, judge, best, clock)
    peaks = [climb(judge, start, clock, least=_ROUGH_REACH) for start in dict.fromkeys([convex, best])]
    planes.report("trying other treaties and bounds", 1 / 3, clock)
    peaks = _through_options(judge, max(peaks, key=lambda plan: merit(judge, plan)), clock)
    peaks += _on_other_bounds(judge, peaks[0], clock)
    for done, peak in enumerate(peaks):
        planes.report("refining the best plans", (2 + done / len(peaks)) / 3, clock)
        # Each programme is refined against its own best, or a near rival would never catch up.
        own = Judge(planes.model, problem, goal)
        climb(own, peak, clock, reach=_ROUGH_REACH)
        polish(own, clock)
        if own.best:
            judge.consider(own.best)
    return Outcome(judge.best, finished=clock.left > 0)


def _through_options(judge: Judge, plan: Plan, clock: Clock) -> list[Plan]:
    """The best plans under the few best programmes."""
    choices, peaks = judge.problem.choices, {plan.options: plan}

    def try_all(programmes: Sequence[tuple[int, ...]]) -> list[Plan]:
        for options in programmes:
            if options not in peaks:
                peaks[options] = climb(judge, Plan(plan.counts, options), clock, least=_ROUGH_REACH)
        return sorted(peaks.values(), key=lambda peak: merit(judge, peak), reverse=True)

    ranked = try_all(list(product(*choices)) if math.prod(map(len, choices)) <= _MOST_PROGRAMMES else [])
    for _ in range(2):
        for treaty, offered in enumerate(choices):
            ranked = try_all([ranked[0].with_option(treaty, option).options for option in offered])
    return [peak for peak in ranked[:3] if _is_close(judge, peak, ranked[0])]


def _on_other_bounds(judge: Judge, peak: Plan, clock: Clock) -> list[Plan]:
    """Rival optima mostly differ in a unit that is closed or full, and no small step leads to them."""
    ranges, rivals = judge.problem.ranges, []
    for index, allowed in enumerate(ranges if len(ranges) <= MOST_UNITS else ()):
        for bound in (allowed.low, allowed.high):
            if _is_far(bound, peak.counts[index], allowed):
                held = (*ranges[:index], replace(allowed, low=bound, high=bound), *ranges[index + 1 :])
                own = Judge(judge.model, replace(judge.problem, ranges=held), judge.goal)
                rivals.append(climb(own, peak.with_count(index, bound), clock, least=_SCOUTING_REACH))
    ranked = sorted(rivals, key=lambda rival: merit(judge, rival), reverse=True)
    return [rival for rival in ranked[:1] if not judge.violation(rival) and _is_close(judge, rival, peak)]


def _is_far(count: float, other: float, allowed: Range) -> bool:
    return abs(count - other) > 0.25 * (allowed.high - allowed.low)


def _is_close(judge: Judge, plan: Plan, best: Plan) -> bool:
    return judge.value(plan) >= judge.close_to(judge.value(best), best)


def _convex_plan(planes: CuttingPlanes, judge: Judge, reference: Plan, clock: Clock) -> Plan:
    """The best plan under convex stand-ins, each shifted to agree with the true limit at the last plan."""
    model, problem = planes.model, judge.problem
    separable = [treaty.is_separable for treaty in model.programme.treaties]
    choices = tuple(
        offered if kept else (NO_COVER,) for offered, kept in zip(problem.choices, separable, strict=True)
    )
    if any(limit.measure.kind.needs_variance for limit in problem.risk_limits) and not all(separable):
        return reference  # without its stop loss the book may have no variance
    for _ in range(2):
        stand_in = replace(
            problem, choices=choices, gap=0.01, measure=convex_stand_in(judge, problem.measure, reference)
        )
        bare, limits = stand_in.nearest(reference), []
        for limit in problem.risk_limits:
            measure = convex_stand_in(judge, limit.measure, reference)
            shift = model.capital(bare, measure) - model.capital(reference, limit.measure)
            limits.append(replace(limit, measure=measure, capital=limit.capital + shift))
        stand_in = replace(stand_in, risk_limits=tuple(limits))
        plan = planes.maximise(stand_in, judge.goal, [bare], clock, rounds=3).plan
        if plan is None:
            break
        options = (
            new if kept else old
            for new, old, kept in zip(plan.options, reference.options, separable, strict=True)
        )
        reference = Plan(plan.counts, tuple(options))
    return reference


def convex_stand_in(judge: Judge, measure: Measure, reference: Plan) -> Measure:
    model = judge.model
    if model.has_cuts(measure):
        return measure
    probabilities = model.ledger.scenarios.probabilities
    tail = measure.kind.like_shortfall(model.total(reference), model.profit(reference), probabilities)
    return Measure("es", 1 - float(np.clip(tail, 0.001, 0.9)), basis=measure.basis)
