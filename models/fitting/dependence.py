"""Correlation between units, estimated from their yearly losses per contract."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Matrix, Vector

# With ten years, one pair's Kendall's tau still has a standard error of 0.25.
LEAST_YEARS = 10


@dataclass(frozen=True)
class DependenceEstimate:
    """Correlations for a Gaussian copula: sin(π·τ / 2), where τ is a pair's Kendall's tau.

    Each τ is first drawn towards the mean of all pairs, whose correlation is `pooled`. `shrinkage` is the
    weight of that mean: the variance that chance gives a τ, over the variance among the pairs.

    Examples
    --------
    Of the 45 pairs of years, one moves the two units apart, so τ = 43 / 45:

    >>> losses = np.array([[1, 2, 3, 4, 5, 6, 7, 8, 9, 10], [2, 1, 3, 4, 5, 6, 7, 8, 9, 10]], dtype=float)
    >>> round(estimate_dependence(["home", "motor"], losses.T).pooled, 4)
    0.9976
    """

    units: tuple[str, ...]
    correlation: tuple[tuple[float, ...], ...]
    pooled: float
    pooled_se: float
    shrinkage: float
    years: int


def estimate_dependence(units: Sequence[str], losses: Matrix) -> DependenceEstimate | None:
    """From one row a year and one column a unit, NaN where it wrote nothing.

    None unless two units share `LEAST_YEARS` years. A pair that does not gets the pooled value.
    """
    known = np.isfinite(losses).astype(float)
    shared = known.T @ known
    taus = _kendall(losses)
    pairs = np.triu((shared >= LEAST_YEARS) & np.isfinite(taus), 1)
    if not pairs.any():
        return None
    pooled = float(taus[pairs].mean())
    noise = 2 * (2 * shared[pairs] + 5) / (9 * shared[pairs] * (shared[pairs] - 1))
    spread = float(taus[pairs].var(ddof=1)) if pairs.sum() > 1 else 0.0
    shrinkage = min(float(noise.mean()) / spread, 1.0) if spread > 0 else 1.0
    shrunk = np.where(pairs | pairs.T, pooled + (1 - shrinkage) * (taus - pooled), pooled)
    # The jackknife sees no error where a few years happen to agree, so independence sets a floor.
    error = max(_jackknife(losses, pairs), math.sqrt(noise.mean() / len(noise)) * (1 - pooled**2))
    correlation = _valid(np.sin(math.pi / 2 * shrunk))
    return DependenceEstimate(
        tuple(units),
        tuple(tuple(row) for row in correlation.tolist()),
        max(math.sin(math.pi / 2 * pooled), -1 / (len(units) - 1)),
        error * math.pi / 2 * math.cos(math.pi / 2 * pooled),
        shrinkage,
        int(shared[pairs].max()),
    )


def _kendall(losses: Matrix) -> Matrix:
    """Tau-b of each pair over the years that both have; NaN where one never varies."""
    earlier, later = np.triu_indices(len(losses), 1)
    moves = losses[later] - losses[earlier]
    known = np.isfinite(moves).astype(float)
    signs = np.nan_to_num(np.sign(moves))
    untied = np.abs(signs).T @ known
    with np.errstate(invalid="ignore"):
        return signs.T @ signs / np.sqrt(untied * untied.T)


def _jackknife(losses: Matrix, pairs: np.ndarray) -> float:
    means: Vector = np.array(
        [
            np.nan_to_num(_kendall(np.delete(losses, year, axis=0))[pairs]).mean()
            for year in range(len(losses))
        ]
    )
    return math.sqrt((len(means) - 1) * means.var())


def _valid(correlation: Matrix) -> Matrix:
    """Raises negative eigenvalues, then restores the diagonal of ones."""
    np.fill_diagonal(correlation, 1.0)
    values, axes = np.linalg.eigh(correlation)
    if values[0] >= 0:
        return correlation
    raised = axes * np.maximum(values, 1e-8) @ axes.T
    scale = np.sqrt(np.diag(raised))
    valid = np.clip((raised + raised.T) / 2 / np.outer(scale, scale), -1.0, 1.0)
    np.fill_diagonal(valid, 1.0)
    return valid
