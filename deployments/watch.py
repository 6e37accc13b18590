"""Notices changed data files and finished runs, for `rorac serve`."""

import time
from collections.abc import Callable
from datetime import datetime
from pathlib import Path

from ..flows.runtime.changes import DataFiles, Snapshot, is_recalculation_due
from ..sql.connections import refuse_if_damaged
from ..sql.files import is_locked, lock_path
from ..sql.query import fetch_rows, open_results
from ..sql.rows.runs import RunRow, WarningRow
from ..sql.waiting import newest_state, publish_waiting
from ..text.progress import log
from ..text.warnings import digest

# An event can be lost, and a run killed. But data that kill every run must not do so for ever.
ANNOUNCEMENTS = 3
REMINDER_SECONDS = 120.0
PUBLISH_SECONDS = 30.0


class Watcher:
    """Announces each state of the data files that no run has had, once they are fully written."""

    def __init__(self, files: DataFiles, announce: Callable[[], None]) -> None:
        self._files, self._announce = files, announce
        self._snapshot: Snapshot | None = None
        self._announcements_left = 0
        self._next_at = 0.0

    def look(self) -> None:
        files, problem = self._files, self._files.problem
        files.look()
        if files.problem and files.problem != problem:
            log.warning(files.problem)
        if files.snapshot != self._snapshot:
            self._snapshot, self._announcements_left, self._next_at = files.snapshot, ANNOUNCEMENTS, 0.0
        if self._announcements_left and time.monotonic() >= self._next_at and self._is_calm():
            self._next_at = time.monotonic() + REMINDER_SECONDS + 4 * files.schedule.settle_seconds
            if not is_recalculation_due(files.workspace):
                self._announcements_left = 0
                return
            self._announce()
            self._announcements_left -= 1
            log.info("The data have changed: a recalculation follows")

    def _is_calm(self) -> bool:
        """A run that is under way may be the one that these data need."""
        files = self._files
        return not files.problem and files.are_written() and not is_locked(lock_path(files.workspace, "run"))


class RunLog:
    """Reports each run that is added to the store, with its warnings to act on."""

    def __init__(self, workspace: Path) -> None:
        self._workspace = workspace
        self._stamp: tuple[int, int] | None = None
        self._seen: set[tuple[datetime, int]] = set()
        self._is_run_awaited = False
        self._publish_at = 0.0
        self._new_runs()

    def look(self) -> None:
        if time.monotonic() >= self._publish_at:
            self._publish_at = time.monotonic() + PUBLISH_SECONDS
            publish_waiting(self._workspace)
        is_running = is_locked(lock_path(self._workspace, "run"))
        runs = self._new_runs()
        for run in runs:
            self._report(run)
        was_awaited, self._is_run_awaited = self._is_run_awaited, is_running and not runs
        if was_awaited and not is_running and not runs:
            # A damaged store cannot hold the reason why a run failed.
            refuse_if_damaged(newest_state(self._workspace))

    def _report(self, run: RunRow) -> None:
        log.info(f"Run {run.run_id} ({run.cause}) {run.status}" + (f": {run.message}" if run.message else ""))
        with open_results(self._workspace) as con:
            warnings = fetch_rows(con, "FROM warnings WHERE run_id = ? AND weight = 'act'", [run.run_id])
        for line in digest(map(WarningRow.of, warnings)):
            log.warning(line.text)

    def _new_runs(self) -> list[RunRow]:
        store = newest_state(self._workspace)
        stat = store.stat() if store.exists() else None
        if stat is None or self._stamp == (stat.st_ino, stat.st_mtime_ns):
            return []
        self._stamp = (stat.st_ino, stat.st_mtime_ns)
        with open_results(self._workspace) as con:
            rows = fetch_rows(con, "FROM runs ORDER BY run_id")
        # A store that was restored or begun afresh gives out the same ids again.
        runs = {(row["started_at"], row["run_id"]): row for row in rows}
        new = [RunRow.of(row) for key, row in runs.items() if key not in self._seen]
        self._seen.update(runs)
        return new
