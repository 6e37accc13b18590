"""`rorac serve` with its own server. The tests share one, and each leaves it idle and its data planned."""

import re
import signal
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import httpx
import psutil
import pytest
from servers import NO_CHORES, Api, free_port
from workspaces import (
    PATIENCE,
    RORAC,
    add_claim,
    background,
    column,
    family,
    is_alive,
    rorac,
    rorac_process,
    rows,
    small_workspace,
    wait_for,
)

from rorac.flows.runtime.changes import announce
from rorac.flows.runtime.environment import password_path
from rorac.flows.workspace import load_workspace

OFTEN = "* * * * * */15"  # Prefect reads a sixth field as seconds, which spares the wait for a full minute
EAGER = {"PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": 3}


@contextmanager
def serving(workspace, *options, **variables):
    log = workspace / "serve.log"
    with background(
        [*RORAC, "serve", "--port", free_port(), *options], log, **NO_CHORES, **variables
    ) as process:
        address = wait_for(lambda: re.search(r"interface: (\S+)\n", log.read_text()), process)[1]
        password = None if options else password_path(workspace).read_text().strip()
        api = Api(f"{address}/api", password)
        yield SimpleNamespace(
            workspace=workspace, process=process, address=address, api=api, password=password
        )


def stop(served, number):
    members = family(served.process)
    served.process.send_signal(number)
    assert served.process.wait(PATIENCE) == 0
    assert len(members) >= 3
    assert not any(map(is_alive, members))
    assert "Traceback" not in (served.workspace / "serve.log").read_text()


def wait_until_idle(served, query):
    """Waits for the query to give a true value, and then for Prefect to have nothing left to do."""
    wait_for(lambda: any(column(served.workspace, query)), served.process)
    wait_for(
        lambda: not served.api.flow_runs(served.workspace, "SCHEDULED", "PENDING", "RUNNING"), served.process
    )


def planned(claims):
    return f"SELECT rows_kept = {claims} FROM baseline.loads WHERE file = 'claims.csv'"


def count(workspace, view):
    return column(workspace, f"SELECT count(*) FROM {view}")[0]


@pytest.fixture(scope="class")
def served(workspace):
    with serving(workspace) as served:
        wait_until_idle(served, planned(count(workspace, "claims")))
        yield served
        stop(served, signal.SIGTERM)


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    folder = small_workspace(tmp_path_factory.mktemp("served"), "[schedule]\nsettle_seconds = 1\n")
    rorac(folder, "load")
    return folder


@pytest.mark.slow
class TestWhileServing:
    def test_a_load_made_while_nothing_served_is_picked_up(self, served):
        assert column(served.workspace, "SELECT [cause, status] FROM runs WHERE run_id = 1") == [
            ["data", "succeeded"]
        ]
        assert served.api.artifacts(served.api.flow_runs(served.workspace, "COMPLETED")[0])

    def test_the_interface_is_up_on_the_loopback_address_alone(self, served):
        assert (
            "<html"
            in httpx.get(served.address, trust_env=False, follow_redirects=True, timeout=PATIENCE).text
        )
        connections = [found for member in family(served.process) for found in member.net_connections()]
        assert {found.laddr.ip for found in connections if found.status == psutil.CONN_LISTEN} == {
            "127.0.0.1"
        }

    def test_it_answers_only_to_a_password_that_no_other_user_can_see(self, served):
        for login in (None, ("rorac", "wrong")):
            for path in ("artifacts/filter", "events"):
                answer = httpx.post(f"{served.api.url}/{path}", auth=login, trust_env=False, timeout=PATIENCE)
                assert answer.status_code == 401
        path, secret = password_path(served.workspace), served.password.partition(":")[2]
        assert path.stat().st_mode & 0o777 == 0o600
        assert f"To log in, paste the whole line in {path}" in (served.workspace / "serve.log").read_text()
        commands = []
        for member in family(served.process):
            with suppress(psutil.NoSuchProcess):  # the process of a run may just have ended
                commands.append(" ".join(member.cmdline()))
        assert len(commands) >= 3
        assert not any(secret in command for command in commands)
        files = (file for file in served.workspace.rglob("*") if file.is_file())
        assert [file for file in files if secret.encode() in file.read_bytes()] == [path]

    def test_other_commands_find_it(self, served):
        assert "running already" in rorac(served.workspace, "serve", status=1).stderr
        done = rorac_process(served.workspace, "run", PREFECT_HOME=served.workspace / "home")
        assert served.address in done.stderr
        assert column(served.workspace, "SELECT cause FROM latest.runs") == ["manual"]

    def test_a_burst_of_loads_gives_at_most_two_runs_and_the_last_sees_the_last_data(self, served):
        workspace = served.workspace
        runs, claims = count(workspace, "runs"), count(workspace, "claims")
        # Held open, the file is not yet written, so that this is one burst on a machine of any speed.
        with (workspace / "claims.csv").open("a"):
            for _ in range(4):
                add_claim(workspace)
                load_workspace(workspace)
                announce(served.api.url, workspace)
            add_claim(workspace)
            assert "announced so" in rorac(workspace, "load").stdout
        wait_until_idle(served, planned(claims + 5))
        assert column(workspace, "SELECT cause FROM runs WHERE run_id > ?", runs) in (["data"], ["data"] * 2)

    def test_an_event_for_unchanged_data_gives_no_run(self, served):
        workspace, api = served.workspace, served.api
        runs, flow_runs = count(workspace, "runs"), len(api.flow_runs(workspace))
        assert "unchanged" in rorac(workspace, "load").stdout
        # An event in the window of an earlier one is ignored.
        wait_for(lambda: len(api.flow_runs(workspace)) > flow_runs or announce(api.url, workspace))
        wait_until_idle(served, "SELECT true")
        assert count(workspace, "runs") == runs

    def test_a_file_that_turns_bad_is_noticed_and_fails_one_run(self, served):
        workspace, claims = served.workspace, served.workspace / "claims.csv"
        good = claims.read_text()
        add_claim(workspace, "pending")
        wait_until_idle(served, "SELECT status = 'failed' FROM runs")
        claims.write_text(good)

        [failed] = rows(workspace, "FROM runs WHERE status = 'failed'")
        [flow_run] = served.api.flow_runs(workspace, "FAILED")
        assert (failed["cause"], "pending" in failed["message"]) == ("data", True)
        assert failed["message"] in flow_run["state"]["message"]
        wait_for(lambda: failed["message"] in (workspace / "serve.log").read_text(), served.process)


@pytest.mark.slow
def test_after_a_restart_an_open_server_runs_a_new_schedule_in_its_time_zone(workspace):
    with serving(workspace, "--open", **EAGER) as served:
        with (workspace / "rorac.toml").open("a") as settings:
            settings.write(f'cron = "{OFTEN}"\ntimezone = "Asia/Kathmandu"\n')
        scheduled = "SELECT status FROM runs WHERE cause = 'schedule'"
        assert wait_for(lambda: column(workspace, scheduled), served.process)[0] == "succeeded"
        [found] = (s["schedule"] for d in served.api.deployments(workspace) for s in d["schedules"])
        assert (found["cron"], found["timezone"]) == (OFTEN, "Asia/Kathmandu")
        stop(served, signal.SIGINT)
