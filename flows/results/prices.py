"""The views of prices: each line's break-even rate, its profit at each rate, and each treaty's worth."""

import math
from collections.abc import Iterator

import numpy as np

from ...models.capital.engine import Assessment, Engine
from ...models.capital.pricing import accounts_of_line, break_even_price, break_even_rate
from ...models.reinsurance.plan import Plan
from ...models.reinsurance.treaty import NO_COVER
from ...optimise.problem import Problem
from ...sql.rows.plans import PriceRow, RateCurveRow
from ...text.notices import ModelError
from ..assemble.model import BookModel

_CURVE_POINTS = 9


def price_rows(model: BookModel, today: Assessment) -> Iterator[PriceRow]:
    engine, net, cost = model.engine, today.net, model.cost_of_capital
    for line in engine.book.lines:
        unit, held = engine.book.units[line], list(engine.book.with_parts(line))
        if not (model.is_priced[line] and unit.premium and unit.contracts):
            continue
        profit, capital = float(net.profit[held].sum()), float(net.by_shortfall[held].sum())
        if (rate := break_even_rate(engine, today.plan, line, profit, capital, cost)) is None:
            continue
        plan = today.plan.with_rate(line, rate)
        before, after = (accounts_of_line(engine.planning, each, line) for each in (today.plan, plan))
        rise = sum(account.profit for account in after) - sum(account.profit for account in before)
        claims, expenses = sum(each.gross_loss for each in after), sum(each.expenses for each in after)
        capital_cost = cost * (capital - engine.measures[0].credit * rise)
        premium = unit.income(unit.contracts, rate)
        yield PriceRow(
            unit=unit.name,
            premium=unit.premium,
            claims=claims / unit.contracts,
            reinsurance=(premium - claims - expenses - profit - rise) / unit.contracts,
            expenses=expenses / unit.contracts,
            capital_cost=capital_cost / unit.contracts,
            break_even_premium=premium / unit.contracts,
            break_even_rate=rate,
        )


def rate_curve_rows(engine: Engine, problem: Problem, plan: Plan) -> Iterator[RateCurveRow]:
    """Over the rates that the plan could choose from, with the other lines and the treaties as planned."""
    for line in engine.book.lines:
        unit, allowed = engine.book.units[line], problem.ranges[line]
        if not unit.price_elasticity:
            continue
        planned = unit.rate(plan.counts[line])
        low = unit.rate(min(allowed.high, 2 * max(unit.contracts, plan.counts[line])))
        high = unit.rate(max(allowed.low, min(unit.contracts, plan.counts[line] or math.inf) / 2))
        rates = np.linspace(low, high, _CURVE_POINTS).tolist()
        points = {rate: min(max(unit.demand(rate), allowed.low), allowed.high) for rate in rates}
        for rate, count in sorted((points | {planned: plan.counts[line]}).items()):
            accounts = accounts_of_line(
                engine.planning, plan.with_count(line, count).with_rate(line, rate), line
            )
            profit = sum(account.profit for account in accounts)
            yield RateCurveRow(unit=unit.name, rate_change=rate, contracts=count, expected_profit=profit)


def quote_and_worth(model: BookModel, assessed: Assessment, t: int) -> tuple[float | None, float | None]:
    """A treaty's initial premium and its break-even price. One that the book lacks is added to it."""
    engine, plan, net, cost = model.engine, assessed.plan, assessed.net, model.cost_of_capital
    try:
        if plan.options[t] != NO_COVER:
            price, gain = float(net.prices[t]), float(net.profit_added[t] + cost * net.capital_saved[t])
        else:
            plan = engine.programme.buying(plan, t, 0)
            bought, without = engine.measure([plan, plan.with_option(t, NO_COVER)], assessed.batch)
            gain = bought.profit - without.profit + cost * (without.capital - bought.capital)
            price = float(bought.prices[t])
        return price, break_even_price(engine, plan, t, price, gain, cost)
    except ModelError:  # such as a price that is finite only behind another treaty
        return None, None
