"""The book: its units, and how they depend on each other.

A unit with N contracts loses Θ·S(N) + N·Y in a year. S(N) is the sum of N independent contracts, Y is a
shock that hits all of them alike, and Θ is a year effect with mean 1. A unit from a scenario table loses
N times its period's loss.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Indices, Matrix, Vector
from ..distributions import Constant, Distribution, Normal
from ..distributions.copulas import Copula
from .aggregate import ContractLoss


@dataclass(frozen=True, eq=False)
class PeriodLosses:
    """One contract's losses in a scenario table. Units of one table share `weights` and `events`."""

    periods: Indices
    losses: Vector
    weights: Vector
    events: Indices | None = None  # numbered from 0 over all periods; without them each entry is an event

    @cached_property
    def annual(self) -> Vector:
        return np.bincount(self.periods, self.losses, self.weights.size).astype(np.float64, copy=False)

    @cached_property
    def mean(self) -> float:
        return float(self.annual @ self.weights)

    @cached_property
    def variance(self) -> float:
        return float(np.square(self.annual - self.mean) @ self.weights)


@dataclass(frozen=True, eq=False)
class Unit:
    name: str
    premium: float = 0.0  # of one contract, at today's volume
    contracts: float = 0.0  # today
    contract: ContractLoss | None = None
    shock: Distribution | None = None
    table: PeriodLosses | None = None
    year_variance: float = 0.0
    poisson: bool = False  # whether the contracts beyond the renewals are a Poisson count
    renewals: int = 0
    expense_ratio: float = 0.0
    fixed_cost: float = 0.0
    elasticity: float = 0.0
    share: float = 1.0  # the part of every loss that is counted; quota shares lower it

    def price(self, contracts: float) -> float:
        """The premium of one contract when the unit writes this many."""
        if not self.elasticity or not contracts:
            return self.premium
        return self.premium * (contracts / self.contracts) ** -self.elasticity

    def income(self, contracts: float) -> float:
        return contracts * self.price(contracts)

    def expenses(self, contracts: float) -> float:
        return self.expense_ratio * self.income(contracts) + (self.fixed_cost if contracts else 0.0)

    def random_contracts(self, contracts: float) -> float:
        """The mean, and so the variance, of the count's Poisson part."""
        return max(contracts - self.renewals, 0.0) if self.poisson else 0.0

    @cached_property
    def mean_loss(self) -> float:
        """Of one contract."""
        parts = (self.contract, self.shock, self.table)
        return self.share * sum(part.mean for part in parts if part is not None)

    @cached_property
    def shock_sd(self) -> float:
        """Of what hits all contracts alike."""
        common = self.shock or self.table
        return self.share * math.sqrt(common.variance) if common is not None and self.share else 0.0

    def variance(self, contracts: float, income: float = 0.0) -> float:
        """Of the result, when each contract that a random count brings also brings `income`."""
        if not contracts:
            return 0.0
        random = self.random_contracts(contracts)
        own, year = 0.0, 0.0
        if self.contract is not None and self.share:
            own = self.share**2 * (1 + self.year_variance) * self.contract.variance
            year = self.share**2 * self.year_variance * self.contract.mean**2
        common = (contracts**2 + random) * (year + self.shock_sd**2)
        return contracts * own + common + random * (income - self.mean_loss) ** 2

    @property
    def tail_index(self) -> float:
        parts = (self.contract, self.shock) if self.share else ()
        return min((part.tail_index for part in parts if part is not None), default=math.inf)

    @property
    def has_normal_shock(self) -> bool:
        return self.shock is None or isinstance(self.shock, Normal | Constant)

    @property
    def is_normal(self) -> bool:
        normal_contracts = self.contract is None or (self.contract.is_normal and not self.year_variance)
        return normal_contracts and self.has_normal_shock and self.table is None and not self.poisson


@dataclass(frozen=True, eq=False)
class Dependence:
    """The copula has one dimension for each of the book's `members`; without one they are independent."""

    copula: Copula | None = None
    # "shocks": a unit's shock, or its claims if it has none. "totals": whole losses. "results": those less
    # the premium that a random count brings.
    between: str = "shocks"
    count_correlation: Matrix | None = None  # one row for each unit


@dataclass(frozen=True, eq=False)
class Book:
    units: tuple[Unit, ...]
    dependence: Dependence = field(default_factory=Dependence)

    @cached_property
    def members(self) -> tuple[tuple[int, ...], ...]:
        """What the copula joins: each unit by itself, but all units of the scenario table as one, last."""
        alone = tuple((index,) for index, unit in enumerate(self.units) if unit.table is None)
        return (*alone, self.table_units) if self.table_units else alone

    @cached_property
    def table_units(self) -> tuple[int, ...]:
        return tuple(index for index, unit in enumerate(self.units) if unit.table is not None)

    @property
    def period_weights(self) -> Vector | None:
        return next((unit.table.weights for unit in self.units if unit.table is not None), None)

    @property
    def is_table(self) -> bool:
        """Whether the table's periods are all the randomness there is."""
        return all(unit.table is not None and not unit.poisson for unit in self.units)

    def resampled(self, rng: np.random.Generator) -> "Book":
        """With a bootstrap sample of the table's periods."""
        weights = self.period_weights
        assert weights is not None
        drawn = np.zeros(weights.size)
        while not drawn.any():
            drawn = weights * np.bincount(
                rng.integers(weights.size, size=weights.size), minlength=weights.size
            )
        drawn /= drawn.sum()
        units = (replace(u, table=replace(u.table, weights=drawn)) if u.table else u for u in self.units)
        return replace(self, units=tuple(units))

    @property
    def names(self) -> list[str]:
        return [unit.name for unit in self.units]
