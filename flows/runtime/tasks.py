"""Runs the steps of a run as Prefect tasks, and its mapped work where `[compute]` says."""

import logging
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from functools import cache, partial
from pathlib import Path
from typing import Any

import duckdb
from prefect import get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from ...inputs.overrides import Overrides
from ...inputs.settings.operations import ComputeSettings
from ...text.errors import InputError
from ...text.interruptions import interruptible
from ...text.progress import Heartbeat, log, reporting_to
from ..errors import ServiceError
from ..findings import Mapper
from .artifact import artifact_key, plan_as_markdown
from .runner import Result, Runner
from .withholding import (
    WHY,
    WithheldError,
    may_send_figures,
    revealing_errors,
    withholding_errors,
    without_figures,
)

CONNECT_SECONDS = 20
WORKER_SECONDS = 300  # a cluster that scales on demand takes minutes to bring its first worker


@contextmanager
def task_runner(compute: ComputeSettings) -> Iterator[TaskRunner[Any]]:
    workers = compute.workers or min(os.cpu_count() or 1, 8)
    if compute.engine == "threads":
        with ThreadPoolTaskRunner(max_workers=workers) as threads:
            yield threads
        return
    with _dask_runner(compute.address, workers) as dask:
        log.info(f"Using Dask at {compute.address}" if compute.address else "Starting a local Dask cluster")
        _wait_for_a_worker(dask)
        yield dask


@contextmanager
def _dask_runner(address: str | None, workers: int) -> Iterator[Any]:
    try:
        from dask import config
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError:
        raise InputError('[compute] asks for Dask, which is an extra: pip install "rorac[dask]"') from None
    if address:
        with DaskTaskRunner(address=address, client_kwargs={"timeout": CONNECT_SECONDS}) as runner:
            yield runner
        return
    cluster = {
        "n_workers": workers,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        # Any user of the machine can reach the loopback address. This asks them for a key made for the run.
        "security": True,
        # Dask always listens for HTTP, and with no address given it would on every interface.
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
        "silence_logs": logging.CRITICAL,
    }
    no_pages = {f"distributed.{node}.http.routes": [] for node in ("scheduler", "worker")}
    with (
        tempfile.TemporaryDirectory(prefix="rorac-", ignore_cleanup_errors=True) as spill,
        config.set({**no_pages, "temporary-directory": spill}),
        DaskTaskRunner(cluster_kwargs=cluster) as runner,
    ):
        yield runner


def _wait_for_a_worker(dask: Any) -> None:
    """Left alone, Dask waits for ever and says nothing."""
    where = f"The Dask scheduler at {dask.address}" if dask.address else "The local Dask cluster"
    try:
        client = dask.client
    except (OSError, ValueError) as error:
        raise ServiceError(f"{where} cannot be used ({error}). Check [compute].") from None
    if not client.nthreads():
        log.info("Waiting for a Dask worker")
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise ServiceError(f"{where} has no workers. Start some with `dask worker`.") from None


class _Parcel:
    """Prefect walks through every list and dataclass that a task takes or returns, but not through this."""

    def __init__(self, content: Any) -> None:
        self.content = content


class _LocalParcel(_Parcel):
    """Stays behind when a task's arguments are sent to Dask as the context of the tasks that it maps."""

    def __reduce__(self) -> tuple[type[_Parcel], tuple[None]]:
        return _Parcel, (None,)


def _may_pass(task: Any, task_run: Any, state: State[Any]) -> bool:
    """A network drive comes back. Bad input, or a fault in a formula, would fail the same way again."""
    error = state.data.error if isinstance(state.data, WithheldError) else state.data
    return isinstance(error, OSError | duckdb.IOException)


@task(
    cache_policy=NO_CACHE,
    persist_result=False,
    retries=2,
    retry_delay_seconds=2,
    retry_condition_fn=_may_pass,
)
def _perform(work: _Parcel, sends_figures: bool) -> _Parcel:
    with nullcontext() if sends_figures else withholding_errors():
        return _Parcel(work.content())


class PrefectRunner(Runner):
    """For use inside a flow. `sends_figures` says whether its server may have them."""

    def __init__(self, sends_figures: bool) -> None:
        self.sends_figures = sends_figures

    def step(self, name: str, work: Callable[[], Result]) -> Result:
        with revealing_errors():
            return _perform.with_options(name=name)(_LocalParcel(work), self.sends_figures).content

    @contextmanager
    def mapper(self, compute: ComputeSettings) -> Iterator[Mapper]:
        with ExitStack() as stack:
            # A run that reuses its fits maps nothing, and starts no cluster.
            runner = cache(lambda: stack.enter_context(task_runner(compute)))

            def map_as_tasks(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
                if len(items) == 0:
                    return []
                work = [_Parcel(partial(function, item)) for item in items]
                named: Any = _perform.with_options(name=_name(function))
                futures = runner().map(named, {"work": work, "sends_figures": self.sends_figures})
                with revealing_errors():
                    return [future.result().content for future in futures]

            yield map_as_tasks

    def published(self, workspace: Path, run_id: int) -> None:
        if not self.sends_figures:
            return
        try:
            create_markdown_artifact(
                plan_as_markdown(workspace, run_id), artifact_key(workspace), f"Run {run_id}"
            )
        except Exception as error:
            # The results are in the store, so the run has not failed.
            log.warning(f"the plan could not be left as a Prefect artifact: {error}")


@contextmanager
def flow_runner(workspace: Path, overrides: Overrides = None) -> Iterator[PrefectRunner]:
    """For the whole body of a flow. What the steps log is copied to Prefect's log of the flow or task."""
    sends_figures = may_send_figures(workspace, overrides)
    heartbeat = Heartbeat(partial(get_run_logger().info, "%s"))

    def keep(line: str) -> None:
        if sent := line if sends_figures else without_figures(line):
            heartbeat.heard(sent)
            get_run_logger().info("%s", sent)

    if not sends_figures:
        get_run_logger().info(WHY)
    errors = nullcontext() if sends_figures else withholding_errors()
    with errors, interruptible(), heartbeat, reporting_to(keep):
        yield PrefectRunner(sends_figures)


def send_records() -> None:
    """Send the task states and log lines that Prefect still holds, while its server is there."""
    for worker in (APILogWorker, EventsWorker):
        worker.drain_all(timeout=10)


def _name(function: Callable[..., Any]) -> str:
    while isinstance(function, partial):
        function = function.func
    return getattr(function, "__name__", type(function).__name__).strip("_").replace("_", "-")
