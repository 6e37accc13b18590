"""The bridge between two runs names the cause that was changed, and its steps add up."""

import pytest
from former import FIT_TOML
from typer.testing import CliRunner
from workspaces import add_claim, column, planned_workspace, rows

import rorac
from rorac.cli.main import app
from rorac.flows import pipeline
from rorac.flows.pipeline import run_plan
from rorac.flows.publish import RunRequest
from rorac.flows.runtime.artifact import plan_as_markdown
from rorac.flows.studies import bridge
from rorac.flows.studies.bridge import explain_runs
from rorac.report.output import write_report
from rorac.sql.store import editing

STATED = """\
[risk]
measure = "sd"
[dependence]
copula = "independent"
[units.a]
premium = 12
contracts = 100
shock = { family = "normal", mean = 10, sd = 3 }
"""


def steps(workspace, from_run=1, to_run=2):
    """Each step's (profit, capital), once they are seen to add up."""
    explain_runs(workspace, from_run, to_run)
    found = rows(
        workspace, f"FROM bridge WHERE from_run = {from_run} AND to_run = {to_run} ORDER BY position"
    )
    books = {row["run_id"]: row for row in rows(workspace, "FROM portfolio WHERE book = 'current'")}
    for key in ("expected_profit", "capital"):
        assert books[from_run][key] + sum(row[key] for row in found) == pytest.approx(
            books[to_run][key], rel=1e-12
        )
    return {
        row["step"]: (row["expected_profit"], row["capital"])
        for row in found
        if row["expected_profit"] or row["capital"]
    }


def stated(tmp_path, *changes):
    (tmp_path / "rorac.toml").write_text(STATED)
    for overrides in (None, list(changes)):
        run_plan(RunRequest(tmp_path, overrides))
    return tmp_path


@pytest.mark.slow
def test_each_cause_has_its_closed_form(tmp_path):
    changes = (
        "units.a.contracts=150",
        "units.a.premium=13",
        "risk.kappa=2",
        "units.a.shock.sd=4",
        "stress.samples=3",
    )
    assert steps(stated(tmp_path, *changes)) == {
        "volumes": pytest.approx((50 * 2, 50 * 3 * 3)),
        "prices": pytest.approx((150, 0)),
        "settings: risk": pytest.approx((0, -150 * 3)),
        "settings: units": pytest.approx((0, 150 * 2)),
    }
    assert "settings: stress" in column(tmp_path, "SELECT step FROM latest.bridge")


@pytest.mark.slow
def test_a_unit_that_comes_or_goes_is_volume(tmp_path):
    stated(tmp_path, 'units.b={premium=5, contracts=100, shock={family="normal", mean=4, sd=4}}')
    assert steps(tmp_path) == {"volumes": pytest.approx((100, 3 * (500 - 300)))}
    assert steps(tmp_path, 2, 1) == {"volumes": pytest.approx((-100, -3 * (500 - 300)))}


@pytest.mark.slow
def test_a_unit_comes_and_goes_with_its_reserves(tmp_path):
    unit = 'premium=5, contracts=100, shock={family="normal", mean=4, sd=4}, reserve={mean=900, sd=1200}'
    stated(tmp_path, f"units.b={{{unit}}}")
    capital = 3 * (300**2 + 400**2 + 1200**2 + 400 * 1200) ** 0.5 - 3 * 300
    assert steps(tmp_path) == {"volumes": pytest.approx((100, capital))}
    assert steps(tmp_path, 2, 1) == {"volumes": pytest.approx((-100, -capital))}


@pytest.mark.slow
def test_a_quoted_price_stays_when_one_of_its_units_goes(tmp_path):
    treaty = '[[treaties]]\nkind = "stop_loss"\nretention = 1000\nprice = 300\n'
    other = '[units.b]\npremium = 5\ncontracts = 100\nshock = { family = "normal", mean = 4, sd = 4 }\n'
    for units in (STATED + other, STATED):
        (tmp_path / "rorac.toml").write_text(f"{units}{treaty}[simulation]\nscenarios = 4096\nscrambles = 2")
        run_plan(RunRequest(tmp_path))
    found = steps(tmp_path)
    assert found.get("settings: units", (0, 0))[0] == pytest.approx(0, abs=0.5)


@pytest.mark.slow
@pytest.mark.parametrize("losses", ["totals", "claims"])
def test_without_counts_a_premium_in_the_data_is_volume_and_a_rate_change_is_price(tmp_path, losses):
    settings = f'[risk]\nmeasure = "sd"\n[data.totals]\npath = "totals.csv"\n[fit]\n{FIT_TOML}'
    header, amounts = "unit,year,premium,incurred", (1000, 600)
    if losses == "claims":
        settings += 'severity = "empirical"\n[data.claims]\npath = "claims.csv"\n'
        header, amounts = "unit,year,premium", (1000,)
    (tmp_path / "rorac.toml").write_text(settings + "[simulation]\nscenarios = 1024\nscrambles = 2")
    for size, overrides in ((1, None), (2, ["fit.rate_changes={2024=0.1}"])):
        years = [2020, 2021, 2022, *[2023] * size]
        totals = "".join(
            ",".join(map(str, ["a", year, *(amount * years.count(year) for amount in amounts)])) + "\n"
            for year in range(2020, 2024)
        )
        (tmp_path / "totals.csv").write_text(f"{header}\n{totals}")
        claims = "".join(f"a,{year},{amount}\n" for year in years for amount in (100, 200, 300))
        (tmp_path / "claims.csv").write_text(f"unit,year,amount\n{claims}")
        run_plan(RunRequest(tmp_path, overrides))
    profits = {step: profit for step, (profit, _) in steps(tmp_path).items() if abs(profit) > 1e-6}
    assert profits == pytest.approx({"volumes": 400, "prices": 200})


@pytest.mark.slow
def test_a_run_in_python_shows_the_bridge_that_it_has_made(tmp_path):
    stated(tmp_path, "units.a.contracts=150")
    run = rorac.open_run(tmp_path)
    assert run.bridge.empty
    assert run.explain(since=1).capital.sum() == pytest.approx(450)
    assert run.bridge.capital.sum() == pytest.approx(450)


@pytest.mark.slow
def test_what_another_version_published_is_a_step_of_its_own(tmp_path):
    stated(tmp_path, "units.a.contracts=150")
    with editing(tmp_path) as con:
        con.execute("UPDATE results.runs SET version = '0.0' WHERE run_id = 1")
        con.execute("UPDATE results.portfolio SET capital = capital - 7 WHERE run_id = 1")
    assert steps(tmp_path) == {"volumes": pytest.approx((100, 450)), "version": pytest.approx((0, 7))}


@pytest.fixture
def workspace(tmp_path):
    return planned_workspace(tmp_path / "book")


@pytest.mark.slow
def test_a_triggered_run_stores_its_bridge_and_opens_with_the_cause(workspace):
    add_claim(workspace, 60000)
    run_plan(RunRequest(workspace, cause="data"))
    assert column(workspace, "SELECT DISTINCT (run_id, from_run, to_run) FROM latest.bridge") == [(2, 1, 2)]
    assert list(steps(workspace)) == ["claims experience"]
    assert len(rows(workspace, "FROM bridge")) == 3
    opening = "Since run 1, the capital of today"
    assert opening in plan_as_markdown(workspace, 2).partition("|")[0]
    page = write_report(workspace, 2, workspace / "plan.html").path.read_text()
    assert page.index(opening) < page.index("Grow") < page.index("What changed since run 1")


@pytest.mark.slow
def test_new_prices_and_contracts_in_the_files(workspace, monkeypatch):
    policies = (workspace / "policies.csv").read_text().replace("2024,motor,1100", "2024,motor,1200")
    (workspace / "policies.csv").write_text(policies + "".join(f"new{n},2024,home,1700\n" for n in range(10)))
    run_plan(RunRequest(workspace, ["seed=2"]))
    monkeypatch.chdir(workspace)
    printed = CliRunner().invoke(app, ["compare", "--explain"]).stdout
    assert "Since run 1" in printed
    found = steps(workspace)
    [margin] = column(workspace, "SELECT margin FROM units WHERE run_id = 1 AND unit = 'home'")
    assert list(found) == ["volumes", "prices", "claims experience", "settings: seed"]
    assert found["volumes"][0] == pytest.approx(10 * margin)
    assert found["prices"] == pytest.approx((4000, 0))


@pytest.mark.slow
def test_settings_that_the_new_data_need_go_with_them(workspace):
    (workspace / "rorac.toml").write_text(
        (workspace / "rorac.toml").read_text() + "[units.home]\nfixed_cost = 100\n"
    )
    run_plan(RunRequest(workspace))
    for name in ("policies.csv", "claims.csv", "rorac.toml"):
        (workspace / name).write_text((workspace / name).read_text().replace("home", "house"))
    run_plan(RunRequest(workspace))
    steps(workspace, 2, 3)
    assert "claims experience + settings: units" in column(workspace, "SELECT step FROM bridge")


@pytest.mark.slow
def test_a_bridge_that_fails_never_fails_the_run(workspace, monkeypatch):
    monkeypatch.setattr(bridge, "bridge", lambda *ends: 1 / 0)
    pipeline.run_plan(RunRequest(workspace, cause="schedule"))
    assert "side_analysis_failed" in column(workspace, "SELECT code FROM latest.warnings")
