"""One treaty, with the options that it offers."""

from dataclasses import dataclass
from functools import cached_property

from ..loss.book import Unit
from .cover import Cover
from .kinds import KINDS, TreatyKind
from .principles import Principle

NO_COVER = -1
Options = tuple[int, ...]  # for each treaty, which of its covers is bought


@dataclass(frozen=True)
class Treaty:
    """Priced by `principle`, `quotes` or `rates` or, for a quota share with none, by its share of premium.

    Quotes are initial premiums for today's book, and rates are parts of the covered premium. There is one
    for each cover, or one for the first, whose loading all share.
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
    beside: int | None = None  # an earlier treaty, whose loss it sees too
    rates: tuple[float, ...] = ()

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

    @cached_property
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
