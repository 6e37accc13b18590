"""The memory that measuring a plan takes at its peak, in bytes a scenario for each thing that is simulated.

The figures are from traces of small books. Caches, which have limits of their own, are left out, so that the
estimate errs on the low side.
"""

from dataclasses import dataclass

from ..reinsurance.treaties import NO_COVER
from .engine import Engine
from .model import is_normal

_FOR_A_UNIT = 500_000  # its marginals, however many scenarios there are


@dataclass(frozen=True)
class Workload:
    """What a book has in each scenario."""

    members: int  # of the copula
    sources: int
    has_copula: bool = False
    table_units: int = 0
    random_counts: int = 0
    standing_risks: int = 0
    tied_units: int = 0  # by a treaty on their sum, which needs all their years at once
    simulated_units: int = 0  # claim by claim

    @staticmethod
    def of(engine: Engine) -> "Workload | None":
        """None where formulas, or a table's own periods, stand in for scenarios."""
        book, programme = engine.book, engine.programme
        if book.is_table or is_normal(programme):
            return None
        on_years = (each for each in programme.treaties if each.acts_on_years and each.today != NO_COVER)
        return Workload(
            members=len(book.members),
            sources=sum(len(unit.sources) for unit in book.units if unit.table is None),
            has_copula=book.dependence.copula is not None,
            table_units=len(book.table_units),
            random_counts=sum(bool(unit.poisson) for unit in book.units),
            standing_risks=len(book.standing),
            tied_units=len({index for each in on_years if not each.is_separable for index in each.units}),
            simulated_units=len(programme.simulated),
        )

    def peak_bytes(self, scenarios: int) -> int:
        """The planning scenarios are held while a fresh scramble is first drawn, and then added up."""
        held = 2 * (self.sources + self.standing_risks) + 24 * (self.random_counts + self.tied_units)
        for_a_member = (16 if self.has_copula else 6) + (12 if self.standing_risks else 0)
        drawing = 4 * (self.sources + self.random_counts) + for_a_member * self.members
        drawing += 26 * self.standing_risks
        adding_up = held + 16 * self.tied_units + 8 * self.simulated_units
        shared = 40 + 8 * self.table_units + (120 if self.simulated_units else 0)
        return scenarios * (shared + held + max(drawing, adding_up)) + _FOR_A_UNIT * self.members
