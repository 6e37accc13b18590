"""How a source's claims come about, for treaties that need each year claim by claim."""

from dataclasses import dataclass

from ..distributions import Distribution
from ..distributions.counts import Binomial, Count, ZeroInflated


@dataclass(frozen=True)
class ClaimLaw:
    """A year follows this law with chance `weight`, and draws one gamma factor on its frequency."""

    frequency: Count  # of one contract
    severity: Distribution
    factor_variance: float = 0.0  # relative to the square of its mean
    factor_mean: float = 1.0
    weight: float = 1.0
    adds_contracts: bool = False  # the factor multiplies the contracts, rather than each one's intensity

    @property
    def base_count(self) -> Count:
        return self.frequency.base if isinstance(self.frequency, ZeroInflated) else self.frequency

    @property
    def scales_amounts(self) -> bool:
        """A count with a greatest value has no intensity, so the factor multiplies the year's sums."""
        return isinstance(self.base_count, Binomial) and not self.adds_contracts
