"""Sobol points as whole numbers: those of `scipy.stats.qmc.Sobol`, without its slow import and its floats."""

from functools import lru_cache
from importlib.resources import files

import numpy as np
from numpy.typing import NDArray

BITS = 30
Points = NDArray[np.uint32]

_TABLE = files("scipy") / "stats" / "_sobol_direction_numbers.npz"
_PLACES = np.arange(BITS, dtype=np.uint32)
_VALUES = 1 << _PLACES


def sobol_points(dimensions: int, size: int, rng: np.random.Generator | None = None) -> Points:
    """A row a dimension, each below 2^BITS, and scrambled if there is an `rng`. `size` is a power of 2."""
    if not _TABLE.is_file():  # SciPy does not promise to keep it there
        from scipy.stats import qmc

        sampler = qmc.Sobol(dimensions, scramble=rng is not None, bits=BITS, rng=rng)
        return (sampler.random(size).T * 2**BITS).astype(np.uint32, order="C")
    directions, points = _directions(dimensions), np.zeros((dimensions, size), dtype=np.uint32)
    if rng is not None:
        points[:, 0], directions = _scrambled(directions, rng.spawn(1)[0])
    # In the order of the Gray code, each half mirrors the one before it, but for one direction.
    for bit in range(size.bit_length() - 1):
        half = 2**bit
        np.bitwise_xor(points[:, half - 1 :: -1], directions[:, bit, None], out=points[:, half : 2 * half])
    return points


def _scrambled(directions: Points, rng: np.random.Generator) -> tuple[Points, Points]:
    """A digital shift, and the directions times a random triangular matrix of bits (Matoušek, 1998)."""
    shift = rng.integers(2, size=directions.shape, dtype=np.uint32) @ _VALUES
    mixing = np.tril(rng.integers(2, size=(*directions.shape, BITS), dtype=np.uint32), -1)
    mixing += np.eye(BITS, dtype=np.uint32)
    digits = (directions[:, None, :] >> _PLACES[::-1, None]) & 1
    mixed = _VALUES[::-1] @ (mixing @ digits & 1)
    return np.asarray(shift, dtype=np.uint32), np.asarray(mixed, dtype=np.uint32)


@lru_cache(maxsize=8)
def _directions(dimensions: int) -> Points:
    """From Joe and Kuo's primitive polynomials and first numbers."""
    polynomials, firsts = _table()
    rows = [[1] * BITS]
    for dimension in range(1, dimensions):
        polynomial = int(polynomials[dimension])
        degree = polynomial.bit_length() - 1
        lags = [lag for lag in range(1, degree + 1) if polynomial >> (degree - lag) & 1]
        numbers = firsts[dimension, :degree].tolist()
        while len(numbers) < BITS:
            number = numbers[-degree]
            for lag in lags:
                number ^= numbers[-lag] << lag
            numbers.append(number)
        rows.append(numbers)
    return np.array(rows[:dimensions], dtype=np.uint32).reshape(-1, BITS) << _PLACES[::-1]


@lru_cache(maxsize=1)
def _table() -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    with _TABLE.open("rb") as file, np.load(file) as table:
        return table["poly"], table["vinit"]
