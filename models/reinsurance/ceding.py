"""Losses on their way down the treaties: scenarios, a table's events, and past years' claims.

Treaties on the events of a scenario table.

An event's loss grows with the contracts and adds up over the units that a treaty covers, while the
retention and the limit stay. The units share a recovery as they share the event. Nothing is discounted.
"""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

import numpy as np

from ..arrays import Indices, Vector
from ..loss.book import PeriodLosses
from ..simulation.scenarios import Scenarios
from .plan import Decisions
from .treaties import Options, Programme, stages_of
from .treaty import NO_COVER, Cession, Columns, Cover, Subject, Summed, Treaty, total_of

LOSS_GIVEN_FAILURE = 0.5  # of what a reinsurer owes, as in the standard formula
Amount = TypeVar("Amount", Vector, float)


class Cascade(Generic[Amount]):
    """By unit number. The treaties of one stage see the same amount, and the next stage what they leave."""

    def __init__(self, amounts: Mapping[int, Amount]) -> None:
        self.gross = amounts
        self._amounts: dict[int, Amount] = dict(amounts)
        self._seen: dict[int, tuple[int, Amount]] = {}
        self._due: list[Mapping[int, Amount]] = []

    @property
    def amounts(self) -> dict[int, Amount]:
        """What is left of each. After the last treaty, a search seldom asks."""
        while self._due:
            for index, amount in self._due.pop(0).items():
                self._amounts[index] = self._amounts[index] - amount
        return self._amounts

    def seen_by(self, stage: int, units: Iterable[int]) -> Mapping[int, Amount]:
        seen = {}
        for index in units:
            if index not in self._seen or self._seen[index][0] != stage:
                self._seen[index] = (stage, self.amounts[index])
            seen[index] = self._seen[index][1]
        return self.gross if all(seen.get(index) is own for index, own in self.gross.items()) else seen

    def take(self, ceded: Mapping[int, Amount]) -> None:
        self._due.append(ceded)


def cede_events(programme: Programme, group: Decisions) -> tuple[Columns, dict[int, Columns]]:
    """By period: what each unit keeps before any annual terms, and what each treaty on events takes of it."""
    tables: dict[int, PeriodLosses] = {}
    rows: dict[int, Vector] = {}
    covered: dict[int, list[int]] = {}
    options = group[0].cover
    for index, contracts, _, _ in group:
        chain = programme.chain(index, options)
        assert chain.kept.table is not None
        tables[index] = chain.kept.table
        rows[index] = chain.kept.share / chain.kept.discount * contracts * chain.kept.table.losses
        for t in (t for t in chain.annual if t <= max(chain.claim_terms, default=-1)):
            covered.setdefault(t, []).append(index)

    def by_period(columns: Columns) -> Columns:
        return {i: _sums(tables[i].periods, row, tables[i].weights.size) for i, row in columns.items()}

    recoveries, left = {}, Cascade(rows)
    for t, units in sorted(covered.items()):
        paid = _paid(
            programme.treaties[t].covers[options[t]], left.seen_by(programme.stages[t], units), tables
        )
        left.take(paid)
        recoveries[t] = by_period(paid)
    return by_period(left.amounts), recoveries


def _paid(cover: Cover, rows: Columns, tables: Mapping[int, PeriodLosses]) -> Columns:
    if cover.retention is None:
        return {index: cover.share * row for index, row in rows.items()}
    events = {index: numbers for index in rows if (numbers := tables[index].events) is not None}
    size = max((int(numbers.max(initial=0)) + 1 for numbers in events.values()), default=0)
    totals = sum((_sums(numbers, rows[index], size) for index, numbers in events.items()), np.zeros(size))
    return {
        index: row * cover.part_of(totals[events[index]] if index in events else row)
        for index, row in rows.items()
    }


def _sums(groups: Indices, values: Vector, size: int) -> Vector:
    return np.bincount(groups, values, size).astype(np.float64, copy=False)


class Ceding:
    """`events` has what each treaty takes of a table's events, as `Scenarios.ranked_periods` gives it."""

    def __init__(
        self,
        programme: Programme,
        scenarios: Scenarios,
        group: Decisions,
        events: Mapping[int, Columns],
    ) -> None:
        self.programme, self.scenarios, self.group = programme, scenarios, group
        self.counts, self.options = {own.unit: own.contracts for own in group}, group[0].cover
        self.chains = {index: programme.chain(index, self.options) for index in self.counts}
        self.cessions: dict[int, Cession] = {}
        self._covered: dict[int, list[int]] = {}
        for index, chain in self.chains.items():
            for t in (*chain.ceded, *chain.annual):
                self._covered.setdefault(t, []).append(index)
        self._events = events
        self._cascade: Cascade[Vector] | None = None

    @property
    def _losses(self) -> Cascade[Vector]:
        # In Python 3.11 a cached_property has one lock for all instances, which would queue the threads.
        if self._cascade is None:
            kept = {i: self.scenarios.loss(i, chain.kept, self.counts[i]) for i, chain in self.chains.items()}
            self._cascade = Cascade(Summed(kept))
        return self._cascade

    @property
    def losses(self) -> Columns:
        """Net of the treaties so far. Read only."""
        return self._losses.amounts

    def at_rates(self, group: Decisions) -> "Ceding":
        """For the same counts at other rates, which no treaty's terms may read. It shares what was ceded."""
        other = copy.copy(self)
        other.group = group
        return other

    def covered_by(self, t: int) -> list[int]:
        return self._covered.get(t, [])

    def cede(self, t: int, premiums: Mapping[int, float]) -> Cession:
        """Treaties are ceded in order. `premiums` are those that this one covers, at the expected counts."""
        treaty = self.programme.treaties[t]
        units = [index for index, chain in self.chains.items() if t in chain.annual]
        if not units or t in self.cessions:
            return self.cessions.get(t, Cession({}))
        subject = Subject(
            self._discounted(self._losses.seen_by(self.programme.stages[t], units), -1),
            {index: self._in_layer(t, index) for index in units if treaty.form.acts_on_claims},
            {index: premiums[index] * self.volume(index) for index in units},
            treaty.commission,
        )
        # Terms in money meet the amounts that are paid, and only the recovery is a present value.
        cession = treaty.form.cede(treaty.covers[self.options[t]], subject)
        self.cessions[t] = replace(cession, recoveries=self._discounted(cession.recoveries))
        self._losses.take(self.cessions[t].recoveries)
        return self.cessions[t]

    def recoveries(self, t: int) -> Columns:
        """What a treaty that has been ceded owes for each unit, in each scenario."""
        return {
            index: self.scenarios.loss(index, ceded, self.counts[index])
            if (ceded := self.chains[index].ceded.get(t))
            else self.cessions[t].recoveries[index]
            for index in self.covered_by(t)
        }

    def recovery(self, t: int) -> Vector:
        return sum(self.recoveries(t).values(), np.zeros(self.scenarios.size))

    def unpaid(self, t: int) -> Columns:
        """What of that a failed reinsurer does not pay. Later treaties count it as paid all the same."""
        reinsurer = self.programme.treaties[t].reinsurer
        if reinsurer is None or self.options[t] == NO_COVER or not self.programme.book.failures[reinsurer]:
            return {}
        lost = LOSS_GIVEN_FAILURE * self.scenarios.failures(reinsurer)
        return {index: lost * owed for index, owed in self.recoveries(t).items()}

    def net_losses(self) -> Columns:
        """Once all treaties are ceded. Read only."""
        losses = dict(self.losses)
        for t in range(len(self.options)):
            losses |= {index: losses[index] + unpaid for index, unpaid in self.unpaid(t).items()}
        return losses

    def net_total(self) -> Vector:
        """The sum of `net_losses`. Read only."""
        total = total_of(self._losses.gross)
        for t in range(len(self.options)):
            if t in self.cessions:
                total = total - total_of(self.cessions[t].recoveries)
            if unpaid := self.unpaid(t):
                total = total + total_of(unpaid)
        return total

    def volume(self, index: int) -> Vector | float:
        """Each scenario's count over the expected one."""
        contracts = self.counts[index]
        return self.scenarios.count(index, contracts) / contracts if contracts else 1.0

    def _discounted(self, columns: Columns, power: int = 1) -> Columns:
        factors = {index: self.chains[index].kept.discount ** power for index in columns}
        if all(factor == 1 for factor in factors.values()):
            return columns
        return {i: column if factors[i] == 1 else factors[i] * column for i, column in columns.items()}

    def _in_layer(self, t: int, index: int) -> Vector:
        if index in self.programme.simulated:
            return self.scenarios.paid_of_claims(index, self.chains[index].claim_terms[t], self.counts[index])
        if index in self._events.get(t, {}):
            return self.scenarios.of_periods(index, self._events[t][index])
        return np.zeros(self.scenarios.size)


@dataclass(frozen=True)
class KnownYear:
    """One unit's. `weights` say how many claims each stands for, and `premiums` what each treaty covers."""

    loss: float
    claims: Vector
    weights: Vector
    premiums: Mapping[int, float] = field(default_factory=dict)


def cede_year(
    treaties: Sequence[Treaty], options: Options, year: Mapping[int, KnownYear]
) -> dict[int, Cession]:
    """By treaty number, for those that are bought and cover one of the year's units."""
    claims = Cascade({index: own.claims for index, own in year.items()})
    losses = Cascade({index: np.array([own.loss]) for index, own in year.items()})
    cessions = {}
    for t, (treaty, option, stage) in enumerate(zip(treaties, options, stages_of(treaties), strict=True)):
        covered = [index for index in treaty.units if index in year]
        if option == NO_COVER or not covered:
            continue
        cover = treaty.covers[option]
        taken = {index: cover.ceded(seen) for index, seen in claims.seen_by(stage, covered).items()}
        subject = Subject(
            losses.seen_by(stage, covered),
            {index: np.array([taken[index] @ year[index].weights]) for index in covered},
            {index: year[index].premiums.get(t, 0.0) for index in covered},
            treaty.commission,
        )
        cessions[t] = treaty.form.cede(cover, subject)
        losses.take(cessions[t].recoveries)
        claims.take(taken)
    return cessions
