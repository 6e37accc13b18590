"""Readers, rivals, kills and full disks, each as a real process."""

import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest
from further import quick
from workspaces import (
    PATIENCE,
    RORAC,
    add_claim,
    background,
    column,
    environment,
    numbers,
    planned_workspace,
    rorac,
    small_workspace,
)

from rorac.flows.pipeline import run_plan
from rorac.flows.publish import RunRequest


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    workspace = planned_workspace(tmp_path_factory.mktemp("first"))
    add_claim(workspace)
    return workspace


@pytest.fixture(scope="module")
def second_numbers(first_run, tmp_path_factory):
    workspace = shutil.copytree(first_run, tmp_path_factory.mktemp("second") / "workspace")
    return numbers(workspace, run_plan(RunRequest(workspace)))


@pytest.fixture
def workspace(first_run, tmp_path):
    """One run is stored, and a claim has been added to the files since."""
    return shutil.copytree(first_run, tmp_path / "workspace")


READER = """
import duckdb, sys
con = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True")
for query in sys.stdin:
    print(con.execute(query).fetchall(), flush=True)
"""
STATE = "SELECT (SELECT count(*) FROM runs), (SELECT count(*) FROM plan), (SELECT count(*) FROM claims)"


@contextmanager
def reader(workspace, read_only):
    command = [sys.executable, "-c", READER, workspace / "rorac.duckdb", str(read_only)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

        def ask(query):
            print(query, file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        try:
            yield ask
        finally:
            process.kill()


@pytest.mark.parametrize("read_only", quick(1, [True, False]))
def test_a_reader_neither_blocks_a_run_nor_sees_part_of_one(workspace, read_only):
    with reader(workspace, read_only) as ask:
        assert ask("SELECT 1") == "[(1,)]"
        assert column(workspace, "SELECT run_id FROM runs") == [1]
        assert run_plan(RunRequest(workspace)) == 2
        assert ask(STATE) == "[(1, 2, 180)]"
        with reader(workspace, read_only=True) as ask_anew:
            assert ask_anew(STATE) == "[(2, 4, 181)]"


@pytest.mark.slow
def test_the_log_of_someone_who_wrote_to_the_store_and_died_is_set_aside(workspace):
    with reader(workspace, read_only=False) as ask:
        assert ask("CREATE TABLE mine AS SELECT 1")
    assert (workspace / "rorac.duckdb.wal").exists()
    run_plan(RunRequest(workspace))
    with reader(workspace, read_only=True) as ask:
        assert ask(STATE) == "[(2, 4, 181)]"


@pytest.mark.slow
def test_runs_and_a_load_at_once_all_finish(tmp_path):
    workspace = small_workspace(tmp_path / "workspace")
    command = [*RORAC, "-C", workspace]
    with (
        background([*command, "run", "--label", "a"], tmp_path / "a.log") as first,
        background([*command, "run", "--label", "b"], tmp_path / "b.log") as second,
        background([*command, "load"], tmp_path / "load.log") as load,
    ):
        assert [process.wait(PATIENCE) for process in (first, second, load)] == [0, 0, 0]
    assert column(workspace, "SELECT label FROM runs WHERE status = 'succeeded' ORDER BY 1") == ["a", "b"]
    assert numbers(workspace, 1) == numbers(workspace, 2)
    assert column(workspace, "SELECT count(*) FROM claims") == [180]


KILLED_AFTER = """
import importlib, os, signal, sys
module, name = importlib.import_module(sys.argv.pop(1)), sys.argv.pop(1)
function = getattr(module, name)
setattr(module, name, lambda *a, **k: (function(*a, **k), os.kill(os.getpid(), signal.SIGKILL)))
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "function", "is_published"),
    [
        ("inputs.reader", "read_data", False),
        ("sql.store", "insert_rows", False),
        ("sql.store", "publish_or_keep", True),
        ("flows.fit.step", "fit", False),
        ("flows.pipeline", "measure", False),
        ("flows.pipeline", "optimise", False),
        ("sql.store", "_replace_data", False),
    ],
)
def test_a_killed_run_leaves_whole_results(
    workspace, first_run, second_numbers, module, function, is_published
):
    command = [sys.executable, "-c", KILLED_AFTER + RORAC[-1], f"rorac.{module}", function, "run"]
    killed = subprocess.run(command, cwd=workspace, env=environment(), capture_output=True, timeout=PATIENCE)
    assert killed.returncode == -signal.SIGKILL, killed.stderr

    assert numbers(workspace) == (second_numbers if is_published else numbers(first_run))
    assert column(workspace, "SELECT count(*) FROM claims") == [180 + is_published]
    assert run_plan(RunRequest(workspace)) == 2 + is_published
    assert numbers(workspace) == second_numbers
    assert list((workspace / ".rorac" / "drafts").iterdir()) == []


# On a small disk of its own, fills all but the given room, runs, and copies out what is left.
ON_A_FULL_DISK = """
workspace=$1 disk=$2 room=$3; shift 3
mount -t tmpfs -o size=64m tmpfs "$disk" || exit 77
cp -a "$workspace" "$disk/workspace"
head -c "$room" /dev/zero > "$disk/room"; cat /dev/zero > "$disk/filler" 2> /dev/null; rm "$disk/room"
"$@" -C "$disk/workspace" run; status=$?
rm -r "$workspace"; cp -a "$disk/workspace" "$workspace"
exit $status
"""


@pytest.mark.slow
@pytest.mark.parametrize("fills_up", ["adding to the copy", "loading", "copying the store"])
def test_a_full_disk_leaves_the_last_results(workspace, first_run, second_numbers, tmp_path, fills_up):
    isolated = ["unshare", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*isolated, "true"], capture_output=True).returncode:
        pytest.skip("this system gives a test no disk of its own")
    [data] = (path.stat().st_size for path in (workspace / ".rorac" / "data").iterdir())
    store = (workspace / "rorac.duckdb").stat().st_size
    room = {"loading": data // 2, "copying the store": data + store // 2}.get(
        fills_up, data + store + 100_000
    )
    (tmp_path / "disk").mkdir()
    command = [*isolated, "sh", "-c", ON_A_FULL_DISK, "sh", workspace, tmp_path / "disk", str(room), *RORAC]
    done = subprocess.run(command, env=environment(), capture_output=True, text=True, timeout=PATIENCE)
    if done.returncode == 77:
        pytest.skip("this system gives a test no disk of its own")

    assert done.returncode == 1, done.stderr
    assert done.stderr.splitlines()[-1].startswith("Error: The disk is full"), done.stderr
    assert numbers(workspace) == numbers(first_run)
    assert column(workspace, "SELECT count(*) FROM claims") == [180]
    run_plan(RunRequest(workspace))
    assert numbers(workspace) == second_numbers


@pytest.mark.slow
def test_a_write_that_the_system_refuses_leaves_the_last_results(workspace, first_run):
    limited = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, 2**20)); " + RORAC[-1]
    command = [sys.executable, "-c", limited, "run"]
    done = subprocess.run(command, cwd=workspace, env=environment(), capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False), done.stderr
    assert numbers(workspace) == numbers(first_run)
    rorac(workspace, "load")
