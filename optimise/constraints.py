"""The limits on a plan. A new limit is a new class here, and its settings."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..models.arrays import Vector
from ..models.capital.engine import Engine
from ..models.capital.measures import Measure
from ..models.capital.model import CapitalModel, Cut
from ..models.reinsurance.plan import Plan
from ..models.solvency.book_formula import BookFormula

CAPITAL = "capital"  # the name of the main limit
SCR = "scr"


@dataclass(frozen=True)
class Constraint(ABC):
    """A plan must keep `value(plan) ≤ limit`.

    The searches, the shadow prices and the views `limits` and `breaches` know a limit by this class alone.
    """

    name: str
    limit: float

    @abstractmethod
    def value(self, model: CapitalModel, plan: Plan) -> float:
        """How much of the limit the plan uses."""

    @abstractmethod
    def cut(self, model: CapitalModel, plan: Plan) -> Cut:
        """A sum of one-unit terms that equals `value` at this plan, and is nowhere above it."""

    def has_cuts(self, model: CapitalModel) -> bool:
        """Without them, plans are searched for, and have no bound."""
        return True

    def is_exact(self, model: CapitalModel) -> bool:
        """Whether the value comes from a formula, and not from scenarios."""
        return True

    def convex(self, model: CapitalModel, plan: Plan) -> "Constraint":
        """A limit with cuts that acts like this one near the plan."""
        return self

    def bears_on(self, unit: int, model: CapitalModel) -> set[int]:
        """Treaties that a unit's terms depend on, besides those that cover it."""
        return set()

    @property
    def is_separable(self) -> bool:
        """Whether the value is itself a sum of one-unit terms, so that one cut is exact for every plan."""
        return False

    @cached_property
    def quantity(self) -> Hashable:
        """Limits on the same quantity share their cuts."""
        return replace(self, limit=math.inf)

    def scale(self, money: float) -> float:
        """An amount to which tolerances are relative, in a problem whose typical amount is `money`."""
        return max(abs(self.limit) if self.limit < math.inf else money, 1e-3 * money)

    @property
    def kind(self) -> str:
        return self.name

    @property
    def subject(self) -> str | None:
        return None

    def used(self, engine: Engine, plan: Plan, capitals: Vector) -> float:
        """The value that is reported. `capitals` are the plan's on fresh scenarios, by each measure."""
        return self.value(engine.planning, plan)

    def as_stated(self, engine: Engine, plan: Plan, capitals: Vector) -> tuple[float, float]:
        """What is allowed and what is used, in the form that the settings have."""
        return self.limit, self.used(engine, plan, capitals)


@dataclass(frozen=True)
class RiskLimit(Constraint):
    """The capital that the plan needs by `measure` is at most `limit`."""

    measure: Measure

    def value(self, model: CapitalModel, plan: Plan) -> float:
        return model.capital(plan, self.measure)

    def cut(self, model: CapitalModel, plan: Plan) -> Cut:
        return model.cut(plan, self.measure)

    def has_cuts(self, model: CapitalModel) -> bool:
        return model.has_cuts(self.measure)

    def is_exact(self, model: CapitalModel) -> bool:
        return model.is_exact(self.measure)

    def convex(self, model: CapitalModel, plan: Plan) -> "RiskLimit":
        """Expected shortfall over a tail that matters about as much."""
        if self.has_cuts(model):
            return self
        probabilities = model.ledger.scenarios.probabilities
        tail = self.measure.kind.like_shortfall(model.total(plan), model.profit(plan), probabilities)
        level = 1 - float(np.clip(tail, 0.001, 0.9))
        return replace(self, measure=Measure("es", level, basis=self.measure.basis))

    @cached_property
    def quantity(self) -> Hashable:
        return self.measure

    @property
    def kind(self) -> str:
        return CAPITAL if self.name == CAPITAL else "risk"

    @property
    def subject(self) -> str | None:
        return None if self.name == CAPITAL else str(self.measure)

    def used(self, engine: Engine, plan: Plan, capitals: Vector) -> float:
        return float(capitals[engine.measures.index(self.measure)])


@dataclass(frozen=True)
class PremiumLimit(Constraint):
    """Σ weightᵢ × gross premiumᵢ ≤ limit. A floor has negative weights and a negative limit."""

    weights: tuple[float, ...]

    def value(self, model: CapitalModel, plan: Plan) -> float:
        return float(gross_premiums(model, plan) @ self.weights)

    def cut(self, model: CapitalModel, plan: Plan) -> Cut:
        return Cut(lambda own: self.weights[own.unit] * model.income(own), 0.0)

    @property
    def is_separable(self) -> bool:
        return True

    def scale(self, money: float) -> float:
        return abs(self.limit) or 0.1 * money

    def as_stated(self, engine: Engine, plan: Plan, capitals: Vector) -> tuple[float, float]:
        return abs(self.limit), abs(self.value(engine.planning, plan))


@dataclass(frozen=True)
class ShareLimit(PremiumLimit):
    """Some units have at most the share s of the premium: their weights are 1 − s, and the others' −s."""

    of: str
    share: float

    @staticmethod
    def on(subject: str, is_member: Vector, is_priced: Vector, share: float) -> "ShareLimit":
        weights = tuple(((is_member - share) * is_priced).tolist())
        return ShareLimit(f"max_share of {subject}", 0.0, weights, subject, share)

    @property
    def kind(self) -> str:
        return "max_share"

    @property
    def subject(self) -> str | None:
        return self.of

    def as_stated(self, engine: Engine, plan: Plan, capitals: Vector) -> tuple[float, float]:
        # A member's weight is 0 under a share of 1, and another's under a share of 0.
        counted = [weight != 0 or self.share in (0, 1) for weight in self.weights]
        premium = float(gross_premiums(engine.planning, plan) @ counted)
        return self.share, self.share + self.value(engine.planning, plan) / (premium or math.nan)


@dataclass(frozen=True)
class ScrLimit(Constraint):
    """The SCR of the standard formula is at most `limit`."""

    formula: BookFormula

    def value(self, model: CapitalModel, plan: Plan) -> float:
        return self.formula.scr(model, plan)

    def cut(self, model: CapitalModel, plan: Plan) -> Cut:
        slopes = self.formula.slopes(self.formula.volumes(model, plan))
        term = self.formula.term(model, plan, slopes, self.formula.past(model).premium)
        return Cut.through(term, plan, self.value(model, plan))

    def has_cuts(self, model: CapitalModel) -> bool:
        return self.formula.why_not_convex(model) is None

    def bears_on(self, unit: int, model: CapitalModel) -> set[int]:
        return self.formula.bears_on(unit)


def gross_premiums(model: CapitalModel, plan: Plan) -> Vector:
    return np.array(list(map(model.income, plan.decisions)))
