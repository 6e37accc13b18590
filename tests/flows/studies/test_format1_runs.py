"""A run of format 1 lacks its batch, its options and its limits' kinds, and is studied all the same."""

import shutil

import duckdb
import pytest
from plans import A, B, run
from small_books import lognormal
from workspaces import rows

from rorac.flows.pipeline import run_plan
from rorac.flows.publish import RunRequest
from rorac.flows.stress import run_stress
from rorac.flows.stress.cases import list_cases
from rorac.flows.studies.live_model import LiveModel
from rorac.flows.studies.proposal import Proposal
from rorac.flows.studies.what_if import what_if
from rorac.report.output import write_report
from rorac.sql.schema import MIGRATIONS
from rorac.sql.store import editing

SETTINGS = {
    "units": {"a": A | {"contracts": 100, "shock": lognormal(2, 3)}, "Große See": B | {"contracts": 100}},
    "simulation": {"scenarios": 1024, "scrambles": 2},
    "treaties": [{"kind": "quota_share", "units": ["a"], "share": [0.05, 0.3], "commission": 0.45}],
    "plan": {
        "capital": 700,
        "change": 0.5,
        "frontier_points": 0,
        "min_premium": 100,
        "max_premium": 790,
        "max_share": 0.9,
        "groups": [{"name": "wet", "units": ["große  see"], "max_share": 0.35}],
        "risk_limits": [{"measure": "sd", "capital": 5000}],
    },
}


def write_as_format1(store, older):
    with duckdb.connect(older) as con:
        for migration in sorted(MIGRATIONS.glob("0001_*.sql")):
            con.execute(migration.read_text(encoding="utf-8"))
        query = """SELECT table_name, string_agg(column_name, ', ' ORDER BY column_index)
                   FROM duckdb_columns() WHERE schema_name = 'results' GROUP BY ALL"""
        tables = con.execute(query).fetchall()
        con.execute(f"UPDATE store.format SET version = 1; ATTACH '{store}' AS newer (READ_ONLY)")
        for table, columns in tables:
            con.execute(f"INSERT INTO results.{table} SELECT {columns} FROM newer.results.{table}")


@pytest.fixture(scope="module")
def workspaces(tmp_path_factory):
    """The same plan and what-if, in the current format and in format 1."""
    newer, older = tmp_path_factory.mktemp("newer"), tmp_path_factory.mktemp("older")
    run(newer, SETTINGS)
    what_if(newer, Proposal(["a=10"]))
    shutil.copy(newer / "rorac.toml", older)
    write_as_format1(newer / "rorac.duckdb", older / "rorac.duckdb")
    with editing(older):  # migrates it, which each reading would otherwise do on a copy
        pass
    return newer, older


def test_its_plan_is_found(workspaces):
    query = "SELECT batch, option FROM latest.solve, latest.treaties WHERE book = 'optimal'"
    assert [rows(each, query) for each in workspaces] == [
        [{"batch": 1, "option": 1}],
        [{"batch": None, "option": 1}],
    ]
    newer, older = (LiveModel.open(each, 1) for each in workspaces)
    assert older.plan == newer.plan


def test_its_limits_get_their_kinds_and_todays_figures(workspaces):
    newer, older = (rows(each, "FROM limits ORDER BY name") for each in workspaces)
    assert older == [
        pytest.approx(row | {"used_today": None} if row["kind"] == "risk" else row) for row in newer
    ]
    today = {(row["kind"], row["subject"]): row["used_today"] for row in older}
    assert (today["max_premium", None], today["max_share", "group wet"]) == (800, 300 / 800)
    newer, older = (rows(each, "FROM breaches ORDER BY name") for each in workspaces)
    assert older == newer
    assert {row["kind"] for row in older} == {"min", "max_share"}


def test_it_is_reported_stressed_and_repeated(workspaces, tmp_path, monkeypatch):
    older = shutil.copytree(workspaces[1], tmp_path / "older")
    assert "Premium share of group wet" in write_report(older, 1, None).path.read_text(encoding="utf-8")
    # Only the run's own case needs what format 1 lacks.
    monkeypatch.setattr("rorac.flows.stress.steps.list_cases", lambda *asked: list_cases(*asked)[:1])
    run_stress(older, 1)
    [optimal] = rows(older, "FROM latest.portfolio WHERE book = 'optimal'")
    # It did not store which scrambles it reported on, so the stress may take others.
    error = 4 * optimal["capital_se"]
    assert rows(older, "FROM stress_cases")[0]["plan_capital"] == pytest.approx(optimal["capital"], abs=error)
    query = "SELECT unit, COLUMNS('contracts|marginal|stopped_by') FROM plan WHERE run_id = ?"
    assert rows(older, query, run_plan(RunRequest(older, parent_run=1))) == rows(older, query, 1)
