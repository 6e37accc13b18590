"""The progress bar of a terminal. It stands apart, so that the quick commands do not import rich."""

import logging
import math
from contextlib import suppress
from typing import TextIO

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, Task, TextColumn, TimeElapsedColumn
from rich.table import Column
from rich.text import Text

from ..text.progress import line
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
