"""Chooses how a command runs: directly, on a Prefect server that is known, or on a temporary one."""

from pathlib import Path

from ..inputs.overrides import Overrides
from .pipeline import run_plan
from .publish import Run


def launch_plan(
    workspace: Path,
    prefect: bool | None,
    overrides: Overrides = None,
    label: str | None = None,
    from_run: int | None = None,
) -> int:
    return run_plan(Run(workspace, overrides, label, parent_run=from_run))
