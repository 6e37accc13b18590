"""Runs that earlier versions made under other defaults, as `former_runs.py` keeps them."""

import shutil
import tarfile
from pathlib import Path

import duckdb
import pytest
from typer.testing import CliRunner
from workspaces import column, rows

from rorac.cli.main import app
from rorac.flows.pipeline import run_plan
from rorac.flows.publish import RunRequest
from rorac.flows.stress import run_stress
from rorac.flows.stress.cases import list_cases
from rorac.flows.studies.bridge import explain_runs
from rorac.report.output import write_report
from rorac.sql.query import open_results
from rorac.sql.store import editing

KEPT = Path(__file__).parent / "workspaces"
OF_BOTH = [
    "tower",
    "likelihood",
    "no change",
    "shocks",
    "table",
    "table beside a unit",
    "no best return",
    "matrix",
]
RUNS = [(number, label) for number in (2, 1) for label in OF_BOTH] + [(2, "solvency")]


def unpacked(number, folder):
    with tarfile.open(KEPT / f"format{number}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture(scope="module")
def migrated(tmp_path_factory):
    folders = {number: unpacked(number, tmp_path_factory.mktemp("former")) for number in (1, 2)}
    for folder in folders.values():
        with editing(folder):
            pass
    return folders


def run_named(workspace, label):
    [run_id] = column(workspace, "SELECT min(run_id) FROM runs WHERE label = ?", label)
    return run_id


def figures(workspace, run_id):
    queries = (
        "SELECT book, expected_profit, capital FROM portfolio",
        "SELECT unit, optimal_contracts, min_contracts, max_contracts FROM plan",
        "SELECT book, name, bought, expected_recovery, price FROM treaties",
        "SELECT book, unit, method, capital FROM allocation",
    )
    return [
        row for query in queries for row in rows(workspace, f"{query} WHERE run_id = ? ORDER BY ALL", run_id)
    ]


@pytest.mark.parametrize("number", [1, 2])
def test_every_stored_figure_is_still_there(tmp_path, migrated, number):
    store = unpacked(number, tmp_path) / "rorac.duckdb"
    with duckdb.connect(store, read_only=True) as before, open_results(migrated[number]) as after:
        layout = """SELECT table_name, string_agg(format('"{}"', column_name), ', ') FROM duckdb_columns()
                    WHERE schema_name = 'results' AND column_name <> 'settings' GROUP BY ALL"""
        for table, columns in before.execute(layout).fetchall():
            query = f"SELECT ({columns})::VARCHAR FROM results.{table} ORDER BY ALL"
            assert after.execute(query).fetchall() == before.execute(query).fetchall(), table


@pytest.mark.slow
@pytest.mark.parametrize(("number", "label"), RUNS)
def test_a_run_repeats_and_is_stressed_and_reported(tmp_path, migrated, monkeypatch, number, label):
    workspace = shutil.copytree(migrated[number], tmp_path / "book")
    former = run_named(workspace, label)
    repeat = run_plan(RunRequest(workspace, parent_run=former))
    expected, found = figures(workspace, former), figures(workspace, repeat)
    if label == "no change":  # its plan was over the limit on fresh scenarios, and now keeps it
        expected, found = (
            [row for row in each if row.get("book") == "current"] for each in (expected, found)
        )
        [limit] = rows(workspace, "FROM limits WHERE run_id = ?", repeat)
        assert limit["used"] <= 1.005 * limit["allowed"]
        assert column(workspace, "SELECT max_contracts FROM plan WHERE run_id = ?", repeat) == [
            300,
            None,
            None,
        ]
    assert found == [
        {key: pytest.approx(x, 1e-6, 1e-6) if isinstance(x, float) else x for key, x in row.items()}
        for row in expected
    ]
    idle = column(
        workspace, "SELECT message FROM warnings WHERE run_id = ? AND code = 'setting_unused'", repeat
    )
    assert [message for message in idle if not message.startswith("simulation.")] == []

    monkeypatch.setattr("rorac.flows.stress.steps.list_cases", lambda *asked: list_cases(*asked)[:1])
    run_stress(workspace, former)
    [case] = rows(workspace, "FROM stress_cases")
    capitals = column(workspace, "SELECT capital FROM portfolio WHERE run_id = ? ORDER BY book", former)
    stressed = [case["current_capital"], case["plan_capital"]][: len(capitals)]
    if (number, label) == (1, "no change"):
        # Its plan was reported on a second batch of scrambles, and format 1 does not say so.
        query = "SELECT capital_se FROM portfolio WHERE run_id = ? AND book = 'optimal'"
        assert stressed.pop() == pytest.approx(capitals.pop(), abs=4 * column(workspace, query, former)[0])
    assert stressed == pytest.approx(capitals, rel=1e-6)
    assert label in write_report(workspace, former, None).path.read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_predictive_run_repeats_on_the_same_experience_and_the_bridge_names_the_version(tmp_path, migrated):
    """Its loss ratios were drawn towards break-even, which no setting can ask for any more."""
    workspace = shutil.copytree(migrated[2], tmp_path / "book")
    former = run_named(workspace, "predictive")
    repeat = run_plan(RunRequest(workspace, parent_run=former))
    query = "SELECT contracts, premium, observed_loss FROM units WHERE run_id = ? ORDER BY unit"
    assert rows(workspace, query, repeat) == [pytest.approx(row) for row in rows(workspace, query, former)]
    explain_runs(workspace, former, repeat)
    assert column(workspace, "SELECT step FROM bridge WHERE abs(capital) > 1e-6") == ["version"]
    run_stress(workspace, former, samples=2)
    assert rows(workspace, "FROM stress_cases WHERE status = 'no_model'") == []


@pytest.mark.slow
@pytest.mark.parametrize("overrides", [["plan.capital=any"], ["plan.change=any", "plan.capital=current"]])
def test_a_former_run_is_compared_with_one_on_the_new_defaults(tmp_path, migrated, monkeypatch, overrides):
    workspace = shutil.copytree(migrated[2], tmp_path / "book")
    former = run_named(workspace, "solvency")
    new = run_plan(RunRequest(workspace, ["other_risks.0.correlation=0.25", *overrides]))
    monkeypatch.chdir(workspace)
    for arguments in (["compare", former, new, "--explain"], ["report", new], ["what-if", "a=90"]):
        done = CliRunner().invoke(app, list(map(str, arguments)))
        assert done.exit_code == 0, (done.exception, done.output)
        assert "None" not in done.output
    before, after = rows(
        workspace, "FROM portfolio WHERE book = 'current' AND run_id IN (?, ?) ORDER BY run_id", former, new
    )
    assert before["own_funds"] == after["own_funds"] == 2000
    steps = {row["step"]: row["capital"] for row in rows(workspace, "FROM bridge")}
    assert sum(steps.values()) == pytest.approx(after["capital"] - before["capital"])
    assert steps["settings: risk"] == pytest.approx(before["expected_profit"])
    assert steps["version"] == pytest.approx(0, abs=1e-6)
