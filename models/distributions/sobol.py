"""SciPy's Sobol points as whole numbers, which take half the memory and can be shifted bit by bit."""

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc

BITS = 30
Points = NDArray[np.uint32]

_BATCH = 2**13  # points drawn at once, so that their floats stay in the processor's cache


def sobol_points(dimensions: int, size: int, rng: np.random.Generator | None = None) -> Points:
    """A row a dimension, each below 2^BITS, and scrambled if there is an `rng`. `size` is a power of 2."""
    sampler = qmc.Sobol(dimensions, scramble=rng is not None, bits=BITS, rng=rng)
    points = np.empty((dimensions, size), dtype=np.uint32)
    for start in range(0, size, _BATCH):
        points[:, start : start + _BATCH] = sampler.random(min(_BATCH, size)).T * 2**BITS
    return points
