"""[plan] and the units' bounds as the problem that the optimiser solves."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...inputs.settings.plan import PlanSettings
from ...inputs.settings.units import MAX_CONTRACTS
from ...models.arrays import Vector
from ...models.capital.engine import Engine
from ...models.capital.variance import without_variance
from ...models.loss.book import Unit
from ...models.reinsurance.plan import Plan
from ...optimise.constraints import CAPITAL, SCR, PremiumLimit, RiskLimit, ScrLimit, ShareLimit
from ...optimise.problem import Problem, Range
from ...text.notices import figure
from .book import UnitSource
from .model import BookModel
from .naming import bad_setting, find_units

_ROUNDING = 1e-9
_CLEAR = 0.0018  # of the capital: a little less than would send a plan back


def calibrated_to_today(asked: PlanSettings, model: BookModel, current: Vector) -> BookModel:
    """With planning scenarios that agree on today's book with each limit of "current".

    Their noise alone could otherwise put today's book over its own capital. A plan of several years is dear
    to solve again, so there they agree on every limit, with a little to spare.
    """
    engine, years = model.engine, model.settings.business_plan
    for measure, limit, capital in zip(engine.measures, (asked, *asked.risk_limits), current, strict=True):
        if limit.capital == "current":
            engine = engine.calibrated(engine.today, measure, float(capital))
        elif years and years.years > 1 and any(engine.today.counts) and not engine.planning.is_exact(measure):
            engine = engine.calibrated(engine.today, measure, float(capital + _CLEAR * abs(capital)))
    return replace(model, engine=engine)


def _risk_limits(asked: PlanSettings, model: BookModel, current: Vector) -> Iterator[RiskLimit]:
    for number, (measure, limit) in enumerate(
        zip(model.engine.measures, (asked, *asked.risk_limits), strict=True)
    ):
        name, capital = f"risk_limits.{number - 1} ({measure})" if number else CAPITAL, limit.capital
        if capital == "current":
            if not any(model.engine.today.counts):
                raise bad_setting(
                    "plan.capital", "today's book has no contracts. Give an amount, or the units' contracts"
                )
            yield RiskLimit(name, float(current[number]), measure)
            continue
        if capital == "any":
            capital = math.inf
        if capital == "solvency":
            if model.solvency is None:
                raise bad_setting(
                    "plan.capital", '"solvency" needs own_funds or assets, and min_ratio, under [solvency]'
                )
            capital = model.solvency.own_funds / model.solvency.min_ratio
        yield RiskLimit(name, capital - (0.0 if number else asked.other_capital), measure)


def _scr_limit(model: BookModel) -> Iterator[ScrLimit]:
    asked = model.settings.standard_formula
    if asked and asked.min_ratio and model.formula and model.solvency:
        yield ScrLimit(SCR, model.solvency.own_funds / asked.min_ratio, model.formula)


def build_problem(asked: PlanSettings, model: BookModel, current: Vector) -> Problem:
    """`current` is today's capital by each of the engine's measures, and so a limit of "current"."""
    engine, programme = model.engine, model.engine.programme
    choices = tuple(_choices(engine, t) for t in range(len(programme.treaties)))

    def under(name: str | None) -> tuple[tuple[int, ...], ...]:
        offers = zip(programme.choices_under(name), choices, strict=True)
        return tuple(tuple(option for option in own if option in offered) for own, offered in offers)

    rivals = [(name, under(name)) for name in (*programme.names, None) if programme.names]
    return Problem(
        ranges=tuple(
            count_range(asked, *pair) for pair in zip(model.sources, engine.book.units, strict=True)
        ),
        measure=engine.measures[0],
        limits=(*_risk_limits(asked, model, current), *_scr_limit(model), *_premium_limits(asked, model)),
        choices=choices,
        programmes=tuple((name, own) for name, own in rivals if all(own)),
        objective=asked.objective,
        cost_of_capital=asked.cost_of_capital or 0.0,
        gap=asked.gap,
        time_limit=asked.time_limit,
    )


def _choices(engine: Engine, t: int) -> tuple[int, ...]:
    """A limit on the standard deviation rules out the options that leave a loss without one."""
    choices = engine.programme.treaties[t].choices
    if not any(measure.kind.needs_variance for measure in engine.measures):
        return choices
    written = Plan((1.0,) * len(engine.book.units), engine.today.options)
    return tuple(o for o in choices if not without_variance(engine.programme, written.with_option(t, o)))


def is_free_to_move(asked: PlanSettings, source: UnitSource, unit: Unit) -> bool:
    """Whether it is a new unit, which `change` does not bind. One that the data show as closed is none."""
    return not unit.contracts and not source.history and asked.new_units == "open"


def count_range(
    asked: PlanSettings, source: UnitSource, unit: Unit, year: int = 0, first: Range | None = None
) -> Range:
    """With the range of the `first` year, that of a later one."""
    own, change = source.own, asked.change
    if source.line is not None:
        return Range(unit.contracts, unit.contracts, 0)
    if source.is_unpriced:
        return Range(unit.contracts, unit.contracts, 0 if unit.poisson else 1)
    low, high = 0.0, math.inf
    if not (isinstance(change, str) or is_free_to_move(asked, source, unit)):
        least, most = (first.low, first.high) if first else (unit.contracts, unit.contracts)
        steps = max(year, 1)
        low, high = least * max(1 - change, 0.0) ** steps, min(most * (1 + change) ** steps, MAX_CONTRACTS)
    # A stated bound outranks one that comes from `change`.
    low = min(low, math.inf if own.max is None else own.max) if own.min is None else own.min
    low = max(low, unit.renewals)
    high = max(high, low) if own.max is None else own.max
    if unit.price_elasticity:
        high = min(high, _most_demand(source, unit, low))
    if unit.poisson:
        return Range(low, high, 0)
    lowest = own.lot * math.ceil(low / own.lot - _ROUNDING)
    highest = own.lot * math.floor(high / own.lot + _ROUNDING) if high < math.inf else high
    if lowest > highest:
        what = "whole number" if own.lot == 1 else f"multiple of the lot, {own.lot},"
        raise bad_setting(
            source.key,
            f"no {what} lies between {figure(low)} and {figure(high)}. Widen min and max, or plan.change",
        )
    return Range(float(lowest), float(highest), own.lot)


def _most_demand(source: UnitSource, unit: Unit, low: float) -> float:
    """What the market takes at the lowest rate."""
    least, highest = unit.rate_bounds
    if (demand := unit.demand(least)) < low * (1 - _ROUNDING):
        raise bad_setting(
            f"{source.key}.rate_change",
            f"at a change of {least:+.1%} the market takes {figure(demand)} contracts, and the unit must "
            f"write {figure(low)}. Allow lower rates, or lower its min",
        )
    if highest == math.inf and not low and (unit.price_elasticity or 0.0) <= 1:
        raise bad_setting(
            f"{source.key}.rate_change",
            "with a price_elasticity of 1 or less, the plan would sell one contract at any price. Bound the "
            "rates, or give the unit a min",
        )
    return max(demand, low) if demand < MAX_CONTRACTS else math.inf


def _premium_limits(asked: PlanSettings, model: BookModel) -> Iterator[PremiumLimit]:
    names, priced = model.engine.book.names, model.is_priced.astype(float)

    def share(subject: str, members: tuple[int, ...], most: float) -> PremiumLimit:
        return ShareLimit.on(subject, np.isin(range(len(names)), members).astype(float), priced, most)

    if asked.min_premium is not None:
        yield PremiumLimit("min_premium", -asked.min_premium, tuple((-priced).tolist()))
    if asked.max_premium is not None:
        yield PremiumLimit("max_premium", asked.max_premium, tuple(priced.tolist()))
    for index, source in enumerate(model.sources):
        most = asked.max_share if source.own.max_share is None else source.own.max_share
        if most is not None and not source.is_unpriced and source.line is None:
            yield share(source.name, (index,), most)
    for number, group in enumerate(asked.groups):
        members = find_units(group.units, names, f"plan.groups.{number}.units")
        yield share(f"group {group.name}", members, group.max_share)
