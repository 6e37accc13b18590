"""The searches for a plan. The planner takes the first that supports a problem."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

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


class Search(Protocol):
    """`is_quick` asks for a good plan soon, whatever its gap. The outcome has the bound, if there is one."""

    def supports(self, problem: Problem, goal: Goal, is_quick: bool) -> bool: ...

    def run(
        self, problem: Problem, goal: Goal, starts: Sequence[Plan], clock: Clock, is_quick: bool
    ) -> Outcome: ...


@dataclass(frozen=True)
class ByCuts:
    """Bounded by the master problem."""

    planes: CuttingPlanes

    def supports(self, problem: Problem, goal: Goal, is_quick: bool = False) -> bool:
        model = self.planes.model
        measures = Judge(model, problem, goal).measures
        return all(map(model.has_cuts, measures)) and _has_few_separable(model, problem, is_quick)

    def run(
        self, problem: Problem, goal: Goal, starts: Sequence[Plan], clock: Clock, is_quick: bool
    ) -> Outcome:
        return self.planes.maximise(problem, goal, starts, clock, _QUICK_ROUNDS if is_quick else math.inf)


@dataclass(frozen=True)
class InFull:
    """Bounded by the best of all plans."""

    planes: CuttingPlanes

    def supports(self, problem: Problem, goal: Goal, is_quick: bool) -> bool:
        is_small = can_search_in_full(Judge(self.planes.model, problem, goal))
        return (
            is_small
            and _variants(self.planes.model, problem) <= _MOST_VARIANTS
            and not (is_quick and goal.capital)
        )

    def run(
        self, problem: Problem, goal: Goal, starts: Sequence[Plan], clock: Clock, is_quick: bool
    ) -> Outcome:
        return search_in_full(Judge(self.planes.model, problem, goal), clock)


class ByProgrammes:
    """For treaties that tie units, or have too many options. Bounded over the programmes that cuts cover."""

    def __init__(self, planes: CuttingPlanes) -> None:
        self.planes, self._by_cuts = planes, ByCuts(planes)
        self._few: CapitalModel | None = None

    def supports(self, problem: Problem, goal: Goal, is_quick: bool) -> bool:
        return not _has_few_separable(self.planes.model, problem, is_quick)

    def run(
        self, problem: Problem, goal: Goal, starts: Sequence[Plan], clock: Clock, is_quick: bool
    ) -> Outcome:
        judge, tied = Judge(self.planes.model, problem, goal), _tied(self.planes.model, problem)
        starts = [problem.nearest(start) for start in starts]
        apart = self._without_tied(problem, goal, starts, clock.part(0.5), is_quick)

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

    def _without_tied(
        self, problem: Problem, goal: Goal, starts: Sequence[Plan], clock: Clock, is_quick: bool
    ) -> Outcome | None:
        """None where cuts cannot cover the plans that buy no treaty that ties units."""
        tied = _tied(self.planes.model, problem)
        choices = tuple((NO_COVER,) if t in tied else offered for t, offered in enumerate(problem.choices))
        apart = replace(problem, choices=choices)
        are_optional = all(NO_COVER in problem.choices[t] for t in tied)
        if not are_optional or not self._by_cuts.supports(apart, goal, is_quick):
            return None
        return self._by_cuts.run(apart, goal, starts, clock, is_quick)

    def _finish(self, peak: Peak, few: CapitalModel, clock: Clock, is_quick: bool) -> None:
        """Whole counts, by the surest search that the one programme allows."""
        judge = peak.judge
        if judge.best and clock.left <= 0:
            return
        if not is_quick:
            peak = find_peak(judge, few, peak.plan, clock)
        peak.round(clock)
        alone = replace(judge.problem, choices=tuple(zip(peak.plan.options)))
        is_smooth = all(judge.model.has_cuts(limit.measure) for limit in alone.risk_limits)
        searches: list[Search] = [self._by_cuts, InFull(self.planes)]
        if takes_all_counts(alone.ranges) or not is_smooth:
            searches.append(Locally(self.planes))
        search = next((each for each in searches if each.supports(alone, judge.goal, is_quick)), None)
        if search and not is_quick and clock.left > 0:
            starts = [peak.plan, *filter(None, [judge.best])]
            if plan := search.run(alone, judge.goal, starts, clock, is_quick).plan:
                judge.consider(plan)


@dataclass(frozen=True)
class Locally:
    """Takes any problem, and gives no bound."""

    planes: CuttingPlanes

    def supports(self, problem: Problem, goal: Goal, is_quick: bool) -> bool:
        return True

    def run(
        self, problem: Problem, goal: Goal, starts: Sequence[Plan], clock: Clock, is_quick: bool
    ) -> Outcome:
        return heuristic.search(self.planes, problem, goal, starts, clock, is_quick)


def _tied(model: CapitalModel, problem: Problem) -> tuple[int, ...]:
    """The treaties on offer whose recovery or price is no sum of one-unit terms."""
    pairs = enumerate(zip(model.programme.treaties, problem.choices, strict=True))
    return tuple(t for t, (treaty, offered) in pairs if not treaty.is_separable and offered != (NO_COVER,))


def _variants(model: CapitalModel, problem: Problem) -> int:
    """The most combinations of options that bear on one unit."""
    return max(math.prod(len(problem.choices[t]) for t in covering) for covering in model.programme.covering)


def _has_few_separable(model: CapitalModel, problem: Problem, is_quick: bool) -> bool:
    most = max(_MOST_QUICK_PIECES // len(problem.ranges), 1) if is_quick else _MOST_VARIANTS
    return not _tied(model, problem) and _variants(model, problem) <= min(most, _MOST_VARIANTS)
