"""The optimise step: the best plan, why it is best, the frontier, and the best layers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from ..inputs.settings import Settings
from ..inputs.settings.plan import PlanSettings
from ..models.arrays import Vector
from ..models.capital.engine import Assessment, Engine, Measurement
from ..models.reinsurance.plan import Plan
from ..optimise.frontier import frontier
from ..optimise.margins import margins_of
from ..optimise.planner import Planner, Solution, Status, among, best_of, solve_jointly
from ..optimise.problem import Clock, Problem, merit
from ..sql.rows.plans import ProgrammeRow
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
from .results.prices import rate_curve_rows
from .results.returns import without_unknown_premiums
from .results.transfer import transfer

_MISMEASURED = 0.002  # of a limit: fresh scenarios that differ by more send the plan back
_MOST_ATTEMPTS = 5  # at a plan that they find within the limits


@dataclass(frozen=True)
class Planned:
    findings: Findings
    failure: str | None = None


@dataclass(frozen=True)
class Choice:
    """A solution, and its plan as measured on fresh scenarios of this `batch`, if it has one."""

    engine: Engine
    planner: Planner
    solution: Solution
    measured: Measurement | None
    seconds: float
    batch: int = 0

    @property
    def merit(self) -> tuple[int, float]:
        if self.measured is None:
            return -1, 0.0
        problem = self.solution.problem
        return merit(self.measured.profit, self.measured.capital, problem.objective, problem.cost_of_capital)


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
    rivals = choose(model.engine, problem)
    best, seconds = next(iter(rivals.values())), sum(each.seconds for each in rivals.values())
    engine, solutions = best.engine, [each.solution for each in rivals.values()]
    if best.measured is None or any(each.status is Status.UNBOUNDED for each in solutions):
        solution = best_of(solutions)
        return Planned(
            Findings([solve_row(engine, solution, seconds)]), failure_message(engine, solution, asked)
        )
    solution = among(best.solution, solutions) if problem.programmes else best.solution
    model, plan = replace(model, engine=engine), best.measured.plan
    optimal = today if plan == today.plan and not best.batch else assess(model, plan, "the plan", best.batch)
    margins = margins_of(engine.planning, problem, solution.goal, plan)
    solve = solve_row(engine, solution, seconds, margins, best.batch)
    moves = plan_rows(model, problem, plan, margins, solve.capital_price or 0.0)
    rows = [
        solve,
        *with_move_probabilities(moves, model, plan, solution.goal, solve.capital_price or 0.0),
        *limit_rows(engine, problem, optimal, today, margins),
        *rate_curve_rows(engine, problem, plan),
        *(_programme_rows(engine, rivals) if problem.programmes else ()),
    ]
    notices = plan_notices(model, problem, solution, today, optimal)
    if asked.frontier_points:
        clock, also = Clock(problem.time_limit), [today.net.capital]
        points = frontier(best.planner, problem, solution, asked.frontier_points, also, clock=clock)
        rows += frontier_rows(engine, points, today)
        if clock.left <= 0:
            notices.append(frontier_notice(len(points)))
    planned = without_unknown_premiums(Findings(rows, notices), model)
    return Planned(Findings.merge([book_findings(model, "optimal", optimal), planned]))


def choose(engine: Engine, problem: Problem) -> dict[str | None, Choice]:
    """The best plan under each programme, in the order in which fresh scenarios rank them."""
    rivals, clock = problem.by_programme(), Clock(problem.time_limit)
    choices = {}
    for name, own in rivals.items():
        if problem.programmes:
            log.info(f"Optimising {f'under {name}' if name else 'without a programme'}")
        choices[name] = _choose(engine, replace(own, time_limit=clock.left / (len(rivals) - len(choices))))
    return dict(sorted(choices.items(), key=lambda pair: pair[1].merit, reverse=True))


def _choose(engine: Engine, problem: Problem) -> Choice:
    """Solves again, on corrected scenarios, for as long as fresh ones disagree about a limit that binds."""
    clock, planner = Clock(), Planner(engine.planning)
    solution = solve_jointly(planner, problem)
    seconds, batch = clock.elapsed, 0
    if solution.plan is None:
        return Choice(engine, planner, solution, None, seconds)
    [measured] = engine.measure([solution.plan])
    is_unsure = _is_mismeasured(engine, problem, measured) or engine.is_ranked_far_from(measured.plan)
    for attempt in range(_MOST_ATTEMPTS):
        over = excesses(engine, problem, measured.plan, measured.capitals)
        if not (is_unsure or over.any()) or solution.status is Status.TIME_LIMIT:
            break
        # A plan that two corrections left over its limit counts as needing more, so the next keeps clear.
        clock, capitals = Clock(), measured.capitals + max(attempt - 1, 0) * over
        left = replace(problem, time_limit=problem.time_limit - seconds)
        again, is_unsure = _solve_again(engine, left, measured.plan, capitals), False
        seconds += clock.elapsed
        if again is None:
            break
        engine, planner, solution = again
        if solution.plan is not None and solution.plan != measured.plan:
            batch = 1
            [measured] = engine.measure([solution.plan], batch)
    return Choice(engine, planner, solution, measured, seconds, batch)


def _is_mismeasured(engine: Engine, problem: Problem, measured: Measurement) -> bool:
    for limit, fresh in zip(problem.risk_limits, measured.capitals, strict=True):
        planned = limit.value(engine.planning, measured.plan)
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
            value=own.profit - choice.solution.problem.cost_of_capital * own.capital,
            contracts={book.names[line]: own.plan.counts[line] for line in book.lines},
            treaties=[treaties[t].name for t, option in enumerate(own.plan.options) if option >= 0],
        )
