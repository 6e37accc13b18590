"""Capital split over the units (Solcà 2000, chapter 5). Each split sums to the capital."""

import numpy as np

from ..arrays import Vector


def by_covariance(capital: float, covariances: Vector, credits: Vector, contracts: Vector) -> Vector:
    """Cᵢ = ρ·Cov(Rᵢ, R) / Var(R). `credits` are the profits that were taken off the capital."""
    if _is_riskless(covariances):
        return by_shortfall(capital, np.zeros(covariances.size), credits, contracts)
    return capital * covariances / covariances.sum()


def by_shortfall(capital: float, in_tail: Vector, credits: Vector, contracts: Vector) -> Vector:
    """Cᵢ = (ρ + Σe)·Dᵢ/ΣD − eᵢ, where Dᵢ = E[Rᵢ] − E[Rᵢ | tail].

    Where capital is that tail's mean, this is −E[Rᵢ | tail].
    """
    if _is_riskless(in_tail):
        # All that is left to share is the threshold of a shortfall, and closed units have no part in it.
        in_tail = np.where(contracts > 0, 1.0, float(not contracts.any()))
    return (capital + credits.sum()) * (in_tail / in_tail.sum()) - credits


def _is_riskless(parts: Vector) -> bool:
    return bool(parts.sum() <= 1e-12 * np.abs(parts).sum())
