import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rorac.models import (
    ModelError,
    expected_shortfall,
    shortfall_below,
    standard_deviation_principle,
    value_at_risk,
)
from rorac.models.risk import tail_figures

# Few different values, so that ties and atoms are the rule.
losses = st.lists(st.integers(-5, 12), min_size=1, max_size=40)
levels = st.integers(1, 199).map(lambda step: step / 200)


@pytest.mark.parametrize(
    ("sample", "level", "var", "es"),
    [
        ([0, 0, 0, 100], 0.6, 0, 62.5),
        ([0] * 8 + [10, 100], 0.85, 10, 70),
        (range(1, 101), 0.95, 95, 98),
        (range(5), 0.75, 3, 3.8),
        ([0] * 999 + [500], 0.995, 0, 100),
    ],
)
def test_atoms_and_fractional_tails(sample, level, var, es):
    for weights in (None, np.full(len(sample), 0.1)):
        assert value_at_risk(list(sample), level, weights) == var
        assert expected_shortfall(list(sample), level, weights) == pytest.approx(es, rel=1e-12)


@given(losses, levels)
def test_the_measures_equal_their_definitions_in_whole_numbers(sample, level):
    # Each loss 200 times over makes the tail a whole number of rows.
    repeated, covered = np.sort(np.repeat(sample, 200)), round(200 * level) * len(sample)
    expected = repeated[covered - 1], repeated[covered:].mean()
    assert (value_at_risk(sample, level), expected_shortfall(sample, level)) == pytest.approx(expected)
    assert tail_figures(np.array(sample, dtype=float), [level], None)[0] == pytest.approx(expected)


@given(st.lists(st.tuples(st.integers(-5, 12), st.integers(0, 4)), min_size=1, max_size=30), levels)
def test_weights_count_like_repeats(pairs, level):
    sample, weights = np.array([(3, 1), *pairs]).T
    for measure in (value_at_risk, expected_shortfall, standard_deviation_principle):
        assert measure(sample, level, weights) == pytest.approx(measure(np.repeat(sample, weights), level))


@given(st.integers(0, 100), st.integers(0, 300), levels)
def test_a_tail_of_many_light_rows_is_found_whole(seed, weightless, level):
    sample = np.random.default_rng(seed).permutation(1000).astype(float)
    repeats = np.select([sample >= 1000 - weightless, sample >= 400], [0, 1], 64)
    expected = tail_figures(np.repeat(sample, repeats), [level], None)[0]
    assert tail_figures(sample, [level], repeats / repeats.sum())[0] == pytest.approx(expected)


@given(st.lists(st.tuples(st.integers(-5, 12), st.integers(-5, 12)), min_size=1, max_size=40), levels)
def test_expected_shortfall_is_coherent(pairs, level):
    first, second = np.array(pairs, dtype=float).T
    alone = expected_shortfall(first, level)
    assert expected_shortfall(first + second, level) <= alone + expected_shortfall(second, level) + 1e-9
    assert expected_shortfall(1e6 * first + 7, level) == pytest.approx(1e6 * alone + 7)
    assert alone >= value_at_risk(first, level) - 1e-9


def test_the_standard_deviation_principle_and_shortfall_below_a_threshold():
    assert standard_deviation_principle([1, 3], kappa=2.5) == 4.5
    assert shortfall_below([5, 0, -2, -7]) == pytest.approx(3)
    assert shortfall_below([5, 0, -2, -7], threshold=-2, weights=[1, 1, 4, 1]) == pytest.approx(3)
    with pytest.raises(ModelError, match="No result is at or below -8"):
        shortfall_below([5, 0, -2, -7], threshold=-8)


@pytest.mark.parametrize(
    "arguments",
    [
        ([], 0.9),
        ([1, np.nan], 0.9),
        ([1, 2], 99),
        ([1, 2], 0.9, [1]),
        ([1, 2], 0.9, [2, -1]),
        ([[1, 2]], 0.9),
        (["a"], 0.9),
        ([1, 2], "0.9"),
        (np.ma.array([1, 2, 1e9], mask=[0, 0, 1]), 0.9),
    ],
)
def test_what_is_no_sample_is_refused(arguments):
    for measure in (value_at_risk, expected_shortfall):
        with pytest.raises(ModelError):
            measure(*arguments)


def test_vast_results_and_weights_change_nothing_else():
    assert shortfall_below([1e13, 5, -2]) == 2
    assert shortfall_below([5, 0.1 + 0.2 - 0.3, -2]) == pytest.approx(1)
    assert value_at_risk([1, 2, 3], 0.5, [1e308] * 3) == 2


@pytest.mark.parametrize("measure", [standard_deviation_principle, shortfall_below])
def test_a_parameter_that_is_no_number_is_refused(measure):
    with pytest.raises(ModelError, match="finite number"):
        measure([1, -2], np.nan)
