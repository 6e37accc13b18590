"""Break-even prices: the rate at which a unit earns the cost of its capital, and what a treaty is worth."""

import math
from collections.abc import Callable

from ..reinsurance.ledger import Account
from ..reinsurance.plan import Plan
from .engine import Engine
from .model import CapitalModel

_STEPS = 6
_CLOSE = 1e-7  # of a rate, or of a factor on a price


def accounts_of_line(model: CapitalModel, plan: Plan, line: int) -> list[Account]:
    accounts = model.accounts(plan)
    return [accounts[index] for index in model.programme.book.with_parts(line)]


def break_even_rate(
    engine: Engine, plan: Plan, line: int, profit: float, capital: float, cost_of_capital: float
) -> float | None:
    """The change of rates r at which profit(r) = cost_of_capital × capital(r), at the plan's count.

    `profit` and `capital` are the line's at the plan's own rate. Expenses and proportional treaties follow
    the premium, and so does the capital if it takes credit for the profit. For a premium of 100, claims of
    70, expenses of 20% and a capital of 50 at 8%, it is (70 + 4) / 80 − 1 = −7.5%.
    """
    model, weight = engine.planning, 1 + cost_of_capital * engine.measures[0].credit

    def profit_at(own: Plan) -> float:
        return sum(account.profit for account in accounts_of_line(model, own, line))

    def surplus(rate: float) -> float:
        rise = profit_at(plan.with_rate(line, rate)) - profit_at(plan)
        return profit - cost_of_capital * capital + weight * rise

    return _secant(surplus, 0.0, 0.1)


def rate_headroom(engine: Engine, plan: Plan, line: int, gain: float, capital_price: float) -> float | None:
    """The cut in rates, on all of a line's planned contracts, that would cancel the `gain` of its move.

    That is the profit that the move adds, less `capital_price` times the capital that it takes.
    """
    model, unit, count = engine.planning, engine.book.units[line], plan.counts[line]
    if not count or count == unit.contracts:
        return None
    weight, rate = 1 + capital_price * engine.measures[0].credit, unit.rate(count)

    def left(cut: float) -> float:
        return gain + weight * (model.profit(plan.with_rate(line, rate - cut)) - model.profit(plan))

    return _secant(left, 0.0, 0.1)


def break_even_price(
    engine: Engine, plan: Plan, treaty: int, price: float, gain: float, cost_of_capital: float
) -> float | None:
    """The initial premium at which a treaty adds nothing to profit − cost_of_capital × capital.

    The plan buys it, at `price`, and `gain` is what it adds there. Paid reinstatements move with the
    premium, in the bad years too, and so does what later treaties see of it. Without either, this is
    the expected recovery plus cost_of_capital times the capital saved.
    """
    measure, plan = engine.measures[0], engine.programme.tied(plan)
    models = {1.0: CapitalModel(engine.planning.ledger)}

    def at(factor: float) -> CapitalModel:
        return models.setdefault(factor, CapitalModel(engine.planning.ledger.repriced(treaty, factor)))

    def value(factor: float) -> float:
        return at(factor).profit(plan) - cost_of_capital * at(factor).capital(plan, measure)

    def paid(factor: float) -> float:
        return sum(account.prices.get(treaty, 0.0) for account in at(factor).ledger.accounts(plan))

    if not math.isfinite(gain) or not price:
        return None
    factor = _secant(lambda each: gain + value(each) - value(1.0), 1.0, 1 + gain / price, steps=2)
    return None if factor is None else price + paid(factor) - paid(1.0)


def _secant(function: Callable[[float], float], x: float, y: float, steps: int = _STEPS) -> float | None:
    """The root of a function that is all but a straight line. None if it is flat."""
    at_x = function(x)
    for _ in range(steps):
        if abs(y - x) <= _CLOSE:
            break
        at_y = function(y)
        if at_y == at_x:
            return None
        x, at_x, y = y, at_y, y - at_y * (y - x) / (at_y - at_x)
    return y
