"""50 linear units, the best mean under a limit on expected shortfall, beside general solvers."""

import warnings
from dataclasses import dataclass
from functools import partial
from importlib import import_module

import numpy as np
import pandas as pd
from scipy import optimize, sparse

from rorac.models import expected_shortfall

from .books import best_plan, linear_book, linear_losses
from .measuring import at_least, at_most, is_installed, timed

UNITS, CONTRACTS, CHANGE, LEVEL = 50, 1000, 0.5, 0.99
CAPITAL_SHARE = 0.8  # of today's, so that the limit binds
LEAST_SPEED_UP = {20_000: 5, 2**17: 30}


@dataclass(frozen=True)
class Case:
    """The results of one contract: a row a scenario. Plans are in multiples of today's whole book."""

    results: np.ndarray
    capital: float
    low: float = (1 - CHANGE) / UNITS
    high: float = (1 + CHANGE) / UNITS


def by_rorac(losses: np.ndarray, premiums: np.ndarray) -> np.ndarray:
    plan = best_plan(linear_book(losses, premiums, CONTRACTS), CHANGE, CAPITAL_SHARE).plan
    assert plan is not None
    return np.array(plan.counts) / (UNITS * CONTRACTS)


def by_linear_programme(case: Case) -> np.ndarray:
    """Rockafellar and Uryasev's, in HiGHS: the weights, the value at risk, and each scenario's excess."""
    size = len(case.results)
    limit = np.concatenate([np.zeros(UNITS), [1.0], np.full(size, 1 / (size * (1 - LEVEL)))])
    excesses = sparse.hstack([-case.results, -np.ones((size, 1)), -sparse.eye(size)])
    return optimize.linprog(
        np.concatenate([-case.results.mean(axis=0), np.zeros(size + 1)]),
        sparse.vstack([excesses, limit[None]], format="csr"),
        np.append(np.zeros(size), case.capital),
        bounds=[(case.low, case.high)] * UNITS + [(None, None)] + [(0, None)] * size,
        method="highs",
    ).x[:UNITS]


def by_skfolio(case: Case) -> np.ndarray:
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk, ObjectiveFunction

    model = MeanRisk(
        ObjectiveFunction.MAXIMIZE_RETURN,
        RiskMeasure.CVAR,
        cvar_beta=LEVEL,
        max_cvar=case.capital,
        min_weights=case.low,
        max_weights=case.high,
        budget=None,
        solver="HIGHS",
    )
    return model.fit(case.results).weights_


def by_riskfolio(case: Case) -> np.ndarray:
    """Its weights add up to 1, so they are halved, and an asset that earns nothing takes the rest."""
    from riskfolio import Portfolio

    returns = pd.DataFrame(np.column_stack([2 * case.results, np.zeros(len(case.results))]))
    portfolio = Portfolio(returns=returns, alpha=1 - LEVEL, upperCVaR=case.capital)
    portfolio.mu, portfolio.cov = returns.mean().to_frame().T, returns.cov()
    portfolio.solvers = ["HIGHS"]
    portfolio.ainequality = np.vstack([np.eye(UNITS, UNITS + 1), -np.eye(UNITS, UNITS + 1)])
    portfolio.binequality = np.repeat([case.high / 2, -case.low / 2], UNITS)[:, None]
    weights = portfolio.optimization(model="Classic", rm="CVaR", obj="MaxRet", hist=True)
    return 2 * weights.to_numpy()[:UNITS, 0]


def judged(name: str, case: Case, weights: np.ndarray, seconds: float) -> float:
    """The plan's mean result. Its use of capital is measured here, and not taken from its solver."""
    result = case.results @ weights
    used = expected_shortfall(-result, LEVEL) / case.capital
    print(f"{len(result):,} scenarios, {name}: {seconds:.2f} s, using {used:.4%} of the capital")
    return float(result.mean())


def main() -> None:
    warnings.simplefilter("ignore")
    peers = {
        name: peer
        for name, peer in (("skfolio", by_skfolio), ("riskfolio", by_riskfolio))
        if is_installed(name)
    }
    for name in peers:
        import_module(name)  # not on the clock
    for scenarios, speed_up in LEAST_SPEED_UP.items():
        losses, premiums = linear_losses(UNITS, scenarios)
        results = np.ascontiguousarray((premiums[:, None] - losses).T)
        case = Case(results, CAPITAL_SHARE * expected_shortfall(-results.mean(axis=1), LEVEL))
        weights, ours = timed(partial(by_rorac, losses, premiums), repeats=3)
        profit = judged("rorac", case, weights, ours)
        rivals = [(name, peer, speed_up) for name, peer in peers.items()]
        rivals += [("the linear programme", by_linear_programme, 20)] * (scenarios == 2**17)
        for name, solve, target in rivals:
            weights, theirs = timed(partial(solve, case))
            best = judged(name, case, weights, theirs)
            at_least("Times faster", theirs / ours, target)
            at_most("Difference of objectives in %", 100 * abs(profit / best - 1), 0.1)
