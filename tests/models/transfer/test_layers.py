import math
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special
from transfer_cases import payments, random_parties, random_sample, valued

from rorac.models.distributions import Empirical, make_distribution
from rorac.models.reinsurance.principles import make_principle
from rorac.models.transfer.layered_loss import SampleLoss, StatedLoss
from rorac.models.transfer.layers import NO_TRANSFER, Layer, optimal_layers, tied_layers
from rorac.models.transfer.parties import EXPECTED_LOSS, Company, Curve, Regime, Reinsurer
from rorac.models.transfer.positions import positions
from rorac.text.notices import ModelError

seeds = st.integers(0, 10**6)
WHOLE = np.array([0.0, math.inf])
US = Company("us", Regime("var", 0.995))


def stated(family, **parameters):
    return StatedLoss(make_distribution(family, **parameters))


def reinsurer(principle, **parameters):
    return Reinsurer(principle, make_principle(principle, **parameters))


def least_cost(loss, parties):
    return sum(position.cost for position in positions(loss, parties, optimal_layers(loss, parties)))


@pytest.mark.slow
@given(seeds)
def test_the_rule_equals_exhaustive_search_over_who_takes_each_gap(seed):
    rng = np.random.default_rng(seed)
    parties, (values, weights) = random_parties(rng), random_sample(rng, 4)
    gaps = list(pairwise(np.unique(np.append(np.maximum(values, 0), 0))))
    costs = []
    for takers in product(range(3), repeat=len(gaps)):
        layers = [Layer(party, *gap) for party, gap in zip(takers, gaps, strict=True)]
        costs.append(sum(valued(parties, payments(values, parties, layers), weights)[0]))
    assert least_cost(SampleLoss(values, weights), parties) == pytest.approx(min(costs), abs=1e-9)


@given(seeds)
def test_positions_equal_the_measures_of_each_partys_payments(seed):
    rng = np.random.default_rng(seed)
    parties, (values, weights) = random_parties(rng, 3), random_sample(rng, 40)
    loss = SampleLoss(values, weights)
    edges = [0, *np.sort(rng.uniform(0, 200, 5)), math.inf]
    arbitrary = [Layer(int(rng.integers(4)), *ends) for ends in pairwise(edges)]
    for layers in (arbitrary, optimal_layers(loss, parties), NO_TRANSFER):
        paid = payments(values, parties, layers)
        costs, deficit = valued(parties, paid, weights)
        found = positions(loss, parties, layers)
        assert paid.sum(axis=0) == pytest.approx(values)
        assert [one.cost for one in found] == pytest.approx(costs, abs=1e-9)
        assert [one.expected_loss for one in found] == pytest.approx(np.average(paid, 1, weights), abs=1e-9)
        assert sum(one.deficit or 0 for one in found) == pytest.approx(deficit, abs=1e-9)


@given(seeds)
def test_scaling_money_and_shuffling_rows_change_nothing(seed):
    rng = np.random.default_rng(seed)
    parties, values = random_parties(rng), rng.lognormal(0, 1, 200)
    plain = optimal_layers(SampleLoss(values), parties)
    scaled = optimal_layers(SampleLoss(rng.permutation(values) * 1e9), parties)
    assert [layer.party for layer in scaled] == [layer.party for layer in plain]
    assert [layer.attachment / 1e9 for layer in scaled] == pytest.approx([one.attachment for one in plain])


@pytest.mark.parametrize(
    "distribution",
    [
        {"family": "pareto", "alpha": 1.001, "scale": 1e6},
        {"family": "pareto", "alpha": 1.1, "scale": 1e-3},
        {"family": "lognormal", "mu": 0, "sigma": 5},
        {"family": "lognormal", "mu": 20, "sigma": 1e-4},
        {"family": "weibull", "shape": 0.1, "scale": 1},
        {"family": "gamma", "shape": 0.01, "scale": 1e4},
        {"family": "gamma", "shape": 1e5, "scale": 1},
        {"family": "uniform", "low": -3, "high": 10},
        {"family": "normal", "mean": -50, "sd": 100},
        {"family": "normal", "mean": -500, "sd": 1},
        {"family": "constant", "value": 7},
    ],
    ids=str,
)
def test_stated_losses_give_their_exact_shortfall_and_deficit(distribution):
    distribution = make_distribution(
        distribution["family"], **{key: x for key, x in distribution.items() if key != "family"}
    )
    shortfall = distribution.isf(0.01) + distribution.excess(distribution.isf(0.01)) / 0.01
    found = positions(StatedLoss(distribution), [Company("us", Regime("es", 0.99))], NO_TRANSFER)[0]
    assert (found.expected_loss, found.capital) == pytest.approx((distribution.mean, shortfall), rel=1e-8)
    assert found.deficit == pytest.approx(distribution.excess(shortfall), rel=1e-6)


@pytest.mark.parametrize(("alpha", "beta"), [(3, 0.5), (2.02, 0.5), (1.2, 0.1), (11, 0.9)])
def test_the_proportional_hazard_price_of_a_pareto_loss(alpha, beta):
    cost = reinsurer("proportional_hazard", beta=beta).cost
    price = stated("pareto", alpha=alpha, scale=1000).integrals(cost, WHOLE)[0]
    assert price == pytest.approx(1000 / (alpha * (1 - beta) - 1), rel=1e-8)


def test_wang_prices_of_heavy_losses():
    cost = reinsurer("wang", lambda_=0.5).cost
    assert stated("lognormal", mu=1, sigma=3).integrals(cost, WHOLE)[0] == pytest.approx(
        math.exp(7), rel=1e-8
    )

    def pareto_at(z):
        return math.exp(-special.log_ndtr(-z) / 1.2 - (z - 0.5) ** 2 / 2) / math.sqrt(2 * math.pi)

    exact = integrate.quad(pareto_at, -12, 60, points=[0, 3, 10])[0] - 1
    assert stated("pareto", alpha=1.2, scale=1).integrals(cost, WHOLE)[0] == pytest.approx(exact, rel=1e-7)


@pytest.mark.parametrize(
    ("alpha", "curve"),
    [
        (1, EXPECTED_LOSS),
        (0.3, EXPECTED_LOSS),
        (2, reinsurer("proportional_hazard", beta=0.5).cost),
        (1, reinsurer("wang", lambda_=0.1).cost),
    ],
)
def test_a_cost_that_does_not_exist_is_infinite(alpha, curve):
    assert stated("pareto", alpha=alpha, scale=1000).integrals(curve, WHOLE)[0] == math.inf


def test_value_at_risk_has_best_layers_even_without_a_mean():
    loss, parties = stated("pareto", alpha=0.5, scale=1), [US, reinsurer("expected_value", loading=1)]
    assert least_cost(loss, parties) == pytest.approx(3 + 2 * 2 * (200 - 2))
    assert positions(loss, parties, optimal_layers(loss, parties))[0].deficit == math.inf


def test_a_tie_is_reported_and_stays_with_the_holder():
    loss, parties = stated("exponential", mean=1000), [US, reinsurer("expected_shortfall", level=0.4)]
    (tie,) = tied_layers(loss, parties)
    assert (tie.parties, tie.attachment) == ((0, 1), 0)
    assert optimal_layers(loss, parties)[0] == Layer(0, 0, tie.exhaustion)
    assert tie.exhaustion == pytest.approx(-1000 * math.log(0.6))


@pytest.mark.parametrize(
    "others",
    [
        [reinsurer("dual_power", beta=6)],
        [reinsurer("wang", lambda_=3)],
        [reinsurer("gini", beta=0.5), reinsurer("expected_value", loading=0.5)],
    ],
)
def test_rounding_fakes_no_tie(others):
    holder = Company("us", Regime("es", 0.999))
    assert tied_layers(stated("lognormal", mean=1000, sd=200), [holder, *others]) == []


def test_the_level_is_met_exactly_on_a_sample():
    layers = optimal_layers(SampleLoss(np.arange(1, 1001)), [US, reinsurer("expected_value", loading=0.5)])
    assert layers == (Layer(0, 0, 334), Layer(1, 334, 995), Layer(0, 995, math.inf))


def test_a_large_weighted_sample_comes_close_to_its_distribution():
    edges = np.linspace(0, 20_000, 2**17 + 1)
    sample = SampleLoss((edges[1:] + edges[:-1]) / 2, -np.diff(np.exp(-edges / 1000)))
    parties = [US, reinsurer("expected_value", loading=1), reinsurer("proportional_hazard", beta=0.5)]
    assert least_cost(sample, parties) == pytest.approx(1490, rel=1e-5)


def test_what_the_rule_cannot_price_is_refused():
    with pytest.raises(ModelError, match="does not add up over layers"):
        reinsurer("standard_deviation", loading=0.2)
    with pytest.raises(ModelError, match="value at risk"):
        Company("sister", Regime("es", 0.99), 0.1, recovery_rate=0)
    with pytest.raises(ModelError, match="first party"):
        optimal_layers(SampleLoss([1, 2]), [reinsurer("gini", beta=0.5), US])
    with pytest.raises(ModelError, match="upper level"):
        Regime("truncated_tvar", 0.9)


def test_a_stated_empirical_loss_is_integrated_as_its_sample_is():
    values, edges = np.random.default_rng(1).lognormal(6, 1, 100), np.array([0, 300, np.inf])
    found = StatedLoss(Empirical(values)).integrals(Curve(lambda t: t), edges)
    assert found == pytest.approx(
        [np.minimum(values, 300).mean(), np.maximum(values - 300, 0).mean()], rel=1e-12
    )


ATOMS = {"family": "empirical", "values": [float(k**2) for k in range(1, 61)]}
SMOOTH = {"family": "lognormal", "mean": 1000, "sd": 800}


@pytest.mark.parametrize(
    "described",
    [
        {"family": "mixture", "parts": [ATOMS, SMOOTH], "weights": [0.7, 0.3]},
        {"family": "spliced", "body": ATOMS, "tail": SMOOTH, "splice_point": 3000, "tail_weight": 0.05},
        {"family": "mapped", "base": SMOOTH, "knots": [0, 1000, 1100], "slopes": [1, 0, 1]},
        {"family": "excess", "base": ATOMS, "deductible": 50},
    ],
    ids=lambda described: described["family"],
)
def test_laws_built_from_others_are_integrated_across_their_atoms(described):
    distribution = make_distribution(**described)
    assert StatedLoss(distribution).integrals(EXPECTED_LOSS, WHOLE)[0] == pytest.approx(
        distribution.mean, rel=1e-10
    )


def test_a_gap_in_a_stated_loss_at_the_level_is_not_ceded():
    parts = [{"family": "uniform", "low": low, "high": low + 1000} for low in (0, 5000)]
    loss = stated("mixture", parts=parts, weights=[0.9, 0.1])
    parties = [Company("us", Regime("var", 0.9)), reinsurer("expected_value", loading=1)]
    layers = optimal_layers(loss, parties)
    assert [layer.attachment for layer in layers] == pytest.approx([0, 5000 / 9, 1000])
    assert [one.cost for one in positions(loss, parties, layers)] == pytest.approx([5000 / 9, 800 / 3])


def test_a_tie_on_one_gap_of_a_sample_is_found():
    (tie,) = tied_layers(SampleLoss([20, 100]), [US, reinsurer("expected_value", loading=1)])
    assert (tie.parties, tie.attachment, tie.exhaustion) == ((0, 1), 20, 100)


def test_only_the_ratios_of_weights_count():
    assert SampleLoss([1, 2], [1e308, 1e308]).survival(1) == 0.5
