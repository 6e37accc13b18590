import numpy as np
import pytest
from scipy.stats import qmc

from rorac.models.distributions import sobol


@pytest.mark.parametrize("seed", [None, 1, (7, 3)])
@pytest.mark.parametrize(("dimensions", "size"), [(1, 1), (2, 2**17), (13, 1024), (700, 64)])
def test_points_are_scipys(dimensions, size, seed):
    ours, theirs = (seed and np.random.default_rng(seed) for _ in range(2))
    expected = qmc.Sobol(dimensions, scramble=seed is not None, rng=theirs).random(size).T
    assert np.array_equal(sobol.sobol_points(dimensions, size, ours) / 2**sobol.BITS, expected)
