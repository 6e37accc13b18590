"""The rows and messages that describe a solved problem."""

from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, Context

from ...inputs.settings.plan import PlanSettings
from ...models.capital.engine import Assessment, Engine
from ...optimise.frontier import Point
from ...optimise.large_book import LargeBook
from ...optimise.margins import Margins
from ...optimise.planner import Solution, Status
from ...optimise.problem import CAPITAL, Problem
from ...rows.plans import FrontierRow, LargeBookRow, PlanRow, SolveRow
from ...text.notices import Notice, figure
from ...text.words import listed
from ..findings import Findings
from .returns import is_near_zero, rorac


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
        capital_limit=solution.problem.capital_limit,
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
    engine: Engine, problem: Problem, counts: Sequence[float], margins: Margins
) -> Iterator[PlanRow]:
    for unit, allowed, count, next_one in zip(
        engine.book.units, problem.ranges, counts, margins.units, strict=True
    ):
        yield PlanRow(
            unit=unit.name,
            current_contracts=unit.contracts,
            optimal_contracts=count,
            min_contracts=allowed.low,
            max_contracts=allowed.high,
            optimal_premium=unit.price(count),
            marginal_profit=next_one.profit,
            marginal_capital=next_one.capital,
            stopped_by="closed" if not allowed.high and not unit.contracts else next_one.stopped_by,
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
            contracts=dict(zip(engine.book.names, point.plan.counts, strict=True)),
            current_profit=today.net.book_profit if point.capital_limit == today.net.capital else None,
        )


def large_book_findings(engine: Engine) -> Findings:
    mix = LargeBook(engine.planning, engine.today.options).best_mix(engine.measures[0])
    ratio = mix and rorac(mix.profit, mix.capital)
    rows = [
        LargeBookRow(unit=name, share=mix and mix.shares[index], rorac=ratio)
        for index, name in enumerate(engine.book.names)
    ]
    message = "Grown without limit, the best mix of units would need no capital, so large_book has no return."
    return Findings(rows, [Notice("no_capital", message)] if mix and not ratio else [])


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
        remedy = " from [solvency]. Raise own_funds, lower min_ratio"
    return (
        f"{message} The least capital that would do is {_at_least(least)} (with {counts}), and the limit is "
        f"{figure(problem.capital_limit, 8)}{remedy}, or widen the bounds."
    )


def _at_least(capital: float) -> str:
    """Rounded up, so that a limit set to this figure can be met."""
    return figure(float(Context(8, ROUND_CEILING).create_decimal(f"{capital:.14g}")), 8)


def _limits(names: Sequence[str]) -> str:
    return f"the limit on {names[0]}" if len(names) == 1 else f"all of these limits at once: {listed(names)}"
