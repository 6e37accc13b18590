"""The rows and warnings that describe a solved problem."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import ROUND_CEILING, Context

import numpy as np

from ...inputs.settings.plan import PlanSettings
from ...models.arrays import Vector
from ...models.capital.engine import Assessment, Engine
from ...models.capital.pricing import rate_headroom
from ...models.reinsurance.plan import Plan
from ...optimise.constraints import CAPITAL, SCR
from ...optimise.frontier import Point
from ...optimise.large_book import LargeBook
from ...optimise.margins import Margins
from ...optimise.planner import Solution, Status
from ...optimise.problem import Problem
from ...optimise.shortfall import Shortfall
from ...sql.rows.plans import FrontierRow, LargeBookRow, PlanRow, SolveRow, is_over
from ...text.codes import Code
from ...text.notices import Notice, Stop, figure
from ...text.words import counted, listed
from ..assemble.model import BookModel
from ..findings import Findings
from .book_warnings import unsettled
from .returns import is_near_zero, rorac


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
        yield Stop(Code.OBJECTIVE_CHANGED, message, setting="plan.objective")
    if solution.status is Status.TIME_LIMIT:
        gap = "an unknown gap" if solution.gap is None else f"a gap of {solution.gap:.2%}"
        yield Notice(Code.HEURISTIC_PLAN, f"The search stopped early, with {gap}. Raise plan.time_limit.")


def _search_notices(model: BookModel, solution: Solution) -> list[Notice]:
    """Which options are proven worse, and which were only searched."""
    tied = " or ".join(f'"{model.engine.programme.treaties[t].name}"' for t in solution.searched)
    found = "This is the best plan that a search found."
    unbounded = "No bound covers a treaty that ties units"
    has_scr = SCR in solution.problem.limit_names
    why = model.formula.why_not_convex(model.engine.planning) if model.formula and has_scr else None
    if solution.status is Status.HEURISTIC and why:
        message = f"{found} The SCR is not convex, since {why}, so nothing proves that no plan is better."
        return [Notice(Code.HEURISTIC_PLAN, message)]
    if solution.status is Status.HEURISTIC and tied:
        return [
            Notice(Code.HEURISTIC_PLAN, f"{found} {unbounded}, but no plan without {tied} can be better.")
        ]
    if solution.status is Status.HEURISTIC:
        message = (
            f"{found} Under value at risk or shortfall, with a treaty that ties units together, or among "
            "very many options, nothing proves that no plan is better."
        )
        return [Notice(Code.HEURISTIC_PLAN, message)]
    if solution.status is Status.OPTIMAL and tied:
        message = (
            f"All counts and options without {tied} are proven no better, to within the gap. {unbounded}: "
            "plans with one were only searched, and none was better."
        )
        return [Notice(Code.HEURISTIC_PLAN, message)]
    return []


def frontier_notice(points: int) -> Notice:
    message = f"The frontier ran out of time after {counted(points, 'point')}. Raise plan.time_limit."
    return Notice(Code.HEURISTIC_PLAN, message)


def _option_notices(model: BookModel, problem: Problem) -> list[Notice]:
    return [
        Notice(
            Code.NO_VARIANCE,
            f'Some options of treaty "{treaty.name}" would leave a loss without a variance, and so without a '
            "standard deviation. The plan does not consider them.",
        )
        for treaty, offered in zip(model.engine.programme.treaties, problem.choices, strict=True)
        if offered != treaty.choices
    ]


def excesses(engine: Engine, problem: Problem, plan: Plan, capitals: Vector) -> Vector:
    """By how much a plan with these capitals is over each limit on risk; 0 where that is only noise."""
    rounding = 1e-9 * sum(
        count * unit.mean_loss for count, unit in zip(plan.counts, engine.book.units, strict=True)
    )
    pairs = zip(capitals, (limit.limit for limit in problem.risk_limits), strict=True)
    return np.array([used - limit if is_over(used - rounding, limit) else 0.0 for used, limit in pairs])


def _limit_notices(
    model: BookModel, problem: Problem, today: Assessment, optimal: Assessment
) -> Iterator[Notice]:
    over_by = (excesses(model.engine, problem, each.plan, each.net.capitals) for each in (today, optimal))
    for limit, now, planned in zip(problem.risk_limits, *over_by, strict=True):
        over = f"over the limit on {limit.name} of {figure(limit.limit)}."
        if planned:
            needs = figure(limit.limit + planned)
            yield unsettled(model.engine, f"On fresh scenarios the plan needs {needs}, {over}")
        if now:
            yield Notice(Code.CURRENT_OVER_LIMIT, f"Today's book needs {figure(limit.limit + now)}, {over}")


def solve_row(
    engine: Engine,
    solution: Solution,
    seconds: float,
    margins: Margins | None = None,
    batch: int | None = None,
) -> SolveRow:
    least, price = solution.least_plan, margins and margins.prices[CAPITAL]
    return SolveRow(
        status=str(solution.status),
        goal=solution.problem.objective,
        capital_limit=solution.problem.capital.limit,
        objective=solution.objective,
        bound=solution.bound,
        gap=solution.gap,
        min_capital=least and engine.planning.capital(least, solution.problem.measure),
        # An objective that charges for capital gains that much less than the profit does.
        capital_price=price and price + solution.goal.capital,
        seconds=seconds,
        batch=batch,
        searched=[engine.programme.treaties[t].name for t in solution.searched] or None,
    )


def plan_rows(
    model: BookModel,
    problem: Problem,
    plan: Plan,
    margins: Margins,
    gains: Mapping[int, float],
    capital_price: float,
) -> Iterator[PlanRow]:
    for line in model.engine.book.lines:
        unit, count = model.engine.book.units[line], plan.counts[line]
        allowed, next_one = problem.ranges[line], margins.units[line]
        is_at_demand = unit.price_elasticity and count + (allowed.lot or 1e-6) > unit.demand(
            unit.rate_bounds[0]
        )
        stopped_by = "rate_change" if is_at_demand and next_one.stopped_by == "max" else next_one.stopped_by
        yield PlanRow(
            unit=unit.name,
            current_contracts=unit.contracts,
            optimal_contracts=count,
            current_premium=unit.premium,
            current_written=unit.income(unit.contracts),
            optimal_written=unit.income(count),
            rate_change=unit.rate(count),
            rate_headroom=rate_headroom(model.engine, plan, line, gains[line], capital_price)
            if unit.premium
            else None,
            min_contracts=allowed.low,
            max_contracts=allowed.high,
            optimal_premium=unit.price(count),
            marginal_profit=next_one.profit,
            marginal_capital=next_one.capital,
            stopped_by="closed" if not allowed.high and not unit.contracts else stopped_by,
        )


def frontier_rows(engine: Engine, points: Sequence[Point], today: Assessment) -> Iterator[FrontierRow]:
    model = engine.planning
    for point in points:
        profit, capital = model.profit(point.plan), model.capital(point.plan, engine.measures[0])
        yield FrontierRow(
            capital_limit=point.capital_limit,
            expected_profit=profit,
            capital=capital,
            rorac=None if is_near_zero(capital, profit, engine.measures[0]) else rorac(profit, capital),
            gap=point.gap,
            contracts={engine.book.names[line]: point.plan.counts[line] for line in engine.book.lines},
            current_profit=today.net.book_profit if point.capital_limit == today.net.capital else None,
        )


def large_book_findings(engine: Engine) -> Findings:
    mix = LargeBook(engine.planning, engine.today.options).best_mix(engine.measures[0])
    ratio = mix and rorac(mix.profit, mix.capital)
    rows = [
        LargeBookRow(unit=engine.book.names[line], share=mix and mix.shares[line], rorac=ratio)
        for line in engine.book.lines
    ]
    message = "Grown without limit, the best mix of units would need no capital, so large_book has no return."
    return Findings(rows, [Notice(Code.NO_CAPITAL, message)] if mix and not ratio else [])


def failure_message(engine: Engine, solution: Solution, asked: PlanSettings) -> str:
    names, problem = engine.book.names, solution.problem
    if solution.growing_mix is not None:
        mix = [
            f"{share:.1%} {name}"
            for name, share in zip(names, solution.growing_mix, strict=True)
            if share > 5e-4
        ]
        return (
            f"The plan is unbounded: contracts in the mix {listed(mix)} add profit without limit and "
            "never reach the capital. Give these units a max, or set plan.change."
        )
    if solution.status is Status.TIME_LIMIT:
        return (
            f"No plan within the limits was found in {problem.time_limit:g} seconds. Raise plan.time_limit."
        )
    keeps = "keeps" if solution.is_proven else "was found that keeps"
    message = f"The plan is infeasible: none within the units' bounds {keeps} {_limits(solution.conflict)}."
    if solution.least_plan is None and SCR in solution.conflict:
        return f"{message} Raise own funds, lower standard_formula.min_ratio, or offer more cover."
    if solution.least_plan is None:
        return f"{message} No amount of capital would help. Loosen one of these, or widen the bounds."
    least = engine.planning.capital(solution.least_plan, problem.measure)
    counts = listed(
        [f"{name} {figure(count)}" for name, count in zip(names, solution.least_plan.counts, strict=True)]
    )
    other = 0.0 if asked.capital == "current" else asked.other_capital
    remedy = (
        f" after other_capital. Raise plan.capital to {_at_least(least + other)}"
        if other
        else ". Raise plan.capital"
    )
    if asked.capital == "solvency":
        remedy = " from [solvency]. Raise own funds, lower min_ratio"
    return (
        f"{message} The least capital that would do is {_at_least(least)} (with {counts}), and the limit is "
        f"{figure(problem.capital.limit, 8)}{remedy}, or widen the bounds."
    )


def shortfall_message(found: Shortfall, own_funds: float) -> str:
    message = (
        f"The plan is infeasible: none within the units' bounds keeps {_limits(found.limits)} in year "
        f"{found.year + 1}."
    )
    if found.more_funds is None:
        return f"{message} No own funds would help. Loosen it, or widen the bounds."
    needed = figure(float(Context(4, ROUND_CEILING).create_decimal(own_funds + found.more_funds)))
    return (
        f"{message} Own funds of {needed} at the start would do, and there are {figure(own_funds)}. Raise "
        "them, lower the payout or min_ratio, or widen the bounds."
    )


def _at_least(capital: float) -> str:
    """Rounded up, so that a limit set to this figure can be met."""
    return figure(float(Context(8, ROUND_CEILING).create_decimal(f"{capital:.14g}")), 8)


def _limits(names: Sequence[str]) -> str:
    return f"the limit on {names[0]}" if len(names) == 1 else f"all of these limits at once: {listed(names)}"
