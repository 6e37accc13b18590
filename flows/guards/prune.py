"""Frees the kept data of old runs. Nothing else ever deletes kept data, and results are never deleted."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ...sql.files import lock_path, locked, private_path
from ...sql.query import fetch_rows, open_results
from ...sql.rows.runs import RunRow
from ...sql.schema import BASELINES, PLANS
from ...text.progress import log
from ..load import kept_paths

# Only plans that became the baseline count, so that a week of failures or experiments pushes out none.
_NEEDED = f"""
    ({PLANS} AND run_id IN (SELECT run_id FROM ({BASELINES})) ORDER BY run_id DESC LIMIT ?)
    UNION ALL FROM runs WHERE kind = 'plan' AND (label <> '' OR run_id IN (SELECT run_id FROM approvals))
    UNION ALL FROM latest.runs
    UNION ALL FROM baseline.runs"""


@dataclass(frozen=True)
class Pruned:
    """`unrepeatable` are the planning runs that lose their data."""

    files: int
    freed_bytes: int
    kept_bytes: int
    unrepeatable: list[int]


def prune(workspace: Path, keep: int, dry_run: bool = False) -> Pruned:
    """Spares the data of the last `keep` plans, of labelled, approved and shown runs, and the last load."""
    with open_results(workspace):  # a folder without results gets no locks
        pass
    with (
        locked(lock_path(workspace, "run"), lambda: log.info("Waiting for a run to finish")),
        locked(lock_path(workspace, "data"), lambda: log.info("Waiting for a load to finish")),
    ):
        runs, spared = _runs_and_spared(workspace, keep)
        sizes = {path: path.stat().st_size for path in private_path(workspace, "data").glob("*-*.duckdb")}
        freed = sizes.keys() - spared
        lost = [run.run_id for run in runs if (own := kept_paths(workspace, run)) and freed.issuperset(own)]
        if not dry_run:
            for path in freed:
                path.unlink()
    freed_bytes = sum(sizes[path] for path in freed)
    return Pruned(len(freed), freed_bytes, sum(sizes.values()) - freed_bytes, lost)


def _runs_and_spared(workspace: Path, keep: int) -> tuple[Sequence[RunRow], set[Path]]:
    with open_results(workspace) as con:
        runs = [RunRow.of(row) for row in fetch_rows(con, "FROM runs WHERE kind = 'plan' ORDER BY run_id")]
        needed = [RunRow.of(row) for row in fetch_rows(con, _NEEDED, [min(keep, len(runs))])]
        present = con.execute("SELECT kept_as FROM store.loaded").fetchall()
    # An upgrade reads the same data into another file. A run needs only the one that it would use.
    spared = {path for run in needed for path in kept_paths(workspace, run)[:1]}
    return runs, spared | {private_path(workspace, "data", name) for (name,) in present}
