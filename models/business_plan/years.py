"""Several years as one model, in which each unit of each year has a count of its own.

Every figure is still a sum of terms in one count each, or has cuts that are. So the searches take a plan of
several years as they take that of one, and it keeps its bound.
"""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from cachetools import LRUCache

from ..arrays import Matrix, Vector
from ..capital.measures import Measure
from ..capital.model import CapitalModel, Cut, Past
from ..capital.variance import Covariance, Term, covariance_of
from ..reinsurance.ledger import Account, Ledger, todays_plan
from ..reinsurance.plan import Decision, Plan
from .accounts import NO_EVENT, Accounting, Event, Funds, Reserving

_STEP = 1e-7  # of own funds, for their slopes
_LEAST_SIZE = 1e-9
_KEPT_PLANS = 8


@dataclass(frozen=True, eq=False)
class Outlook:
    """What is assumed of the years. Vectors are by unit, and trends are factors a year.

    `reserve_capital` is today's allocated capital for each unit of money of a unit's reserves.
    """

    years: int
    accounting: Accounting
    claim_trend: Vector
    premium_trend: Vector
    trend_error: Vector  # the standard error of the logarithm of the claims' trend
    reserve_capital: Vector
    cost_of_capital: float

    @property
    def discount(self) -> float:
        return 1 / (1 + self.accounting.investment_return)

    @cached_property
    def claim_costs(self) -> Matrix:
        """What claims of 1 cost at their year's start, with the capital that they hold beyond the horizon.

        For year t of T it is Σₖ aₖ·v^(k+½) + cost_of_capital·c·Σ_{k > T−t} uₖ·v^(k+1), where a is the payment
        pattern, uₖ = aₖ + aₖ₊₁ + …, and c the `reserve_capital`.
        """
        patterns, v = self.accounting.patterns, self.discount
        lags = np.arange(patterns.shape[1])
        unpaid = np.flip(np.flip(patterns, 1).cumsum(axis=1), 1) * v ** (lags + 1)
        beyond = np.array([unpaid[:, self.years - year :].sum(axis=1) for year in range(self.years)])
        return patterns @ v ** (lags + 0.5) + self.cost_of_capital * self.reserve_capital * beyond


class Year(CapitalModel):
    """One year, on the scenarios of the first: each unit's amounts times its `growth`, and each other risk
    times its size. Treaties' terms and fixed costs thus grow with the claims, and premiums by `pricing`.
    """

    def __init__(self, first: CapitalModel, growth: Vector, pricing: Vector) -> None:
        super().__init__(first.ledger)
        self.calibrations, self.growth, self._rates = dict(first.calibrations), growth, pricing / growth
        self.sizes = np.ones(len(self.programme.book.other_risks))
        # A search moves one year at a time. Its units' figures do not depend on what a year opens with.
        self._accounts: LRUCache[Plan, list[Account]] = LRUCache(2)
        self._of_units: LRUCache[Plan, Vector] = LRUCache(2)
        self._by_sizes: LRUCache[bytes, dict[tuple[Plan, Measure], float]] = LRUCache(2)
        self._of_decisions: dict[Decision, Account] = {}  # every cut of this year and the later ones asks

    def opening(self, sizes: Vector, past: Past) -> "Year":
        year = copy.copy(self)
        year.sizes, year.past, year._latest = np.maximum(sizes, _LEAST_SIZE), past, None
        year._unexpected = self._by_sizes.setdefault(year.sizes.tobytes(), {})
        year.covariance = self._covariance.scaled(self.growth, year.sizes)
        return year

    @cached_property
    def _covariance(self) -> Covariance:
        return covariance_of(self.ledger)

    def income(self, decision: Decision) -> float:
        return self.growth[decision.unit] * super().income(self._at_first_level(decision))

    def account(self, decision: Decision) -> Account:
        if (account := self._of_decisions.get(decision)) is None:
            account = self.ledger.account(self._at_first_level(decision))
            account = self._of_decisions[decision] = account.scaled(float(self.growth[decision.unit]))
        return account

    def accounts(self, plan: Plan) -> list[Account]:
        if plan not in self._accounts:
            accounts = self.ledger.accounts(self._plan_at_first_level(self.programme.tied(plan)))
            self._accounts[plan] = list(map(Account.scaled, accounts, self.growth.tolist()))
        return self._accounts[plan]

    def size_slopes(self, plan: Plan, measure: Measure) -> Vector:
        """Of the cut at this plan, in the size of each other risk."""
        plan, factor = self.programme.tied(plan), self.calibration(measure).factor
        if self.is_normal or measure.kind.needs_variance:
            deviation = self.covariance.deviation(plan)
            parts = self.covariance.with_book(plan, apart=True)[1] / (deviation or 1.0)
            return factor * measure.plane(self.profit(plan), deviation)[0] * parts / self.sizes
        tail = measure.tail(self.total(plan), self.profit(plan), self.ledger.scenarios.probabilities)
        columns = self.ledger.scenarios.only(tail.scenarios).other_risks()
        return factor * np.array([column @ tail.weights for column in columns])

    def _at_first_level(self, decision: Decision) -> Decision:
        """With the rate that gives this year's loss ratio."""
        index, contracts, _, rate = decision
        if self._rates[index] == 1:
            return decision
        rate = self.ledger.units[index].rate(contracts) if rate is None else rate
        return decision._replace(rate=float((1 + rate) * self._rates[index] - 1))

    def _plan_at_first_level(self, plan: Plan) -> Plan:
        return replace(plan, rates=tuple(self._at_first_level(each).rate for each in plan.decisions))

    def _add_up(self, plan: Plan) -> Vector:
        if plan not in self._of_units:
            own, total = self._plan_at_first_level(plan), np.zeros(self.ledger.scenarios.size)
            for group in self.programme.groups(own.options):
                for index, column in self.ledger.deviations(own.of(group)).items():
                    column *= self.growth[index]
                    total += column
            self._of_units[plan] = total
        return self._of_units[plan] + self.ledger.scenarios.other_total_at(self.sizes)

    def _tail_terms(self, plan: Plan, measure: Measure) -> tuple[Term, float]:
        term = super()._tail_terms(plan, measure)[0]
        of_risks = self.size_slopes(plan, measure) @ self.sizes / self.calibration(measure).factor
        return lambda own: self.growth[own.unit] * term(self._at_first_level(own)), float(of_risks)


@dataclass(frozen=True, eq=False)
class Projection:
    """A plan's expected accounts. Matrices have a row a year and a column a unit."""

    plans: list[Plan]
    years: list[Year]
    accounts: list[list[Account]]
    claims: Matrix
    reserving: Reserving
    income: Vector
    results: Vector  # each year's profit before the income on own funds
    funds: Funds


class Years(CapitalModel):
    """Its unit number t·U + i is unit i of U in year t, and all years have the same treaties.

    Its profit is the plan's value: the sum of its contracts' lifetime values at the start. Its capital is
    the present value of the years' capitals. `models` are those of each year, at the first year's level.
    """

    def __init__(self, outlook: Outlook, models: Sequence[CapitalModel], event: Event = NO_EVENT) -> None:
        super().__init__(models[0].ledger)
        self.outlook, self.models, self.event = outlook, models, event
        self.book, self.programme = self.programme.book, self.programme.repeated(outlook.years)
        self.years = [
            Year(model, self._growth(t), outlook.premium_trend**t) for t, model in enumerate(models)
        ]
        self._discounts = np.array([unit.discount for unit in self.book.units])
        self._projections: LRUCache[Plan, Projection] = LRUCache(_KEPT_PLANS)
        self.added_reserves, self._added_results = outlook.accounting.of_one_claim(outlook.years)

    def on(self, ledger: Ledger) -> "Years":
        return Years(self.outlook, [CapitalModel(ledger)] * self.outlook.years, self.event)

    def joined(self, plans: Sequence[Plan]) -> Plan:
        decisions = [each for plan in plans for each in plan.decisions]
        rates = tuple(each.rate for each in decisions) if any(plan.rates for plan in plans) else ()
        return Plan(tuple(each.contracts for each in decisions), plans[0].options, rates)

    def split(self, plan: Plan) -> list[Plan]:
        plan, size = self.programme.tied(plan), len(self.book.units)
        ends = [slice(year * size, (year + 1) * size) for year in range(self.outlook.years)]
        return [Plan(plan.counts[own], plan.options, plan.rates[own]) for own in ends]

    def in_its_year(self, decision: Decision) -> tuple[int, Decision]:
        year, unit = divmod(decision.unit, len(self.book.units))
        return year, decision._replace(unit=unit)

    def projection(self, plan: Plan) -> Projection:
        if plan not in self._projections:
            self._projections[plan] = self._project(self.split(plan))
        return self._projections[plan]

    def accounts(self, plan: Plan) -> list[Account]:
        return [
            each
            for year, own in zip(self.years, self.split(plan), strict=True)
            for each in year.accounts(own)
        ]

    def account(self, decision: Decision) -> Account:
        year, own = self.in_its_year(decision)
        return self.years[year].account(own)

    def income(self, decision: Decision) -> float:
        year, own = self.in_its_year(decision)
        return self.years[year].income(own)

    def value_of(self, unit: int, account: Account) -> float:
        """Of the contracts of one unit and year."""
        year, index = divmod(unit, len(self.book.units))
        cost = self.outlook.claim_costs[year, index] * account.loss / self._discounts[index]
        return float(self.outlook.discount**year * (account.premium - account.expenses - cost))

    def profit(self, plan: Plan) -> float:
        if plan not in self._profits:
            values = (self.value_of(*pair) for pair in enumerate(self.accounts(plan)))
            self._profits[plan] = sum(values) + self.other_profit
        return self._profits[plan]

    def profit_term(self, decision: Decision) -> float:
        return sum(self.value_of(own.unit, self.account(own)) for own in self.programme.with_parts(decision))

    @property
    def other_profit(self) -> float:
        return -self.book.other_loss * sum(self.outlook.discount**year for year in range(self.outlook.years))

    def total(self, plan: Plan) -> Vector:
        """Of the first year."""
        projection = self.projection(plan)
        return projection.years[0].total(projection.plans[0])

    def capital_in(self, year: int, plan: Plan, measure: Measure) -> float:
        projection = self.projection(plan)
        return projection.years[year].capital(projection.plans[year], measure)

    def capital(self, plan: Plan, measure: Measure) -> float:
        v = self.outlook.discount
        return sum(v**year * self.capital_in(year, plan, measure) for year in range(self.outlook.years))

    def cut(self, plan: Plan, measure: Measure) -> Cut:
        terms, v = (
            [self.capital_term(t, plan, measure) for t in range(self.outlook.years)],
            self.outlook.discount,
        )
        return Cut.through(
            lambda own: sum(v**t * term(own) for t, term in enumerate(terms)),
            plan,
            self.capital(plan, measure),
        )

    def capital_term(self, year: int, plan: Plan, measure: Measure) -> Term:
        """Of the cut of a year's capital: its own terms, and what earlier years add to its reserves."""
        projection = self.projection(plan)
        model, own = projection.years[year], projection.plans[year]
        slopes = self._per_reserve.T @ model.size_slopes(own, measure)
        return self.term(
            year,
            model.cut(own, measure).term,
            lambda lag, own, account: (
                self.claims(own, account) * (slopes * self.added_reserves.unpaid[lag])[own.unit]
            ),
        )

    def funds_term(self, year: int, plan: Plan) -> Term:
        """Of a tangent to the own funds that a year opens with. They are concave in the earlier results."""
        results, accounting = self.projection(plan).results, self.outlook.accounting
        steps = _STEP * max(abs(accounting.own_funds), float(np.abs(results).max())) * np.eye(results.size)
        up, down = (accounting.funds(results + each).opening[:, year] for each in (steps, -steps))
        slopes = (up - down) / (2 * steps[0, 0])

        def earlier(lag: int, own: Decision, account: Account) -> float:
            cash = (account.premium - account.expenses) * (1 + accounting.investment_return)
            of_claims = slopes[year - lag : year] @ self._added_results[:lag, own.unit]
            return slopes[year - lag] * cash + self.claims(own, account) * of_claims

        return self.term(year, lambda _: 0.0, earlier)

    def term(self, year: int, in_year: Term, earlier: Callable[[int, Decision, Account], float]) -> Term:
        """For a figure of one year. `earlier` takes how many years earlier a unit's decision is."""

        def term(decision: Decision) -> float:
            own_year, own = self.in_its_year(decision)
            if own_year >= year:
                return in_year(own) if own_year == year else 0.0
            model = self.years[own_year]
            held = model.programme.with_parts(own)
            return float(sum(earlier(year - own_year, each, model.account(each)) for each in held))

        return term

    def claims(self, decision: Decision, account: Account) -> float:
        """The account's loss as an amount, and not as a present value."""
        return account.loss / self._discounts[decision.unit]

    def _growth(self, year: int) -> Vector:
        patterns, since = self.outlook.accounting.patterns, year - self.event.year
        inflation = patterns @ self.event.index(since + patterns.shape[1])[since:] if since >= 0 else 1.0
        return self.outlook.claim_trend**year * (inflation if self.event.inflation else 1.0)

    @cached_property
    def _per_reserve(self) -> Matrix:
        """A row for each other risk: its size for each unit of money of a unit's reserves."""
        sizes = np.zeros((len(self.book.other_risks), len(self.book.units)))
        for row, risk in zip(sizes, self.book.other_risks, strict=True):
            if risk.unit and risk.amount > 0:
                row[self.book.names.index(risk.unit)] = 1 / risk.amount
        return sizes

    @cached_property
    def _todays_accounts(self) -> list[Account]:
        return self.ledger.accounts(todays_plan(self.ledger.programme))

    def _project(self, plans: list[Plan]) -> Projection:
        accounting = self.outlook.accounting
        accounts = [year.accounts(plan) for year, plan in zip(self.years, plans, strict=True)]
        claims = np.array([[each.loss for each in own] for own in accounts]) / self._discounts
        cash = np.array([[each.premium - each.expenses for each in own] for own in accounts])
        reserving = accounting.reserving(claims, self.event)
        interest, results = (each.sum(axis=1) for each in accounting.interest_and_result(cash, reserving))
        results -= [
            sum(risk.source.mean for risk in each.programme.book.other_risks if not risk.unit)
            for each in self.years
        ]
        results[self.event.year] -= self.event.loss
        funds = accounting.funds(results)
        today = self._todays_accounts
        gross = [sum(each.gross_premium for each in own) for own in (today, today, *accounts)]
        years = []
        for t, year in enumerate(self.years):
            sizes = np.where(self._per_reserve.any(axis=1), self._per_reserve @ reserving.unpaid[t], 1.0)
            premium = np.array([each.net_premium for each in (accounts[t - 1] if t else today)])
            years.append(year.opening(sizes, Past(premium, reserving.held[t], gross[t + 1], gross[t])))
        return Projection(
            plans, years, accounts, claims, reserving, interest + funds.interest, results, funds
        )
