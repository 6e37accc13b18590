"""The record of a run: the files that it read, its warnings, and what changed since an earlier one."""

from datetime import datetime
from typing import Any

from . import Row


class RunRow(Row, view="runs"):
    run_id: int = 0  # the store numbers a new run
    label: str | None
    status: str
    cause: str
    kind: str
    parent_run: int | None
    started_at: datetime
    finished_at: datetime
    settings: str | None  # JSON, as it was written
    overrides: Any  # a list of KEY=VALUE, a dictionary, or None
    seed: int | None
    data_hash: str | None
    version: str
    message: str | None

    @property
    def planning_run(self) -> int:
        """Its own id, or for a study that of the run which it studies."""
        return self.run_id if self.kind == "plan" or self.parent_run is None else self.parent_run


class LoadRow(Row, view="loads"):
    file: str
    rows_read: int
    rows_kept: int
    rows_left_out: int
    amount: float
    net_amount: float | None
    rows_filtered: int | None = None
    rows_after_valuation: int | None = None
    rows_merged: int | None = None
    kind: str | None = None
    reading: str | None = None
    settings: str | None = None


class WarningRow(Row, view="warnings"):
    unit: str | None
    code: str
    message: str
    weight: str


class BridgeRow(Row, view="bridge"):
    from_run: int
    to_run: int | None = None  # the store gives it, as it does `run_id`
    position: int
    step: str
    expected_profit: float
    capital: float


class ApprovalRow(Row, view="approvals"):
    position: int
    approved_at: datetime
    after_run: int
