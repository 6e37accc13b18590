"""Random books with known distributions, and a history drawn from each."""

import bisect
import math
from collections.abc import Callable, Iterator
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
from ...models.loss.book import Book, Unit
from ...models.loss.mixture import MixedLoss
from ...models.loss.strata import count_ladder
from ...models.terms import Terms

Rng = np.random.Generator
PLAN_YEAR = 2025
_CLAIMS_A_YEAR = (15, 250)
_CLAIMS_A_CONTRACT = (0.1, 0.4)
_YEAR_DEVIATIONS = (0.04, 0.16)
_LOSS_RATIO = 0.7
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
class Past:
    """How a book's history differs from its plan year. Each pair is a range, but `drift`."""

    years: int = 7
    inflation: tuple[float, float] = (0.0, 0.0)  # of claims and premiums
    drift: tuple[float, float] = (0.0, 0.0)  # the mean and deviation of the units' trends of frequency
    delay: tuple[float, float] = (0.0, 0.0)  # a unit's mean time to a claim's report, in years


@dataclass(frozen=True)
class Kind:
    """`spread` is the standard deviation of the logs of the units' true loss ratios.

    `most_error` is the target for the error of a unit's expected loss.
    """

    name: str
    units: int
    severity: Callable[[Rng], Distribution]
    spread: float
    past: Past = Past(years=5)
    most_error: float | None = None

    @property
    def has_fitted_trends(self) -> bool:
        """The other kinds test the fit alone, and tell it that there is no trend."""
        return self.past != Past(years=5)

    @property
    def has_like_units(self) -> bool:
        return self.units > 1 and self.spread < 0.2


KINDS = (
    Kind("lognormal, most with a heavier tail", 8, _lognormal, 0.12),
    Kind("Weibull, gamma, Burr and Pareto", 8, _of_four_families, 0.12),
    Kind("all of these, loss ratios 40% apart", 8, _of_any_family, 0.4),
    Kind("all of these, with no unit to learn from", 1, _of_any_family, 0.12),
    Kind("a tidy past", 5, _of_any_family, 0.12, Past(), 0.14),
    Kind("claims and premiums inflate", 5, _of_any_family, 0.12, Past(inflation=(0.03, 0.08)), 0.14),
    Kind("each unit's frequency drifts", 5, _of_any_family, 0.12, Past(drift=(0.02, 0.04)), 0.165),
    Kind("claims are reported late", 5, _of_any_family, 0.12, Past(delay=(0.5, 1.5))),
)


@dataclass(frozen=True, eq=False)
class KnownBook:
    """`truth` is the plan year's. The history is in the text of two files, as an insurer would give it."""

    truth: Book
    policies: str
    claims: str
    claim_limits: dict[str, float]
    has_fitted_trends: bool


def known_book(kind: Kind, rng: Rng) -> KnownBook:
    """The units are independent, and their year effects act on the frequency."""
    units, limits, past = [], {}, kind.past
    policies = ["unit,year,contracts,premium\n"]
    claims = ["unit,date,amount" + (",reported\n" if any(past.delay) else "\n")]
    usual_deviation, inflation = rng.uniform(*_YEAR_DEVIATIONS), rng.uniform(*past.inflation)
    ages = np.arange(past.years, 0, -1)
    for number in range(1, kind.units + 1):
        name, shape, median = f"unit {number}", kind.severity(rng), _log_uniform((500, 5000), rng)
        limits[name] = median * _log_uniform(_LIMIT_OVER_MEDIAN, rng)
        sizes = Terms.share(median / float(shape.quantile(0.5)))
        rate = rng.uniform(*_CLAIMS_A_CONTRACT)
        # A count on the ladder takes one transform, and any other two.
        contracts = count_ladder()[bisect.bisect(count_ladder(), _log_uniform(_CLAIMS_A_YEAR, rng) / rate)]
        variance = (usual_deviation * rng.uniform(0.7, 1.3)) ** 2
        loss = MixedLoss.known(
            Poisson(rate), Mapped(shape, sizes.then(Terms.layer(0.0, limits[name]))), variance
        )
        prices, frequencies = (1 + inflation) ** -ages, np.exp(-rng.normal(*past.drift) * ages)
        # Premiums were right for the years as a whole, and have not followed the frequency.
        premium = loss.mean * frequencies.mean() / _LOSS_RATIO * math.exp(kind.spread * rng.standard_normal())
        units.append(Unit(name, premium, contracts, expense_ratio=1 - _LOSS_RATIO, other_sources=(loss,)))
        counts = rng.poisson(contracts * rate * frequencies * rng.gamma(1 / variance, variance, ages.size))
        delay = rng.uniform(*past.delay)
        for age, count, price in zip(ages.tolist(), counts, prices, strict=True):
            policies.append(f"{name},{PLAN_YEAR - age},{contracts},{contracts * premium * price:.2f}\n")
            amounts = np.minimum(price * sizes(shape.isf(1 - rng.random(count))), limits[name])
            claims += _claim_rows(name, PLAN_YEAR - age, amounts, delay, rng)
    return KnownBook(Book(tuple(units)), "".join(policies), "".join(claims), limits, kind.has_fitted_trends)


def _log_uniform(ends: tuple[float, float], rng: Rng) -> float:
    return math.exp(rng.uniform(*np.log(ends)))


def _claim_rows(unit: str, year: int, amounts: Vector, delay: float, rng: Rng) -> Iterator[str]:
    """Of the claims that are reported before the plan year."""
    days = np.datetime64(f"{year}-01-01") + rng.integers(365, size=amounts.size)
    reports = days + (365 * rng.exponential(delay, amounts.size)).astype(int)
    for day, report, amount in zip(days, reports, amounts, strict=True):
        if report < np.datetime64(f"{PLAN_YEAR}-01-01"):
            yield f"{unit},{day},{amount:.9g}" + (f",{report}\n" if delay else "\n")
