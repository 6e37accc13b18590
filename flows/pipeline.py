"""The order of a run's steps. The Prefect flows and a direct run both follow it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from ..inputs.config import SETTINGS_FILE, read_settings
from ..inputs.overrides import overridden_keys
from ..inputs.settings import Settings
from ..sql.approvals import is_tracked
from ..sql.connections import refuse_if_damaged
from ..sql.files import lock_path, locked
from ..sql.waiting import newest_state
from ..text.interruptions import interruptible
from ..text.notices import Notice, Stopped, refuse, stops_among
from ..text.progress import log
from .errors import BAD_INPUT, NoPlanError, explain
from .findings import Findings, side_analysis
from .fit.reuse import fit_or_reuse
from .guards.baseline import hold_back_shrunken, read_otherwise, refuse_shrunken
from .guards.room import check_room_to_fit
from .load import Loaded, Stamps, hash_or_none, load, recall, stamps_or_none
from .measure import finer_model, measure, measure_model
from .optimise import optimise
from .publish import RunRequest, publish, publish_failure
from .runtime.runner import Runner
from .studies.bridge import bridge_from_baseline
from .studies.tracking import track_approved


def run_plan(run: RunRequest, runner: Runner | None = None) -> int:
    """Load, fit, measure, optimise and publish. Returns the run's id. A failure is stored, then raised."""
    runner = runner or Runner()
    with taking_turns(run.workspace):
        return run_in_turn(run, runner)


@contextmanager
def taking_turns(workspace: Path) -> Iterator[None]:
    """One run at a time, so that the latest results never come from older data than those before."""
    if not (Path(workspace) / SETTINGS_FILE).is_file() and not lock_path(workspace, "run").parent.exists():
        read_settings(workspace, None)  # refuses a folder that is no workspace before anything is put in it
    with locked(lock_path(workspace, "run"), lambda: log.info("Waiting for another run to finish")):
        yield


@interruptible()
def run_in_turn(run: RunRequest, runner: Runner) -> int:
    """The steps themselves, for a caller that is already `taking_turns`."""
    refuse_if_damaged(newest_state(run.workspace))  # before the work that it could not take
    settings = stamps = loaded = None
    try:
        settings, recalled = _settings(run)
        stamps = stamps_or_none(run.workspace, settings.data)
        loaded = runner.step("load", lambda: recalled or load(run.workspace, settings))
        if run.cause != "manual" and run.parent_run is None:
            refuse_shrunken(run.workspace, loaded)
            if changes := list(read_otherwise(run.workspace, settings, loaded)):
                refuse([*changes, *loaded.findings.notices])
        run_id, failure = _plan(run, settings, loaded, runner)
    except Exception as error:
        # Whatever stopped the run may stop this too, and the first reason is the one to report.
        with suppress(Exception):
            publish_failure(run, settings, _data_hash(run, settings, stamps, loaded), explain(error))
        raise
    runner.published(run.workspace, run_id)
    if failure is not None:
        raise NoPlanError(failure, run_id)
    return run_id


def _settings(run: RunRequest) -> tuple[Settings, Loaded | None]:
    if run.parent_run is None:
        return read_settings(run.workspace, run.overrides), None
    return recall(run.workspace, run.parent_run, run.overrides)[1:]


def _plan(run: RunRequest, settings: Settings, loaded: Loaded, runner: Runner) -> tuple[int, str | None]:
    check, met = partial(_refuse_stops, run), list(loaded.findings.notices)
    try:
        check_room_to_fit(settings, loaded)
        with runner.mapper(settings.compute) as mapper:
            fitted = runner.step("fit", lambda: fit_or_reuse(run.workspace, settings, loaded, mapper))
        met += fitted.findings.notices
        measured = runner.step("measure", lambda: measure(settings, loaded, fitted, check))
    except BAD_INPUT as error:
        if not isinstance(error, Stopped):
            check(met)  # the error may well follow from what these leave open
        raise
    planned = runner.step("optimise", lambda: optimise(settings, measured))
    while finer := finer_model(measured, planned.findings):
        measured = runner.step("measure", partial(measure_model, finer))
        planned = runner.step("optimise", partial(optimise, settings, measured))
    check(planned.findings.notices)
    findings = Findings.merge([step.findings for step in (loaded, fitted, measured, planned)])
    if run.cause != "manual":
        explained = partial(bridge_from_baseline, run.workspace, settings, loaded, measured)
        findings = Findings.merge(
            [findings, runner.step("explain", lambda: side_analysis("bridge", explained))]
        )
    elif planned.failure is None and not run.overrides and run.parent_run is None:
        findings = Findings.merge([Findings(notices=hold_back_shrunken(run.workspace, loaded)), findings])
    if is_tracked(run.workspace, loaded.data_hash):
        tracked = partial(track_approved, run.workspace, settings, loaded)
        findings = Findings.merge([findings, runner.step("track", tracked)])
    run_id = runner.step("publish", lambda: publish(run, settings, loaded, findings, planned.failure))
    return run_id, planned.failure


def _refuse_stops(run: RunRequest, notices: Sequence[Notice]) -> None:
    """A stored run repeats as it was, so it stops only for the tables that its overrides change."""
    stops = stops_among(notices)
    if run.parent_run is not None:
        changed = {key[0] for key in overridden_keys(run.overrides)}
        stops = [stop for stop in stops if stop.setting.partition(".")[0] in changed]
    refuse(stops)


def _data_hash(
    run: RunRequest, settings: Settings | None, stamps: Stamps | None, loaded: Loaded | None
) -> str | None:
    """Which data a failed run met, so that the same bad files do not trigger another."""
    if loaded is not None:
        return loaded.data_hash
    if settings is None:
        return None
    data_hash = hash_or_none(run.workspace, settings.data)
    # Files that have changed since the run began may be good ones, which still need their run.
    return data_hash if stamps == stamps_or_none(run.workspace, settings.data) else None
