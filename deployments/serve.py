"""Keeps up all that scheduled and triggered runs need: a server, a runner, and an eye on the data files."""

import asyncio
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from zoneinfo import available_timezones

from ..flows.errors import ServiceError, explain
from ..flows.runtime.changes import POLL_SECONDS, DataFiles, announce
from ..flows.runtime.environment import password_path, set_defaults, use_server
from ..flows.runtime.processes import Child, child_process
from ..flows.runtime.server import Server, known_server, local_server, made_known, served_address
from ..inputs.settings.operations import ScheduleSettings
from ..sql.files import is_locked, lock_path, locked, private_path
from ..text.errors import InputError
from ..text.names import nearest
from ..text.progress import log
from .watch import RunLog, Watcher

USUAL_PORT = 4200


def serve(
    workspace: Path,
    port: int | None,
    ready: Callable[[str], None],
    is_stopped: Callable[[], bool] = lambda: False,
    is_open: bool = False,
) -> None:
    """Serve until interrupted or stopped. `ready` is given the address of Prefect's interface."""
    files = DataFiles(workspace, check_schedule)
    if files.problem:
        raise InputError(files.problem)
    runs = RunLog(workspace)
    with _server(workspace, port, is_open) as (server, processes):
        watcher = Watcher(files, lambda: announce(server.api_url, workspace))
        while True:
            schedule = files.schedule
            with _runner(workspace, schedule) as runner:
                ready(server.interface())
                log.info(_how_to_log_in(server, workspace))
                log.info(_describe(schedule))
                # A new schedule needs a new runner, which has to wait for the run that is under way.
                while files.schedule == schedule or is_locked(lock_path(workspace, "run")):
                    if is_stopped():
                        return
                    _look_around([*processes, runner], [watcher, runs])


def check_schedule(schedule: ScheduleSettings) -> None:
    """Refuses the time zone or the cron line for which Prefect's server would find no next run."""
    if schedule.cron is None and schedule.timezone == "UTC":
        return
    set_defaults(quiet_terminal=True)
    from prefect.server.schemas.schedules import CronSchedule

    try:
        CronSchedule(cron="0 0 * * *", timezone=schedule.timezone)
    except ValueError:
        zones = {name: zone for zone in sorted(available_timezones()) for name in (zone.split("/")[-1], zone)}
        example = zones[nearest(schedule.timezone, list(zones)) or "UTC"]
        raise InputError(
            f'schedule.timezone: "{schedule.timezone}" is no time zone. Write a name such as "{example}".'
        ) from None
    try:
        if schedule.cron is not None:
            asyncio.run(CronSchedule(cron=schedule.cron, timezone=schedule.timezone).get_dates(1))
    except ValueError:
        raise InputError(
            f'schedule.cron: Prefect finds no time to come in "{schedule.cron}". Write five fields: minute, '
            'hour, day, month and weekday, such as "0 6 * * MON".'
        ) from None


def _look_around(children: Sequence[Child], lookouts: Sequence[Watcher | RunLog]) -> None:
    for child in children:
        child.check()
    for lookout in lookouts:
        try:
            lookout.look()
        except Exception as error:
            # A drive or a server that is away for a while is no reason to stop serving.
            log.warning(explain(error))
    time.sleep(POLL_SECONDS)


@contextmanager
def _server(workspace: Path, port: int | None, is_open: bool) -> Iterator[tuple[Server, list[Child]]]:
    """The server, made known to the other commands, and the process behind it if that is ours."""

    def refuse() -> None:
        raise ServiceError(f"`rorac serve` is running already in {workspace}.")

    with locked(lock_path(workspace, "serve"), on_wait=refuse), ExitStack() as stack:
        served_address(workspace).unlink(missing_ok=True)
        set_defaults(quiet_terminal=True)
        server, processes = _anothers_server(workspace), []
        if server is None:
            log.info("Starting a Prefect server")
            server, process = stack.enter_context(local_server(workspace, port or USUAL_PORT, True, is_open))
            processes.append(process)
            if port and f":{port}/" not in server.api_url:
                raise ServiceError(f"Port {port} is taken. Give another with --port, or leave it out.")
        with made_known(workspace, server):
            yield server, processes


def _anothers_server(workspace: Path) -> Server | None:
    if server := known_server(workspace):
        use_server(server.api_url)
        try:
            server.check()
        except ServiceError as error:
            remedy = "For a server of rorac's own, unset it."
            raise ServiceError(f"{error} Check PREFECT_API_URL. {remedy}") from None
    return server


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


def _how_to_log_in(server: Server, workspace: Path) -> str:
    if server.password:
        return f"To log in, paste the whole line in {password_path(workspace)}, which only you can read."
    if server.is_own:
        return "It is open: any user of this machine can read the plans, and start runs as you."
    return "That server is not rorac's own, so log in as you usually do."


def _describe(schedule: ScheduleSettings) -> str:
    cron = f'on the schedule "{schedule.cron}" ({schedule.timezone}) and ' if schedule.cron else ""
    return f"Planning {cron}whenever the data change. Ctrl-C stops it."
