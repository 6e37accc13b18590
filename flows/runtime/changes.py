"""Whether the data files have changed, whether they are fully written, and the event that says so."""

import time
import uuid
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import psutil

from ...inputs.config import read_settings, settings_to_json
from ...inputs.settings import Settings
from ...inputs.settings.data import DataSettings
from ...inputs.settings.operations import ScheduleSettings
from ...sql.query import fetch_rows, has_results, open_results
from ...sql.rows.runs import RunRow
from ...text.errors import InputError
from ...text.progress import log
from ..load import Stamps, hash_or_none, stamps_or_none
from .server import server_at

DATA_EVENT = "rorac.data.loaded"
POLL_SECONDS = 0.5
# A program that holds a file open but has not written for this long is taken to have finished.
OPEN_FILE_SECONDS = 600.0


def resource_id(workspace: Path) -> str:
    return f"rorac.workspace:{Path(workspace).resolve()}"


def announce(api_url: str, workspace: Path) -> None:
    """Emit the event that triggers a recalculation. Prefect's `emit_event` would not say if it was lost."""
    event = {
        "id": str(uuid.uuid4()),
        "occurred": datetime.now(UTC).isoformat(),
        "event": DATA_EVENT,
        "resource": {"prefect.resource.id": resource_id(workspace)},
    }
    server_at(api_url, workspace).post("/events", [event])


def is_recalculation_due(workspace: Path) -> bool:
    """Whether the baseline lacks the data as they are now, and the last run has not had them either."""
    try:
        settings = read_settings(workspace)
    except InputError:
        return True  # so that a run fails and says why
    if settings.data == DataSettings():
        return False
    return outcome_on(workspace, settings, hash_or_none(workspace, settings.data)) is None


def outcome_on(workspace: Path, settings: Settings, data_hash: str | None) -> RunRow | None:
    """The baseline's row in `runs` if it has these data, or else the last attempt's if it had them."""
    if not has_results(workspace):
        return None
    with open_results(workspace) as con:
        # Other settings may have been the cause of the failure, and then the data still need their run.
        found = fetch_rows(
            con,
            """FROM (FROM baseline.runs UNION ALL
                     FROM (FROM runs WHERE overrides IS NULL AND parent_run IS NULL AND settings IS NOT NULL
                           ORDER BY run_id DESC LIMIT 1) WHERE status = 'succeeded' OR settings::VARCHAR = ?)
               WHERE data_hash IS NOT DISTINCT FROM ? ORDER BY run_id""",
            [settings_to_json(settings), data_hash],
        )
    return RunRow.of(found[0]) if found else None


@dataclass(frozen=True)
class Snapshot:
    """The settings and the data files at one moment. `data` is None while the settings cannot be read."""

    data: DataSettings | None = None
    settings: str | None = None
    stamps: Stamps = field(default_factory=dict)


class DataFiles:
    """Follows a workspace's data files from one look to the next. `check` may refuse a new schedule."""

    def __init__(self, workspace: Path, check: Callable[[ScheduleSettings], None] | None = None) -> None:
        self.workspace, self._check = workspace, check
        self.schedule = ScheduleSettings()
        self.snapshot = Snapshot()
        self.problem: str | None = None
        self._changed_at = time.monotonic()
        self.look()

    def look(self) -> None:
        snapshot, self.problem = Snapshot(), None
        try:
            settings = read_settings(self.workspace)
            if self._check and settings.schedule and settings.schedule != self.schedule:
                self._check(settings.schedule)
        except InputError as error:
            self.problem = str(error)
        else:
            self.schedule = settings.schedule or ScheduleSettings()
            # A file that is being replaced is missing for a moment.
            stamps = stamps_or_none(self.workspace, settings.data) or {}
            snapshot = Snapshot(settings.data, settings_to_json(settings), stamps)
        if snapshot != self.snapshot:
            self.snapshot, self._changed_at = snapshot, time.monotonic()

    def are_written(self) -> bool:
        """Whether they have stayed the same for a while, and no program here has one open for writing."""
        still_for = time.monotonic() - self._changed_at
        if still_for < self.schedule.settle_seconds:
            return False
        return still_for > OPEN_FILE_SECONDS or not _open_for_writing(self.snapshot.stamps)


def wait_until_written(workspace: Path) -> None:
    files = DataFiles(workspace)
    if files.snapshot.data == DataSettings():
        return
    log.info("Waiting until the data files are fully written")
    while not files.are_written():
        time.sleep(POLL_SECONDS)
        files.look()


def _open_for_writing(paths: Collection[Path]) -> bool:
    """Only Linux tells how a file was opened. Elsewhere, staying the same has to do."""
    wanted = {str(path.resolve()) for path in paths}
    for process in psutil.process_iter() if wanted and psutil.LINUX else ():
        with suppress(psutil.Error, OSError):
            if any(
                file.path in wanted and getattr(file, "mode", "r") != "r" for file in process.open_files()
            ):
                return True
    return False
