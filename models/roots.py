"""The root of a function of one number."""

from collections.abc import Callable
from typing import Any


def root_between(function: Callable[[float], Any], low: float, high: float, **tolerances: Any) -> float:
    """By Brent's method, for a function whose sign differs at the two ends."""
    from scipy.optimize import brentq  # slow to import, and a study of a stored run may not need it

    return float(brentq(function, low, high, **tolerances))  # pyright: ignore[reportArgumentType]
