import math
import subprocess
import sys
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from further import quick
from scipy import optimize
from transfer_cases import capital, payments, random_parties, random_sample, valued

from rorac.models.distributions import make_distribution
from rorac.models.reinsurance.principles import make_principle
from rorac.models.transfer.layered_loss import SampleLoss, StatedLoss
from rorac.models.transfer.layers import Layer, optimal_layers
from rorac.models.transfer.parties import Company, Regime, Reinsurer
from rorac.models.transfer.positions import positions
from rorac.optimise.transfer import limited_layers
from rorac.text.notices import ModelError

EXPONENTIAL = StatedLoss(make_distribution("exponential", mean=1000))
PARETO = StatedLoss(make_distribution("pareto", alpha=1.2, scale=1e7))
VAR, ES = Company("us", Regime("var", 0.995)), Company("us", Regime("es", 0.99))
RE = Reinsurer("re", make_principle("expected_value", loading=1))
GROUP = [replace(ES, cost_of_capital=0.14), Company("sister", Regime("var", 0.995), 0.1)]


def ceded(found):
    return [
        x for layer in found.layers if layer.party for x in (layer.attachment, layer.exhaustion, layer.share)
    ]


@pytest.mark.parametrize("seed", range(18))
def test_without_side_limits_it_agrees_with_the_rule(seed):
    rng = np.random.default_rng(seed)
    loss = [EXPONENTIAL, PARETO, SampleLoss(*random_sample(rng, 300))][seed % 3]
    parties = random_parties(rng, 3)
    rule = optimal_layers(loss, parties)
    found = limited_layers(loss, parties)
    assert found.cost == pytest.approx(sum(one.cost for one in positions(loss, parties, rule)), rel=1e-8)


def test_a_budget_buys_the_top_of_the_layer_first():
    found = limited_layers(EXPONENTIAL, [VAR, RE], premium_budget=190)
    assert ceded(found) == pytest.approx([-1000 * math.log(0.1), -1000 * math.log(0.005), 1], rel=1e-6)
    assert found.cost == pytest.approx(190 - 1000 * math.log(0.1), rel=1e-8)


def test_a_capacity_goes_where_it_saves_most():
    found = limited_layers(EXPONENTIAL, [ES, replace(RE, capacity=2000)])
    # The saving on a thin layer, 1 − 2t below the level and 98t above it, is the same at both ends.
    start = -1000 * math.log(1 / (2 + 98 * math.exp(-2)))
    assert ceded(found) == pytest.approx([start, start + 2000, 1], rel=1e-4)
    assert found.cost == pytest.approx(found.bound, rel=1e-8)


def test_a_tie_under_a_budget_is_one_whole_layer():
    found = limited_layers(EXPONENTIAL, [ES, RE], premium_budget=10)
    assert found.cost == pytest.approx(1000 * (1 + math.log(100)) - 490)
    assert ceded(found)[2:] == [1]


def test_a_cap_on_the_deficit_stops_the_tail_from_leaving_the_capital():
    loss = StatedLoss(make_distribution("lognormal", mean=1000, sd=200))
    found = limited_layers(loss, GROUP, max_deficit=0.402)
    after = positions(loss, GROUP, found.layers)
    assert sum(one.deficit for one in after) == pytest.approx(0.402, rel=1e-6)
    assert 1062.67 < found.cost < 1070.25


@pytest.mark.parametrize("loss", [EXPONENTIAL, PARETO])
@pytest.mark.parametrize("seed", quick(1, range(4)))
def test_all_limits_hold_at_once_on_stated_losses(loss, seed):
    rng = np.random.default_rng(seed)
    size = loss.span(0.1)[0]
    parties = [*random_parties(rng), RE]
    parties[1] = replace(parties[1], capacity=size / 3)
    free = positions(loss, parties, limited_layers(loss, parties).layers)
    cap = 0.6 * sum(one.deficit or 0 for one in free)
    found = limited_layers(loss, parties, premium_budget=3 * size, max_deficit=cap)
    after = positions(loss, parties, found.layers)
    assert sum(one.deficit or 0 for one in after) <= cap + 1e-9 * size
    assert sum(one.cost for one in after if one.capital is None) <= 3 * size * (1 + 1e-8)
    widths = [one.share * (one.exhaustion - one.attachment) for one in found.layers if one.party == 1]
    assert sum(widths) <= size / 3 * (1 + 1e-8)
    assert found.cost == pytest.approx(found.bound, rel=1e-7)


def scenario_program(values, weights, parties, budget, cap):
    """The least cost, or None, by a program with a share for each gap and a deficit for each scenario."""
    gaps = list(pairwise(np.unique(np.append(np.maximum(values, 0), 0))))
    count, size = len(parties), values.size

    def effects(layers):
        paid = payments(values, parties, layers)
        costs, _ = valued(parties, paid, weights)
        back = sum(
            (1 - party.recovery_rate) * np.maximum(own - capital(party, own, weights), 0)
            for party, own in zip(parties, paid, strict=True)
            if getattr(party, "recovery_rate", None) is not None
        )
        over = [
            own - capital(party, own + (0 if k else back), weights) if isinstance(party, Company) else 0 * own
            for k, (party, own) in enumerate(zip(parties, paid, strict=True))
        ]
        premium = sum(
            cost for party, cost in zip(parties, costs, strict=True) if isinstance(party, Reinsurer)
        )
        return np.concatenate([[sum(costs), premium], *over])

    base = effects([])
    columns = np.array([effects([Layer(k, *gap)]) - base for k in range(count) for gap in gaps]).T
    # After the shares come the policyholders' shortfall, then each other party's unpaid debt, by scenario.
    links = -np.eye(count * size)
    links[:size, size:] = np.tile(np.eye(size), count - 1)
    mass = np.ones(size) if weights is None else weights
    rows = [
        *np.hstack([columns[2:], links]),
        np.append(columns[1], np.zeros(count * size)),
        np.concatenate([0 * columns[0], mass / mass.sum(), np.zeros((count - 1) * size)]),
        np.append(np.kron(np.arange(count) == 1, np.diff(gaps).ravel()), np.zeros(count * size)),
    ]
    whole = np.hstack([np.tile(np.eye(len(gaps)), count), np.zeros((len(gaps), count * size))])
    limits = [*-base[2:], budget, cap, parties[1].capacity]
    cost = np.append(columns[0], np.zeros(count * size))
    result = optimize.linprog(cost, rows, limits, whole, np.ones(len(gaps)))
    return result.fun + base[0] if result.success else None


@pytest.mark.parametrize("seed", quick(4, range(30)))
def test_it_equals_a_program_with_a_row_for_each_scenario(seed):
    rng = np.random.default_rng(seed)
    values, weights = random_sample(rng, 25)
    parties = [*random_parties(rng), RE]
    parties[1] = replace(parties[1], capacity=rng.uniform(10, 200))
    budget, cap = rng.uniform(0, 50), rng.uniform(0, 6)
    least = scenario_program(values, weights, parties, budget, cap)
    if least is None:
        with pytest.raises(ModelError, match="the least is about"):
            limited_layers(SampleLoss(values, weights), parties, budget, cap)
        return
    found = limited_layers(SampleLoss(values, weights), parties, budget, cap)
    costs, deficit = valued(parties, payments(values, parties, found.layers), weights)
    assert sum(costs) == pytest.approx(least, rel=1e-7)
    assert deficit <= cap + 1e-7


def test_a_cap_that_cannot_be_met_gives_the_least_deficit():
    with pytest.raises(ModelError, match="the least is about 5"):
        limited_layers(EXPONENTIAL, [VAR, RE], premium_budget=0, max_deficit=1)


def test_limits_of_zero():
    assert ceded(limited_layers(EXPONENTIAL, [ES, RE], premium_budget=0)) == []
    assert ceded(limited_layers(EXPONENTIAL, [ES, replace(RE, capacity=0)])) == []
    found = limited_layers(EXPONENTIAL, [VAR, RE], max_deficit=0)
    assert ceded(found) == pytest.approx([1000 * math.log(2), math.inf, 1])


def test_a_cap_that_is_only_dear_is_not_called_impossible():
    dear = Reinsurer("re", make_principle("proportional_hazard", beta=0.8))
    # One less of deficit costs t^−0.8, which is 1e6 where the deficit 1000 t is 3.162e-5.
    with pytest.raises(ModelError, match=r"too dear to reach: below about 3\.16"):
        limited_layers(EXPONENTIAL, [VAR, dear], max_deficit=0)


def test_a_capacity_of_zero_does_not_hide_the_least_deficit():
    parties = [Company("us", Regime("var", 0.75)), replace(RE, capacity=0)]
    with pytest.raises(ModelError, match="the least is about 6"):
        limited_layers(SampleLoss([0, 30], [4, 1]), parties, max_deficit=1)


def test_a_capacity_that_stands_for_no_limit():
    found = limited_layers(EXPONENTIAL, [ES, replace(RE, capacity=1e15)])
    assert found.cost == pytest.approx(1000 * (1 + math.log(2)))


def test_a_capacity_on_a_bounded_loss_covers_it_to_the_end():
    loss = StatedLoss(make_distribution("uniform", low=500, high=1000))
    assert ceded(limited_layers(loss, [ES, replace(RE, capacity=1e4)])) == pytest.approx(
        [750, 1000, 1], rel=1e-9
    )


def test_parties_that_tie_for_the_tail_can_each_fill_their_capacity():
    small, large = (Company(f"{room}", Regime("var", 0.99), capacity=room) for room in (100, 1e13))
    found = limited_layers(EXPONENTIAL, [ES, small, large])
    assert found.cost == pytest.approx(1000 * math.log(100))


@pytest.mark.slow
def test_several_threads_may_find_layers_at_once():
    """In a process of its own, as threads that hang cannot be stopped."""
    script = """
from concurrent.futures import ThreadPoolExecutor
from rorac.models.distributions import make_distribution
from rorac.models.reinsurance.principles import make_principle
from rorac.models.transfer.layered_loss import StatedLoss
from rorac.models.transfer.parties import Company, Regime, Reinsurer
from rorac.optimise.transfer import limited_layers

loss = StatedLoss(make_distribution("exponential", mean=1000))
parties = [Company("us", Regime("var", 0.995)), Reinsurer("re", make_principle("expected_value", loading=1))]
with ThreadPoolExecutor(4) as pool:
    print(*pool.map(lambda budget: limited_layers(loss, parties, budget).cost, [190] * 8))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True, timeout=120)
    assert list(map(float, done.stdout.split())) == pytest.approx([190 - 1000 * math.log(0.1)] * 8, rel=1e-8)
