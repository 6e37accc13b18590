"""The warnings that a solved problem calls for."""

from ...models.capital.engine import Assessment
from ...optimise.planner import Solution, Status
from ...optimise.problem import Problem
from ...text.notices import Notice, figure
from ..assemble.model import BookModel
from ..assemble.problem import is_over


def plan_notices(
    model: BookModel, problem: Problem, solution: Solution, today: Assessment, optimal: Assessment
) -> list[Notice]:
    return (
        _solution_notices(solution)
        + _option_notices(model, problem)
        + _limit_notices(model, problem, today, optimal)
    )


def _solution_notices(solution: Solution) -> list[Notice]:
    notices = [Notice("objective_changed", f"{solution.remark}.")] if solution.remark else []
    if solution.status is Status.HEURISTIC:
        message = (
            "This is the best plan that a search found. Under value at risk, shortfall, or a treaty that "
            "ties units together, nothing proves that no plan is better."
        )
        notices.append(Notice("heuristic_plan", message))
    if solution.status is Status.TIME_LIMIT:
        gap = "an unknown gap" if solution.gap is None else f"a gap of {solution.gap:.2%}"
        notices.append(Notice("time_limit", f"The search stopped early, with {gap}. Raise plan.time_limit."))
    return notices


def _option_notices(model: BookModel, problem: Problem) -> list[Notice]:
    return [
        Notice(
            "option_without_variance",
            f'Some options of treaty "{treaty.name}" would leave a loss without a variance, and so without a '
            "standard deviation. The plan does not consider them.",
        )
        for treaty, offered in zip(model.engine.programme.treaties, problem.choices, strict=True)
        if offered != treaty.choices
    ]


def _limit_notices(
    model: BookModel, problem: Problem, today: Assessment, optimal: Assessment
) -> list[Notice]:
    notices = []
    for limit, now, planned in zip(
        problem.risk_limits, today.net.capitals, optimal.net.capitals, strict=True
    ):
        rounding = 1e-9 * optimal.net.expected_loss.sum()
        if is_over(planned - rounding, limit.capital):
            message = (
                f"On fresh scenarios the plan needs {figure(planned)}, over the limit on {limit.name} of "
                f"{figure(limit.capital)}. Raise simulation.scenarios."
            )
            notices.append(Notice("plan_over_limit", message))
        if is_over(now - rounding, limit.capital):
            message = (
                f"Today's book needs {figure(now)}, over the limit on {limit.name} of "
                f"{figure(limit.capital)}."
            )
            notices.append(Notice("current_over_limit", message))
    for unit, source, allowed in zip(model.engine.book.units, model.sources, problem.ranges, strict=True):
        if not unit.contracts and not allowed.high and source.own.max is None:
            message = (
                "The unit has no contracts today, so plan.change keeps it at none. Give it a max to open it."
            )
            notices.append(Notice("unit_held_closed", message, unit.name))
    return notices
