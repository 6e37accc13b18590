"""Closed forms for a normal result (Solcà 2000, chapter 3)."""

import math

from scipy import special


def hazard(z: float) -> float:
    """φ(z) / Φ(z), without the underflow of Φ."""
    return math.sqrt(2 / math.pi) / float(special.erfcx(-z / math.sqrt(2)))


def value_at_risk_factor(level: float) -> float:
    """Standard deviations from the mean to the value at risk."""
    return float(special.ndtri(level))


def expected_shortfall_factor(level: float) -> float:
    return hazard(-value_at_risk_factor(level))


def shortfall_plane(mean: float, deviation: float, threshold: float) -> tuple[float, float]:
    """(a, b) such that E[R] − E[R | R ≤ c] = a·σ + b·(μ − c) here, and is no less at any other μ and σ.

    The left side is σ·h((c − μ)/σ), which is convex in (μ, σ) because h is convex.
    """
    if deviation <= 1e-5 * abs(mean - threshold) or not deviation:
        return 0.0, float(mean > threshold)
    z = (threshold - mean) / deviation
    h = hazard(z)
    slope = h * (z + h)
    return h + z * slope, slope
