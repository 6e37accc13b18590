"""Random books with known laws, and a history drawn from each."""

import bisect
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...models.arrays import Vector
from ...models.distributions import (
    Burr,
    Distribution,
    Gamma,
    GeneralisedPareto,
    Lognormal,
    Mapped,
    Pareto,
    Spliced,
    Weibull,
)
from ...models.distributions.counts import Poisson
from ...models.fitting.experience import BookExperience, Claims, Covers, PolicyYears, UnitExperience, Years
from ...models.loss.book import Book, Unit
from ...models.loss.mixture import MixedLoss
from ...models.loss.strata import count_ladder
from ...models.terms import Terms

Rng = np.random.Generator
YEARS = np.arange(2020, 2025)
_CLAIMS_A_YEAR = (15, 250)
_CLAIMS_A_CONTRACT = (0.1, 0.4)
_YEAR_DEVIATIONS = (0.04, 0.16)
_LIMIT_OVER_MEDIAN = (500, 2000)


def _lognormal(rng: Rng) -> Distribution:
    """Most often with a heavier tail, whose density joins the body's."""
    body = Lognormal(0.0, rng.uniform(1.0, 1.8))
    if rng.random() < 0.3:
        return body
    weight = rng.uniform(0.03, 0.15)
    point = float(body.isf(weight))
    tail = GeneralisedPareto(rng.uniform(0.4, 0.9), weight / math.exp(body.logpdf(point)))
    return Spliced(body, tail, point, weight)


def _of_four_families(rng: Rng) -> Distribution:
    shape = rng.uniform(0.8, 2.0)
    return (
        Weibull(rng.uniform(0.4, 1.0), 1.0),
        Gamma(rng.uniform(0.4, 2.5), 1.0),
        Burr(rng.uniform(1.1, 2.5) / shape, shape, 1.0),
        Pareto(rng.uniform(1.1, 3.0), 1.0),
    )[rng.integers(4)]


def _of_any_family(rng: Rng) -> Distribution:
    return _lognormal(rng) if rng.random() < 0.3 else _of_four_families(rng)


@dataclass(frozen=True)
class Kind:
    """`spread` is the standard deviation of the logs of the units' true loss ratios, which are about 1."""

    name: str
    units: int
    severity: Callable[[Rng], Distribution]
    spread: float

    @property
    def has_like_units(self) -> bool:
        return self.units > 1 and self.spread < 0.2


KINDS = (
    Kind("lognormal, most with a heavier tail", 8, _lognormal, 0.12),
    Kind("Weibull, gamma, Burr and Pareto", 8, _of_four_families, 0.12),
    Kind("all of these, loss ratios 40% apart", 8, _of_any_family, 0.4),
    Kind("all of these, with no unit to learn from", 1, _of_any_family, 0.12),
)


@dataclass(frozen=True, eq=False)
class KnownBook:
    truth: Book
    experience: BookExperience
    claim_limits: dict[str, float]


def known_book(kind: Kind, rng: Rng) -> KnownBook:
    """The units are independent, and their year effects act on the frequency."""
    units, histories, limits = [], [], {}
    usual_deviation = rng.uniform(*_YEAR_DEVIATIONS)
    for number in range(1, kind.units + 1):
        name, law, median = f"unit {number}", kind.severity(rng), _log_uniform((500, 5000), rng)
        limits[name] = median * _log_uniform(_LIMIT_OVER_MEDIAN, rng)
        terms = Terms.share(median / float(law.quantile(0.5))).then(Terms.layer(0.0, limits[name]))
        rate = rng.uniform(*_CLAIMS_A_CONTRACT)
        # A count on the ladder takes one transform, and any other two.
        contracts = count_ladder()[bisect.bisect(count_ladder(), _log_uniform(_CLAIMS_A_YEAR, rng) / rate)]
        deviation = usual_deviation * rng.uniform(0.7, 1.3)
        loss = MixedLoss.known(Poisson(rate), Mapped(law, terms), deviation**2)
        premium = loss.mean * math.exp(kind.spread * rng.standard_normal())
        units.append(Unit(name, premium, contracts, other_sources=(loss,)))
        histories.append(_history(units[-1], loss, rng))
    return KnownBook(Book(tuple(units)), BookExperience(tuple(histories), int(YEARS[-1]) + 1), limits)


def _log_uniform(ends: tuple[float, float], rng: Rng) -> float:
    return math.exp(rng.uniform(*np.log(ends)))


def _history(unit: Unit, loss: MixedLoss, rng: Rng) -> UnitExperience:
    """The same contracts in every year, and their claims as they were paid."""
    contracts, variance = round(unit.contracts), loss.year_variance
    policy, year = np.repeat(np.arange(contracts), YEARS.size), np.tile(YEARS, contracts)
    effects = np.tile(rng.gamma(1 / variance, variance, YEARS.size), contracts)
    counts = rng.poisson(loss.frequency.mean * effects)
    cell = np.repeat(np.arange(counts.size), counts)
    amounts, ones = loss.severity.isf(1 - rng.random(cell.size)), np.ones(counts.size)
    claims = Claims(
        amount=amounts,
        weight=np.ones(cell.size),
        year=year[cell],
        deductible=np.zeros(cell.size),
        censored=amounts >= loss.severity.high * (1 - 1e-12),
        traced=np.ones(cell.size, dtype=bool),
        policy=policy[cell],
        policy_name=np.full(cell.size, "", dtype=object),
    )
    cells = PolicyYears(policy, year, ones, counts.astype(float), 0 * ones, 0 * ones, ones)
    covers = Covers(np.zeros(1), np.full(1, np.inf), np.full(1, float(cell.size)))
    return UnitExperience(unit.name, unit.premium, contracts, _years(unit, claims), cells, claims, covers)


def _years(unit: Unit, claims: Claims) -> Years:
    def by_year(values: Vector) -> Vector:
        return np.bincount(claims.year - YEARS[0], values, YEARS.size).astype(float)

    contracts = np.full(YEARS.size, float(unit.contracts))
    return Years(
        year=YEARS,
        contracts=contracts,
        exposure=contracts,
        premium=contracts * unit.premium,
        recoveries=np.zeros(YEARS.size),
        mature=np.ones(YEARS.size, dtype=bool),
        recorded_premium=contracts * unit.premium,
        recorded_claims=by_year(claims.weight),
        recorded_loss=by_year(claims.amount),
    )
