"""Shows on standard error what the steps log: under a bar on a terminal, and as lines elsewhere."""

import io
import logging
import math
import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TextIO

from ..text.progress import Heartbeat, line, log

_TALLY_SECONDS = 5.0


class Lines(logging.Handler):
    """Of the tallies of one task, it prints the first and then one every few seconds."""

    def __init__(self, stream: TextIO | None = None) -> None:
        super().__init__()
        self.stream, self.heartbeat = stream, Heartbeat(self.write)
        self._last, self._last_at = "", -math.inf

    def emit(self, record: logging.LogRecord) -> None:
        tally, now = getattr(record, "tally", None), time.monotonic()
        if tally and self._last.startswith(tally.task) and now - self._last_at < _TALLY_SECONDS:
            return
        self._last, self._last_at = line(record.levelno, record.getMessage()), now
        self.heartbeat.heard(self._last)
        self.write(self._last)

    def write(self, text: str) -> None:
        with suppress(OSError):  # a closed terminal is no reason to lose a run
            print(text, file=self.stream or sys.stderr, flush=True)


@contextmanager
def logging_to(handler: logging.Handler) -> Iterator[None]:
    logger = log.logger
    handlers, level, propagates = logger.handlers, logger.level, logger.propagate
    # Prefect gives the root logger a handler, which would print each line again.
    logger.handlers, logger.propagate = [handler], False
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.handlers, logger.propagate = handlers, propagates
        logger.setLevel(level)


@contextmanager
def long_work() -> Iterator[None]:
    """For a block that prints nothing itself, and may take minutes."""
    with ExitStack() as stack:
        stream = stack.enter_context(_own_standard_error())
        if stream.isatty() and os.environ.get("TERM") != "dumb":
            from .bar import Bar

            handler = stack.enter_context(Bar(stream))
        else:
            handler = Lines(stream)
            stack.enter_context(handler.heartbeat)
        with logging_to(handler):
            yield


@contextmanager
def _own_standard_error() -> Iterator[TextIO]:
    """While the solver runs, Pyomo captures all that is written to the process's own."""
    try:
        copy = os.dup(sys.stderr.fileno())
    except (AttributeError, OSError, ValueError):
        copy = None
    if copy is None:
        yield sys.stderr or io.StringIO()
        return
    stream = os.fdopen(copy, "w", encoding=sys.stderr.encoding, errors="backslashreplace")
    try:
        yield stream
    finally:
        with suppress(OSError):
            stream.close()
