"""The standard formula on a book: each plan's volumes, its SCR, each line's part of that, and its cuts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import risk
from ..arrays import Indices, Vector
from ..capital.model import CapitalModel, Past
from ..capital.variance import Term
from ..loss.book import Book
from ..reinsurance.ledger import Ledger, todays_plan
from ..reinsurance.plan import Decision, Plan
from ..reinsurance.principles import make_principle
from ..reinsurance.treaties import Programme
from ..reinsurance.treaty import NO_COVER, Options, total_of
from ..simulation.marginals import Marginals
from ..simulation.scenarios import Scenarios
from .rules import NON_PROPORTIONAL_FACTOR, SEGMENTS, WITH_THAT_FACTOR
from .standard_formula import OPERATIONAL_CAP, Counterparty, StandardFormula, Volumes, operational

CATASTROPHE_LEVEL = 0.995
_STEP = 1e-7  # of the book's volume, for slopes


class Slopes(NamedTuple):
    """Of the SCR in each of the `Volumes`. Those in premium are for a factor of 1 on its deviation."""

    premium: Vector
    last_premium: Vector
    later_premium: Vector
    reserves: Vector
    earned: float
    earned_before: float
    gross_reserves: float
    catastrophe: float


@dataclass(frozen=True, eq=False)
class BookFormula:
    """`segments`, `later` and `reserves` are by unit: its number in `SEGMENTS`, the share of a year's premium
    that is earned later, and its best estimate. `protected` overrules whether a segment has its factor.
    """

    formula: StandardFormula
    programme: Programme
    segments: Indices
    later: Vector
    reserves: Vector
    protected: Mapping[str, bool]

    def past(self, model: CapitalModel) -> Past:
        """Before the first year, today's book stands for the last two."""
        if model.past:
            return model.past
        accounts = model.ledger.accounts(todays_plan(self.programme))
        earned = sum(account.gross_premium for account in accounts)
        return Past(np.array([account.net_premium for account in accounts]), self.reserves, earned, earned)

    def volumes(self, model: CapitalModel, plan: Plan) -> Volumes:
        plan, past = self.programme.tied(plan), self.past(model)
        volumes = self._underwriting(model, plan, past)
        if "default" in self.formula.stated:
            return volumes
        reinsurers, accounts = [], model.accounts(plan)
        for name, probability in self.programme.book.failures.items():
            own = [t for t, each in enumerate(self.programme.treaties) if each.reinsurer == name]
            without = plan.with_options(
                tuple(NO_COVER if t in own else o for t, o in enumerate(plan.options))
            )
            if probability and without != plan:
                relief = self._of_underwriting(self._underwriting(model, without, past))
                relief = max(relief - self._of_underwriting(volumes), 0.0)
                recoverable = sum(account.recoveries.get(t, 0.0) for account in accounts for t in own)
                reinsurers.append(Counterparty.reinsurer(probability, recoverable, relief))
        return replace(volumes, reinsurers=reinsurers)

    def scr(self, model: CapitalModel, plan: Plan) -> float:
        return self.formula.scr(self.volumes(model, plan))

    def factor(self, segment: int, options: Options) -> float:
        """On the deviation of a segment's premium. From 2027 it needs a treaty that is not proportional."""
        name = SEGMENTS[segment]
        is_covered = any(options[t] != NO_COVER for t in self._layers[segment])
        is_protected = self.protected.get(name, is_covered or not self.formula.rules.needs_treaty)
        return NON_PROPORTIONAL_FACTOR if is_protected and name in WITH_THAT_FACTOR else 1.0

    def bears_on(self, line: int) -> set[int]:
        """The treaties that the factor of a line's premium depends on, also where they cover other lines."""
        if not self.formula.rules.needs_treaty:
            return set()
        segments = {self.segments[own.unit] for own in self.programme.with_parts(Decision(line, 0.0))}
        return {t for each in segments if SEGMENTS[each] in WITH_THAT_FACTOR for t in self._layers[each]}

    def why_not_convex(self, model: CapitalModel) -> str | None:
        """In the units' premiums and the catastrophe loss. Where it is, its cuts bound every plan's SCR."""
        stated, book = self.formula.stated, self.programme.book
        if "default" not in stated and any(book.failures.values()):
            return "the default module jumps with the reinsurers' share"
        if "catastrophe" not in stated and len(self._table_lines) > 1:
            return "the 1-in-200 catastrophe of several lines is a value at risk"
        past = self.past(model)
        least = replace(self._opening(past), factors=np.full(len(SEGMENTS), NON_PROPORTIONAL_FACTOR))
        if "operational" not in stated and OPERATIONAL_CAP * self.formula.modules(least)[
            "bscr"
        ] < operational(least):
            return "operational risk may reach its cap"
        return None

    def slopes(self, volumes: Volumes) -> Slopes:
        step = _STEP * max(
            volumes.premium_volume.sum() + volumes.reserve_volume.sum(), volumes.catastrophe, 1e-9
        )

        def slope(name: str, direction: Any = 1.0) -> float:
            up, down = (
                replace(volumes, **{name: getattr(volumes, name) + h * direction}) for h in (step, -step)
            )
            return (self.formula.scr(up) - self.formula.scr(down)) / (2 * step)

        def by_segment(name: str) -> Vector:
            rows = enumerate(np.eye(len(SEGMENTS)))
            return np.array([slope(name, row) if segment in self.segments else 0.0 for segment, row in rows])

        of_premium = (by_segment(name) / volumes.factors for name in Slopes._fields[:3])
        return Slopes._make([*of_premium, by_segment("reserves"), *map(slope, Slopes._fields[4:])])

    def term(self, model: CapitalModel, plan: Plan, slopes: Slopes, last_premium: Vector | None) -> Term:
        """What a line's decision adds to the SCR at these slopes, up to a constant.

        A treaty can change the factor on last year's premium too, so that counts here if it is fixed.
        """
        catastrophe = self._catastrophe_term(plan)

        def term(decision: Decision) -> float:
            total = slopes.catastrophe * catastrophe(decision) if slopes.catastrophe else 0.0
            for own in self.programme.with_parts(decision):
                segment = self.segments[own.unit]
                slope = slopes.premium[segment] + self.later[own.unit] * slopes.later_premium[segment]
                of_last = (
                    0.0 if last_premium is None else slopes.last_premium[segment] * last_premium[own.unit]
                )
                total += self.factor(segment, own.cover) * (slope * model.account(own).net_premium + of_last)
            return total

        return term

    def allocation(self, model: CapitalModel, plan: Plan) -> Vector:
        """Each unit's part of the SCR, by Euler's rule on the basic SCR.

        Operational risk, tax relief and the add-on go in proportion. The rest is that of the stated modules.
        """
        plan, past = self.programme.tied(plan), self.past(model)
        volumes, accounts = self.volumes(model, plan), model.accounts(plan)
        basic = replace(self.formula, stated={**self.formula.stated, "operational": 0.0}, tax_rate=0.0)
        slopes, at = replace(self, formula=basic).slopes(volumes), self.segments
        premium = np.array([account.net_premium for account in accounts])
        of_premium = (slopes.premium[at] + self.later * slopes.later_premium[at]) * premium
        parts = volumes.factors[at] * (of_premium + slopes.last_premium[at] * past.premium)
        parts += slopes.reserves[at] * past.reserves
        parts += slopes.catastrophe * volumes.catastrophe * self._catastrophe_shares(plan)
        if volumes.reinsurers:
            more = [each._replace(loss=(1 + _STEP) * each.loss) for each in volumes.reinsurers]
            of_default = (basic.scr(replace(volumes, reinsurers=more)) - basic.scr(volumes)) / _STEP
            recoveries = np.array([sum(account.recoveries.values()) for account in accounts])
            parts += of_default * recoveries / (recoveries.sum() or 1.0)
        modules = self.formula.modules(volumes)
        return parts * modules["scr"] / (modules["bscr"] or 1.0)

    def run_off_scr(self) -> float:
        """That of a company which takes over the reserves, and writes nothing new (Article 38)."""
        volumes = Volumes(reserves=self._by_segment(self.reserves), gross_reserves=float(self.reserves.sum()))
        return StandardFormula(self.formula.rules).scr(volumes)

    def _by_segment(self, amounts: Sequence[float] | Vector) -> Vector:
        return np.bincount(self.segments, amounts, len(SEGMENTS)).astype(float)

    def _opening(self, past: Past) -> Volumes:
        return Volumes(
            last_premium=self._by_segment(past.premium),
            reserves=self._by_segment(past.reserves),
            gross_reserves=float(past.reserves.sum()),
            earned=past.earned,
            earned_before=past.earned_before,
        )

    def _underwriting(self, model: CapitalModel, plan: Plan, past: Past) -> Volumes:
        premium = np.array([account.net_premium for account in model.accounts(plan)])
        return replace(
            self._opening(past),
            premium=self._by_segment(premium),
            later_premium=self._by_segment(self.later * premium),
            factors=np.array([self.factor(segment, plan.options) for segment in range(len(SEGMENTS))]),
            catastrophe=self._catastrophe(plan),
        )

    def _of_underwriting(self, volumes: Volumes) -> float:
        modules = self.formula.modules(volumes)
        return modules["non_life"] + modules["health"]

    @cached_property
    def _layers(self) -> list[list[int]]:
        """For each segment, the treaties on it that are not proportional."""
        layers = [
            (t, each) for t, each in enumerate(self.programme.treaties) if not each.form.is_proportional
        ]
        return [
            [t for t, each in layers if s in self.segments[list(each.units)]] for s in range(len(SEGMENTS))
        ]

    @cached_property
    def _table_lines(self) -> set[int]:
        units = self.programme.book.units
        return {i if (line := units[i].part_of) is None else line for i in self.programme.book.table_units}

    @cached_property
    def _tables(self) -> Ledger:
        """The scenario table's own periods, under the treaties. No other loss meets their annual terms."""
        book = self.programme.book
        numbers, free = (
            {i: at for at, i in enumerate(book.table_units)},
            make_principle("expected_value", loading=0),
        )
        alone = Book(tuple(replace(book.units[i], poisson=False, part_of=None) for i in numbers))
        treaties = (
            replace(
                each,
                units=tuple(numbers[i] for i in each.units if i in numbers),
                principle=free,
                reinsurer=None,
            )
            for each in self.programme.treaties
        )
        return Ledger(Programme(alone, tuple(treaties)), Scenarios(Marginals(alone, 1024), 0))

    def _table_losses(self, plan: Plan) -> dict[int, Vector]:
        """By period, for each of the book's units that is in the table."""
        units = self.programme.book.table_units
        own = Plan(tuple(plan.counts[i] for i in units), plan.options)
        groups = self._tables.programme.groups(plan.options)
        return {units[at]: loss for each in groups for at, loss in self._tables.losses(own.of(each)).items()}

    def _catastrophe(self, plan: Plan) -> float:
        if "catastrophe" in self.formula.stated or not self._table_lines:
            return 0.0
        losses, probabilities = total_of(self._table_losses(plan)), self._tables.scenarios.probabilities
        return max(risk.quantile(losses, CATASTROPHE_LEVEL, probabilities), 0.0)

    def _catastrophe_shares(self, plan: Plan) -> Vector:
        """Each unit's, of the losses from the 1-in-200 upward."""
        shares = np.zeros(len(plan.counts))
        if self._catastrophe(plan):
            losses = self._table_losses(plan)
            tail = risk.worst_tail(total_of(losses), CATASTROPHE_LEVEL, self._tables.scenarios.probabilities)
            shares[list(losses)] = [loss[tail.scenarios] @ tail.weights for loss in losses.values()]
        return shares / (shares.sum() or 1.0)

    def _catastrophe_term(self, plan: Plan) -> Term:
        """Exact where one line has all the table. Of several, each moves alone from this plan."""

        def term(decision: Decision) -> float:
            if decision.unit not in self._table_lines:
                return 0.0
            bearing = self.programme.bearing_on[decision.unit]
            options = tuple(decision.cover[t] if t in bearing else own for t, own in enumerate(plan.options))
            moved = plan.with_count(decision.unit, decision.contracts).with_options(options)
            return self._catastrophe(self.programme.tied(moved))

        return term
