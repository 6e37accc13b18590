"""The searches for a plan. The planner takes the first that supports a problem."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from ..models.capital.model import CapitalModel
from ..models.reinsurance.ledger import Plan
from ..models.reinsurance.treaties import NO_COVER, Options
from ..text.progress import log
from . import heuristic
from .breakpoints import takes_all_counts
from .cutting import CuttingPlanes
from .exhaustive import can_search_in_full, search_in_full
from .local import merit
from .problem import Clock, Goal, Judge, Outcome, Problem
from .programmes import ProgrammeSearch
from .rough import Peak, find_peak, thinned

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

    def _judge(self, task: Task) -> Judge:
        return Judge(self.model, task.problem, task.goal)


class ByCuts(Search):
    """Bounded by the master problem."""

    def supports(self, task: Task) -> bool:
        has_cuts = all(map(self.model.has_cuts, self._judge(task).measures))
        return has_cuts and _has_few_separable(self.model, task)

    def run(self, task: Task) -> Outcome:
        rounds = _QUICK_ROUNDS if task.is_quick else math.inf
        return self.planes.maximise(task.problem, task.goal, task.starts, task.clock, rounds)


class InFull(Search):
    """Bounded by the best of all plans."""

    def supports(self, task: Task) -> bool:
        is_small = can_search_in_full(self._judge(task))
        has_few = _variants(self.model, task.problem) <= _MOST_VARIANTS
        return is_small and has_few and not (task.is_quick and task.goal.capital)

    def run(self, task: Task) -> Outcome:
        return search_in_full(self._judge(task), task.clock)


class ByProgrammes(Search):
    """For treaties that tie units, or have too many options. Bounded over the programmes that cuts cover."""

    _few: CapitalModel | None = None

    def supports(self, task: Task) -> bool:
        return not _has_few_separable(self.model, task)

    def run(self, task: Task) -> Outcome:
        problem, clock, is_quick = task.problem, task.clock, task.is_quick
        judge, tied = self._judge(task), _tied(self.model, problem)
        starts = [problem.nearest(start) for start in task.starts]
        apart = self._without(tied, replace(task, starts=starts, clock=clock.part(0.5)))

        def is_open(options: Options) -> bool:
            return apart is None or any(options[t] != NO_COVER for t in tied)

        starts += [apart.plan] if apart and apart.plan else []
        ranked = sorted(dict.fromkeys(starts), key=lambda start: merit(judge, start), reverse=True)
        first = [ranked[0], *[start for start in ranked if is_open(start.options)][:1]]
        self._few = self._few or thinned(judge.model, ranked[0], problem.measure.level)
        if not is_quick:
            log.info("Optimising: searching the options of the treaties")
        scouting = clock.part(0.7)
        peaks = ProgrammeSearch(judge, self._few, is_open, scouting, is_quick).run(list(dict.fromkeys(first)))
        finished = scouting.left > 0 and (apart is None or apart.finished)
        for peak in peaks:
            self._finish(peak, self._few, clock, is_quick)
        if apart is None or apart.bound is None or judge.best is None:
            return Outcome(judge.best, finished=finished and clock.left > 0)
        if not is_open(judge.best.options):
            return Outcome(judge.best, apart.bound, finished, tied)
        is_proven = judge.gap(judge.best, apart.bound) <= problem.gap
        return Outcome(judge.best, None, finished and clock.left > 0, tied if is_proven else ())

    def _without(self, tied: tuple[int, ...], task: Task) -> Outcome | None:
        """None where cuts cannot cover the plans that buy no treaty that ties units."""
        offers, by_cuts = task.problem.choices, ByCuts(self.planes)
        choices = tuple((NO_COVER,) if t in tied else offered for t, offered in enumerate(offers))
        apart = replace(task, problem=replace(task.problem, choices=choices))
        are_optional = all(NO_COVER in offers[t] for t in tied)
        return by_cuts.run(apart) if are_optional and by_cuts.supports(apart) else None

    def _finish(self, peak: Peak, few: CapitalModel, clock: Clock, is_quick: bool) -> None:
        """Whole counts, by the surest search that the one programme allows."""
        judge = peak.judge
        if judge.best and clock.left <= 0:
            return
        peak = peak if is_quick else find_peak(judge, few, peak.plan, clock)
        peak.round(clock)
        if is_quick or clock.left <= 0:
            return
        alone = replace(judge.problem, choices=tuple(zip(peak.plan.options)))
        task = Task(alone, judge.goal, [peak.plan, *filter(None, [judge.best])], clock)
        is_smooth = all(self.model.has_cuts(limit.measure) for limit in alone.risk_limits)
        searches: list[Search] = [ByCuts(self.planes), InFull(self.planes)]
        if takes_all_counts(alone.ranges) or not is_smooth:
            searches.append(Locally(self.planes))
        search = next((each for each in searches if each.supports(task)), None)
        if search and (plan := search.run(task).plan):
            judge.consider(plan)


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
    return max(math.prod(len(problem.choices[t]) for t in covering) for covering in model.programme.covering)


def _has_few_separable(model: CapitalModel, task: Task) -> bool:
    most = max(_MOST_QUICK_PIECES // len(task.problem.ranges), 1) if task.is_quick else _MOST_VARIANTS
    return not _tied(model, task.problem) and _variants(model, task.problem) <= min(most, _MOST_VARIANTS)
