"""The optimise step: the best plan, why it is best, the frontier, and the best layers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial

from ..inputs.settings import Settings
from ..inputs.settings.plan import PlanSettings
from ..models.business_plan.years import Years
from ..models.capital.engine import Assessment, Engine
from ..models.reinsurance.plan import Plan
from ..optimise.frontier import frontier
from ..optimise.margins import Margins, gains_of_moves, margins_of
from ..optimise.planner import Planner, Solution, Status, among, best_of
from ..optimise.problem import Clock, Problem
from ..optimise.shortfall import shortfall
from ..sql.rows import Row
from ..sql.rows.plans import ProgrammeRow
from ..text.progress import log
from .assemble.model import BookModel
from .assemble.problem import build_problem, calibrated_to_today
from .choose import Choice, choose
from .findings import Findings, side_analysis
from .measure import Measured, assess
from .results.books import book_findings
from .results.certainty import with_move_probabilities
from .results.limits import limit_rows
from .results.plans import (
    failure_message,
    frontier_notice,
    frontier_rows,
    large_book_findings,
    plan_notices,
    plan_rows,
    shortfall_message,
    solve_row,
)
from .results.prices import rate_curve_rows
from .results.projection import expected_years, plan_year_rows, projection_rows
from .results.returns import without_unknown_premiums
from .results.transfer import transfer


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
    model = calibrated_to_today(asked, model, today.net.capitals)
    log.info("Optimising")
    problem = build_problem(asked, model, today.net.capitals)

    @cache
    def assessed(plan: Plan, batch: int) -> Assessment:
        return today if plan == today.plan and not batch else assess(model, plan, "the plan", batch)

    rivals = choose(model, problem, assessed)
    best, seconds = next(iter(rivals.values())), sum(each.seconds for each in rivals.values())
    engine, solutions = best.engine, [each.solution for each in rivals.values()]
    if best.measured is None or any(each.status is Status.UNBOUNDED for each in solutions):
        solution = replace(best_of(solutions), problem=problem)
        failure = _why_no_years(model, rivals) if solution.status is Status.INFEASIBLE else None
        rows = [solve_row(engine, solution, seconds)]
        return Planned(Findings(rows), failure or failure_message(engine, solution, asked))
    solution = among(best.solution, solutions) if problem.programmes else best.solution
    model, plan, planner = replace(model, engine=engine), best.measured.plan, best.planner
    optimal = assessed(plan, best.batch)
    if isinstance(planner.model, Years):
        margins, gains, rows = _of_the_years(model, planner.model, solution, problem, best.batch)
        solution, planner = replace(solution, problem=problem, plan=plan), Planner(engine.planning)
    else:
        margins, rows = margins_of(engine.planning, problem, solution.goal, plan), []
        gains = gains_of_moves(engine.planning, problem, solution.goal, plan, margins, engine.book.lines)
    solve = solve_row(engine, solution, seconds, margins, best.batch)
    moves = plan_rows(model, problem, plan, margins, gains, solve.capital_price or 0.0)
    rows += [
        solve,
        *with_move_probabilities(moves, model, plan, gains, any(margins.prices.values())),
        *limit_rows(engine, problem, optimal, today, margins),
        *rate_curve_rows(engine, problem, plan),
        *(_programme_rows(engine, rivals) if problem.programmes else ()),
    ]
    notices = plan_notices(model, problem, solution, today, optimal)
    if asked.frontier_points:
        clock, count, also = Clock(problem.time_limit), asked.frontier_points, [today.net.capital]
        points = frontier(planner, problem, solution, count, also, clock=clock, is_on_it=best.whole is None)
        rows += frontier_rows(engine, points, today)
        if clock.left <= 0:
            notices.append(frontier_notice(len(points)))
    planned = without_unknown_premiums(Findings(rows, notices), model)
    return Planned(Findings.merge([book_findings(model, "optimal", optimal), planned]))


def _of_the_years(
    model: BookModel, years: Years, solution: Solution, first: Problem, batch: int
) -> tuple[Margins, dict[int, float], list[Row]]:
    """The first year's margins and the gains of its moves, both in the plan's value, and the years' rows."""
    plan, problem, book = solution.plan, solution.problem, years.book
    assert plan is not None
    margins = margins_of(years, problem, solution.goal, plan)
    gains = gains_of_moves(years, problem, solution.goal, plan, margins, book.lines)
    expected = expected_years(model, years.outlook, "optimal", years.split(plan), batch)
    rows = [*plan_year_rows(years, plan), *projection_rows(model, expected, margins.prices)]
    prices = {name: margins.prices.get(f"{name} in year 1", 0.0) for name in first.limit_names}
    return Margins(margins.units[: len(book.units)], prices), gains, rows


def _why_no_years(model: BookModel, rivals: dict[str | None, Choice]) -> str | None:
    """Under the programme that comes nearest."""
    if not (model.settings.business_plan and model.solvency):
        return None
    funds = model.solvency.own_funds
    found = [shortfall(each.planner, each.solution.problem, funds) for each in rivals.values()]
    return shortfall_message(min(found, key=lambda each: (each.more_funds or math.inf, -each.year)), funds)


def _programme_rows(engine: Engine, rivals: dict[str | None, Choice]) -> Iterator[ProgrammeRow]:
    book, treaties = engine.book, engine.programme.treaties
    for rank, (name, choice) in enumerate(rivals.items(), 1):
        if (own := choice.measured) is None:
            yield ProgrammeRow(programme=name, rank=rank, status=str(choice.solution.status))
            continue
        yield ProgrammeRow(
            programme=name,
            rank=rank,
            status=str(choice.solution.status),
            expected_profit=own.profit,
            capital=own.capital,
            value=choice.whole[0]
            if choice.whole
            else own.profit - choice.solution.problem.cost_of_capital * own.capital,
            contracts={book.names[line]: own.plan.counts[line] for line in book.lines},
            treaties=[treaties[t].name for t, option in enumerate(own.plan.options) if option >= 0],
        )
