"""One case's work: build its model, measure today's book and the chosen plan in it, and plan again."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...inputs.settings import Settings
from ...inputs.settings.plan import PlanSettings
from ...models.capital.engine import Engine
from ...models.capital.model import CapitalModel
from ...models.loss.book import Book
from ...models.loss.sources import RiskSource
from ...models.loss.uncertainty import DRAWS
from ...models.reinsurance.ledger import Plan
from ...optimise.planner import Planner
from ...optimise.problem import MOST_PROFIT, Judge, Problem
from ...sql.rows.plans import is_over
from ...text.errors import InputError
from ...text.notices import ModelError
from ...text.words import listed
from ..assemble.fitted import Tables
from ..assemble.model import BookModel, at_break_even, build_model
from ..assemble.other_risks import Solvency
from ..assemble.problem import build_problem, calibrated_to_today
from ..findings import Findings
from ..fit import BookExperience, Fitted, fit_experience
from ..results.plans import failure_message
from ..studies.parent import Parent
from .books import in_state

_SAMPLE_STREAM = 7  # keeps the samples' random numbers apart from the scenarios'


@dataclass(frozen=True)
class Case:
    """With an `experience` the units are fitted again. `change` then acts on the book. All is picklable."""

    kind: str
    name: str
    description: str
    settings: Settings
    experience: BookExperience | None = None
    change: Callable[[Book], Book] | None = None
    sample: int | None = None
    skipped: str | None = None  # why it does not apply
    is_named: bool = False

    def random(self) -> np.random.Generator | None:
        """A sample's own random numbers, which do not depend on the other samples or on where it runs."""
        return (
            np.random.default_rng([self.settings.seed, _SAMPLE_STREAM, self.sample]) if self.sample else None
        )


@dataclass(frozen=True)
class Subject:
    """What every case needs of the run that is studied."""

    fitted: Fitted
    tables: Tables
    plan: Plan | None
    losses: tuple[RiskSource | None, ...]
    batch: int

    @staticmethod
    def of(parent: Parent) -> "Subject":
        losses = tuple(unit.own for unit in parent.model.engine.book.units)
        fitted = replace(parent.fitted, findings=Findings())
        return Subject(fitted, parent.tables, parent.plan, losses, parent.batch)


@dataclass(frozen=True)
class Measurement:
    """One plan under one model."""

    plan: Plan
    profit: float
    capitals: tuple[float, ...]  # by each measure; the first is the capital
    capital_se: float | None
    # The profit less all that it leaves out: the reserves held, and the losses of units without a premium.
    result: float = 0.0

    @property
    def capital(self) -> float:
        return self.capitals[0]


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
    credit: float = 0.0  # the share of the profit that the capital is less

    @property
    def held(self) -> Measurement | None:
        """The book that the insurer will have."""
        return self.chosen or self.today


def try_case(subject: Subject, case: Case) -> Trial:
    if case.skipped:
        return Trial("skipped", case.skipped)
    try:
        model = _model(subject, case)
        if case.kind == "rival" and tuple(unit.own for unit in model.engine.book.units) == subject.losses:
            return Trial("skipped", "It gives the same model as the run's.")
        trial = replace(
            _trial(subject, case, model), solvency=model.solvency, credit=model.engine.measures[0].credit
        )
    except (ModelError, InputError) as error:
        return Trial("no_model", str(error))
    if (doubted := model.engine.marginals.misses_moments()) and not trial.message:
        return replace(trial, message=f"The annual loss of {listed(doubted)} may be inexact.")
    return trial


def _model(subject: Subject, case: Case) -> BookModel:
    rng, fitted = case.random(), subject.fitted
    if case.experience is not None:
        experience = case.experience.resampled(rng) if rng else case.experience
        fitted = fit_experience(case.settings, experience, diagnostics=False)
        # A predictive fit is not made again on a sample, which would hold the same doubt once more.
        kept = {unit.name: unit for unit in subject.fitted.units if unit.mixture and rng}
        fitted = replace(fitted, units=tuple(kept.get(unit.name, unit) for unit in fitted.units))
    model = build_model(case.settings, fitted, subject.tables)
    assert model is not None
    engine = model.engine
    book = case.change(engine.book) if case.change else engine.book
    book = book.resampled(rng) if rng and book.table_units else book
    book = in_state(book, int(rng.integers(DRAWS))) if rng else book
    if not model.is_priced.all():
        book = replace(book, units=at_break_even(book.units, model.sources))
    simulation, treaties = case.settings.simulation, engine.programme.treaties
    engine = Engine(book, engine.measures, treaties, engine.seed, simulation.scenarios, simulation.scrambles)
    return replace(model, engine=engine)


def _trial(subject: Subject, case: Case, model: BookModel) -> Trial:
    engine, asked = model.engine, case.settings.plan
    if subject.plan is None or asked is None:
        return Trial("measured", today=_read(model, case, [engine.today])[0])
    if subject.batch and subject.plan != engine.today:
        [today] = _read(model, case, [engine.today])
        [chosen] = _read(model, case, [subject.plan], subject.batch)
    else:
        today, chosen = _read(model, case, [engine.today, subject.plan])
    problem = build_problem(asked, model, np.array(today.capitals))
    engine = calibrated_to_today(asked, model, np.array(today.capitals)).engine
    breaks = any(map(is_over, chosen.capitals, (limit.capital for limit in problem.risk_limits)))
    beats = _is_better(chosen, today, asked)
    trial = Trial("measured", None, today, chosen, chosen, problem.capital_limit, beats, breaks)
    if case.kind == "base":
        return trial
    # The search does not start from the chosen plan, or it would stay there whenever the gap allows.
    solution = Planner(engine.planning).solve(problem)
    trial = replace(trial, status=str(solution.status), message=solution.remark and f"{solution.remark}.")
    if solution.plan is None:
        return replace(trial, best=None, message=failure_message(engine, solution, asked))
    if solution.plan == chosen.plan:
        return trial
    [best] = _read(replace(model, engine=engine), case, [solution.plan], subject.batch)
    is_kept = not breaks and _is_allowed(engine, problem, chosen.plan) and _is_better(chosen, best, asked)
    return trial if is_kept else replace(trial, best=best)


def _read(model: BookModel, case: Case, plans: Sequence[Plan], batch: int = 0) -> list[Measurement]:
    """On fresh scenarios, as a run reports. A sample makes do with those that it plans on."""
    engine, units = model.engine, model.engine.book.units
    ledgers = [engine.planning.ledger] if case.kind == "sample" else engine.fresh(batch)
    figures = np.array(
        [
            [[on.profit(plan), *(on.capital(plan, each) for each in engine.measures)] for plan in plans]
            for on in map(CapitalModel, ledgers)
        ]
    )
    measurements = []
    for plan, own in zip(plans, figures.swapaxes(0, 1), strict=True):
        profit, *capitals = own.mean(axis=0).tolist()
        se = float(own[:, 1].std(ddof=1)) / math.sqrt(len(own)) if len(own) > 1 else None
        unpriced = sum(units[i].income(plan.counts[i]) for i in np.flatnonzero(~model.is_priced).tolist())
        result = profit - unpriced - sum(risk.amount for risk in engine.book.other_risks)
        measurements.append(Measurement(plan, profit, tuple(capitals), se, result))
    return measurements


def _is_allowed(engine: Engine, problem: Problem, plan: Plan) -> bool:
    """Within the bounds and the limits on premium, which a named stress may have changed."""
    judge = Judge(engine.planning, replace(problem, risk_limits=()), MOST_PROFIT)
    return problem.nearest(plan) == plan and not judge.violation(plan)


def _is_better(one: Measurement, other: Measurement, asked: PlanSettings) -> bool:
    return _merit(one, asked) > _merit(other, asked)


def _merit(measurement: Measurement, asked: PlanSettings) -> tuple[int, float]:
    """As the planner ranks plans. Under rorac, a loss has no ratio, and needing no capital beats any."""
    if asked.objective == "value":
        return 0, measurement.profit - (asked.cost_of_capital or 0.0) * measurement.capital
    if asked.objective == "return" or measurement.profit <= 0:
        return 0, measurement.profit
    if measurement.capital <= 0:
        return 2, measurement.profit
    return 1, measurement.profit / measurement.capital
