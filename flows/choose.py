"""Chooses the plan: under each programme, for one year or for several, until fresh scenarios agree."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..inputs.settings.plan import PlanSettings
from ..models.arrays import Matrix, Vector
from ..models.business_plan.years import Outlook, Years
from ..models.capital.engine import Assessment, Engine, Measurement
from ..models.capital.model import CapitalModel
from ..models.reinsurance.plan import Plan
from ..models.reinsurance.treaty import NO_COVER
from ..optimise.business_plan import YearLimit
from ..optimise.ceilings import Unbounded, with_ceilings
from ..optimise.constraints import RiskLimit
from ..optimise.cutting import Breakpoints
from ..optimise.planner import Planner, Solution, Status, solve_jointly
from ..optimise.problem import ANY_PLAN, MOST_PROFIT, Clock, Problem, merit
from ..sql.rows.plans import is_over
from ..text.progress import log
from .assemble.business_plan import outlook_of, over_the_years
from .assemble.model import BookModel
from .assemble.problem import build_problem, calibrated_to_today
from .results.plans import excesses
from .results.projection import yearly_figures, years_on

_MISMEASURED = 0.002  # of a limit: fresh scenarios that differ by more send the plan back
_MOST_ATTEMPTS = 5  # at a plan that they find within the limits
_WIDENINGS = (4, 32, 256)  # of the first year's ceilings, for units that have no max


@dataclass(frozen=True)
class Choice:
    """A solution, with its first year as measured on fresh scenarios of this `batch`, if it has a plan.

    Of a business plan, `planner` and `solution` are those of all years, and `whole` is their value and the
    present value of their capital.
    """

    engine: Engine
    planner: Planner
    solution: Solution
    seconds: float
    measured: Measurement | None = None
    batch: int = 0
    whole: tuple[float, float] | None = None

    @property
    def merit(self) -> tuple[int, float]:
        if self.measured is None:
            return -1, 0.0
        problem, (profit, capital) = (
            self.solution.problem,
            self.whole or (self.measured.profit, self.measured.capital),
        )
        return merit(profit, capital, problem.objective, problem.cost_of_capital)


def choose(
    model: BookModel, problem: Problem, assessed: Callable[[Plan, int], Assessment] | None = None
) -> dict[str | None, Choice]:
    """The best plan under each programme, in the order in which fresh scenarios rank them.

    A caller that will ask `assessed` for the best plan, in its batch, spares a large book a second measuring.
    """

    def measure(plan: Plan, batch: int) -> Measurement:
        if assessed is None or problem.programmes or model.engine.keeps_scrambles:
            return model.engine.measure([plan], batch)[0]
        return assessed(plan, batch).measurement

    rivals, clock, outlook = problem.by_programme(), Clock(problem.time_limit), outlook_of(model)
    choices, points = {}, {}
    for name, own in rivals.items():
        if problem.programmes:
            log.info(f"Optimising {f'under {name}' if name else 'without a programme'}")
        own = replace(own, time_limit=clock.left / (len(rivals) - len(choices)))
        if outlook:
            choices[name] = _for_years(model, outlook, own, points)
        else:
            choices[name] = _for_a_year(model.engine, own, measure)
    return dict(sorted(choices.items(), key=lambda pair: pair[1].merit, reverse=True))


def best_years(
    model: BookModel, today_capitals: Vector, narrowed: Callable[[Problem], Problem]
) -> list[Plan]:
    """Each year of the best plan, if there is one, once the first year's problem has been `narrowed`."""
    asked = model.settings.plan or PlanSettings()
    model = calibrated_to_today(asked, model, today_capitals)
    best = next(iter(choose(model, narrowed(build_problem(asked, model, today_capitals))).values()))
    plan, years = best.solution.plan, best.planner.model
    if plan is None or best.measured is None:
        return []
    return years.split(plan) if isinstance(years, Years) else [best.measured.plan]


def _for_a_year(engine: Engine, problem: Problem, measure: Callable[[Plan, int], Measurement]) -> Choice:
    """Solves again, on corrected scenarios, for as long as fresh ones disagree about a limit that binds."""
    clock, planner = Clock(), Planner(engine.planning)
    solution = solve_jointly(planner, problem)
    seconds, batch = clock.elapsed, 0
    if solution.plan is None:
        return Choice(engine, planner, solution, seconds)
    measured = measure(solution.plan, batch)
    is_unsure = engine.is_ranked_far_from(measured.plan) or any(
        _is_mismeasured(limit.limit, limit.value(engine.planning, measured.plan), fresh)
        for limit, fresh in zip(problem.risk_limits, measured.capitals, strict=True)
    )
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
            measured = measure(solution.plan, batch)
    return Choice(engine, planner, solution, seconds, measured, batch)


def _is_mismeasured(allowed: float, planned: float, fresh: float) -> bool:
    is_near = allowed - max(planned, fresh) < 0.01 * abs(allowed)
    return is_near and abs(fresh - planned) > _MISMEASURED * abs(allowed)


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


def solve_years(
    model: BookModel, outlook: Outlook, first: Problem, points: Breakpoints | None = None
) -> tuple[Planner, Solution]:
    """On the planning scenarios alone. `first` is the first year's problem, and `points` are shared."""
    planning = model.engine.planning
    planner = Planner(years := years_on(outlook, planning))
    planner.planes.points = {} if points is None else points
    problem, ceilings = over_the_years(model, first, years), with_ceilings(planning, first)
    if isinstance(ceilings, Unbounded):
        return planner, Solution(Status.UNBOUNDED, problem, growing_mix=ceilings.shares)
    clock, (choices, starts) = Clock(first.time_limit), _from_first_year(planning, first, years)
    is_open = np.isinf([allowed.high for allowed in problem.ranges])
    growing = np.zeros(len(first.ranges))
    for factor in _WIDENINGS:
        pairs = zip(problem.ranges, ceilings.ranges * outlook.years, strict=True)
        ranges = [replace(own, high=factor * top.high) if math.isinf(own.high) else own for own, top in pairs]
        tried = replace(problem, ranges=tuple(ranges), choices=choices, time_limit=clock.left)
        solution = planner.solve(tried, starts, explains=False)
        is_missed = solution.status is Status.INFEASIBLE and not solution.is_proven
        if is_missed and (some := planner.maximise(tried, ANY_PLAN, starts, clock).plan):
            solution = planner.solve(replace(tried, time_limit=clock.left), [some], explains=False)
        counts = np.array(solution.plan.counts if solution.plan else 0.0)
        if not (pressing := is_open & (counts > [0.9 * allowed.high for allowed in ranges])).any():
            return planner, replace(solution, problem=replace(solution.problem, choices=problem.choices))
        growing = (counts * pressing).reshape(outlook.years, -1).sum(axis=0)
    return planner, Solution(Status.UNBOUNDED, problem, growing_mix=growing / growing.sum())


def _from_first_year(
    planning: CapitalModel, first: Problem, years: Years
) -> tuple[tuple[tuple[int, ...], ...], list[Plan]]:
    """The options worth searching, and a plan to start from, where no cuts lead the way over all years."""
    planner, clock = Planner(planning), Clock(first.time_limit / 3)
    if planner.has_cuts(first, MOST_PROFIT):
        return first.choices, []
    needed = planner.needed_treaties(first, clock)
    choices = tuple(
        tuple(option for option in offered if option != NO_COVER or t not in needed)
        for t, offered in enumerate(first.choices)
    )
    plan = planner.solve(replace(first, choices=choices, time_limit=clock.left), explains=False).plan
    return choices, [years.joined([plan] * years.outlook.years)] if plan else []


def _for_years(model: BookModel, outlook: Outlook, first: Problem, points: Breakpoints) -> Choice:
    engine, clock, batch = model.engine, Clock(), 0
    planner, solution = solve_years(model, outlook, first, points)
    measured, whole = None, None
    for attempt in range(_MOST_ATTEMPTS):
        years, plan = planner.model, solution.plan
        if plan is None or not isinstance(years, Years):
            return Choice(engine, planner, solution, clock.elapsed)
        measured, capitals, value = yearly_figures(engine, outlook, years.split(plan), batch)
        whole = value, float(capitals[:, 0] @ outlook.discount ** np.arange(outlook.years))
        is_unsure, over = _check_years(engine, years, solution, capitals)
        is_last = attempt == _MOST_ATTEMPTS - 1 or solution.status is Status.TIME_LIMIT
        if is_last or not (over.any() or (is_unsure and not attempt)):
            break
        corrected = Planner(_calibrated(engine, years, plan, capitals + max(attempt - 1, 0) * over))
        corrected.planes.points = points
        left = replace(solution.problem, time_limit=first.time_limit - clock.elapsed)
        # A search for treaties is dear, and without a bound it would prove nothing a second time.
        is_searched = solution.status is Status.HEURISTIC
        again = corrected.solve(
            replace(left, choices=tuple(zip(plan.options))) if is_searched else left, [plan], False
        )
        if again.plan is None:
            break
        if is_searched:  # its bound, if it has one, is for these treaties alone
            status = Status.TIME_LIMIT if again.status is Status.TIME_LIMIT else solution.status
            again = replace(solution, status=status, plan=again.plan, objective=again.objective)
        planner, solution, batch = corrected, again, 1
    return Choice(engine, planner, solution, clock.elapsed, measured, batch, whole)


def _check_years(engine: Engine, years: Years, solution: Solution, capitals: Matrix) -> tuple[bool, Matrix]:
    """Whether fresh scenarios disagree about a limit that binds, and by how much they put a year over it."""
    plan, is_unsure, over = solution.plan, False, np.zeros(capitals.shape)
    for limit in solution.problem.limits:
        if plan and isinstance(limit, YearLimit) and isinstance(limit.own, RiskLimit):
            at = limit.year, engine.measures.index(limit.own.measure)
            allowed, planned = (
                limit.limit + limit.room_gained(years, plan),
                years.capital_in(limit.year, plan, limit.own.measure),
            )
            is_unsure |= _is_mismeasured(allowed, planned, capitals[at])
            over[at] = max(over[at], capitals[at] - allowed if is_over(capitals[at], allowed) else 0.0)
    return is_unsure, over


def _calibrated(engine: Engine, years: Years, plan: Plan, capitals: Matrix) -> Years:
    """With each year's scenarios corrected so that this plan needs these capitals."""
    projection, models = years.projection(plan), []
    for year, own, needed in zip(projection.years, projection.plans, capitals, strict=True):
        for measure, capital in zip(engine.measures, needed, strict=True):
            year = year.calibrated(own, measure, float(capital))
        models.append(CapitalModel(year.ledger))
        models[-1].calibrations = year.calibrations
    return Years(years.outlook, models)
