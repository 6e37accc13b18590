"""A book's experience together with what totals and triangles add to it."""

from dataclasses import dataclass, replace

from ..fitting.experience import BookExperience
from .development import Development
from .late_claims import DevelopedClaims
from .totals import TotalsExperience


@dataclass(frozen=True, eq=False)
class DevelopedExperience(BookExperience):
    """`units` are those with claims, and `developed` those of them that a triangle has developed."""

    totals: tuple[TotalsExperience, ...] = ()
    developments: tuple[Development, ...] = ()
    developed: tuple[DevelopedClaims, ...] = ()

    @staticmethod
    def of(experience: BookExperience) -> "DevelopedExperience":
        if isinstance(experience, DevelopedExperience):
            return experience
        return DevelopedExperience(experience.units, experience.plan_year, experience.notices)

    @property
    def years(self) -> tuple[int, ...]:
        of_totals = {year for unit in self.totals for year in unit.years.tolist()}
        return tuple(sorted(of_totals.union(super().years)))

    @property
    def level_variances(self) -> dict[str, float]:
        return {each.recorded.name: each.level_variance for each in self.developed}

    def without_year(self, year: int) -> "DevelopedExperience":
        totals = (unit.without_year(year) for unit in self.totals)
        units = super().without_year(year).units
        return replace(self, units=units, totals=tuple(unit for unit in totals if unit.years.size))
