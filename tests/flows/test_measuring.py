"""Settings and books whose figures would mislead without a warning or a refusal."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from scipy import stats
from small_books import constant, lognormal, poisson

from rorac.flows.assemble.fitted import Fitted
from rorac.flows.assemble.model import build_model
from rorac.flows.measure import measure_model
from rorac.flows.optimise import optimise
from rorac.inputs.settings import Settings
from rorac.models.capital import engine as engines
from rorac.models.loss.book import PeriodLosses
from rorac.sql.rows.books import PortfolioRow
from rorac.text.errors import InputError
from rorac.text.notices import stops_among

SHOCK = {"premium": 12, "contracts": 100, "shock": lognormal(10, 3)}
CLAIMS = {"premium": 12, "contracts": 100, "frequency": poisson(1), "severity": lognormal(10, 30)}
THREE = dict.fromkeys("abc", SHOCK)


def model(units, tables=None, **settings):
    return build_model(Settings.model_validate({"units": units, **settings}), Fitted(), tables or {})


def measured(units, scenarios=2**14, **settings):
    return measure_model(
        model(units, simulation={"scenarios": scenarios, "scrambles": 4}, **settings)
    ).findings


def said(findings, code):
    return " ".join(notice.message for notice in findings.notices if notice.code == code)


@pytest.mark.parametrize("asked", [{"correlation": 0.5}, {"tau": 0.5}, {"copula": "gumbel", "theta": 2}])
def test_dependence_cannot_be_asked_of_some_units_and_put_on_all(asked):
    with pytest.raises(InputError, match="cannot pick units"):
        model(THREE, dependence=asked | {"units": ["a", "b"]})
    [notice] = model(THREE, dependence=asked | {"units": ["c", "a", "b"]}).notices
    assert notice.message.startswith("dependence.units has no effect")


def test_the_order_of_a_matrix_of_counts_must_be_stated():
    table = PeriodLosses(np.arange(2), np.ones(2), np.full(2, 0.5))
    units = dict.fromkeys("cab", SHOCK | {"count": "poisson"})
    matrix = [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]]
    built = model(units, {"wind": table}, dependence={"count_correlation": matrix})
    assert [stop.setting for stop in stops_among(built.notices)] == ["dependence.units"]
    stated = {"count_correlation": [[*row, 0] for row in matrix] + [[0, 0, 0, 1]], "units": [*"abc", "wind"]}
    built = model(units, {"wind": table}, dependence=stated)
    assert stops_among(built.notices) == []
    book = built.engine.book
    assert book.dependence.count_correlation[book.names.index("a"), book.names.index("b")] == 0.5


@pytest.mark.parametrize(
    ("distribution", "message"),
    [
        ({"family": "lognormal", "mu": 3000, "sigma": 9000}, "those of the logarithm"),
        ({"family": "weibull", "shape": 0.005, "scale": 1}, "too large"),
        ({"family": "normal", "mean": 1e200, "sd": 1}, "too large"),
        ({"family": "empirical", "values": [[1, 0.5], [100, 0.5]]}, "one flat list"),
    ],
)
def test_a_mistyped_law_is_refused(distribution, message):
    with pytest.raises(InputError, match=f"units.a.severity: .*{message}"):
        model({"a": CLAIMS | {"severity": distribution}})


def test_the_limit_on_a_whole_contract_is_shown():
    unit = {"premium": 12, "contracts": 3, "contract_loss": lognormal(10, 30), "claim_limit": 20}
    assert measured({"a": unit}).tables["units"][0]["claim_limit"] == 20


@pytest.mark.parametrize("chance", [0.01, 0.004, 0.013, 0.01001, 0.00999, 0.1, 0.5])
@pytest.mark.parametrize("loss", ["contract_loss", "shock"])
def test_a_value_at_risk_at_a_jump_is_the_true_quantile(loss, chance):
    distribution = {"family": "empirical", "values": [0, 1e6], "weights": [1 - chance, chance]}
    unit = {"premium": 0, "contracts": 1, loss: distribution}
    views = measured({"a": unit}, risk={"measure": "var", "basis": "result"}).tables
    found = [(row["level"], row["value"]) for row in views["risk"] if row["measure"] == "var"]
    found += [(1 - 1 / row["return_period"], row["loss"]) for row in views["exceedance"]]
    for level, value in [*found, (0.99, views["portfolio"][0]["capital"])]:
        assert value == pytest.approx(1e6 * (chance > 1 - level + 1e-12), abs=1e-3)


@given(st.floats(0.001, 0.05), st.integers(1, 40))
@hypothesis_settings(max_examples=15)
def test_the_value_at_risk_of_a_count_is_a_whole_number_of_claims(rate, contracts):
    unit = {"premium": 0, "contracts": contracts, "frequency": poisson(rate), "severity": constant(1000)}
    for row in measured({"a": unit}, scenarios=2**12).tables["exceedance"][:-3]:
        claims = stats.poisson.ppf(1 - 1 / row["return_period"], rate * contracts)
        assert row["loss"] == pytest.approx(1000 * claims, abs=1)


@pytest.mark.parametrize(("alpha", "is_doubted"), [(1.5, True), (30, False)])
def test_return_periods_beyond_the_reach_of_the_strata_are_flagged(alpha, is_doubted):
    unit = {"premium": 0, "contracts": 1, "shock": {"family": "pareto", "alpha": alpha, "scale": 1}}
    findings = measured({f"u{i}": unit for i in range(25)}, scenarios=2**15)
    assert ("return periods" in said(findings, "capital_uncertain")) == is_doubted


def test_a_closed_unit_has_no_part_in_the_shortfall_of_a_certain_book():
    unit = {"premium": 12, "shock": constant(10)}
    units = {"a": unit | {"contracts": 10}, "b": unit | {"contracts": 0}}
    risk = {"measure": "shortfall", "threshold": -50, "basis": "result"}
    rows = measured(units, risk=risk).tables["allocation"]
    assert [row["capital"] for row in rows] == pytest.approx([50, 0, 50, 0])


def test_a_unit_that_is_sure_to_lose_is_not_said_to_earn():
    units = {"a": SHOCK, "b": {"premium": 5, "contracts": 10, "shock": constant(10)}}
    assert "adds nothing" in said(measured(units, risk={"basis": "unexpected"}), "no_capital")


@pytest.mark.parametrize(("contracts", "is_doubted"), [(1, True), (80, False)])
def test_a_correlation_that_small_counts_cannot_reach_is_flagged(contracts, is_doubted):
    unit = {"premium": 0, "contracts": contracts, "count": "poisson", "shock": constant(1)}
    findings = measured(dict.fromkeys("ab", unit), dependence={"count_correlation": -0.8})
    assert ("count_correlation" in said(findings, "capital_uncertain")) == is_doubted


def test_a_book_too_large_to_keep_its_scrambles_gets_the_same_plan_without_a_second_measuring(monkeypatch):
    def planned():
        units = {"a": CLAIMS, "b": SHOCK | {"premium": 11}}
        built = model(units, simulation={"scenarios": 4096, "scrambles": 4}, plan={"frontier_points": 0})
        [row] = optimise(built.settings, measure_model(built)).findings.of(PortfolioRow)
        return row.expected_profit, row.capital

    kept, measure, sizes = planned(), engines.Engine.measure, []

    def noted(engine, *arguments):
        sizes.append(engine.size)
        return measure(engine, *arguments)

    monkeypatch.setattr(engines, "_KEPT_RANKS", 0)
    monkeypatch.setattr(engines.Engine, "measure", noted)
    assert planned() == kept
    assert set(sizes) == {1024}  # the check on a quarter as many scenarios
