"""A plan's money on a set of scenarios: what each unit and treaty expects, and each scenario's departure."""

import copy
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from cachetools import LRUCache

from ...text.notices import ModelError
from .. import risk
from ..arrays import Vector
from ..simulation.scenarios import Scenarios
from .ceding import Cascade, Ceding, cede_events
from .plan import Decision, Decisions, Plan
from .treaties import NO_COVER, Programme
from .treaty import Cession, Columns, means_of, total_of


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

    def scaled(self, factor: float) -> "Account":
        """With all its amounts this many times as large."""
        if factor == 1:
            return self
        amounts = {
            name: {t: factor * each for t, each in own.items()} if isinstance(own, dict) else factor * own
            for name, own in vars(self).items()
            if name != "exhaustion"
        }
        return replace(self, **amounts)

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
    counts, rates = zip(*((unit.contracts, unit.todays_rate) for unit in programme.book.units), strict=True)
    return Plan(counts, programme.today, rates if any(rate is not None for rate in rates) else ())


@dataclass(frozen=True)
class Expected:
    """Of one treaty, by unit."""

    covered_premiums: Mapping[int, float]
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


_KEPT_VALUES = 2**23  # of what treaties take of events, and of years


def _ceding_store() -> LRUCache[tuple, Ceding]:
    """It has room for one at least."""

    def size_of(ceding: Ceding) -> int:
        return min(4 * len(ceding.group) * ceding.scenarios.size, _KEPT_VALUES)

    return LRUCache(_KEPT_VALUES, getsizeof=size_of)


class Ledger:
    def __init__(self, programme: Programme, scenarios: Scenarios) -> None:
        if not programme.simulated.issubset(scenarios.ranked_years.floors if scenarios.ranked_years else ()):
            scenarios = scenarios.claim_by_claim(programme.claim_floors())
        self.programme, self.scenarios = programme, scenarios
        self.units = programme.book.units
        self._accounts: dict[tuple, dict[int, Account]] = {}
        self._today: dict[tuple[int, int], float] = {}
        self._events: dict[tuple, dict[int, Columns]] = {}
        self._cedings = _ceding_store()
        self._joint: dict[int, Ledger] = {}
        self._price_factors: dict[int, float] = {}

    def resampled(self, rng: np.random.Generator) -> "Ledger":
        scenarios = self.scenarios.resampled(rng)
        other = Ledger(Programme(scenarios.book, self.programme.treaties), scenarios)
        other._today = self._today
        return other

    def repriced(self, treaty: int, factor: float) -> "Ledger":
        """The same scenarios, with this factor on a treaty's initial premium."""
        other = copy.copy(self)
        other._accounts, other._cedings, other._price_factors = {}, _ceding_store(), {treaty: factor}
        other._today = dict(self._today)
        return other

    def forget_years(self) -> None:
        """Frees the columns of the latest plans."""
        self._cedings, self._joint = _ceding_store(), {}

    def accounts(self, plan: Plan) -> list[Account]:
        by_unit: dict[int, Account] = {}
        for group in self.programme.groups(plan.options):
            by_unit.update(self._group_accounts(plan.of(group)))
        return [by_unit[index] for index in range(len(self.units))]

    def account(self, decision: Decision) -> Account:
        """Of one unit, whose treaties must be separable."""
        return self._group_accounts([decision])[decision.unit]

    def income(self, index: int, contracts: float, account: Account) -> float:
        """What each contract that a random count adds brings in. Treaty prices adjust with the count."""
        unit = self.units[index]
        if not unit.random_contracts(contracts):
            return 0.0
        return (account.premium - unit.expense_ratio * account.gross_premium) / contracts

    def losses(self, group: Decisions, scenarios: Scenarios | None = None) -> Columns:
        """Net of recoveries, for one of the programme's groups."""
        return self._ceded(group, scenarios or self.scenarios).net_losses()

    def deviations(self, group: Decisions, scenarios: Scenarios | None = None) -> Columns:
        """Expected profit less the year's result, for one of the programme's groups."""
        accounts = self._group_accounts(group)
        ceding = self._ceded(group, scenarios or self.scenarios)
        deviations = {index: loss - accounts[index].loss for index, loss in ceding.net_losses().items()}
        for factor, columns in self._premium_deviations(ceding, accounts):
            for index, column in columns.items():
                deviations[index] += factor * column
        return deviations

    def deviation(self, group: Decisions) -> Vector:
        """The sum of the `deviations`, without the work of sharing it among the units."""
        accounts, ceding = self._group_accounts(group), self._ceded(group, self.scenarios)
        total = ceding.net_total() - sum(account.loss for account in accounts.values())
        for factor, columns in self._premium_deviations(ceding, accounts):
            total += factor * total_of(columns)
        return total

    def _premium_deviations(
        self, ceding: Ceding, accounts: dict[int, Account]
    ) -> Iterator[tuple[float, Any]]:
        """What random counts, reinstatements and commissions add: each a factor, and amounts by unit."""
        for index, contracts in ceding.counts.items():
            if income := self.income(index, contracts, accounts[index]):
                yield -income, {index: ceding.scenarios.count(index, contracts) - contracts}
            if later := accounts[index].later_premium:
                yield -later, {index: ceding.volume(index)}
        for t, cession in ceding.cessions.items():
            if cession.reinstated:
                yield sum(account.prices.get(t, 0.0) for account in accounts.values()), cession.reinstated
            if cession.commissions:
                yield -1.0, cession.commissions

    def recovery(self, treaty: int, group: Decisions) -> Vector:
        """What a treaty pays in each scenario."""
        return self._recovery(treaty, self._ceded(group, self.scenarios))

    def _recovery(self, t: int, ceding: Ceding) -> Vector:
        if not (joined := self.programme.joined_by_claims(t)):
            return ceding.recovery(t)
        if t not in self._joint:
            programme = Programme(self.programme.book, self.programme.treaties, joined)
            self._joint[t] = Ledger(programme, self.scenarios)
        return self._joint[t].recovery(t, _up_to(t, ceding.group))

    def _ceded(self, group: Decisions, scenarios: Scenarios) -> Ceding:
        """With all the treaties ceded."""
        if not any(self.programme.chain(own.unit, own.cover).annual for own in group):
            return Ceding(self.programme, scenarios, group, {})
        accounts, ceding = self._group_accounts(group), self._ceding(group, scenarios)
        for t in range(len(ceding.options)):
            ceding.cede(t, {index: accounts[index].covered_premiums[t] for index in ceding.covered_by(t)})
        if scenarios is self.scenarios:
            self._cedings[self._ceding_key(group)] = ceding
        return ceding

    def _ceding(self, group: Decisions, scenarios: Scenarios) -> Ceding:
        if scenarios is self.scenarios and (kept := self._cedings.get(self._ceding_key(group))):
            return kept.at_rates(group)
        by_event = [own for own in group if self.programme.cedes_events(own.unit, own.cover)]
        key = self._key(by_event, with_rates=False)
        if by_event and key not in self._events:
            if len(self._events) * len(by_event) * self.scenarios.size > _KEPT_VALUES:
                del self._events[next(iter(self._events))]
            self._events[key] = {
                t: {index: self.scenarios.ranked_periods(annual) for index, annual in columns.items()}
                for t, columns in cede_events(self.programme, by_event)[1].items()
                if self.programme.treaties[t].form.acts_on_claims
            }
        return Ceding(self.programme, scenarios, group, self._events.get(key, {}))

    def _key(self, group: Decisions, with_rates: bool = True) -> tuple:
        variant = self.programme.variant
        return tuple((i, n, variant(i, cover), rate if with_rates else None) for i, n, cover, rate in group)

    def _ceding_key(self, group: Decisions) -> tuple:
        """Without the rates that no treaty's annual terms read."""
        treaties, chain = self.programme.treaties, self.programme.chain
        annual = {t for own in group if own.rate is not None for t in chain(own.unit, own.cover).annual}
        return self._key(group, with_rates=any(treaties[t].form.reads_premiums for t in annual))

    def _group_accounts(self, group: Decisions) -> dict[int, Account]:
        key = self._key(group)
        if key not in self._accounts:
            ceding = self._ceding(group, self.scenarios)
            self._accounts[key] = self._settle(ceding, len(ceding.options))[0]
            if ceding.cessions:
                self._cedings[self._ceding_key(group)] = ceding
        return self._accounts[key]

    def _settle(self, ceding: Ceding, treaties: int) -> tuple[dict[int, Account], Cascade[float]]:
        """Cedes and prices the first treaties. Also gives the premiums that they leave."""
        accounts = {
            i: Account(
                self.units[i].income(n, rate), self.units[i].expenses(n, rate), n * self.units[i].mean_loss
            )
            for i, n, _, rate in ceding.group
        }
        # A later treaty covers what the initial premiums leave, without their commission.
        left = Cascade({index: account.gross_premium for index, account in accounts.items()})
        for t in filter(ceding.covered_by, range(treaties)):
            expected, cession = self._expected(t, ceding, left)
            initial = self._initial_premiums(t, ceding, expected)
            if t in self._price_factors:
                initial = {index: self._price_factors[t] * premium for index, premium in initial.items()}
            left.take(initial)
            unpaid = {index: self._mean(column) for index, column in ceding.unpaid(t).items()}
            is_used_up = cession.is_used_up
            exhaustion = 0.0 if is_used_up is None else self._mean(is_used_up.astype(np.float64))
            in_all = sum(initial.values())
            for index, premium in initial.items():
                account, commission = accounts[index], expected.commissions.get(index, 0.0)
                reinstatements = in_all * expected.reinstated.get(index, 0.0)
                account.recoveries[t] = expected.recoveries[index] - unpaid.get(index, 0.0)
                account.prices[t] = premium * (1 - self.programme.treaties[t].commission) - commission
                account.commissions[t] = premium - account.prices[t]
                account.reinstatement_premiums[t] = reinstatements
                account.covered_premiums[t] = expected.covered_premiums[index]
                account.exhaustion[t] = exhaustion
                if reinstatements or commission:
                    later = account.later_premium + reinstatements - commission
                    accounts[index] = replace(account, later_premium=later)
        return accounts, left

    def _expected(self, t: int, ceding: Ceding, left: Cascade[float]) -> tuple[Expected, Cession]:
        def means(columns: Columns) -> dict[int, float]:
            return means_of(columns, self.scenarios.probabilities)

        covered = left.seen_by(self.programme.stages[t], ceding.covered_by(t))
        cession = ceding.cede(t, covered)
        exact = {
            index: ceding.counts[index] * chain.ceded[t].mean_loss
            for index, chain in ceding.chains.items()
            if t in chain.ceded
        }
        recoveries = exact | means(cession.recoveries)
        return Expected(covered, recoveries, means(cession.reinstated), means(cession.commissions)), cession

    def _mean(self, column: Vector) -> float:
        return risk.mean(column, self.scenarios.probabilities)

    def _initial_premiums(self, t: int, ceding: Ceding, expected: Expected) -> dict[int, float]:
        treaty, option = self.programme.treaties[t], ceding.options[t]
        if treaty.principle is not None:
            factor = self._loading(t, expected.recovery, ceding) / expected.premiums_paid
        elif treaty.quotes:
            quoted = option if len(treaty.quotes) > 1 else 0
            factor = treaty.quotes[quoted] / self._fair_today(t, quoted) / expected.premiums_paid
        else:
            rate = self._rate(t, option) if treaty.rates else treaty.covers[option].share
            return {index: rate * premium for index, premium in expected.covered_premiums.items()}
        return {index: factor * recovery for index, recovery in expected.recoveries.items()}

    def _rate(self, t: int, option: int) -> float:
        """On the whole of the covered premium."""
        treaty = self.programme.treaties[t]
        if option < len(treaty.rates):
            return treaty.rates[option] * treaty.covers[option].share
        return self._rate(t, 0) * self._fair_today(t, option) / self._fair_today(t, 0)

    def _loading(self, t: int, expected: float, ceding: Ceding) -> float:
        """All that a treaty is expected to charge, over its expected recovery."""
        treaty = self.programme.treaties[t]
        assert treaty.principle is not None
        if not treaty.is_priced_on_risk or not expected:
            return 1 + treaty.principle.parameter
        recovery, probabilities = self._recovery(t, ceding), self.scenarios.probabilities
        if treaty.principle.has_distortion:
            return 1 + (treaty.principle.price(recovery, probabilities) - self._mean(recovery)) / expected
        variance = risk.variance(recovery, probabilities) + self._unseen_recovery_variance(t, ceding)
        return 1 + treaty.principle.parameter * math.sqrt(variance) / expected

    def _unseen_recovery_variance(self, t: int, ceding: Ceding) -> float:
        """Stratum means lose the variance inside the top stratum."""
        unseen = 0.0
        for index, chain in ceding.chains.items():
            unit, share = (chain.kept, chain.tail_paid[t]) if t in chain.annual else (chain.ceded.get(t), 1.0)
            if unit is not None and share:
                contracts, scenarios = ceding.counts[index], self.scenarios
                seen = risk.variance(scenarios.loss(index, unit, contracts), scenarios.probabilities)
                unseen += share**2 * max(unit.variance(contracts) - seen, 0.0)
        return unseen

    def _fair_today(self, t: int, option: int) -> float:
        """The initial premium at which an option would break even on today's book."""
        if (t, option) not in self._today:
            today = self.programme.buying(todays_plan(self.programme), t, option)
            ceding = self._ceding(_up_to(t, today.decisions), self.scenarios)
            expected, _ = self._expected(t, ceding, self._settle(ceding, t)[1])
            if not expected.recovery > 0:
                raise ModelError(
                    f'The price of treaty "{self.programme.treaties[t].name}" is scaled with its expected '
                    "recovery, but on today's book it is expected to pay nothing. Check its retention, "
                    "or price it by a principle"
                )
            self._today[t, option] = expected.recovery / expected.premiums_paid
        return self._today[t, option]


def _up_to(t: int, group: Decisions) -> Decisions:
    """Without the treaties after this one."""
    cover = (*group[0].cover[: t + 1], *[NO_COVER] * (len(group[0].cover) - t - 1))
    return [own._replace(cover=cover) for own in group]
