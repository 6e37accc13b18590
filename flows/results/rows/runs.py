"""The record of a run, of the files that it read, and of its warnings."""

from datetime import datetime
from typing import Any

from ...findings import Row


class RunRow(Row, view="runs"):
    run_id: int = 0  # the store numbers a new run
    label: str | None
    status: str
    cause: str
    kind: str
    parent_run: int | None
    started_at: datetime
    finished_at: datetime
    settings: str | None
    overrides: Any
    seed: int | None
    data_hash: str | None
    version: str
    message: str | None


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


class WarningRow(Row, view="warnings"):
    unit: str | None
    code: str
    message: str
    weight: str | None = None  # the store gives it that of the code
