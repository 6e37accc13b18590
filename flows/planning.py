"""The Prefect flows: a planning run, and the recalculation that follows a change of data."""

# ruff: noqa: E402

from pathlib import Path
from typing import Any, Literal

from ..text.progress import log
from .runtime.environment import protect_prefects_own_server, set_defaults

set_defaults()  # Prefect reports home as it is imported, unless it has been told not to
protect_prefects_own_server()

from .pipeline import run_in_turn, run_plan, taking_turns
from .publish import RunRequest
from .runtime.changes import is_recalculation_due, wait_until_written
from .runtime.tasks import flow_runner
from .runtime.withholding import discreet_flow


@discreet_flow("rorac-plan")
def plan(
    workspace: Path | str,
    overrides: dict[str, Any] | list[str] | None = None,
    label: str | None = None,
    cause: Literal["manual", "schedule"] = "manual",
    from_run: int | None = None,
) -> int:
    """Load, fit, measure, optimise and publish. Returns the run's id in the workspace's `rorac.duckdb`.

    `overrides` changes settings by dotted key, as in {"risk.level": 0.995}.
    `from_run` takes the settings and data from an earlier run.

    Examples
    --------
    >>> plan("my/workspace", overrides={"risk.level": 0.995})  # doctest: +SKIP
    1
    """
    workspace = Path(workspace).expanduser().absolute()
    with flow_runner(workspace, overrides) as runner:
        if cause == "schedule":
            wait_until_written(workspace)
        return run_plan(RunRequest(workspace, overrides, label, cause, from_run), runner)


@discreet_flow("rorac-recalculate")
def recalculate(workspace: Path | str) -> int | None:
    """Plan again on the data as they are now. Returns the run's id, or None if a run has had these data.

    Examples
    --------
    >>> recalculate("my/workspace")  # doctest: +SKIP
    1
    >>> recalculate("my/workspace") is None  # doctest: +SKIP
    True
    """
    workspace = Path(workspace).expanduser().absolute()
    with flow_runner(workspace) as runner, taking_turns(workspace):
        wait_until_written(workspace)
        if not is_recalculation_due(workspace):
            log.info("Nothing to do: a run has had these data")
            return None
        return run_in_turn(RunRequest(workspace, cause="data"), runner)
