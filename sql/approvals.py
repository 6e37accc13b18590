"""Approves a run: it becomes the baseline now, and is the approved plan until another is approved."""

from datetime import UTC, datetime
from pathlib import Path

from .connections import Connection, StoreError, insert_rows
from .query import fetch_rows, find_run, has_results, open_results
from .rows.runs import ApprovalRow, RunRow
from .schema import PLANS
from .store import editing


def approve(workspace: Path, run_id: int | None = None) -> int:
    """Approve a run, by default the last that succeeded without --set or --from-run. Returns its id."""
    with open_results(workspace) as con:
        run = _last_plan(con) if run_id is None else find_run(con, run_id)
    if run.kind != "plan":
        raise StoreError(f"Run {run.run_id} is a study of run {run.parent_run}. Approve that run instead.")
    if run.status != "succeeded":
        raise StoreError(f"Run {run.run_id} failed, so it has no plan to approve: {run.message}")
    with editing(workspace) as con:
        [(earlier, newest)] = con.execute(
            "SELECT (SELECT count(*) FROM approvals), (SELECT max(run_id) FROM runs)"
        ).fetchall()
        approval = ApprovalRow(position=earlier + 1, approved_at=datetime.now(UTC), after_run=newest)
        insert_rows(con, "approvals", [vars(approval)], run_id=run.run_id)
    return run.run_id


def approved_run(workspace: Path) -> RunRow | None:
    """The run that was approved last."""
    if not has_results(workspace):
        return None
    with open_results(workspace) as con:
        last = con.execute("SELECT run_id FROM approvals ORDER BY position DESC LIMIT 1").fetchone()
        return find_run(con, last[0]) if last else None


def is_tracked(workspace: Path, data_hash: str) -> bool:
    """Whether a plan is approved, and these are other data than it was made on."""
    run = approved_run(workspace)
    return run is not None and run.data_hash != data_hash


def _last_plan(con: Connection) -> RunRow:
    for row in fetch_rows(con, f"{PLANS} ORDER BY run_id DESC LIMIT 1"):
        return RunRow.of(row)
    experiment = find_run(con).run_id
    raise StoreError(f"Only experiments have succeeded. To approve the last, give {experiment} as RUN.")
