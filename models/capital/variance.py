"""The standard deviation of a plan's result, its split over the units, and its cuts.

Each unit is a vector whose length is its standard deviation, and the book is their sum. By Cauchy–Schwarz
any plan's deviation is at least the sum of its units' vectors projected on the direction of one plan.
"""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Self

import numpy as np

from ...text.notices import ModelError
from .. import risk
from ..arrays import Matrix, Vector
from ..distributions.copulas import Elliptical
from ..loss.uncertainty import common_loadings
from ..reinsurance.ledger import Account, Ledger
from ..reinsurance.plan import Decision, Plan
from ..reinsurance.treaties import Programme
from ..reinsurance.treaty import total_of

Term = Callable[[Decision], float]


class Covariance(ABC):
    """Of the result or, with `of_loss`, of the loss alone: they differ where a random count moves premium."""

    def __init__(self, ledger: Ledger, of_loss: bool = False) -> None:
        self.ledger, self.of_loss = ledger, of_loss
        self._growth = np.ones(len(ledger.units))
        self._sizes = np.ones(len(ledger.programme.book.other_risks))

    def scaled(self, growth: Vector, sizes: Vector) -> Self:
        """With each unit's result times its `growth`, and each other risk at this multiple of its size."""
        other = copy.copy(self)
        other._growth, other._sizes = growth, sizes
        return other

    @abstractmethod
    def variances(self, plan: Plan) -> Vector:
        """Of each unit alone."""

    @abstractmethod
    def with_book(self, plan: Plan, apart: bool = False) -> tuple[Vector, Vector]:
        """The covariances with the book of each unit, and of the other risks: together, or `apart`."""

    def moments(self, plan: Plan) -> tuple[Vector, Vector]:
        """The `variances`, and the covariances with the book of each unit and then of each other risk."""
        return self.variances(plan), np.concatenate(self.with_book(plan, apart=True))

    def covariances(self, plan: Plan) -> Vector:
        return self.with_book(plan)[0]

    @abstractmethod
    def cut(self, plan: Plan) -> Term:
        """Terms that add up, with `other_term`, to this plan's deviation, and to at most another's."""

    def other_term(self, plan: Plan) -> float:
        if not self.ledger.programme.book.other_risks:
            return 0.0
        return float(self.with_book(plan)[1].sum()) / (self.deviation(plan) or 1.0)

    def deviation(self, plan: Plan) -> float:
        if heavy := without_variance(self.ledger.programme, plan):
            raise ModelError(
                f"The loss of {', '.join(heavy)} has no variance, so it has no standard deviation. "
                'Set a claim_limit, or use measure = "es"'
            )
        return math.sqrt(max(sum(float(part.sum()) for part in self.with_book(plan)), 0.0))

    def _income(self, index: int, contracts: float, account: Account) -> float:
        return 0.0 if self.of_loss else self.ledger.income(index, contracts, account)


def without_variance(programme: Programme, plan: Plan) -> list[str]:
    written = (index for index, contracts in enumerate(plan.counts) if contracts)
    units = [
        programme.book.units[i].name for i in written if programme.chain(i, plan.options).tail_index <= 2
    ]
    return units + [risk.name for risk in programme.book.other_risks if risk.source.tail_index <= 2]


def covariance_of(ledger: Ledger, of_loss: bool = False) -> Covariance:
    correlation = known_correlation(ledger.programme)
    if correlation is None:
        return ScenarioCovariance(ledger, of_loss)
    return FormulaCovariance(ledger, correlation, of_loss)


def known_correlation(programme: Programme) -> Matrix | None:
    """The correlation of what the copula joins, where a formula gives it: if it is 0, or between normals."""
    book, copula = programme.book, programme.book.dependence.copula
    has_annual_terms = any(treaty.acts_on_years for treaty in programme.treaties)
    if book.table_units or has_annual_terms or any(book.failures.values()) or common_loadings(book).any():
        return None
    is_gaussian = copula is None or (isinstance(copula, Elliptical) and copula.df is None)
    if not is_gaussian and len(book.units) + len(book.other_risks) > 1:
        return None
    correlation = book.links.correlation if book.other_risks else book.links.member_correlation
    is_joined = np.count_nonzero(correlation, axis=1) > 1
    other_risks = zip(book.other_risks, is_joined[len(book.units) :], strict=True)
    if any(joined and not risk.source.is_normal for risk, joined in other_risks):
        return None
    for index in np.flatnonzero(is_joined[: len(book.units)]):
        unit = book.units[index]
        cut_claims = any(programme.treaties[t].form.acts_on_claims for t in programme.covering[index])
        joins_shock = unit.shared is not None and book.dependence.between == "shocks"
        if not (unit.has_normal_shock if joins_shock else unit.is_normal and not cut_claims):
            return None
    return correlation


class FormulaCovariance(Covariance):
    """Solcà's variances. A unit has a part of its own, and loadings on shocks, counts and both."""

    def __init__(self, ledger: Ledger, correlation: Matrix, of_loss: bool = False) -> None:
        super().__init__(ledger, of_loss)
        self._dependence = ledger.programme.book.dependence
        self._is_joined = np.count_nonzero(correlation, axis=1) > 1
        size, counts = len(ledger.units), self._dependence.count_correlation
        counts, of_units = np.eye(size) if counts is None else counts, correlation[:size, :size]
        self._correlations = np.array([of_units, counts, counts * of_units])
        self._other_deviations = np.sqrt([risk.variance for risk in ledger.programme.book.other_risks])
        self._with_other_risks = correlation[size:]

    @property
    def _other_risks(self) -> Vector:
        return self._sizes * self._other_deviations

    def variances(self, plan: Plan) -> Vector:
        own, loadings = self._vectors(plan)
        return own + np.square(loadings).sum(axis=1)

    def with_book(self, plan: Plan, apart: bool = False) -> tuple[Vector, Vector]:
        own, loadings = self._vectors(plan)
        other_risks = self._other_risks * (
            self._with_other_risks @ np.append(loadings[:, 0], self._other_risks)
        )
        return own + (loadings * self._pull(loadings)).sum(axis=1), other_risks

    def cut(self, plan: Plan) -> Term:
        deviation = self.deviation(plan) or 1.0
        own, loadings = self._vectors(plan)
        own_direction, direction = np.sqrt(own) / deviation, self._pull(loadings) / deviation

        def term(decision: Decision) -> float:
            own, *loadings = self._vector(decision, self.ledger.account(decision))
            return math.sqrt(own) * own_direction[decision.unit] + float(direction[decision.unit] @ loadings)

        return term

    def _pull(self, loadings: Matrix) -> Matrix:
        pull = np.einsum("kij,jk->ik", self._correlations, loadings)
        pull[:, 0] += self._other_risks @ self._with_other_risks[:, : len(loadings)]
        return pull

    def _vectors(self, plan: Plan) -> tuple[Vector, Matrix]:
        rows = np.array(list(map(self._vector, plan.decisions, self.ledger.accounts(plan))))
        return rows[:, 0], rows[:, 1:]

    def _vector(self, decision: Decision, account: Account) -> tuple[float, ...]:
        index, contracts, options, _ = decision
        unit = self.ledger.programme.chain(index, options).kept
        income = self._income(index, contracts, account)
        variance = unit.variance(contracts, income)
        if not 0 < variance < math.inf:
            return variance, 0.0, 0.0, 0.0
        growth = self._growth[index]
        joins_shock = unit.shared is not None and self._dependence.between == "shocks"
        whole = math.sqrt(variance) if self._is_joined[index] else 0.0
        joined = contracts * unit.shock_sd if joins_shock else whole
        count = math.sqrt(unit.random_contracts(contracts))
        loadings = (joined, count * (income - unit.mean_loss), count * unit.shock_sd)
        own = max(variance - sum(loading**2 for loading in loadings), 0.0)
        return growth**2 * own, *(growth * loading for loading in loadings)


class ScenarioCovariance(Covariance):
    """Covariances from the scenarios, and each unit's variance still from its formula.

    What the scenarios miss of a variance, inside the top stratum, counts as the unit's own.
    """

    def __init__(self, ledger: Ledger, of_loss: bool = False) -> None:
        super().__init__(ledger, of_loss)
        self._corrections: dict[tuple, tuple[float, float]] = {}
        self._probabilities = ledger.scenarios.probabilities

    def variances(self, plan: Plan) -> Vector:
        return self._variances(*self._vectors(plan))

    def with_book(self, plan: Plan, apart: bool = False) -> tuple[Vector, Vector]:
        return self._with_book(*self._vectors(plan), apart)

    def moments(self, plan: Plan) -> tuple[Vector, Vector]:
        vectors = self._vectors(plan)
        return self._variances(*vectors), np.concatenate(self._with_book(*vectors, apart=True))

    def _variances(self, own: Vector, columns: list[Vector]) -> Vector:
        return own + np.array([risk.mean_square(column, self._probabilities) for column in columns])

    def _with_book(self, own: Vector, columns: list[Vector], apart: bool) -> tuple[Vector, Vector]:
        pull, scenarios = self._pull(columns), self.ledger.scenarios
        of_units = own + np.array([column @ pull for column in columns])
        unseen = self._sizes**2 * self._unseen_other_risks
        if apart or not unseen.size:
            return of_units, unseen + self._sizes * np.array(
                [column @ pull for column in scenarios.other_risks()]
            )
        return of_units, np.array([unseen.sum() + scenarios.other_total_at(self._sizes) @ pull])

    @cached_property
    def _unseen_other_risks(self) -> Vector:
        pairs = zip(self.ledger.programme.book.other_risks, self.ledger.scenarios.other_risks(), strict=True)
        return np.array([max(each.variance - risk.mean_square(column, None), 0.0) for each, column in pairs])

    def cut(self, plan: Plan) -> Term:
        deviation = self.deviation(plan) or 1.0
        own, columns = self._vectors(plan)
        own_direction, direction = np.sqrt(own) / deviation, self._pull(columns) / deviation

        def term(decision: Decision) -> float:
            scale, own = self._correction(decision, self.ledger.account(decision))
            column = self.ledger.deviations([decision])[decision.unit]
            return math.sqrt(own) * own_direction[decision.unit] + scale * float(column @ direction)

        return term

    def greatest_deviation(self, plan: Plan) -> float:
        """If what the scenarios miss of the units' variances were fully dependent."""
        own = np.append(self._vectors(plan)[0], self._unseen_other_risks)
        return math.sqrt(max(self.deviation(plan) ** 2 - own.sum() + np.sqrt(own).sum() ** 2, 0.0))

    def _pull(self, columns: list[Vector]) -> Vector:
        total = total_of(dict(enumerate(columns)))
        if self.ledger.programme.book.other_risks:
            total = total + self.ledger.scenarios.other_total_at(self._sizes)
        return total / total.size if self._probabilities is None else total * self._probabilities

    def _vectors(self, plan: Plan) -> tuple[Vector, list[Vector]]:
        accounts = self.ledger.accounts(plan)
        own, columns = np.zeros(len(accounts)), {}
        for group in self.ledger.programme.groups(plan.options):
            read = self.ledger.losses if self.of_loss else self.ledger.deviations
            for index, column in read(plan.of(group)).items():
                scale, own[index] = self._correction(plan.decision(index), accounts[index])
                column = column - accounts[index].loss if self.of_loss else column
                columns[index] = column if scale == 1 else scale * column
        return own, [columns[index] for index in range(len(accounts))]

    def _correction(self, decision: Decision, account: Account) -> tuple[float, float]:
        """A factor on the unit's scenarios and a variance of its own, which make up its exact variance."""
        index, contracts, options, _ = decision
        income = self._income(index, contracts, account)
        key = (index, contracts, self.ledger.programme.variant(index, options), income)
        if key not in self._corrections:
            chain, scenarios = self.ledger.programme.chain(index, options), self.ledger.scenarios
            column = scenarios.loss(index, chain.kept, contracts) - contracts * chain.kept.mean_loss
            if income:
                column -= income * (scenarios.count(index, contracts) - contracts)
            seen = risk.mean_square(column, self._probabilities)
            exact = chain.kept.variance(contracts, income)
            scale = math.sqrt(exact / seen) if seen > exact and not chain.annual else 1.0
            unseen = chain.tail_share**2 * max(exact - seen, 0.0) if chain.tail_share else 0.0
            self._corrections[key] = (scale, unseen)
        scale, unseen = self._corrections[key]
        return self._growth[index] * scale, self._growth[index] ** 2 * unseen
