"""The searches for a plan. The planner takes the first that supports a problem."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from ..models.reinsurance.ledger import Plan
from . import heuristic
from .cutting import CuttingPlanes
from .exhaustive import can_search_in_full, search_in_full
from .problem import Clock, Goal, Judge, Outcome, Problem

_MOST_VARIANTS = 64  # of one unit in the master
_QUICK_ROUNDS = 8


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
        model, programme = self.planes.model, self.planes.model.programme
        measures = [limit.measure for limit in problem.risk_limits] + [problem.measure] * bool(goal.capital)
        variants = (math.prod(len(problem.choices[t]) for t in covering) for covering in programme.covering)
        return (
            all(model.has_cuts(measure) for measure in measures)
            and all(treaty.is_separable for treaty in programme.treaties)
            and max(variants) <= _MOST_VARIANTS
        )

    def run(
        self, problem: Problem, goal: Goal, starts: Sequence[Plan], clock: Clock, is_quick: bool
    ) -> Outcome:
        return self.planes.maximise(problem, goal, starts, clock, _QUICK_ROUNDS if is_quick else math.inf)


@dataclass(frozen=True)
class InFull:
    """Bounded by the best of all plans."""

    planes: CuttingPlanes

    def supports(self, problem: Problem, goal: Goal, is_quick: bool) -> bool:
        return can_search_in_full(Judge(self.planes.model, problem, goal)) and not (is_quick and goal.capital)

    def run(
        self, problem: Problem, goal: Goal, starts: Sequence[Plan], clock: Clock, is_quick: bool
    ) -> Outcome:
        return search_in_full(Judge(self.planes.model, problem, goal), clock)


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
