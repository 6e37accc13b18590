import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import qmc

from rorac.flows.results.treaties import compare_treaties
from rorac.models import expected_shortfall, value_at_risk
from rorac.models.distributions import make_distribution
from rorac.models.transfer.independent_risks import IndependentRisks
from rorac.models.transfer.treaty_benefit import (
    MEASURES,
    ExcessLayer,
    ScenarioRisks,
    compare_diversification,
    equal_cover,
)
from rorac.models.transfer.treaty_formulas import uniform_sum_cdf
from rorac.text.notices import ModelError

MIXED = [
    make_distribution("lognormal", mu=0, sigma=0.8),
    make_distribution("gamma", shape=0.7, scale=3),
    make_distribution("pareto", alpha=4, scale=5),
]


@pytest.mark.parametrize("retentions", [None, [0.5, 1.5, 1.0]])
def test_convolution_and_scenarios_agree_on_unlike_risks(retentions):
    points = qmc.Sobol(3, rng=1).random(2**17)
    losses = [distribution.quantile(column) for distribution, column in zip(MIXED, points.T, strict=True)]
    exact = compare_diversification(IndependentRisks(MIXED), 0.95, 0.3, retentions)
    drawn = compare_diversification(ScenarioRisks(losses), 0.95, 0.3, retentions)
    for measure in MEASURES:
        assert drawn.advantage(measure) == pytest.approx(exact.advantage(measure), abs=3e-3)


def test_unlike_retentions_agree_with_the_formula():
    risks = IndependentRisks([make_distribution("uniform", low=0, high=1)] * 3)
    level = uniform_sum_cdf(1.0, 0, 1, [0.9, 0.1, 0.1])
    assert risks.combined([ExcessLayer(0.9), ExcessLayer(0.1), ExcessLayer(0.1)], level).var == pytest.approx(
        1.0, rel=1e-6
    )


@given(st.integers(0, 10**6), st.floats(0.05, 1))
def test_the_view_holds_the_measures_of_its_own_terms(seed, share):
    rng = np.random.default_rng(seed)
    losses = np.round(rng.lognormal(3, 1.5, (3, 60))) * (rng.random((3, 60)) < 0.7) - rng.choice([0, 1])
    weights = rng.random(60) if seed % 2 else None
    rows = compare_treaties(["a", "b", "c"], losses, weights, 0.9, share).tables["treaty_comparison"]
    assert len(rows) == 12
    for row in rows:
        paid = share * losses
        if row["kind"] != "quota_share":
            terms = zip(losses, row["terms"].values(), strict=True)
            paid = np.array([np.clip(x - cover["retention"], 0, cover["limit"]) for x, cover in terms])
        means = np.average(paid, axis=1, weights=weights)
        assert means == pytest.approx(share * np.average(losses, axis=1, weights=weights))
        measure = value_at_risk if row["measure"] == "var" else expected_shortfall
        less = means.sum() * (row["basis"] == "unexpected")
        assert row["standalone"] == pytest.approx(
            sum(measure(x, 0.9, weights) for x in paid) - less, abs=1e-8
        )
        assert row["combined"] == pytest.approx(measure(paid.sum(axis=0), 0.9, weights) - less, abs=1e-8)


def test_risks_that_move_together_have_no_benefit():
    ranks = np.arange(1.0, 1001)
    comparison = compare_diversification(ScenarioRisks([ranks, ranks**2]), 0.99, 0.25)
    assert [comparison.excess.benefit(measure) for measure in MEASURES] == pytest.approx([0] * 4, abs=1e-12)


def test_units_without_a_mean_loss_are_left_out():
    losses = np.array([[1.0, 5, 2], [4, 0, 1], [0, 0, 0], [-3, 1, 0]])
    found = compare_treaties(["a", "b", "empty", "gains"], losses, None, 0.6, 0.25)
    assert list(found.tables["treaty_comparison"][1]["terms"]) == ["a", "b"]
    assert [notice.unit for notice in found.notices] == ["gains"]
    assert not compare_treaties(["a"], losses[:1], None, 0.6, 0.25).tables


def test_covers_that_cannot_match_the_share_are_refused():
    with pytest.raises(ModelError, match=r"retention from 0 to 2\.77"):
        equal_cover(make_distribution("exponential", mean=2), 0.25, 3)
    with pytest.raises(ModelError, match="needs a mean"):
        equal_cover(make_distribution("pareto", alpha=1, scale=1), 0.25)
