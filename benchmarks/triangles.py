"""Triangles of 40 years for 200 units: what they add to a run, and the same work by chainladder."""

import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pandas as pd

import rorac
from rorac.models.reserving.chain_ladder import ChainLadder
from rorac.models.reserving.mack import mack_errors
from rorac.models.reserving.triangle import Triangle

from .measuring import at_least, at_most, is_installed

UNITS, YEARS = 200, 40
T = TypeVar("T")


def cpu_timed(work: Callable[[], T]) -> tuple[T, float]:
    started = time.process_time()
    return work(), time.process_time() - started


def triangles() -> pd.DataFrame:
    rng, lags = np.random.default_rng(1), np.arange(YEARS)
    origin, lag = np.nonzero(lags[:, None] + lags < YEARS)
    frames = []
    for unit in range(UNITS):
        ultimates = 1e6 * rng.uniform(0.6, 0.9) * rng.lognormal(0, 0.1, (YEARS, 1))
        amounts = {
            name: (ultimates * (1 - decay) * decay**lags * rng.gamma(50, 0.02, (YEARS, YEARS))).cumsum(axis=1)
            for name, decay in (("incurred", 0.5), ("paid", 0.75))
        }
        cells = {name: square[origin, lag] for name, square in amounts.items()}
        frames.append(pd.DataFrame({"unit": f"line {unit}", "year": 1985 + origin, "lag": lag + 1} | cells))
    return pd.concat(frames).assign(premium=1e6)


def within_a_run(data: pd.DataFrame) -> None:
    """Against the same book from yearly ultimates and stated reserves, so that only the triangles differ."""
    settings = {
        "plan": {"change": 0.3, "frontier_points": 0},
        "dependence": {"copula": "gaussian", "correlation": 0.25},
    }
    run, developing = cpu_timed(lambda: rorac.run(settings=settings | {"reserves": {}}, totals=data))
    rows = run.reserves
    yearly = rows.dropna(subset="year")[["unit", "year", "ultimate"]].rename(columns={"ultimate": "incurred"})
    units = {
        row.unit: {"reserve": {"mean": row.reserve, "sd": 2 * row.one_year_se}}
        for row in rows[rows.year.isna()].itertuples()
    }
    complete = {"units": units, "fit": {"development": {"2024": 1}}}
    _, stated = cpu_timed(lambda: rorac.run(settings=settings | complete, totals=yearly.assign(premium=1e6)))
    print(f"A run takes {developing:.1f} s of CPU from triangles, and {stated:.1f} s from their results")
    at_most("Share that the triangles add", developing / stated - 1, 0.1)


def beside_chainladder(data: pd.DataFrame) -> None:
    import chainladder

    def ours() -> list[float]:
        cells = (
            (rows.year.to_numpy(), rows.lag.to_numpy() - 1, rows.paid.to_numpy())
            for _, rows in data.groupby("unit")
        )
        return [mack_errors(ChainLadder.of(Triangle.of_cells(*each))).total for each in cells]

    def theirs() -> np.ndarray:
        dated = data.assign(valued=data.year + data.lag - 1)
        triangle = chainladder.Triangle(dated, "year", "valued", ["paid"], ["unit"], cumulative=True)
        developed = chainladder.Development(sigma_interpolation="mack").fit_transform(triangle)
        return np.ravel(chainladder.MackChainladder().fit(developed).total_mack_std_err_)

    theirs()  # compiles
    (our_errors, our_seconds), (their_errors, their_seconds) = cpu_timed(ours), cpu_timed(theirs)
    print(f"Chain ladder and Mack's error: {our_seconds:.2f} s of CPU, and chainladder {their_seconds:.2f} s")
    at_least("Times as fast", their_seconds / our_seconds, 1)
    at_most("Largest relative difference", float(np.abs(their_errors / our_errors - 1).max()), 1e-9)


def main() -> None:
    data = triangles()
    if is_installed("chainladder"):
        beside_chainladder(data)
    within_a_run(data)
