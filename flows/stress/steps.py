"""The order of a stress's steps. The Prefect flow and a direct run both follow it."""

from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

from ...inputs.config import read_settings
from ...inputs.settings import Settings
from ...inputs.settings.operations import ComputeSettings
from ...models.arrays import cores
from ...sql.rows import Row
from ...sql.rows.runs import RunRow
from ...text.errors import InputError
from ...text.names import name_key
from ...text.progress import log_done, quietly
from ...text.words import shortened
from ..assemble.naming import suggestion
from ..findings import Findings, Mapper, map_directly
from ..fit import read_experience
from ..publish import publish_side_run
from ..runtime.runner import Runner
from ..runtime.workers import map_in_processes
from ..studies.live_model import LiveModel, planning_run
from .backtest import LeftOutYear, back_test, years_to_leave_out
from .cases import Case, list_cases
from .reverse import Driver, reverse_drivers, reverse_rows
from .trial import StudiedRun, Trial, try_case
from .views import stress_findings
from .years import carried_through

_OWN_TABLES = {"stress", "compute"}
_BATCH = 8
_TASK = "Rivals, stresses, samples and past years"


def run_stress(
    workspace: Path,
    run_id: int | None = None,
    samples: int | None = None,
    runner: Runner | None = None,
    only: Sequence[str] = (),
    reverse: bool = False,
) -> int:
    """With `only` or `reverse`, just those named stresses or the reverse stress."""
    runner, started = runner or Runner(), datetime.now(UTC)
    run, present = stress_request(workspace, run_id, samples, only)
    live = runner.step("recall", lambda: LiveModel.open(workspace, run.run_id))
    drivers = reverse_drivers(live) if reverse else []
    experience = None if only or reverse else read_experience(live.settings, live.loaded)
    cases = list_cases(live, experience, present.stress, only)
    # As one list, which keeps all workers busy.
    jobs = [*cases, *drivers, *(years_to_leave_out(live, experience) if experience else ())]
    with runner.mapper(present.compute) as mapper:
        done = _in_batches(mapper, present.compute, partial(_stress, StudiedRun.of(live)), jobs)
    trials, rows = done[: len(cases)], [row for own in done[len(cases) :] for row in own]
    if trials[0].today is None:
        raise InputError(f"Run {live.run_id}'s own model can no longer be built: {trials[0].message}")
    tried, by_year = carried_through(live, list(zip(cases, trials, strict=True)))
    findings = Findings.merge(
        [stress_findings(live, tried, present.stress.interval), Findings([*rows, *by_year])]
    )
    used = live.settings.model_copy(update={table: getattr(present, table) for table in _OWN_TABLES})
    return runner.step(
        "publish", lambda: publish_side_run(workspace, "stress", live.stored.run, used, findings, started)
    )


def stress_request(
    workspace: Path, run_id: int | None, samples: int | None, only: Sequence[str] = ()
) -> tuple[RunRow, Settings]:
    """The run, and the settings as they are now, so that a new stress needs no new run."""
    run = planning_run(workspace, run_id)
    if run.status != "succeeded":
        raise InputError(f"Run {run_id} failed, so it has no plan to stress. Choose a run that succeeded.")
    settings = read_settings(workspace, None if samples is None else {"stress.samples": samples})
    for name in only:
        if name_key(name) not in map(name_key, settings.stress.named):
            hint = suggestion(name, list(settings.stress.named)) or "Name one under [stress.named.NAME]."
            raise InputError(f'--only: rorac.toml has no stress "{shortened(name)}". {hint}')
    return run, settings


def _in_batches(
    mapper: Mapper, compute: ComputeSettings, function: Callable[[Any], Any], jobs: Sequence[Any]
) -> list[Any]:
    """Progress is told between batches. A cluster of unknown size gets all the jobs at once."""
    if mapper is map_directly:
        report = partial(log_done, _TASK, total=len(jobs))
        return map_in_processes(function, jobs, compute.workers or cores(), report)
    size = max(len(jobs) if compute.address else compute.workers or 0, _BATCH)
    done: list[Any] = []
    while len(done) < len(jobs):
        log_done(_TASK, len(done), len(jobs))
        with quietly():
            done += mapper(function, jobs[len(done) : len(done) + size])
    return done


def _stress(subject: StudiedRun, job: Case | LeftOutYear | Driver) -> Trial | Sequence[Row]:
    with quietly():
        if isinstance(job, Driver):
            return reverse_rows(subject, job)
        return back_test(job) if isinstance(job, LeftOutYear) else try_case(subject, job)
