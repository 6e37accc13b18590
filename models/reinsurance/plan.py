"""What the insurer decides: each unit's count and rate, and which treaties it buys."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from .treaty import Options


class Decision(NamedTuple):
    """What one unit does. Profit and every cut are sums of terms that take one of these each.

    `cover` has the option of every treaty. `rate` is the change of rates from today's, and None stands for
    the highest at which the market takes the count.
    """

    unit: int
    contracts: float
    cover: Options = ()
    rate: float | None = None


Decisions = Sequence[Decision]  # of some units, under one cover


@dataclass(frozen=True)
class Plan:
    """A decision for each unit, for one year.

    >>> Plan((100, 40), options=(0,)).with_rate(1, 0.05).decision(1)
    Decision(unit=1, contracts=40, cover=(0,), rate=0.05)
    """

    counts: tuple[float, ...]
    options: Options = ()
    rates: tuple[float | None, ...] = ()  # empty where all are left to the market

    def decision(self, unit: int) -> Decision:
        return Decision(unit, self.counts[unit], self.options, self.rates[unit] if self.rates else None)

    def of(self, units: Iterable[int]) -> Decisions:
        return tuple(map(self.decision, units))

    @property
    def decisions(self) -> Decisions:
        return self.of(range(len(self.counts)))

    def with_count(self, unit: int, contracts: float) -> "Plan":
        return self.with_counts((*self.counts[:unit], contracts, *self.counts[unit + 1 :]))

    def with_counts(self, counts: Iterable[float]) -> "Plan":
        return replace(self, counts=tuple(counts))

    def with_rate(self, unit: int, rate: float | None) -> "Plan":
        rates = tuple(rate if each.unit == unit else each.rate for each in self.decisions)
        return replace(self, rates=rates if any(each is not None for each in rates) else ())

    def with_option(self, treaty: int, option: int) -> "Plan":
        return self.with_options((*self.options[:treaty], option, *self.options[treaty + 1 :]))

    def with_options(self, options: Options) -> "Plan":
        return replace(self, options=options)
