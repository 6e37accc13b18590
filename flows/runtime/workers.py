"""Long jobs shared between this process and further ones, without Prefect.

A worker is a fresh Python, so the caller's script needs no guard. It stops when its pipe closes, however its
parent ends. Whatever a worker fails at is done here, where an error is then raised as usual.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from queue import SimpleQueue
from typing import Any

import psutil

from .memory import free_memory
from .tuning import tune_process

_WORTH_SHARING = 4.0  # seconds of work left; a worker takes one or two to start
_MEMORY_MARGIN = 3  # times what this process holds between jobs
_FAILED = object()


def map_in_processes(
    function: Callable[[Any], Any], jobs: Sequence[Any], most: int, report: Callable[[int], None]
) -> list[Any]:
    """On `most` processes, with this one. `report` is told how many jobs are done."""
    waiting, answers, results = deque(enumerate(jobs)), SimpleQueue(), {}
    started, is_alone = time.monotonic(), True
    with ExitStack() as workers:
        while len(results) < len(jobs):
            report(len(results))
            left = (time.monotonic() - started) / max(len(results), 1) * len(waiting)
            if is_alone and results and left > _WORTH_SHARING:
                is_alone = False
                for _ in range(min(most - 1, len(waiting) - 1, _room_for_workers())):
                    with suppress(OSError):
                        workers.enter_context(_worker(function, waiting, answers))
            own = _take(waiting) if answers.empty() else None
            at, result = (own[0], _FAILED) if own else answers.get()
            results[at] = function(jobs[at]) if result is _FAILED else result
    return [results[at] for at in range(len(jobs))]


def _room_for_workers() -> int:
    return free_memory() // (_MEMORY_MARGIN * psutil.Process().memory_info().rss)


def _take(waiting: deque[tuple[int, Any]]) -> tuple[int, Any] | None:
    with suppress(IndexError):
        return waiting.popleft()
    return None


@contextmanager
def _worker(function: Callable[[Any], Any], waiting: deque, answers: SimpleQueue) -> Iterator[None]:
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        start_new_session=True,  # Ctrl-C is for the parent alone
    )

    def ask(message: Any) -> Any:
        assert process.stdin
        assert process.stdout
        try:
            pickle.dump(pickle.dumps(message), process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except Exception:
            return _FAILED

    def feed() -> None:
        result = ask(function)
        while result is not _FAILED and (job := _take(waiting)):
            answers.put((job[0], result := ask(job[1])))

    feeder = threading.Thread(target=feed, daemon=True)
    feeder.start()
    try:
        yield
    finally:
        process.kill()
        feeder.join()
        with suppress(OSError), process:  # closes the pipes, and waits
            pass


def _serve() -> None:
    """Takes a function, says that it is ready, and answers each job."""
    tune_process()
    answers, messages = os.fdopen(os.dup(1), "wb"), SimpleQueue()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)

    def listen() -> None:
        try:
            with os.fdopen(os.dup(0), "rb") as pipe:
                while True:
                    messages.put(pickle.load(pipe))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    function, result = pickle.loads(messages.get()), None
    while True:
        pickle.dump(result, answers)
        answers.flush()
        result = function(pickle.loads(messages.get()))


if __name__ == "__main__":
    _serve()
