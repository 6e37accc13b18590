"""Counts and treaty options chosen together, and never worse than choosing one after the other."""

from collections.abc import Sequence
from dataclasses import replace

from ..models.capital.model import CapitalModel
from ..models.reinsurance.ledger import Plan, todays_plan
from .planner import Planner, Solution, Status
from .problem import Clock, Judge, Problem, Range


def solve_jointly(planner: Planner, problem: Problem, starts: Sequence[Plan] = ()) -> Solution:
    """A search that stops within its gap, or has none, can lose to a narrower one, so those are tried."""
    clock = Clock(problem.time_limit)
    solution = planner.solve(problem, starts)
    has_choice = any(len(offered) > 1 for offered in problem.choices)
    if solution.plan is None or not has_choice or solution.gap == 0 or solution.status is Status.TIME_LIMIT:
        return solution
    judge = Judge(planner.model, problem, solution.goal)
    for plan in (solution.plan, *one_after_the_other(planner.model, problem, clock)):
        if plan is not None and problem.nearest(plan) == plan:
            judge.consider(plan)
    if judge.best is None or judge.best == solution.plan:
        return solution
    return planner.solve(replace(problem, time_limit=clock.left), [judge.best])


def one_after_the_other(
    model: CapitalModel, problem: Problem, clock: Clock | None = None
) -> tuple[Plan | None, Plan | None]:
    """The plans from choosing counts and then treaties, and from choosing treaties and then counts."""
    clock = clock or Clock()

    def best(narrower: Problem) -> Plan | None:
        return Planner(model).solve(replace(narrower, time_limit=clock.left)).plan

    def counts_for(plan: Plan | None) -> Plan | None:
        return plan and best(replace(problem, choices=tuple(zip(plan.options))))

    def treaties_for(plan: Plan | None) -> Plan | None:
        return plan and best(replace(problem, ranges=tuple(Range(count, count, 0) for count in plan.counts)))

    today = todays_plan(model.programme)
    return treaties_for(counts_for(today)), counts_for(treaties_for(today))
