"""One run's rows in the SQL views, with the studies that were made of it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ..rows import SomeRow
from ..rows.runs import RunRow
from .connections import Connection, identifier
from .errors import StoreError
from .query import fetch_rows, find_run, open_results

Row = dict[str, Any]


@dataclass(frozen=True)
class Results:
    run: RunRow
    views: Mapping[str, list[Row]]
    stress: "Results | None" = None
    what_if: "Results | None" = None

    def rows(self, kind: type[SomeRow]) -> list[SomeRow]:
        return [kind.of(row) for row in self.views[kind.view]]

    def dicts(self, view: str, **equal: Any) -> list[Row]:
        return [row for row in self.views[view] if all(row[key] == value for key, value in equal.items())]

    def row(self, view: str, **equal: Any) -> Row | None:
        return next(iter(self.dicts(view, **equal)), None)

    def by(self, key: str, view: str, **equal: Any) -> dict[Any, Row]:
        return {row[key]: row for row in self.dicts(view, **equal)}

    @property
    def id(self) -> int:
        return self.run.run_id

    @cached_property
    def settings(self) -> Row:
        return json.loads(self.run.settings or "{}")

    @cached_property
    def books(self) -> dict[str, Row]:
        return self.by("book", "portfolio")

    @property
    def has_plan(self) -> bool:
        return "optimal" in self.books

    @property
    def final_book(self) -> str:
        return "optimal" if self.has_plan else "current"

    @property
    def has_cover(self) -> bool:
        """Whether net and gross figures can differ."""
        return bool(self.dicts("treaties", bought=True))

    @property
    def warnings(self) -> list[Row]:
        """Of the run and its studies. A what-if measures today's book again, and so repeats some."""
        distinct: dict[tuple[str | None, str], Row] = {}
        for run in filter(None, (self, self.stress, self.what_if)):
            for warning in run.dicts("warnings"):
                distinct.setdefault((warning["unit"], warning["message"]), warning)
        return list(distinct.values())


def read_results(con: Connection, run_id: int | None) -> Results:
    """A planning run with its newest stress study. The id of a study gives its plan, with that study."""
    run = find_run(con, run_id) if run_id is not None else _last_success(con)
    studies = {}
    if run.kind != "plan":
        studies[run.kind], run = run, find_run(con, run.parent_run)
    newest = """FROM runs WHERE parent_run = ? AND kind = 'stress' AND status = 'succeeded'
                ORDER BY run_id DESC LIMIT 1"""
    for stress in fetch_rows(con, newest, [run.run_id]):
        studies.setdefault("stress", RunRow.of(stress))
    read = {kind: _read(con, study) for kind, study in studies.items()}
    return replace(_read(con, run), stress=read.get("stress"), what_if=read.get("what-if"))


def last_failure(con: Connection) -> int | None:
    """The last planning run, if it failed."""
    last = fetch_rows(con, "FROM runs WHERE kind = 'plan' ORDER BY run_id DESC LIMIT 1")
    return last[0]["run_id"] if last and last[0]["status"] == "failed" else None


def _last_success(con: Connection) -> RunRow:
    if not fetch_rows(con, "FROM latest.runs") and (failed := last_failure(con)):
        raise StoreError(f"No run has succeeded yet. To see the last one that failed, give {failed} as RUN.")
    return find_run(con)


def stored_run(workspace: Path, run_id: int) -> Results:
    """A run of any kind, with its own rows alone."""
    with open_results(workspace) as con:
        return _read(con, find_run(con, run_id))


def _read(con: Connection, run: RunRow) -> Results:
    listing = (
        "SELECT view_name FROM duckdb_views() WHERE schema_name = 'latest' AND database_name = "
        "current_database()"
    )
    views = [name for (name,) in con.execute(listing).fetchall()]
    query = "FROM main.{} WHERE run_id = ?"
    return Results(
        run, {view: fetch_rows(con, query.format(identifier(view)), [run.run_id]) for view in views}
    )
