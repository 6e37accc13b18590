"""One case's work: build its model, measure today's book and the chosen plan in it, and plan again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...inputs.settings import Settings
from ...inputs.settings.plan import PlanSettings
from ...models.business_plan.years import Years
from ...models.capital.engine import Engine, Measurement
from ...models.fitting.experience import BookExperience
from ...models.loss.book import Book
from ...models.loss.sources import RiskSource
from ...models.loss.uncertainty import DRAWS
from ...models.reinsurance.plan import Plan
from ...models.solvency.balance_sheet import Solvency
from ...optimise.planner import Planner, Solution, Status
from ...optimise.problem import MOST_PROFIT, Evaluator, Problem, merit
from ...sql.rows.plans import is_over
from ...text.errors import InputError
from ...text.notices import ModelError
from ...text.words import listed
from ..assemble.business_plan import outlook_of
from ..assemble.fitted import Fitted, Tables
from ..assemble.model import BookModel
from ..assemble.problem import build_problem, calibrated_to_today
from ..choose import solve_years
from ..findings import Findings
from ..fit import fit_experience
from ..results.plans import failure_message
from ..scenario import Scenario
from ..studies.live_model import LiveModel
from .books import Stress, in_state

_SAMPLE_STREAM = 7  # keeps the samples' random numbers apart from the scenarios'


@dataclass(frozen=True, kw_only=True)
class Case(Scenario):
    """A scenario of a stress study: the base, a rival, a stress or a sample."""

    kind: str
    sample: int | None = None
    skipped: str | None = None  # why it does not apply
    stress: Stress | None = None  # of one that is named

    def refitted(self, fitted: Fitted) -> Fitted:
        if self.experience is None or (rng := self.random()) is None:
            return super().refitted(fitted)
        again = fit_experience(self.settings, self.experience.resampled(rng), diagnostics=False)
        # A predictive fit is not made again on a sample, which would count its uncertainty twice.
        kept = {unit.name: unit for unit in fitted.units if unit.mixture}
        return replace(again, units=tuple(kept.get(unit.name, unit) for unit in again.units))

    def changed(self, book: Book) -> Book:
        if (rng := self.random()) is None:
            return super().changed(book)
        rng = rng if self.experience is None else rng.spawn(1)[0]  # not the draws that the fit took
        book = book.resampled(rng) if book.table_units else book
        return in_state(book, int(rng.integers(DRAWS)))

    def random(self) -> np.random.Generator | None:
        """A sample's own random numbers, which do not depend on the other samples or on where it runs."""
        return (
            np.random.default_rng([self.settings.seed, _SAMPLE_STREAM, self.sample]) if self.sample else None
        )


def stress_case(
    name: str,
    description: str,
    settings: Settings,
    stress: Stress,
    model: BookModel,
    experience: BookExperience | None = None,
) -> Case:
    """The stress as if it came in the first year. Without a pattern, a unit pays its claims in their year."""
    lines = [each if each.line is None else model.sources[each.line] for each in model.sources]
    patterns = {
        own.name: own.payments or line.payments or (1.0,)
        for own, line in zip(model.sources, lines, strict=True)
    }
    change = partial(stress.on_the_first_year, patterns)
    return Case(name, description, settings, experience, change, kind="stress", stress=stress)


@dataclass(frozen=True)
class StudiedRun:
    """What every case needs of the run that is studied."""

    fitted: Fitted
    tables: Tables
    plan: Plan | None
    losses: tuple[RiskSource | None, ...]
    batch: int

    @staticmethod
    def of(live: LiveModel) -> "StudiedRun":
        losses = tuple(unit.own for unit in live.model.engine.book.units)
        fitted = replace(live.fitted, findings=Findings())
        return StudiedRun(fitted, live.tables, live.plan, losses, live.batch)


@dataclass(frozen=True)
class Trial:
    """What one case showed. Without a model there is no `today`; without a feasible plan, no `best`."""

    status: str
    message: str | None = None
    today: Measurement | None = None
    chosen: Measurement | None = None
    best: Measurement | None = None
    capital_limit: float | None = None
    beats_today: bool | None = None
    breaks_limit: bool | None = None
    solvency: Solvency | None = None
    left_out: float = 0.0  # costs that are not in the profit
    later: tuple[float, float | None, float | None] | None = None  # as `after`, for a stress of a later year
    credit: float = 0.0  # the share of the profit that the capital is less

    @property
    def held(self) -> Measurement | None:
        """The book that the insurer will have."""
        return self.chosen or self.today

    def after(self, base: "Trial") -> tuple[float, float | None, float | None]:
        """Its loss against the base, which falls at once, and the own funds and solvency ratio after that."""
        assert self.held is not None
        assert base.held is not None
        fall = base.held.profit - self.held.profit
        loss = fall + self.left_out - base.left_out
        if self.solvency is None:
            return loss, None, None
        before = base.solvency or self.solvency
        after = replace(
            self.solvency, own_funds=before.own_funds + self.solvency.stated - before.stated - loss
        )
        # A capital that takes credit for profit would count the same loss again.
        return loss, after.own_funds, after.ratio(self.held.capital - self.credit * fall)


def try_case(subject: StudiedRun, case: Case) -> Trial:
    if case.skipped:
        return Trial("skipped", case.skipped)
    try:
        model = case.model(subject.fitted, subject.tables)
        if case.kind == "rival" and tuple(unit.own for unit in model.engine.book.units) == subject.losses:
            return Trial("skipped", "It gives the same model as the run's.")
        trial = replace(
            _trial(subject, case, model),
            left_out=left_out(model) + (case.stress.loss if case.stress else 0.0),
            solvency=model.solvency,
            credit=model.engine.measures[0].credit,
        )
    except (ModelError, InputError) as error:
        return Trial("no_model", str(error))
    if (inexact := model.engine.marginals.misses_moments()) and not trial.message:
        return replace(trial, message=f"The annual loss of {listed(inexact)} may be inexact.")
    return trial


def _trial(subject: StudiedRun, case: Case, model: BookModel) -> Trial:
    engine, asked = model.engine, case.settings.plan
    if subject.plan is None or asked is None:
        return Trial("measured", today=_read(model, case, [engine.today])[0])
    if subject.batch and subject.plan != engine.today:
        [today] = _read(model, case, [engine.today])
        [chosen] = _read(model, case, [subject.plan], subject.batch)
    else:
        today, chosen = _read(model, case, [engine.today, subject.plan])
    problem = build_problem(asked, model, today.capitals)
    engine = calibrated_to_today(asked, model, today.capitals).engine
    breaks = any(map(is_over, chosen.capitals, (limit.limit for limit in problem.risk_limits)))
    beats = _is_better(chosen, today, asked)
    trial = Trial("measured", None, today, chosen, chosen, problem.capital.limit, beats, breaks)
    if case.kind == "base":
        return trial
    # The search does not start from the chosen plan, or it would stay there whenever the gap allows.
    solution = _solve(replace(model, engine=engine), problem)
    trial = replace(trial, status=str(solution.status), message=solution.remark and f"{solution.remark}.")
    if solution.status is Status.INFEASIBLE and case.settings.business_plan:
        return replace(trial, best=None, message="None within the units' bounds keeps every year's limits.")
    if solution.plan is None:
        return replace(trial, best=None, message=failure_message(engine, solution, asked))
    if solution.plan == chosen.plan:
        return trial
    [best] = _read(replace(model, engine=engine), case, [solution.plan], subject.batch)
    is_kept = (
        not (breaks or case.settings.business_plan)
        and _is_allowed(engine, problem, chosen.plan)
        and _is_better(chosen, best, asked)
    )
    return trial if is_kept else replace(trial, best=best)


def _solve(model: BookModel, problem: Problem) -> Solution:
    """Of a business plan, with its first year alone."""
    if (outlook := outlook_of(model)) is None:
        return Planner(model.engine.planning).solve(problem)
    planner, solution = solve_years(model, outlook, problem)
    assert isinstance(planner.model, Years)
    first = solution.plan and planner.model.split(solution.plan)[0]
    return replace(solution, problem=problem, plan=first)


def _read(model: BookModel, case: Case, plans: Sequence[Plan], batch: int = 0) -> list[Measurement]:
    """On fresh scenarios, as a run reports. A sample makes do with those that it plans on."""
    engine = model.engine
    if case.kind == "sample":
        return [Measurement.on(engine.planning.ledger, plan, engine.measures) for plan in plans]
    return engine.measure(plans, batch)


def left_out(model: BookModel) -> float:
    """What the profit does not count: the reserves and their risk margin, and losses without a premium."""
    book, sheet = model.engine.book, model.solvency and model.solvency.sheet
    unpriced = (unit for unit, is_priced in zip(book.units, model.is_priced, strict=True) if not is_priced)
    reserves = (
        sheet.reserves + sheet.risk_margin if sheet else sum(each.expected_cost for each in book.reserves)
    )
    in_profit = sum(each.source.mean for each in book.reserves)
    return sum(unit.income(unit.contracts) for unit in unpriced) + reserves - in_profit


def _is_allowed(engine: Engine, problem: Problem, plan: Plan) -> bool:
    """Within the bounds and the limits on premium, which a named stress may have changed."""
    evaluator = Evaluator(
        engine.planning, problem.without(*(limit.name for limit in problem.risk_limits)), MOST_PROFIT
    )
    return problem.offers(engine.planning, plan) and not evaluator.violation(plan)


def _is_better(one: Measurement, other: Measurement, asked: PlanSettings) -> bool:
    terms = asked.objective, asked.cost_of_capital
    return merit(one.profit, one.capital, *terms) > merit(other.profit, other.capital, *terms)
