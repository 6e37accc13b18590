"""The choices that shape one unit's fit, and the factors that bring past years to the plan year."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

# A year whose losses will still move by more than this has a claim count that says little of the year effect.
_MATURE = 0.05


@dataclass(frozen=True)
class Levels:
    """The factors that bring a past year to the plan year.

    Claims grow by (1 + claim_inflation)^(plan year − year), and premiums by the product of 1 + each later
    rate change.

    Examples
    --------
    >>> levels = Levels(2025, claim_inflation=0.1, rate_changes={2023: 0.2, 2024: 0.05})
    >>> print(f"{levels.inflation(2023):g} {levels.premium(2023):g} {levels.premium(2022):g}")
    1.21 1.05 1.26
    """

    plan_year: int
    claim_inflation: float = 0.0
    rate_changes: Mapping[int, float] = field(default_factory=dict)
    development: Mapping[int, float] = field(default_factory=dict)
    fitted_inflation: Mapping[int, float] = field(default_factory=dict)  # each year's factor

    def inflation(self, year: int) -> float:
        return (1 + self.claim_inflation) ** (self.plan_year - year) * self.fitted_inflation.get(year, 1.0)

    def premium(self, year: int) -> float:
        """A rate change holds for all policies of its year and later ones."""
        return self._rate_index(self.plan_year) / self._rate_index(year)

    def to_ultimate(self, year: int) -> float:
        return self.development.get(year, 1.0)

    def is_mature(self, year: int) -> bool:
        return abs(self.to_ultimate(year) - 1) <= _MATURE + 1e-12

    def _rate_index(self, year: int) -> float:
        return math.prod(1 + change for start, change in sorted(self.rate_changes.items()) if start <= year)


@dataclass(frozen=True)
class FitOptions:
    """The keys of `[fit]`, for one unit. A family of None means that the settings state that part."""

    severity: str | None = "auto"
    frequency: str | None = "auto"
    claim_limit: float = math.inf
    mean: str = "observed"
    method: str = "likelihood"
    deductibles: str = "net"
    body: str = "auto"
    splice_point: float | None = None
    credibility_claims: int = 50
    diagnostics: bool = True

    @property
    def is_predictive(self) -> bool:
        return self.method == "predictive" and not self.is_stated

    @property
    def is_stated(self) -> bool:
        return self.severity is None and self.frequency is None
