"""The record of a run: the files that it read, its warnings, and what changed since an earlier one."""

from datetime import datetime
from typing import Any

from . import Column, Row, column


class RunRow(Row, view="runs"):
    """One row a run, with what is needed to reproduce it."""

    # The store numbers a new run.
    run_id: int = column("The run, as in runs.", default=0)
    label: str | None = column("The text given with --label.")
    status: str = column("succeeded or failed.")
    cause: str = column("Why the run happened: manual, schedule, or data (the data changed).")
    kind: str = column("plan, or the study made of a plan: stress or what-if.")
    parent_run: int | None = column("The run that this one studies or reproduces.")
    started_at: datetime = column("When the run began, in UTC.")
    finished_at: datetime = column("When the run ended, in UTC.")
    # JSON, as it was written.
    settings: str | None = column(
        "The settings used, overrides included; NULL if they could not be read.", sql_type="JSON"
    )
    # A list of KEY=VALUE, a dictionary, or None.
    overrides: Any = column("What was given with --set; NULL if nothing was.")
    seed: int | None = column("The seed of the random numbers.", sql_type="BIGINT")
    data_hash: str | None = column("Identifies the contents of the data files and how they were read.")
    version: str = column("The version of rorac that made the run.")
    message: str | None = column("Why the run failed.")

    @property
    def planning_run(self) -> int:
        """Its own id, or for a study that of the run which it studies."""
        return self.run_id if self.kind == "plan" or self.parent_run is None else self.parent_run


class LoadRow(Row, view="loads"):
    """Reconciles each data file with what was loaded from it."""

    file: str = column("The file, relative to the workspace.")
    rows_read: int = column("Rows below the header.", sql_type="BIGINT")
    rows_kept: int = column("Rows that were loaded.", sql_type="BIGINT")
    rows_left_out: int = column(
        "Rows that were not loaded: filtered, after the valuation date, or as a warning says.",
        sql_type="BIGINT",
    )
    amount: float = column(
        "Sum of what was kept: premiums, claims as the file has them, the latest totals, or scenario losses."
    )
    net_amount: float | None = column(
        "The claims after deductibles and limits. A claim counts in the file of its last row."
    )
    rows_filtered: int | None = column(
        "Of the rows left out, those that the settings do not select.", sql_type="BIGINT", default=None
    )
    rows_after_valuation: int | None = column(
        "Of the rows left out, those after the valuation date.", sql_type="BIGINT", default=None
    )
    rows_merged: int | None = column(
        "Of the rows kept, those that were joined to another row of their claim, policy or total.",
        sql_type="BIGINT",
        default=None,
    )
    kind: str | None = column(
        "The table that the file is read into: policies, claims, totals or scenarios.", default=None
    )
    reading: str | None = column("How the file was read, in one line.", default=None)
    settings: str | None = column(
        "The settings under which it was read, stated and recognised alike, as JSON; NULL if it was left "
        "out.",
        default=None,
    )

    @classmethod
    def columns(cls) -> list[Column]:
        comment = "The run that used the file; NULL after `rorac load`, until a run does."
        return [Column("run_id", "INTEGER", False, comment), *super().columns()[1:]]


class WarningRow(Row, view="warnings"):
    """What to act on, check or note in the results of a run."""

    unit: str | None = column("The unit concerned; NULL for the whole book.")
    code: str = column("A stable name for the kind of warning.")
    message: str = column("What was found, and what to do about it.")
    weight: str = column("act (figures may be wrong until you do), check (confirm an assumption) or note.")


class BridgeRow(Row, view="bridge"):
    """The causes of the change in today's book between two runs. The steps add up to the change."""

    from_run: int = column("The run that the change starts from.")
    # The store gives it, as it does `run_id`.
    to_run: int | None = column("The run that it ends at, which is also run_id.", default=None)
    position: int = column("The order in which the causes were applied, from 1.")
    step: str = column(
        'volumes, prices, claims experience, "settings: " and a table\'s name, or version. Causes that '
        "cannot be applied apart are joined by +."
    )
    expected_profit: float = column("What this cause added to the expected profit.")
    capital: float = column("What it added to the capital.")


class ApprovalRow(Row, view="approvals"):
    """One row each time that a run was approved. The last is the approved plan."""

    position: int = column("The order of the approvals, from 1.")
    approved_at: datetime = column("When the run was approved, in UTC.")
    after_run: int = column(
        "The newest run at that time. The approved run is the baseline until a later one replaces it."
    )
