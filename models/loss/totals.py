"""The loss of a unit that is known only by its totals, as a source of risk."""

import zlib
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..arrays import Vector
from ..distributions import Distribution
from ..terms import Terms
from .sources import DRAWS, LawChange, Shock, under_terms


@dataclass(frozen=True)
class WholeLoss(Shock):
    """All contracts share one loss ratio. `level` is the law of its true mean; `known` takes that as sure."""

    level: Distribution
    known: Distribution
    unit: str

    def true_means(self) -> Vector:
        means = self.level.quantile((np.arange(DRAWS) + 0.5) / DRAWS)
        shuffled = np.random.default_rng(zlib.crc32(self.unit.encode())).permutation(means)
        return shuffled * self.mean / means.mean()

    def in_state(self, state: int) -> Shock:
        return Shock(under_terms(self.known, Terms.share(self.true_means()[state] / self.mean)))

    def without_doubt(self) -> Shock:
        return Shock(self.known)

    def with_sizes(self, change: LawChange) -> Self:
        return replace(self, law=change(self.law), known=change(self.known))
