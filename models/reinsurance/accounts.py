"""A plan, and what its units and treaties expect."""

from dataclasses import dataclass, field, replace

from .ceding import Counts
from .treaties import Options, Programme


@dataclass(frozen=True)
class Plan:
    counts: tuple[float, ...]
    options: Options = ()

    def with_count(self, index: int, contracts: float) -> "Plan":
        return replace(self, counts=(*self.counts[:index], contracts, *self.counts[index + 1 :]))

    def with_option(self, treaty: int, option: int) -> "Plan":
        return replace(self, options=(*self.options[:treaty], option, *self.options[treaty + 1 :]))

    def of(self, group: tuple[int, ...]) -> Counts:
        return {index: self.counts[index] for index in group}


@dataclass(frozen=True)
class Account:
    """What one unit expects. Its tables are by treaty number."""

    gross_premium: float
    expenses: float
    gross_loss: float
    recoveries: dict[int, float] = field(default_factory=dict)
    prices: dict[int, float] = field(default_factory=dict)  # initial premiums, less all commissions
    reinstatement_premiums: dict[int, float] = field(default_factory=dict)
    covered_premiums: dict[int, float] = field(default_factory=dict)  # what earlier treaties leave
    exhaustion: dict[int, float] = field(default_factory=dict)  # the chance that the treaty is used up
    commissions: dict[int, float] = field(default_factory=dict)  # those that `prices` are less
    later_premium: float = 0.0  # reinstatement premiums less the commissions that depend on the year

    @property
    def premium(self) -> float:
        return self.gross_premium - sum(self.prices.values()) - sum(self.reinstatement_premiums.values())

    @property
    def net_premium(self) -> float:
        """As accounts show it: commissions do not add to it, but lower the expenses."""
        return self.premium - sum(self.commissions.values())

    @property
    def net_expenses(self) -> float:
        return self.expenses - sum(self.commissions.values())

    @property
    def loss(self) -> float:
        return self.gross_loss - sum(self.recoveries.values())

    @property
    def profit(self) -> float:
        return self.premium - self.expenses - self.loss


def todays_plan(programme: Programme) -> Plan:
    return Plan(tuple(unit.contracts for unit in programme.book.units), programme.today)


@dataclass(frozen=True)
class Expected:
    """Of one treaty, by unit."""

    covered_premiums: dict[int, float]
    recoveries: dict[int, float]
    reinstated: dict[int, float]
    commissions: dict[int, float]

    @property
    def recovery(self) -> float:
        return sum(self.recoveries.values())

    @property
    def premiums_paid(self) -> float:
        """The initial premium and the reinstatements, as a multiple of the first."""
        return 1 + sum(self.reinstated.values())
