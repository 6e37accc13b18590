"""Runs the engine, with its default options, on books whose sum has an exact distribution."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...inputs.settings import Settings
from ...models.capital.figures import levels_for
from ...models.exact import ExactSum, GaussianSum, ParetoClaytonSum, WeibullGumbelSum
from ...models.risk import tail_figures
from ...text.progress import log
from ..assemble.fitted import Fitted
from ..assemble.model import build_model

LEVEL = 0.995
SIZES = (2, 10, 100)
TOLERANCES = {"var": 0.02, "es": 0.003}
MONTE_CARLO_RUNS = 5


@dataclass(frozen=True)
class Benchmark:
    """A book of like units, as the settings state it, and the exact distribution of its loss."""

    name: str
    exact: ExactSum
    loss: dict[str, Any]
    dependence: dict[str, Any]

    def settings(self, seed: int) -> Settings:
        unit = {"premium": 0, "contracts": 1, "shock": self.loss}
        units = {f"risk {number + 1}": unit for number in range(self.exact.n)}
        tables = {"seed": seed, "risk": {"level": LEVEL}, "dependence": self.dependence, "units": units}
        return Settings.model_validate(tables)


@dataclass(frozen=True)
class Check:
    """One figure of one benchmark. Errors are relative; Monte Carlo's is a root mean square over its runs."""

    model: str
    risks: int
    measure: str
    method: str
    draws: int
    exact: float
    engine: float
    monte_carlo_error: float

    @property
    def error(self) -> float:
        return self.engine / self.exact - 1

    @property
    def tolerance(self) -> float:
        return TOLERANCES[self.measure]

    @property
    def passed(self) -> bool:
        return abs(self.error) <= self.tolerance


def benchmarks(sizes: Sequence[int] = SIZES) -> Iterator[Benchmark]:
    for alpha in (1.1, 2, 3):
        pareto = {"family": "pareto", "alpha": alpha, "scale": 1}
        clayton = {"copula": "survival-clayton", "theta": 1 / alpha}
        for n in sizes:
            yield Benchmark(f"Pareto({alpha})-Clayton", ParetoClaytonSum(n, alpha), pareto, clayton)
    weibull = {"family": "weibull", "shape": 0.5, "scale": 1}
    for n in sizes:
        yield Benchmark(
            "Weibull-Gumbel", WeibullGumbelSum(n), weibull, {"copula": "survival-gumbel", "theta": 2}
        )
    normal = {"family": "normal", "mean": 0, "sd": 1}
    for n in sizes:
        yield Benchmark("Gaussian", GaussianSum(n, 0.42), normal, {"copula": "gaussian", "correlation": 0.42})


def validate(sizes: Sequence[int] = SIZES, seed: int = 1) -> list[Check]:
    """The engine's value at risk and expected shortfall beside the exact ones, for books of these sizes."""
    checks = []
    for benchmark in benchmarks(sizes):
        log.info(f"Measuring {benchmark.exact.n} {benchmark.name} risks")
        checks += _checks(benchmark, seed)
    return checks


def _checks(benchmark: Benchmark, seed: int) -> list[Check]:
    model = build_model(benchmark.settings(seed), Fitted(), {})
    assert model is not None
    engine, distribution = model.engine, benchmark.exact
    figures, column = engine.assess(engine.today).net, levels_for(engine.measures).index(LEVEL)
    found = float(figures.value_at_risk[-1, column]), float(figures.expected_shortfall[-1, column])
    exact = distribution.value_at_risk(LEVEL), distribution.expected_shortfall(LEVEL)
    # Monte Carlo gets as many draws as all the engine's scrambles together.
    draws, rng = engine.size * engine.scrambles, np.random.default_rng([seed, distribution.n])
    plain = np.array(
        [tail_figures(distribution.sample(draws, rng), [LEVEL], None)[0] for _ in range(MONTE_CARLO_RUNS)]
    )
    errors = np.sqrt(np.mean(np.square(plain / exact - 1), axis=0)).tolist()
    return [
        Check(benchmark.name, distribution.n, measure, engine.method, draws, *row)
        for measure, row in zip(("var", "es"), zip(exact, found, errors, strict=True), strict=True)
    ]
