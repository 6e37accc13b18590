"""One family fitted to one unit's data, with what is needed to rank it."""

import math
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

Law = TypeVar("Law")


@dataclass(frozen=True)
class Candidate(Generic[Law]):
    law: Law
    method: str
    size: float
    estimated: int = 0
    log_likelihood: float | None = None
    standard_errors: dict[str, Any] | None = None

    @property
    def aic(self) -> float | None:
        return self._penalised(2.0)

    @property
    def bic(self) -> float | None:
        return self._penalised(math.log(max(self.size, 1.0)))

    def _penalised(self, price: float) -> float | None:
        return None if self.log_likelihood is None else price * self.estimated - 2 * self.log_likelihood


def by_bic(candidates: list[Candidate[Law]]) -> list[Candidate[Law]]:
    """The best first. Rounding error never decides between two that fit alike: the earlier one wins."""
    best = min((candidate.bic for candidate in candidates if candidate.bic is not None), default=0.0)
    return sorted(candidates, key=lambda one: math.inf if one.bic is None else round(one.bic - best, 4))
