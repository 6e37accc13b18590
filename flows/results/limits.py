"""The view `limits`: how much of each limit a book uses."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ...models.arrays import Vector
from ...models.capital.engine import Assessment
from ...optimise.margins import Margins
from ...optimise.problem import PremiumLimit, Problem
from ...rows.plans import LimitRow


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
