"""Keeps up all that scheduled and triggered runs need: a server, a runner, and an eye on the data files."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ..flows.errors import ServiceError, explain
from ..flows.runtime.changes import POLL_SECONDS, DataFiles, announce
from ..flows.runtime.environment import set_defaults, use_server
from ..flows.runtime.processes import Child, child_process
from ..flows.runtime.server import call_server, known_server, local_server, served_address, shown
from ..inputs.settings.operations import ScheduleSettings
from ..sql.files import is_locked, lock_path, locked, private_path
from ..text.errors import InputError
from ..text.progress import log
from .watch import RunLog, Watcher

USUAL_PORT = 4200


def serve(
    workspace: Path,
    port: int | None,
    ready: Callable[[str], None],
    is_stopped: Callable[[], bool] = lambda: False,
) -> None:
    """Serve until interrupted or stopped. `ready` is given the address of Prefect's interface."""
    files = DataFiles(workspace)
    if files.problem:
        raise InputError(files.problem)
    runs = RunLog(workspace)
    with _server(workspace, port) as (api_url, servers):
        watcher = Watcher(files, lambda: announce(api_url, workspace))
        while True:
            schedule = files.schedule
            with _runner(workspace, schedule) as runner:
                ready(_interface(api_url))
                log.info(_describe(schedule))
                # A new schedule needs a new runner, which has to wait for the run that is under way.
                while files.schedule == schedule or is_locked(lock_path(workspace, "run")):
                    if is_stopped():
                        return
                    _look_around([*servers, runner], [watcher, runs])


def _look_around(children: Sequence[Child], lookouts: Sequence[Watcher | RunLog]) -> None:
    for child in children:
        child.check()
    for lookout in lookouts:
        try:
            lookout.look()
        except Exception as error:
            # A drive or a server that is away for a while is no reason to stop serving.
            log.warning(f"{explain(error)}")
    time.sleep(POLL_SECONDS)


@contextmanager
def _server(workspace: Path, port: int | None) -> Iterator[tuple[str, list[Child]]]:
    """The API to serve on, made known to the other commands, and the process behind it if that is ours."""

    def refuse() -> None:
        raise ServiceError(f"`rorac serve` is running already in {workspace}.")

    address, servers = served_address(workspace), []
    with locked(lock_path(workspace, "serve"), on_wait=refuse), ExitStack() as stack:
        address.unlink(missing_ok=True)
        set_defaults(quiet_terminal=True)
        if api_url := known_server(workspace):
            call_server(api_url, "/flows/count", {})
        else:
            log.info("Starting a Prefect server")
            api_url, server = stack.enter_context(local_server(workspace, port or USUAL_PORT, interface=True))
            servers.append(server)
            if port and f":{port}/" not in api_url:
                raise ServiceError(f"Port {port} is taken. Give another with --port, or leave it out.")
        use_server(api_url)
        address.write_text(f"{shown(api_url)}\n", encoding="utf-8")
        stack.callback(address.unlink, missing_ok=True)
        yield api_url, servers


@contextmanager
def _runner(workspace: Path, schedule: ScheduleSettings) -> Iterator[Child]:
    ready_file = private_path(workspace, "runner-ready")
    ready_file.unlink(missing_ok=True)
    arguments = [workspace, schedule.model_dump_json(), ready_file]
    output = private_path(workspace, "logs", "runner.log")
    environment = {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "INFO"}
    with child_process("Prefect's runner", f"{__package__}.runner", arguments, environment, output) as runner:
        while not ready_file.exists():
            runner.wait_a_moment()
        yield runner


def _interface(api_url: str) -> str:
    return os.environ.get("PREFECT_UI_URL") or shown(api_url).removesuffix("/api")


def _describe(schedule: ScheduleSettings) -> str:
    cron = f'on the schedule "{schedule.cron}" ({schedule.timezone}) and ' if schedule.cron else ""
    return f"Planning {cron}whenever the data change. Ctrl-C stops it."
