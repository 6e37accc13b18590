"""The best plan under an objective and its limits, or the reason that there is none."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

from ..models.arrays import Vector
from ..models.capital.model import CapitalModel
from ..models.reinsurance.ledger import Plan, todays_plan
from ..text.progress import Progress
from .ceilings import Unbounded, opened, raised, with_ceilings
from .cutting import CuttingPlanes
from .problem import ANY_PLAN, CAPITAL, LEAST_CAPITAL, MOST_PROFIT, Clock, Goal, Judge, Outcome, Problem
from .searches import ByCuts, ByProgrammes, InFull, Locally, Search, Task

_MOST_RATIO_STEPS = 30


class Status(StrEnum):
    OPTIMAL = "optimal"
    HEURISTIC = "heuristic"
    TIME_LIMIT = "time_limit"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"


@dataclass(frozen=True)
class Solution:
    status: Status
    problem: Problem  # with the ranges that were searched
    plan: Plan | None = None
    goal: Goal = MOST_PROFIT
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    least_plan: Plan | None = None  # infeasible: the plan that needs the least capital, if capital would do
    conflict: tuple[str, ...] = ()  # infeasible: limits that cannot all be kept, though any fewer can
    is_proven: bool = True  # infeasible: False where only a heuristic found no plan
    growing_mix: Vector | None = None  # unbounded: shares of contracts
    remark: str | None = None  # where the objective had to give way
    searched: tuple[int, ...] = ()  # treaties that no bound covers, where it covers the plans without them


class Planner:
    """Keeps its cuts from one problem to the next."""

    def __init__(self, model: CapitalModel, progress: Progress | None = None) -> None:
        self.model = model
        self.planes = CuttingPlanes(model, progress)
        self.searches: list[Search] = [each(self.planes) for each in (ByCuts, InFull, ByProgrammes, Locally)]

    def solve(self, problem: Problem, starts: Sequence[Plan] = ()) -> Solution:
        clock = Clock(problem.time_limit)
        goal = Goal(capital=problem.cost_of_capital) if problem.objective == "value" else MOST_PROFIT
        solution = self.maximise(problem, goal, starts, clock)
        if solution.status is Status.INFEASIBLE:
            return self._diagnose(problem, solution, clock)
        if problem.objective == "rorac" and solution.plan is not None:
            return self._best_ratio(problem, solution, clock)
        return solution

    def maximise(
        self,
        problem: Problem,
        goal: Goal,
        starts: Sequence[Plan] = (),
        clock: Clock | None = None,
        is_quick: bool = False,
    ) -> Solution:
        """`is_quick` stops after a few rounds, whatever the gap."""
        clock, starts = clock or Clock(), [*starts, todays_plan(self.model.programme)]
        problem = problem.without(CAPITAL) if problem.capital_limit == math.inf else problem
        tried = with_ceilings(self.model, problem, clock.part(0.3))
        while isinstance(tried, Problem):
            outcome = self._search(Task(tried, goal, starts, clock, is_quick))
            plan = outcome.plan or self._nearest_miss(problem, tried, outcome, clock)
            wider = raised(self.model, problem, tried, plan) if plan and goal != ANY_PLAN else None
            if wider is None and plan and goal.profit:
                wider = opened(self.model, problem, tried, plan, clock)
            if wider is None or (isinstance(wider, Unbounded) and outcome.plan is None):
                return self._solution(tried, goal, outcome)
            if clock.left <= 0:
                return self._solution(tried, goal, Outcome(outcome.plan, finished=False))
            tried, starts = wider, [plan, *starts] if plan else starts
        return Solution(Status.UNBOUNDED, problem, growing_mix=tried.shares)

    def has_cuts(self, problem: Problem, goal: Goal) -> bool:
        return ByCuts(self.planes).supports(Task(problem, goal))

    def _search(self, task: Task) -> Outcome:
        return next(each for each in self.searches if each.supports(task)).run(task)

    def _nearest_miss(self, asked: Problem, tried: Problem, outcome: Outcome, clock: Clock) -> Plan | None:
        """Where ceilings that nobody asked for may be why there is no plan, a plan that presses on them."""
        if tried.ranges == asked.ranges or not outcome.finished:
            return None
        start = [todays_plan(self.model.programme)]
        least = self._search(Task(tried.without(CAPITAL), LEAST_CAPITAL, start, clock, is_quick=True)).plan
        is_narrow = max(allowed.high for allowed in tried.ranges) < 1e7
        return least or (Plan(tuple(r.high for r in tried.ranges), start[0].options) if is_narrow else None)

    def _solution(self, problem: Problem, goal: Goal, outcome: Outcome) -> Solution:
        if outcome.plan is None:
            status = Status.INFEASIBLE if outcome.finished else Status.TIME_LIMIT
            return Solution(status, problem, is_proven=outcome.bound is not None)
        judge = Judge(self.model, problem, goal)
        status = Status.HEURISTIC if outcome.bound is None else Status.OPTIMAL
        objective = judge.value(outcome.plan)
        bound = None if outcome.bound is None else max(outcome.bound, objective)
        gap = None if bound is None else judge.gap(outcome.plan, bound)
        status = status if outcome.finished else Status.TIME_LIMIT
        return Solution(status, problem, outcome.plan, goal, objective, bound, gap, searched=outcome.searched)

    def _best_ratio(self, problem: Problem, solution: Solution, clock: Clock) -> Solution:
        """Dinkelbach's iteration: a plan has the best return r when none has profit − r × capital above 0."""
        most_profit = solution
        for _ in range(_MOST_RATIO_STEPS):
            plan = solution.plan
            assert plan is not None
            profit, capital = self.model.profit(plan), self.model.capital(plan, problem.measure)
            if profit <= 0:
                return replace(most_profit, remark="No plan makes a profit, so none has a best return")
            if capital <= 0:
                free = self.maximise(
                    problem.with_capital(min(problem.capital_limit, 0.0)), MOST_PROFIT, [plan], clock
                )
                remark = "Some plans need no capital, so none has a best return"
                return replace(free, problem=solution.problem, remark=remark)
            solution = self.maximise(problem, Goal(1.0, profit / capital, base=profit), [plan], clock)
            if solution.plan is None or solution.objective is None:
                return solution
            if solution.objective <= profit * (1 + 1e-9):
                return replace(solution, plan=plan)  # and not one that merely ties, as the empty plan does
        return solution

    def _diagnose(self, problem: Problem, solution: Solution, clock: Clock) -> Solution:
        least = self.maximise(problem.without(CAPITAL), LEAST_CAPITAL, (), clock).plan
        if least and self.model.capital(least, problem.measure) <= problem.capital_limit:
            return self.solve(replace(problem, time_limit=clock.left), [least])  # the heuristic had missed it
        conflict = problem if least else problem.without(CAPITAL)
        for name in conflict.limit_names:
            if name != CAPITAL and clock.left > 0:
                fewer = conflict.without(name)
                if self.maximise(fewer, ANY_PLAN, (), clock).status is Status.INFEASIBLE:
                    conflict = fewer
        return replace(solution, least_plan=least, conflict=tuple(conflict.limit_names))
