"""Books for the benchmarks, and the problem that they are planned under."""

import shutil
from pathlib import Path

import numpy as np

from rorac.models.capital.engine import Engine
from rorac.models.capital.model import Measure
from rorac.models.distributions import Distribution, Lognormal, Mapped
from rorac.models.distributions.copulas import Elliptical, equicorrelation
from rorac.models.distributions.counts import NegativeBinomial
from rorac.models.loss.book import Book, Dependence, PeriodLosses, Unit
from rorac.models.loss.mixture import MixedLoss
from rorac.models.terms import Terms
from rorac.optimise.constraints import CAPITAL, RiskLimit
from rorac.optimise.planner import Planner, Solution
from rorac.optimise.problem import Problem, Range
from tests.helpers.former import FIT_TOML

from .measuring import ROOT

SHARED = ROOT.parent / "shared"


def copy_wisconsin(workspace: Path, is_certain: bool = True) -> bool:
    """False, with a word of why, where the data are absent: they are no part of this repository.

    If `is_certain`, it is fitted by likelihood without trends, and its profit counts against its capital.
    """
    folder = SHARED / "data" / "wisconsin"
    if not folder.is_dir():
        print("Wisconsin is left out, as ../shared is absent")
        return False
    for file in folder.iterdir():
        shutil.copyfile(file, workspace / file.name)
    if is_certain:
        settings = workspace / "rorac.toml"
        text = settings.read_text().replace("[fit]\n", f"[fit]\n{FIT_TOML}")
        settings.write_text(text.replace("[risk]\n", '[risk]\nbasis = "result"\n'))
    return True


def linear_losses(units: int, scenarios: int, seed: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Lognormal losses on one common factor, a row a unit, and premiums that leave a margin of 2% to 12%."""
    rng = np.random.default_rng(seed)
    sigmas, loadings = rng.uniform(0.3, 1.0, (units, 1)), rng.uniform(0.2, 0.6, (units, 1))
    normals = loadings * rng.standard_normal(scenarios)
    normals += np.sqrt(1 - loadings**2) * rng.standard_normal((units, scenarios))
    losses = np.exp(sigmas * normals - sigmas**2 / 2)
    return losses, losses.mean(axis=1) * rng.uniform(1.02, 1.12, units)


def linear_book(losses: np.ndarray, premiums: np.ndarray, contracts: float) -> Book:
    periods, weights = np.arange(losses.shape[1]), np.full(losses.shape[1], 1 / losses.shape[1])
    return Book(
        tuple(
            Unit(f"unit {number}", float(premium), contracts, table=PeriodLosses(periods, row, weights))
            for number, (row, premium) in enumerate(zip(losses, premiums, strict=True))
        )
    )


def compound_book(units: int, seed: int = 1) -> Book:
    """Units like fitted ones: negative binomial counts, limited lognormal claims and a year effect."""
    rng = np.random.default_rng(seed)
    made = []
    for number in range(units):
        claim: Distribution = Lognormal(rng.uniform(7, 9), rng.uniform(1.0, 2.0))
        counts = NegativeBinomial(rng.uniform(0.05, 1.0), rng.uniform(0.2, 2.0))
        loss = MixedLoss.known(counts, Mapped(claim, Terms.layer(0.0, 1e7)), year_variance=0.01)
        premium, contracts = loss.mean * rng.uniform(0.98, 1.15), float(rng.integers(200, 5000))
        made.append(Unit(f"unit {number}", premium, contracts, other_sources=(loss,)))
    return Book(tuple(made), Dependence(Elliptical(equicorrelation(0.25, units))))


def best_plan(book: Book, change: float, capital_share: float = 1.0) -> Solution:
    """Within `change` of today's counts, and a share of today's expected shortfall at 99%."""
    engine, measure = Engine(book), Measure()
    capital = capital_share * engine.planning.capital(engine.today, measure)
    ranges = tuple(Range(round(n * (1 - change)), round(n * (1 + change))) for n in engine.today.counts)
    return Planner(engine.planning).solve(Problem(ranges, measure, (RiskLimit(CAPITAL, capital, measure),)))
