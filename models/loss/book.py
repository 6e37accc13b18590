"""The book: its units, and how they depend on each other.

A unit loses the sum of its sources of risk, such as its claims, a shock or its part of a scenario table.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..arrays import Matrix, Vector
from ..distributions import Distribution
from ..distributions.copulas import Copula
from .aggregate import ContractLoss
from .other_risks import Links, OtherRisk
from .sources import CompoundLoss, PeriodLosses, RiskSource, Shock

_LARGEST_EXPONENT = 100.0  # far from overflow


@dataclass(frozen=True, eq=False)
class Unit:
    """A line of business, or a part of one: what a contract brings in, and its `sources` of loss.

    `contract` with `year_variance`, `shock` and `table` state the usual sources. With today's count n₀ and
    the price elasticity ε, the market takes n₀·(1 + r)^−ε contracts after a change of rates r.

    >>> motor = Unit("motor", premium=500, contracts=1000, price_elasticity=2, rate_bounds=(-0.1, 0.1))
    >>> round(motor.demand(0.1)), round(motor.price(1100), 2), round(motor.price(500), 2)
    (826, 476.73, 550.0)
    """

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
    price_elasticity: float | None = None  # without one, its rates stay as they are
    rate_bounds: tuple[float, float] = (-1.0, math.inf)
    todays_rate: float | None = None  # in today's book, if not the one that `rate` gives
    part_of: int | None = None  # the line whose count it follows
    share: float = 1.0  # the part of every loss that is counted; quota shares lower it
    other_sources: tuple[RiskSource, ...] = ()
    discount: float = 1.0  # a loss's present value over its amount; `share` includes it

    @cached_property
    def sources(self) -> tuple[RiskSource, ...]:
        claims = None if self.contract is None else CompoundLoss(self.contract, self.year_variance)
        shock = None if self.shock is None else Shock(self.shock)
        return (*filter(None, (claims, shock, self.table)), *self.other_sources)

    def with_sources(self, sources: Iterable[RiskSource | None]) -> "Unit":
        unit = replace(self, contract=None, shock=None, table=None, other_sources=())
        for source in filter(None, sources):
            if type(source) is CompoundLoss:
                unit = replace(unit, contract=source.contract, year_variance=source.year_variance)
            elif type(source) is Shock:
                unit = replace(unit, shock=source.distribution)
            elif type(source) is PeriodLosses:
                unit = replace(unit, table=source)
            else:
                unit = replace(unit, other_sources=(*unit.other_sources, source))
        return unit

    @cached_property
    def own(self) -> RiskSource | None:
        """The source in which contracts diversify. Like `shared`, it has one rank in each scenario."""
        [own] = [source for source in self.sources if not source.is_shared] or [None]
        return own

    @cached_property
    def shared(self) -> RiskSource | None:
        """The source that hits all contracts alike."""
        [shared] = [source for source in self.sources if source.is_shared] or [None]
        return shared

    @property
    def has_claims(self) -> bool:
        return self.own is not None and self.own.claim_process() is not None

    def demand(self, rate: float) -> float:
        """The most contracts that the market takes after this change of rates."""
        if not self.price_elasticity or rate <= -1:
            return math.inf
        return self.contracts * math.exp(min(-self.price_elasticity * math.log1p(rate), _LARGEST_EXPONENT))

    def rate(self, contracts: float) -> float:
        """The highest change of rates that is allowed, and at which the market takes this many contracts."""
        if not self.price_elasticity or not contracts:
            return 0.0
        exponent = math.log(self.contracts / contracts) / self.price_elasticity
        return min(math.expm1(min(exponent, _LARGEST_EXPONENT)), self.rate_bounds[1])

    def price(self, contracts: float, rate: float | None = None) -> float:
        """The premium of one contract, at this change of rates or else at the market's."""
        return self.premium * (1 + (self.rate(contracts) if rate is None else rate))

    def income(self, contracts: float, rate: float | None = None) -> float:
        return contracts * self.price(contracts, rate)

    def expenses(self, contracts: float, rate: float | None = None) -> float:
        return self.expense_ratio * self.income(contracts, rate) + (self.fixed_cost if contracts else 0.0)

    def random_contracts(self, contracts: float) -> float:
        """The mean, and so the variance, of the count's Poisson part."""
        return max(contracts - self.renewals, 0.0) if self.poisson else 0.0

    @cached_property
    def mean_loss(self) -> float:
        """Of one contract."""
        return self.share * sum(source.mean for source in self.sources)

    @cached_property
    def shock_sd(self) -> float:
        """Of what hits all contracts alike."""
        return math.sqrt(self.shared.variances(self.share)[1]) if self.shared and self.share else 0.0

    def variance(self, contracts: float, income: float = 0.0) -> float:
        """Of the result, when each contract that a random count brings also brings `income`."""
        if not contracts:
            return 0.0
        random = self.random_contracts(contracts)
        own, year = self.own.variances(self.share) if self.own and self.share else (0.0, 0.0)
        common = (contracts**2 + random) * (year + self.shock_sd**2)
        return contracts * own + common + random * (income - self.mean_loss) ** 2

    @property
    def tail_index(self) -> float:
        return min((source.tail_index for source in self.sources if self.share), default=math.inf)

    @property
    def has_normal_shock(self) -> bool:
        return self.shared is None or self.shared.is_normal

    @property
    def is_normal(self) -> bool:
        return all(source.is_normal for source in self.sources) and not self.poisson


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
    other_risks: tuple[OtherRisk, ...] = ()
    failures: Mapping[str, float] = field(default_factory=dict)  # each reinsurer's chance in a year

    @cached_property
    def members(self) -> tuple[tuple[int, ...], ...]:
        """What the copula joins: each unit by itself, but all units of the scenario table as one, last."""
        alone = tuple((index,) for index, unit in enumerate(self.units) if unit.table is None)
        return (*alone, self.table_units) if self.table_units else alone

    @cached_property
    def lines(self) -> tuple[int, ...]:
        """The units that have a count of their own."""
        return tuple(index for index, unit in enumerate(self.units) if unit.part_of is None)

    @cached_property
    def parts(self) -> dict[int, dict[int, float]]:
        """For each line that has parts, how many contracts each of them has for one of the line."""
        parts: dict[int, dict[int, float]] = {}
        for index, unit in enumerate(self.units):
            if (line := unit.part_of) is not None:
                today = self.units[line].contracts
                parts.setdefault(line, {})[index] = unit.contracts / today if today else 1.0
        return parts

    def with_parts(self, line: int) -> dict[int, float]:
        return {line: 1.0, **self.parts.get(line, {})}

    def mean_loss(self, line: int) -> float:
        """Of one contract, with its parts."""
        return sum(ratio * self.units[index].mean_loss for index, ratio in self.with_parts(line).items())

    @cached_property
    def holders(self) -> dict[str, list[int]]:
        """Who holds which of the units, and then of the other risks: a line, with its parts and reserves."""
        holders = {self.units[line].name: list(self.with_parts(line)) for line in self.lines}
        line_of = {self.units[index].name: name for name, held in holders.items() for index in held}
        for at, risk in enumerate(self.other_risks, len(self.units)):
            holders.setdefault(line_of[risk.unit] if risk.unit else risk.name, []).append(at)
        return holders

    @cached_property
    def links(self) -> Links:
        size, copula = len(self.members), self.dependence.copula
        member_of = {self.units[i].name: at for at, member in enumerate(self.members) for i in member}
        return Links(
            copula.correlation_of(size) if copula and size > 1 else np.eye(size),
            tuple(None if risk.unit is None else member_of[risk.unit] for risk in self.other_risks),
            tuple(risk.correlation for risk in self.other_risks),
        )

    @property
    def reserves(self) -> list[OtherRisk]:
        return [risk for risk in self.other_risks if risk.unit]

    @cached_property
    def other_loss(self) -> float:
        """The expected loss of the other risks."""
        return sum(risk.source.mean for risk in self.other_risks)

    @cached_property
    def table_units(self) -> tuple[int, ...]:
        return tuple(index for index, unit in enumerate(self.units) if unit.table is not None)

    @property
    def period_weights(self) -> Vector | None:
        return next((unit.table.weights for unit in self.units if unit.table is not None), None)

    @property
    def is_table(self) -> bool:
        """Whether the table's periods are all the randomness there is."""
        return not (self.other_risks or any(self.failures.values())) and all(
            unit.table is not None and not unit.poisson for unit in self.units
        )

    def resampled(self, rng: np.random.Generator) -> "Book":
        """With a bootstrap sample of the table's periods."""
        weights = self.period_weights
        assert weights is not None
        drawn = np.zeros(weights.size)
        while not drawn.any():
            periods = rng.integers(weights.size, size=weights.size)
            drawn = weights * np.bincount(periods, minlength=weights.size)
        drawn /= drawn.sum()
        units = (replace(u, table=replace(u.table, weights=drawn)) if u.table else u for u in self.units)
        return replace(self, units=tuple(units))

    @property
    def names(self) -> list[str]:
        return [unit.name for unit in self.units]
