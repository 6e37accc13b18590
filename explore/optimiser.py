"""Optimises under locks in a process of its own, which leaves the page quick and can be cancelled."""

import multiprocessing
import signal
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from time import monotonic

from ..flows.errors import explain
from ..flows.studies.live_model import LiveModel
from ..models.reinsurance.plan import Plan
from ..text.progress import quietly, reporting_to
from .locks import Locks


@dataclass
class Search:
    """`step` is what it last said of its work. It ends with the plans of the `years`, or a `failure`."""

    step: str = "Preparing the model"
    years: Sequence[Plan] = ()
    failure: str | None = None
    started: float = field(default_factory=monotonic)

    @property
    def is_running(self) -> bool:
        return not self.years and self.failure is None


class Optimiser:
    """One search at a time. Its process keeps the model for the next, unless the search is cancelled."""

    def __init__(self, workspace: Path, run_id: int) -> None:
        self._run = workspace, run_id
        self._worker: tuple[BaseProcess, Connection] | None = None
        self._search: Search | None = None

    def start(self, locks: Locks) -> Search:
        self.cancel()
        if self._worker is None or not self._worker[0].is_alive():
            context = multiprocessing.get_context("spawn")
            ours, theirs = context.Pipe()
            process = context.Process(target=_work, args=(theirs, *self._run), daemon=True)
            process.start()
            theirs.close()
            self._worker = process, ours
        self._search = Search()
        self._worker[1].send(locks)
        threading.Thread(target=_follow, args=(self._search, self._worker[1]), daemon=True).start()
        return self._search

    def cancel(self) -> None:
        if self._search and self._search.is_running:
            self._search.failure = "The search was cancelled."
            self.close()

    def close(self) -> None:
        if self._worker:
            self._worker[0].kill()
            self._worker[0].join()
            self._worker = None


def _follow(search: Search, pipe: Connection) -> None:
    try:
        while search.is_running:
            setattr(search, *pipe.recv())
    except (EOFError, OSError):
        search.failure = search.failure or "The search stopped, perhaps for lack of memory. Try again."


def _work(pipe: Connection, workspace: Path, run_id: int) -> None:
    """Answers each set of locks with news of its `Search`, until the other end closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, which then ends this process
    live = cache(quietly()(lambda: LiveModel.of(workspace, run_id)))
    with suppress(EOFError, OSError), reporting_to(lambda line: pipe.send(("step", line))):
        while locks := pipe.recv():
            try:
                pipe.send(("years", locks.best_years(live())))
            except Exception as error:
                pipe.send(("failure", explain(error)))
