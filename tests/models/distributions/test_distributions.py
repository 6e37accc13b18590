import json
import math
import pickle
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from rorac.models.distributions import (
    Burr,
    Constant,
    Empirical,
    Excess,
    Exponential,
    Gamma,
    GeneralisedPareto,
    LogLogistic,
    Lognormal,
    Mapped,
    Mixture,
    Normal,
    Pareto,
    Spliced,
    Uniform,
    Weibull,
    make_distribution,
)
from rorac.models.terms import Terms
from rorac.text.notices import ModelError

IN_SCIPY = [
    (Normal(1.0, 2.0), stats.norm(1, 2)),
    (Lognormal(1.0, 1.5), stats.lognorm(1.5, scale=math.e)),
    (Gamma(0.4, 3.0), stats.gamma(0.4, scale=3)),
    (Exponential(3.0), stats.expon(scale=3)),
    (Weibull(0.5, 3.0), stats.weibull_min(0.5, scale=3)),
    (Uniform(1.0, 9.0), stats.uniform(1, 8)),
    *[(Pareto(alpha, 3.0), stats.lomax(alpha, scale=3)) for alpha in (0.6, 1.0, 2.0, 2.5, 30.0)],
    *[(GeneralisedPareto(xi, 3.0), stats.genpareto(xi, scale=3)) for xi in (-0.3, 0.0, 1e-9, 0.5, 1.0)],
    *[(Burr(a, c, 3.0), stats.burr12(c, a, scale=3)) for a, c in ((0.5, 1.2), (0.5, 2), (2, 3), (3, 0.3))],
    *[(LogLogistic(c, 3.0), stats.burr12(c, 1, scale=3)) for c in (0.7, 1.0, 2.0, 4.0)],
]
BUILT = [
    Constant(4.0),
    Empirical([1, 2, 2, 7.5], [1, 2, 3, 4]),
    Spliced(Lognormal(0.0, 1.0), GeneralisedPareto(0.3, 2.0), 2.5, 0.2),
    Spliced(Empirical([0.5, 1, 2]), GeneralisedPareto(1.2, 2.0), 2.5, 0.2),
    Mapped(Pareto(0.8, 3.0), Terms.layer(2, 20)),
    Mapped(Gamma(2.0, 3.0), Terms.layer(2, 5).complement()),
    Mapped(Normal(1.0, 2.0), Terms.share(0.3)),
    Mapped(Empirical([1, 2, 7]), Terms.share(0.1).then(Terms.layer(0, 0.5))),
    Excess(Lognormal(1.0, 1.0), 4.0),
    Mixture((Mapped(Pareto(0.9, 2.0), Terms.layer(0, 6)), Gamma(2.0, 3.0)), (0.3, 0.7)),
]
DISTRIBUTIONS = [distribution for distribution, _ in IN_SCIPY] + BUILT
KINKS = [0, 0.1, 0.2, 0.5, 1, 2, 2.5, 4, 6, 7.5, 9, 10, 20, 100]


def area(function, start, end):
    edges = [start, *(kink for kink in KINKS if start < kink < end), end]
    pieces = pairwise(edges)
    return sum(integrate.quad(function, a, b, epsabs=1e-13, epsrel=1e-10, limit=200)[0] for a, b in pieces)


@pytest.mark.parametrize(
    ("distribution", "peer"), IN_SCIPY, ids=[repr(distribution) for distribution, _ in IN_SCIPY]
)
def test_families_agree_with_scipy(distribution, peer):
    tails = np.array([1e-12, 1e-6, 0.01, 0.3, 0.9, 0.999])[2 * math.isfinite(distribution.high) :]
    x = peer.isf(tails)
    assert distribution.isf(tails) == pytest.approx(x, rel=1e-8)
    assert distribution.sf(x) == pytest.approx(tails, rel=1e-8, abs=0)
    assert distribution.cdf(x) == pytest.approx(peer.cdf(x), rel=1e-9)
    assert distribution.quantile(tails) == pytest.approx(peer.ppf(tails), rel=1e-4)
    assert distribution.logpdf(x) == pytest.approx(peer.logpdf(x), rel=1e-8)
    assert distribution.mean == pytest.approx(peer.mean() if distribution.tail_index > 1 else math.inf)
    assert distribution.variance == pytest.approx(
        peer.var() if distribution.tail_index > 2 else math.inf, rel=1e-6
    )


@pytest.mark.parametrize("distribution", DISTRIBUTIONS, ids=repr)
def test_limited_moments_are_integrals_of_the_survival_function(distribution):
    start = max(min(distribution.low, 0.0), -30.0)
    for x in (1e-5, 3.3, 400.0):
        for order in (1, 2):
            expected = start**order + area(lambda t, k=order: k * t ** (k - 1) * distribution.sf(t), start, x)
            assert distribution.limited_moment(x, order) == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS, ids=repr)
def test_the_limited_mean_and_the_excess_make_up_the_mean(distribution):
    x = np.array([-2.0, 0.0, 1e-9, 0.4, 3.0, 50.0, 1e9, np.inf])
    assert np.isfinite([distribution.limited_moment(x[:-1], order) for order in (1, 2)]).all()
    assert distribution.limited_moment(x) + distribution.excess(x) == pytest.approx(
        np.full(len(x), distribution.mean), rel=1e-10
    )


@pytest.mark.parametrize("distribution", DISTRIBUTIONS, ids=repr)
def test_a_quantile_is_the_least_value_that_reaches_its_level(distribution):
    p = np.array([0.05, 0.35, 0.62, 0.85, 0.999])
    x = distribution.quantile(p)
    assert (distribution.cdf(x) >= p - 1e-9).all()
    assert (distribution.cdf(x - 1e-6 * np.abs(x) - 1e-12) < p).all()
    assert distribution.isf(1 - p) == pytest.approx(x, rel=1e-9)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS, ids=repr)
def test_a_law_survives_json_and_pickle(distribution):
    for copy in (
        make_distribution(**json.loads(json.dumps(distribution.describe()))),
        pickle.loads(pickle.dumps(distribution)),
    ):
        assert copy == distribution
        assert hash(copy) == hash(distribution)


def test_the_far_tail_keeps_its_digits():
    assert Pareto(1.1, 1.0).excess(1e100) == pytest.approx(1e-10 / 0.1, rel=1e-10, abs=0)
    assert Burr(1.0, 2.0, 1.0).excess(1e200) == pytest.approx(1e-200, rel=1e-10, abs=0)
    assert LogLogistic(1.0, 1.0).limited_moment(1e200) == pytest.approx(math.log(1e200))
    layer = Mapped(Exponential(1.0), Terms.layer(100, 1))
    assert layer.mean == pytest.approx(math.exp(-100) - math.exp(-101), rel=1e-10, abs=0)


@pytest.mark.parametrize("attachment", [5.0, 40.0, 100.0])
def test_a_remote_layer_has_its_second_moment(attachment):
    layer = Mapped(Exponential(1.0), Terms.layer(attachment))
    assert layer.moment(2) == pytest.approx(2 * math.exp(-attachment), rel=1e-6, abs=0)


def test_the_empirical_quantile_does_not_slip_by_rounding():
    distribution = Empirical(np.arange(1, 101))
    assert distribution.quantile(np.arange(1, 101) / 100).tolist() == list(range(1, 101))
    assert distribution.isf(0.05) == 95


def test_a_lognormal_by_its_moments():
    distribution = make_distribution("LogNormal", mean=10, sd=30)
    assert (distribution.mean, distribution.variance) == pytest.approx((10, 900))


@pytest.mark.parametrize(
    ("family", "parameters", "words"),
    [
        ("gama", {}, 'Did you mean "gamma"'),
        ("pareto", {"shape": 2, "scale": 1}, r"\(alpha, scale\)"),
        ("gamma", {"shape": -1, "scale": 1}, "`shape` must be above 0"),
        ("gamma", {"shape": "2", "scale": 1}, "`shape` must be above 0"),
        ("normal", {"mean": math.nan, "sd": 1}, "`mean` must be a number"),
        ("uniform", {"low": 2, "high": 1}, "must be above its `low`"),
        ("empirical", {"values": []}, "needs `values`"),
        ("empirical", {"values": ["a"]}, "needs numbers"),
    ],
)
def test_bad_parameters_are_named(family, parameters, words):
    with pytest.raises(ModelError, match=words):
        make_distribution(family, **parameters)


amounts = st.integers(0, 40).map(lambda n: n / 4)
simple_terms = st.one_of(
    st.builds(Terms.layer, amounts, st.one_of(amounts, st.just(math.inf))),
    st.builds(Terms.share, st.sampled_from([0.0, 0.1, 0.5, 1.0])),
)
terms = st.one_of(simple_terms, simple_terms.map(Terms.complement))
LOSSES = np.linspace(0, 25, 76)


@given(terms, terms)
def test_terms_compose_and_complement(first, second):
    both = first.then(second)
    assert both(LOSSES) == pytest.approx(second(first(LOSSES)), abs=1e-12)
    assert both(LOSSES) + both.complement()(LOSSES) == pytest.approx(LOSSES, abs=1e-12)


@given(terms, terms, st.lists(st.floats(-5, 25), min_size=1, max_size=8), st.floats(-1, 12))
def test_mapped_moments_equal_those_of_the_mapped_values(first, second, values, x):
    distribution, paid = Mapped(Empirical(values), first.then(second)), first.then(second)(values)
    for order in (1, 2):
        assert distribution.limited_moment(x, order) == pytest.approx(
            np.mean(np.minimum(paid, x) ** order), abs=1e-9
        )
    assert distribution.excess(x) == pytest.approx(np.maximum(paid - x, 0).mean(), abs=1e-9)
