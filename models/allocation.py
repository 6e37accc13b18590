"""Capital split over the units (Solcà 2000, chapter 5). Each split sums to the capital."""

import numpy as np

from .arrays import Vector


def by_covariance(capital: float, covariances: Vector, credits: Vector) -> Vector:
    """Cᵢ = ρ·Cov(Rᵢ, R) / Var(R). `credits` are the profits that were taken off the capital."""
    if _is_riskless(covariances):
        return by_shortfall(capital, np.zeros(covariances.size), credits)
    return capital * covariances / covariances.sum()


def by_shortfall(capital: float, in_tail: Vector, credits: Vector) -> Vector:
    """Cᵢ = (ρ + Σe)·Dᵢ/ΣD − eᵢ, where Dᵢ = E[Rᵢ] − E[Rᵢ | tail].

    Where capital is that tail's mean, this is −E[Rᵢ | tail].
    """
    shares = np.full(in_tail.size, 1 / in_tail.size) if _is_riskless(in_tail) else in_tail / in_tail.sum()
    return (capital + credits.sum()) * shares - credits


def _is_riskless(parts: Vector) -> bool:
    return bool(parts.sum() <= 1e-12 * np.abs(parts).sum())
