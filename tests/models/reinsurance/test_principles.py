import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from rorac.models.reinsurance.principles import make_principle
from rorac.models.risk import expected_shortfall
from rorac.text.notices import ModelError

DISTORTED = [
    make_principle("proportional_hazard", beta=0.3),
    make_principle("wang", **{"lambda": 0.4}),
    make_principle("dual_power", beta=2.5),
    make_principle("gini", beta=0.6),
    make_principle("expected_shortfall", level=0.7),
]
samples = st.lists(st.integers(-50, 1000), min_size=1, max_size=20).map(np.array)


@given(samples)
def test_prices_equal_their_definitions(losses):
    def price(name, **parameters):
        return pytest.approx(make_principle(name, **parameters).price(losses), abs=1e-9)

    assert 1.3 * losses.mean() == price("expected_value", loading=0.3)
    assert losses.mean() + 0.3 * losses.std() == price("standard_deviation", loading=0.3)
    assert np.maximum.outer(losses, losses).mean() == price("dual_power", beta=2)
    assert losses.mean() + 0.3 * np.abs(np.subtract.outer(losses, losses)).mean() == price("gini", beta=0.6)
    assert expected_shortfall(losses, 0.7) == price("ES", level=0.7)


def test_prices_of_known_laws():
    levels = (np.arange(200_000) + 0.5) / 200_000
    assert make_principle("wang", lambda_=0.4).price(special.ndtri(levels)) == pytest.approx(0.4, rel=1e-4)
    assert make_principle("proportional_hazard", beta=0.5).price(levels) == pytest.approx(2 / 3, rel=1e-6)


@pytest.mark.parametrize("principle", DISTORTED, ids=lambda principle: principle.name)
@given(losses=samples)
def test_weights_count_like_repeats_and_cash_costs_itself(principle, losses):
    repeats = 1 + np.arange(losses.size) % 3
    price = principle.price(losses, repeats)
    assert price == pytest.approx(principle.price(np.repeat(losses, repeats)), abs=1e-9)
    assert price + 100 == pytest.approx(principle.price(losses + 100, repeats))


def test_which_tails_have_a_price():
    assert not make_principle("standard_deviation", loading=0.1).is_finite(2)
    assert not make_principle("proportional_hazard", beta=0.5).is_finite(2)
    assert make_principle("proportional_hazard", beta=0.5).is_finite(2.1)
    assert all(one.is_finite(math.inf) and not one.is_finite(1) for one in DISTORTED)


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("variance", {"loading": 1}, "Choose from expected_value"),
        ("wang", {"beta": 1}, "`lambda`, not `beta`"),
        ("gini", {}, "`beta`"),
        ("proportional_hazard", {"beta": 1}, "below 1"),
        ("expected_value", {"loading": "0.3"}, "needs a number"),
        ("expected_value", {"loading": math.inf}, "needs a number"),
    ],
)
def test_bad_principles_are_refused(name, parameters, message):
    with pytest.raises(ModelError, match=message):
        make_principle(name, **parameters)
