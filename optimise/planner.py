"""The best plan under an objective and its limits, by the first search that supports the problem."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from itertools import product

from ..models.arrays import Vector
from ..models.capital.model import CapitalModel
from ..models.reinsurance.ledger import todays_plan
from ..models.reinsurance.plan import Plan
from ..models.reinsurance.treaties import NO_COVER, Options
from ..text.progress import Progress, log
from . import heuristic
from .ceilings import Unbounded, opened, raised, with_ceilings
from .constraints import CAPITAL
from .cutting import CuttingPlanes
from .heuristic import fitness
from .master import takes_all_counts
from .problem import (
    ANY_PLAN,
    LEAST_CAPITAL,
    MOST_PROFIT,
    ROUNDING,
    Clock,
    Evaluator,
    Goal,
    Outcome,
    Problem,
    Range,
)
from .programmes import LocalOptimum, ProgrammeSearch, local_optimum, thinned

_WORK = 2e9  # plans × scenarios × units: a few seconds
_MOST_PLANS = 20_000


def can_search_in_full(evaluator: Evaluator) -> bool:
    work_of_one = evaluator.model.ledger.scenarios.size * (len(evaluator.units) + 1)
    return evaluator.problem.plan_count <= min(_WORK / work_of_one, _MOST_PLANS)


def search_in_full(evaluator: Evaluator, clock: Clock) -> Outcome:
    problem = evaluator.problem
    counts = product(*(allowed.counts() for allowed in problem.ranges))
    plans = [Plan(each, options) for each, options in product(counts, product(*problem.choices))]
    for limit, scale in zip(problem.limits, evaluator.scales, strict=True):
        if limit.is_separable:  # and so quick to test
            plans = [
                plan for plan in plans if limit.value(evaluator.model, plan) <= limit.limit + ROUNDING * scale
            ]
    # Where only profit counts, the first plan within the limits is the best. Not so where it takes scenarios
    # to know the profit: sorting would cost as much as the search.
    is_ordered = not evaluator.goal.capital and all(
        t.is_separable for t in evaluator.model.programme.treaties
    )
    if is_ordered:
        plans.sort(key=evaluator.value, reverse=True)
    for plan in plans:
        if clock.left <= 0:
            return Outcome(evaluator.best, finished=False)
        may_be_better = evaluator.goal.capital or evaluator.value(plan) > evaluator.best_value
        if may_be_better and evaluator.consider(plan) and is_ordered:
            break
    return Outcome(evaluator.best, evaluator.best_value)


_MOST_VARIANTS = 64  # of one unit in the master
_QUICK_ROUNDS = 8
_MOST_QUICK_PIECES = 128  # units times their variants: beyond this, a master takes longer than a whole search


@dataclass(frozen=True)
class Task:
    problem: Problem
    goal: Goal
    starts: Sequence[Plan] = ()
    clock: Clock = field(default_factory=Clock)
    is_quick: bool = False  # asks for a good plan soon, whatever its gap


class Search(ABC):
    def __init__(self, planes: CuttingPlanes) -> None:
        self.planes, self.model = planes, planes.model

    @abstractmethod
    def supports(self, task: Task) -> bool: ...

    @abstractmethod
    def run(self, task: Task) -> Outcome:
        """The outcome has the bound, if there is one."""

    def _evaluator(self, task: Task) -> Evaluator:
        return Evaluator(self.model, task.problem, task.goal)


class ByCuts(Search):
    """Bounded by the master problem."""

    def supports(self, task: Task) -> bool:
        has_cuts = all(limit.has_cuts(self.model) for limit in self._evaluator(task).watched)
        return has_cuts and _has_few_separable(self.model, task)

    def run(self, task: Task) -> Outcome:
        rounds = _QUICK_ROUNDS if task.is_quick else math.inf
        return self.planes.maximise(task.problem, task.goal, task.starts, task.clock, rounds)


class InFull(Search):
    """Bounded by the best of all plans."""

    def supports(self, task: Task) -> bool:
        is_small = can_search_in_full(self._evaluator(task))
        has_few = _variants(self.model, task.problem) <= _MOST_VARIANTS
        return is_small and has_few and not (task.is_quick and task.goal.capital)

    def run(self, task: Task) -> Outcome:
        return search_in_full(self._evaluator(task), task.clock)


class ByProgrammes(Search):
    """For treaties that tie units, or have too many options. Bounded over the programmes that cuts cover."""

    def __init__(self, planes: CuttingPlanes) -> None:
        super().__init__(planes)
        self._few: CapitalModel | None = None
        self._reached: dict[tuple[Goal, tuple[Range, ...]], dict[Options, LocalOptimum]] = {}

    def supports(self, task: Task) -> bool:
        return not _has_few_separable(self.model, task)

    def run(self, task: Task) -> Outcome:
        problem, clock, is_quick = task.problem, task.clock, task.is_quick
        evaluator, tied = self._evaluator(task), _tied(self.model, problem)
        starts = [problem.nearest(start) for start in task.starts]
        apart = self._without(tied, replace(task, starts=starts, clock=clock.part(0.5)))

        def is_open(options: Options) -> bool:
            return apart is None or any(options[t] != NO_COVER for t in tied)

        starts += [apart.plan] if apart and apart.plan else []
        ranked = sorted(dict.fromkeys(starts), key=lambda start: fitness(evaluator, start), reverse=True)
        first = [ranked[0], *[start for start in ranked if is_open(start.options)][:1]]
        self._few = self._few or thinned(evaluator.model, ranked[0], problem.measure.level)
        if not is_quick:
            log.info("Optimising: searching the options of the treaties")
        scouting = clock.part(0.7)
        reached = self._reached.setdefault((task.goal, problem.ranges), {}) if is_quick else {}
        search = ProgrammeSearch(evaluator, self._few, is_open, scouting, is_quick, reached)
        optima = search.run(list(dict.fromkeys(first)))
        finished = scouting.left > 0 and (apart is None or apart.finished)
        for optimum in optima:
            self._finish(optimum, self._few, clock, is_quick)
        if apart is None or apart.bound is None or evaluator.best is None:
            return Outcome(evaluator.best, finished=finished and clock.left > 0)
        if not is_open(evaluator.best.options):
            return Outcome(evaluator.best, apart.bound, finished, tied)
        is_proven = evaluator.gap(evaluator.best, apart.bound) <= problem.gap
        return Outcome(evaluator.best, None, finished and clock.left > 0, tied if is_proven else ())

    def _without(self, tied: tuple[int, ...], task: Task) -> Outcome | None:
        """None where cuts cannot cover the plans that buy no treaty that ties units."""
        offers, by_cuts = task.problem.choices, ByCuts(self.planes)
        choices = tuple((NO_COVER,) if t in tied else offered for t, offered in enumerate(offers))
        apart = replace(task, problem=replace(task.problem, choices=choices))
        are_optional = all(NO_COVER in offers[t] for t in tied)
        return by_cuts.run(apart) if are_optional and by_cuts.supports(apart) else None

    def _finish(self, optimum: LocalOptimum, few: CapitalModel, clock: Clock, is_quick: bool) -> None:
        """Whole counts, by the surest search that the one programme allows."""
        evaluator = optimum.evaluator
        if evaluator.best and clock.left <= 0:
            return
        optimum = optimum if is_quick else local_optimum(evaluator, few, optimum.plan, clock)
        optimum.round(clock)
        if is_quick or clock.left <= 0:
            return
        alone = replace(evaluator.problem, choices=tuple(zip(optimum.plan.options)))
        task = Task(alone, evaluator.goal, [optimum.plan, *filter(None, [evaluator.best])], clock)
        is_smooth = all(limit.has_cuts(self.model) for limit in alone.limits)
        searches: list[Search] = [ByCuts(self.planes), InFull(self.planes)]
        if takes_all_counts(alone.ranges) or not is_smooth:
            searches.append(Locally(self.planes))
        search = next((each for each in searches if each.supports(task)), None)
        if search and (plan := search.run(task).plan):
            evaluator.consider(plan)


class Locally(Search):
    """Takes any problem, and gives no bound."""

    def supports(self, task: Task) -> bool:
        return True

    def run(self, task: Task) -> Outcome:
        return heuristic.search(self.planes, task.problem, task.goal, task.starts, task.clock, task.is_quick)


def _tied(model: CapitalModel, problem: Problem) -> tuple[int, ...]:
    """The treaties on offer whose recovery or price is no sum of one-unit terms."""
    pairs = enumerate(zip(model.programme.treaties, problem.choices, strict=True))
    return tuple(t for t, (treaty, offered) in pairs if not treaty.is_separable and offered != (NO_COVER,))


def _variants(model: CapitalModel, problem: Problem) -> int:
    """The most combinations of options that bear on one unit."""
    return max(math.prod(len(problem.choices[t]) for t in covering) for covering in problem.bearing_on(model))


def _has_few_separable(model: CapitalModel, task: Task) -> bool:
    most = max(_MOST_QUICK_PIECES // len(task.problem.ranges), 1) if task.is_quick else _MOST_VARIANTS
    return not _tied(model, task.problem) and _variants(model, task.problem) <= min(most, _MOST_VARIANTS)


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


def best_of(solutions: Sequence[Solution]) -> Solution:
    """Of one goal under rival programmes."""
    if unbounded := [each for each in solutions if each.status is Status.UNBOUNDED]:
        return unbounded[0]
    best = max(solutions, key=lambda each: -math.inf if each.objective is None else each.objective)
    return among(best, solutions)


def among(chosen: Solution, rivals: Sequence[Solution]) -> Solution:
    """The chosen solution, with a bound and a status that hold for its rivals too."""
    if any(each.status is Status.TIME_LIMIT for each in rivals):
        return replace(chosen, status=Status.TIME_LIMIT, bound=None, gap=None)
    found = [each for each in rivals if each.plan]
    if chosen.objective is None:
        return replace(chosen, is_proven=all(each.is_proven for each in rivals))
    if any(each.bound is None for each in found):
        searched = chosen.searched if len(found) == 1 else ()
        return replace(chosen, status=Status.HEURISTIC, bound=None, gap=None, searched=searched)
    # Under the best return, each rival's goal is its own, and its bound says nothing of another's.
    bound = max(each.bound or 0.0 for each in found if each.goal == chosen.goal)
    gap = chosen.gap if bound == chosen.bound else (bound - chosen.objective) / (abs(chosen.objective) or 1.0)
    searched = tuple(sorted({t for each in found for t in each.searched}))
    return replace(chosen, bound=bound, gap=gap, searched=searched)


class Planner:
    """Keeps its cuts from one problem to the next."""

    def __init__(self, model: CapitalModel, progress: Progress | None = None) -> None:
        self.model = model
        self.planes = CuttingPlanes(model, progress)
        self.searches: list[Search] = [each(self.planes) for each in (ByCuts, InFull, ByProgrammes, Locally)]

    def solve(self, problem: Problem, starts: Sequence[Plan] = (), explains: bool = True) -> Solution:
        """`explains` finds out why there is no plan, if there is none."""
        clock = Clock(problem.time_limit)
        goal = Goal(capital=problem.cost_of_capital) if problem.objective == "value" else MOST_PROFIT
        solution = self.maximise(problem, goal, starts, clock)
        if solution.status is Status.INFEASIBLE and explains:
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
        if problem.programmes:
            rivals = problem.by_programme().values()
            return best_of([self.maximise(each, goal, starts, clock, is_quick) for each in rivals])
        problem = problem.without(CAPITAL) if problem.capital.limit == math.inf else problem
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

    def needed_treaties(self, problem: Problem, clock: Clock) -> list[int]:
        """Of the treaties that tie units, those without which cuts prove that no plan keeps the limits."""

        def is_needed(treaty: int) -> bool:
            choices = tuple((NO_COVER,) if t == treaty else own for t, own in enumerate(problem.choices))
            if not self.has_cuts(without := replace(problem, choices=choices), ANY_PLAN):
                return False
            found = self.maximise(without, ANY_PLAN, (), clock)
            return found.status is Status.INFEASIBLE and found.is_proven

        return [t for t in _tied(self.model, problem) if NO_COVER in problem.choices[t] and is_needed(t)]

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
        evaluator = Evaluator(self.model, problem, goal)
        status = Status.HEURISTIC if outcome.bound is None else Status.OPTIMAL
        objective = evaluator.value(outcome.plan)
        bound = None if outcome.bound is None else max(outcome.bound, objective)
        gap = None if bound is None else evaluator.gap(outcome.plan, bound)
        status = status if outcome.finished else Status.TIME_LIMIT
        plan = self.model.programme.tied(outcome.plan)
        return Solution(status, problem, plan, goal, objective, bound, gap, searched=outcome.searched)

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
                    problem.with_capital(min(problem.capital.limit, 0.0)), MOST_PROFIT, [plan], clock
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
        if least and self.model.capital(least, problem.measure) <= problem.capital.limit:
            return self.solve(replace(problem, time_limit=clock.left), [least])  # the heuristic had missed it
        conflict = problem if least else problem.without(CAPITAL)
        for name in conflict.limit_names:
            if name != CAPITAL and clock.left > 0:
                fewer = conflict.without(name)
                if self.maximise(fewer, ANY_PLAN, (), clock).status is Status.INFEASIBLE:
                    conflict = fewer
        return replace(solution, least_plan=least, conflict=tuple(conflict.limit_names))


def solve_jointly(planner: Planner, problem: Problem, starts: Sequence[Plan] = ()) -> Solution:
    """A search that stops within its gap, or has none, can lose to a narrower one, so those are tried."""
    clock = Clock(problem.time_limit)
    solution = planner.solve(problem, starts)
    has_choice = any(len(offered) > 1 for offered in problem.choices)
    if solution.plan is None or not has_choice or solution.gap == 0 or solution.status is Status.TIME_LIMIT:
        return solution
    evaluator = Evaluator(planner.model, problem, solution.goal)
    for plan in (solution.plan, *one_after_the_other(planner.model, problem, clock)):
        if plan is not None and problem.offers(planner.model, plan):
            evaluator.consider(plan)
    if evaluator.best is None or planner.model.programme.tied(evaluator.best) == solution.plan:
        return solution
    return planner.solve(replace(problem, time_limit=clock.left), [evaluator.best])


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
