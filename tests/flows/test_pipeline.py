import json
import pickle
import shutil
from datetime import UTC, datetime
from pathlib import Path

import pytest
from workspaces import SETTINGS, add_claim, column, numbers, rows, small_workspace

from rorac.flows import load as loading
from rorac.flows import pipeline, publish
from rorac.flows.findings import Findings
from rorac.flows.fit import reuse, step
from rorac.flows.load import recall
from rorac.flows.pipeline import run_plan
from rorac.flows.publish import RunRequest, publish_side_run
from rorac.flows.runtime.runner import Runner
from rorac.flows.workspace import load_workspace
from rorac.inputs import reader
from rorac.sql.connections import StoreError, reading
from rorac.sql.results import stored_run
from rorac.text.codes import Code
from rorac.text.errors import InputError
from rorac.text.notices import Notice


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    workspace = small_workspace(tmp_path_factory.mktemp("first"))
    run_plan(RunRequest(workspace, label="first"))
    return workspace


@pytest.fixture
def workspace(first_run, tmp_path):
    return shutil.copytree(first_run, tmp_path / "workspace")


@pytest.fixture
def calls(monkeypatch):
    """Counts the calls of a module's function, each followed by `then`."""

    def count(module, name, then=lambda made: None):
        function, made = getattr(module, name), []

        def counted(*arguments):
            made.append(function(*arguments))
            then(made)
            return made[-1]

        monkeypatch.setattr(module, name, counted)
        return made

    return count


def claim_count(workspace):
    return column(workspace, "SELECT count(*) FROM claims")[0]


def test_a_run_records_what_it_was_made_from(first_run):
    [run] = rows(first_run, "FROM baseline.runs")
    assert (run["label"], run["status"], run["cause"], run["seed"]) == ("first", "succeeded", "manual", 1)
    assert json.loads(run["settings"])["plan"]["change"] == 0.2
    assert run["data_hash"] == recall(first_run, 1)[2].data_hash
    assert run["started_at"] < run["finished_at"]
    assert column(first_run, "SELECT rows_kept FROM latest.loads ORDER BY file") == [180, 240]


def test_the_steps_come_in_their_order(workspace):
    steps = []

    class Recording(Runner):
        def step(self, name, work):
            steps.append(name)
            return work()

    run_plan(RunRequest(workspace), Recording())
    assert steps == ["load", "fit", "measure", "optimise", "publish"]


def test_loading_the_same_files_again_reads_and_changes_nothing(workspace, calls):
    reads, before = calls(reader, "read_data"), (workspace / "rorac.duckdb").read_bytes()
    (workspace / "claims.csv").touch()
    assert not load_workspace(workspace)[1]
    assert (reads, (workspace / "rorac.duckdb").read_bytes()) == ([], before)


@pytest.mark.slow
def test_a_load_shows_in_loads_until_a_run_takes_it_over(workspace):
    for _ in range(2):
        add_claim(workspace)
        assert load_workspace(workspace)[1]
    query = "SELECT [run_id, rows_kept] FROM loads WHERE file = 'claims.csv' ORDER BY run_id"
    assert (claim_count(workspace), column(workspace, query)) == (182, [[1, 180], [None, 182]])
    run_plan(RunRequest(workspace))
    assert column(workspace, query) == [[1, 180], [2, 182]]


def test_a_file_that_changes_while_it_is_read_is_read_again(workspace, calls):
    add_claim(workspace)
    calls(reader, "read_data", lambda made: len(made) == 1 and add_claim(workspace))
    loaded, _ = load_workspace(workspace)
    assert claim_count(workspace) == 182
    assert loaded.data_hash == load_workspace(workspace)[0].data_hash


@pytest.mark.slow
def test_claims_of_a_year_without_policies_change_no_number(workspace):
    with (workspace / "claims.csv").open("a") as claims:
        claims.write("motor1,2021,motor,900\n" * 50)
    assert numbers(workspace, run_plan(RunRequest(workspace))) == numbers(workspace, 1)
    assert "rows_left_out" in column(workspace, "SELECT code FROM latest.warnings")


@pytest.mark.slow
def test_a_slow_run_does_not_undo_a_later_load(workspace, calls):
    calls(pipeline, "measure", lambda made: (add_claim(workspace), load_workspace(workspace)))
    run_plan(RunRequest(workspace))
    assert claim_count(workspace) == 181
    assert numbers(workspace, 2) == numbers(workspace, 1)


@pytest.mark.slow
def test_fits_are_reused_until_the_data_or_the_fit_settings_change(workspace, calls):
    fits = calls(step, "fit")
    run_plan(RunRequest(workspace))
    assert numbers(workspace, 2) == numbers(workspace, 1)
    run_plan(RunRequest(workspace, {"risk.level": 0.95}))
    assert len(fits) == 0
    run_plan(RunRequest(workspace, {"units.home.claim_limit": 5e4}))
    add_claim(workspace)
    run_plan(RunRequest(workspace))
    assert len(fits) == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    "spoil", [lambda kept: kept[:200], lambda kept: kept[:99] + kept[99:].replace(b"1", b"2")]
)
def test_damaged_fits_are_made_again(workspace, spoil):
    [kept] = (workspace / ".rorac" / "fits").iterdir()
    kept.write_bytes(spoil(kept.read_bytes()))
    assert numbers(workspace, run_plan(RunRequest(workspace))) == numbers(workspace, 1)


@pytest.mark.slow
def test_damaged_data_are_read_again(workspace):
    [kept] = (workspace / ".rorac" / "data").iterdir()
    kept.write_bytes(kept.read_bytes()[:5000])
    assert numbers(workspace, run_plan(RunRequest(workspace))) == numbers(workspace, 1)


@pytest.mark.slow
def test_an_old_run_is_reproduced_after_later_loads_and_other_settings(workspace):
    add_claim(workspace, 50_000)
    (workspace / "rorac.toml").write_text("seed = 5\n" + SETTINGS)
    run_plan(RunRequest(workspace))
    shutil.rmtree(workspace / ".rorac" / "fits")
    (workspace / "claims.csv").unlink()

    assert run_plan(RunRequest(workspace, parent_run=1)) == 3

    assert numbers(workspace, 3) == numbers(workspace, 1) != numbers(workspace, 2)
    assert (column(workspace, "SELECT run_id FROM baseline.runs"), claim_count(workspace)) == ([2], 181)
    views = (Path(__file__).parents[2] / "docs" / "views.md").read_text(encoding="utf-8")
    history = views.partition("from run to run?")[2].split("```")[1].removeprefix("sql")
    assert column(workspace, history) == [1, 2]


def test_without_its_kept_data_a_run_is_recalled_only_from_the_same_files(workspace):
    shutil.rmtree(workspace / ".rorac")
    run_id, settings, loaded = recall(workspace, None)
    with pickle.loads(pickle.dumps(loaded)).connect() as con:
        assert (run_id, settings.plan.change, con.execute("FROM claims").df().shape[0]) == (1, 0.2, 180)
    shutil.rmtree(workspace / ".rorac")
    add_claim(workspace)
    with pytest.raises(InputError, match="data files have changed since"):
        recall(workspace, 1)


def test_a_recall_refuses_an_unknown_run_and_other_data(first_run):
    with pytest.raises(StoreError, match="no run 9"):
        recall(first_run, 9)
    with pytest.raises(InputError, match="cannot be overridden"):
        recall(first_run, 1, ["data.claims.path=other.csv"])


def test_a_study_moves_neither_latest_nor_baseline(workspace):
    parent, settings, loaded = recall(workspace, None)
    findings = Findings(notices=[Notice(Code.HEURISTIC_PLAN, "text")])
    studied = stored_run(workspace, parent).run
    assert publish_side_run(workspace, "stress", studied, settings, findings, datetime.now(UTC)) == 2
    assert rows(workspace, "SELECT kind, parent_run, data_hash FROM runs WHERE run_id = 2") == [
        {"kind": "stress", "parent_run": 1, "data_hash": loaded.data_hash}
    ]
    assert column(workspace, "SELECT run_id FROM latest.runs UNION FROM baseline.runs SELECT run_id") == [1]
    assert column(workspace, "SELECT run_id FROM warnings WHERE code = 'heuristic_plan'") == [2]


def test_a_fault_in_a_later_step_is_stored_and_leaves_results_and_data(workspace, calls):
    add_claim(workspace)
    calls(pipeline, "measure", lambda made: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run_plan(RunRequest(workspace))
    [failed] = rows(workspace, "FROM runs WHERE status = 'failed'")
    assert "ZeroDivisionError" in failed["message"]
    assert (column(workspace, "SELECT run_id FROM latest.runs"), claim_count(workspace)) == ([1], 180)


def test_the_version_changes_with_the_code(tmp_path, monkeypatch):
    source = tmp_path / "a_new_folder" / "fitting" / "unit.py"
    source.parent.mkdir(parents=True)
    (tmp_path / "a_new_folder" / "__init__.py").touch()
    monkeypatch.setattr(loading, "__file__", str(tmp_path / "flows" / "load.py"))
    versions = []
    for code in ("mean = 1", "mean = 2", "mean = 1"):
        source.write_text(code)
        versions.append(loading.product_version.__wrapped__())
    assert versions[0] == versions[2] != versions[1]


@pytest.mark.slow
def test_after_an_upgrade_no_fit_of_the_old_reading_is_reused(workspace, calls, monkeypatch, caplog):
    for module in (loading, publish, reuse):
        monkeypatch.setattr(module, "product_version", lambda: "9.0")
    reads, fits = calls(reader, "read_data"), calls(step, "fit")
    run_plan(RunRequest(workspace, parent_run=1))
    assert (len(reads), len(fits)) == (0, 1)
    assert "and this is 9.0" in caplog.text
    run_plan(RunRequest(workspace))
    assert (len(reads), len(fits)) == (1, 2)


def test_data_damaged_in_their_rows_alone_are_read_again(workspace, calls):
    [kept] = (workspace / ".rorac" / "data").iterdir()
    with reading(kept) as con:
        [(block,)] = con.execute("SELECT max(block_id) FROM pragma_storage_info('claims')").fetchall()
    content = bytearray(kept.read_bytes())
    content[3 * 4096 + block * 2**18 + 100] ^= 255
    kept.write_bytes(content)
    reads = calls(reader, "read_data")
    with load_workspace(workspace)[0].connect() as con:
        assert (len(reads), len(con.execute("FROM claims").fetchall())) == (1, 180)


def test_a_bad_file_that_is_replaced_while_it_is_read_is_read_again(workspace, monkeypatch):
    claims, read_data = workspace / "claims.csv", reader.read_data
    good = claims.read_text() + "motor1,2024,motor,5000\n"
    add_claim(workspace, "pending")

    def read_and_be_overtaken(*arguments):
        try:
            return read_data(*arguments)
        except InputError:
            claims.write_text(good)
            raise

    monkeypatch.setattr(reader, "read_data", read_and_be_overtaken)
    load_workspace(workspace)
    assert claim_count(workspace) == 181


def test_after_an_upgrade_the_store_has_the_new_reading_of_the_same_files(workspace, monkeypatch):
    def read_without_home(con, *arguments):
        summary = read_data(con, *arguments)
        con.execute("DELETE FROM claims WHERE unit = 'home'")
        return summary

    read_data = reader.read_data
    monkeypatch.setattr(loading, "product_version", lambda: "9.0")
    monkeypatch.setattr(reader, "read_data", read_without_home)
    load_workspace(workspace)
    assert claim_count(workspace) == 90
