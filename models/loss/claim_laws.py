"""How a source's claims come about, for treaties that need each year claim by claim."""

from dataclasses import dataclass

from ..distributions import Distribution
from ..distributions.counts import Count, ZeroInflated


@dataclass(frozen=True)
class ClaimLaw:
    """A year follows this law with chance `weight`, and draws one gamma factor on its contracts."""

    frequency: Count  # of one contract
    severity: Distribution
    factor_variance: float = 0.0  # relative to the square of its mean
    factor_mean: float = 1.0
    weight: float = 1.0
    scales_amounts: bool = False  # the factor multiplies the year's sums instead

    @property
    def base_count(self) -> Count:
        return self.frequency.base if isinstance(self.frequency, ZeroInflated) else self.frequency
