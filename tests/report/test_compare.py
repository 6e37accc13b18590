"""`rorac compare`."""

import shutil
from dataclasses import replace

import pytest
from workspaces import add_claim, rorac

from rorac.flows.pipeline import run_plan
from rorac.flows.publish import RunRequest
from rorac.report import changes as module
from rorac.report.changes import compare


def changes(workspace, *run_ids):
    return {
        subject.title: {change.name: change for change in subject.changes}
        for subject in compare(workspace, run_ids).subjects
    }


@pytest.mark.slow
def test_a_changed_setting_and_what_follows_from_it(workspace):
    found = changes(workspace("normal"), 1, 2)
    [setting] = found["Settings"].values()
    assert (setting.name, setting.before, setting.after) == ("plan.capital", '"current"', "62")
    assert list(found["Plan"]) == ["capital limit"]  # the best plan needs only 57
    assert found["Data"] == found["Fits"] == found["Capital"] == {}


@pytest.mark.slow
def test_a_new_claim_shows_in_the_data_the_fits_and_the_capital(workspace, tmp_path):
    folder = shutil.copytree(workspace("fitted"), tmp_path / "copy")
    add_claim(folder, 5000)
    run_plan(RunRequest(folder))

    assert compare(folder).run_ids == (1, 4)  # the stress and the what-if between them are no plans
    found = changes(folder)
    assert found["Settings"] == {}
    assert found["Data"]["claims.csv: rows kept"].difference.startswith("+1 ")
    assert found["Data"]["claims.csv: amount"].difference.startswith("+5,000")
    assert any(name.startswith("motor: severity") for name in found["Fits"])
    assert found["Capital"]["today: expected profit"].difference.startswith("-")


@pytest.mark.slow
def test_equal_runs_and_failed_runs(workspace):
    folder = workspace("normal")
    assert "Nothing changed" in rorac(folder, "compare", 1, 5).stdout
    assert changes(folder, 1, 3)["Plan"]["status"].after == "infeasible"
    printed = rorac(folder, "compare", 1, 4).stdout
    assert "run 4 failed too early" in printed
    assert "Nothing changed" not in printed


def test_it_needs_two_runs(workspace):
    assert "needs two" in rorac(workspace("rich"), "compare", status=2).stderr
    assert "Give two runs" in rorac(workspace("normal"), "compare", 1, status=2).stderr


def test_tables_from_one_file_are_compared_apart(workspace, monkeypatch):
    read_results = module.read_results

    def from_one_file(con, run_id):
        run = read_results(con, run_id)
        row = {"file": "book.csv", "rows_read": 1, "rows_kept": 1, "rows_left_out": 0, "net_amount": None}
        return replace(run, views=run.views | {"loads": [row | {"amount": run_id}, row | {"amount": 7}]})

    monkeypatch.setattr(module, "read_results", from_one_file)
    assert list(changes(workspace("normal"), 1, 2)["Data"]) == ["book.csv: amount"]


def test_a_last_run_without_results_is_not_passed_over_in_silence(workspace, monkeypatch):
    monkeypatch.setattr(module, "last_failure", lambda con: 6)
    assert "Run 6 failed before it had results, and is not compared." in compare(workspace("normal")).remarks
    assert len(compare(workspace("normal"), (1, 2)).remarks) == 2
