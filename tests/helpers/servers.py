"""Speaks to the Prefect servers that tests start on the loopback address."""

import socket
from contextlib import suppress

import httpx

NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}
# Chores of a server that no test waits for, and that keep an idle one busy.
NO_CHORES = {
    f"PREFECT_SERVER_SERVICES_{name}_ENABLED": "false"
    for name in (
        "CANCELLATION_CLEANUP",
        "CLEANUP_RECONCILER",
        "FOREMAN",
        "LATE_RUNS",
        "PAUSE_EXPIRATIONS",
        "REPOSSESSOR",
    )
}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Api:
    def __init__(self, url, password=None):
        self.url, self.login = url, password and tuple(password.split(":"))
        self.csrf = {}
        # Making a client costs more than most calls.
        self.client = httpx.Client(trust_env=False, timeout=120, headers={"Connection": "close"})

    def take_csrf_token(self):
        found = self.client.get(f"{self.url}/csrf-token?client=tests").json()
        self.csrf = {"Prefect-Csrf-Token": found["token"], "Prefect-Csrf-Client": "tests"}

    def is_up(self):
        with suppress(httpx.HTTPError):
            return self.client.get(f"{self.url}/health").is_success
        return False

    def post(self, path, **body):
        answer = self.client.post(f"{self.url}/{path}", json=body, auth=self.login, headers=self.csrf)
        return answer.raise_for_status().json()

    def flow_runs(self, workspace, *states):
        """A workspace's flow runs, oldest first; if states are given, those that are in one of them."""
        runs = self.post("flow_runs/filter", sort="EXPECTED_START_TIME_ASC")
        ours = [run for run in runs if run["parameters"].get("workspace") == str(workspace)]
        return [run for run in ours if not states or run["state_type"] in states]

    def task_runs(self, flow_run, state):
        runs = self.post("task_runs/filter", flow_runs={"id": {"any_": [flow_run["id"]]}})
        return [run | {"task": run["name"].rpartition("-")[0]} for run in runs if run["state_type"] == state]

    def artifacts(self, flow_run):
        return self.post("artifacts/filter", artifacts={"flow_run_id": {"any_": [flow_run["id"]]}})

    def deployments(self, workspace):
        return [d for d in self.post("deployments/filter") if d["parameters"]["workspace"] == str(workspace)]
