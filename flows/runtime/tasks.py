"""Runs the steps of a run as Prefect tasks, and its mapped work on threads or on Dask."""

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

from ...inputs.overrides import Overrides
from ...inputs.settings.operations import ComputeSettings
from ...text.heartbeat import Heartbeat
from ...text.interruptions import interruptible
from ...text.progress import log, reporting_to
from ..findings import Mapper
from .artifact import artifact_key, plan_as_markdown
from .clusters import task_runner
from .runner import Result, Runner
from .withholding import (
    WHY,
    WithheldError,
    may_send_figures,
    revealing_errors,
    withholding_errors,
    without_figures,
)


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
