import json
import re

import numpy as np
import pytest
from plans import A, Results
from scipy import stats
from small_books import lognormal, model_of, poisson

from rorac.models import ModelError
from rorac.models.distributions.copulas import nearest_correlation
from rorac.text.errors import InputError

SHOCK = {"premium": 2, "contracts": 1, "shock": lognormal(1, 1)}
ARCHIMEDEAN = ["clayton", "gumbel", "survival-clayton", "survival-gumbel"]


def losses_of(dependence, units=3, scenarios=2**14):
    settings = {"units": {f"u{i:03}": SHOCK for i in range(units)}, "simulation": {"scenarios": scenarios}}
    engine = model_of(settings | {"dependence": dependence}).engine
    return engine.unit_losses(engine.today)[0]


@pytest.mark.parametrize("units", [2, 200])
@pytest.mark.parametrize("tau", [0.05, 0.4, 0.9])
@pytest.mark.parametrize("copula", ["gaussian", "t", *ARCHIMEDEAN])
def test_kendalls_tau_is_the_one_asked_for(copula, tau, units):
    losses = losses_of({"copula": copula, "tau": tau} | ({"df": 3} if copula == "t" else {}), units, 2**13)
    assert stats.kendalltau(losses[0], losses[-1]).statistic == pytest.approx(tau, abs=0.015)


@pytest.mark.parametrize("copula", ARCHIMEDEAN)
def test_joint_bad_years_are_as_frequent_as_the_copula_says(copula):
    theta, level = 2.0, 0.95

    def diagonal(u):
        return (2 * u**-theta - 1) ** (-1 / theta) if copula.endswith("clayton") else u**2 ** (1 / theta)

    both = diagonal(1 - level) if copula.startswith("survival") else 1 - 2 * level + diagonal(level)
    losses = losses_of({"copula": copula, "theta": theta}, 2, 2**17)
    bad = losses > np.quantile(losses, level, axis=1, keepdims=True)
    assert bad.all(axis=0).mean() == pytest.approx(both, rel=0.02)


def test_a_matrix_follows_the_order_of_its_named_units():
    matrix = [[1, 0.8, 0], [0.8, 1, -0.5], [0, -0.5, 1]]
    logs = np.log(losses_of({"correlation": matrix, "units": ["u002", "U000", "u001"]}))
    assert np.corrcoef(logs[[2, 0, 1]]) == pytest.approx(np.array(matrix), abs=0.01)


def test_an_impossible_matrix_is_refused_with_one_that_works():
    with pytest.raises(InputError, match="not positive semi-definite") as refused:
        losses_of({"correlation": [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]})
    nearest = json.loads(re.search(r"\[\[.*\]\]", str(refused.value))[0])
    assert nearest == pytest.approx(np.array([[1, 0.5, -0.5], [0.5, 1, 0.5], [-0.5, 0.5, 1]]), abs=2e-4)
    assert losses_of({"correlation": nearest}).shape[0] == 3


def test_highams_example_of_the_nearest_matrix():
    nearest = nearest_correlation(np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]]))
    assert nearest[0] == pytest.approx([1, 0.7607, 0.1573], abs=1e-4)


@pytest.mark.parametrize(
    ("dependence", "message"),
    [
        ({"correlation": -0.6}, "nearest valid correlation is -0.5"),
        ({"correlation": [[1, 0.2], [0.2, 1]]}, "has 2 rows"),
        ({"correlation": [[1, 0.2, 0], [0.3, 1, 0], [0, 0, 1]]}, "symmetric"),
        ({"copula": "gumbel", "theta": 0.5}, "1 or more"),
        ({"correlation": "estimate"}, "years in common"),
    ],
)
def test_dependence_that_cannot_be_is_refused(dependence, message):
    with pytest.raises(InputError, match=message):
        losses_of(dependence)


def test_renewals_and_a_poisson_count_have_the_corrected_variance():
    """The thesis's formula would give 2,930."""
    unit = A | {"count": "poisson", "renewals": 40, "contracts": 70}
    today = Results({"units": {"a": unit}, "risk": {"measure": "sd", "kappa": 3}}).one("portfolio")
    assert today["method"] == "closed form"
    assert ((today["capital"] + today["expected_profit"]) / 3) ** 2 == pytest.approx(5330)


def heavy(alpha):
    return {"premium": 9, "contracts": 5, "frequency": poisson(1), "severity": pareto(alpha)}


def pareto(alpha):
    return {"family": "pareto", "alpha": alpha, "scale": 1}


@pytest.mark.parametrize("alpha", [1.5, 2])
def test_a_variance_that_does_not_exist_gets_no_number(alpha):
    settings = {"units": {"heavy": heavy(alpha), "light": SHOCK}, "simulation": {"scenarios": 2**14}}
    results = Results(settings)
    assert results.column("risk", "unit", measure="sd") == ["light"]
    assert not results.rows("allocation", method="covariance")
    assert "no_variance" in results.warnings
    with pytest.raises(ModelError, match="heavy has no variance"):
        Results(settings | {"risk": {"measure": "sd"}})


@pytest.mark.parametrize("unit", [heavy(1), SHOCK | {"shock": pareto(0.9)}])
def test_a_mean_that_does_not_exist_is_refused(unit):
    with pytest.raises(ModelError, match=r"no mean.*claim_limit"):
        Results({"units": {"heavy": unit}})


def test_strata_too_coarse_for_the_book_get_a_warning():
    units = {f"u{i}": SHOCK | {"shock": pareto(1.5)} for i in range(20)}
    settings = {"units": units, "risk": {"level": 0.9995}}
    assert "capital_uncertain" in Results(settings | {"simulation": {"scenarios": 2**13}}).warnings
    assert model_of(settings).engine.size * 0.0005 >= 10 * len(units)
