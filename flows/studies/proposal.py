"""A planner's own proposal, in the words of the command line, as a plan."""

import math
import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...inputs.settings.units import MAX_CONTRACTS
from ...models.loss.book import Book, Unit
from ...models.reinsurance.plan import Plan
from ...models.reinsurance.treaties import Programme
from ...models.reinsurance.treaty import NO_COVER
from ...text.errors import InputError
from ...text.names import name_key
from ...text.words import shortened
from ..assemble.naming import suggestion

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_PERCENTAGE = re.compile(rf"([-+]?{_NUMBER}) ?%")
_HIGHEST_RATE = 100.0
_LEAST_FELT = 10  # percent: such a change must not be rounded to none


@dataclass(frozen=True)
class Proposal:
    """Changes to today's book, or with `from_plan` to the optimum.

    `counts` are like "motor=1200" or "motor=+10%", and `rates` like "motor=-3%", from today's rates.
    `buy` and `drop` name treaties or programmes, and "NAME=1" buys that option of a treaty.
    """

    counts: Sequence[str] = ()
    rates: Sequence[str] = ()
    buy: Sequence[str] = ()
    drop: Sequence[str] = ()
    from_plan: bool = False

    @property
    def arguments(self) -> list[str]:
        """Those of `rorac what-if`."""
        options = {"--rate": self.rates, "--buy": self.buy, "--drop": self.drop}
        given = [word for option, values in options.items() for value in values for word in (option, value)]
        return [*self.counts, *given, *(["--from-plan"] if self.from_plan else [])]

    def __str__(self) -> str:
        return shlex.join(self.arguments)

    def applied_to(self, start: Plan, programme: Programme) -> Plan:
        plan, book = start, programme.book
        for index, text, where in _by_unit(self.rates, book, "RATE", "+5%"):
            unit, rate = book.units[index], _rate(text, where)
            plan = plan.with_rate(index, rate)
            if unit.price_elasticity:
                demand = max(min(unit.demand(rate), MAX_CONTRACTS), unit.renewals)
                plan = plan.with_count(index, demand if unit.poisson else float(math.floor(demand + 1e-9)))
        for index, text, where in _by_unit(self.counts, book, "COUNT", "100"):
            plan = plan.with_count(index, _count(text, start.counts[index], book.units[index], where))
        if twice := {name_key(name) for name in self.buy} & {name_key(name) for name in self.drop}:
            raise InputError(f'"{shortened(min(twice))}" is both bought and dropped. Choose one.')
        for name in self.buy:
            plan = _buying(name, plan, programme)
        for name in self.drop:
            for t in _treaties(name, programme):
                plan = plan.with_option(t, NO_COVER)
        for name in self.buy:
            if _has_lost(name, plan, programme):
                raise InputError(
                    f'"{shortened(name)}" cannot be bought with the others: a plan has one programme.'
                )
        return programme.tied(plan)


def _by_unit(changes: Sequence[str], book: Book, what: str, example: str) -> Iterator[tuple[int, str, str]]:
    """Each change's unit number, its value, and how to name it in a message."""
    numbers, seen = {name_key(name): index for index, name in enumerate(book.names)}, set()
    for change in changes:
        name, _, text = change.rpartition("=")
        where = shortened(change)
        if not name.strip():
            raise InputError(f'{where}: write UNIT={what}, such as "{book.names[0]}={example}".')
        if (index := numbers.get(name_key(name))) is None:
            raise InputError(f'{where}: there is no unit "{shortened(name)}". {suggestion(name, book.names)}')
        if (line := book.units[index].part_of) is not None:
            raise InputError(
                f"{where}: it is part of {book.names[line]}, and follows that. Name {book.names[line]}."
            )
        if index in seen:
            raise InputError(f"{where}: {book.names[index]} is named twice. Give it one {what.lower()}.")
        seen.add(index)
        yield index, text.strip(), where


def _count(text: str, start: float, unit: Unit, where: str) -> float:
    if (percentage := _PERCENTAGE.fullmatch(text)) and text[0] in "+-":
        count = start * (1 + float(percentage[1]) / 100)
        if not count >= 0 or not start:
            problem = (
                "a unit can shrink by 100% at most" if start else "it has no contracts, so give a number"
            )
            raise InputError(f"{where}: {problem}.")
        count = count if unit.poisson or count > MAX_CONTRACTS else float(round(count))
        if count == start and abs(float(percentage[1])) >= _LEAST_FELT:
            raise InputError(
                f"{where}: that is less than one contract, as it has {start:g}. Give a number, or state more "
                "`contracts` for the unit."
            )
    elif re.fullmatch(_NUMBER, text):
        count = float(text)
    else:
        raise InputError(
            f"{where}: give the number of contracts, such as 1200, without sign or separators, or a change "
            "such as +10%."
        )
    if count > MAX_CONTRACTS:
        raise InputError(f"{where}: a unit can have {MAX_CONTRACTS:,} contracts at most.")
    if not unit.poisson and not count.is_integer():
        raise InputError(f"{where}: give a whole number of contracts.")
    if count < unit.renewals:
        raise InputError(
            f"{where}: the count includes {unit.renewals:,} renewals, so give at least that many."
        )
    return count


def _rate(text: str, where: str) -> float:
    if percentage := _PERCENTAGE.fullmatch(text):
        rate = float(percentage[1]) / 100
    elif re.fullmatch(f"[-+]?{_NUMBER}", text) and abs(float(text)) < 1:
        rate = float(text)
    else:
        raise InputError(f"{where}: give the change of rates as a percentage such as +5%, or as 0.05.")
    if not -1 < rate <= _HIGHEST_RATE:
        raise InputError(
            f"{where}: a change of rates must be above -100%, and at most {_HIGHEST_RATE:+,.0%}."
        )
    return rate


def _treaties(name: str, programme: Programme) -> list[int]:
    """The treaty of this name, or else those of the programme."""
    treaties, key = programme.treaties, name_key(name)
    found = [t for t, treaty in enumerate(treaties) if name_key(treaty.name) == key] or [
        t for t, treaty in enumerate(treaties) if treaty.programme and name_key(treaty.programme) == key
    ]
    if not found:
        names = [*(treaty.name for treaty in treaties), *programme.names]
        hint = suggestion(name, names) if names else "The run has no treaties."
        raise InputError(f'There is no treaty or programme "{shortened(name)}". {hint}')
    return found


def _with_option(text: str, programme: Programme) -> tuple[list[int], int | None]:
    name, _, option = text.rpartition("=")
    if not (name and re.fullmatch("[0-9]{1,3}", option)) or text in (
        each.name for each in programme.treaties
    ):
        return _treaties(text, programme), None
    found = _treaties(name, programme)
    if int(option) >= (count := min(len(programme.treaties[t].covers) for t in found)):
        raise InputError(f"{shortened(text)}: its options are numbered from 0 to {count - 1}.")
    return found, int(option)


def _buying(text: str, plan: Plan, programme: Programme) -> Plan:
    found, option = _with_option(text, programme)
    for t in found:
        plan = programme.buying(plan, t, max(plan.options[t], 0) if option is None else option)
    return plan


def _has_lost(text: str, plan: Plan, programme: Programme) -> bool:
    return all(plan.options[t] == NO_COVER for t in _with_option(text, programme)[0])
