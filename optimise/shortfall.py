"""Why no business plan keeps its limits: the first year that fails, and the own funds that would do."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from .business_plan import YearLimit
from .planner import Planner, Status
from .problem import ANY_PLAN, Clock, Problem

_FUNDS_TO = 1e-4  # of today's: how closely those that would be needed are found


@dataclass(frozen=True)
class Shortfall:
    """The first year whose limits no plan keeps. `more_funds` at the start would do for all years, if any."""

    year: int
    limits: Sequence[str]
    more_funds: float | None


def shortfall(planner: Planner, problem: Problem, own_funds: float) -> Shortfall:
    """Of a problem without a plan. What further funds would earn is left out, so they are surely enough."""
    clock = Clock(problem.time_limit)

    def is_possible(years: float = math.inf, funds: float = 0.0, without: str = "") -> bool:
        limits = [
            replace(each, limit=each.limit + each.per_funds * funds) if isinstance(each, YearLimit) else each
            for each in problem.without(without).limits
            if not isinstance(each, YearLimit) or each.year < years
        ]
        solution = planner.maximise(replace(problem, limits=tuple(limits)), ANY_PLAN, (), clock)
        return solution.status is not Status.INFEASIBLE and solution.plan is not None

    of_years = [each for each in problem.limits if isinstance(each, YearLimit)]
    last = max((each.year for each in of_years), default=0)
    year = next((year for year in range(last) if not is_possible(year + 1)), last)
    own = [each for each in of_years if each.year == year]
    names = [each.own.name for each in own if is_possible(year + 1, without=each.name)]
    names, low, high = names or [each.own.name for each in own], 0.0, max(abs(own_funds), 1.0) / 8
    if not is_possible(funds=1e3 * high):
        return Shortfall(year, names, None)
    while not is_possible(funds=high) and clock.left > 0:
        low, high = high, 4 * high
    while high - low > _FUNDS_TO * (abs(own_funds) + high) and clock.left > 0:
        middle = (low + high) / 2
        low, high = (low, middle) if is_possible(funds=middle) else (middle, high)
    return Shortfall(year, names, high)
