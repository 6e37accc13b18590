"""The warnings that a solved problem calls for."""

from collections.abc import Iterator

import numpy as np

from ...models.arrays import Vector
from ...models.capital.engine import Assessment
from ...optimise.planner import Solution, Status
from ...optimise.problem import Problem
from ...rows.plans import is_over
from ...text.notices import Notice, Stop, figure
from ...text.words import counted
from ..assemble.model import BookModel
from .book_warnings import unsettled


def plan_notices(
    model: BookModel, problem: Problem, solution: Solution, today: Assessment, optimal: Assessment
) -> list[Notice]:
    return [
        *_solution_notices(solution),
        *_search_notices(model, solution),
        *_option_notices(model, problem),
        *_limit_notices(model, problem, today, optimal),
    ]


def _solution_notices(solution: Solution) -> Iterator[Notice]:
    if solution.remark:
        message = f'{solution.remark}. Set plan.objective = "return" or "value".'
        yield Stop("objective_changed", message, setting="plan.objective")
    if solution.status is Status.TIME_LIMIT:
        gap = "an unknown gap" if solution.gap is None else f"a gap of {solution.gap:.2%}"
        yield Notice("heuristic_plan", f"The search stopped early, with {gap}. Raise plan.time_limit.")


def _search_notices(model: BookModel, solution: Solution) -> list[Notice]:
    """Which options are proven worse, and which were only searched."""
    tied = " or ".join(f'"{model.engine.programme.treaties[t].name}"' for t in solution.searched)
    found = "This is the best plan that a search found."
    unbounded = "No bound covers a treaty that ties units"
    if solution.status is Status.HEURISTIC and tied:
        return [Notice("heuristic_plan", f"{found} {unbounded}, but no plan without {tied} can be better.")]
    if solution.status is Status.HEURISTIC:
        message = (
            f"{found} Under value at risk or shortfall, with a treaty that ties units together, or among "
            "very many options, nothing proves that no plan is better."
        )
        return [Notice("heuristic_plan", message)]
    if solution.status is Status.OPTIMAL and tied:
        message = (
            f"All counts and options without {tied} are proven no better, to within the gap. {unbounded}: "
            "plans with one were only searched, and none was better."
        )
        return [Notice("heuristic_plan", message)]
    return []


def frontier_notice(points: int) -> Notice:
    message = f"The frontier ran out of time after {counted(points, 'point')}. Raise plan.time_limit."
    return Notice("heuristic_plan", message)


def _option_notices(model: BookModel, problem: Problem) -> list[Notice]:
    return [
        Notice(
            "no_variance",
            f'Some options of treaty "{treaty.name}" would leave a loss without a variance, and so without a '
            "standard deviation. The plan does not consider them.",
        )
        for treaty, offered in zip(model.engine.programme.treaties, problem.choices, strict=True)
        if offered != treaty.choices
    ]


def excesses(problem: Problem, assessed: Assessment) -> Vector:
    """By how much a book is over each limit on risk; 0 where that is no more than noise."""
    rounding = 1e-9 * assessed.net.expected_loss.sum()
    pairs = zip(assessed.net.capitals, (limit.capital for limit in problem.risk_limits), strict=True)
    return np.array([used - limit if is_over(used - rounding, limit) else 0.0 for used, limit in pairs])


def _limit_notices(
    model: BookModel, problem: Problem, today: Assessment, optimal: Assessment
) -> Iterator[Notice]:
    for limit, now, planned in zip(
        problem.risk_limits, excesses(problem, today), excesses(problem, optimal), strict=True
    ):
        over = f"over the limit on {limit.name} of {figure(limit.capital)}."
        if planned:
            needs = figure(limit.capital + planned)
            yield unsettled(model.engine, f"On fresh scenarios the plan needs {needs}, {over}")
        if now:
            yield Notice("current_over_limit", f"Today's book needs {figure(limit.capital + now)}, {over}")
