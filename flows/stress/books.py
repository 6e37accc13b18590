"""What the stresses do to a book: larger losses, a heavier tail, another dependence."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...models.business_plan.accounts import Event
from ...models.distributions import Distribution, Empirical, Mapped, Mixture, Tabulated
from ...models.distributions.copulas import Elliptical, equicorrelation
from ...models.loss.book import Book, Dependence, Unit
from ...models.terms import Terms

# Each step to ten times rarer claims is this much steeper, which adds log10(1.25) ≈ 0.1 to a tail's shape ξ.
TAIL_GROWTH = 1.25
_TAIL_CHANCES = 0.1 ** np.arange(1, 7)


def scaled(book: Book, factors: Mapping[str, float]) -> Book:
    """Every loss of a unit times its factor. Claim limits rise with it, and treaties' terms do not."""

    def factor(unit: Unit) -> float:
        line = unit.name if unit.part_of is None else book.names[unit.part_of]
        return factors.get(unit.name, factors.get(line, 1.0))

    units = (replace(unit, share=unit.share * factor(unit)) for unit in book.units)
    return replace(book, units=tuple(units))


def with_dearer_reserves(book: Book, factors: Mapping[str, float]) -> Book:
    risks = (
        each.costing_more(factors[each.unit]) if each.unit and each.unit in factors else each
        for each in book.other_risks
    )
    return replace(book, other_risks=tuple(risks))


@dataclass(frozen=True)
class Stress:
    """A stress in a planner's words. Factors are by unit, and `year` counts from 0.

    `losses` and `fails` are of that year alone. `inflation` is more each year, on all that is paid from then
    on, and `loss` is lost once.
    """

    losses: Mapping[str, float] = field(default_factory=dict)
    reserves: Mapping[str, float] = field(default_factory=dict)
    inflation: float = 0.0
    loss: float = 0.0
    fails: str | None = None
    year: int = 0

    def on_its_year(self, book: Book) -> Book:
        """What the year's contracts meet, apart from inflation."""
        book = scaled(book, self.losses) if self.losses else book
        return replace(book, failures={**book.failures, self.fails: 1.0}) if self.fails else book

    def on_the_first_year(self, patterns: Mapping[str, Sequence[float]], book: Book) -> Book:
        """`patterns` are the units' payments, whose later ones inflation raises more."""
        book = self.on_its_year(book)
        book = with_dearer_reserves(book, self.reserves) if self.reserves else book
        if not self.inflation:
            return book

        def factor(payments: Sequence[float]) -> float:
            return float(payments @ Event(inflation=self.inflation).index(len(payments)))

        book = scaled(book, {name: factor(pattern) for name, pattern in patterns.items()})
        return with_dearer_reserves(book, {each.unit or "": factor(each.run_off) for each in book.reserves})

    def event(self, book: Book) -> Event:
        factors = np.array([self.reserves.get(name, 1.0) for name in book.names])
        return Event(self.year, factors, self.inflation, self.loss)


def in_state(book: Book, state: int) -> Book:
    """With one draw of the parameters taken as true, so that no uncertainty is left to be counted again."""
    units = (unit.with_sources(each.in_state(state) for each in unit.sources) for unit in book.units)
    return replace(book, units=tuple(units))


def with_heavier_tails(book: Book) -> Book:
    units = (unit.with_sources(each.with_sizes(_heavier) for each in unit.sources) for unit in book.units)
    return replace(book, units=tuple(units))


def independent(book: Book, by_event: Collection[int]) -> Book:
    return replace(_untied(book, by_event), dependence=Dependence())


def fully_dependent(book: Book, by_event: Collection[int]) -> Book:
    book = _untied(book, by_event)
    copula = Elliptical(equicorrelation(1.0, len(book.members)))
    return replace(book, dependence=Dependence(copula, "results"))


def _untied(book: Book, by_event: Collection[int]) -> Book:
    """A table's units, each as its own annual loss, but for those whose events a treaty must still see."""

    def untied(index: int, unit: Unit) -> Unit:
        if unit.table is None or index in by_event:
            return unit
        return replace(unit, table=None, shock=Empirical(unit.table.annual, unit.table.weights))

    if len(book.table_units) < 2:
        return book
    return replace(book, units=tuple(untied(*pair) for pair in enumerate(book.units)))


def _heavier(distribution: Distribution) -> Distribution:
    steeper = _steeper(distribution)
    return distribution if steeper == Terms() else _under_its_limits(distribution, steeper)


def _steeper(distribution: Distribution) -> Terms:
    slopes = {0.0: 1.0}
    for step, amount in enumerate(distribution.isf(_TAIL_CHANCES).tolist(), 1):
        if 0 < amount < distribution.high:
            slopes[amount] = TAIL_GROWTH**step
    return Terms(tuple(slopes), tuple(slopes.values()))


def _under_its_limits(distribution: Distribution, terms: Terms) -> Distribution:
    if isinstance(distribution, Mixture):
        return Mixture(
            tuple(_under_its_limits(part, terms) for part in distribution.parts), distribution.weights
        )
    if not isinstance(distribution, Mapped):
        is_limited = isinstance(distribution, Tabulated)
        return Mapped(distribution, terms.then(Terms.layer(0.0, distribution.high)) if is_limited else terms)
    limit = float(distribution.terms(np.inf))
    return Mapped(distribution.base, distribution.terms.then(terms).then(Terms.layer(0.0, limit)))
