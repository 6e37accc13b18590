"""The paths that own funds may take, with a plan's counts fixed."""

import numpy as np
from scipy import special

from ..arrays import Matrix, Vector
from .accounts import Funds
from .years import Outlook, Projection

PATHS = 2**17


def simulate(outlook: Outlook, projection: Projection, lasting: Vector, rng: np.random.Generator) -> Funds:
    """A row for each path. A year's unexpected result is booked at its end, and tax and dividends follow.

    That result has the distribution of the year's own scenarios. `lasting` is the variance of the part of it
    that comes from what the fit does not know. That part is drawn once for a path, as is the trends' error,
    so that bad years go together.
    """
    once, of_trend = rng.standard_normal((2, PATHS))
    losses: Matrix = np.empty((PATHS, outlook.years))
    for t, (year, plan) in enumerate(zip(projection.years, projection.plans, strict=True)):
        total, weights = year.total(plan), year.ledger.scenarios.probabilities
        weights = np.full(total.size, 1 / total.size) if weights is None else weights
        share = min(lasting[t] / (float(weights @ total**2) or 1.0), 1.0)
        scores = np.sqrt(share) * once + np.sqrt(1 - share) * rng.standard_normal(PATHS)
        order = np.argsort(total)
        ranks = np.searchsorted(weights[order].cumsum()[:-1], special.ndtr(scores))
        losses[:, t] = total[order[ranks]] + t * (projection.claims[t] @ outlook.trend_error) * of_trend
    return outlook.accounting.funds(projection.results - losses)
