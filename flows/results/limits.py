"""The view `limits`: how much of each limit a book uses, and which it breaks."""

import math
from collections.abc import Iterator
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from ...models.arrays import Vector
from ...models.capital.engine import Assessment
from ...models.reinsurance.ledger import Plan
from ...optimise.margins import Margins
from ...optimise.problem import MOST_PROFIT, ROUNDING, Judge, PremiumLimit, Problem
from ...sql.rows.plans import BreachRow, LimitRow, is_over
from ..assemble.model import BookModel


def limit_rows(
    problem: Problem,
    assessed: Assessment,
    today: Assessment,
    margins: Margins | None = None,
    is_priced: ArrayLike = True,
) -> Iterator[LimitRow]:
    """Premium limits are shown as they were stated: a floor and a cap as amounts, a share as a fraction."""
    prices = margins.prices if margins else {}
    for number, limit in enumerate(problem.risk_limits):
        if limit.capital == np.inf:
            continue
        yield LimitRow(
            name=limit.name,
            kind="risk" if number else "capital",
            subject=str(limit.measure) if number else None,
            allowed=limit.capital,
            used=assessed.net.capitals[number],
            used_today=today.net.capitals[number],
            price=prices.get(limit.name),
        )
    for limit in problem.premium_limits:
        yield LimitRow(
            name=limit.name,
            kind=limit.kind,
            subject=limit.subject,
            allowed=1 - max(limit.weights) if limit.kind == "max_share" else abs(limit.bound),
            used=_premium_used(limit, np.where(is_priced, assessed.gross.premium, 0.0)),
            used_today=_premium_used(limit, np.where(is_priced, today.gross.premium, 0.0)),
            price=prices.get(limit.name),
        )


def _premium_used(limit: PremiumLimit, premiums: Vector) -> float:
    if limit.kind != "max_share":
        return premiums.sum()
    weights = np.array(limit.weights)
    return float(premiums @ (weights + (1 - weights.max())) / (premiums.sum() or np.nan))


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
