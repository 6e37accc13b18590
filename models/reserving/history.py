"""What is known of a unit's past years, and how it is to be developed."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..arrays import Indices, Vector
from .tail import DevelopmentTail
from .triangle import Triangle


@dataclass(frozen=True)
class ReserveOptions:
    """How one unit's triangles are developed, as its settings say."""

    method: str = "auto"
    basis: str | None = None  # None: incurred if the unit has it
    tail: DevelopmentTail | Literal["auto", "fitted"] = "auto"
    prior_loss_ratio: float | None = None


@dataclass(frozen=True, eq=False)
class History:
    """A unit's triangles and volumes. Each array has an entry for each of both triangles' `years`."""

    name: str
    years: Indices
    incurred: Triangle | None
    paid: Triangle | None
    volumes: Vector  # premiums at the plan year's rates, or else exposures; 0 where unknown
    inflation: Vector  # brings a year's losses to the plan year
    earned: Vector  # the part of each year that the amounts and volumes cover
    stated_factors: Vector  # to the ultimate; they serve where the triangle shows no development
    has_premiums: bool = True
    has_volumes: bool = True  # if not, `volumes` are all alike
    claims_a_year: float | None = None  # of a triangle that is built from claims

    def of(self, values: Vector, years: Indices) -> Vector:
        """The entries for these years."""
        return values[np.searchsorted(self.years, years)]

    def undeveloped(self) -> "History":
        """With the latest amounts alone."""
        incurred, paid = (
            each and Triangle(each.years, each.latest_of(each.years)[:, None])
            for each in (self.incurred, self.paid)
        )
        return replace(self, incurred=incurred, paid=paid)
