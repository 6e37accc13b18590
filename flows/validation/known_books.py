"""Tests the fits on random books whose distributions are known.

`known_book` draws a book and a history of it. Each method is fitted to that history, by the way that a user's
files take, and what it states is scored against the truth. `checks` holds the scores to their `targets`.
"""

import bisect
import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ...inputs.settings import Settings
from ...models.arrays import Matrix, Vector
from ...models.capital.engine import Engine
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
from ...models.fitting.experience import BookExperience
from ...models.loss.book import Book, Unit
from ...models.loss.mixture import MixedLoss
from ...models.loss.strata import count_ladder
from ...models.loss.uncertainty import RANGE
from ...models.terms import Terms
from ...text.progress import quietly, tracked
from ..assemble.model import build_model
from ..fit import fit_experience, read_experience
from ..load import load
from ..results.certainty import Certainty

Rng = np.random.Generator
PLAN_YEAR = 2025
_CLAIMS_A_YEAR = (15, 250)
_CLAIMS_A_CONTRACT = (0.1, 0.4)
_YEAR_DEVIATIONS = (0.04, 0.16)
_LOSS_RATIO = 0.7
_LIMIT_OVER_MEDIAN = (500, 2000)

METHODS = ("likelihood", "predictive")
LEVEL = 0.99
MOVE = 0.3  # each unit grows or shrinks by this much, by the sign of its stated margin
_SCENARIOS = 2**14
_NO_TRENDS = {"claim_inflation": 0, "frequency_trend": 0, "premium_trend": 0}
_RESAMPLES = 200  # of the books, for the standard error of a score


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
class BookHistory:
    """How a book's history differs from its plan year. The pairs are ranges to draw from, except `drift`."""

    years: int = 7
    inflation: tuple[float, float] = (0.0, 0.0)  # of claims and premiums
    drift: tuple[float, float] = (0.0, 0.0)  # the mean and deviation of the units' trends of frequency
    delay: tuple[float, float] = (0.0, 0.0)  # a unit's mean time to a claim's report, in years


@dataclass(frozen=True)
class BookKind:
    """A kind of random book.

    `spread` is the standard deviation of the logs of the units' true loss ratios. `most_error` is the target
    for the error of a unit's expected loss.
    """

    name: str
    units: int
    severity: Callable[[Rng], Distribution]
    spread: float
    past: BookHistory = BookHistory(years=5)
    most_error: float | None = None

    @property
    def has_fitted_trends(self) -> bool:
        """The other kinds test the fit alone, and tell it that there is no trend."""
        return self.past != BookHistory(years=5)

    @property
    def has_like_units(self) -> bool:
        return self.units > 1 and self.spread < 0.2


KINDS = (
    BookKind("lognormal, most with a heavier tail", 8, _lognormal, 0.12),
    BookKind("Weibull, gamma, Burr and Pareto", 8, _of_four_families, 0.12),
    BookKind("all of these, loss ratios 40% apart", 8, _of_any_family, 0.4),
    BookKind("all of these, with no unit to learn from", 1, _of_any_family, 0.12),
    BookKind("a tidy past", 5, _of_any_family, 0.12, BookHistory(), 0.14),
    BookKind(
        "claims and premiums inflate", 5, _of_any_family, 0.12, BookHistory(inflation=(0.03, 0.08)), 0.14
    ),
    BookKind("each unit's frequency drifts", 5, _of_any_family, 0.12, BookHistory(drift=(0.02, 0.04)), 0.165),
    BookKind("claims are reported late", 5, _of_any_family, 0.12, BookHistory(delay=(0.5, 1.5))),
)


@dataclass(frozen=True, eq=False)
class KnownBook:
    """`truth` is the plan year's. The history is in the text of two files, as an insurer would give it."""

    truth: Book
    policies: str
    claims: str
    claim_limits: dict[str, float]
    has_fitted_trends: bool


def known_book(kind: BookKind, rng: Rng) -> KnownBook:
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


@dataclass(frozen=True, eq=False)
class FitTrial:
    """One method on one book. Gains are over the book's premium, and errors are logs of stated over true."""

    passing: Vector  # the true chance of passing the stated quantile: each unit's, then the book's
    quantile_errors: Vector
    mean_errors: Vector
    promised_gain: float
    true_gain: float
    margins_held: Vector
    gain_held: bool


@dataclass(frozen=True)
class Score:
    """One method on many books."""

    unit_passing: float
    book_passing: float
    quantile_error: float
    mean_error: float
    bias: float
    promised_gain: float
    true_gain: float
    margins_held: float
    gains_held: float

    @staticmethod
    def of(trials: Sequence[FitTrial]) -> "Score":
        return Score(
            float(np.mean([trial.passing[:-1] for trial in trials])),
            float(np.mean([trial.passing[-1] for trial in trials])),
            math.sqrt(np.mean([trial.quantile_errors**2 for trial in trials])),
            math.sqrt(np.mean([trial.mean_errors**2 for trial in trials])),
            float(np.mean([trial.mean_errors for trial in trials])),
            float(np.mean([trial.promised_gain for trial in trials])),
            float(np.mean([trial.true_gain for trial in trials])),
            float(np.mean([trial.margins_held for trial in trials])),
            float(np.mean([trial.gain_held for trial in trials])),
        )


@dataclass(frozen=True, eq=False)
class MethodComparison:
    """Each method's trials, book by book."""

    kind: BookKind
    likelihood: Sequence[FitTrial]
    predictive: Sequence[FitTrial]

    def scores(self, books: Collection[int]) -> tuple[Score, Score]:
        """The predictive method's and the likelihood's, on these books."""
        predictive, likelihood = ([own[at] for at in books] for own in (self.predictive, self.likelihood))
        return Score.of(predictive), Score.of(likelihood)


def validate_fit(kind: BookKind, units: int, seed: int) -> MethodComparison:
    """On at least this many units, in books of one kind."""
    trials = []
    for number in tracked(f"Fitting books: {kind.name}", range(math.ceil(units / kind.units))):
        book = known_book(kind, np.random.default_rng([seed, KINDS.index(kind), number]))
        with quietly():
            truth = _losses(Engine(book.truth, seed=number, scenarios=_SCENARIOS))
            experience = experience_of(book)
            trials.append([try_method(book, experience, truth, method, number) for method in METHODS])
    return MethodComparison(kind, *zip(*trials, strict=True))


def _settings(book: KnownBook, method: str, seed: int) -> Settings:
    """No setting bears on the fit but the claim limit. The units are known to be independent."""
    units = {
        unit.name: {"claim_limit": book.claim_limits[unit.name], "expense_ratio": unit.expense_ratio}
        for unit in book.truth.units
    }
    tables = {
        "seed": seed,
        "data": {"policies": {"path": "policies.csv"}, "claims": {"path": "claims.csv"}},
        "fit": {"method": method} | ({} if book.has_fitted_trends else _NO_TRENDS),
        "dependence": {"copula": "independent"},
        "units": units,
        "simulation": {"scenarios": _SCENARIOS},
    }
    return Settings.model_validate(tables)


def experience_of(book: KnownBook) -> BookExperience:
    """The book's history, read as a user's files are."""
    settings = _settings(book, "predictive", 1)
    with TemporaryDirectory() as folder:
        Path(folder, "policies.csv").write_text(book.policies, encoding="utf-8")
        Path(folder, "claims.csv").write_text(book.claims, encoding="utf-8")
        return read_experience(settings, load(Path(folder), settings))


def try_method(
    book: KnownBook, experience: BookExperience, truth: Matrix, method: str, seed: int
) -> FitTrial:
    settings = _settings(book, method, seed)
    model = build_model(settings, fit_experience(settings, experience, diagnostics=False), {})
    assert model is not None
    stated, true = (np.quantile(losses, LEVEL, axis=1) for losses in (_losses(model.engine), truth))
    certainty = Certainty(model)
    units = model.engine.book.units
    draws = np.array([certainty.true_margin(index) for index in range(len(units))])
    means = np.array([unit.mean_loss for unit in units])
    promised = np.array([unit.premium * (1 - unit.expense_ratio) for unit in units]) - means
    premiums, contracts, true_means = np.array(
        [(unit.premium, unit.contracts, unit.mean_loss) for unit in book.truth.units]
    ).T
    moves = MOVE * np.sign(promised) * contracts / (contracts @ premiums)
    margins = promised + means - true_means  # at the premium that the plan charges
    return FitTrial(
        passing=(truth > stated[:, None]).mean(axis=1),
        quantile_errors=np.log(stated / true)[:-1],
        mean_errors=np.log(means / true_means),
        promised_gain=float(moves @ promised),
        true_gain=float(moves @ margins),
        margins_held=_holds(draws, margins),
        gain_held=bool(_holds(moves @ draws, moves @ margins)),
    )


def _losses(engine: Engine) -> Matrix:
    """A row for each unit, then one for the book."""
    losses, _ = engine.unit_losses(engine.today)
    return np.vstack([losses, losses.sum(axis=0)])


def _holds(draws: Matrix, truth: Vector) -> Vector:
    low, high = np.quantile(draws, RANGE, axis=-1)
    return (low <= truth) & (truth <= high)


@dataclass(frozen=True)
class Target:
    """`figure` reads one method's score beside that of the likelihood."""

    name: str
    figure: Callable[[Score, Score], float]
    low: float = -math.inf
    high: float = math.inf
    is_share: bool = False


def _over(amount: float, other: float) -> float:
    return amount / other if other > 0 else math.nan


def targets(kind: BookKind) -> list[Target]:
    """A figure without bounds is only shown: no method can learn much from units that are unlike."""
    is_untidy = kind.has_fitted_trends
    passing, like = (0.006, 0.015) if is_untidy else (0.007, 0.014), kind.has_like_units and not is_untidy
    bias = (-0.05, 0.05) if kind.has_like_units else (-math.inf, math.inf)

    # Ranges allow for a trend of any kind, so on one kind of past they may hold more often than they say.
    ranges = (0.85, 1.0 if is_untidy else 0.95)

    def if_like(bound: float, otherwise: float = math.inf) -> float:
        return bound if like else otherwise

    return [
        Target("1-in-100 passed, units", lambda own, _: own.unit_passing, *passing, is_share=True),
        Target("1-in-100 passed, books", lambda own, _: own.book_passing, *passing, is_share=True),
        Target("Bias of the expected loss", lambda own, _: own.bias, *bias, is_share=True),
        Target("Its error", lambda own, _: own.mean_error, high=kind.most_error or math.inf),
        Target(
            "That over the likelihood's", lambda own, old: own.mean_error / old.mean_error, high=if_like(0.6)
        ),
        Target(
            "The same of the 1-in-100",
            lambda own, old: own.quantile_error / old.quantile_error,
            high=if_like(0.75),
        ),
        Target(
            "Promised over true gain",
            lambda own, _: _over(own.promised_gain, own.true_gain),
            high=if_like(1.5),
        ),
        Target(
            "True gain", lambda own, old: _over(own.true_gain, old.true_gain), low=if_like(0.95, -math.inf)
        ),
        Target("90% ranges that hold, margins", lambda own, _: own.margins_held, *ranges, is_share=True),
        Target("90% ranges that hold, gains", lambda own, _: own.gains_held, *ranges, is_share=True),
    ]


@dataclass(frozen=True)
class FitCheck:
    """`error` is the standard error of `predictive`, by a bootstrap of the books."""

    target: Target
    likelihood: float
    predictive: float
    error: float
    is_binding: bool

    @property
    def shortfall(self) -> float:
        """How far the figure lies outside its target."""
        return max(self.target.low - self.predictive, self.predictive - self.target.high, 0.0)

    @property
    def passed(self) -> bool:
        """A few hundred units leave noise, so only a miss by two standard errors fails."""
        return not (self.is_binding and self.shortfall > 2 * self.error)


def checks(comparison: MethodComparison) -> Iterator[FitCheck]:
    books = len(comparison.predictive)
    samples = np.random.default_rng(0).integers(books, size=(_RESAMPLES, books))
    (new, old), *resampled = (comparison.scores(rows) for rows in (range(books), *samples))
    for target in targets(comparison.kind):
        figures = [figure for pair in resampled if math.isfinite(figure := target.figure(*pair))]
        error = float(np.std(figures)) if books > 1 and figures else math.inf
        is_binding = math.isfinite(target.low) or math.isfinite(target.high)
        yield FitCheck(target, target.figure(old, old), target.figure(new, old), error, is_binding)
