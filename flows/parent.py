"""The run that a stress or a what-if studies: its model, built again, and the plan that it chose."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..inputs.errors import InputError
from ..inputs.settings import Settings
from ..models.engine import Engine
from ..models.ledger import Plan
from ..models.treaties import NO_COVER, Cover, Treaty
from ..sql.query import fetch_rows, find_run, open_results
from .findings import Progress, Row, map_directly
from .fit import Fitted
from .load import Loaded, recall
from .reuse import fit_or_reuse
from .study import Study, build_study
from .tables import Tables, read_tables


@dataclass(frozen=True)
class Parent:
    """`plan` and `capital_limit` are None for a run without a plan."""

    run_id: int
    settings: Settings
    loaded: Loaded
    fitted: Fitted
    tables: Tables
    study: Study
    plan: Plan | None
    capital_limit: float | None


def find_parent(workspace: Path, run_id: int | None) -> Row:
    """Its row in `runs`; with None, that of the last run that succeeded."""
    with open_results(workspace) as con:
        run = find_run(con, run_id)
    if run["kind"] != "plan":
        raise InputError(
            f"Run {run_id} is a {run['kind']} of run {run['parent_run']}. Give --run {run['parent_run']}."
        )
    return run


def recall_parent(workspace: Path, run_id: int | None, progress: Progress) -> Parent:
    run_id, settings, loaded = recall(workspace, find_parent(workspace, run_id)["run_id"])
    fitted, tables = fit_or_reuse(workspace, settings, loaded, map_directly, progress), read_tables(loaded)
    study = build_study(settings, fitted, tables)
    if study is None:
        raise InputError(f"Run {run_id} has no units, only a transfer of a stated loss. Run a book first.")
    with open_results(workspace) as con:
        counts, treaties, solves = (
            fetch_rows(con, f"FROM {view} WHERE run_id = ?", [run_id])
            for view in ("plan", "treaties", "solve")
        )
    plan = _stored_plan(study.engine, counts, treaties) if counts else None
    limit = solves[0]["capital_limit"] if plan else None
    return Parent(run_id, settings, loaded, fitted, tables, study, plan, limit)


def _stored_plan(engine: Engine, counts: Sequence[Row], treaties: Sequence[Row]) -> Plan:
    by_unit = {row["unit"]: row["optimal_contracts"] for row in counts}
    by_name = {row["name"]: row for row in treaties if row["book"] == "optimal"}
    options = (_option(treaty, by_name[treaty.name]) for treaty in engine.programme.treaties)
    return Plan(tuple(by_unit[name] for name in engine.book.names), tuple(options))


def _option(treaty: Treaty, row: Row) -> int:
    if not row["bought"]:
        return NO_COVER
    return treaty.covers.index(Cover(row["retention"], row["cover_limit"] or math.inf, row["share"]))
