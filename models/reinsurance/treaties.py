"""Reinsurance treaties, and what they make of each unit's loss when applied in order."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

from ...text.notices import ModelError
from ..loss.book import Book, Unit
from .cover import Cover
from .kinds import KINDS, TreatyKind
from .principles import Principle

NO_COVER = -1
Options = tuple[int, ...]  # for each treaty, which of its covers is bought


@dataclass(frozen=True)
class Treaty:
    """Priced by `principle`, by `quotes` or, for a quota share with neither, by its share of premium.

    Quotes are amounts for today's book: one for each cover, or one for the first, whose loading all share.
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

    @property
    def form(self) -> TreatyKind:
        return KINDS[self.kind]

    @property
    def today(self) -> int:
        return 0 if self.in_force else NO_COVER

    @property
    def choices(self) -> tuple[int, ...]:
        return (*range(len(self.covers)), *([NO_COVER] if self.optional else []))

    @property
    def is_priced_on_risk(self) -> bool:
        """Whether the price depends on more of the recovery than its mean."""
        return self.principle is not None and self.principle.name != "expected_value"

    @property
    def acts_on_years(self) -> bool:
        """Whether some option has terms on the year's sum."""
        return any(self.form.ties_units(cover) for cover in self.covers)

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


@dataclass(frozen=True, eq=False)
class Chain:
    """A unit under its treaties. From the first that acts on a sum over its contracts, they are `annual`.

    Such a sum is a year's under a stop loss, and an event's under an excess on a scenario table.
    """

    kept: Unit  # net of the treaties before that
    ceded: dict[int, Unit]  # what each of those treaties pays, as a unit of its own
    annual: dict[int, Cover]

    @property
    def tail_share(self) -> float:
        """How much of a very large loss the annual treaties leave."""
        return math.prod(1 - cover.ceded.final_slope for cover in self.annual.values())

    @property
    def tail_index(self) -> float:
        return self.kept.tail_index if self.tail_share else math.inf


class Programme:
    """A book with its treaties."""

    def __init__(self, book: Book, treaties: tuple[Treaty, ...] = ()) -> None:
        self.book, self.treaties = book, tuple(_on_book(treaty, book) for treaty in treaties)
        self.covering = [
            tuple(t for t, treaty in enumerate(treaties) if index in treaty.units)
            for index in range(len(book.units))
        ]
        self.is_linear = [self._is_linear(index) for index in range(len(book.units))]
        self._chains: dict[tuple[int, Options], Chain] = {}
        for index in range(len(book.units)):
            self._check_order(index)

    @property
    def today(self) -> Options:
        return tuple(treaty.today for treaty in self.treaties)

    @property
    def gross(self) -> Options:
        return (NO_COVER,) * len(self.treaties)

    def choices(self) -> Iterator[Options]:
        return product(*(treaty.choices for treaty in self.treaties))

    def has(self, kind: str) -> bool:
        return any(treaty.kind == kind for treaty in self.treaties)

    def variant(self, index: int, options: Options) -> Options:
        """The options that bear on one unit."""
        return tuple(options[t] for t in self.covering[index])

    def groups(self, options: Options) -> list[tuple[int, ...]]:
        """Units that can be accounted for apart from all others: single ones, and one group of the rest."""
        bought = [treaty for treaty, option in zip(self.treaties, options, strict=True) if option != NO_COVER]
        tied = {index for treaty in bought if not treaty.is_separable for index in treaty.units}
        alone = [(index,) for index in range(len(self.book.units)) if index not in tied]
        return [*alone, tuple(sorted(tied))] if tied else alone

    def chain(self, index: int, options: Options) -> Chain:
        key = (index, self.variant(index, options))
        if key not in self._chains:
            self._chains[key] = self._fold(index, options)
        return self._chains[key]

    def cedes_events(self, index: int, options: Options) -> bool:
        return any(self.treaties[t].form.acts_on_claims for t in self.chain(index, options).annual)

    def _is_linear(self, index: int) -> bool:
        """Whether the unit's result in every scenario is in proportion to its count."""
        unit = self.book.units[index]
        bends = any(self.treaties[t].acts_on_sums(unit) for t in self.covering[index])
        return not (unit.own or unit.poisson or unit.elasticity or unit.fixed_cost or bends)

    def _fold(self, index: int, options: Options) -> Chain:
        kept = self.book.units[index]
        ceded: dict[int, Unit] = {}
        annual: dict[int, Cover] = {}
        for t in self.covering[index]:
            if options[t] == NO_COVER:
                continue
            treaty = self.treaties[t]
            cover = treaty.covers[options[t]]
            if annual or treaty.acts_on_sums(kept):
                annual[t] = cover
                paid = Chain(kept, ceded, {key: annual[key] for key in annual if key != t}).tail_index
            else:
                kept, ceded[t] = _split(kept, cover)
                paid = ceded[t].tail_index
            if treaty.principle and cover.ceded.final_slope and not treaty.principle.is_finite(paid):
                raise ModelError(
                    f'Treaty "{treaty.name}" has no finite {treaty.principle.name} price: the tail of '
                    f"{kept.name} is too heavy. Give the treaty a limit, or the unit a claim_limit"
                )
        return Chain(kept, ceded, annual)

    def _check_order(self, index: int) -> None:
        stop_loss, unit = None, self.book.units[index]
        for treaty in (self.treaties[t] for t in self.covering[index]):
            if treaty.form.acts_on_claims and unit.table is not None and unit.poisson:
                raise ModelError(
                    f'Treaty "{treaty.name}" acts on the events of {unit.name}, whose size needs a certain '
                    'number of contracts. Give the unit count = "fixed"'
                )
            if treaty.form.acts_on_claims and stop_loss:
                raise ModelError(
                    f'Treaty "{treaty.name}" acts on each claim, but comes after the stop loss '
                    f'"{stop_loss.name}", which leaves only a sum for the year. Put it before the stop loss'
                )
            if not all(treaty.form.keeps_claims_apart(cover) for cover in treaty.covers):
                stop_loss = treaty


def _on_book(treaty: Treaty, book: Book) -> Treaty:
    covered = (book.units[index].table for index in treaty.units if treaty.form.acts_on_claims)
    with_events = sum(table is not None and table.events is not None for table in covered)
    return replace(treaty, shares_events=with_events > 1)


def _split(unit: Unit, cover: Cover) -> tuple[Unit, Unit]:
    """What is kept and what is ceded."""
    if cover.retention is None or not unit.share:
        return replace(unit, share=unit.share * (1 - cover.share)), replace(
            unit, share=unit.share * cover.share
        )
    # The retention counts in claims net of earlier quota shares, which are kept apart as `share`.
    ceded = Cover(cover.retention / unit.share, cover.limit / unit.share, cover.share).ceded
    kept = unit.with_sources(source.on_each_claim(ceded.complement()) or source for source in unit.sources)
    return kept, unit.with_sources(source.on_each_claim(ceded) for source in unit.sources)
