"""A plan's money on one set of scenarios: what each unit expects, and by how much each year misses it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...text.notices import ModelError
from .. import risk
from ..arrays import Vector
from ..simulation.scenarios import Scenarios
from .events import cede_events
from .kinds import Columns, Subject
from .treaties import NO_COVER, Options, Programme

Counts = Mapping[int, float]  # contracts by unit number, for some of the units
_KEPT_VALUES = 2**23  # of losses net of treaties on events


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
    """What one unit expects. Recoveries and prices are by treaty number."""

    gross_premium: float
    expenses: float
    gross_loss: float
    recoveries: dict[int, float] = field(default_factory=dict)
    prices: dict[int, float] = field(default_factory=dict)

    @property
    def premium(self) -> float:
        return self.gross_premium - sum(self.prices.values())

    @property
    def loss(self) -> float:
        return self.gross_loss - sum(self.recoveries.values())

    @property
    def profit(self) -> float:
        return self.premium - self.expenses - self.loss


def todays_plan(programme: Programme) -> Plan:
    return Plan(tuple(unit.contracts for unit in programme.book.units), programme.today)


class Ledger:
    def __init__(self, programme: Programme, scenarios: Scenarios) -> None:
        self.programme, self.scenarios = programme, scenarios
        self.units = programme.book.units
        self._accounts: dict[tuple, dict[int, Account]] = {}
        self._loadings: dict[tuple[int, int], float] = {}
        self._events: dict[tuple, tuple[Columns, dict[int, Columns]]] = {}

    def resampled(self, rng: np.random.Generator) -> "Ledger":
        scenarios = self.scenarios.resampled(rng)
        other = Ledger(Programme(scenarios.book, self.programme.treaties), scenarios)
        other._loadings = self._loadings
        return other

    def accounts(self, plan: Plan) -> list[Account]:
        by_unit: dict[int, Account] = {}
        for group in self.programme.groups(plan.options):
            by_unit.update(self._group_accounts(plan.of(group), plan.options))
        return [by_unit[index] for index in range(len(self.units))]

    def account(self, index: int, contracts: float, options: Options) -> Account:
        """Of one unit, whose treaties must be separable."""
        return self._group_accounts({index: contracts}, options)[index]

    def income(self, index: int, contracts: float, account: Account) -> float:
        """What each contract that a random count adds brings in. Treaty prices adjust with the count."""
        unit = self.units[index]
        if not unit.random_contracts(contracts):
            return 0.0
        return (account.premium - unit.expense_ratio * account.gross_premium) / contracts

    def losses(self, counts: Counts, options: Options, scenarios: Scenarios | None = None) -> Columns:
        """Net of treaties, for one of the programme's groups."""
        return self._cede(counts, options, scenarios or self.scenarios)[0]

    def deviations(self, counts: Counts, options: Options, scenarios: Scenarios | None = None) -> Columns:
        """Expected profit less the year's result, for one of the programme's groups."""
        scenarios = scenarios or self.scenarios
        accounts = self._group_accounts(counts, options)
        deviations = {}
        for index, loss in self.losses(counts, options, scenarios).items():
            deviations[index] = loss - accounts[index].loss
            if income := self.income(index, counts[index], accounts[index]):
                deviations[index] -= income * (scenarios.count(index, counts[index]) - counts[index])
        return deviations

    def recovery(self, treaty: int, counts: Counts, options: Options) -> Vector:
        """What a treaty pays in each scenario."""
        annual = self._cede(counts, options, self.scenarios)[1].get(treaty, {})
        total = np.zeros(self.scenarios.size)
        for index, contracts in counts.items():
            if ceded := self.programme.chain(index, options).ceded.get(treaty):
                total += self.scenarios.loss(index, ceded, contracts)
            elif index in annual:
                total += annual[index]
        return total

    def _cede(
        self, counts: Counts, options: Options, scenarios: Scenarios
    ) -> tuple[Columns, dict[int, Columns]]:
        """Net losses, and what each annual treaty pays."""
        chains = {index: self.programme.chain(index, options) for index in counts}
        by_event = {index: n for index, n in counts.items() if self.programme.cedes_events(index, options)}
        kept, recoveries = self._cede_events(by_event, options, scenarios) if by_event else ({}, {})
        losses = {
            index: kept[index] if index in kept else scenarios.loss(index, chain.kept, counts[index])
            for index, chain in chains.items()
        }
        for t in sorted({t for chain in chains.values() for t in chain.annual}):
            treaty, paid = self.programme.treaties[t], recoveries.setdefault(t, {})
            seen = {i: losses[i] for i, chain in chains.items() if t in chain.annual and i not in paid}
            if seen:
                paid.update(treaty.form.cede(treaty.covers[options[t]], Subject(seen, {})).recoveries)
                losses.update({index: loss - paid[index] for index, loss in seen.items()})
        return losses, recoveries

    def _cede_events(
        self, counts: Counts, options: Options, scenarios: Scenarios
    ) -> tuple[Columns, dict[int, Columns]]:
        def ranked(columns: Columns) -> Columns:
            return {index: self.scenarios.ranked_periods(annual) for index, annual in columns.items()}

        def laid_out(columns: Columns) -> Columns:
            return {index: scenarios.of_periods(index, column) for index, column in columns.items()}

        key = self._key(counts, options)
        if key not in self._events:
            if len(self._events) * len(counts) * self.scenarios.size > _KEPT_VALUES:
                del self._events[next(iter(self._events))]
            kept, paid = cede_events(self.programme, counts, options)
            self._events[key] = ranked(kept), {t: ranked(columns) for t, columns in paid.items()}
        kept, paid = self._events[key]
        return laid_out(kept), {t: laid_out(columns) for t, columns in paid.items()}

    def _key(self, counts: Counts, options: Options) -> tuple:
        return tuple((index, n, self.programme.variant(index, options)) for index, n in counts.items())

    def _group_accounts(self, counts: Counts, options: Options) -> dict[int, Account]:
        key = self._key(counts, options)
        if key not in self._accounts:
            self._accounts[key] = self._settle(counts, options)
        return self._accounts[key]

    def _settle(self, counts: Counts, options: Options) -> dict[int, Account]:
        accounts = {
            index: Account(
                self.units[index].income(n), self.units[index].expenses(n), n * self.units[index].mean_loss
            )
            for index, n in counts.items()
        }
        # A quota share takes its part of the premium that earlier treaties leave, without their commission.
        left = {index: account.gross_premium for index, account in accounts.items()}
        for t, expected in sorted(self._expected_recoveries(counts, options).items()):
            treaty = self.programme.treaties[t]
            if treaty.principle is None and not treaty.quotes:
                ceded = {index: treaty.covers[options[t]].share * left[index] for index in expected}
            else:
                loading = self._loading(t, sum(expected.values()), counts, options)
                ceded = {index: loading * recovery for index, recovery in expected.items()}
            for index, premium in ceded.items():
                left[index] -= premium
                accounts[index].recoveries[t] = expected[index]
                accounts[index].prices[t] = premium * (1 - treaty.commission)
        return accounts

    def _expected_recoveries(self, counts: Counts, options: Options) -> dict[int, dict[int, float]]:
        expected: dict[int, dict[int, float]] = {}
        chains = {index: self.programme.chain(index, options) for index in counts}
        for index, chain in chains.items():
            for t, ceded in chain.ceded.items():
                expected.setdefault(t, {})[index] = counts[index] * ceded.mean_loss
        if any(chain.annual for chain in chains.values()):
            for t, columns in self._cede(counts, options, self.scenarios)[1].items():
                for index, paid in columns.items():
                    expected.setdefault(t, {})[index] = risk.mean(paid, self.scenarios.probabilities)
        return expected

    def _loading(self, t: int, expected: float, counts: Counts, options: Options) -> float:
        """A treaty's price over its expected recovery."""
        treaty = self.programme.treaties[t]
        if treaty.principle is None:
            return self._quoted_loading(t, options[t] if len(treaty.quotes) > 1 else 0)
        if not treaty.is_priced_on_risk or not expected:
            return 1 + treaty.principle.parameter
        recovery, probabilities = self.recovery(t, counts, options), self.scenarios.probabilities
        if treaty.principle.has_distortion:
            return (
                1
                + (treaty.principle.price(recovery, probabilities) - risk.mean(recovery, probabilities))
                / expected
            )
        variance = risk.variance(recovery, probabilities) + self._unseen_recovery_variance(t, counts, options)
        return 1 + treaty.principle.parameter * math.sqrt(variance) / expected

    def _unseen_recovery_variance(self, t: int, counts: Counts, options: Options) -> float:
        """Stratum means lose the variance inside the top stratum."""
        unseen = 0.0
        for index, contracts in counts.items():
            chain = self.programme.chain(index, options)
            unit, share = chain.ceded.get(t), 1.0
            if t in chain.annual:
                earlier = math.prod(1 - c.ceded.final_slope for at, c in chain.annual.items() if at < t)
                unit, share = chain.kept, earlier * chain.annual[t].ceded.final_slope
            if unit is not None and share:
                seen = risk.variance(
                    self.scenarios.loss(index, unit, contracts), self.scenarios.probabilities
                )
                unseen += share**2 * max(unit.variance(contracts) - seen, 0.0)
        return unseen

    def _quoted_loading(self, t: int, option: int) -> float:
        if (t, option) not in self._loadings:
            treaty, today = self.programme.treaties[t], todays_plan(self.programme)
            options = (*today.options[:t], option, *[NO_COVER] * (len(today.options) - t - 1))
            expected = sum(self._expected_recoveries(dict(enumerate(today.counts)), options)[t].values())
            if not expected > 0:
                raise ModelError(
                    f'The price of treaty "{treaty.name}" is scaled with its expected recovery, but on '
                    "today's book it is expected to pay nothing. Check its retention, "
                    "or price it by a principle"
                )
            self._loadings[t, option] = treaty.quotes[option] / expected
        return self._loadings[t, option]
