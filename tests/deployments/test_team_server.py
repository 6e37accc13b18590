"""Flows, deployments and Dask against a server that rorac did not start."""

import json
import re
import shutil
import signal
import socket
import subprocess
import sys
from collections import Counter
from importlib.resources import files

import pytest
from servers import NO_TELEMETRY
from workspaces import (
    PATIENCE,
    RORAC,
    background,
    column,
    environment,
    family,
    is_alive,
    numbers,
    rorac,
    rorac_process,
    rows,
    small_workspace,
    wait_for,
)

from rorac.flows.runtime.changes import DATA_EVENT, resource_id
from rorac.flows.stress import run_stress

PREFECT = [sys.executable, "-m", "prefect", "--no-prompt"]
STEPS = {"load", "fit", "measure", "optimise", "publish"}
SHARED = "[compute]\nshare_figures = true\n"
LOG_LINE = re.compile(r"\d\d:\d\d:\d\d|\b(INFO|WARNING|ERROR)\b")


def test_a_run_is_a_flow_with_the_direct_numbers_and_leaves_its_plan(tmp_path, team_server, direct_numbers):
    api, variables = team_server
    done = rorac_process(small_workspace(tmp_path, SHARED), "run", **variables)

    assert numbers(tmp_path) == direct_numbers
    assert not LOG_LINE.search(done.stderr)
    [flow_run] = api.flow_runs(tmp_path, "COMPLETED")
    wait_for(lambda: len(api.task_runs(flow_run, "COMPLETED")) >= len(STEPS) + 2)
    tasks = Counter(run["task"] for run in api.task_runs(flow_run, "COMPLETED"))
    assert {name for name, count in tasks.items() if count == 1} == STEPS
    assert 2 in tasks.values()  # one mapped fit for each unit
    own = {"flow_run_id": {"any_": [flow_run["id"]]}}
    steps = {"Reading claims.csv", "Fitting 2 units", "Optimising"}
    wait_for(lambda: steps <= {line["message"] for line in api.post("logs/filter", logs=own)})
    assert [done.stderr.splitlines().count(step) for step in steps] == [1, 1, 1]
    [artifact] = api.artifacts(flow_run)
    for row in rows(tmp_path, "FROM plan"):
        cells = rf"\| {row['unit']} \|.* 40 \| {row['optimal_contracts']:,.0f} \|"
        assert re.search(cells, artifact["data"])


@pytest.mark.slow
@pytest.mark.parametrize(("override", "status"), [("data.claims.path=absent.csv", 2), ("plan.capital=1", 3)])
def test_a_failed_run_fails_in_both_places_and_is_not_retried(tmp_path, team_server, override, status):
    api, variables = team_server
    done = rorac_process(
        small_workspace(tmp_path, SHARED), "run", "--set", override, status=status, **variables
    )

    assert not LOG_LINE.search(done.stderr)
    [message] = column(tmp_path, "SELECT message FROM runs WHERE status = 'failed'")
    [flow_run] = api.flow_runs(tmp_path)
    assert (flow_run["state_type"], flow_run["run_count"]) == ("FAILED", 1)
    assert message in flow_run["state"]["message"]
    if status == 2:
        [task] = wait_for(lambda: api.task_runs(flow_run, "FAILED"))
        assert (task["task"], task["run_count"]) == ("load", 1)


WITHOUT_FIGURES = """
import pathlib, rorac
from rorac.flows import plan

print(plan(".", {"plan.capital": 987654}, label="Project Heron"))
try:
    plan.with_options(retries=0)(".", ["plan.capital=1.23456"])
except rorac.NoPlanError as error:
    print(error.run_id)
with pathlib.Path("claims.csv").open("a") as claims:
    claims.write("motor1,2024,motor,Heron 987654\\n")
try:
    plan(".")
except rorac.InputError as error:
    print("Heron" in str(error))
"""


@pytest.mark.slow
def test_from_python_the_server_gets_no_figures_and_the_caller_gets_the_errors(tmp_path, team_server):
    api, variables = team_server
    script = WITHOUT_FIGURES.replace('"."', repr(str(tmp_path)))
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=small_workspace(tmp_path),
        env=environment(**variables),
        capture_output=True,
    )
    assert done.stdout.split() == [b"1", b"2", b"True"], done.stderr
    [run] = rows(tmp_path, "FROM latest.runs")
    assert (run["label"], json.loads(run["settings"])["plan"]["capital"]) == ("Project Heron", 987654)

    flow_runs = api.flow_runs(tmp_path)
    assert [run["state_type"] for run in flow_runs] == ["COMPLETED", "FAILED", "FAILED"]
    failed = wait_for(lambda: api.task_runs(flow_runs[-1], "FAILED"))
    own = {"flow_run_id": {"any_": [run["id"] for run in flow_runs]}}
    lines = [line["message"] for line in api.post("logs/filter", logs=own)]
    assert {"Fitting 2 units", "Optimising"} <= set(lines)
    sent = [
        *lines,
        *(run["state"]["message"] for run in flow_runs + failed),
        *(r["parameters"] for r in flow_runs),
    ]
    assert not re.search(r"Heron|987,?654|1\.23", json.dumps(sent))
    assert not [
        reason for reason in column(tmp_path, "SELECT message FROM runs") if reason and reason in str(sent)
    ]
    assert api.artifacts(flow_runs[0]) == []


@pytest.mark.slow
def test_a_server_that_is_down_is_named_and_can_be_done_without(tmp_path):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        down = {"PREFECT_API_URL": f"http://127.0.0.1:{reserved.getsockname()[1]}/api"}
        down["PREFECT_HOME"] = tmp_path / "prefect"
        assert "not announced" in rorac(small_workspace(tmp_path), "load", **down).stderr
        assert "--direct" in rorac(tmp_path, "run", status=1, **down).stderr
        rorac(tmp_path, "run", "--direct", **down)


CLUSTER = """
import distributed, time
own = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
with distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **own) as cluster:
    cluster.get_client().write_scheduler_file("scheduler.json")
    time.sleep(3600)
"""


@pytest.mark.slow
def test_a_dask_scheduler_with_two_workers_gives_the_direct_numbers(tmp_path, team_server, direct_numbers):
    from distributed import Client

    workspace, found = small_workspace(tmp_path / "workspace"), tmp_path / "scheduler.json"
    apart = {"PREFECT_HOME": tmp_path / "prefect", **NO_TELEMETRY}
    with background([sys.executable, "-c", CLUSTER], tmp_path / "cluster.log", **apart) as cluster:
        wait_for(found.exists, cluster)
        with Client(scheduler_file=str(found), timeout=PATIENCE, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=PATIENCE)
            address = client.scheduler.address
            small_workspace(workspace, f'[compute]\naddress = "{address}"\n')
            done = rorac_process(workspace, "run", **team_server[1])
            rorac_process(workspace, "stress", "--samples", 2, **team_server[1])
            executed = client.run(lambda dask_worker: dask_worker.state.executed_count)

    assert numbers(workspace) == direct_numbers
    assert not LOG_LINE.search(done.stderr)
    run_stress(workspace, samples=2)
    for view in ("stress_cases", "stress_plans", "backtest"):
        query = f"SELECT * EXCLUDE (run_id) FROM {view} WHERE run_id = ? ORDER BY ALL"
        assert rows(workspace, query, 2) == rows(workspace, query, 3) != []
    # Two fits, three years of the back-test, and the cases.
    assert sum(executed.values()) >= 2 + 3 + len(rows(workspace, "FROM latest.stress_cases"))
    assert min(executed.values()) > 0


@pytest.mark.slow
def test_a_local_dask_cluster_gives_the_direct_numbers(tmp_path, team_server, direct_numbers):
    done = rorac_process(
        small_workspace(tmp_path, '[compute]\nengine = "dask"\nworkers = 1'), "run", **team_server[1]
    )
    assert numbers(tmp_path) == direct_numbers
    assert "local Dask cluster" in done.stderr
    assert not LOG_LINE.search(done.stderr)


@pytest.fixture(scope="module")
def deployed(tmp_path_factory, team_server):
    """A workspace for which `prefect deploy` has read prefect.yaml."""
    api, variables = team_server
    folder = tmp_path_factory.mktemp("deployed")
    workspace = small_workspace(folder / "workspace")
    shutil.copy(files("rorac.deployments") / "prefect.yaml", folder)
    api.post("work_pools/", name="team", type="process")
    names = {"RORAC_WORKSPACE": workspace, "RORAC_WORK_POOL": "team", **NO_TELEMETRY}
    with background([*PREFECT, "deploy", "--all"], folder / "deploy.log", **variables, **names) as deploy:
        assert deploy.wait(PATIENCE) == 0
    return workspace


@pytest.mark.slow
def test_prefect_yaml_deploys_the_plan_on_a_schedule_and_the_recalculation_on_new_data(team_server, deployed):
    api = team_server[0]
    found = {each["entrypoint"].rpartition(".")[2]: each for each in api.deployments(deployed)}
    assert {name: each["work_pool_name"] for name, each in found.items()} == {
        "plan": "team",
        "recalculate": "team",
    }
    assert [each["parameters"] for each in found["plan"]["schedules"]] == [{"cause": "schedule"}]
    [trigger] = (
        each["trigger"]
        for each in api.post("automations/filter")
        if each["actions"][0]["deployment_id"] == found["recalculate"]["id"]
    )
    assert (trigger["expect"], trigger["match"]) == (
        [DATA_EVENT],
        {"prefect.resource.id": resource_id(deployed)},
    )


@pytest.mark.slow
def test_a_worker_runs_both_flows_of_prefect_yaml(tmp_path, team_server, deployed, direct_numbers):
    (api, variables), workspace = team_server, deployed
    eager = {"PREFECT_WORKER_QUERY_SECONDS": 1, **variables, **NO_TELEMETRY}
    start = [*PREFECT, "worker", "start", "--pool", "team", "--install-policy", "never"]
    with background(start, tmp_path / "worker.log", **eager) as worker:
        rorac_process(workspace, "load", **variables)
        wait_for(lambda: api.flow_runs(workspace, "COMPLETED", "FAILED", "CRASHED"), worker)
        assert column(workspace, "SELECT cause FROM runs") == ["data"]

        [planning] = (found for found in api.deployments(workspace) if found["schedules"])
        api.post(
            f"deployments/{planning['id']}/create_flow_run", parameters=planning["schedules"][0]["parameters"]
        )
        wait_for(lambda: len(api.flow_runs(workspace, "COMPLETED", "FAILED", "CRASHED")) >= 2, worker)

    assert column(workspace, "SELECT cause FROM runs ORDER BY run_id")[:2] == ["data", "schedule"]
    assert numbers(workspace, 1) == numbers(workspace, 2) == direct_numbers


@pytest.mark.slow
def test_serve_uses_the_named_server_and_a_kill_leaves_no_process(tmp_path, team_server):
    api, variables = team_server
    workspace, log = small_workspace(tmp_path / "workspace"), tmp_path / "serve.log"
    with background([*RORAC, "-C", workspace, "serve"], log, **variables) as serve:
        wait_for(lambda: api.url.removesuffix("/api") in log.read_text(), serve)
        assert len(api.deployments(workspace)) == 2
        assert not (workspace / ".rorac" / "prefect").exists()
        members = family(serve)
        serve.send_signal(signal.SIGKILL)
        wait_for(lambda: not any(map(is_alive, members)))
    assert api.is_up()
