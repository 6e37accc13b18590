"""Expected shortfall at 99.5% of 10 Pareto–Clayton risks, beside a million plain draws."""

from collections.abc import Callable
from functools import partial

import numpy as np

from rorac.models import expected_shortfall
from rorac.models.capital.engine import Engine
from rorac.models.capital.model import Measure
from rorac.models.distributions import Pareto
from rorac.models.distributions.copulas import Archimedean
from rorac.models.exact import ParetoClaytonSum
from rorac.models.loss.book import Book, Dependence, Unit

from .measuring import at_least, at_most, timed

RISKS, LEVEL, DRAWS, SEEDS = 10, 0.995, 1_000_000, range(1, 31)
LEAST_GAIN = {1.1: 50, 2.0: 20}


def by_rorac(alpha: float, scrambles: int, seed: int) -> float:
    units = tuple(Unit(f"risk {number}", 0.0, 1.0, shock=Pareto(alpha, 1.0)) for number in range(RISKS))
    book = Book(units, Dependence(Archimedean("clayton", 1 / alpha, survival=True)))
    engine = Engine(book, [Measure("es", LEVEL)], seed=seed, scrambles=scrambles)
    return engine.measure([engine.today])[0].capital


def by_plain_draws(alpha: float, seed: int) -> float:
    """The quickest way to draw these risks: exponentials over one gamma variable."""
    rng = np.random.default_rng(seed)
    return expected_shortfall(
        rng.standard_exponential((RISKS, DRAWS)).sum(axis=0) / rng.gamma(alpha, size=DRAWS), LEVEL
    )


def error_and_time(method: Callable[[int], float], truth: float) -> tuple[float, float]:
    """The root-mean-square error over the seeds, and the median time."""
    values, seconds = np.array([timed(partial(method, seed)) for seed in SEEDS]).T
    return float(np.sqrt(np.mean(np.square(values / truth - 1)))), float(np.median(seconds))


def main() -> None:
    for alpha, gain in LEAST_GAIN.items():
        truth = ParetoClaytonSum(RISKS, alpha).expected_shortfall(LEVEL)
        plain_error, plain_time = error_and_time(partial(by_plain_draws, alpha), truth)
        print(f"α = {alpha}, plain draws: {plain_time:.3f} s, error {plain_error:.3%}")
        # Two scrambles are the fewest that give a standard error. A run has eight by default.
        for scrambles in (8, 2):
            error, seconds = error_and_time(partial(by_rorac, alpha, scrambles), truth)
            less_error, longer = plain_error / error, seconds / plain_time
            print(
                f"α = {alpha}, rorac with {scrambles} scrambles: {seconds:.3f} s, error {error:.4%}: "
                f"{less_error:,.0f} times less in {longer:.1f} times as long"
            )
            if scrambles == 2:
                at_least("Times less error", less_error, gain)
                at_most("Times as long", longer, 3)
