"""Every case of reference/transfer.json.

T is Asimit, Badescu and Tsanakas (2013), and V is Asimit, Badescu and Verdonck.
"""

import json
import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from further import quick
from scipy import optimize

from rorac.models.distributions import make_distribution
from rorac.models.reinsurance.principles import make_principle
from rorac.models.transfer.layered_loss import StatedLoss
from rorac.models.transfer.layers import NO_TRANSFER, cheapest_bands, optimal_layers
from rorac.models.transfer.parties import EXPECTED_LOSS, Company, Regime, Reinsurer, cost_curves
from rorac.models.transfer.positions import frontier, positions

COUNTS = {
    "total_capital": 8,
    "rav_minus_mean": 39,
    "expected_policyholder_deficit": 8,
    "sum_of_standalone_deficits": 2,
    "gamma_1": 3,
    "insurer_total_risk": 54,
    "gain_over_one_reinsurer_percent": 18,
    "s_star_percent": 2,
    "s_double_star_percent": 2,
    "attachment_level_percent": 1,
    "exhaustion_level_percent": 1,
    "cost_of_capital_value_on_frontier": 27,
    "least_cost_of_capital_value": 3,
    "dearest_frontier_level_percent": 1,
    "random_draws_where_rule_and_theorem_disagree": 10,
}
PARAMETERS = {"pht": "beta", "wang": "lambda", "dual_power": "beta", "gini": "beta", "es": "level"}


def close(value):
    return pytest.approx(value, rel=1e-6, abs=1e-9)


def company(measure, level, rate=None, name="company", gamma=None):
    return Company(name, Regime(measure, level), rate, None if gamma is None else 1 - gamma)


def reinsurer(principle, value, name="reinsurer"):
    return Reinsurer(name, make_principle(principle, **{PARAMETERS.get(principle, "loading"): value}))


def loss_of(inputs):
    distribution = dict(inputs["loss"])
    if distribution["family"] == "pareto_lomax":
        distribution = {"family": "pareto", "alpha": distribution["shape"], "scale": distribution["scale"]}
    return StatedLoss(make_distribution(distribution.pop("family"), **distribution))


def party_of(name, given):
    if "principle" in given:
        return reinsurer(given["principle"], given.get("loading", given.get("parameter")), name)
    if given["measure"] == "TrTVaR":
        return Company(name, Regime("truncated_tvar", *given["levels"]))
    return company(given["measure"].lower(), given["level"], given.get("cost_of_capital"), name)


def parties_of(inputs, gamma=None):
    names = [name for name in inputs if name.startswith(("entity", "insurer", "reinsurer"))]
    parties = [party_of(name, inputs[name]) for name in names]
    return parties if gamma is None else [parties[0], replace(parties[1], recovery_rate=1 - gamma)]


def choosing_parties(inputs):
    return parties_of(inputs, inputs.get("gamma_in_optimisation", inputs.get("gamma")))


def layers_of(inputs):
    if inputs.get("scenario") == "No Transfer":
        return NO_TRANSFER
    return optimal_layers(loss_of(inputs), choosing_parties(inputs))


def total(inputs, figure):
    parties = parties_of(inputs, inputs.get("gamma_in_capital_and_value", inputs.get("gamma")))
    return sum(getattr(one, figure) for one in positions(loss_of(inputs), parties, layers_of(inputs)))


def ceded_levels(parties):
    """The levels from which and to which each party but the first takes the loss."""
    bands = cheapest_bands(cost_curves(parties))
    stretches = []
    for band in bands:
        if stretches and stretches[-1][0] == band.cheapest[0]:
            stretches[-1][2] = 1 - band.remotest
        else:
            stretches.append([band.cheapest[0], 1 - band.likeliest, 1 - band.remotest])
    return [tuple(stretch) for stretch in stretches if stretch[0]]


def not_comonotone(inputs):
    """Entity 2 pays all of X above its quantile, and needs no capital. Entity 1 keeps X up to there."""
    distribution = make_distribution("lognormal", mean=1000, sd=200)
    first = party_of("entity1", inputs["entity1"])
    second = party_of("entity2", inputs["entity2"])
    tail, ignored = 1 - first.regime.level, 1 - second.regime.level
    kept = Company("kept", Regime("truncated_tvar", 1 - tail - ignored, 1 - ignored))
    loss = StatedLoss(distribution)
    capital = positions(loss, [kept], NO_TRANSFER)[0].capital
    ceded_mean = ignored * positions(loss, [company("es", 1 - ignored)], NO_TRANSFER)[0].capital
    value = first.cost_of_capital * (capital - (1000 - ceded_mean)) - second.cost_of_capital * ceded_mean
    return value, capital, loss.integrals(EXPECTED_LOSS, np.array([capital, math.inf]))[0]


def rav_minus_mean(inputs):
    return not_comonotone(inputs)[0] if "contract" in inputs else total(inputs, "cost") - 1000


def gamma_1(inputs):
    """The loss given default at which the rule stops ceding the tail."""

    def cedes_tail(gamma):
        first = company("es", inputs["alpha1"], inputs["lambda1"])
        second = company("var", 0.995, inputs["lambda2"], gamma=gamma)
        return cheapest_bands(cost_curves([first, second]))[-1].cheapest[0] - 0.5

    return optimize.bisect(cedes_tail, 0, 1, xtol=1e-9)


def gain(inputs):
    alone = {key: value for key, value in inputs.items() if key != "reinsurer2"}
    return 100 * (1 - total(inputs, "cost") / total(alone, "cost"))


def s_star(inputs):
    """V's s* is where the two premiums rise alike with the probability."""
    curve = reinsurer(inputs["principle"], inputs["parameter"]).cost

    def slope_gap(t):
        return np.diff(curve(np.array([t - 1e-7, t + 1e-7])))[0] / 2e-7 - (1 + inputs["loading"])

    return 100 * (1 - optimize.brentq(slope_gap, 1e-3, 0.9))


def s_double_star(inputs):
    others = [reinsurer("expected_value", inputs["loading"]), reinsurer("pht", inputs["parameter"])]
    return 100 * ceded_levels([company("var", 0.995), *others])[0][2]


def truncated_layer(inputs):
    return ceded_levels([party_of("us", inputs["insurer"]), reinsurer("expected_value", inputs["loading"])])[
        0
    ]


def on_frontier(inputs):
    level = inputs["contract_optimised_for_VaR_level"]
    return frontier(loss_of(inputs), parties_of(inputs), [level])[0].cost


def dearest_level(inputs):
    loss = StatedLoss(make_distribution("exponential", mean=1000))
    holder = company("var", inputs["level"], inputs["cost_of_capital"])
    parties = [holder, reinsurer("expected_value", inputs["loading"]), reinsurer("pht", 0.6)]
    peak = optimize.minimize_scalar(
        lambda level: -frontier(loss, parties, [level])[0].cost, bounds=(0.7, 0.99), options={"xatol": 1e-8}
    )
    return 100 * peak.x


FIGURES = {
    "total_capital": lambda inputs: total(inputs, "capital"),
    "rav_minus_mean": rav_minus_mean,
    "expected_policyholder_deficit": lambda inputs: total(inputs, "deficit"),
    "sum_of_standalone_deficits": lambda inputs: total(inputs, "standalone_deficit"),
    "gamma_1": gamma_1,
    "insurer_total_risk": lambda inputs: total(inputs, "cost"),
    "gain_over_one_reinsurer_percent": gain,
    "s_star_percent": s_star,
    "s_double_star_percent": s_double_star,
    "attachment_level_percent": lambda inputs: 100 * truncated_layer(inputs)[1],
    "exhaustion_level_percent": lambda inputs: 100 * truncated_layer(inputs)[2],
    "cost_of_capital_value_on_frontier": on_frontier,
    "least_cost_of_capital_value": lambda inputs: total(inputs, "cost"),
    "dearest_frontier_level_percent": dearest_level,
}


@pytest.fixture(scope="module")
def cases(shared):
    return json.loads((shared / "reference" / "transfer.json").read_text())


def test_no_case_is_left_out(cases):
    assert Counter(case["quantity"] for case in cases) == COUNTS
    assert set(COUNTS) - set(FIGURES) == {"random_draws_where_rule_and_theorem_disagree"}
    drawn = [case["source"] for case in cases if case["quantity"] not in FIGURES]
    names = [f"{'T' if 'tsanakas' in source['paper'] else 'V'} {source['table']}" for source in drawn]
    assert names == list(THEOREMS)


@pytest.mark.parametrize("quantity", FIGURES)
def test_figures(cases, quantity):
    for case in cases:
        if case["quantity"] == quantity:
            assert FIGURES[quantity](case["inputs"]) == close(case["recomputed"]), case["id"]


def test_layers_and_ties(cases):
    checked = [case for case in cases if "layers" in case and case["inputs"].get("scenario") != "No Transfer"]
    assert len(checked) == 93
    for case in checked:
        parties = choosing_parties(case["inputs"])
        bands = cheapest_bands(cost_curves(parties))
        assert [[parties[k].name for k in band.cheapest] for band in bands] == [
            layer["cheapest"] for layer in case["layers"]
        ], case["id"]
        assert [1 - band.remotest for band in bands] == close([one["level_to"] for one in case["layers"]])
        ends = {}
        for layer, above in zip(case["layers"], [*case["layers"][1:], None], strict=True):
            if above is None or above["cheapest"][0] != layer["cheapest"][0]:
                ends[layer["loss_to"] or math.inf] = layer["cheapest"][0]
        found = layers_of(case["inputs"])
        assert [layer.exhaustion for layer in found] == close(list(ends)), case["id"]
        assert [parties[layer.party].name for layer in found] == list(ends.values())


def test_further_figures_of_single_cases(cases):
    checked = Counter()
    for case in cases:
        inputs = case["inputs"]
        if "capital" in case:
            parties = parties_of(inputs, inputs["gamma_in_capital_and_value"])
            found = positions(loss_of(inputs), parties, layers_of(inputs))
            assert [position.capital for position in found] == close(case["capital"])
            checked["capital"] += 1
        if "with_unrounded_sigma" in case:
            exact = case["with_unrounded_sigma"]
            distribution = {**inputs["loss"], "sigma": exact["sigma"]}
            assert FIGURES[case["quantity"]]({**inputs, "loss": distribution}) == close(exact["recomputed"])
            checked["sigma"] += 1
        if "contract" in inputs:
            expected = (case["total_capital"], case["expected_policyholder_deficit"])
            assert not_comonotone(inputs)[1:] == close(expected)
            checked["contract"] += 1
    assert checked == {"capital": 8, "sigma": 7, "contract": 1}


# Each theorem takes a generator of random numbers, and gives parties and what its formula cedes to whom.


def group(rng, first, second, order=0, gamma=None):
    a1, a2 = rng.uniform(0.6, 0.999, 2)
    if order:
        a1, a2 = sorted([a1, a2])[::order]
    l1, l2 = rng.uniform(0.02, 0.3, 2)
    stars = l1 * a1 / (l1 * a1 + l2 * (1 - a1)), l2 * a2 / (l2 * a2 + l1 * (1 - a2))
    return [company(first, a1, l1), company(second, a2, l2, gamma=gamma)], (a1, a2), (l1, l2), stars


def t_2_1(rng):
    parties, (a1, a2), (l1, l2), _ = group(rng, "var", "var")
    return parties, [(1, 0, a1)] if l1 > l2 else [(1, a2, 1)]


def t_2_2(rng):
    parties, (a1, _), (l1, l2), (_, star) = group(rng, "var", "es")
    return parties, [(1, 0, a1)] if l1 > l2 else [(1, star, a1)]


def t_3_1(rng, gamma):
    parties, (a1, a2), (l1, l2), (star, _) = group(rng, "es", "var", 1, gamma)
    load = l1 * a1 / (1 - a1)
    cedes_tail = gamma < (l2 + load) / (1 + load)
    if l1 > l2 and cedes_tail and star >= a2:
        return parties, [(1, 0, 1)]
    return parties, [(1, 0, min(star, a2))] * bool(l1 > l2) + [(1, a2, 1)] * bool(cedes_tail)


def t_2_3(rng):
    parties, (a1, a2), (l1, l2), (_, star) = group(rng, "es", "es", -1)
    if l1 > l2:
        return parties, [(1, 0, 1)]
    return parties, [(1, star, 1)] * bool(l2 * a2 / (1 - a2) < l1 * a1 / (1 - a1))


def one_reinsurer(rng, measure):
    level, loading = rng.uniform(0.3, 0.999), rng.uniform(0.05, 3)
    return [company(measure, level), reinsurer("expected_value", loading)], level, loading / (1 + loading)


def v_2_1(rng):
    parties, level, star = one_reinsurer(rng, "var")
    return parties, [(1, star, level)]


def v_2_2(rng):
    parties, level, star = one_reinsurer(rng, "es")
    return parties, [(1, star, 1)] * bool(level > star)


def v_3_1(rng):
    parties, level, star = one_reinsurer(rng, "var")
    beta = rng.uniform(0.2, 0.9)
    switch = min(1 - (1 - star) ** (1 / beta), level)
    return [*parties, reinsurer("pht", beta)], [(2, 0, switch), (1, switch, level)]


def v_3_2(rng):
    parties, level, star = one_reinsurer(rng, "var")
    beta = rng.uniform(0.05, 0.9)
    return [*parties, reinsurer("es", beta)], [(2, beta, level) if beta < star else (1, star, level)]


def v_4_1(rng):
    loading, a1 = rng.uniform(0.05, 3), rng.uniform(0.3, 0.98)
    a2 = a1 + rng.uniform(0.01, 0.99) * min(1 - a1, 1 / (1 + loading))
    star, top = loading / (1 + loading), 1 - (1 - a2) / (1 - (1 + loading) * (a2 - a1))
    parties = [Company("us", Regime("truncated_tvar", a1, a2)), reinsurer("expected_value", loading)]
    return parties, [(1, star, top)] * bool(star < a1)


THEOREMS = {
    "T Theorem 2.1": t_2_1,
    "T Theorem 2.2": t_2_2,
    "T Corollary 2.1": lambda rng: t_3_1(rng, 0.0),
    "T Theorem 2.3": t_2_3,
    "T Theorem 3.1": lambda rng: t_3_1(rng, rng.uniform(0.2, 1)),
    "V Theorem 2.1": v_2_1,
    "V Theorem 2.2": v_2_2,
    "V Theorem 3.1": v_3_1,
    "V Theorem 3.2": v_3_2,
    "V Theorem 4.1": v_4_1,
}


@pytest.mark.parametrize("name", quick(3, THEOREMS))
def test_the_rule_gives_the_theorem_on_300_draws(name):
    rng = np.random.default_rng(5)
    for _ in range(300):
        parties, ceded = THEOREMS[name](rng)
        expected = [x for stretch in ceded if stretch[1] < stretch[2] for x in stretch]
        assert [x for stretch in ceded_levels(parties) for x in stretch] == close(expected), parties
