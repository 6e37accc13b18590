"""The choices that shape one unit's fit."""

import math
from dataclasses import dataclass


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
