"""All that is reported of one plan on one set of scenarios, with its capital allocated to the units."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ...text.notices import ModelError
from .. import risk
from ..arrays import Matrix, Vector
from ..loss.strata import tail_figures_of_strata
from ..reinsurance.ledger import Ledger
from ..reinsurance.plan import Plan
from ..reinsurance.treaties import NO_COVER
from .measures import Measure, expected_shortfall_factor, value_at_risk_factor
from .model import CapitalModel
from .variance import covariance_of, without_variance


def allocate_by_covariance(capital: float, covariances: Vector, credits: Vector, contracts: Vector) -> Vector:
    """Cᵢ = ρ·Cov(Rᵢ, R) / Var(R). `credits` are the profits that were taken off the capital."""
    if _is_riskless(covariances):
        return allocate_by_shortfall(capital, np.zeros(covariances.size), credits, contracts)
    return capital * covariances / covariances.sum()


def allocate_by_shortfall(capital: float, in_tail: Vector, credits: Vector, contracts: Vector) -> Vector:
    """Cᵢ = (ρ + Σe)·Dᵢ/ΣD − eᵢ, where Dᵢ = E[Rᵢ] − E[Rᵢ | tail].

    Where capital is that tail's mean, this is −E[Rᵢ | tail].
    """
    if _is_riskless(in_tail):
        # All that is left to share is the threshold of a shortfall, and closed units have no part in it.
        in_tail = np.where(contracts > 0, 1.0, float(not contracts.any()))
    return (capital + credits.sum()) * (in_tail / in_tail.sum()) - credits


def _is_riskless(parts: Vector) -> bool:
    return bool(parts.sum() <= 1e-12 * np.abs(parts).sum())


USUAL_LEVELS = (0.9, 0.95, 0.99, 0.995)
RETURN_PERIODS = (2, 3, 4, 5, 7, 10, 15, 20, 30, 40, 50, 70, 100, 150, 200, 250, 350, 500, 700, 1000)
EXCEEDANCE_LEVELS = [1 - 1 / years for years in RETURN_PERIODS]


@dataclass(frozen=True)
class Figures:
    """NaN stands where a figure does not exist. Those of the loss have a row a unit, then the book's."""

    capitals: Vector  # by each measure; the first is the capital
    premium: Vector
    expenses: Vector
    expected_loss: Vector
    by_covariance: Vector
    by_shortfall: Vector
    mean: Vector
    sd: Vector
    value_at_risk: Matrix  # a column a level
    expected_shortfall: Matrix
    exceedance: Vector  # the book's loss at each return period
    recoveries: Vector  # by treaty
    prices: Vector
    capital_saved: Vector
    # By other risk. With the units' capitals, these add up to the book's.
    other_loss: Vector = field(default_factory=lambda: np.empty(0))
    other_by_covariance: Vector = field(default_factory=lambda: np.empty(0))
    other_by_shortfall: Vector = field(default_factory=lambda: np.empty(0))
    # By treaty.
    reinstatement_premiums: Vector = field(default_factory=lambda: np.empty(0))
    exhaustion: Vector = field(default_factory=lambda: np.empty(0))
    profit_added: Vector = field(default_factory=lambda: np.empty(0))  # with its effect on later treaties

    @property
    def capital(self) -> float:
        return float(self.capitals[0])

    @property
    def profit(self) -> Vector:
        """Of each unit's underwriting."""
        return self.premium - self.expenses - self.expected_loss

    @property
    def book_loss(self) -> float:
        """Expected, with that of the other risks."""
        return float(self.expected_loss.sum() + self.other_loss.sum())

    @property
    def book_profit(self) -> float:
        return float(self.profit.sum() - self.other_loss.sum())

    @staticmethod
    def combine(many: Sequence["Figures"], function: Any) -> "Figures":
        """Applies `function` to each figure's array of values, which has one row for each of `many`."""
        stacked = ([getattr(one, each.name) for one in many] for each in fields(Figures))
        return Figures(*(function(np.array(values)) for values in stacked))


def levels_for(measures: Sequence[Measure]) -> list[float]:
    return sorted({*USUAL_LEVELS, *(measure.level for measure in measures)})


def figures_of(ledger: Ledger, plan: Plan, measures: Sequence[Measure]) -> Figures:
    model, accounts = CapitalModel(ledger), ledger.accounts(plan)
    capitals = np.array([capital_if_any(model, plan, measure) for measure in measures])
    units, other_risks = (
        len(accounts),
        np.array([each.source.mean for each in ledger.programme.book.other_risks]),
    )
    credits = measures[0].credit * np.append([account.profit for account in accounts], -other_risks)
    expected_loss = np.array([account.loss for account in accounts])
    covariances, sd = _second_moments(model, plan)
    if model.is_normal:
        in_tail = covariances
        mean = np.append(expected_loss, expected_loss.sum() + other_risks.sum())
        tails, exceedance = _normal_tails(mean, sd, levels_for(measures))
    else:
        in_tail = _tail_deviations(model, plan, measures[0])
        mean, tails, exceedance = _simulated_tails(ledger, plan, levels_for(measures))
    treaties = range(len(plan.options))
    without = np.array([_without(model, plan, t, measures[0]) for t in treaties]).reshape(-1, 2)
    counts = np.append(plan.counts, np.ones(other_risks.size))
    by_covariance = allocate_by_covariance(capitals[0], covariances, credits, counts)
    by_shortfall = allocate_by_shortfall(capitals[0], in_tail, credits, counts)
    return Figures(
        capitals=capitals,
        premium=np.array([account.net_premium for account in accounts]),
        expenses=np.array([account.net_expenses for account in accounts]),
        expected_loss=expected_loss,
        by_covariance=by_covariance[:units],
        by_shortfall=by_shortfall[:units],
        mean=mean,
        sd=sd,
        value_at_risk=tails[..., 0],
        expected_shortfall=tails[..., 1],
        exceedance=exceedance,
        recoveries=np.array([sum(account.recoveries.get(t, 0.0) for account in accounts) for t in treaties]),
        prices=np.array([sum(account.prices.get(t, 0.0) for account in accounts) for t in treaties]),
        capital_saved=without[:, 1] - capitals[0],
        profit_added=model.profit(plan) - without[:, 0],
        reinstatement_premiums=np.array(
            [sum(account.reinstatement_premiums.get(t, 0.0) for account in accounts) for t in treaties]
        ),
        exhaustion=np.array([max(account.exhaustion.get(t, 0.0) for account in accounts) for t in treaties]),
        other_loss=other_risks,
        other_by_covariance=by_covariance[units:],
        other_by_shortfall=by_shortfall[units:],
    )


def capitals_saved(ledger: Ledger, plan: Plan, measure: Measure) -> Vector:
    """The `capital_saved` of `figures_of` alone."""
    model = CapitalModel(ledger)
    capital = capital_if_any(model, plan, measure)
    return np.array([_without(model, plan, t, measure)[1] - capital for t in range(len(plan.options))])


def _without(model: CapitalModel, plan: Plan, treaty: int, measure: Measure) -> tuple[float, float]:
    """Profit and capital. NaN where a later treaty has a finite price only behind this one."""
    plan = plan.with_option(treaty, NO_COVER)
    try:
        return model.profit(plan), capital_if_any(model, plan, measure)
    except ModelError:
        return np.nan, np.nan


def profits_and_capitals(model: CapitalModel, plan: Plan, measure: Measure) -> tuple[Vector, Vector]:
    """Of each unit, then of each other risk. The capital is allocated by expected shortfall."""
    means = [each.source.mean for each in model.programme.book.other_risks]
    profits = np.array([*(account.profit for account in model.ledger.accounts(plan)), *np.negative(means)])
    in_tail = _second_moments(model, plan)[0] if model.is_normal else _tail_deviations(model, plan, measure)
    capital, counts = capital_if_any(model, plan, measure), np.append(plan.counts, np.ones(len(means)))
    return profits, allocate_by_shortfall(capital, in_tail, measure.credit * profits, counts)


def _second_moments(model: CapitalModel, plan: Plan) -> tuple[Vector, Vector]:
    """Covariances of the units' and the other risks' results, and standard deviations of the losses."""
    has_later_premium = any(account.later_premium for account in model.ledger.accounts(plan))
    is_random = has_later_premium or any(unit.poisson for unit in model.ledger.units)
    of_loss = covariance_of(model.ledger, of_loss=True) if is_random else model.covariance
    if without_variance(model.programme, plan):
        variances = np.append(of_loss.variances(plan), np.inf)
        parts = len(plan.counts) + len(model.programme.book.other_risks)
        return np.full(parts, np.nan), np.sqrt(np.where(np.isinf(variances), np.nan, variances))
    variances, with_book = of_loss.moments(plan)
    covariances = np.concatenate(model.covariance.with_book(plan, apart=True)) if is_random else with_book
    return covariances, np.sqrt(np.append(variances, max(with_book.sum(), 0.0)))


def _normal_tails(mean: Vector, sd: Vector, levels: list[float]) -> tuple[Matrix, Vector]:
    factors = np.array([(value_at_risk_factor(p), expected_shortfall_factor(p)) for p in levels])
    exceedance = mean[-1] + sd[-1] * np.array([value_at_risk_factor(p) for p in EXCEEDANCE_LEVELS])
    return mean[:, None, None] + sd[:, None, None] * factors, exceedance


def _simulated_tails(ledger: Ledger, plan: Plan, levels: list[float]) -> tuple[Vector, Matrix, Vector]:
    probabilities, units = ledger.scenarios.probabilities, len(plan.counts)
    mean, tails = np.empty(units + 1), np.empty((units + 1, len(levels), 2))
    total = _other_loss(ledger)
    for group in ledger.programme.groups(plan.options):
        for index, loss in ledger.losses(plan.of(group)).items():
            mean[index], tails[index] = risk.mean(loss, probabilities), _tails(ledger, loss, levels)
            total += loss
    of_book = _tails(ledger, total, [*levels, *EXCEEDANCE_LEVELS])
    mean[-1], tails[-1] = risk.mean(total, probabilities), of_book[: len(levels)]
    return mean, tails, of_book[len(levels) :, 0]


def _tails(ledger: Ledger, loss: Vector, levels: list[float]) -> Matrix:
    """A row of value at risk and expected shortfall for each level."""
    if ledger.scenarios.are_strata:
        return np.array(tail_figures_of_strata(loss, levels))
    return np.array(risk.tail_figures(loss, levels, ledger.scenarios.probabilities))


def exceedance_of(ledger: Ledger, plan: Plan) -> Vector:
    total = _other_loss(ledger)
    for group in ledger.programme.groups(plan.options):
        total += sum(ledger.losses(plan.of(group)).values())
    return _tails(ledger, total, EXCEEDANCE_LEVELS)[:, 0]


def _other_loss(ledger: Ledger) -> Vector:
    return ledger.scenarios.other_total + ledger.programme.book.other_loss


def _tail_deviations(model: CapitalModel, plan: Plan, measure: Measure) -> Vector:
    total, ledger = model.total(plan), model.ledger
    tail = measure.tail(total, model.profit(plan), ledger.scenarios.probabilities)
    if not tail.scenarios.size:
        # No scenario reaches the threshold, so the worst ones stand in for those that would.
        tail = risk.worst_tail(total, measure.level, ledger.scenarios.probabilities)
    scenarios, in_tail = ledger.scenarios.only(tail.scenarios), np.empty(len(plan.counts))
    for group in ledger.programme.groups(plan.options):
        for index, deviation in ledger.deviations(plan.of(group), scenarios).items():
            in_tail[index] = deviation @ tail.weights
    return np.append(in_tail, [deviation @ tail.weights for deviation in scenarios.other_risks()])


def capital_if_any(model: CapitalModel, plan: Plan, measure: Measure) -> float:
    """NaN where the measure needs a variance that does not exist, as it may not without a treaty."""
    if measure.kind.needs_variance and without_variance(model.programme, plan):
        return np.nan
    return model.capital(plan, measure)
