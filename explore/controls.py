"""The page's controls, and what they hold as a proposal in the words of `rorac what-if`."""

import math
import re
from dataclasses import dataclass
from functools import cached_property

from pydantic import BaseModel

from ..flows.studies.live_model import LiveModel
from ..flows.studies.proposal import Proposal
from ..models.loss.book import Unit
from ..models.reinsurance.plan import Plan
from ..models.reinsurance.treaty import NO_COVER
from ..optimise.problem import Range
from ..text.errors import InputError
from ..text.numbers import amount, contracts
from ..text.words import capitalised

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?")
_RATE_REACH = 20  # in percent: how far a slider moves rates at least


class Draft(BaseModel):
    """What the user has set, starting from today's book or from the optimum. The browser keeps it.

    `fields` has texts by names such as "volume-2" and "rate-2", with the unit's number. One that is left out
    stays as it started, or follows the other along the demand curve. `switches` are pairs of a treaty and an
    option, in the order in which they were made. `locks` name fields, "treaty-0" or "programme-0".
    """

    from_plan: bool = False
    fields: dict[str, str] = {}
    switches: list[tuple[int, int]] = []
    locks: list[str] = []


class BadValues(InputError):
    """`messages` says what is wrong with each field, by its name."""

    def __init__(self, messages: dict[str, str]) -> None:
        super().__init__(" ".join(messages.values()))
        self.messages = messages


@dataclass(frozen=True)
class Slider:
    """A field's text is the slider's value, and with `is_percent` a change from today."""

    low: float
    high: float
    step: float
    is_percent: bool

    def share(self, value: float) -> float:
        """How far along the track a value lies."""
        return min(max((value - self.low) / (self.high - self.low), 0.0), 1.0)


@dataclass(frozen=True)
class UnitControls:
    """A unit's volume and rate. Without real counts, its volume is its premium at today's rates."""

    index: int
    unit: Unit
    is_priced: bool
    is_premium: bool
    allowed: Range
    planned: float

    @property
    def volume(self) -> str:
        return f"volume-{self.index}"

    @property
    def rate(self) -> str:
        return f"rate-{self.index}"

    @property
    def size(self) -> float:
        """The volume of one contract."""
        return self.unit.premium if self.is_premium else 1.0

    def shown(self, count: float) -> str:
        return amount(count * self.size) if self.is_premium else contracts(count)

    @cached_property
    def volume_slider(self) -> Slider:
        today, lot = self.unit.contracts, self.allowed.lot
        most = max(2 * today, 1.25 * self.planned, 1.25 * self.allowed.low)
        if today and lot <= 1 and (today >= 100 or self.unit.poisson):
            least = math.ceil(100 * (self.unit.renewals / today - 1))
            return Slider(least, math.ceil(100 * (most / today - 1)), 1, is_percent=True)
        step, most = lot or 1, most or min(self.allowed.high, 100 * (lot or 1))
        return Slider(
            0, self.size * step * max(math.ceil(most / step), 4), self.size * step, is_percent=False
        )

    @cached_property
    def rate_slider(self) -> Slider:
        reach = max(_RATE_REACH, 5 * math.ceil(25 * abs(self.unit.rate(self.planned))))
        return Slider(max(-reach, -95), reach, 0.5, is_percent=True)

    def position(self, count: float) -> float:
        """Of the volume's slider."""
        return 100 * (count / self.unit.contracts - 1) if self.volume_slider.is_percent else count * self.size

    def rate_in(self, plan: Plan) -> float:
        _, count, _, rate = plan.decision(self.index)
        return self.unit.rate(count) if rate is None else rate


class Controls:
    """Those of one run."""

    def __init__(self, live: LiveModel) -> None:
        model, problem = live.model, live.problem
        self.live, self.programme, self.today = live, model.engine.programme, model.engine.today
        self.units = [
            UnitControls(
                index,
                unit,
                is_priced=bool(model.is_priced[index]),
                is_premium=bool(
                    model.is_priced[index] and unit.premium and not model.sources[index].has_counts
                ),
                allowed=problem.ranges[index] if problem else Range(lot=0 if unit.poisson else 1),
                planned=(live.plan or self.today).counts[index],
            )
            for index, unit in enumerate(model.engine.book.units)
            if unit.part_of is None
        ]

    def proposal(self, draft: Draft) -> Proposal:
        counts, rates, messages = [], [], {}
        for own in self.units:
            for name, read, words in ((own.volume, self._count, counts), (own.rate, self._rate, rates)):
                if text := "".join(draft.fields.get(name, "").replace("−", "-").split()):
                    try:
                        words.append(read(own, text))
                    except InputError as error:
                        messages[name] = capitalised(str(error).rpartition(": ")[2])
        if messages:
            raise BadValues(messages)
        buy, drop = self._changes_of_cover(draft)
        return Proposal(counts, rates, buy, drop, draft.from_plan)

    def draft_of(self, plan: Plan, from_plan: bool) -> Draft:
        """With as few fields as give this plan."""
        start, fields = self._start(from_plan), {}
        for own in self.units:
            _, count, _, rate = plan.decision(own.index)
            if rate is not None:
                fields[own.rate] = _exact(100 * rate)
            if count != start.counts[own.index] or (rate is not None and own.unit.price_elasticity):
                fields[own.volume] = _exact(count * own.size)
        return Draft(from_plan=from_plan, fields=fields, switches=self._switches(start, plan))

    def settled(self, draft: Draft) -> Draft:
        """The same proposal, without needless switches. What is locked no longer follows anything."""
        plan, fields = self.live.plan_of(self.proposal(draft)), dict(draft.fields)
        for own in (each for each in self.units if each.unit.price_elasticity):
            holds_rate = own.rate in draft.locks and not fields.get(own.rate)
            if holds_rate:
                fields[own.rate] = _exact(100 * own.rate_in(plan))
            if (holds_rate or own.volume in draft.locks) and not fields.get(own.volume):
                fields[own.volume] = _exact(plan.counts[own.index] * own.size)
        switches = self._switches(self._start(draft.from_plan), plan)
        return draft.model_copy(update={"fields": fields, "switches": switches})

    def _start(self, from_plan: bool) -> Plan:
        return self.live.plan_of(Proposal(from_plan=from_plan))

    def _count(self, own: UnitControls, text: str) -> str:
        """A percentage is always of today's volume, so it is handed on as a count."""
        text = text.replace(",", "") if _GROUPED.fullmatch(text) else text
        if not _NUMBER.fullmatch(text.removesuffix("%")) or (text[0] in "+-") != text.endswith("%"):
            what = "a premium" if own.is_premium else "a number of contracts"
            raise InputError(f"Give {what}, or a change from today such as +10%.")
        if own.is_premium and not text.endswith("%"):
            count = min(float(text) / own.size, 1e99)
            text = _exact(count if own.unit.poisson else round(count))
        plan = Proposal(counts=[f"{own.unit.name}={text}"]).applied_to(self.today, self.programme)
        return f"{own.unit.name}={_exact(plan.counts[own.index])}"

    def _rate(self, own: UnitControls, text: str) -> str:
        if not _NUMBER.fullmatch(number := text.removesuffix("%")):
            raise InputError("Give a change from today's rates, such as -3% or +2.5%.")
        change = f"{own.unit.name}={float(number):+z.15g}%"
        Proposal(rates=[change]).applied_to(self.today, self.programme)
        return change

    def _changes_of_cover(self, draft: Draft) -> tuple[list[str], list[str]]:
        """What to buy and what to drop."""
        treaties, start = self.programme.treaties, self._start(draft.from_plan)
        plan = start
        for t, option in draft.switches:
            if not (0 <= t < len(treaties) and NO_COVER <= option < len(treaties[t].covers)):
                raise InputError("This run has no such treaty. Go back to today's book.")
            plan = (
                plan.with_option(t, option) if option == NO_COVER else self.programme.buying(plan, t, option)
            )
        switches = [(treaties[t], option) for t, option in self._switches(start, plan)]
        buy = [
            f"{treaty.name}={option}" if len(treaty.covers) > 1 else treaty.name
            for treaty, option in switches
            if option != NO_COVER
        ]
        return buy, [treaty.name for treaty, option in switches if option == NO_COVER]

    def _switches(self, start: Plan, plan: Plan) -> list[tuple[int, int]]:
        """Purchases come first, as each may end rival treaties and bring others of its programme."""
        bought = [(t, own) for t, own in enumerate(plan.options) if own not in (NO_COVER, start.options[t])]
        for t, option in bought:
            start = self.programme.buying(start, t, option)
        return bought + [(t, NO_COVER) for t, own in enumerate(plan.options) if own != start.options[t]]


def _exact(number: float) -> str:
    return f"{number:z.15g}"
