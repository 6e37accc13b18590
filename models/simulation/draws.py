"""Random numbers for simulated years: Sobol points under a random digital shift, made when asked for."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..arrays import Indices, Vector
from ..distributions.sobol import BITS, sobol_points

MOST_DIMENSIONS = 96
_SCORE_BITS = 17
_SCORE_GRID = np.linspace(-4.6, 4.6, 513)
_SHAPES_AN_E_FOLD = 25


@dataclass(frozen=True)
class Draws:
    """Some of `size` years. Any run of them is evenly spread in every dimension."""

    size: int
    shifts: Indices
    dimensions: int
    years: slice

    @staticmethod
    def of(size: int, dimensions: int, rng: np.random.Generator) -> "Draws":
        return Draws(size, rng.integers(2**BITS, size=MOST_DIMENSIONS), dimensions, slice(0, size))

    def only(self, start: int, end: int) -> "Draws":
        return replace(self, years=slice(start, end))

    def uniform(self, dimension: int) -> Vector:
        return (self._points(dimension) + 0.5) / 2**BITS

    def exponential(self, dimension: int) -> Vector:
        return -np.log(1 - self.uniform(dimension))

    def rough_exponential(self, dimension: int) -> NDArray[np.float32]:
        """To seven decimals, in a third of the time."""
        points = (self._points(dimension) + 1).astype(np.float32)
        return -np.log(points * np.float32(2.0**-BITS))

    def normal(self, dimension: int) -> Vector:
        return even_scores(2**_SCORE_BITS).take(self._points(dimension) >> (BITS - _SCORE_BITS))

    def log_gamma(self, dimension: int, shape: Vector | float) -> Vector:
        """The logarithm of a gamma variable with mean 1."""
        place = (self.normal(dimension) - _SCORE_GRID[0]) / (_SCORE_GRID[1] - _SCORE_GRID[0])
        below = place.astype(np.intp)
        place -= below
        if isinstance(shape, np.ndarray):
            nodes = np.rint(np.log(np.clip(shape, 1e-4, 1e8)) * _SHAPES_AN_E_FOLD).astype(np.intp)
            shapes = np.exp(np.arange(nodes.min(), nodes.max() + 1) / _SHAPES_AN_E_FOLD)
            table = np.concatenate([_log_quantiles(each) for each in shapes.tolist()])
            below += (nodes - nodes.min()) * _SCORE_GRID.size
        else:
            table = _log_quantiles(min(max(shape, 1e-9), 1e12))
        low = table.take(below)
        return low + place * (table.take(below + 1) - low)

    def _points(self, dimension: int) -> NDArray[np.int32]:
        points = _sobol(self.size, 32 * math.ceil((self.dimensions + 1) / 32))
        return points[dimension, self.years] ^ np.int32(self.shifts[dimension])


@lru_cache(maxsize=3)
def _sobol(size: int, dimensions: int) -> NDArray[np.int32]:
    """In the order of their first coordinate, which is left out."""
    points = sobol_points(dimensions, size).view(np.int32)
    return points[1:].take(np.argsort(points[0]), axis=1)


@lru_cache(maxsize=4)
def even_scores(size: int) -> Vector:
    """The standard normal score in the middle of each of so many equally likely strata. Read only."""
    return special.ndtri((np.arange(size) + 0.5) / size)


@lru_cache(maxsize=4096)
def _log_quantiles(shape: float) -> Vector:
    return np.log(np.maximum(special.gammainccinv(shape, special.ndtr(-_SCORE_GRID)) / shape, 1e-30))


def poisson_quantiles(mean: float, uniforms: Vector) -> Vector:
    reach = 7 * math.sqrt(mean) + 12
    counts = np.arange(max(math.floor(mean - reach), 0), math.ceil(mean + reach), dtype=np.float64)
    return counts[np.searchsorted(special.pdtr(counts, mean), uniforms)]
