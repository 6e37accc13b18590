"""Programmes with towers and annual terms, against a simulation of every claim."""

import numpy as np
import pytest
from claim_by_claim import shortfall, with_error, worst
from plans import Results
from small_books import lognormal, model_of, normal, poisson
from whole_years import ProgrammeSimulation

LEVEL = 0.99
MOTOR = {"premium": 14, "contracts": 30, "frequency": poisson(0.4), "severity": lognormal(25, 40)}
UNITS = {
    "motor": MOTOR | {"year_variance": 0.04},
    "fire": {
        "premium": 36,
        "contracts": 12,
        "frequency": {"family": "negative_binomial", "mean": 0.2, "size": 0.3},
        "severity": {"family": "pareto", "alpha": 1.3, "scale": 60},
        "claim_limit": 900,
        "year_variance": 0.1,
    },
    "crop": {
        "premium": 28,
        "contracts": 15,
        "contract_loss": {"family": "gamma", "shape": 0.2, "scale": 50},
        "shock": lognormal(12, 10),
        "year_variance": 0.02,
    },
}
OTHER_COUNTS = {
    "zeros": MOTOR
    | {"frequency": {"family": "zero_inflated_negative_binomial", "mean": 2, "size": 1, "zero": 0.8}},
    "few trials": MOTOR
    | {"contracts": 5, "premium": 80, "frequency": {"family": "binomial", "n": 4, "p": 0.6}},
    "few sizes": MOTOR | {"severity": {"family": "empirical", "values": [2, 5, 5, 10, 10, 20, 50, 150]}},
}
RANDOM_COUNTS = {
    "motor": UNITS["motor"] | {"count": "poisson", "renewals": 20, "shock": normal(1, 3)},
    "fire": UNITS["fire"] | {"count": "poisson", "shock": lognormal(2, 3)},
    "crop": UNITS["crop"] | {"count": "poisson", "contracts": 15.5},
}
BUSY = {
    "poisson": MOTOR | {"contracts": 150},
    "binomial": {"premium": 30, "contracts": 50, "contract_loss": lognormal(25, 40)},
}
PRICE = {"principle": "expected_value", "loading": 0.3}
QUOTA = {"kind": "quota_share", "share": 0.25, "commission": 0.2}
SLIDING = {
    "kind": "quota_share",
    "share": 0.3,
    "sliding_commission": [[0.5, 0.4], [0.9, 0.15]],
    "profit_commission": {"share": 0.2, "expenses": 0.05},
    "loss_corridor": {"low": 0.9, "high": 1.2, "share": 0.6},
}
FIRST = {"name": "first", "kind": "excess", "retention": 40, "limit": 60, "price": PRICE}
SECOND = {"kind": "excess", "beside": "first", "retention": 100, "limit": 400, "price": PRICE}
TOWER = [
    FIRST | {"annual_deductible": 30, "reinstatements": [0, 0.5, 1]},
    SECOND | {"share": 0.8, "reinstatements": [1]},
]
STOP = {"kind": "stop_loss", "retention": 900, "limit": 500, "share": 0.9, "price": PRICE}
GAUSSIAN = {"correlation": 0.4}
BOOKS = {
    "quota share, tower, stop loss": {"dependence": GAUSSIAN, "treaties": [QUOTA, *TOWER, STOP]},
    "sliding terms before and after": {
        "dependence": {"copula": "survival-clayton", "theta": 1.2, "between": "totals"},
        "treaties": [SLIDING, FIRST, SECOND | {"annual_limit": 450}, SLIDING | {"units": ["fire"]}],
    },
    "other counts and sizes": {"units": OTHER_COUNTS, "treaties": TOWER},
    "random counts": {
        "units": RANDOM_COUNTS,
        "dependence": GAUSSIAN | {"count_correlation": 0.6},
        "treaties": [SLIDING, *TOWER],
    },
    "random counts, between totals": {
        "units": RANDOM_COUNTS,
        "dependence": GAUSSIAN | {"between": "totals"},
        "treaties": TOWER,
    },
    "working layers": {
        "units": BUSY,
        "dependence": GAUSSIAN,
        "treaties": [
            FIRST | {"retention": 0, "limit": 15, "annual_deductible": 900, "annual_limit": 500},
            SECOND | {"retention": 15, "limit": 10, "reinstatements": [0.1] * 45},
            SECOND | {"retention": 25, "limit": 1000, "annual_deductible": 500},
        ],
    },
    "a tower without annual terms": {"units": OTHER_COUNTS, "treaties": [FIRST, SECOND, STOP]},
    "a quota share beside a layer": {
        "units": OTHER_COUNTS,
        "treaties": [QUOTA | {"name": "first"}, SECOND | {"share": 0.75}],
    },
    "a tower of stop losses": {
        "units": BUSY,
        "treaties": [
            STOP | {"name": "first", "retention": 2800},
            STOP | {"retention": 3300, "beside": "first"},
        ],
    },
}
QUICK = {"quota share, tower, stop loss", "sliding terms before and after"}


def agrees(found, simulated, own_error=None):
    value, error = simulated
    return np.all(np.abs(np.array(found) - value) <= 4.5 * np.hypot(error, own_error or 0) + 1e-9)


@pytest.fixture(
    scope="module",
    params=[pytest.param(name, marks=[] if name in QUICK else [pytest.mark.slow]) for name in BOOKS],
)
def book(request):
    simulation = {"scenarios": 2**16, "scrambles": 4}
    settings = {"units": UNITS, "risk": {"level": LEVEL}, "simulation": simulation} | BOOKS[request.param]
    return Results(settings), ProgrammeSimulation(settings, years=200_000)


@pytest.mark.parametrize("name", BOOKS)
def test_the_total_of_a_group_is_the_sum_of_its_units(name):
    engine = model_of({"units": UNITS, "simulation": {"scenarios": 2048}} | BOOKS[name]).engine
    ledger, plan = engine.planning.ledger, engine.today
    for group in map(plan.of, engine.programme.groups(plan.options)):
        total = ledger.deviation(group)
        assert total == pytest.approx(sum(ledger.deviations(group).values()), abs=1e-9)


def test_the_losses_agree(book):
    results, simulation = book
    figures = {"mean": np.mean, "sd": np.std, "es": lambda losses: shortfall(losses, LEVEL)}
    for column, losses in (("value", simulation.net), ("gross_value", simulation.gross)):
        for unit, row in zip([*simulation.units, None], [*losses, losses.sum(axis=0)], strict=True):
            for measure, figure in figures.items():
                found = results.one(
                    "risk", unit=unit, measure=measure, level=LEVEL if measure == "es" else None
                )
                assert agrees(found[column], with_error(figure, row, batches=100), found["se"]), (
                    column,
                    unit,
                    measure,
                )


def test_capital_and_allocations_agree(book):
    results, simulation = book
    losses = -simulation.results

    def by_shortfall(losses):
        return losses[:, worst(losses.sum(axis=0), LEVEL)].mean(axis=1)

    def by_covariance(losses):
        covariances = np.cov(losses).sum(axis=1)
        return by_shortfall(losses).sum() * covariances / covariances.sum()

    whole = results.one("portfolio")
    assert agrees(whole["capital"], with_error(lambda losses: by_shortfall(losses).sum(), losses))
    assert agrees(
        -whole["expected_profit"],
        with_error(np.mean, simulation.gross.sum(axis=0) + (losses - simulation.gross).sum(axis=0).mean()),
    )
    for method, figure in (("es", by_shortfall), ("covariance", by_covariance)):
        allocated = results.column("allocation", "capital", method=method)
        assert agrees(allocated, with_error(figure, losses)), method
        assert sum(allocated) == pytest.approx(whole["capital"], rel=1e-9)


def test_recoveries_premiums_and_exhaustion_agree(book):
    results, simulation = book
    columns = {
        "expected_recovery": simulation.recoveries,
        "price": simulation.prices,
        "reinstatement_premium": simulation.reinstatement_premiums,
        "exhaustion_probability": simulation.used_up,
    }
    for column, samples in columns.items():
        for found, sample in zip(results.column("treaties", column), samples, strict=True):
            assert found is None if sample is None else agrees(found, with_error(np.mean, sample)), column
