import numpy as np
import pytest
from scipy import stats

from rorac.models.distributions.counts import Binomial, NegativeBinomial, Poisson, ZeroInflated, make_count
from rorac.text.notices import ModelError

K = np.arange(600)
COUNTS = [
    (Poisson(2.5), stats.poisson(2.5).pmf(K)),
    (Poisson(0.0), 1.0 * (K == 0)),
    (NegativeBinomial(2.0, 0.3), stats.nbinom(0.3, 0.3 / 2.3).pmf(K)),
    (Binomial(7, 0.4), stats.binom(7, 0.4).pmf(K)),
    (Binomial(1, 1.0), 1.0 * (K == 1)),
    (ZeroInflated(Poisson(3.0), 0.25), 0.25 * (K == 0) + 0.75 * stats.poisson(3).pmf(K)),
]


@pytest.mark.parametrize(("count", "pmf"), COUNTS)
def test_counts_agree_with_their_probabilities(count, pmf):
    assert np.exp(count.logpmf(K)) == pytest.approx(pmf, rel=1e-9, abs=1e-300)
    assert (count.mean, count.variance) == pytest.approx((pmf @ K, pmf @ K**2 - (pmf @ K) ** 2))
    d = np.array([-1.0, -0.3 + 0.4j, -1.5 - 0.5j])
    assert np.exp(3 * count.log_pgf(d)) == pytest.approx(np.polyval(pmf[::-1], 1 + d) ** 3, abs=1e-12)
    assert count.log_pgf(-1e-18 + 1e-17j) == pytest.approx(count.mean * (-1e-18 + 1e-17j), rel=1e-9, abs=0)
    assert make_count(count.family, **count.parameters()) == count


@pytest.mark.parametrize(
    ("family", "parameters", "words"),
    [
        ("negative binomial", {"mean": 1}, r"\(mean, size\)"),
        ("binomial", {"n": 2.5, "p": 0.1}, "whole number"),
        ("poisson", {"mean": -1}, "0 or more"),
        ("gamma", {}, "not one of poisson"),
    ],
)
def test_bad_parameters_are_named(family, parameters, words):
    with pytest.raises(ModelError, match=words):
        make_count(family, **parameters)
