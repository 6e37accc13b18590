"""The bounds and limits that a proposal breaks."""

import math
from collections.abc import Iterator
from itertools import compress

from ...models.capital.engine import Assessment
from ...models.reinsurance.ledger import Plan
from ...optimise.problem import MOST_PROFIT, ROUNDING, Judge, Problem
from ...rows.plans import BreachRow, is_over
from ..assemble.model import BookModel
from .limits import limit_rows


def broken_bounds(model: BookModel, problem: Problem, proposal: Plan) -> Iterator[BreachRow]:
    for unit, allowed, count in zip(model.engine.book.names, problem.ranges, proposal.counts, strict=True):
        for name, bound, is_broken in (
            ("min", allowed.low, count < allowed.low * (1 - 1e-12)),
            ("max", allowed.high, count > allowed.high * (1 + 1e-12)),
            ("lot", allowed.lot, allowed.lot and count % allowed.lot),
        ):
            if is_broken:
                yield BreachRow(unit=unit, name=name, kind=name, allowed=bound, used=count)


def broken_limits(
    model: BookModel, problem: Problem, today: Assessment, plan: Assessment | None, proposal: Assessment
) -> Iterator[BreachRow]:
    """A limit on risk is broken by any excess, but for what noise has put the run's own plan over it."""
    engine, broken = model.engine, []
    for number, limit in enumerate(problem.risk_limits):
        if limit.capital == math.inf:
            continue
        planned = plan.net.capitals[number] if plan else limit.capital
        allowed = limit.capital if is_over(planned, limit.capital) else max(planned, limit.capital)
        rounding = ROUNDING * max(abs(limit.capital), proposal.net.expected_loss.sum())
        broken.append(proposal.net.capitals[number] > allowed + rounding)
    excesses = Judge(engine.planning, problem, MOST_PROFIT).excesses(proposal.plan)
    broken += list(excesses[len(problem.risk_limits) :] > ROUNDING)
    for row in compress(limit_rows(problem, proposal, today, is_priced=model.is_priced), broken):
        yield BreachRow(name=row.name, kind=row.kind, subject=row.subject, allowed=row.allowed, used=row.used)
