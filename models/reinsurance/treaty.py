"""One treaty: its terms, its kind, and the options that it offers. A new kind is a class in `KINDS`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from .. import risk
from ..arrays import Vector
from ..loss.book import Unit
from ..terms import Terms
from .principles import Principle


@dataclass(frozen=True)
class LossCorridor:
    """The insurer takes back this share of the ceded loss between two loss ratios."""

    low: float
    high: float
    share: float = 1.0


@dataclass(frozen=True)
class ProfitCommission:
    """A share of what the reinsurer has left after losses, commission and `expenses` on its premium."""

    share: float
    expenses: float = 0.0


@dataclass(frozen=True)
class Cover:
    """A quota share has no retention. Amounts are for the whole layer, of which `share` is placed."""

    retention: float | None = None
    limit: float = math.inf
    share: float = 1.0
    annual_deductible: float = 0.0
    annual_limit: float = math.inf
    reinstatements: tuple[float, ...] | None = None  # the rate of each; None for as many as needed, free
    sliding_commission: tuple[tuple[float, float], ...] = ()  # rising loss ratios, each with its commission
    profit_commission: ProfitCommission | None = None
    loss_corridor: LossCorridor | None = None

    @property
    def most_in_a_year(self) -> float:
        if self.reinstatements is None:
            return self.annual_limit
        return min((len(self.reinstatements) + 1) * self.limit, self.annual_limit)

    @property
    def tail_share(self) -> float:
        """What it pays of each further amount of a very large loss."""
        return self.ceded.final_slope if self.most_in_a_year == math.inf else 0.0

    @cached_property
    def ceded(self) -> Terms:
        """Of one loss, before any annual terms."""
        share = Terms.share(self.share)
        return share if self.retention is None else Terms.layer(self.retention, self.limit).then(share)

    def part_of(self, losses: Vector) -> Vector:
        """The share of each loss that a layer pays."""
        paid = self.share * np.clip(losses - (self.retention or 0.0), 0.0, self.limit)
        return np.divide(paid, losses, out=paid, where=paid > 0)


Columns = Mapping[int, Vector]  # amounts by year, for each unit number
_ALL_BUT = 1 - 1e-6  # a sum of limits may fall short of their multiple by its rounding


class Summed(dict[int, Vector]):
    """Columns that no longer change, and so keep their `total_of`."""

    total: Vector | None = None


@dataclass(frozen=True, eq=False)
class Shares(Columns):
    """Each year's `factor` on every one of the `columns`, whose sum is `whole`.

    A search reads only their means and their sum, so a unit's own column is made when it is asked for.

    >>> losses = {0: np.array([1.0, 2.0]), 1: np.array([3.0, 6.0])}
    >>> shares = Shares(np.array([0.0, 0.5]), losses, total_of(losses))
    >>> shares[1].tolist(), total_of(shares).tolist(), means_of(shares, None)
    ([0.0, 3.0], [0.0, 4.0], {0: 0.5, 1: 1.5})
    """

    factor: Vector
    columns: Columns
    whole: Vector

    def __getitem__(self, index: int) -> Vector:
        return self.factor * self.columns[index]

    def __iter__(self) -> Iterator[int]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns)


@dataclass(frozen=True)
class Subject:
    """What a treaty sees of the units that it covers."""

    losses: Mapping[int, Vector]
    in_layer: Mapping[int, Vector]  # what `Cover.ceded` takes of each claim or event, added up
    premiums: Mapping[int, Vector | float] = field(default_factory=dict)
    commission: float = 0.0  # the flat one


@dataclass(frozen=True)
class Cession:
    """What a treaty does in each year. Later premiums and commissions are on top of its price."""

    recoveries: Columns
    reinstated: Columns = field(default_factory=dict)  # as multiples of the treaty's initial premium
    commissions: Columns = field(default_factory=dict)
    is_used_up: NDArray[np.bool] | None = None


class TreatyKind(ABC):
    name: ClassVar[str]
    is_proportional: ClassVar[bool] = False  # it takes one share of every loss, whatever its size
    acts_on_claims: ClassVar[bool] = False  # its terms meet each claim or event, and so never a shock
    reads_premiums: ClassVar[bool] = True  # what it pays may depend on the units' rates

    @abstractmethod
    def cede(self, cover: Cover, subject: Subject) -> Cession: ...

    @abstractmethod
    def ties_units(self, cover: Cover) -> bool:
        """Whether what it pays for one unit depends on the year of another."""

    def acts_on_sums(self, cover: Cover, unit: Unit) -> bool:
        """Whether its terms meet the loss of all the unit's contracts together."""
        return self.ties_units(cover) or (self.acts_on_claims and unit.table is not None)

    def has_annual_retention(self, cover: Cover) -> bool:
        """Whether it pays only beyond an amount in the year, so that a larger book may keep less risk."""
        return cover.annual_deductible > 0

    def keeps_claims_apart(self, cover: Cover) -> bool:
        """Whether what it leaves of each claim is known, so that a treaty on each claim can follow."""
        return self.is_proportional or not self.ties_units(cover)


class QuotaShare(TreatyKind):
    """The corridor comes first, then the sliding commission, then the profit commission.

    The units share the corridor as they share the loss, and commissions as they share the premium.
    """

    name = "quota_share"
    is_proportional = True

    def cede(self, cover: Cover, subject: Subject) -> Cession:
        recoveries = {index: cover.share * loss for index, loss in subject.losses.items()}
        if not self.ties_units(cover):
            return Cession(recoveries)
        loss = total_of(recoveries)
        premiums = {i: np.full(loss.size, cover.share) * subject.premiums[i] for i in recoveries}
        premium = np.maximum(in_all := total_of(premiums), 0.0)
        if corridor := cover.loss_corridor:
            in_corridor = np.clip(loss - corridor.low * premium, 0, (corridor.high - corridor.low) * premium)
            left = 1 - _ratio(corridor.share * in_corridor, loss)
            recoveries, loss = Shares(left, recoveries, loss), left * loss
        loss_ratio, rate = _ratio(loss, premium), np.zeros(loss.size)
        if cover.sliding_commission:
            ratios, rates = zip(*cover.sliding_commission, strict=True)
            rate = np.interp(loss_ratio, ratios, rates)
        if profit := cover.profit_commission:
            rate += profit.share * np.maximum(1 - loss_ratio - subject.commission - rate - profit.expenses, 0)
        return Cession(recoveries, commissions=Shares(rate, premiums, in_all))

    def ties_units(self, cover: Cover) -> bool:
        return bool(cover.sliding_commission or cover.profit_commission or cover.loss_corridor)


class ExcessOfLoss(TreatyKind):
    """The units share the recovery and the reinstatement premium as they share the sum in the layer."""

    name = "excess"
    acts_on_claims, reads_premiums = True, False

    def cede(self, cover: Cover, subject: Subject) -> Cession:
        if not self.ties_units(cover) or not cover.share:
            return Cession(dict(subject.in_layer))
        in_layer, most = total_of(subject.in_layer), cover.share * cover.most_in_a_year
        paid = in_layer - cover.share * cover.annual_deductible
        paid.clip(0.0, most, out=paid)
        reinstated = {}
        if cover.reinstatements and any(cover.reinstatements):
            limits_used, multiple = paid / (cover.share * cover.limit), np.zeros(paid.size)
            for before, rate in enumerate(cover.reinstatements):
                multiple += rate * np.clip(limits_used - before, 0.0, 1.0)
            reinstated = _shared(multiple, in_layer, subject.in_layer)
        recoveries = _shared(paid, in_layer, subject.in_layer)
        return Cession(recoveries, reinstated, is_used_up=paid >= _ALL_BUT * most)

    def ties_units(self, cover: Cover) -> bool:
        return cover.annual_deductible > 0 or cover.most_in_a_year < math.inf


class StopLoss(TreatyKind):
    """The units share the recovery as they share the loss."""

    name = "stop_loss"
    reads_premiums = False

    def cede(self, cover: Cover, subject: Subject) -> Cession:
        loss = total_of(subject.losses)
        is_used_up = loss >= _ALL_BUT * ((cover.retention or 0.0) + cover.limit)
        return Cession(Shares(cover.part_of(loss), subject.losses, loss), is_used_up=is_used_up)

    def ties_units(self, cover: Cover) -> bool:
        return True

    def has_annual_retention(self, cover: Cover) -> bool:
        return True


KINDS: dict[str, TreatyKind] = {kind.name: kind for kind in (QuotaShare(), ExcessOfLoss(), StopLoss())}


def total_of(columns: Columns) -> Vector:
    """Read only."""
    if isinstance(columns, Shares):
        return columns.factor * columns.whole
    if isinstance(columns, Summed):
        columns.total = total_of(dict(columns)) if columns.total is None else columns.total
        return columns.total
    first, *others = columns.values()
    total = first + others.pop(0) if others else first
    for column in others:
        total += column
    return total


def means_of(columns: Columns, probabilities: Vector | None) -> dict[int, float]:
    if isinstance(columns, Shares):
        factor = columns.factor
        columns, probabilities = (
            columns.columns,
            factor * (1 / factor.size if probabilities is None else probabilities),
        )
    return {index: risk.mean(column, probabilities) for index, column in columns.items()}


def _shared(amount: Vector, total: Vector, columns: Mapping[int, Vector]) -> Columns:
    """In proportion to the columns. The amount is 0 wherever their total is."""
    if len(columns) == 1:
        return dict.fromkeys(columns, amount)
    return Shares(amount / np.maximum(total, 1e-300), columns, total)


def _ratio(part: Vector, whole: Vector) -> Vector:
    # Without np.where, which is slow where the mask is random.
    return part * (whole > 0) / np.maximum(whole, 1e-300)


NO_COVER = -1
Options = tuple[int, ...]  # for each treaty, which of its covers is bought


@dataclass(frozen=True)
class Treaty:
    """Priced by `principle`, `quotes` or `rates` or, for a quota share with none, by its share of premium.

    Quotes are initial premiums for today's book, and rates are parts of the covered premium. There is one
    for each cover, or one for the first, whose loading all share.
    """

    name: str
    kind: str  # a name in `KINDS`
    units: tuple[int, ...]
    covers: tuple[Cover, ...]
    principle: Principle | None = None
    quotes: tuple[float, ...] = ()
    commission: float = 0.0
    optional: bool = False
    in_force: bool = True
    shares_events: bool = False  # among units of a scenario table; the `Programme` sets it
    beside: int | None = None  # an earlier treaty, whose loss it sees too
    rates: tuple[float, ...] = ()
    programme: str | None = None  # a plan buys the treaties of at most one
    reinsurer: str | None = None  # as in the book's `failures`

    @property
    def form(self) -> TreatyKind:
        return KINDS[self.kind]

    @property
    def today(self) -> int:
        return 0 if self.in_force else NO_COVER

    @property
    def choices(self) -> tuple[int, ...]:
        return (*range(len(self.covers)), *([NO_COVER] if self.optional or self.programme else []))

    @property
    def is_priced_on_risk(self) -> bool:
        """Whether the price depends on more of the recovery than its mean."""
        return self.principle is not None and self.principle.name != "expected_value"

    @cached_property
    def acts_on_years(self) -> bool:
        """Whether some option has terms on the year's sum."""
        return any(self.form.ties_units(cover) for cover in self.covers)

    @property
    def has_annual_retention(self) -> bool:
        return any(self.form.has_annual_retention(cover) for cover in self.covers)

    @property
    def is_plain_share(self) -> bool:
        return self.form.is_proportional and not self.acts_on_years

    @property
    def is_separable(self) -> bool:
        """Whether recovery and price are sums of one-unit terms."""
        ties = self.acts_on_years or self.is_priced_on_risk or self.shares_events
        return len(self.units) == 1 or not ties

    def acts_on_sums(self, unit: Unit) -> bool:
        """Whether its terms meet the loss of all the unit's contracts together."""
        return any(self.form.acts_on_sums(cover, unit) for cover in self.covers)
