"""One run's rows in the SQL views, with the studies that were made of it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ..text.codes import Code
from .connections import Connection, StoreError, filled_tables, identifier
from .query import fetch_rows, find_run, open_results
from .rows import Row, SomeRow
from .rows.books import AllocationRow, ForecastRow, PortfolioRow, UnitRow
from .rows.plans import SolveRow
from .rows.runs import ApprovalRow, RunRow, WarningRow
from .rows.treaties import TreatyRow

# A part of a run's stored settings. They are read as JSON, since any earlier version may have written them.
StoredSettings = dict[str, Any]
# Which studies of a run its report takes the newest of. A whole stress always tries a heavier tail.
_STUDIES = {
    "stress": "stress_cases WHERE name = 'heavier tail'",
    "named_stress": "stress_years WHERE \"case\" <> 'base'",
    "reverse_stress": "reverse_stress",
}


@dataclass(frozen=True)
class Results:
    run: RunRow
    views: Mapping[str, list[dict[str, Any]]]  # as stored; `rows` gives them their types
    stress: "Results | None" = None
    what_if: "Results | None" = None
    named_stress: "Results | None" = None  # the newest study that carries stresses through the years
    reverse_stress: "Results | None" = None
    _typed: dict[str, list[Any]] = field(default_factory=dict, init=False, compare=False)

    def rows(self, kind: type[SomeRow]) -> list[SomeRow]:
        if kind.view not in self._typed:
            self._typed[kind.view] = [kind.of(row) for row in self.views[kind.view]]
        return list(self._typed[kind.view])

    @property
    def id(self) -> int:
        return self.run.run_id

    @cached_property
    def settings(self) -> StoredSettings:
        return json.loads(self.run.settings or "{}")

    @cached_property
    def books(self) -> dict[str, PortfolioRow]:
        return {row.book: row for row in self.rows(PortfolioRow)}

    @property
    def solve(self) -> SolveRow | None:
        return next(iter(self.rows(SolveRow)), None)

    def units(self, source: str | None = None) -> dict[str, UnitRow]:
        """All, or those whose losses come from this source."""
        return {row.unit: row for row in self.rows(UnitRow) if source in (None, row.source)}

    def allocation(self, book: str, method: str = "es") -> dict[str, AllocationRow]:
        return {row.unit: row for row in self.rows(AllocationRow) if (row.book, row.method) == (book, method)}

    def treaties(self, book: str) -> dict[str, TreatyRow]:
        return {row.name: row for row in self.rows(TreatyRow) if row.book == book}

    def forecast(self, figure: str, probability: float) -> dict[str | None, float | None]:
        """By unit, and under None for the whole book."""
        wanted = (figure, probability)
        return {
            row.unit: row.value for row in self.rows(ForecastRow) if (row.figure, row.probability) == wanted
        }

    def warning(self, code: Code) -> str | None:
        return next((row.message for row in self.rows(WarningRow) if row.code == code), None)

    @property
    def has_plan(self) -> bool:
        return "optimal" in self.books

    @property
    def final_book(self) -> str:
        return "optimal" if self.has_plan else "current"

    @property
    def has_cover(self) -> bool:
        """Whether net and gross figures can differ."""
        return any(row.bought for row in self.rows(TreatyRow))

    @property
    def warnings(self) -> dict[WarningRow, int]:
        """Of the run and its studies, each with the first run to give it: a what-if repeats some."""
        distinct: dict[WarningRow, int] = {}
        for run in filter(None, (self, self.stress, self.what_if)):
            for warning in run.rows(WarningRow):
                if not (warning.code == Code.DATA_SHRANK and run.rows(ApprovalRow)):
                    distinct.setdefault(warning, run.id)
        return distinct


def read_results(con: Connection, run_id: int | None) -> Results:
    """A planning run with its newest stress study. The id of a study gives its plan, with that study."""
    run = find_run(con, run_id) if run_id is not None else _last_success(con)
    studies = {}
    if run.kind != "plan":
        studies[run.kind], run = run, find_run(con, run.parent_run)
    for kind, condition in _STUDIES.items():
        newest = f"""FROM runs WHERE parent_run = ? AND kind = 'stress' AND status = 'succeeded'
                     AND run_id IN (SELECT run_id FROM {condition}) ORDER BY run_id DESC LIMIT 1"""
        for study in fetch_rows(con, newest, [run.run_id]):
            studies.setdefault(kind, RunRow.of(study))
    read = {study.run_id: read_run(con, study) for study in studies.values()}
    return replace(
        read_run(con, run), **{kind.replace("-", "_"): read[study.run_id] for kind, study in studies.items()}
    )


def last_failure(con: Connection) -> int | None:
    """The last planning run, if it failed."""
    last = map(RunRow.of, fetch_rows(con, "FROM runs WHERE kind = 'plan' ORDER BY run_id DESC LIMIT 1"))
    return next((run.run_id for run in last if run.status == "failed"), None)


def _last_success(con: Connection) -> RunRow:
    if not fetch_rows(con, "FROM latest.runs") and (failed := last_failure(con)):
        raise StoreError(f"No run has succeeded yet. To see the last one that failed, give {failed} as RUN.")
    return find_run(con)


def stored_run(workspace: Path, run_id: int) -> Results:
    """A run of any kind, with its own rows alone."""
    with open_results(workspace) as con:
        return read_run(con, find_run(con, run_id))


def read_run(con: Connection, run: RunRow) -> Results:
    views: dict[str, list[dict[str, Any]]] = {view: [] for view in Row.types}
    for schema, table in filled_tables(con):
        if schema == "results":
            views[table] = fetch_rows(con, f"FROM results.{identifier(table)} WHERE run_id = {run.run_id:d}")
    return Results(run, views)
