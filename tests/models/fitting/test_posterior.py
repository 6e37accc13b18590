import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rorac.models.fitting.predictive.posterior import _band
from rorac.models.loss.uncertainty import RANGE


@given(st.integers(0, 1000), st.integers(1, 60))
def test_the_band_is_numpys_weighted_quantile(seed, count):
    rng = np.random.default_rng(seed)
    draws, weights = rng.random((count, 7)).round(1), rng.random(count) ** 4
    expected = np.quantile(draws, RANGE, axis=0, weights=weights, method="inverted_cdf")
    assert np.array_equal(_band(draws, weights), expected)
