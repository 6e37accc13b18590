"""Units without a max: the ceilings that the search assumes must never cut off the best plan."""

import pytest
from plans import Results
from small_books import normal

FEW = {"scenarios": 2**13, "scrambles": 2}
GAMMA = {"family": "gamma", "shape": 9, "scale": 9}
SHOCKED = {"premium": 100, "contracts": 1000, "shock": normal(80, 30)}
STOP = {"kind": "stop_loss", "retention": 80_000, "share": 0.9, "optional": True, "in_force": False}
QUOTA = {"kind": "quota_share", "commission": 0.1}
BOOKS = {
    "a stop loss on offer": {
        "units": {"a": SHOCKED | {"contracts": 700, "shock": GAMMA}},
        "treaties": [STOP | {"price": {"principle": "expected_value", "loading": 0.2}}],
    },
    "many programmes": {
        "units": {"a": SHOCKED, "b": SHOCKED | {"contracts": 10, "max": 10}},
        "treaties": [
            QUOTA | {"units": ["a"], "share": [0.1, 0.2, 0.3, 0.4, 0.8]},
            QUOTA | {"units": ["b"], "share": [0.1, 0.2, 0.3, 0.4]},
        ],
    },
    "a fixed cost that needs volume": {
        "units": {"a": {"premium": 100, "fixed_cost": 2e5, "contract_loss": normal(80, 200)}},
        "risk": {"basis": "unexpected"},
    },
}


@pytest.mark.parametrize("name", BOOKS)
def test_a_generous_max_adds_nothing(name):
    book = BOOKS[name] | {"plan": {"capital": 1e5, "frontier_points": 0}, "simulation": FEW}
    bounded = book | {"units": book["units"] | {"a": book["units"]["a"] | {"max": 100_000}}}
    free, held = (Results(each).one("solve") for each in (book, bounded))
    assert held["objective"] > 1e5
    assert (free["status"], free["objective"]) == ("optimal", pytest.approx(held["objective"], rel=1e-3))
