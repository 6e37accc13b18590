"""The views `limits` and `breaches`: how much of each limit a book uses, and which it breaks."""

import math
from collections.abc import Iterator, Sequence

from ...models.arrays import Vector
from ...models.capital.engine import Assessment, Engine
from ...models.reinsurance.plan import Plan
from ...models.reinsurance.treaty import NO_COVER
from ...optimise.constraints import CAPITAL, SCR
from ...optimise.margins import Margins
from ...optimise.problem import MOST_PROFIT, ROUNDING, Evaluator, Problem
from ...sql.rows.business_plan import ProjectionRow
from ...sql.rows.plans import BreachRow, LimitRow, is_over
from ..assemble.model import BookModel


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


def broken_bounds(engine: Engine, problem: Problem, proposal: Plan) -> Iterator[BreachRow]:
    for index, count, _, rate in proposal.of(engine.book.lines):
        unit, allowed = engine.book.units[index], problem.ranges[index]
        bounds = [
            ("min", allowed.low, count, count < allowed.low * (1 - 1e-12)),
            ("max", allowed.high, count, count > allowed.high * (1 + 1e-12)),
            ("lot", allowed.lot, count, allowed.lot and count % allowed.lot),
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


def broken_years(
    model: BookModel, problem: Problem, years: Sequence[ProjectionRow], today: Sequence[ProjectionRow]
) -> Iterator[BreachRow]:
    """The later years that are over their limit on capital or on the SCR. `today` has today's book's."""
    asked, formula, solvency = model.settings.plan, model.settings.standard_formula, model.solvency
    for row in years[1:]:
        limits = []
        if asked and solvency and asked.capital == "solvency":
            limits.append(
                (CAPITAL, row.opening_funds / solvency.min_ratio - solvency.other_capital, row.capital)
            )
        elif asked and asked.capital == "current":
            limits += [(CAPITAL, own.capital, row.capital) for own in today if own.year == row.year]
        elif problem.capital.limit < math.inf:
            limits.append((CAPITAL, problem.capital.limit, row.capital))
        if formula and formula.min_ratio:
            limits.append((SCR, row.opening_funds / formula.min_ratio, row.scr or 0.0))
        for kind, allowed, used in limits:
            if is_over(used, allowed):
                name = f"{kind} in year {row.year}"
                yield BreachRow(name=name, kind=kind, subject=name, allowed=allowed, used=used)
