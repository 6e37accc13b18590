"""Child processes that never outlive the command that started them.

A child holds one end of a pipe and stops when the other end closes. That happens however its parent ends,
even by `kill -9`. It has a session of its own, so that Ctrl-C reaches the parent alone.
"""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from ..errors import ServiceError

GRACE_SECONDS = 3.0
START_SECONDS = 600.0
_LOG_BYTES = 10 * 2**20


@dataclass(frozen=True)
class Child:
    name: str
    process: subprocess.Popen[bytes]
    log: Path
    deadline: float

    def check(self) -> None:
        if self.process.poll() is not None:
            raise ServiceError(f"{self.name} stopped. {self.log} may say why.")

    def wait_a_moment(self) -> None:
        """One turn of waiting for the child to be ready."""
        self.check()
        if time.monotonic() > self.deadline:
            raise ServiceError(f"{self.name} did not start in {START_SECONDS:.0f} seconds. See {self.log}.")
        time.sleep(0.1)


@contextmanager
def child_process(
    name: str, module: str, arguments: Sequence[object], environment: Mapping[str, str], log: Path
) -> Iterator[Child]:
    """Run a module that uses `tied_to_parent`, for as long as the block lasts."""
    log.parent.mkdir(parents=True, exist_ok=True)
    if log.exists() and log.stat().st_size > _LOG_BYTES:
        log.replace(log.with_suffix(".old"))
    with log.open("ab") as output:
        process = subprocess.Popen(
            # -P: a Python file that lies in the workspace must not be imported.
            [sys.executable, "-P", "-m", module, *map(str, arguments)],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            env={**os.environ, "PYTHONSAFEPATH": "1", **environment},
            start_new_session=True,
        )
    try:
        yield Child(name, process, log, time.monotonic() + START_SECONDS)
    finally:
        _stop(process)


@contextmanager
def tied_to_parent() -> Iterator[None]:
    """In the child: stop, with all that it started, when the parent lets go."""
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def watch() -> None:
        os.read(pipe, 1)
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(GRACE_SECONDS)
        _kill(_descendants(os.getpid()))
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        _kill(_descendants(os.getpid()))


def _stop(process: subprocess.Popen[bytes]) -> None:
    descendants = _descendants(process.pid) if process.poll() is None else []
    try:
        with suppress(subprocess.TimeoutExpired):
            process.communicate(timeout=GRACE_SECONDS)  # closes the pipe
    finally:
        _kill(descendants)
        process.kill()
        if sys.platform != "win32":
            with suppress(OSError):  # what a child left behind if it died by itself
                os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def _descendants(pid: int) -> list[psutil.Process]:
    with suppress(psutil.Error):
        return psutil.Process(pid).children(recursive=True)
    return []


def _kill(processes: Sequence[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
