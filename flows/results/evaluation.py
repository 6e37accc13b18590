"""The main figures of a proposal, which a live model gives at once and does not store."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...models.capital.engine import Measurement
from ...models.reinsurance.plan import Plan
from ...sql.rows.business_plan import ProjectionRow
from ...sql.rows.plans import BreachRow
from ..assemble.model import BookModel
from .returns import is_near_zero, rorac
from .solvency import requirements


@dataclass(frozen=True)
class UnitEvaluation:
    """`premium` is gross, and the rest net of treaties. `capital` includes that of the unit's reserves."""

    unit: str
    contracts: float
    rate_change: float | None
    premium: float | None
    expected_profit: float | None
    capital: float
    rorac: float | None


@dataclass(frozen=True)
class Evaluation:
    plan: Plan
    expected_profit: float | None
    capital: float
    rorac: float | None
    solvency_ratio: float | None
    scr: float | None
    mcr: float | None
    scr_ratio: float | None
    mcr_ratio: float | None
    units: Sequence[UnitEvaluation]
    breaches: Sequence[BreachRow]
    years: Sequence[ProjectionRow]  # empty without a business plan


def evaluation_of(
    model: BookModel, measured: Measurement, breaches: Sequence[BreachRow], years: Sequence[ProjectionRow]
) -> Evaluation:
    book, capital, profit = model.engine.book, measured.capital, measured.profit
    has_return = not is_near_zero(capital, profit, model.engine.measures[0])
    units = []
    for index in book.lines:
        unit, (_, count, _, rate) = book.units[index], measured.plan.decision(index)
        held, is_priced = book.holders[unit.name], model.is_priced[index]
        own_profit, own_capital = (
            float(np.sum(each[held])) for each in (measured.profits, measured.allocated)
        )
        units.append(
            UnitEvaluation(
                unit=unit.name,
                contracts=count,
                rate_change=(unit.rate(count) if rate is None else rate) if is_priced else None,
                premium=unit.income(count, rate) if is_priced else None,
                expected_profit=own_profit if is_priced else None,
                capital=own_capital,
                rorac=rorac(own_profit, own_capital, abs(capital)) if is_priced and has_return else None,
            )
        )
    return Evaluation(
        plan=measured.plan,
        expected_profit=profit if model.is_priced.any() else None,
        capital=capital,
        rorac=rorac(profit, capital) if has_return and model.is_priced.all() else None,
        solvency_ratio=model.solvency and model.solvency.ratio(capital),
        **requirements(model, measured.plan),
        units=units,
        breaches=breaches,
        years=years,
    )
