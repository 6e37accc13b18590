"""A book with its treaties: which units they tie, and what they make of each."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product

from ..loss.book import Book, Unit
from .chain import Chain, fold
from .cover import Cover
from .order import check_order, stages_of
from .treaty import NO_COVER, Options, Treaty


class Programme:
    """A book with its treaties. The years of the units in `simulated` are made claim by claim."""

    def __init__(self, book: Book, treaties: tuple[Treaty, ...] = (), simulated: Iterable[int] = ()) -> None:
        self.book, self.treaties = book, tuple(_on_book(treaty, book) for treaty in treaties)
        self.stages = stages_of(self.treaties)
        self.covering = [
            tuple(t for t, treaty in enumerate(treaties) if index in treaty.units)
            for index in range(len(book.units))
        ]
        self.is_linear = [self._is_linear(index) for index in range(len(book.units))]
        self.simulated = {*simulated, *filter(self._needs_claims, range(len(book.units)))}
        self._chains: dict[tuple[int, Options], Chain] = {}
        check_order(book, self.treaties)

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
            self._chains[key] = self._fold(index, options, index in self.simulated)
        return self._chains[key]

    def kept_of_claims(self, index: int, options: Options) -> Unit:
        """The unit net of its treaties before the first that acts on a sum."""
        return self._fold(index, options, is_simulated=False).kept

    def claim_floors(self) -> dict[int, float]:
        """For each simulated unit, the size up to which no treaty reaches a claim."""
        floors = {}
        for index in self.simulated:
            unit, treaties = self.book.units[index], (self.treaties[t] for t in self.covering[index])
            covers = (cover for treaty in treaties if treaty.form.acts_on_claims for cover in treaty.covers)
            # A stress enlarges every claim through the unit's share.
            enlarged = max(unit.share / unit.discount, 1.0)
            floors[index] = min(cover.retention or 0.0 for cover in covers) / enlarged
        return floors

    def joined_by_claims(self, t: int) -> set[int]:
        """Units whose recoveries from this treaty need simulated years to be added up.

        Sharing the ranks of what is kept, they would be as dependent as whole losses are.
        """
        treaty, dependence = self.treaties[t], self.book.dependence
        units = {index: self.book.units[index] for index in treaty.units}
        joined = {
            index
            for index, unit in units.items()
            if unit.table is not None or unit.shared is None or dependence.between != "shocks"
        }
        if not treaty.form.acts_on_claims or dependence.copula is None or len(joined) < 2:
            return set()
        return {index for index in joined if units[index].has_claims} - self.simulated

    def cedes_events(self, index: int, options: Options) -> bool:
        return self.book.units[index].table is not None and bool(self.chain(index, options).claim_terms)

    def _is_linear(self, index: int) -> bool:
        """Whether the unit's result in every scenario is in proportion to its count."""
        unit = self.book.units[index]
        bends = any(self.treaties[t].acts_on_sums(unit) for t in self.covering[index])
        return not (unit.own or unit.poisson or unit.elasticity or unit.fixed_cost or bends)

    def _needs_claims(self, index: int) -> bool:
        """Whether a treaty on each claim has annual terms, or comes after one that has."""
        treaties = [(self.stages[t], self.treaties[t]) for t in self.covering[index]]
        annual = [stage for stage, treaty in treaties if treaty.acts_on_years]
        on_claims = [stage for stage, treaty in treaties if treaty.form.acts_on_claims]
        follows = bool(annual and on_claims) and max(on_claims) >= min(annual)
        return follows and self.book.units[index].has_claims

    def _fold(self, index: int, options: Options, is_simulated: bool) -> Chain:
        stages: dict[int, dict[int, tuple[Treaty, Cover]]] = {}
        for t in self.covering[index]:
            if options[t] != NO_COVER:
                treaty = self.treaties[t]
                stages.setdefault(self.stages[t], {})[t] = (treaty, treaty.covers[options[t]])
        return fold(self.book.units[index], stages.values(), is_simulated)


def _on_book(treaty: Treaty, book: Book) -> Treaty:
    covered = (book.units[index].table for index in treaty.units if treaty.form.acts_on_claims)
    with_events = sum(table is not None and table.events is not None for table in covered)
    return replace(treaty, shares_events=with_events > 1)
