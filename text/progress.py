"""How steps say what they are doing: through the logger "rorac", which is silent unless someone listens."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta
from typing import Any, NamedTuple, TypeVar

from .words import escaped

Item = TypeVar("Item")
Progress = Callable[[str], None]

_listener: ContextVar[Progress | None] = ContextVar("listener", default=None)
_is_quiet = ContextVar("is_quiet", default=False)


class Tally(NamedTuple):
    """How far long work has come. Its log record holds it as `tally`."""

    task: str
    done: float
    total: float


class _Log(logging.LoggerAdapter[logging.Logger]):
    def log(self, level: int, msg: object, *args: object, **kwargs: Any) -> None:
        level = logging.DEBUG if _is_quiet.get() else level
        message = escaped(str(msg) % args if args else str(msg))
        if level >= logging.INFO and (listener := _listener.get()):
            listener(line(level, message))
        self.logger.log(level, message, **kwargs)


log = _Log(logging.getLogger("rorac"))
log.logger.addHandler(logging.NullHandler())


def line(level: int, message: str) -> str:
    return f"Warning: {message}" if level >= logging.WARNING else message


def log_done(task: str, done: int, total: int) -> None:
    log.info(f"{task}: {done:,} of {total:,} done", extra={"tally": Tally(task, done, total)})


def log_share(task: str, share: float, detail: str) -> None:
    """For work that has no steps to count: `share` is how much of it seems done, from 0 to 1."""
    log.info(f"{task}: {detail}", extra={"tally": Tally(task, min(max(share, 0), 1), 1)})


def tracked(task: str, items: Sequence[Item]) -> Iterator[Item]:
    """The items, with a log of how many are done."""
    for done, item in enumerate(items):
        log_done(task, done, len(items))
        yield item


@contextmanager
def quietly() -> Iterator[None]:
    """For the inside of a larger piece of work: what the block logs is lowered to DEBUG."""
    token = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(token)


@contextmanager
def reporting_to(listener: Progress | None) -> Iterator[None]:
    """Also hands each line that the block logs to a function, however logging is set up."""
    token = _listener.set(listener or _listener.get())
    try:
        yield
    finally:
        _listener.reset(token)


SILENCE_SECONDS = 30.0


class Heartbeat:
    """While it is entered, repeats the last line that it `heard` whenever no other has followed for long."""

    def __init__(self, write: Progress) -> None:
        self._write, self._ended = write, threading.Event()
        self._line = "Starting"
        self._began = self._spoke = time.monotonic()
        self._thread = threading.Thread(target=self._beat, daemon=True)

    def heard(self, line: str) -> None:
        self._line, self._spoke = line, time.monotonic()

    def __enter__(self) -> "Heartbeat":
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._ended.set()
        self._thread.join()

    def _beat(self) -> None:
        while not self._ended.wait(SILENCE_SECONDS / 10):
            if (now := time.monotonic()) - self._spoke >= SILENCE_SECONDS:
                self._spoke = now
                self._write(
                    f"Still at work after {timedelta(seconds=round(now - self._began))}: {self._line}"
                )
