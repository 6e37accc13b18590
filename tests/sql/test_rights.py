"""Nobody who cannot read the data files can read the store or what is kept, and a team still can."""

import os
import shutil
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
import pytest
from further import quick
from hypothesis import given
from hypothesis import strategies as st
from workspaces import add_claim, small_workspace

import rorac
from rorac.flows.pipeline import run_plan
from rorac.flows.publish import RunRequest
from rorac.flows.studies.proposal import Proposal
from rorac.flows.studies.what_if import what_if
from rorac.flows.workspace import load_workspace
from rorac.sql.connections import StoreError, reading
from rorac.sql.files import draft_folder, keep_as_private_as
from rorac.sql.rights import Rights

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the rights are Linux's")
as_root = pytest.mark.skipif(
    not shutil.which("setpriv") or os.geteuid() != 0, reason="it acts as several users"
)
# Ids that belong to nobody.
TEAM, OTHER_TEAM, COLLEAGUE, STRANGER = 61001, 61002, 61003, 61004


@pytest.fixture(autouse=True)
def usual_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


@pytest.fixture
def workspace(tmp_path):
    return small_workspace(tmp_path / "workspace")


def mode(path):
    return path.stat().st_mode & 0o777


def state(workspace):
    return [workspace / "rorac.duckdb", *workspace.glob(".rorac/data/*"), *workspace.glob(".rorac/fits/*")]


def can_read(folder, name, groups, user=STRANGER):
    """The system's own answer, to a user who has come as far as the folder."""
    # With `user=`, Python would first copy this whole process, which is many times slower.
    among = f"--groups={','.join(map(str, groups))}" if groups else "--clear-groups"
    command = ["setpriv", f"--reuid={user}", f"--regid={user}", among, "test", "-r", str(name)]
    done = subprocess.run(command, cwd=folder, capture_output=True)
    assert not done.stderr
    return not done.returncode


def set_list(path, own_group, others, users=(), groups=(), name="system.posix_acl_access"):
    entries = [(1, 7, -1), *((2, *each) for each in users), (4, own_group, -1)]
    entries += [*((8, *each) for each in groups), (16, 7, -1), (32, others, -1)]
    try:
        os.setxattr(path, name, struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *e) for e in entries))
    except OSError:
        pytest.skip("this drive has no access lists")


@pytest.mark.parametrize(
    ("data", "kept"), quick(2, [(0o600, 0o600), (0o640, 0o640), (0o666, 0o644), (0o604, 0o600)])
)
def test_what_is_kept_is_as_closed_as_the_most_closed_file(workspace, data, kept):
    (workspace / "claims.csv").chmod(data)
    run_plan(RunRequest(workspace, ["plan=null"]))
    assert [mode(path) for path in state(workspace)] == [kept] * 3


def test_a_closed_folder_counts_also_behind_a_link(workspace, tmp_path):
    (closed := tmp_path / "closed").mkdir(mode=0o700)
    (workspace / "claims.csv").symlink_to(shutil.move(workspace / "claims.csv", closed))
    load_workspace(workspace)
    assert [mode(path) for path in (*state(workspace), workspace / ".rorac")] == [0o600, 0o600, 0o700]


@pytest.mark.parametrize(
    "command", [load_workspace, lambda workspace: what_if(workspace, Proposal(["motor=41"]))]
)
def test_a_store_that_was_open_is_closed_and_stays_so(workspace, command):
    run_plan(RunRequest(workspace))
    (workspace / "policies.csv").chmod(0o600)
    command(workspace)
    assert {mode(path) for path in state(workspace)} == {0o600}
    (workspace / "policies.csv").chmod(0o644)
    add_claim(workspace)
    load_workspace(workspace)
    assert {mode(path) for path in state(workspace)} == {0o600}


@as_root
def test_a_team_that_shares_the_data_shares_each_state_of_the_store(workspace):
    os.chown(workspace / "claims.csv", -1, TEAM)
    (workspace / "claims.csv").chmod(0o640)
    for _ in range(2):
        add_claim(workspace)
        load_workspace(workspace)
        for name in (path.relative_to(workspace) for path in state(workspace)):
            assert [can_read(workspace, name, groups) for groups in ([TEAM], [0], [])] == [True, False, False]


@as_root
def test_a_colleagues_store_is_closed_as_it_is_replaced(workspace, monkeypatch):
    load_workspace(workspace)
    os.chown(store := workspace / "rorac.duckdb", COLLEAGUE, -1)
    give_to = Rights.give_to
    monkeypatch.setattr(Rights, "give_to", lambda rights, path: path == store or give_to(rights, path))
    (workspace / "claims.csv").chmod(0o640)
    add_claim(workspace)
    load_workspace(workspace)
    assert mode(store) == 0o640


@as_root
def test_of_a_folders_access_list_only_those_who_can_read_the_data_stay(workspace):
    set_list(workspace, 0, 0, [(5, COLLEAGUE)], [(5, TEAM)], "system.posix_acl_default")
    set_list(workspace / "claims.csv", 4, 0, groups=[(4, TEAM)])
    for _ in range(2):
        add_claim(workspace)
        load_workspace(workspace)
        assert can_read(workspace, "rorac.duckdb", [TEAM])
        assert not can_read(workspace, "rorac.duckdb", [], COLLEAGUE)


def any_rights(wanted):
    bits = st.sampled_from([wanted, 0])
    named = [st.lists(st.tuples(bits, st.just(each)), max_size=1) for each in (COLLEAGUE, OTHER_TEAM)]
    return st.tuples(st.sampled_from([0, TEAM, OTHER_TEAM]), bits, bits, *named)


@pytest.mark.slow
@as_root
@given(any_rights(5), any_rights(4), any_rights(4), any_rights(4))
def test_by_the_systems_own_answer_whoever_can_read_the_store_can_read_the_data(above, first, second, store):
    with tempfile.TemporaryDirectory() as name:
        (workspace := Path(name)).chmod(0o755)
        (workspace / "in").mkdir()
        files = {"in/claims.csv": first, "policies.csv": second, "rorac.duckdb": store}
        for file, (group, own, others, users, groups) in (files | {"in": above}).items():
            (path := workspace / file).touch()
            os.chown(path, -1, group)
            path.chmod(0o700 | own << 3 | others)
            if users or groups:
                set_list(path, own, others, users, groups)
        keep_as_private_as([workspace / "in/claims.csv", workspace / "policies.csv"], workspace)
        for user in (COLLEAGUE, STRANGER):
            for groups in ([], [0], [TEAM], [OTHER_TEAM], [TEAM, OTHER_TEAM]):
                if any(can_read(workspace, kept, groups, user) for kept in ("rorac.duckdb", ".rorac")):
                    assert all(can_read(workspace, data, groups, user) for data in list(files)[:2])


def test_a_folder_that_cannot_be_closed_gets_no_data(workspace, monkeypatch):
    (workspace / "claims.csv").chmod(0o600)
    monkeypatch.setattr(Path, "chmod", lambda path, mode: None)
    with pytest.raises(StoreError):
        load_workspace(workspace)
    assert not list(workspace.rglob("*.duckdb"))


def test_drafts_and_what_a_query_spills_are_closed(workspace):
    with draft_folder(workspace, "store") as folder, reading(None) as con:
        [(spill,)] = con.execute("SELECT current_setting('temp_directory')").fetchall()
        assert (mode(folder), mode(Path(spill))) == (0o700, 0o700)
    assert not Path(spill).exists()


@pytest.mark.slow
def test_data_frames_are_saved_for_their_user_alone(workspace, tmp_path):
    saved = rorac.run(workspace, claims=pd.read_csv(workspace / "claims.csv")).save(tmp_path / "saved")
    assert {mode(path) for path in saved.rglob("*") if path.is_file()} == {0o600}
    run_plan(RunRequest(saved, ["fit.claim_limit=2e5"]))
    assert {mode(path) for path in state(saved)} == {0o600}
