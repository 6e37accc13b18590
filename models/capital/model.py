"""The capital that a plan and each of its parts needs, and the cuts that bound the capital of every plan."""

import copy
import math
from collections.abc import Container
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ..arrays import Vector
from ..reinsurance.ledger import Account, Ledger
from ..reinsurance.plan import Decision, Decisions, Plan
from ..reinsurance.treaties import Programme
from .measures import Measure
from .variance import Covariance, Term, covariance_of, known_correlation

# With this many units, changing a few in the last total beats adding all of them up again.
_MANY_UNITS = 8
_KEPT_VALUES = 2**23  # scenarios × units: 67 MB


@dataclass(frozen=True)
class Cut:
    """The constant plus one term for each unit is no more than any plan's capital."""

    term: Term
    constant: float
    units: Container[int] | None = None  # where only some have a term

    @staticmethod
    def through(term: Term, plan: Plan, value: float, units: Container[int] | None = None) -> "Cut":
        """With the constant that gives this value at this plan."""
        return Cut(term, value - sum(map(term, plan.decisions)), units)

    def has_term(self, unit: int) -> bool:
        return self.units is None or unit in self.units


@dataclass(frozen=True, eq=False)
class Past:
    """What a year opens with. Net premium of the last year and best estimates are by unit.

    `earned` is the last year's gross premium, and `earned_before` that of the year before it.
    """

    premium: Vector
    reserves: Vector
    earned: float
    earned_before: float


@dataclass(frozen=True)
class Calibration:
    """A factor on a measure's unexpected part, and an amount that is added."""

    factor: float = 1.0
    offset: float = 0.0


def is_normal(programme: Programme) -> bool:
    """Whether every plan has a normal result, and so closed forms without sampling error."""
    shares_only = all(t.is_plain_share and not t.is_priced_on_risk for t in programme.treaties)
    units_normal = all(unit.is_normal for unit in programme.book.units)
    other_normal = all(risk.source.is_normal for risk in programme.book.other_risks)
    return shares_only and units_normal and other_normal and known_correlation(programme) is not None


class CapitalModel:
    """Capital on one set of scenarios, or by formula where there is one.

    `calibrations` correct a measure, to carry over what other scenarios say of a nearby plan.
    """

    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.programme = ledger, ledger.programme
        self.calibrations: dict[Measure, Calibration] = {}
        self.is_normal = is_normal(self.programme)
        self._unexpected: dict[tuple[Plan, Measure], float] = {}
        self._base: tuple[Plan, Vector] | None = None
        self._latest: tuple[Plan, Vector] | None = None
        self._keeps_columns = ledger.scenarios.size * len(ledger.units) <= _KEPT_VALUES
        self._columns: dict[tuple[int, ...], tuple[list[Decision], Vector]] = {}
        self._profits: dict[Plan, float] = {}
        self.past: Past | None = None  # what a later year opens with

    def on(self, ledger: Ledger) -> "CapitalModel":
        """The same kind of model on other scenarios, and without its calibrations."""
        return CapitalModel(ledger)

    def calibration(self, measure: Measure) -> Calibration:
        return self.calibrations.get(measure, Calibration())

    @cached_property
    def covariance(self) -> Covariance:
        return covariance_of(self.ledger)

    def has_cuts(self, measure: Measure) -> bool:
        return self.is_normal or measure.kind.has_cuts

    def is_exact(self, measure: Measure) -> bool:
        """Whether capital comes from a formula."""
        priced_on_scenarios = any(treaty.is_priced_on_risk for treaty in self.programme.treaties)
        by_formula = measure.kind.needs_variance and known_correlation(self.programme) is not None
        return self.is_normal or (by_formula and not priced_on_scenarios)

    def accounts(self, plan: Plan) -> list[Account]:
        return self.ledger.accounts(self.programme.tied(plan))

    def income(self, decision: Decision) -> float:
        """The gross premium."""
        return self.ledger.units[decision.unit].income(decision.contracts, decision.rate)

    def account(self, decision: Decision) -> Account:
        return self.ledger.account(decision)

    def profit(self, plan: Plan) -> float:
        if plan not in self._profits:
            of_units = sum(account.profit for account in self.accounts(plan))
            self._profits[plan] = of_units + self.other_profit
        return self._profits[plan]

    @property
    def other_profit(self) -> float:
        """The part of the profit that is in no unit's term."""
        return -self.programme.book.other_loss

    def profit_term(self, decision: Decision) -> float:
        return sum(self.account(own).profit for own in self.programme.with_parts(decision))

    def capital(self, plan: Plan, measure: Measure) -> float:
        calibration = self.calibration(measure)
        unexpected = calibration.factor * self.unexpected(plan, measure) + calibration.offset
        return unexpected - measure.credit * self.profit(plan)

    def unexpected(self, plan: Plan, measure: Measure) -> float:
        if (plan, measure) not in self._unexpected:
            self._unexpected[plan, measure] = self._measure(self.programme.tied(plan), measure)
        return self._unexpected[plan, measure]

    def calibrated(self, plan: Plan, measure: Measure, capital: float) -> "CapitalModel":
        """A model in which this plan needs this capital. It shares what was measured, but no cut."""
        found, wanted = self.unexpected(plan, measure), capital + measure.credit * self.profit(plan)
        # In proportion where that makes sense, so that a plan without risk still needs no capital.
        is_near = abs(wanted - found) < 0.5 * abs(found)
        calibration = Calibration(factor=wanted / found) if is_near else Calibration(offset=wanted - found)
        other = copy.copy(self)
        other.calibrations = {**self.calibrations, measure: calibration}
        return other

    def _measure(self, plan: Plan, measure: Measure) -> float:
        profit = self.profit(plan)
        if self.is_normal or measure.kind.needs_variance:
            return measure.of_deviation(profit, self.covariance.deviation(plan))
        if self.ledger.scenarios.are_strata:
            return measure.kind.of_strata(self.total(plan), profit)
        return measure.unexpected(self.total(plan), profit, self.ledger.scenarios.probabilities)

    def cut(self, plan: Plan, measure: Measure) -> Cut:
        """Exact at this plan. The measure must have cuts, and the plan's treaties must be separable."""
        plan = self.programme.tied(plan)
        if self.is_normal or measure.kind.needs_variance:
            a, b = measure.plane(self.profit(plan), self.covariance.deviation(plan))
            risk_term, other_risks = self.covariance.cut(plan), self.covariance.other_term(plan)
        else:
            a, b, (risk_term, other_risks) = 1.0, 0.0, self._tail_terms(plan, measure)
        calibration = self.calibration(measure)
        a, b = calibration.factor * a, calibration.factor * b

        def measured(decision: Decision) -> float:
            of_risk = sum(map(risk_term, self.programme.with_parts(decision)))
            return a * of_risk + (b - measure.credit) * self.profit_term(decision)

        of_one_contract = cache(measured)

        def term(decision: Decision) -> float:
            if self.programme.has_linear_terms[decision.unit]:
                return decision.contracts * of_one_contract(decision._replace(contracts=1.0))
            return measured(decision)

        of_other_risks = a * other_risks + (b - measure.credit) * self.other_profit
        return Cut(term, calibration.offset - b * measure.threshold + of_other_risks)

    def total(self, plan: Plan) -> Vector:
        """The book's expected profit less its result, in each scenario."""
        if self._latest is None or self._latest[0] != plan:
            self._latest = (plan, self._add_up(self.programme.tied(plan)))
        return self._latest[1]

    def _add_up(self, plan: Plan) -> Vector:
        groups = self.programme.groups(plan.options)
        if len(groups) >= _MANY_UNITS and self._base is not None and self._base[0].options == plan.options:
            base, total = self._base
            changed = [group for group in groups if plan.of(group) != base.of(group)]
            if len(changed) <= len(groups) // 4:
                return total + self._sum(plan, changed) - self._sum(base, changed)
        self._base = (plan, self._sum(plan, groups) + self.ledger.scenarios.other_total)
        return self._base[1]

    def _sum(self, plan: Plan, groups: list[tuple[int, ...]]) -> Vector:
        total = np.zeros(self.ledger.scenarios.size)
        for group in groups:
            [first, *others] = decisions = plan.of(group)
            if not self._keeps_columns:
                total += self.ledger.deviation(decisions)
            elif others or plan.rates or not self.programme.is_linear[first.unit]:
                total += self._column(group, decisions)
            else:
                total += first.contracts * self._column(group, [first._replace(contracts=1.0)])
        return total

    def _column(self, group: tuple[int, ...], decisions: Decisions) -> Vector:
        """A group's deviation. The last is kept, as most steps of a search leave most units as they were."""
        key = [own._replace(cover=self.programme.variant(own.unit, own.cover)) for own in decisions]
        if (kept := self._columns.get(group)) is None or kept[0] != key:
            kept = self._columns[group] = (key, self.ledger.deviation(decisions))
        return kept[1]

    def _tail_terms(self, plan: Plan, measure: Measure) -> tuple[Term, float]:
        """The units' terms, and that of the other risks."""
        tail = measure.tail(self.total(plan), self.profit(plan), self.ledger.scenarios.probabilities)
        scenarios = self.ledger.scenarios.only(tail.scenarios)

        def term(decision: Decision) -> float:
            return float(self.ledger.deviations([decision], scenarios)[decision.unit] @ tail.weights)

        return term, float(scenarios.other_total @ tail.weights)


def standalone_capitals(model: CapitalModel, plan: Plan, measure: Measure) -> Vector:
    """Of each unit's underwriting, then of each other risk. Infinite where the measure is."""
    ledger, other_risks = model.ledger, model.programme.book.other_risks
    profits = [account.profit for account in ledger.accounts(plan)] + [
        -risk.source.mean for risk in other_risks
    ]
    unexpected = np.empty(len(profits))
    if model.is_normal or measure.kind.needs_variance:
        variances = [*model.covariance.variances(plan), *(risk.variance for risk in other_risks)]
        unexpected[:] = list(map(measure.of_deviation, profits, map(math.sqrt, variances)))
    else:
        scenarios = ledger.scenarios
        for group in model.programme.groups(plan.options):
            for at, deviations in ledger.deviations(plan.of(group)).items():
                unexpected[at] = measure.unexpected(deviations, profits[at], scenarios.probabilities)
        for at, deviations in enumerate(scenarios.other_risks(), len(plan.counts)):
            unexpected[at] = measure.unexpected(deviations, profits[at], scenarios.probabilities)
    return unexpected - measure.credit * np.array(profits)
