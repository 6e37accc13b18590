"""The Prefect task runner that `[compute]` asks for."""

import logging
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from ...inputs.settings.operations import ComputeSettings
from ...text.errors import InputError
from ...text.progress import log
from ..errors import ServiceError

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
