"""From the settings, the fits and the scenario table to the engine that measures plans."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...inputs.settings import Settings
from ...inputs.settings.plan import PlanSettings, RiskSettings
from ...models.capital.engine import Engine
from ...models.capital.model import Measure
from ...models.loss.book import Book, Unit
from ...models.simulation.marginals import most_scenarios
from ...models.solvency.balance_sheet import Solvency
from ...models.solvency.book_formula import BookFormula
from ...text.codes import Code
from ...text.notices import Notice, Stop
from ...text.words import listed
from .book import UnitSource, build_units, discounted, gather_sources
from .dependence import with_dependence
from .fitted import Fitted, Tables
from .other_risks import with_other_risks
from .solvency import book_formula, solvency_notices, solvency_of
from .treaties import build_treaties, failure_probabilities
from .unused import unused_settings


def at_break_even(units: Sequence[Unit], sources: Sequence[UnitSource]) -> tuple[Unit, ...]:
    """A unit with no known premium adds no profit, and its capital is that of its unexpected loss."""
    book = Book(tuple(units))
    return tuple(
        replace(unit, premium=book.mean_loss(index), expense_ratio=0.0, fixed_cost=0.0, price_elasticity=None)
        if source.is_unpriced
        else unit
        for index, (unit, source) in enumerate(zip(units, sources, strict=True))
    )


def breaking_even(
    units: Sequence[Unit], sources: Sequence[UnitSource], settings: Settings
) -> tuple[tuple[Unit, ...], list[Notice]]:
    pairs = list(zip(units, sources, strict=True))
    notices = list(_no_premium(pairs, settings))
    return at_break_even(units, sources), notices


def _no_premium(units: Sequence[tuple[Unit, UnitSource]], settings: Settings) -> Iterator[Notice]:
    if not (unpriced := [(unit, source) for unit, source in units if source.is_unpriced]):
        return
    effect = "so there is no profit, no return and no plan: only losses and capital"
    if len(unpriced) < len(units):
        effect = (
            f"which {'stay' if unpriced[1:] else 'stays'} unplanned, at today's count. The book's profit is "
            "that of the other units"
        )
    if settings.treaties:
        effect += ". Treaties take the expected loss for the premium"
    first, source = unpriced[0]
    message = (
        f"No premium is known for {listed((unit.name for unit, _ in unpriced), 5)}, {effect}. To plan a "
        f"unit, set `premium` under [{source.key}] to that of one of its {first.contracts:,.0f} contracts."
    )
    yield Notice(Code.NO_PREMIUM, message, None if unpriced[1:] else first.name)


_LIKELY_PERCENTAGE = 5


@dataclass(frozen=True)
class BookModel:
    """A book's engine, with all that the settings say beyond it."""

    engine: Engine
    settings: Settings
    sources: list[UnitSource]  # one for each of the book's units
    notices: list[Notice]
    most_scenarios: int = 0  # to which a run may raise them; 0 where the settings state their number

    @property
    def cost_of_capital(self) -> float:
        return (self.settings.plan or PlanSettings()).cost_of_capital

    @cached_property
    def formula(self) -> BookFormula | None:
        return book_formula(self.settings, self.sources, self.engine.programme)

    @cached_property
    def solvency(self) -> Solvency | None:
        return solvency_of(self.settings, self.sources, self.engine.book, self.formula)

    def on_scenarios(self, size: int) -> "BookModel":
        return replace(self, engine=self.engine.on_scenarios(size))

    @property
    def is_priced(self) -> NDArray[np.bool_]:
        return np.array(
            [
                not (each if each.line is None else self.sources[each.line]).is_unpriced
                for each in self.sources
            ]
        )


def build_model(settings: Settings, fitted: Fitted, tables: Tables) -> BookModel | None:
    """None where there is no unit."""
    sources = gather_sources(settings, fitted, tables)
    if not sources:
        return None
    units, unit_notices = build_units(settings, sources)
    units, discount_notices = discounted(units, settings, sources)
    units, premium_notices = breaking_even(units, sources, settings)
    book, dependence_notices = with_dependence(Book(units), settings.dependence, fitted)
    book, other_risk_notices = with_other_risks(book, settings, sources)
    treaties, treaty_notices = build_treaties(settings, book)
    book = replace(book, failures=failure_probabilities(settings, treaties))
    measures = [
        measure_of(risk) for risk in (settings.risk, *(settings.plan.risk_limits if settings.plan else ()))
    ]
    simulation = settings.simulation
    engine = Engine(book, measures, treaties, settings.seed, simulation.scenarios, simulation.scrambles)
    notices = unused_settings(settings, sources, engine) + premium_notices + unit_notices + treaty_notices
    notices += dependence_notices + other_risk_notices + discount_notices
    most = 0 if simulation.scenarios else most_scenarios(book)
    notices += solvency_notices(settings, sources, book)
    return BookModel(engine, settings, sources, [*_change_in_percent(settings), *notices], most)


def _change_in_percent(settings: Settings) -> Iterator[Stop]:
    change = settings.plan.change if settings.plan else "any"
    if not isinstance(change, str) and change >= _LIKELY_PERCENTAGE:
        message = (
            f"plan.change is a fraction, so {change:g} would let each unit grow {change + 1:g}-fold. Write "
            f'{change / 100:g} for {change:g}%; for more room, write "any" and give the units a max.'
        )
        yield Stop(Code.SETTING_IMPLAUSIBLE, message, setting="plan.change")


def measure_of(risk: RiskSettings) -> Measure:
    """Keys that the measure does not read are left at their defaults, so that they cannot change a figure."""
    kappa = risk.kappa if risk.measure == "sd" else Measure.kappa
    threshold = risk.threshold if risk.measure == "shortfall" else Measure.threshold
    return Measure(risk.measure, risk.level, kappa, threshold, risk.basis)
