"""The two ways to a `Run`: making one, and opening one that is stored."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..inputs.config import read_settings
from ..inputs.overrides import Overrides
from ..text.errors import InputError
from .arguments import apply_to_data, as_folder, as_integer, as_overrides, plain, wrong_kind
from .frames import name_frames, naming_rows, write_workspace
from .results import Run
from .workspaces import Folder, InMemory, in_python_words

Data = pd.DataFrame | pd.Series | Sequence[pd.DataFrame] | None


def run(
    workspace: str | os.PathLike[str] | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    overrides: Mapping[str, Any] | Sequence[str] | None = None,
    policies: Data = None,
    claims: Data = None,
    scenarios: Data = None,
    totals: Data = None,
    label: str | None = None,
) -> Run:
    """Load, fit, measure and optimise, as `rorac run` does, but without Prefect and without printing.

    A run of a workspace alone is stored there. With `settings` or a data frame it is held in memory, and
    leaves no file.

    Parameters
    ----------
    workspace
        The folder that has `rorac.toml`. With no settings and no frames, by default the current folder.
    settings
        The tables of `rorac.toml` as a dict, in place of a workspace. A data table that gets a frame needs
        no `path`; other paths start from the current folder. Without `plan`, the book is only measured.
    overrides
        Changes to the settings by dotted key, as in `{"risk.level": 0.995}`. None removes a key.
    policies, claims, scenarios, totals
        A data frame in place of that table's files, or a list of frames. The named levels of an index
        count as columns. `settings["data"]` maps columns as it does for files.
    label
        A name to keep with the run.

    Returns
    -------
    Run
        Every view is an attribute of it.

    Raises
    ------
    InputError
        An argument, a setting or the data will not do.
    NoPlanError
        The limits leave no plan.

    Examples
    --------
    >>> run = rorac.run(settings=settings, policies=policies, claims=claims)
    >>> run.plan.set_index("unit").current_contracts.to_dict()
    {'home': 40.0, 'motor': 40.0}
    >>> rorac.run("my/workspace", overrides={"risk.level": 0.995}).portfolio.measure[0]
    'expected shortfall at 99.5%, unexpected'
    """
    tables = {"policies": policies, "claims": claims, "scenarios": scenarios, "totals": totals}
    folder, changes = as_folder("." if workspace is None else workspace), as_overrides(overrides)
    if not isinstance(label, str | None):
        raise wrong_kind("label", "text", label)
    if workspace is not None and settings is not None:
        raise InputError(
            "Give a workspace or settings, not both. `overrides` changes a workspace's settings."
        )
    if settings is None and all(table is None for table in tables.values()):
        with Folder(folder).opened():
            return Run(Folder(folder), _plan(folder, changes, label))
    stated = _stated(settings) if workspace is None else _settings_of(folder)
    with in_python_words():
        changes = apply_to_data(stated, changes)
    frames, held = name_frames(stated, tables, folder), InMemory()
    with naming_rows(frames), held.opened() as temporary:
        write_workspace(temporary, stated, frames)
        run_id = _plan(temporary, changes, label)
    return Run(held, run_id)


def open_run(workspace: str | os.PathLike[str] = ".", run_id: int | None = None) -> Run:
    """Open a run that is stored in a workspace. Nothing is computed or changed.

    Parameters
    ----------
    workspace
        The folder that has `rorac.duckdb`.
    run_id
        As in the view `runs`. By default the last planning run that succeeded.

    Returns
    -------
    Run

    Raises
    ------
    InputError
        The workspace has no such run.

    Examples
    --------
    >>> rorac.open_run("my/workspace", 1).runs.status[0]
    'succeeded'
    """
    run_id = None if run_id is None else as_integer("run_id", run_id)
    return Run(Folder(as_folder(workspace)), run_id)


def _plan(folder: Path, overrides: Overrides, label: str | None) -> int:
    # The mathematics takes seconds to import, and opening a run does without it.
    from ..flows.pipeline import run_plan
    from ..flows.publish import RunRequest

    return run_plan(RunRequest(folder, overrides or None, label))


def _stated(settings: object) -> dict[str, Any]:
    if not isinstance(settings, Mapping | None):
        raise wrong_kind("settings", 'a dict such as {"plan": {"change": 0.3}}', settings)
    return plain("settings", settings or {})


def _settings_of(folder: Path) -> dict[str, Any]:
    with in_python_words():
        return _stated(read_settings(folder).model_dump(mode="json", exclude_unset=True))
