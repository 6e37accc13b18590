"""Chooses how a command runs: directly, on a Prefect server that is known, or on a temporary one."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ...inputs.config import read_settings
from ...text.errors import InputError
from ...text.progress import log
from ..errors import ServiceError
from .environment import named_address, set_defaults, use_server
from .server import Server, known_server, local_server


@contextmanager
def orchestration(workspace: Path, prefect: bool | None) -> Iterator[bool]:
    """Gives whether to run as a Prefect flow, and if so has a server ready for as long as the block lasts.

    `prefect` is True for --prefect, False for --direct and None for neither. Import flows inside the block.
    """
    server = None if prefect is False else _usable_server(workspace, is_asked_for=bool(prefect))
    if server is None and not prefect:
        yield False
        return
    with ExitStack() as stack:
        if server is None:
            log.info("Starting a temporary Prefect server")
            stack.enter_context(local_server(workspace, meanwhile="rorac.flows.planning"))
        else:
            log.info(f"Running as a Prefect flow on {server.shown}")
        from .tasks import send_records

        stack.callback(send_records)
        yield True


def launch_plan(
    workspace: Path,
    prefect: bool | None,
    overrides: list[str] | None = None,
    label: str | None = None,
    from_run: int | None = None,
) -> int:
    """Make a planning run, and return its id."""
    if prefect and from_run is None and not known_server(workspace) and not _readable(workspace, overrides):
        prefect = False  # a typing error is not worth the wait for a server
    with orchestration(workspace, prefect) as as_flow:
        if as_flow:
            from ..planning import plan

            return plan(workspace, overrides, label, from_run=from_run)
        from ..pipeline import run_plan
        from ..publish import RunRequest

        return run_plan(RunRequest(workspace, overrides, label, parent_run=from_run))


def launch_stress(
    workspace: Path,
    prefect: bool | None,
    run_id: int | None = None,
    samples: int | None = None,
    only: Sequence[str] = (),
    reverse: bool = False,
) -> int:
    """Stress a run, by default the last that succeeded. Returns the id under which the results are stored."""
    from ..stress.steps import run_stress, stress_request

    run, _ = stress_request(workspace, run_id, samples, only)  # a mistake is not worth the wait for a server
    with orchestration(workspace, prefect) as as_flow:
        if as_flow:
            from ..stress.flow import stress

            return stress(workspace, run.run_id, samples, list(only), reverse)
        return run_stress(workspace, run.run_id, samples, only=only, reverse=reverse)


def _usable_server(workspace: Path, is_asked_for: bool) -> Server | None:
    """The known server, checked, and with Prefect pointed at it."""
    try:
        if server := known_server(workspace):
            set_defaults(quiet_terminal=True)
            use_server(server.api_url, server.password)
            server.check()
            return server
    except ServiceError as error:
        source = "PREFECT_API_URL" if named_address() else "it"
        raise ServiceError(f"{error} Check {source}, or give --direct to run without it.") from None
    if not is_asked_for:
        log.info("Running directly, as no Prefect server is known")
    return None


def _readable(workspace: Path, overrides: list[str] | None) -> bool:
    with suppress(InputError):
        read_settings(workspace, overrides)
        return True
    return False
