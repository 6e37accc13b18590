"""Long jobs shared between processes by joblib, without Prefect."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import psutil
from joblib import Parallel, delayed

from .memory import free_memory

_WORTH_SHARING = 6.0  # seconds of work left; a worker takes two or three to start
_MEMORY_MARGIN = 3  # times what this process holds between jobs


def map_in_processes(
    function: Callable[[Any], Any], jobs: Sequence[Any], most: int, report: Callable[[int], None]
) -> list[Any]:
    """The results in order, from up to `most` processes. `report` is told how many jobs are done.

    The first jobs are done here, until their pace shows that the rest are worth starting workers for.
    """
    results, started, seconds_left = [], time.monotonic(), 0.0
    while len(results) < len(jobs) and seconds_left <= _WORTH_SHARING:
        report(len(results))
        results.append(function(jobs[len(results)]))
        seconds_left = (time.monotonic() - started) / len(results) * (len(jobs) - len(results))
    rest = jobs[len(results) :]
    room = free_memory() // (_MEMORY_MARGIN * psutil.Process().memory_info().rss)
    # Without `max_nbytes=None`, large arrays of claims would be shared through temporary files.
    workers = Parallel(
        max(min(most, len(rest), room), 1),
        return_as="generator",
        max_nbytes=None,
        initializer=_end_with,
        initargs=(os.getpid(),),
    )
    with warnings.catch_warnings():
        # joblib replaces a worker that has grown by 300 MB, and says so. No job is lost by it.
        warnings.filterwarnings("ignore", "A worker stopped")
        for result in workers(delayed(function)(job) for job in rest):
            report(len(results))
            results.append(result)
    return results


def _end_with(parent: int) -> None:
    """In a worker: leave Ctrl-C to the parent, and stop when that ends, even by `kill -9`."""

    def watch() -> None:
        while psutil.Process().ppid() == parent and psutil.pid_exists(parent):
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
