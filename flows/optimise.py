"""The optimise step: the best plan, why it is best, the frontier, and the best layers."""

from dataclasses import dataclass, replace
from functools import partial

from ..inputs.settings import Settings
from ..inputs.settings.plan import PlanSettings
from ..models.arrays import Vector
from ..models.capital.engine import Assessment, Engine
from ..models.reinsurance.plan import Plan
from ..optimise.frontier import frontier
from ..optimise.margins import margins_of
from ..optimise.planner import Planner, Solution, Status, solve_jointly
from ..optimise.problem import Clock, Problem
from ..text.progress import log
from .assemble.model import BookModel
from .assemble.problem import build_problem, calibrated_to_today
from .findings import Findings, side_analysis
from .measure import Measured, assess
from .results.books import book_findings
from .results.certainty import with_move_probabilities
from .results.limits import limit_rows
from .results.plans import (
    excesses,
    failure_message,
    frontier_notice,
    frontier_rows,
    large_book_findings,
    plan_notices,
    plan_rows,
    solve_row,
)
from .results.returns import without_unknown_premiums
from .results.transfer import transfer

_MISMEASURED = 0.002  # of a limit: fresh scenarios that differ by more send the plan back
_MOST_ATTEMPTS = 5  # at a plan that they find within the limits


@dataclass(frozen=True)
class Planned:
    findings: Findings
    failure: str | None = None


def optimise(settings: Settings, measured: Measured) -> Planned:
    parts, failure = [transfer(settings, measured.book_loss, measured.periods)], None
    if measured.model is not None and measured.today is not None:
        if measured.model.is_priced.all():
            parts.append(side_analysis("large_book", partial(large_book_findings, measured.model.engine)))
        if settings.plan is not None and measured.model.is_priced.any():
            planned = _plan(settings.plan, measured.model, measured.today)
            parts, failure = [*parts, planned.findings], planned.failure
    return Planned(Findings.merge(parts), failure)


def _plan(asked: PlanSettings, model: BookModel, today: Assessment) -> Planned:
    model, clock = calibrated_to_today(asked, model, today.net.capitals), Clock()
    engine = model.engine
    log.info("Optimising")
    problem, planner = build_problem(asked, model, today.net.capitals), Planner(engine.planning)
    solution = solve_jointly(planner, problem)
    seconds, batch = clock.elapsed, 0
    if solution.plan is None:
        return Planned(
            Findings([solve_row(engine, solution, seconds)]), failure_message(engine, solution, asked)
        )
    optimal = today if solution.plan == today.plan else assess(model, solution.plan, "the plan")
    is_unsure = _is_mismeasured(model, problem, optimal) or engine.is_ranked_far_from(optimal.plan)
    for attempt in range(_MOST_ATTEMPTS):
        over = excesses(problem, optimal)
        if not (is_unsure or over.any()) or solution.status is Status.TIME_LIMIT:
            break
        # A plan that two corrections left over its limit counts as needing more, so the next keeps clear.
        clock, capitals = Clock(), optimal.net.capitals + max(attempt - 1, 0) * over
        left = replace(problem, time_limit=problem.time_limit - seconds)
        again, is_unsure = _solve_again(engine, left, optimal.plan, capitals), False
        seconds += clock.elapsed
        if again is None:
            break
        engine, planner, solution = again
        model = replace(model, engine=engine)
        if solution.plan is not None and solution.plan != optimal.plan:
            batch = 1
            optimal = assess(model, solution.plan, "the plan", batch)
    margins = margins_of(engine.planning, problem, solution.goal, optimal.plan)
    solve = solve_row(engine, solution, seconds, margins, batch)
    moves = plan_rows(engine, problem, optimal.plan.counts, margins)
    rows = [
        solve,
        *with_move_probabilities(moves, model, optimal.plan, solution.goal, solve.capital_price or 0.0),
        *limit_rows(problem, optimal, today, margins, model.is_priced),
    ]
    notices = plan_notices(model, problem, solution, today, optimal)
    if asked.frontier_points:
        clock = Clock(problem.time_limit)
        points = frontier(planner, problem, solution, asked.frontier_points, [today.net.capital], clock=clock)
        rows += frontier_rows(engine, points, today)
        if clock.left <= 0:
            notices.append(frontier_notice(len(points)))
    planned = without_unknown_premiums(Findings(rows, notices), model)
    return Planned(Findings.merge([book_findings(model, "optimal", optimal), planned]))


def _is_mismeasured(model: BookModel, problem: Problem, optimal: Assessment) -> bool:
    for limit, fresh in zip(problem.risk_limits, optimal.net.capitals, strict=True):
        planned = model.engine.planning.capital(optimal.plan, limit.measure)
        is_near = limit.limit - max(planned, fresh) < 0.01 * abs(limit.limit)
        if is_near and abs(fresh - planned) > _MISMEASURED * abs(limit.limit):
            return True
    return False


def _solve_again(
    engine: Engine, problem: Problem, plan: Plan, capitals: Vector
) -> tuple[Engine, Planner, Solution] | None:
    """With the planning scenarios corrected so that the last plan needs these capitals."""
    if engine.is_ranked_far_from(plan):
        engine = engine.ranked_at(plan)
    for limit, capital in zip(problem.risk_limits, capitals, strict=True):
        engine = engine.calibrated(plan, limit.measure, float(capital))
    planner = Planner(engine.planning)
    # Claim by claim, choosing one after the other is dear, and the first plan has already met that test.
    solve = planner.solve if engine.programme.simulated else partial(solve_jointly, planner)
    solution = solve(problem, [plan])
    return None if solution.plan is None else (engine, planner, solution)
