"""A unit that is known only by each year's total loss."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Indices, Vector
from .loss_ratio import LossRatio, loss_ratio_of

# Where no count is known or stated, each contract is 1% of today's volume.
PERCENT = 100.0


@dataclass(frozen=True, eq=False)
class TotalsExperience:
    """The years that are fitted, at the level of the plan year. A volume is a premium, if that is known."""

    name: str
    years: Indices
    volumes: Vector
    losses: Vector  # ultimate
    errors: Vector  # of those, relative
    recorded_volumes: Vector
    recorded_losses: Vector
    target: int  # the year to forecast
    volume: float  # of the last year that was written
    has_premiums: bool
    contracts: float | None  # in that year
    is_written: bool
    # What the rate changes and the inflation after that year do to its loss ratio.
    outlook: float = 1.0

    @cached_property
    def loss_ratio(self) -> LossRatio | None:
        """None where there has been no loss."""
        ratios = self.losses / self.volumes
        return loss_ratio_of(self.target, self.years, ratios, self.errors) if ratios.sum() > 0 else None

    def without_year(self, year: int) -> "TotalsExperience":
        """And with that year as the one to forecast."""
        kept = self.years != year
        columns = {name: each[kept] for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        return replace(self, target=year, **columns)
