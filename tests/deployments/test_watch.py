"""When the watcher announces, on a clock that the test moves."""

import os
import shutil
from types import SimpleNamespace

import duckdb
import psutil
import pytest
from workspaces import SETTINGS, add_claim, planned_workspace

from rorac.cli import workspace as loading
from rorac.deployments import watch
from rorac.flows import pipeline
from rorac.flows.pipeline import run_plan
from rorac.flows.publish import RunRequest, publish_failure
from rorac.flows.runtime import changes
from rorac.flows.workspace import load_workspace
from rorac.sql.connections import StoreError
from rorac.sql.files import lock_path, locked
from rorac.sql.store import editing
from rorac.text.errors import InputError
from rorac.text.progress import reporting_to


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    return planned_workspace(tmp_path_factory.mktemp("first"))


@pytest.fixture
def workspace(first_run, tmp_path):
    return shutil.copytree(first_run, tmp_path / "workspace")


@pytest.fixture
def announced_within(workspace, monkeypatch):
    """Lets some seconds pass, and gives the number of announcements made in them."""
    now, made = [0.0], []
    for module in (changes, watch):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: now[0]))
    watcher = watch.Watcher(changes.DataFiles(workspace), lambda: made.append(1))

    def let_pass(seconds):
        made.clear()
        for _ in range(10):
            watcher.look()
            now[0] += seconds / 10
        return len(made)

    return let_pass


def test_a_file_saved_again_unchanged_announces_nothing(workspace, announced_within):
    assert announced_within(60) == 0
    (workspace / "claims.csv").write_bytes((workspace / "claims.csv").read_bytes())
    assert announced_within(60) == 0


@pytest.mark.slow
def test_a_growing_file_is_announced_once_it_rests(workspace, announced_within):
    for _ in range(5):
        add_claim(workspace)
        assert announced_within(4) == 0
    assert announced_within(60) == 1
    run_plan(RunRequest(workspace))
    assert announced_within(1000) == 0


@pytest.mark.skipif(not psutil.LINUX, reason="only Linux tells how a file was opened")
def test_a_writer_that_pauses_is_waited_for(workspace, announced_within):
    with (workspace / "claims.csv").open("a") as claims:
        print("motor1,2024,motor,5", end="", file=claims, flush=True)
        assert announced_within(60) == 0
        print("000", file=claims)
    with (workspace / "claims.csv").open():
        assert announced_within(60) == 1


def test_an_announcement_that_brings_no_run_is_repeated_but_not_for_ever(workspace, announced_within):
    add_claim(workspace)
    assert announced_within(10_000) == watch.ANNOUNCEMENTS


@pytest.mark.slow
def test_an_experiment_on_new_data_does_not_stand_in_for_the_recalculation(workspace, announced_within):
    add_claim(workspace)
    run_plan(RunRequest(workspace, {"seed": 2}))
    assert announced_within(60) == 1


@pytest.mark.parametrize("spoil", [lambda w: add_claim(w, "pending"), lambda w: (w / "claims.csv").unlink()])
def test_bad_data_are_tried_once_and_the_old_data_not_again(workspace, first_run, announced_within, spoil):
    spoil(workspace)
    assert announced_within(60) == 1
    with pytest.raises(InputError):
        run_plan(RunRequest(workspace))
    assert announced_within(1000) == 0
    shutil.copy(first_run / "claims.csv", workspace)
    assert announced_within(1000) == 0


def test_unreadable_settings_are_reported_once_and_waited_out(workspace, announced_within, caplog):
    (workspace / "rorac.toml").write_text("[half")
    add_claim(workspace)
    assert announced_within(60) == 0
    assert "".join(caplog.messages).count("rorac.toml") == 1
    (workspace / "rorac.toml").write_text(SETTINGS)
    assert announced_within(60) == 1


def test_a_failed_run_does_not_stand_for_files_that_came_after_it_began(workspace, monkeypatch):
    def fail_and_be_overtaken(*_):
        add_claim(workspace)
        raise InputError("The data files keep changing")

    monkeypatch.setattr(pipeline, "load", fail_and_be_overtaken)
    with pytest.raises(InputError):
        run_plan(RunRequest(workspace))
    assert changes.is_recalculation_due(workspace)


def test_rows_that_are_only_in_the_log_of_a_duckdb_file_are_noticed(workspace):
    source = workspace / "book.duckdb"
    with duckdb.connect(source) as con:
        con.execute("CREATE TABLE claims (amount DOUBLE)")
    (workspace / "rorac.toml").write_text(SETTINGS.replace("claims.csv", source.name))
    files = changes.DataFiles(workspace)
    before = files.snapshot
    with duckdb.connect(source) as con:
        con.execute("PRAGMA disable_checkpoint_on_shutdown; INSERT INTO claims VALUES (5000)")
    files.look()
    assert files.snapshot.stamps[source] == before.stamps[source]
    assert files.snapshot != before


def test_new_data_that_failed_on_a_setting_are_announced_once_it_is_mended(workspace, announced_within):
    (workspace / "rorac.toml").write_text(SETTINGS.replace("[fit]", "[fit]\nyears = [1999]"))
    assert announced_within(60) == 0
    add_claim(workspace)
    with pytest.raises(InputError):
        run_plan(RunRequest(workspace))
    assert announced_within(60) == 0
    (workspace / "rorac.toml").write_text(SETTINGS)
    assert announced_within(60) == 1


def test_a_load_announces_just_the_data_that_the_baseline_lacks(workspace, first_run, monkeypatch, capsys):
    made = []
    monkeypatch.setattr("rorac.flows.workspace.known_server", lambda _: SimpleNamespace(api_url="a server"))
    monkeypatch.setattr("rorac.flows.workspace.announce", lambda *_: made.append(1))
    add_claim(workspace)
    load_workspace(workspace)  # as an experiment does, or a load whose event is lost
    loading.load_and_announce(workspace)
    assert made == [1]
    shutil.copy(first_run / "claims.csv", workspace)
    loading.load_and_announce(workspace)
    assert made == [1]
    assert "The baseline, run 1, has these data" in capsys.readouterr().out


def test_the_runs_of_a_store_begun_afresh_are_reported(workspace):
    said = []
    log = watch.RunLog(workspace)
    (workspace / "rorac.duckdb").unlink()
    publish_failure(RunRequest(workspace), None, None, "why")
    with reporting_to(said.append):
        log.look()
    assert said == ["Run 1 (manual) failed: why"]


def test_a_run_is_reported_with_its_warnings_to_act_on_and_no_others(workspace):
    said, log = [], watch.RunLog(workspace)
    publish_failure(RunRequest(workspace, cause="schedule"), None, None, "why")
    with editing(workspace) as con:
        con.execute(
            """INSERT INTO results.warnings (run_id, unit, code, message, weight) VALUES
               (2, 'motor', 'a', 'Mend this.', 'act'), (2, NULL, 'b', 'Look.', 'check'),
               (1, NULL, 'c', 'Old.', 'act')"""
        )
    with reporting_to(said.append):
        log.look()
        log.look()
    assert said == ["Run 2 (schedule) failed: why", "Warning: motor: Mend this."]


def test_a_run_that_a_damaged_store_could_not_hold_is_not_passed_over(workspace):
    log, store = watch.RunLog(workspace), workspace / "rorac.duckdb"
    with locked(lock_path(workspace, "run")):
        log.look()
    stat = store.stat()
    os.truncate(store, stat.st_size // 2)
    os.utime(store, ns=(stat.st_atime_ns, stat.st_mtime_ns))  # a disk's fault leaves no date
    with pytest.raises(StoreError, match="damaged"):
        log.look()
