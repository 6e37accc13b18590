"""The run that a stress or a what-if studies: its model, built again, and the plan that it chose."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...inputs.config import read_settings
from ...inputs.settings import Settings
from ...models.capital.engine import Engine
from ...models.reinsurance.ledger import Plan
from ...models.reinsurance.treaties import NO_COVER, Treaty
from ...sql.query import find_run, open_results
from ...sql.results import Results, last_failure, stored_run
from ...sql.rows.plans import PlanRow, SolveRow
from ...sql.rows.runs import RunRow
from ...sql.rows.treaties import TreatyRow
from ...text.errors import InputError
from ...text.progress import log
from ...text.toml import overrides
from ..assemble.fitted import Tables
from ..assemble.model import BookModel, build_model
from ..fit import Fitted
from ..fit.reuse import fit_or_reuse
from ..guards.room import check_room
from ..load import Loaded, hash_or_none, recall
from ..measure import as_measured
from ..tables import read_tables


@dataclass(frozen=True)
class Parent:
    """`plan` and `capital_limit` are None for a run without a plan."""

    run_id: int
    settings: Settings
    loaded: Loaded
    fitted: Fitted
    tables: Tables
    model: BookModel
    plan: Plan | None
    capital_limit: float | None
    batch: int = 0  # of the scrambles that the run reported its plan on


def find_parent(workspace: Path, run_id: int | None) -> RunRow:
    """Its row in `runs`; with None, that of the last run that succeeded."""
    with open_results(workspace) as con:
        run = find_run(con, run_id)
    if run.kind != "plan":
        raise InputError(
            f"Run {run_id} is a {run.kind} of run {run.parent_run}. Give --run {run.parent_run}."
        )
    return run


def recall_parent(workspace: Path, run_id: int | None) -> Parent:
    run = find_parent(workspace, run_id)
    run_id, settings, loaded = recall(workspace, run.run_id)
    for remark in _out_of_date(workspace, run, settings):
        log.info(remark)
    fitted, tables = fit_or_reuse(workspace, settings, loaded), read_tables(loaded)
    model = build_model(settings, fitted, tables)
    if model is None:
        raise InputError(f"Run {run_id} has no units, only a transfer of a stated loss. Run a book first.")
    stored = stored_run(workspace, run_id)
    if today := stored.books.get("current"):
        settings, model = as_measured(settings, model, today)
    check_room(model.engine)
    if not stored.has_plan:
        return Parent(run_id, settings, loaded, fitted, tables, model, None, None)
    plan, [solve] = _stored_plan(model.engine, stored), stored.rows(SolveRow)
    batch = _unstored_batch(model.engine, plan, stored) if solve.batch is None else solve.batch
    return Parent(run_id, settings, loaded, fitted, tables, model, plan, solve.capital_limit, batch)


def _out_of_date(workspace: Path, run: RunRow, settings: Settings) -> Iterator[str]:
    """How the run differs from what the workspace would lead its user to expect."""
    name = f"run {run.run_id}"
    with open_results(workspace) as con:
        failure = last_failure(con)
    if failure not in (None, run.run_id):
        yield f"Run {failure} failed. This is a study of {name}"
    if given := overrides(run.overrides):
        yield f"The study keeps the overrides of {name}: {'; '.join(given)}"
    present = None
    with suppress(InputError):
        present = _model_of(read_settings(workspace, run.overrides))
    if present != _model_of(settings):
        yield f"rorac.toml differs from the settings of {name}, which is studied as it was"
    if hash_or_none(workspace, settings.data) != run.data_hash:
        yield f"The data files differ from those of {name}, which is studied as it was"


def _model_of(settings: Settings) -> dict[str, Any]:
    return settings.model_dump(exclude={"stress", "compute", "schedule"})


def _stored_plan(engine: Engine, stored: Results) -> Plan:
    counts = {row.unit: row.optimal_contracts for row in stored.rows(PlanRow)}
    bought = {name: row for name, row in stored.treaties("optimal").items() if row.bought}
    options = (
        _option(each, bought[each.name]) if each.name in bought else NO_COVER
        for each in engine.programme.treaties
    )
    return Plan(tuple(counts[name] for name in engine.book.names), tuple(options))


def _option(treaty: Treaty, row: TreatyRow) -> int:
    """A run of format 1 has the option's terms, but not its number."""
    if row.option is not None:
        return row.option
    terms = [(cover.retention, cover.limit, cover.share) for cover in treaty.covers]
    return terms.index((row.retention, row.cover_limit or math.inf, row.share))


def _unstored_batch(engine: Engine, plan: Plan, stored: Results) -> int:
    """A run of format 1 does not say which batch it reported on, but its capital tells."""
    capital = stored.books["optimal"].capital

    def gives_it(batch: int) -> bool:
        return math.isclose(engine.capital(plan, batch)[0], capital, rel_tol=1e-9, abs_tol=1e-9)

    return int(not gives_it(0) and gives_it(1))
