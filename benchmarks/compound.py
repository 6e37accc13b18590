"""Poisson(1000) × lognormal(7.8, 1.7): value at risk and shortfall at 99.5%, beside aggregate and GEMAct."""

import math
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from rorac.models import expected_shortfall, value_at_risk
from rorac.models.distributions import Lognormal
from rorac.models.distributions.counts import Poisson
from rorac.models.loss.aggregate import Aggregate, ContractLoss
from rorac.models.loss.strata import strata_of
from rorac.models.simulation.marginals import DEFAULT_SCENARIOS

from .measuring import at_most, is_installed, timed

CLAIMS, MU, SIGMA, LEVEL = 1000, 7.8, 1.7, 0.995
TRUTH = np.array([15_501_175, 17_751_643])
TOLERANCE, REPEATS = 0.001, 15
Figures = tuple[float, float]


def by_rorac() -> Figures:
    strata = strata_of(DEFAULT_SCENARIOS)
    means = Aggregate(ContractLoss(Lognormal(MU, SIGMA), Poisson(CLAIMS)), strata).means(1)
    weights = strata.probabilities
    return value_at_risk(means, LEVEL, weights), expected_shortfall(means, LEVEL, weights)


def by_aggregate(log2: int, step: int) -> Figures:
    from aggregate import build

    total = build(f"agg Book {CLAIMS} claims sev {math.exp(MU)} * lognorm {SIGMA} poisson", update=False)
    total.update(log2=log2, bs=step)
    return total.q(LEVEL), total.tvar(LEVEL)


def by_gemact(log2: int, step: int) -> Figures:
    import twiggy
    from gemact.lossmodel import Frequency, LossModel, Severity

    twiggy.emitters.clear()  # GEMAct's log
    model = LossModel(
        Severity(dist="lognormal", par={"scale": math.exp(MU), "shape": SIGMA}),
        Frequency(dist="poisson", par={"mu": CLAIMS}),
        aggr_loss_dist_method="fft",
        n_aggr_dist_nodes=2**log2,
        n_sev_discr_nodes=2**log2,
        sev_discr_step=step,
    )
    total, edge = model.dist[0], float(model.ppf(LEVEL))
    return edge, edge + np.maximum(total.nodes - edge, 0) @ np.diff(total.cumprobs, prepend=0) / (1 - LEVEL)


def error_of(figures: Figures) -> float:
    return float(np.abs(np.array(figures) / TRUTH - 1).max())


def tuned(peer: Callable[[int, int], Figures]) -> tuple[int, int]:
    """The grid of fewest points that is within the tolerance. Finding it takes the true values."""
    grids = ((log2, 2 ** (span - log2)) for log2 in range(10, 21) for span in range(25, 30))
    return next(grid for grid in grids if error_of(peer(*grid)) < TOLERANCE)


def main() -> None:
    warnings.simplefilter("ignore")
    figures, ours = timed(by_rorac, REPEATS)
    print(f"rorac, on its own grid: {1e3 * ours:.1f} ms")
    at_most("Error in %", 100 * error_of(figures), 100 * TOLERANCE)
    for name, peer in (("aggregate", by_aggregate), ("gemact", by_gemact)):
        if is_installed(name):
            log2, step = tuned(peer)
            figures, theirs = timed(partial(peer, log2, step), REPEATS)
            print(f"{name}, 2^{log2} steps of {step}: {1e3 * theirs:.1f} ms, error {error_of(figures):.3%}")
            at_most("rorac's time over its time", ours / theirs, 1)
