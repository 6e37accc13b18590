"""One set of a treaty's terms."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Vector
from ..terms import Terms


@dataclass(frozen=True)
class LossCorridor:
    """The insurer takes back this share of the ceded loss between two loss ratios."""

    low: float
    high: float
    share: float = 1.0


@dataclass(frozen=True)
class ProfitCommission:
    """A share of what the reinsurer has left after losses, commission and `expenses` on its premium."""

    share: float
    expenses: float = 0.0


@dataclass(frozen=True)
class Cover:
    """A quota share has no retention. Amounts are for the whole layer, of which `share` is placed."""

    retention: float | None = None
    limit: float = math.inf
    share: float = 1.0
    annual_deductible: float = 0.0
    annual_limit: float = math.inf
    reinstatements: tuple[float, ...] | None = None  # the rate of each; None for as many as needed, free
    sliding_commission: tuple[tuple[float, float], ...] = ()  # rising loss ratios, each with its commission
    profit_commission: ProfitCommission | None = None
    loss_corridor: LossCorridor | None = None

    @property
    def most_in_a_year(self) -> float:
        if self.reinstatements is None:
            return self.annual_limit
        return min((len(self.reinstatements) + 1) * self.limit, self.annual_limit)

    @property
    def tail_share(self) -> float:
        """What it pays of each further amount of a very large loss."""
        return self.ceded.final_slope if self.most_in_a_year == math.inf else 0.0

    @cached_property
    def ceded(self) -> Terms:
        """Of one loss, before any annual terms."""
        share = Terms.share(self.share)
        return share if self.retention is None else Terms.layer(self.retention, self.limit).then(share)

    def part_of(self, losses: Vector) -> Vector:
        """The share of each loss that a layer pays."""
        paid = self.share * np.clip(losses - (self.retention or 0.0), 0.0, self.limit)
        return np.divide(paid, losses, out=paid, where=paid > 0)
