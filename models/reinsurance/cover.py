"""One set of a treaty's terms."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Vector
from ..terms import Terms


@dataclass(frozen=True)
class Cover:
    """A quota share has no retention."""

    retention: float | None = None
    limit: float = math.inf
    share: float = 1.0

    @cached_property
    def ceded(self) -> Terms:
        share = Terms.share(self.share)
        return share if self.retention is None else Terms.layer(self.retention, self.limit).then(share)

    def part_of(self, losses: Vector) -> Vector:
        """The share of each loss that a layer pays."""
        paid = self.share * np.clip(losses - (self.retention or 0.0), 0.0, self.limit)
        return np.divide(paid, losses, out=paid, where=paid > 0)
