"""A view on which no other figure rests never fails a run."""

import pytest
from plans import A, B, Results

HEAVY = {
    "premium": 130,
    "contracts": 1000,
    "frequency": {"family": "poisson", "mean": 0.1},
    "severity": {"family": "pareto", "alpha": 1.5, "scale": 500},
    "shock": {"family": "normal", "mean": 0, "sd": 20},
}
STOP_LOSS = {"kind": "stop_loss", "retention": 2e5, "price": {"principle": "expected_value", "loading": 0.3}}
QUOTA = {"kind": "quota_share", "share": 0.3, "price": {"principle": "standard_deviation", "loading": 0.1}}


@pytest.mark.parametrize(
    ("view", "function"),
    [
        ("large_book", "rorac.flows.results.plans.LargeBook"),
        ("treaty_comparison", "rorac.flows.results.treaties.compare_treaties"),
    ],
)
def test_a_side_analysis_that_fails_is_a_warning(monkeypatch, view, function):
    settings = {
        "units": {"a": A | {"contracts": 40}, "b": B | {"contracts": 40}},
        "plan": {"change": 0.1, "frontier_points": 0},
        "simulation": {"scenarios": 1024},
    }
    whole = Results(settings)
    monkeypatch.setattr(function, lambda *arguments: 1 / 0)
    without = Results(settings)
    assert whole.tables.keys() - without.tables.keys() == {view}
    assert (without.failure, without.view("plan")) == (None, whole.view("plan"))
    assert without.warnings - whole.warnings == {"side_analysis_failed"}


def test_a_treaty_that_has_a_price_only_behind_a_stop_loss_keeps_its_loading_in_a_large_book():
    found = Results(
        {
            "units": {"a": HEAVY},
            "treaties": [STOP_LOSS, QUOTA],
            "risk": {"basis": "unexpected"},
            "simulation": {"scenarios": 2**14, "scrambles": 2},
        }
    )
    quota = found.one("treaties", kind="quota_share")
    # A contract expects to lose 100, and only its shock needs capital: 2.665 standard deviations at 99%.
    profit = 130 - 0.7 * 100 - 0.3 * 100 * quota["price"] / quota["expected_recovery"]
    assert found.one("large_book")["rorac"] == pytest.approx(profit / (0.7 * 20 * 2.66521), rel=2e-3)
