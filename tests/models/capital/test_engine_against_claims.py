"""The engine against a simulation of every claim, gross and net of treaties."""

import numpy as np
import pytest
from claim_by_claim import Simulation, shortfall, with_error, worst
from plans import Results
from small_books import lognormal, normal, poisson

LEVEL = 0.99
UNITS = {
    "motor": {
        "premium": 12,
        "contracts": 30,
        "frequency": poisson(0.4),
        "severity": lognormal(25, 40),
        "year_variance": 0.04,
    },
    "fire": {
        "premium": 30,
        "contracts": 12,
        "frequency": {"family": "negative_binomial", "mean": 0.2, "size": 0.3},
        "severity": {"family": "pareto", "alpha": 1.3, "scale": 60},
        "claim_limit": 900,
    },
    "crop": {
        "premium": 25,
        "contracts": 15,
        "contract_loss": {"family": "gamma", "shape": 0.5, "scale": 20},
        "shock": lognormal(12, 10),
    },
}
RANDOM_COUNTS = {
    "motor": UNITS["motor"] | {"count": "poisson", "renewals": 20, "shock": normal(1, 3)},
    "fire": UNITS["fire"] | {"count": "poisson", "shock": lognormal(2, 3)},
    "crop": UNITS["crop"] | {"count": "poisson", "contracts": 15.5},
}
GAUSSIAN = {"correlation": 0.4}
PRICE = {"principle": "expected_value", "loading": 0.3}
EXCESS = {"kind": "excess", "units": ["motor", "fire"], "retention": 80, "limit": 500, "price": PRICE}
QUOTA = {"kind": "quota_share", "share": 0.3, "price": PRICE}
STOP = {"kind": "stop_loss", "retention": 1200, "limit": 900, "share": 0.9, "price": PRICE}
BOOKS = {
    "independent": {},
    "gaussian": {"dependence": GAUSSIAN},
    "gaussian matrix": {"dependence": {"correlation": [[1, 0.6, -0.3], [0.6, 1, 0], [-0.3, 0, 1]]}},
    "between totals": {"dependence": GAUSSIAN | {"between": "totals"}},
    "t": {"dependence": {"copula": "t", "correlation": 0.2, "df": 3}},
    **{
        name: {"dependence": {"copula": name, "theta": 1.6}}
        for name in ("clayton", "gumbel", "survival-clayton", "survival-gumbel")
    },
    "random counts": {"units": RANDOM_COUNTS},
    "correlated counts": {"units": RANDOM_COUNTS, "dependence": GAUSSIAN | {"count_correlation": 0.6}},
    "premium that moves with the count, between totals": {
        "units": {name: unit | {"premium": 3 * unit["premium"]} for name, unit in RANDOM_COUNTS.items()}
        | {"fire": UNITS["fire"] | {"count": "poisson"}},
        "dependence": GAUSSIAN | {"between": "totals"},
    },
    "excess": {"dependence": GAUSSIAN, "treaties": [EXCESS]},
    "quota share, then excess": {"dependence": GAUSSIAN, "treaties": [QUOTA, EXCESS]},
    "two layers": {"treaties": [EXCESS, EXCESS | {"retention": 30, "limit": 200, "share": 0.5}]},
    "stop loss on a unit": {"treaties": [STOP | {"units": ["crop"], "retention": 450}, QUOTA]},
    "excess, stop loss, quota share": {"dependence": GAUSSIAN, "treaties": [EXCESS, STOP, QUOTA]},
}
QUICK = {next(iter(BOOKS)), "t", "excess, stop loss, quota share"}


def agrees(found, simulated):
    value, error = simulated
    # The engine's own error is a tenth of the simulation's or less.
    return np.all(np.abs(np.array(found) - value) <= 4.5 * error + 1e-9)


@pytest.fixture(
    scope="module",
    params=[pytest.param(name, marks=[] if name in QUICK else [pytest.mark.slow]) for name in BOOKS],
)
def book(request):
    settings = {"units": UNITS, "risk": {"level": LEVEL}, "simulation": {"scrambles": 4}} | BOOKS[
        request.param
    ]
    return Results(settings), Simulation(settings, years=300_000)


def test_the_losses_agree(book):
    results, simulation = book
    figures = {
        "mean": lambda losses: losses.mean(),
        "sd": lambda losses: losses.std(),
        "var": lambda losses: np.quantile(losses, LEVEL),
        "es": lambda losses: shortfall(losses, LEVEL),
    }
    for column, losses in (("value", simulation.net), ("gross_value", simulation.gross)):
        for unit, row in zip([*UNITS, None], [*losses, losses.sum(axis=0)], strict=True):
            for measure, figure in figures.items():
                level = LEVEL if measure in ("var", "es") else None
                found = results.one("risk", unit=unit, measure=measure, level=level)[column]
                assert agrees(found, with_error(figure, row)), (column, unit, measure)


def test_capital_and_allocations_agree(book):
    results, simulation = book
    # What the treaties cost each unit is certain, and is checked below.
    premiums = [unit["premium"] * unit["contracts"] for unit in simulation.units.values()]
    prices = premiums - np.array(results.column("allocation", "premium", method="es"))
    losses = prices[:, None] - simulation.results

    def by_shortfall(losses):
        return losses[:, worst(losses.sum(axis=0), LEVEL)].mean(axis=1)

    def by_covariance(losses):
        covariances = np.cov(losses).sum(axis=1)
        return by_shortfall(losses).sum() * covariances / covariances.sum()

    capital = results.one("portfolio")["capital"]
    assert agrees(capital, with_error(lambda losses: by_shortfall(losses).sum(), losses))
    for method, figure in (("es", by_shortfall), ("covariance", by_covariance)):
        allocated = results.column("allocation", "capital", method=method)
        assert agrees(allocated, with_error(figure, losses)), method
        assert sum(allocated) == pytest.approx(capital, rel=1e-9)


def test_recoveries_and_prices_agree(book):
    results, simulation = book
    assert len(results.rows("treaties")) == len(simulation.recoveries)
    for row, paid in zip(results.rows("treaties"), simulation.recoveries, strict=True):
        assert agrees(row["expected_recovery"], with_error(np.mean, paid))
        assert row["price"] == pytest.approx(1.3 * row["expected_recovery"])
