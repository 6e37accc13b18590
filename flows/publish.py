"""The publish step: a run goes into the store whole, or not at all."""

from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from ..inputs.config import settings_to_json
from ..inputs.overrides import Overrides
from ..inputs.settings import Settings
from ..sql.files import keep_as_private_as
from ..sql.query import has_results, open_results
from ..sql.rows.runs import RunRow
from ..sql.store import Data, add_data, add_run, holds
from ..text.warnings import weighed
from .findings import Findings
from .load import Loaded, product_version, stamps_or_none


@dataclass(frozen=True)
class RunRequest:
    """What a run was asked to do, and when. `parent_run` is the run that it reproduces or studies."""

    workspace: Path
    overrides: Overrides = None
    label: str | None = None
    cause: str = "manual"
    parent_run: int | None = None
    kind: str = "plan"
    started_at: datetime = field(default_factory=lambda: datetime.now(UTC))


def publish(
    run: RunRequest, settings: Settings, loaded: Loaded, findings: Findings, failure: str | None
) -> int:
    """Store a run that reached its end, and its data unless they are an old run's. Returns its id."""
    data = _data(loaded) if run.parent_run is None else None
    return _add(run, settings, loaded.data_hash, findings, failure, data)


def publish_failure(run: RunRequest, settings: Settings | None, data_hash: str | None, reason: str) -> int:
    """Store why a run stopped. Results and data stay as they were."""
    return _add(run, settings, data_hash, Findings(), reason)


def publish_side_run(
    workspace: Path,
    kind: str,
    parent: RunRow,
    settings: Settings,
    findings: Findings,
    started_at: datetime,
    label: str | None = None,
) -> int:
    """Store a study of an earlier run's plan, which does not become the latest run or the baseline."""
    run = RunRequest(workspace, label=label, parent_run=parent.run_id, kind=kind, started_at=started_at)
    return _add(run, settings, parent.data_hash, findings, None)


def publish_data(workspace: Path, loaded: Loaded) -> bool:
    """Store data without a run. Returns whether they differ from those that the store had."""
    if has_results(workspace):
        with open_results(workspace) as con:
            if holds(con, _data(loaded)):
                return False
    add_data(workspace, _data(loaded), loaded.findings.tables)
    return True


def _data(loaded: Loaded) -> Data:
    return Data(loaded.path, loaded.data_hash, loaded.loaded_at)


def _add(
    run: RunRequest,
    settings: Settings | None,
    data_hash: str | None,
    findings: Findings,
    failure: str | None,
    data: Data | None = None,
) -> int:
    if run.parent_run is not None and settings is not None:  # it has loaded nothing
        keep_as_private_as(list(stamps_or_none(run.workspace, settings.data) or ()), run.workspace)
    row = RunRow(
        label=run.label,
        status="succeeded" if failure is None else "failed",
        cause=run.cause,
        kind=run.kind,
        parent_run=run.parent_run,
        started_at=run.started_at,
        finished_at=datetime.now(UTC),
        settings=settings_to_json(settings) if settings else None,
        overrides=run.overrides or None,
        seed=settings.seed if settings else None,
        data_hash=data_hash,
        version=product_version(),
        message=failure,
    )
    warnings = weighed(findings.notices)
    return add_run(run.workspace, vars(row), Findings([*findings.rows, *warnings]).tables, data)
