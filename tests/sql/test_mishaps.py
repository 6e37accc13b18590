"""A store that is damaged, and one that cannot be replaced, as on Windows while a program has it open."""

import os
import shutil
from datetime import UTC, datetime
from types import SimpleNamespace

import duckdb
import pytest
from workspaces import column, small_workspace

from rorac.flows import pipeline
from rorac.flows.publish import RunRequest
from rorac.sql import connections as damage
from rorac.sql import files
from rorac.sql.connections import StoreError
from rorac.sql.query import run_query
from rorac.sql.store import add_run, editing

HEADERS, BLOCK = 3 * 4096, 2**18


def store_run(workspace):
    now = datetime.now(UTC)
    run = {"status": "succeeded", "cause": "manual", "kind": "plan", "started_at": now, "finished_at": now}
    return add_run(workspace, run | {"version": "test"}, {}, None)


def published(workspace):
    """As another program sees them."""
    with duckdb.connect(workspace / "rorac.duckdb", read_only=True) as con:
        return [run_id for (run_id,) in con.execute("SELECT run_id FROM runs ORDER BY 1").fetchall()]


def spoil(path, place):
    content = bytearray(path.read_bytes())
    content[place] ^= 0xFF
    path.write_bytes(content)
    return bytes(content)


def block_of_claims(path):
    with duckdb.connect(path, read_only=True) as con:
        query = "SELECT max(block_id) FROM pragma_storage_info('claims') WHERE column_name = 'amount'"
        return HEADERS + BLOCK * con.execute(query).fetchall()[0][0] + 1000


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    workspace = small_workspace(tmp_path_factory.mktemp("store"))
    with editing(workspace) as con:
        con.execute("INSERT INTO claims (amount) SELECT sqrt(range) FROM range(100000)")
    store_run(workspace)
    return workspace


@pytest.fixture
def workspace(first_run, tmp_path):
    return shutil.copytree(first_run, tmp_path / "workspace")


@pytest.fixture
def held(monkeypatch):
    """Makes the next `refusals` renames over the store fail, and those of the files in `others`."""
    state, replace, unlink = SimpleNamespace(refusals=1000, others=set()), os.replace, os.unlink

    def refusing(source, target):
        if os.path.basename(target) == "rorac.duckdb" and state.refusals:
            state.refusals -= 1
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    def keeping(path, **options):
        if path in state.others:
            raise PermissionError(13, "The file is used by another process")
        unlink(path, **options)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(os, "unlink", keeping)
    monkeypatch.setattr(files, "RETRY_SECONDS", (0, 0, 0))
    return state


def test_damage_inside_a_block_is_named_and_never_published(workspace, monkeypatch):
    store = workspace / "rorac.duckdb"
    damaged = spoil(store, block_of_claims(store))
    assert run_query(workspace, "SELECT count(*) FROM runs")[1] == [(1,)]
    monkeypatch.setattr(pipeline, "load", lambda *_: pytest.fail("the work has begun"))
    for command in (
        lambda: run_query(workspace, "SELECT sum(amount) FROM claims"),
        lambda: column(workspace, "SELECT sum(amount) FROM claims"),
        lambda: store_run(workspace),
        lambda: pipeline.run_plan(RunRequest(workspace)),
    ):
        with pytest.raises(StoreError, match=r"rorac\.duckdb is damaged.*backup"):
            command()
    assert store.read_bytes() == damaged


@pytest.mark.slow
def test_damage_anywhere_is_refused_or_lies_in_room_that_holds_nothing(workspace):
    store = workspace / "rorac.duckdb"
    whole, refused = store.read_bytes(), []
    places = [100, 5000, 9000, *range(HEADERS + 1000, len(whole), BLOCK)]
    for place in places:
        store.write_bytes(whole)
        spoil(store, place)
        try:
            store_run(workspace)
        except StoreError as error:
            refused.append(str(error))
        else:
            with duckdb.connect() as con:  # another reading of every table than our own
                con.execute(f"ATTACH '{store}' AS s (READ_ONLY); COPY FROM DATABASE s TO memory")
    assert len(refused) > len(places) / 2
    assert all("damaged" in message for message in refused)


def test_a_mistake_in_a_query_is_not_called_damage(workspace):
    with pytest.raises(StoreError, match="Conversion"):
        run_query(workspace, "SELECT status::INTEGER FROM runs")


def test_a_store_that_windows_says_is_held_is_not_called_damaged(workspace, monkeypatch):
    def held_open(path):
        raise duckdb.IOException(f'IO Error: Cannot open file "{path}": Der Prozess kann nicht zugreifen.')

    monkeypatch.setattr(damage, "reading", held_open)
    assert not damage.is_damaged(workspace / "rorac.duckdb")


def test_a_rename_is_tried_again(workspace, held, caplog):
    held.refusals = 3
    store_run(workspace)
    assert (published(workspace), caplog.messages) == ([1, 2], [])


def test_finished_runs_wait_and_the_next_command_publishes_them(workspace, held, caplog):
    (workspace / "rorac.duckdb").chmod(0o640)
    assert store_run(workspace) == 2
    assert column(workspace, "SELECT run_id FROM latest.runs") == [2]
    [message] = caplog.messages
    assert "the next command publishes them" in message
    assert store_run(workspace) == 3
    assert published(workspace) == [1]

    held.refusals = 0
    run_query(workspace, "SELECT 1")
    assert published(workspace) == [1, 2, 3]
    assert list((workspace / ".rorac" / "waiting").iterdir()) == []
    assert (workspace / "rorac.duckdb").stat().st_mode & 0o777 == 0o640


def test_the_next_run_publishes_those_that_wait_with_its_own(workspace, held):
    store_run(workspace)
    held.refusals = 0
    assert store_run(workspace) == 3
    assert published(workspace) == column(workspace, "SELECT run_id FROM runs ORDER BY 1") == [1, 2, 3]


def test_an_older_state_that_cannot_be_removed_never_replaces_a_newer(workspace, held):
    store_run(workspace)
    held.refusals, held.others = 0, set((workspace / ".rorac" / "waiting").iterdir())
    store_run(workspace)
    assert column(workspace, "SELECT run_id FROM latest.runs") == [3]
    held.others = set()
    assert column(workspace, "SELECT run_id FROM latest.runs") == [3]
    assert published(workspace) == [1, 2, 3]


def test_a_first_run_can_wait_too(tmp_path, held):
    store_run(tmp_path)
    assert run_query(tmp_path, "SELECT run_id FROM runs")[1] == [(1,)]


def test_results_that_were_damaged_while_they_waited_are_not_published(workspace, held):
    store_run(workspace)
    [kept] = (workspace / ".rorac" / "waiting").iterdir()
    spoil(kept, block_of_claims(kept))
    held.refusals = 0
    with pytest.raises(StoreError, match=r"waiting.*damaged"):
        run_query(workspace, "SELECT 1")
    kept.unlink()
    assert published(workspace) == column(workspace, "SELECT run_id FROM runs") == [1]
