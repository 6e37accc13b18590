"""Data that lost half or more fail a scheduled run, and make a run by hand wait for approval."""

import shutil
from contextlib import nullcontext

import pytest
from further import quick
from workspaces import column, rows, small_workspace

from rorac.flows.guards import baseline as shrinkage
from rorac.flows.guards.baseline import refuse_shrunken
from rorac.flows.load import load
from rorac.flows.pipeline import run_plan
from rorac.flows.publish import RunRequest, publish
from rorac.flows.runtime.changes import is_recalculation_due
from rorac.flows.workspace import what_follows
from rorac.inputs.config import read_settings
from rorac.sql.approvals import approve
from rorac.sql.results import stored_run
from rorac.text.errors import InputError

OTHER_TABLES = """
[data.totals]
path = "totals.csv"
cumulative = true
[data.scenarios]
path = "storms.csv"
periods = 40
"""


def loaded(workspace):
    return load(workspace, read_settings(workspace))


@pytest.fixture(scope="module")
def baseline(tmp_path_factory):
    """With every kind of table. The guard reads no results, so the run has none."""
    workspace = small_workspace(tmp_path_factory.mktemp("baseline"), OTHER_TABLES)
    totals = [f"marine,{2017 + i},{lag},1000,{300 * lag}" for i in range(8) for lag in range(1, 9 - i)]
    (workspace / "totals.csv").write_text("\n".join(["unit,year,lag,premium,incurred", *totals]))
    storms = [f"{period},wind,{1000 + period}" for period in range(1, 41)]
    (workspace / "storms.csv").write_text("\n".join(["period,unit,loss", *storms]))
    data = loaded(workspace)
    publish(RunRequest(workspace), read_settings(workspace), data, data.findings, None)
    return workspace


@pytest.fixture
def workspace(baseline, tmp_path):
    return shutil.copytree(baseline, tmp_path / "workspace")


def keep(path, count):
    header, *lines = path.read_text().splitlines()
    path.write_text("\n".join([header, *lines[:count]]) + "\n")


def scale(path, factor):
    header, *lines = path.read_text().splitlines()
    cells = (line.rpartition(",") for line in lines)
    path.write_text("\n".join([header, *(f"{rest},{float(last) * factor:.4f}" for rest, _, last in cells)]))


@pytest.mark.parametrize(
    ("file", "change", "by", "words"),
    quick(
        3,
        [
            ("claims.csv", keep, 90, "claims fell from 180 to 90"),
            ("claims.csv", scale, 0.5, "claim amounts fell"),
            ("policies.csv", keep, 120, "policies fell from 240 to 120"),
            ("policies.csv", scale, 0.001, "premium fell from 336,000 to 336"),
            ("totals.csv", keep, 15, "rows of totals fell from 36 to 15"),
            ("totals.csv", scale, 0.4, "incurred in the totals fell from 10,800 to 4,320"),
            ("storms.csv", keep, 20, "rows of the scenario table fell from 40 to 20"),
            ("storms.csv", scale, 0.1, "losses of the scenario table fell"),
        ],
    ),
)
def test_half_or_more_lost_is_refused(workspace, file, change, by, words):
    change(workspace / file, by)
    if (file, change) == ("policies.csv", keep):
        keep(workspace / "claims.csv", 90)
    with pytest.raises(InputError, match=f"{words}.*rorac approve"):
        refuse_shrunken(workspace, loaded(workspace))


@pytest.mark.parametrize("are_kept", [True, False])
def test_the_line_lies_at_half_with_or_without_the_baselines_kept_data(workspace, are_kept):
    if not are_kept:
        shutil.rmtree(workspace / ".rorac" / "data")
    scale(workspace / "claims.csv", 0.51)
    refuse_shrunken(workspace, loaded(workspace))
    scale(workspace / "claims.csv", 0.97)
    with pytest.raises(InputError, match="amounts"):
        refuse_shrunken(workspace, loaded(workspace))


@pytest.mark.parametrize(("left", "is_refused"), quick(1, [(0, True), (9, True), (10, False)]))
def test_a_sizeable_unit_whose_claims_vanish_is_refused(workspace, left, is_refused):
    """Of home's 90. The other unit's claims double, so that the book as a whole loses little."""
    header, *lines = (workspace / "claims.csv").read_text().splitlines()
    motor = [f"{line}{digit}" for line in lines[:90] for digit in "12"]
    home = sorted(lines[90:], key=lambda line: -float(line.rpartition(",")[2]))[:left]
    (workspace / "claims.csv").write_text("\n".join([header, *motor, *home]).replace(",motor,", ",Motor,"))
    refusal = pytest.raises(InputError, match=f"had: home's claims fell from 90 to {left}.*rorac approve")
    with refusal if is_refused else nullcontext():
        refuse_shrunken(workspace, loaded(workspace))


def test_a_small_unit_may_vanish():
    before, now = ({"claims": {"motor": 96, "pets": pets}} for pets in (4, 0))
    assert list(shrinkage._losses(before, now)) == []


@pytest.mark.slow
def test_refused_data_change_nothing_until_a_run_on_them_is_approved(tmp_path):
    workspace = small_workspace(tmp_path)
    run_plan(RunRequest(workspace, cause="data"))  # there is no baseline yet
    scale(workspace / "claims.csv", 0.3)
    amounts = column(workspace, "SELECT sum(amount) FROM claims")
    for cause in ("schedule", "data"):
        with pytest.raises(InputError, match="baseline, run 1"):
            run_plan(RunRequest(workspace, cause=cause))
    assert column(workspace, "SELECT status FROM runs ORDER BY run_id") == ["succeeded", "failed", "failed"]
    assert column(workspace, "SELECT sum(amount) FROM claims") == amounts
    assert not is_recalculation_due(workspace)

    assert [run_plan(RunRequest(workspace)) for _ in range(2)] == [4, 5]
    assert column(workspace, "SELECT run_id FROM warnings WHERE code = 'data_shrank'") == [4, 5]
    assert column(workspace, "SELECT DISTINCT run_id FROM latest.plan") == [5]
    assert column(workspace, "SELECT DISTINCT run_id FROM baseline.plan") == [1]
    assert not is_recalculation_due(workspace)
    assert "rorac approve 5" in what_follows(workspace, loaded(workspace).data_hash)
    assert "data_shrank" in {warning.code for warning in stored_run(workspace, 5).warnings}

    assert approve(workspace) == 5
    assert column(workspace, "SELECT DISTINCT run_id FROM baseline.plan") == [5]
    assert "data_shrank" not in {warning.code for warning in stored_run(workspace, 5).warnings}
    run_plan(RunRequest(workspace, cause="schedule"))
    assert rows(workspace, "SELECT run_id, cause FROM baseline.runs") == [{"run_id": 6, "cause": "schedule"}]
