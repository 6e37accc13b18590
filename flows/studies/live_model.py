"""The live model of a stored run, which what-ifs, stresses, bridges and the planning page all ask."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...inputs.config import read_settings, settings_from_json
from ...inputs.overrides import Overrides
from ...inputs.settings import Settings
from ...models.arrays import Vector
from ...models.business_plan.years import Outlook
from ...models.reinsurance.plan import Plan
from ...models.reinsurance.treaty import NO_COVER, Treaty
from ...optimise.constraints import Constraint
from ...optimise.problem import Problem
from ...sql.connections import Connection
from ...sql.query import find_run, open_results
from ...sql.results import Results, last_failure, read_run, stored_run
from ...sql.rows.business_plan import PlanYearRow
from ...sql.rows.plans import BreachRow, LimitRow, PlanRow
from ...sql.rows.runs import RunRow
from ...text.errors import InputError
from ...text.notices import refuse
from ...text.progress import log
from ...text.toml import overrides
from ..assemble.business_plan import outlook_of
from ..assemble.fitted import Fitted, Tables
from ..assemble.model import BookModel
from ..assemble.problem import build_problem
from ..fit.reuse import fit_or_reuse
from ..guards.room import check_room
from ..load import Loaded, hash_or_none, inputs_of, product_version
from ..measure import as_measured
from ..results.evaluation import Evaluation, evaluation_of
from ..results.limits import broken_bounds, broken_limits, broken_years, later_limits
from ..results.projection import ExpectedYears, expected_years
from ..scenario import Scenario
from ..tables import read_tables
from .proposal import Proposal


@dataclass(frozen=True)
class LiveModel:
    """A run's model, built again from its settings and kept data. It keeps what it has computed.

    `overrides` are the changes that were made to the run's settings.
    """

    workspace: Path
    stored: Results
    settings: Settings
    loaded: Loaded
    fitted: Fitted
    tables: Tables
    model: BookModel
    overrides: Overrides = None

    @staticmethod
    def open(workspace: Path, run_id: int | None, changes: Overrides = None) -> "LiveModel":
        """With None, of the last run that succeeded. It logs how the workspace has changed since."""
        with open_results(workspace) as con:
            stored, failure = read_run(con, _find_planning_run(con, run_id)), last_failure(con)
        live = LiveModel._built(workspace, stored, changes)
        for remark in live._out_of_date(failure):
            log.info(remark)
        check_room(live.model.engine)
        return live

    @staticmethod
    def of(workspace: Path, run_id: int, changes: Overrides = None) -> "LiveModel":
        return LiveModel._built(workspace, stored_run(workspace, run_id), changes)

    @staticmethod
    def _built(workspace: Path, stored: Results, changes: Overrides) -> "LiveModel":
        settings, loaded = inputs_of(workspace, stored.run, changes)
        fitted, tables = fit_or_reuse(workspace, settings, loaded), read_tables(loaded)
        model = Scenario("", "", settings).model(fitted, tables)
        if changes:
            refuse(model.notices)
        if today := stored.books.get("current"):
            settings, model = as_measured(settings, model, today)
        return LiveModel(workspace, stored, settings, loaded, fitted, tables, model, changes)

    @property
    def run_id(self) -> int:
        return self.stored.id

    @property
    def is_as_stored(self) -> bool:
        """Whether measuring the run's books again would give its published figures."""
        is_same = self.stored.run.version == product_version() and not self.overrides
        return is_same and "current" in self.stored.books

    @cached_property
    def plan(self) -> Plan | None:
        """The one that the run chose."""
        if not self.stored.has_plan:
            return None
        engine, counts = (
            self.model.engine,
            {row.unit: row.optimal_contracts for row in self.stored.rows(PlanRow)},
        )
        of_units = tuple(counts.get(unit.name, unit.contracts) for unit in engine.book.units)
        return engine.programme.tied(
            Plan(of_units, tuple(map(self._chosen_option, engine.programme.treaties)))
        )

    @property
    def capital_limit(self) -> float | None:
        return self.stored.solve.capital_limit if self.stored.solve and self.plan else None

    @property
    def batch(self) -> int:
        """Of the scrambles that the run reported its plan on."""
        return (self.stored.solve and self.stored.solve.batch) or 0

    @cached_property
    def problem(self) -> Problem | None:
        asked = self.settings.plan
        return asked and build_problem(asked, self.model, self.today_capitals)

    @cached_property
    def today_capitals(self) -> Vector:
        return self._capitals("current", self.model.engine.today, 0)

    def under(self, scenario: Scenario) -> BookModel:
        return scenario.model(self.fitted, self.tables)

    def plan_of(self, proposal: Proposal) -> Plan:
        start = self.plan if proposal.from_plan else self.model.engine.today
        if start is None:
            raise InputError(f"Run {self.run_id} has no plan to start from. Leave out --from-plan.")
        return proposal.applied_to(start, self.model.engine.programme)

    def batch_of(self, plan: Plan, proposal: Proposal) -> int:
        """A proposal shares its scenarios with the book that it starts from, so that noise cancels."""
        is_near_plan = plan == self.plan or (proposal.from_plan and plan != self.model.engine.today)
        return self.batch if is_near_plan else 0

    def evaluate(self, proposal: Proposal, later: Sequence[Plan] = ()) -> Evaluation:
        """The main figures that a what-if would store, or those with these plans for its `later` years."""
        plan = self.plan_of(proposal)
        batch = self.batch_of(plan, proposal)
        plans = [plan, *later] if later else self.years_of(plan, proposal.from_plan)
        years = self.outlook and expected_years(self.model, self.outlook, "proposal", plans, batch)
        measured = years.first if years else self.model.engine.measure([plan], batch, by_unit=True)[0]
        breaches = self.breaches(plan, measured.capitals, years)
        return evaluation_of(self.model, measured, breaches, years.rows if years else [])

    @cached_property
    def outlook(self) -> Outlook | None:
        return outlook_of(self.model)

    def years_of(self, plan: Plan, from_plan: bool) -> list[Plan]:
        """A proposal holds in all years. From the optimum, later years keep their planned moves."""
        plans, engine = [plan], self.model.engine
        planned = {(row.year, row.unit): row.contracts for row in self.stored.rows(PlanYearRow) if from_plan}
        for year in range(2, self.outlook.years + 1 if self.outlook else 0):
            later = plans[-1]
            for line in engine.book.lines:
                unit, count = engine.book.units[line], plan.counts[line]
                first, then = (planned.get((each, unit.name)) for each in (1, year))
                if first is not None and then is not None:
                    then = then * count / first if first else then + count
                    later = later.with_count(line, then if unit.poisson else float(round(then)))
            plans.append(engine.programme.tied(later))
        return plans

    def breaches(self, plan: Plan, capitals: Vector, years: ExpectedYears | None = None) -> list[BreachRow]:
        """`capitals` are the plan's on fresh scenarios."""
        if self.problem is None:
            return []
        limits = broken_limits(self.model.engine, self.problem, plan, capitals, self._planned)
        later = years.years.split(years.plan)[1:] if years else []
        return [
            *broken_bounds(self.model, self.problem, [plan, *later]),
            *limits,
            *(broken_years(self.model.engine, self._later_limits, years) if years else ()),
        ]

    @cached_property
    def _later_limits(self) -> list[Constraint]:
        if self.problem is None or self.outlook is None:
            return []
        return later_limits(self.model, self.problem, self.outlook, self.today_capitals)

    @cached_property
    def _planned(self) -> tuple[Plan, Vector] | None:
        return self.plan and (self.plan, self._capitals("optimal", self.plan, self.batch))

    def _capitals(self, book: str, plan: Plan, batch: int) -> Vector:
        """Of one of the run's books, by each measure."""
        engine, further = self.model.engine, [row for row in self.stored.rows(LimitRow) if row.kind == "risk"]
        if not self.is_as_stored or len(further) != len(engine.measures) - 1:
            return engine.measure([plan], batch)[0].capitals
        used = (row.used_today if book == "current" else row.used for row in further)
        return np.array([self.stored.books[book].capital, *used], dtype=float)

    def _chosen_option(self, treaty: Treaty) -> int:
        if (row := self.stored.treaties("optimal").get(treaty.name)) is None:
            return treaty.today
        if (row.option or 0) >= len(treaty.covers):
            raise InputError(
                f'The plan buys option {row.option} of "{treaty.name}", which --set removes. Keep it.'
            )
        return (row.option or 0) if row.bought else NO_COVER

    def _out_of_date(self, failure: int | None) -> Iterator[str]:
        """How the run differs from what the workspace would lead its user to expect."""
        name, run = f"run {self.run_id}", self.stored.run
        if failure not in (None, run.run_id):
            yield f"Run {failure} failed. This is a study of {name}"
        if given := overrides(run.overrides):
            yield f"The study keeps the overrides of {name}: {'; '.join(given)}"
        present = None
        with suppress(InputError):
            present = _model_of(read_settings(self.workspace, run.overrides))
        if present != _model_of(settings_from_json(run.settings or "{}")):
            yield f"rorac.toml differs from the settings of {name}, which is studied as it was"
        if hash_or_none(self.workspace, self.settings.data) != run.data_hash:
            yield f"The data files differ from those of {name}, which is studied as it was"


def planning_run(workspace: Path, run_id: int | None) -> RunRow:
    """Its row in `runs`; with None, that of the last run that succeeded."""
    with open_results(workspace) as con:
        return _find_planning_run(con, run_id)


def _find_planning_run(con: Connection, run_id: int | None) -> RunRow:
    run = find_run(con, run_id)
    if run.kind != "plan":
        raise InputError(
            f"Run {run_id} is a {run.kind} of run {run.parent_run}. Give --run {run.parent_run}."
        )
    return run


def _model_of(settings: Settings) -> dict[str, Any]:
    return settings.model_dump(exclude={"stress", "compute", "schedule"})
