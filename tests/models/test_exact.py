import json
import math
from collections import Counter

import numpy as np
import pytest
from scipy import integrate

from rorac.models.exact import GaussianSum, ParetoClaytonSum, WeibullGumbelSum, independent_pareto_benefit
from rorac.text.notices import ModelError

SIZES = (2, 10, 100, 1000, 10_000)


def figures(case):
    if case["model"] == "gaussian":
        distribution = GaussianSum(case["n"], case["correlation"], location=3, sd=2)
        return [
            ("benefit", distribution.diversification_benefit(0.995, measure)) for measure in ("es", "var")
        ]
    if case["model"] == "pareto-clayton":
        distribution = ParetoClaytonSum(case["n"], case["alpha"], case["scale"])
    else:
        distribution = WeibullGumbelSum(case["n"], case["scale"])
    level = case["level"]
    benefits = [
        (f"benefit_{name}", distribution.diversification_benefit(level, name)) for name in ("es", "var")
    ]
    return [
        ("var", distribution.value_at_risk(level)),
        ("es", distribution.expected_shortfall(level)),
        *benefits,
    ]


def test_every_reference_value_to_its_eight_digits(shared):
    cases = json.loads((shared / "reference" / "diversification.json").read_text())
    counts = Counter(case["model"] for case in cases)
    assert counts == {"pareto-clayton": 15, "weibull-gumbel": 5, "gaussian": 15}
    for case in cases:
        for key, value in figures(case):
            assert float(f"{value:.8g}") == case[key], (case, key)


@pytest.mark.parametrize(
    ("benefit", "printed"),
    [
        (lambda n: independent_pareto_benefit(n, 2), [29.3, 68.4, 90.0, 96.8, 99.0]),
        (lambda n: ParetoClaytonSum(n, 2).diversification_benefit(0.995), [13.2, 25.5, 28.6, 29.0, 29.0]),
        (lambda n: WeibullGumbelSum(n).diversification_benefit(0.995, "var"), [19.6, 40.4, 46.5, 47.2, 47.2]),
        (lambda n: GaussianSum(n, 0.42).diversification_benefit(0.995), [15.7, 30.9, 34.7, 35.1, 35.2]),
    ],
)
def test_table_2_of_the_paper(benefit, printed):
    assert [round(100 * benefit(n), 1) for n in SIZES] == printed


@pytest.mark.parametrize("n", [1, 3, 200])
@pytest.mark.parametrize(
    "make",
    [
        lambda n: ParetoClaytonSum(n, 4.5, 7),
        lambda n: WeibullGumbelSum(n, 7),
        lambda n: GaussianSum(n, 0.3, 40, 2),
    ],
)
def test_the_density_gives_every_other_figure(make, n):
    distribution = make(n)

    def moment(order, start):
        def height(u):
            return math.exp((order + 1) * u) * distribution.density(math.exp(u))

        middle = math.log(distribution.value_at_risk(0.995))
        steps = [middle + step for step in (-8, -2, -0.5, -0.2, 0, 0.2, 2) if middle + step > math.log(start)]
        return integrate.quad(height, math.log(start), middle + 15, points=steps, limit=200)[0]

    var = distribution.value_at_risk(0.99)
    assert distribution.cdf(np.array([-1e9, var, math.inf])) == pytest.approx([0, 0.99, 1])
    assert np.mean(distribution.sample(100_000, np.random.default_rng(1)) > var) == pytest.approx(
        0.01, abs=1e-3
    )
    assert moment(0, var) == pytest.approx(0.01)
    assert moment(1, var) / 0.01 == pytest.approx(distribution.expected_shortfall(0.99))
    assert moment(1, 1e-9) == pytest.approx(distribution.mean)
    assert moment(2, 1e-9) == pytest.approx(distribution.variance + distribution.mean**2)


def test_single_risks_have_the_stated_laws():
    x = np.array([0.1, 5, 4000])
    assert ParetoClaytonSum(1, 2.5, 3).sf(x) == pytest.approx((1 + x / 3) ** -2.5, rel=1e-12, abs=0)
    assert WeibullGumbelSum(1, 3).sf(x) == pytest.approx(np.exp(-np.sqrt(x / 3)), rel=1e-12, abs=0)


def test_moments_that_do_not_exist_are_refused():
    wild = ParetoClaytonSum(10, 1.0)
    for figure in (wild.expected_shortfall, lambda level: wild.diversification_benefit(level, "var")):
        with pytest.raises(ModelError, match="no mean"):
            figure(0.995)
    with pytest.raises(ModelError, match="no variance"):
        _ = ParetoClaytonSum(10, 2.0).variance
    with pytest.raises(ModelError, match="no mean"):
        independent_pareto_benefit(10, 1.0)
    assert ParetoClaytonSum(10, 0.8).diversification_benefit(0.995, "var", "loss") < 0


@pytest.mark.parametrize(
    "make", [lambda: GaussianSum(3, -0.6), lambda: ParetoClaytonSum(0, 2), lambda: WeibullGumbelSum(2.5)]
)
def test_impossible_sums_are_refused(make):
    with pytest.raises(ModelError):
        make()


def test_awkward_arguments():
    assert GaussianSum(2, 0.5, 1e9).diversification_benefit(0.99) == pytest.approx(1 - math.sqrt(0.75))
    assert WeibullGumbelSum(2.0).value_at_risk(0.9) == WeibullGumbelSum(2).value_at_risk(0.9)
    with np.errstate(invalid="ignore"):
        assert math.isnan(WeibullGumbelSum(2).sf(math.nan))
    with pytest.raises(ModelError, match="finite"):
        GaussianSum(2, location=math.nan)
