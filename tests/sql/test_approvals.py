"""Which run is the baseline, as runs are added and approved."""

from datetime import UTC, datetime

import pytest
from typer.testing import CliRunner
from workspaces import column, rows

import rorac
from rorac.cli.main import app
from rorac.sql.approvals import approve
from rorac.sql.connections import StoreError
from rorac.sql.store import add_run

SHRANK = {"warnings": [{"code": "data_shrank", "message": "Half is gone.", "weight": "act"}]}


def run(workspace, tables=None, **cells):
    now = datetime.now(UTC)
    row = {"status": "succeeded", "cause": "manual", "kind": "plan", "version": "1"}
    return add_run(workspace, row | {"started_at": now, "finished_at": now} | cells, tables or {}, None)


def baseline(workspace):
    return column(workspace, "SELECT run_id FROM baseline.runs")


@pytest.mark.slow
def test_an_approved_run_is_the_baseline_until_a_later_plan_and_the_approval_stays(tmp_path):
    first, held, experiment = run(tmp_path), run(tmp_path, SHRANK), run(tmp_path, overrides=["seed=1"])
    assert baseline(tmp_path) == [first]
    assert approve(tmp_path) == held
    assert baseline(tmp_path) == [held]
    for chosen in (first, experiment):
        approve(tmp_path, chosen)
        assert baseline(tmp_path) == [chosen]
    run(tmp_path, SHRANK)
    assert baseline(tmp_path) == [experiment]
    later = run(tmp_path)
    assert baseline(tmp_path) == [later]
    assert column(tmp_path, "SELECT run_id FROM approvals ORDER BY position") == [held, first, experiment]


def test_only_a_plan_can_be_approved(tmp_path):
    with pytest.raises(StoreError):
        approve(tmp_path)
    assert not list(tmp_path.iterdir())
    experiment = run(tmp_path, overrides=["seed=1"])
    failed, study = run(tmp_path, status="failed"), run(tmp_path, kind="stress", parent_run=experiment)
    for run_id in (None, failed, study, 99):
        with pytest.raises(StoreError):
            approve(tmp_path, run_id)
    assert rows(tmp_path, "FROM approvals") == []


def test_the_command_and_python_approve(tmp_path, monkeypatch):
    first, held = run(tmp_path), run(tmp_path, SHRANK)
    monkeypatch.chdir(tmp_path)
    assert CliRunner().invoke(app, ["approve"]).exit_code == 0
    assert baseline(tmp_path) == [held]
    opened = rorac.open_run(tmp_path, first)
    opened.approve()
    assert (baseline(tmp_path), opened.approvals.position.tolist()) == ([first], [2])
