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
from further import quick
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
    rorac_process,
    rows,
    small_workspace,
    wait_for,
)

from rorac.flows.stress import run_stress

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


def test_the_flow_is_called_from_python(tmp_path, team_server):
    script = "from rorac.flows import plan; print(plan('.', {'risk.level': 0.95}, label='notebook'))"
    env = environment(**team_server[1])
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=small_workspace(tmp_path), env=env, capture_output=True
    )
    assert done.stdout == b"1\n", done.stderr
    [run] = rows(tmp_path, "FROM latest.runs")
    assert (run["label"], json.loads(run["settings"])["risk"]["level"]) == ("notebook", 0.95)


@pytest.mark.parametrize(
    ("override", "status"), quick(1, [("data.claims.path=absent.csv", 2), ("plan.capital=1", 3)])
)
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

plan(".", {"plan.capital": 987654}, label="Project Heron")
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


def test_by_default_the_server_gets_no_figures_and_the_caller_gets_the_errors(tmp_path, team_server):
    api, variables = team_server
    script = WITHOUT_FIGURES.replace('"."', repr(str(tmp_path)))
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=small_workspace(tmp_path),
        env=environment(**variables),
        capture_output=True,
    )
    assert done.stdout.split() == [b"2", b"True"], done.stderr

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


def test_a_server_that_is_down_is_named_and_can_be_done_without(tmp_path):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        down = {"PREFECT_API_URL": f"http://127.0.0.1:{reserved.getsockname()[1]}/api"}
        assert "not announced" in rorac_process(small_workspace(tmp_path), "load", **down).stderr
        assert "--direct" in rorac_process(tmp_path, "run", status=1, **down).stderr
        rorac_process(tmp_path, "run", "--direct", **down)


def test_a_dask_scheduler_with_two_workers_gives_the_direct_numbers(tmp_path, team_server, direct_numbers):
    from distributed import Client

    workspace, found = small_workspace(tmp_path / "workspace"), tmp_path / "scheduler.json"
    dask = [sys.executable, "-m", "dask"]
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        found,
    ]
    worker = [*dask, "worker", "--nthreads", 1, "--no-nanny", *local]
    apart = {"PREFECT_HOME": tmp_path / "prefect", **NO_TELEMETRY}
    with (
        background([*dask, "scheduler", "--port", 0, *local], tmp_path / "scheduler.log") as scheduler,
        background(worker, tmp_path / "first.log", **apart),
        background(worker, tmp_path / "second.log", **apart),
    ):
        wait_for(found.exists, scheduler)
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


def test_prefect_yaml_deploys_both_flows_to_a_worker(tmp_path, team_server, direct_numbers):
    api, variables = team_server
    workspace, prefect = (
        small_workspace(tmp_path / "workspace"),
        [sys.executable, "-m", "prefect", "--no-prompt"],
    )
    shutil.copy(files("rorac.deployments") / "prefect.yaml", tmp_path)
    api.post("work_pools/", name="team", type="process")
    quick = {"PREFECT_WORKER_QUERY_SECONDS": 1, **variables, **NO_TELEMETRY}
    start = [*prefect, "worker", "start", "--pool", "team", "--install-policy", "never"]
    with background(start, tmp_path / "worker.log", **quick) as worker:
        names = {"RORAC_WORKSPACE": workspace, "RORAC_WORK_POOL": "team"}
        with background([*prefect, "deploy", "--all"], tmp_path / "deploy.log", **quick, **names) as deploy:
            assert deploy.wait(PATIENCE) == 0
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
