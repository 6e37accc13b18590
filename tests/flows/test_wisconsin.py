"""The main job, on the Wisconsin Local Government Property Insurance Fund."""

import os
import subprocess
import sys

import pytest
from former import FIT
from plans import Stored, copy_of, run
from workspaces import PATIENCE, RORAC, environment, numbers, rows

from rorac.flows.stress import run_stress
from rorac.flows.studies.live_model import LiveModel
from rorac.models.capital.engine import Engine

CONTRACTS = {"City": 156, "County": 71, "Misc": 123, "School": 311, "Town": 185, "Village": 264}
CERTAIN = {f"fit.{key}": value for key, value in FIT.items()} | {"risk.basis": "result"}
LOSSES = {"City": 20_273, "County": 60_612, "Misc": 4_610, "School": 24_814, "Town": 1_586, "Village": 3_548}


@pytest.fixture(scope="module")
def workspace(shared, tmp_path_factory):
    return copy_of(shared / "data" / "wisconsin", tmp_path_factory.mktemp("wisconsin"))


@pytest.fixture(scope="module")
def as_given(workspace):
    return run(workspace, overrides={"plan.frontier_points": 0})


@pytest.fixture(scope="module")
def certain(workspace):
    return run(workspace, overrides=CERTAIN | {"plan.frontier_points": 0, "simulation.scrambles": 2})


@pytest.fixture(scope="module")
def binding(workspace):
    return run(workspace, overrides=CERTAIN | {"plan.capital": 62e6, "plan.frontier_points": 0})


def test_the_files_are_reconciled(as_given):
    policies, claims = as_given.rows("loads")
    assert (policies["rows_kept"], policies["amount"]) == (5639, pytest.approx(83_434_812, abs=1))
    assert (claims["rows_read"], claims["rows_kept"]) == (6258, 6258)
    assert (claims["amount"], claims["net_amount"]) == pytest.approx((97_536_585.35, 84_691_249), abs=0.5)
    assert {"claim_without_policy", "dependence_assumed"} <= as_given.warnings


@pytest.mark.parametrize("unit", CONTRACTS)
def test_the_simulated_mean_is_the_observed_loss(certain, unit):
    assert certain.one("plan", unit=unit)["current_contracts"] == CONTRACTS[unit]
    simulated = certain.one("risk", book="current", unit=unit, measure="mean")["value"]
    assert simulated / CONTRACTS[unit] == pytest.approx(LOSSES[unit], rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("which", ["as_given", "binding"])
def test_the_plan_is_whole_better_and_within_its_limit_on_fresh_scenarios(request, workspace, which):
    results = request.getfixturevalue(which)
    solve, (today, optimal) = results.one("solve"), results.rows("portfolio")
    for row in results.rows("plan"):
        assert row["optimal_contracts"].is_integer()
        assert abs(row["optimal_contracts"] / row["current_contracts"] - 1) <= 0.3
    assert optimal["expected_profit"] > today["expected_profit"]
    assert solve["status"] == "optimal"
    assert solve["gap"] <= 0.001
    assert (solve["capital_price"] > 0) == (which == "binding")

    parent = LiveModel.open(workspace, results.run["run_id"])
    engine = parent.model.engine
    fresh = Engine(engine.book, engine.measures, seed=2024).measure([parent.plan])[0].capital
    assert max(fresh, optimal["capital"]) <= 1.005 * solve["capital_limit"]
    assert fresh == pytest.approx(optimal["capital"], abs=5 * optimal["capital_se"])


@pytest.mark.parametrize("book", ["current", "optimal"])
@pytest.mark.parametrize("method", ["covariance", "es"])
def test_each_allocation_sums_to_the_capital(as_given, book, method):
    allocated = as_given.rows("allocation", book=book, method=method)
    assert sum(row["capital"] for row in allocated) == pytest.approx(
        as_given.one("portfolio", book=book)["capital"]
    )
    assert all(0 < row["se"] < 0.05 * row["capital"] for row in allocated)


@pytest.mark.slow
def test_the_stress_places_every_year_and_shows_how_little_is_sure(workspace, certain):
    run_stress(workspace, certain.run["run_id"], samples=0)
    stress = Stored(workspace)
    totals = stress.rows("backtest", unit=None)
    assert [row["year"] for row in totals] == list(range(2006, 2011))
    assert sum(row["loss"] for row in totals) == pytest.approx(84_691_249, abs=1)
    assert max(totals, key=lambda row: row["percentile"])["year"] == 2010
    assert stress.one("stress_units", unit="County")["survives_rivals"]
    # City's own fit expects 29,171 a contract, which is above its premium, against 20,273 observed.
    assert "fitted means" in stress.one("stress_units", unit="City")["overturned_by"]
    summary = stress.one("stress_summary")
    assert summary["rival_capital_high"] > 3 * summary["rival_capital_low"]


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="a process cannot be held to one core here")
def test_one_core_gives_the_figures_of_all(shared, tmp_path):
    found = []
    for cores in (os.sched_getaffinity(0), {min(os.sched_getaffinity(0))}):
        (folder := tmp_path / str(len(found))).mkdir()
        copy_of(shared / "data" / "wisconsin", folder)
        held = f"import os; os.sched_setaffinity(0, {cores}); {RORAC[-1]}"
        command = [sys.executable, "-P", "-c", held, "run", "--direct"]
        subprocess.run(command, cwd=folder, env=environment(), check=True, timeout=PATIENCE)
        found.append((numbers(folder), rows(folder, "FROM frontier ORDER BY ALL")))
    assert found[0] == found[1]
