"""rorac stress: samples, rivals, stresses and the back-test."""

from unittest.mock import patch

import numpy as np
import pytest
from fit_books import simulated
from plans import A, B, Stored, run
from small_books import model_of
from workspaces import column, numbers, planned_workspace, rorac, small_workspace

from rorac.flows.assemble.model import build_model
from rorac.flows.fit import fit_experience
from rorac.flows.runtime import workers
from rorac.flows.stress import run_stress
from rorac.flows.stress.backtest import LeftOutYear, back_test
from rorac.flows.stress.books import fully_dependent
from rorac.inputs.settings import Settings
from rorac.models.capital.engine import Engine
from rorac.models.capital.model import Measure
from rorac.models.reinsurance.plan import Plan
from rorac.text.errors import InputError

NAMED = """
[stress.named."motor inflation"]
losses = { motor = 1.5 }

[stress.named.solvency]
set = { risk.level = 0.995 }
"""


def stressed(workspace, samples=0):
    run_stress(workspace, samples=samples)
    return Stored(workspace)


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    return small_workspace(tmp_path_factory.mktemp("stress"), NAMED)


@pytest.fixture(scope="module")
def planned(workspace):
    return run(workspace)


@pytest.fixture(scope="module")
def stress(workspace, planned):
    """In several processes, if there are the cores."""
    with patch.object(workers, "_WORTH_SHARING", 0):
        return stressed(workspace, samples=40)


def test_a_stress_is_stored_beside_its_run_and_moves_nothing(workspace, planned, stress):
    assert (stress.run["kind"], stress.run["parent_run"]) == ("stress", 1)
    assert numbers(workspace) == numbers(workspace, 1)
    assert column(workspace, "SELECT run_id FROM latest.stress_summary") == [stress.run["run_id"]]
    base, optimal = stress.one("stress_cases", kind="base"), planned.one("portfolio", book="optimal")
    assert (base["plan_capital"], base["plan_profit"]) == pytest.approx(
        (optimal["capital"], optimal["expected_profit"])
    )


def test_the_summary_counts_the_samples(planned, stress):
    samples, summary = stress.rows("stress_cases", kind="sample"), stress.one("stress_summary")
    assert summary["samples_planned"] == len(samples) == 40
    assert summary["beats_current"] == np.mean(
        [row["plan_profit"] > row["current_profit"] for row in samples]
    )
    over = [row["plan_capital"] > 1.005 * row["capital_limit"] for row in samples]
    assert summary["breaks_limit"] == np.mean(over)
    for unit in planned.rows("plan"):
        counts = np.array(stress.column("stress_plans", "contracts", kind="sample", unit=unit["unit"]))
        row = stress.one("stress_units", unit=unit["unit"])
        assert (row["grows"], row["shrinks"]) == (np.mean(counts > 40), np.mean(counts < 40))


def test_the_interval_of_profit_is_as_wide_as_the_margins_errors_say(planned, stress):
    interval = stress.one("stress_intervals", book="current", figure="expected_profit")
    error = 40 * np.hypot(*planned.column("units", "margin_se"))
    assert interval["low"] < interval["estimate"] < interval["high"]
    # The 5% and 95% points of 40 samples are 14% uncertain together.
    assert interval["high"] - interval["low"] == pytest.approx(2 * 1.645 * error, rel=0.35)


def test_each_stress_moves_capital_and_profit_as_it_must(planned, stress):
    case = {row["name"]: row for row in stress.rows("stress_cases")}
    base, optimal = case["base"], planned.one("portfolio", book="optimal")
    assert case["claims +10%"]["plan_capital"] == pytest.approx(1.1 * base["plan_capital"])
    assert case["claims +10%"]["plan_profit"] == pytest.approx(
        base["plan_profit"] - 0.1 * optimal["expected_loss"]
    )
    alone = sum(planned.column("risk", "value", book="optimal", measure="es", level=0.99)[:-1])
    assert case["fully dependent"]["plan_capital"] == pytest.approx(alone - optimal["expected_loss"])
    assert case["independent"]["status"] == "skipped"
    assert (
        case["largest claim removed"]["plan_capital"]
        < base["plan_capital"]
        < case["heavier tail"]["plan_capital"]
    )
    at_995 = planned.one("risk", book="optimal", unit=None, measure="es", level=0.995)["value"]
    assert case["solvency"]["plan_capital"] == pytest.approx(at_995 - optimal["expected_loss"])
    motor = planned.one("allocation", book="optimal", method="es", unit="motor")["expected_loss"]
    assert case["motor inflation"]["plan_profit"] == pytest.approx(base["plan_profit"] - 0.5 * motor)


def test_keeping_a_plan_that_is_within_its_limit_never_gains(stress):
    kept = [row for row in stress.rows("stress_cases") if row["breaks_limit"] is False]
    assert len(kept) > 10
    assert all(row["profit_lost"] >= 0 for row in kept)
    assert any(row["profit_lost"] > 0 for row in kept)


def test_a_rival_is_the_run_with_that_model(tmp_path, stress):
    rival = run(small_workspace(tmp_path), overrides={"fit.severity": "empirical"})
    case = stress.one("stress_cases", name="observed claims")
    assert case["current_capital"] == pytest.approx(rival.one("portfolio", book="current")["capital"])
    assert stress.column("stress_plans", "contracts", name="observed claims") == rival.counts
    for unit in stress.rows("stress_units"):
        moves = stress.column("stress_plans", "move", kind="rival", unit=unit["unit"])
        assert unit["survives_rivals"] == (set(moves) == {unit["move"]})


@pytest.mark.slow
def test_fewer_samples_are_the_first_of_more(tmp_path, stress):
    planned_workspace(tmp_path)
    few = stressed(tmp_path, samples=2)
    first = stress.column("stress_cases", "plan_capital", kind="sample")[:2]
    assert few.column("stress_cases", "plan_capital", kind="sample") == first


@pytest.mark.slow
def test_the_back_test_of_a_right_model_is_uniform():
    settings = Settings.model_validate(
        {"fit": {"severity": "gamma"}, "dependence": {"copula": "independent"}}
    )
    rng = np.random.default_rng(1)
    experience = simulated(
        rng, lambda count: rng.gamma(2, 50, count), policies=60, years=range(1990, 2020)
    ).experience()
    model = build_model(settings, fit_experience(settings, experience, diagnostics=False), {})
    jobs = (
        LeftOutYear(year, settings, experience, model.engine.book, model.sources) for year in experience.years
    )
    rows = [back_test(job)[-1] for job in jobs]
    ranks = np.argsort(np.argsort([row.loss for row in rows]))
    assert np.array([row.percentile for row in rows]) == pytest.approx((ranks + 0.5) / 30, abs=0.2)


def test_stated_units_have_stresses_but_no_samples(tmp_path):
    units = {"a": A | {"contracts": 100}, "b": B | {"contracts": 100}}
    run(tmp_path, {"units": units, "dependence": {"correlation": 0.5}, "simulation": {"scenarios": 4096}})
    printed = rorac(tmp_path, "stress").stdout
    assert "No bootstrap samples" in printed
    assert "No back-test" in printed
    case = Stored(tmp_path).one("stress_cases", name="independent")
    assert case["current_capital"] == pytest.approx(2.665214 * (500 + 2 * 100**2) ** 0.5 - 300, rel=1e-5)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("losses = { motr = 2 }", 'Did you mean "motor"'),
        ("set = { risk.level = 99 }", "write 0.99"),
        ('set = { data.claims.path = "other.csv" }', "keeps the run's data"),
    ],
)
def test_a_faulty_named_stress_is_refused_before_any_work(tmp_path, table, message):
    planned_workspace(tmp_path)
    small_workspace(tmp_path, f"[stress.named.mine]\n{table}\n")
    with pytest.raises(InputError, match=message):
        run_stress(tmp_path)
    assert column(tmp_path, "SELECT run_id FROM runs") == [1]


def test_fully_dependent_results_add_up_under_random_counts():
    unit = {
        "premium": 100,
        "contracts": 20,
        "count": "poisson",
        "shock": {"family": "normal", "mean": 90, "sd": 9},
    }
    book = fully_dependent(model_of({"units": {"a": unit, "b": unit}}).engine.book, ())
    model = Engine(book, scenarios=4096).planning
    one, other, both = (model.capital(Plan(counts), Measure()) for counts in ((20, 0), (0, 20), (20, 20)))
    assert both == pytest.approx(one + other)
