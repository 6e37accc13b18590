import sys

import pytest
from servers import NO_CHORES, NO_TELEMETRY, Api, free_port
from workspaces import background, numbers, planned_workspace, wait_for


@pytest.fixture(scope="module")  # an idle server still takes a seventh of a core
def team_server(tmp_path_factory):
    """A team's own server, with CSRF protection, and the variables that point a process at it."""
    home, port = tmp_path_factory.mktemp("prefect"), free_port()
    api = Api(f"http://127.0.0.1:{port}/api")
    variables = {"PREFECT_HOME": home, "PREFECT_API_URL": api.url}
    command = [sys.executable, "-m", "prefect", "--no-prompt", "server", "start", "--no-ui"]
    command += ["--host", "127.0.0.1", "--port", port]
    own = {"PREFECT_SERVER_CSRF_PROTECTION_ENABLED": "true", "PREFECT_API_BLOCKS_REGISTER_ON_START": "false"}
    with background(command, home / "server.log", **variables, **NO_TELEMETRY, **NO_CHORES, **own) as process:
        wait_for(api.is_up, process)
        api.take_csrf_token()
        yield api, variables


@pytest.fixture(scope="session")
def direct_numbers(tmp_path_factory):
    return numbers(planned_workspace(tmp_path_factory.mktemp("direct")))
