"""The warnings that a measured book calls for."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...models import risk
from ...models.capital.engine import Assessment, Engine, is_saving_noisy
from ...models.capital.figures import RETURN_PERIODS
from ...models.capital.variance import ScenarioCovariance, without_variance
from ...models.reinsurance.plan import Plan
from ...models.reinsurance.treaties import NO_COVER
from ...models.simulation.marginals import scenarios_needed
from ...text.codes import Code
from ...text.notices import ModelError, Notice, figure
from ...text.words import listed
from .returns import is_near_zero, rorac

_FEW_IN_TAIL = 10
_FEW_BELOW_THRESHOLD = 100
_NOISY = 0.02  # a standard error above this share of the capital
_MATERIAL = 0.005
_SMALL_COUNT = 100
_FEW_A_UNIT = 3  # scenarios beyond a return period
BOOKS = {"current": "today's book", "optimal": "the optimal book", "proposal": "the proposal"}


@dataclass(frozen=True)
class Unsettled(Notice):
    """A figure that more scenarios would settle. A run takes them if it may, and else keeps the warning."""


def unsettled(engine: Engine, message: str) -> Notice:
    kind = Unsettled if engine.method == "scenarios" else Notice
    return kind(Code.CAPITAL_UNCERTAIN, f"{message} Raise simulation.scenarios.")


def book_notices(engine: Engine, book: str, assessed: Assessment) -> list[Notice]:
    if not any(assessed.plan.counts) and book == "current" and not engine.book.other_risks:
        needs = "it needs no capital and has no return"
        if assessed.net.capital > 0:
            needs = "its shortfall is taken as the threshold itself"
        return [Notice(Code.NO_CAPITAL, f"Today's book has no contracts, so {needs}.")]
    checks = (
        _no_capital,
        _no_variance,
        _remote_variance,
        _small_counts,
        _short_table,
        _noise,
        _rare_shortfall,
        _coarse_strata,
        _remote_years,
        _remote_prices,
        _noisy_savings,
    )
    notices = [notice for check in checks for notice in check(engine, BOOKS[book], assessed)]
    message = "Even the finest grid misses its exact mean or variance. Its figures may be off by 1% or more."
    return notices + [
        Notice(Code.CAPITAL_UNCERTAIN, message, name) for name in engine.marginals.misses_moments()
    ]


def _no_capital(engine: Engine, called: str, assessed: Assessment) -> list[Notice]:
    net = assessed.net
    if is_near_zero(net.capital, net.book_profit, engine.measures[0]):
        covers = "even" if net.capital < 0 else "nearly all of"
        message = (
            f"The capital of {called} is {figure(net.capital)}: its premium covers {covers} its bad years. "
            'So it has no return. Set risk.basis = "unexpected" for a capital that takes no credit for '
            "profit."
        )
        return [Notice(Code.NO_CAPITAL, message)]
    if rorac(net.book_profit, net.capital, net.expected_loss.sum()) is None:
        why = "it has no loss beyond its premium"
        if net.capital < 0:
            why = "its premium covers even its bad years"
        message = f"The capital of {called} is {figure(net.capital)}: {why}. So it has no return."
        return [Notice(Code.NO_CAPITAL, message)]
    least, book = np.fmin(net.by_covariance, net.by_shortfall), engine.book
    free = [i for i in book.lines if assessed.plan.counts[i] and least[list(book.with_parts(i))].sum() <= 0]
    why = "it adds nothing to the book's risk"
    if engine.measures[0].credit and np.all(net.by_shortfall[free] < 0):
        why = "it earns more than it loses in the book's bad years"
    message = (
        f"In {called}, {listed([engine.book.units[i].name for i in free])} is allocated no capital or less: "
        f"{why}. Its return is left empty."
    )
    return [Notice(Code.NO_CAPITAL, message)] if free else []


def _no_variance(engine: Engine, called: str, assessed: Assessment) -> list[Notice]:
    message = (
        "The loss has no variance, so standard deviations and the covariance allocation are left out. "
        "A claim_limit would give it one."
    )
    heavy = without_variance(engine.programme, assessed.plan)
    if len(heavy) > 3:
        return [Notice(Code.NO_VARIANCE, f"{listed(heavy, 3)}: {message}")]
    return [Notice(Code.NO_VARIANCE, message, name) for name in heavy]


def _remote_variance(engine: Engine, called: str, assessed: Assessment) -> list[Notice]:
    """Variance beyond the worst scenario counts as each unit's own, which tail dependence belies."""
    copula, spread, plan = engine.book.dependence.copula, engine.planning.covariance, assessed.plan
    if not (copula and copula.joins_upper_tails and isinstance(spread, ScenarioCovariance)):
        return []
    if without_variance(engine.programme, plan):
        return []
    found, most = spread.deviation(plan), spread.greatest_deviation(plan)
    message = (
        f"Much of the variance of {called} lies beyond its worst scenario, where the units count as "
        f"independent. Its standard deviation of {figure(found)} may be up to {figure(most)}. "
        "A claim_limit or a lighter shock would settle it."
    )
    return [Notice(Code.CAPITAL_UNCERTAIN, message)] if most > (1 + _NOISY) * found else []


def _small_counts(engine: Engine, called: str, assessed: Assessment) -> list[Notice]:
    """The formulas take count_correlation as it is stated, and small Poisson counts cannot reach it."""
    model, plan = engine.planning, assessed.plan
    means = [unit.random_contracts(n) for unit, n in zip(engine.book.units, plan.counts, strict=True)]
    if engine.book.dependence.count_correlation is None or not any(0 < n < _SMALL_COUNT for n in means):
        return []
    if isinstance(model.covariance, ScenarioCovariance) or without_variance(engine.programme, plan):
        return []
    stated, reached = model.covariance.deviation(plan), ScenarioCovariance(model.ledger).deviation(plan)
    message = (
        f"The Poisson counts of {called} are too small to be as correlated as count_correlation says. Its "
        f"result has a standard deviation of {figure(stated)} by formula, but {figure(reached)} in the "
        'scenarios, which measure = "es" uses.'
    )
    return [Notice(Code.CAPITAL_UNCERTAIN, message)] if abs(stated - reached) > _NOISY * reached else []


def _short_table(engine: Engine, called: str, assessed: Assessment) -> Iterator[Notice]:
    weights = engine.book.period_weights
    if weights is not None and "level" in engine.measures[0].kind.reads:
        in_tail = weights.size * (1 - engine.measures[0].level)
        if in_tail < _FEW_IN_TAIL - 1e-9:
            message = (
                f"Only {in_tail:.3g} of the table's {weights.size:,} periods lie in the tail. "
                "Use a longer table."
            )
            yield Notice(Code.THIN_TAIL, message)


def _noise(engine: Engine, called: str, assessed: Assessment) -> Iterator[Notice]:
    capital, se = assessed.net.capital, assessed.se.capital
    if not (se > _NOISY * abs(capital) and se > 1e-9 * assessed.net.expected_loss.sum()):
        return
    message = f"The capital of {called}, {figure(capital)}, has a standard error of {figure(se, 3)}."
    if engine.book.table_units:
        yield Notice(Code.CAPITAL_UNCERTAIN, f"{message} A longer scenario table would lower it.")
    elif se > _NOISY * _unexpected(engine, assessed):
        yield unsettled(engine, message)
    else:  # However many scenarios there are, a capital near 0 has a large relative error.
        yield Notice(Code.CAPITAL_UNCERTAIN, f"{message} The profit cancels most of that capital.")


def _unexpected(engine: Engine, assessed: Assessment) -> float:
    return abs(assessed.net.capital + engine.measures[0].credit * assessed.net.book_profit)


def _rare_shortfall(engine: Engine, called: str, assessed: Assessment) -> Iterator[Notice]:
    model, plan = engine.planning, assessed.plan
    for measure in (m for m in engine.measures if "threshold" in m.kind.reads and not model.is_normal):
        tail = measure.tail(model.total(plan), model.profit(plan), model.ledger.scenarios.probabilities)
        count = tail.scenarios.size
        if count < (_FEW_IN_TAIL if engine.book.is_table else _FEW_BELOW_THRESHOLD):
            taken = "is unreliable" if count else "is taken as the threshold itself"
            message = (
                f"Only {count} scenarios of {called} fall below {figure(measure.threshold)}, so its "
                f'shortfall {taken}. Raise the threshold, or use measure = "es".'
            )
            yield Notice(Code.THIN_TAIL, message)


def _coarse_strata(engine: Engine, called: str, assessed: Assessment) -> list[Notice]:
    """No scramble shows the error of strata that are too coarse, so a quarter as many are tried."""
    if engine.method != "scenarios":
        return []
    needed = scenarios_needed(engine.book, engine.level)
    if engine.size < needed * (1 - 1e-9):
        message = (
            f"{engine.size:,} scenarios are too few for this book and level, which need "
            f"{math.ceil(needed):,}. Capital may be off by more than its standard error."
        )
        return [unsettled(engine, message)]
    try:
        [measured] = engine.coarser.measure([assessed.plan])
        coarse, coarse_se = measured.capital, measured.capital_se or 0.0
    except ModelError:
        return [unsettled(engine, "A treaty pays in so few scenarios that its price has not settled.")]
    capital, noise = assessed.net.capital, math.hypot(coarse_se, assessed.se.capital)
    if abs(coarse - capital) <= max(4 * noise, _MATERIAL * _unexpected(engine, assessed)):
        return []
    message = (
        f"The capital of {called} is {figure(capital)} on {engine.size:,} scenarios but {figure(coarse)} on "
        "a quarter as many, so it has not settled."
    )
    return [unsettled(engine, message)]


def _remote_years(engine: Engine, called: str, assessed: Assessment) -> list[Notice]:
    """The number of scenarios suits the capital's level, and may not suit the longest return periods."""
    reach = engine.size / (_FEW_A_UNIT * len(engine.book.members))
    if reach >= RETURN_PERIODS[-1] or engine.planning.is_normal or engine.book.is_table:
        return []
    try:
        coarse, coarse_se = engine.coarser.exceedance(assessed.plan)
    except ModelError:
        return []  # a treaty has no price on so few, which is said of the capital
    losses, noise = assessed.net.exceedance, np.hypot(coarse_se, assessed.se.exceedance)
    allowed = np.maximum(4 * noise, 2 * _NOISY * np.abs(losses - assessed.net.mean[-1]))
    moved = (np.abs(coarse - losses) > allowed) & (np.array(RETURN_PERIODS) > reach)
    if not moved.any():
        return []
    message = (
        f"The loss of {called} has not settled at return periods from {RETURN_PERIODS[moved.argmax()]:,} "
        "years: it moves on a quarter as many scenarios."
    )
    return [unsettled(engine, message)]


def _remote_prices(engine: Engine, called: str, assessed: Assessment) -> Iterator[Notice]:
    for t, treaty in enumerate(engine.programme.treaties):
        is_distorted = treaty.is_priced_on_risk and treaty.principle and treaty.principle.has_distortion
        if is_distorted and assessed.plan.options[t] != NO_COVER and _rests_on_top(engine, assessed.plan, t):
            message = (
                f'The price of treaty "{treaty.name}" weighs losses beyond the worst scenario heavily, so '
                "it may be too low. Give the treaty a limit, or raise simulation.scenarios."
            )
            yield Notice(Code.CAPITAL_UNCERTAIN, message)


def _rests_on_top(engine: Engine, plan: Plan, t: int) -> bool:
    ledger, principle = engine.planning.ledger, engine.programme.treaties[t].principle
    assert principle is not None
    probabilities = ledger.scenarios.probabilities
    recovery = ledger.recovery(t, plan.decisions)
    flattened = np.minimum(recovery, np.partition(recovery, -2)[-2] if recovery.size > 1 else np.inf)
    loadings = [
        principle.price(x, probabilities) - risk.mean(x, probabilities) for x in (recovery, flattened)
    ]
    return loadings[0] - loadings[1] > 2 * _MATERIAL * principle.price(recovery, probabilities)


def _noisy_savings(engine: Engine, called: str, assessed: Assessment) -> list[Notice]:
    saved, errors = assessed.net.capital_saved, assessed.se.capital_saved
    remedy = (
        "A longer scenario table would lower it" if engine.book.table_units else "Raise simulation.scenarios"
    )
    return [
        Notice(
            Code.CAPITAL_UNCERTAIN,
            f'In {called}, "{engine.programme.treaties[t].name}" saves a capital of {figure(saved[t], 3)}, '
            f"with a standard error of {figure(errors[t], 2)}. {remedy}.",
        )
        for t in np.flatnonzero(is_saving_noisy(saved, errors, assessed.net.capital)).tolist()
    ]
