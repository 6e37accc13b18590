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

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, Task, TextColumn, TimeElapsedColumn
from rich.table import Column
from rich.text import Text

from ..text.progress import Heartbeat, line, log
from ..text.words import escaped, shortened


class _TimeLeft(TimeElapsedColumn):
    """At the pace of the task so far. It counts down between tallies, which may be far apart."""

    def render(self, task: Task) -> Text:
        left = task.fields.get("lasts", 0) - (task.elapsed or 0)
        minutes, seconds = divmod(math.ceil(left), 60)
        return Text(f"about {minutes}:{seconds:02} left" if left > 0 else "", style="progress.remaining")


class Bar(logging.Handler):
    """A tally moves the bar. Any other line is printed above it, and names the work until the next."""

    def __init__(self, stream: TextIO) -> None:
        super().__init__()
        self._progress = Progress(
            SpinnerColumn("line"),
            TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True)),
            BarColumn(bar_width=20),
            TimeElapsedColumn(),
            _TimeLeft(),
            console=Console(file=stream),
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
            refresh_per_second=4,
        )
        self._name = "Starting"
        self._task = self._progress.add_task(self._name, total=None)

    def __enter__(self) -> "Bar":
        self._progress.start()
        return self

    def __exit__(self, *error: object) -> None:
        with suppress(OSError):
            self._progress.stop()

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):  # a closed terminal is no reason to lose a run
            self._show(record)

    def _show(self, record: logging.LogRecord) -> None:
        text, tally = line(record.levelno, record.getMessage()), getattr(record, "tally", None)
        if tally is None or tally.task != self._name:
            self._name = tally.task if tally else text
            self._progress.console.out(escaped(self._name), highlight=False)
            if record.levelno >= logging.WARNING:
                return
            self._progress.remove_task(self._task)
            self._task = self._progress.add_task(shortened(self._name, 44), total=None)
        if tally is not None:
            [task] = self._progress.tasks
            lasts = (task.elapsed or 0) * tally.total / tally.done if tally.done else 0
            self._progress.update(
                self._task,
                description=shortened(text, 44),
                completed=tally.done,
                total=tally.total,
                lasts=lasts,
            )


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
