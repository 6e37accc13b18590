"""The views `limits` and `breaches`: how much of each limit a book uses, and which it breaks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, cast

from ...inputs.settings.plan import PlanSettings
from ...models.arrays import Vector
from ...models.business_plan.years import Outlook
from ...models.capital.engine import Assessment, Engine
from ...models.capital.measures import Measure
from ...models.capital.model import CapitalModel
from ...models.reinsurance.plan import Plan
from ...models.reinsurance.treaty import NO_COVER
from ...optimise.business_plan import ChangeLimit, YearLimit
from ...optimise.constraints import Constraint
from ...optimise.margins import Margins
from ...optimise.problem import MOST_PROFIT, ROUNDING, Evaluator, Problem, Range
from ...sql.rows.plans import BreachRow, LimitRow, is_over
from ..assemble.business_plan import over_the_years
from ..assemble.model import BookModel
from ..assemble.problem import calibrated_to_today
from .projection import ExpectedYears, yearly_figures, years_on


def limit_rows(
    engine: Engine, problem: Problem, assessed: Assessment, today: Assessment, margins: Margins
) -> Iterator[LimitRow]:
    for limit in problem.limits:
        if limit.limit < math.inf:
            allowed, used = limit.as_stated(engine, assessed.plan, assessed.net.capitals)
            yield LimitRow(
                name=limit.name,
                kind=limit.kind,
                subject=limit.subject,
                allowed=allowed,
                used=used,
                used_today=limit.as_stated(engine, today.plan, today.net.capitals)[1],
                price=margins.prices.get(limit.name),
            )


def broken_bounds(model: BookModel, problem: Problem, plans: Sequence[Plan]) -> Iterator[BreachRow]:
    """`plans` has a proposal's first year, and any later ones."""
    engine, proposal = model.engine, plans[0]
    for index, count, _, rate in proposal.of(engine.book.lines):
        unit, allowed, stated = engine.book.units[index], problem.ranges[index], model.sources[index].own
        # A stated min or max holds in every year. What `change` allows later is among the `later_limits`.
        later = Range(stated.min or 0.0, math.inf if stated.max is None else stated.max)
        ranges = [allowed] + [later] * (len(plans) - 1)
        yield from _broken_ranges(unit.name, ranges, [plan.counts[index] for plan in plans])
        bounds: list[tuple[str, float, float, object]] = [
            ("lot", allowed.lot, count, allowed.lot and count % allowed.lot)
        ]
        if unit.price_elasticity and rate is not None:
            nearest, demand = min(max(rate, unit.rate_bounds[0]), unit.rate_bounds[1]), unit.demand(rate)
            bounds.append(("rate_change", nearest, rate, abs(rate - nearest) > 1e-12))
            bounds.append(("demand", demand, count, count > demand * (1 + 1e-9)))
        for name, bound, used, is_broken in bounds:
            if is_broken:
                yield BreachRow(unit=unit.name, name=name, kind=name, allowed=bound, used=used)
    programme = engine.programme
    offers = programme.choices_under(programme.bought(proposal.options))
    for treaty, option, offered in zip(programme.treaties, proposal.options, offers, strict=True):
        if option == NO_COVER and NO_COVER not in offered and treaty.today != NO_COVER:
            yield BreachRow(name="treaty", kind="treaty", subject=treaty.name, allowed=1, used=0)


def _broken_ranges(unit: str, ranges: Sequence[Range], counts: Sequence[float]) -> Iterator[BreachRow]:
    """The min and the max, each in the first year that breaks it."""
    for word, sign, bounds in (("min", -1, [r.low for r in ranges]), ("max", 1, [r.high for r in ranges])):
        for year, (bound, count) in enumerate(zip(bounds, counts, strict=True), 1):
            if sign * (count - bound) > 1e-12 * bound:
                if year == 1:
                    yield BreachRow(unit=unit, name=word, kind=word, allowed=bound, used=count)
                else:
                    name = f"{word} of {unit} in year {year}"
                    yield BreachRow(name=name, kind="contracts", subject=name, allowed=bound, used=count)
                break


def broken_limits(
    engine: Engine, problem: Problem, proposal: Plan, capitals: Vector, planned: tuple[Plan, Vector] | None
) -> Iterator[BreachRow]:
    """A limit is broken by any excess, but for what noise has put the run's own plan over it.

    `capitals` are those of the proposal on fresh scenarios, and `planned` is that plan with its own.
    """
    money = Evaluator(engine.planning, problem, MOST_PROFIT).money
    for limit in problem.limits:
        if limit.limit == math.inf:
            continue
        allowed = limit.limit
        if planned and not is_over(by_plan := limit.used(engine, *planned), limit.limit):
            allowed = max(by_plan, allowed)
        if limit.used(engine, proposal, capitals) > allowed + ROUNDING * max(limit.scale(money), money):
            stated, used = limit.as_stated(engine, proposal, capitals)
            yield BreachRow(
                name=limit.name, kind=limit.kind, subject=limit.subject, allowed=stated, used=used
            )


def later_limits(model: BookModel, first: Problem, outlook: Outlook, current: Vector) -> list[Constraint]:
    """Those that the optimiser keeps after the first year. `current` is today's capital by each measure.

    A limit of "current" is raised to what today's book needs on fresh scenarios, which noise can make more.
    """
    asked, engine = model.settings.plan or PlanSettings(), model.engine
    years = years_on(outlook, calibrated_to_today(asked, model, current).engine.planning)
    stated = zip(first.risk_limits, (asked, *asked.risk_limits), strict=True)
    as_today = {own.name: at for at, (own, setting) in enumerate(stated) if setting.capital == "current"}
    today = yearly_figures(engine, outlook, [engine.today] * outlook.years)[1] if as_today else None
    limits = []
    for limit in over_the_years(model, first, years).limits:
        if isinstance(limit, YearLimit) and today is not None and limit.own.name in as_today:
            limit = replace(limit, limit=max(limit.limit, float(today[limit.year, as_today[limit.own.name]])))
        if not isinstance(limit, YearLimit) or limit.year:
            limits.append(limit)
    return limits


class _LaterYear(NamedTuple):
    """What a limit of one year asks of an engine."""

    planning: CapitalModel
    measures: Sequence[Measure]


def broken_years(
    engine: Engine, limits: Sequence[Constraint], expected: ExpectedYears
) -> Iterator[BreachRow]:
    """Of the `later_limits`. Capital and the SCR may be over theirs by the scenarios' noise."""
    years, plan = expected.years, expected.plan
    projection = years.projection(plan)
    for limit in limits:
        # A proposal's later counts are rounded to whole contracts.
        if isinstance(limit, ChangeLimit) and limit.value(years, plan) > (1 + limit.factor) / 2:
            allowed, used = limit.factor * plan.counts[limit.earlier], plan.counts[limit.later]
            yield BreachRow(name=limit.name, kind="contracts", subject=limit.name, allowed=allowed, used=used)
        elif isinstance(limit, YearLimit):
            own = replace(limit.own, limit=limit.limit + limit.room_gained(years, plan))
            of_year = cast(Engine, _LaterYear(projection.years[limit.year], engine.measures))
            figures = of_year, projection.plans[limit.year], expected.capitals[limit.year]
            used, rounding = own.used(*figures), ROUNDING * own.scale(expected.rows[limit.year].premium)
            if used > own.limit + rounding if own.is_separable else is_over(used, own.limit):
                allowed, used = own.as_stated(*figures)
                subject = f"{own.subject or own.name.replace('_', ' ')} in year {limit.year + 1}"
                yield BreachRow(name=limit.name, kind=own.kind, subject=subject, allowed=allowed, used=used)
