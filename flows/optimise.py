"""The optimise step: the best plan, why it is best, the frontier, and the best layers."""

from dataclasses import dataclass

from ..inputs.settings import Settings
from ..inputs.settings.plan import PlanSettings
from ..models.capital.engine import Assessment
from ..optimise.frontier import frontier
from ..optimise.joint import solve_jointly
from ..optimise.margins import margins_of
from ..optimise.planner import Planner, Solution, Status
from ..optimise.problem import Clock, Problem
from ..text.notices import Notice, figure
from ..text.progress import log
from .assemble.model import Study
from .assemble.problem import build_problem, is_over
from .findings import Findings
from .measure import Measured, assess, book_findings
from .results.plans import (
    failure_message,
    frontier_rows,
    large_book_findings,
    limit_rows,
    plan_rows,
    solve_row,
)
from .results.transfer import transfer

_MISJUDGED = 0.002  # of a limit: fresh scenarios that differ by more send the plan back once


@dataclass(frozen=True)
class Planned:
    findings: Findings
    failure: str | None = None


def optimise(settings: Settings, measured: Measured) -> Planned:
    parts, failure = [transfer(settings, measured.book_loss, measured.periods)], None
    if measured.study is not None and measured.today is not None:
        parts.append(large_book_findings(measured.study.engine))
        if settings.plan is not None:
            planned = _plan(settings.plan, measured.study, measured.today)
            parts, failure = [*parts, planned.findings], planned.failure
    return Planned(Findings.merge(parts), failure)


def _plan(asked: PlanSettings, study: Study, today: Assessment) -> Planned:
    engine, clock = study.engine, Clock()
    log.info("Optimising")
    problem, planner = build_problem(asked, study, today.net.capitals), Planner(engine.planning)
    solution = solve_jointly(planner, problem)
    seconds = clock.elapsed
    if solution.plan is None:
        return Planned(
            Findings({"solve": [solve_row(engine, solution, seconds, None)]}),
            failure_message(engine, solution, asked),
        )
    optimal = today if solution.plan == today.plan else assess(study, solution.plan, "the plan")
    if _is_misjudged(study, problem, optimal) and solution.status is not Status.TIME_LIMIT:
        clock = Clock()
        planner, solution = _solve_again(planner, problem, solution, optimal)
        seconds += clock.elapsed
        if solution.plan is not None and solution.plan != optimal.plan:
            optimal = assess(study, solution.plan, "the plan", batch=1)
    margins = margins_of(engine.planning, problem, solution.goal, optimal.plan)
    tables = {
        "solve": [solve_row(engine, solution, seconds, margins)],
        "plan": list(plan_rows(engine, problem, optimal.plan.counts, margins)),
        "limits": list(limit_rows(problem, optimal, margins)),
    }
    if asked.frontier_points:
        points = frontier(planner, problem, solution, asked.frontier_points, [today.net.capital])
        tables["frontier"] = list(frontier_rows(engine, points, today))
    notices = (
        _solution_notices(solution)
        + _option_notices(study, problem)
        + _limit_notices(study, problem, today, optimal)
    )
    return Planned(Findings.merge([book_findings(study, "optimal", optimal), Findings(tables, notices)]))


def _is_misjudged(study: Study, problem: Problem, optimal: Assessment) -> bool:
    for limit, fresh in zip(problem.risk_limits, optimal.net.capitals, strict=True):
        planned = study.engine.planning.capital(optimal.plan, limit.measure)
        is_near = max(planned, fresh) > limit.capital - 0.01 * abs(limit.capital)
        if is_near and abs(fresh - planned) > _MISJUDGED * abs(limit.capital):
            return True
    return False


def _solve_again(
    planner: Planner, problem: Problem, first: Solution, optimal: Assessment
) -> tuple[Planner, Solution]:
    """With the planning scenarios corrected to agree with the fresh ones on the first plan."""
    anchors = dict(planner.model.anchors)
    for limit, fresh in zip(problem.risk_limits, optimal.net.capitals, strict=True):
        planner.model.anchor(optimal.plan, limit.measure, float(fresh))
    anew = Planner(planner.model)
    second = solve_jointly(anew, problem, [optimal.plan])
    if second.plan is None:
        planner.model.anchors = anchors
    return (planner, first) if second.plan is None else (anew, second)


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


def _option_notices(study: Study, problem: Problem) -> list[Notice]:
    return [
        Notice(
            "option_without_variance",
            f'Some options of treaty "{treaty.name}" would leave a loss without a variance, and so without a '
            "standard deviation. The plan does not consider them.",
        )
        for treaty, offered in zip(study.engine.programme.treaties, problem.choices, strict=True)
        if offered != treaty.choices
    ]


def _limit_notices(study: Study, problem: Problem, today: Assessment, optimal: Assessment) -> list[Notice]:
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
    for unit, source, allowed in zip(study.engine.book.units, study.sources, problem.ranges, strict=True):
        if not unit.contracts and not allowed.high and source.own.max is None:
            message = (
                "The unit has no contracts today, so plan.change keeps it at none. Give it a max to open it."
            )
            notices.append(Notice("unit_held_closed", message, unit.name))
    return notices
