"""Copulas, as maps from independent uniforms to scores. Only the order of each row of scores matters."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from ...text.notices import ModelError
from ..arrays import Matrix, Vector

_ROUNDING = 1e-10
_LOGITS = np.linspace(-23.0, 23.0, 4097)


@dataclass(frozen=True, eq=False)
class Elliptical:
    """The Gaussian copula or, with degrees of freedom, the t copula.

    The scores are Z / √(χ²(df) / df), where Z is normal with this `correlation`, and all share one χ².
    Under either copula, Kendall's tau of a pair is (2 / π)·arcsin(correlation).

    Examples
    --------
    >>> copula = Elliptical(equicorrelation(0.5, size=2))
    >>> uniforms = np.random.default_rng(1).random((2 + copula.extra_dimensions, 50_000))
    >>> print(f"{np.corrcoef(copula.scores(uniforms))[0, 1]:.1f}")
    0.5
    """

    correlation: Matrix
    df: float | None = None

    def __post_init__(self) -> None:
        check_correlation(self.correlation)

    @property
    def extra_dimensions(self) -> int:
        return (self.df is not None) + (self._common is not None)

    @property
    def joins_upper_tails(self) -> bool:
        """Whether even very rare losses come together. A strong Gaussian copula lets go only slowly."""
        return self.df is not None or bool(np.any(np.triu(self.correlation, 1) > 0.7))

    def reordered(self, order: list[int]) -> "Elliptical":
        return Elliptical(self.correlation[np.ix_(order, order)], self.df)

    def scores(self, uniforms: Matrix) -> Matrix:
        """It uses `uniforms` up: with many units, a copy would take hundreds of megabytes."""
        rows = uniforms[self.df is not None :]
        scores = self.correlated(special.ndtri(rows, out=rows))
        if self.df is not None:
            scores *= self.mixing(uniforms)
        return scores

    def correlated(self, normals: Matrix) -> Matrix:
        """Standard normal scores with this correlation, from independent ones. It uses `normals` up."""
        if self._common is None:
            return self.root @ normals
        # One common factor puts the dependence on the first, best-spread Sobol dimension.
        scores = normals[1:]
        scores *= math.sqrt(1 - self._common)
        scores += math.sqrt(self._common) * normals[0]
        return scores

    def mixing(self, uniforms: Matrix) -> Vector | float:
        """The factor that all scores of a scenario share, and that turns normal scores into t."""
        return 1.0 if self.df is None else np.exp(-_log_gamma_quantile(self.df / 2, uniforms[0]) / 2)

    def correlation_of(self, size: int) -> Matrix:
        return self.correlation

    @cached_property
    def _common(self) -> float | None:
        pairs = self.correlation[~np.eye(len(self.correlation), dtype=bool)]
        return float(pairs[0]) if pairs.size and pairs[0] >= 0 and np.all(pairs == pairs[0]) else None

    @cached_property
    def root(self) -> Matrix:
        """Turns independent normals into correlated ones, the strongest direction first."""
        values, vectors = np.linalg.eigh(self.correlation)
        return (vectors * np.sqrt(np.maximum(values, 0.0)))[:, ::-1]


@dataclass(frozen=True)
class Archimedean:
    """The Clayton or Gumbel copula, by Marshall and Olkin's frailty: Uᵢ = ψ(Eᵢ / V).

    The Eᵢ are independent unit exponentials, and all share the frailty V, whose Laplace transform is ψ:

        Clayton   ψ(t) = (1 + t)^(−1/θ)   V is gamma             Kendall's tau = θ / (θ + 2)
        Gumbel    ψ(t) = exp(−t^(1/θ))    V is positive stable   Kendall's tau = 1 − 1/θ

    Gumbel joins large losses and Clayton small ones. The `survival` copula, of 1 − Uᵢ, does the opposite.

    Examples
    --------
    >>> copula = Archimedean.from_tau("clayton", 0.5, survival=True)
    >>> copula.theta, copula.joins_upper_tails
    (2.0, True)
    """

    family: str
    theta: float
    survival: bool = False

    def __post_init__(self) -> None:
        least = "above 0" if self.family == "clayton" else "1 or more"
        if not (self.theta > 0 if self.family == "clayton" else self.theta >= 1):
            raise ModelError(f"theta of the {self.family} copula must be {least}, not {self.theta:g}")

    @staticmethod
    def from_tau(family: str, tau: float, survival: bool = False) -> "Archimedean":
        if not 0 < tau < 1:
            raise ModelError(f"tau of the {family} copula must lie above 0 and below 1, not {tau:g}")
        return Archimedean(family, (2 * tau if family == "clayton" else 1) / (1 - tau), survival)

    @property
    def extra_dimensions(self) -> int:
        return 1 if self.family == "clayton" else 2

    @property
    def joins_upper_tails(self) -> bool:
        return self.survival == (self.family == "clayton")

    def correlation_of(self, size: int) -> Matrix:
        """That of the Gaussian copula with the same Kendall's tau."""
        tau = self.theta / (self.theta + 2) if self.family == "clayton" else 1 - 1 / self.theta
        return equicorrelation(correlation_from_tau(tau), size)

    def reordered(self, order: list[int]) -> "Archimedean":
        return self

    def scores(self, uniforms: Matrix) -> Matrix:
        # In place: with many units, each copy would take hundreds of megabytes.
        scores = np.log(uniforms[self.extra_dimensions :])
        np.log(np.negative(scores, out=scores), out=scores)
        scores -= self._log_frailty(uniforms)
        return scores if self.survival else np.negative(scores, out=scores)

    def _log_frailty(self, uniforms: Matrix) -> Vector:
        index = 1 / self.theta
        if self.family == "clayton":
            return _log_gamma_quantile(index, uniforms[0])
        if index == 1:
            return np.zeros(uniforms.shape[1])
        # Kanter's representation of a positive stable variable.
        angle = np.pi * uniforms[0]
        spread = np.log(np.sin((1 - index) * angle)) - np.log(-np.log(uniforms[1]))
        return np.log(np.sin(index * angle)) - np.log(np.sin(angle)) / index + (1 - index) / index * spread


Copula = Elliptical | Archimedean


def correlation_from_tau(tau: float) -> float:
    return math.sin(math.pi * tau / 2)


def equicorrelation(correlation: float, size: int) -> Matrix:
    if size > 1 and correlation < -1 / (size - 1) - _ROUNDING:
        raise ModelError(
            f"{size} units cannot all be correlated at {correlation:g}. "
            f"The nearest valid correlation is {math.ceil(-1e4 / (size - 1)) / 1e4:g}"
        )
    return np.where(np.eye(size, dtype=bool), 1.0, correlation)


def check_correlation(matrix: Matrix) -> None:
    if not np.allclose(np.diag(matrix), 1.0, rtol=0, atol=_ROUNDING):
        raise ModelError("A correlation matrix must have 1 all along its diagonal")
    if (uneven := np.argwhere(np.abs(matrix - matrix.T) > _ROUNDING)).size:
        row, column = uneven[0] + 1
        raise ModelError(
            f"A correlation matrix must be symmetric, but row {row}, column {column} "
            f"differs from row {column}, column {row}"
        )
    if matrix.size and np.linalg.eigvalsh(matrix)[0] < -_ROUNDING:
        raise ModelError(
            "The correlation matrix is not positive semi-definite: no losses can be correlated so. "
            f"The nearest valid matrix is {_rounded(nearest_correlation(matrix)).tolist()}"
        )


def nearest_correlation(matrix: Matrix) -> Matrix:
    """The valid correlation matrix nearest in the Frobenius norm, by Higham's alternating projections."""
    nearest, correction = matrix.copy(), np.zeros_like(matrix)
    for _ in range(500):
        target = nearest - correction
        values, vectors = np.linalg.eigh(target)
        nearest = (vectors * np.maximum(values, 0.0)) @ vectors.T
        correction = nearest - target
        error = np.abs(np.diag(nearest) - 1).max()
        np.fill_diagonal(nearest, 1.0)
        if error < 1e-9:
            break
    return nearest


def _rounded(matrix: Matrix) -> Matrix:
    """To four decimals and still valid, so that it can be pasted into the settings."""
    shrink, identity = 0.0, np.eye(len(matrix))
    while True:
        rounded = np.round((1 - shrink) * (matrix + matrix.T) / 2 + shrink * identity, 4)
        if np.linalg.eigvalsh(rounded)[0] >= 0:
            return rounded
        shrink = 2 * shrink + 2e-5


def _log_gamma_quantile(shape: float, uniforms: Vector) -> Vector:
    """Interpolated in the logit, since the exact inverse would take longer than the rest of a scramble."""
    logs = _log_gamma_table(shape)
    position = (np.log(uniforms / (1 - uniforms)) - _LOGITS[0]) / (_LOGITS[1] - _LOGITS[0])
    below = position.astype(np.intp)
    return logs[below] + (position - below) * np.diff(logs)[below]


@lru_cache(maxsize=16)
def _log_gamma_table(shape: float) -> Vector:
    chances = special.expit(_LOGITS)
    quantiles = special.gammaincinv(shape, chances)
    # For a small shape the low quantiles underflow, and there P(G ≤ x) = x^shape / Γ(shape + 1).
    small = (np.log(chances) + special.gammaln(shape + 1)) / shape
    return np.where(quantiles > 1e-200, np.log(np.maximum(quantiles, 1e-200)), small)
