"""`rorac run --prefect` with no server set up beforehand."""

import os
import signal
import sys

import httpx
import psutil
import pytest
from servers import NO_TELEMETRY
from workspaces import PATIENCE, RORAC, background, family, is_alive, numbers, small_workspace, wait_for

STOPS_IN_MEASURE = """
import pathlib, signal, time
from rorac.flows import pipeline
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
pipeline.measure = lambda *arguments: (pathlib.Path("measuring").touch(), time.sleep(3600))
"""


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    """Shared, so that the server's database is set up once."""
    return small_workspace(tmp_path_factory.mktemp("temporary"))


@pytest.mark.slow
def test_a_start_cut_short_does_not_hinder_a_quiet_run_with_the_direct_numbers(workspace, direct_numbers):
    command, log = [*RORAC, "run", "--prefect"], workspace / "run.log"
    with background(command, log) as run:
        wait_for((workspace / ".rorac" / "prefect" / "prefect.db").exists, run)

    seen = set()
    with background(command, log) as run:
        wait_for(lambda: seen.update(family(run)) or run.poll() is not None)
    assert run.returncode == 0
    assert numbers(workspace) == direct_numbers
    assert len(seen) >= 2
    assert not any(map(is_alive, seen))
    # A slow start is named again after "Still at work".
    said = {line.rpartition(": ")[2] for line in log.read_text().splitlines() if "prefect" in line.lower()}
    assert said == {"Starting a temporary Prefect server"}


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_process(workspace, stop):
    (workspace / "measuring").unlink(missing_ok=True)
    command, log = (
        [sys.executable, "-c", STOPS_IN_MEASURE + RORAC[-1], "run", "--prefect"],
        workspace / "run.log",
    )
    with background(command, log) as run:
        wait_for((workspace / "measuring").exists, run)
        members = family(run)
        listening = [
            c for member in members for c in member.net_connections() if c.status == psutil.CONN_LISTEN
        ]
        assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
        assert members[1].environ().items() >= NO_TELEMETRY.items()
        counting = f"http://127.0.0.1:{listening[0].laddr.port}/api/flows/count"
        login = tuple((workspace / ".rorac" / "server-password").read_text().strip().split(":"))
        answers = [
            httpx.post(counting, auth=each, trust_env=False, timeout=PATIENCE) for each in (None, login)
        ]
        assert [answer.status_code for answer in answers] == [401, 200]

        os.killpg(run.pid, stop)  # as a terminal does
        assert run.wait(PATIENCE) == 128 + stop
        assert not any(map(is_alive, members))
    assert "Traceback" not in log.read_text()


@pytest.mark.slow
def test_the_server_that_prefect_starts_for_a_flow_called_from_python_has_a_password_too(workspace):
    (workspace / "measuring").unlink(missing_ok=True)
    script = STOPS_IN_MEASURE + "from rorac.flows import plan; plan('.')"
    (home := workspace / ".rorac" / "prefect").mkdir(parents=True, exist_ok=True)
    with background([sys.executable, "-c", script], workspace / "run.log", PREFECT_HOME=home) as run:
        wait_for((workspace / "measuring").exists, run)
        connections = (found for member in family(run) for found in member.net_connections())
        [port] = {found.laddr.port for found in connections if found.status == psutil.CONN_LISTEN}
        answer = httpx.post(f"http://127.0.0.1:{port}/api/flows/count", trust_env=False, timeout=PATIENCE)
        assert answer.status_code == 401
