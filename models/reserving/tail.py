"""Development beyond the triangle's last lag.

A fitted tail regresses ln(fⱼ − 1) = α + βj over the factors above 1, and multiplies the next 100 links.
"""

from dataclasses import dataclass

import numpy as np

from ...text.notices import ModelError
from ..arrays import Vector

_LINKS_AHEAD = 100
_LARGEST = 20.0


@dataclass(frozen=True)
class Tail:
    """`sigma` and `standard_error` are those of Mack (1999): of the process, and of the factor."""

    factor: float = 1.0
    sigma: float = 0.0
    standard_error: float = 0.0


def fitted_tail(factors: Vector) -> Tail:
    factor = float(np.prod(further_factors(factors)))
    if factor > _LARGEST:
        raise ModelError(
            f"The development factors fall so slowly that a fitted tail would be {factor:.3g}. "
            "State `tail` as a number."
        )
    return Tail(factor)


def further_factors(factors: Vector) -> Vector:
    """The factors of the links after the last, by their exponential decay."""
    links = np.flatnonzero(factors > 1)
    if links.size < 2:
        raise ModelError("A fitted tail needs two development factors above 1. State `tail` as a number.")
    slope, intercept = np.polyfit(links, np.log(factors[links] - 1), 1)
    if slope >= -1e-12:
        raise ModelError(
            "The development factors do not fall towards 1, so no tail can be fitted. "
            "State `tail` as a number."
        )
    return 1 + np.exp(intercept + slope * (factors.size + np.arange(_LINKS_AHEAD)))
