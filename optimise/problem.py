"""What is to be solved, and how any plan is measured against it."""

import math
import time
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..models.arrays import Vector
from ..models.capital.model import CapitalModel, Measure
from ..models.reinsurance.plan import Plan
from .constraints import CAPITAL, Constraint, RiskLimit, gross_premiums

ROUNDING = 1e-9  # a limit counts as kept when it is broken by no more than this share of its scale
_LEAST_GAP_BASE = 0.001  # of premium: a gap is measured against this where the objective is smaller
_TIGHT_GAP = 0.001
_CLOSE = 0.03  # of the value


@dataclass(frozen=True)
class Range:
    """Counts from `low` to `high` in multiples of `lot`; a lot of 0 allows real numbers."""

    low: float = 0.0
    high: float = math.inf
    lot: int = 1

    def nearest(self, count: float) -> float:
        whole = self.lot * round(count / self.lot) if self.lot else count
        return float(min(max(whole, self.low), self.high))

    def around(self, count: float, reach: float, least_lots: int = 1) -> "Range":
        """The counts near `count`: within `reach`, a share of the range, or within `least_lots` lots."""
        step = max(reach * (self.high - self.low), least_lots * self.lot)
        return replace(self, low=self.nearest(count - step), high=self.nearest(count + step))

    @property
    def size(self) -> float:
        """How many counts there are."""
        if self.high == self.low:
            return 1
        return (self.high - self.low) / self.lot + 1 if self.lot else math.inf

    def counts(self) -> list[float]:
        return [self.low + self.lot * step for step in range(int(self.size))]


@dataclass(frozen=True)
class Problem:
    """Maximise the objective over counts within `ranges` and options among `choices`, under `limits`."""

    ranges: tuple[Range, ...]
    measure: Measure  # of the capital that the objective counts
    limits: tuple[Constraint, ...]
    choices: tuple[tuple[int, ...], ...] = ()  # for each treaty, the options on offer
    objective: str = "return"  # "return", "rorac" or "value"
    cost_of_capital: float = 0.0
    gap: float = 0.001
    time_limit: float = math.inf
    # With rival programmes: each one's name, or None for buying none, and the `choices` that it leaves.
    programmes: tuple[tuple[str | None, tuple[tuple[int, ...], ...]], ...] = ()

    def by_programme(self) -> dict[str | None, "Problem"]:
        return {name: replace(self, choices=own, programmes=()) for name, own in self.programmes} or {
            None: self
        }

    @property
    def limit_names(self) -> list[str]:
        return [limit.name for limit in self.limits]

    @property
    def risk_limits(self) -> list[RiskLimit]:
        """Those that scenarios measure, and fresh scenarios can therefore correct."""
        return [limit for limit in self.limits if isinstance(limit, RiskLimit)]

    @property
    def capital(self) -> RiskLimit:
        """The main limit, which is infinite where there is none."""
        limit = next((each.limit for each in self.limits if each.name == CAPITAL), math.inf)
        return RiskLimit(CAPITAL, limit, self.measure)

    @property
    def plan_count(self) -> float:
        return math.prod(float(r.size) for r in self.ranges) * math.prod(map(len, self.choices))

    @property
    def has_tight_gap(self) -> bool:
        """Whether the optimum itself is wanted. A wider gap asks for speed instead."""
        return self.gap <= _TIGHT_GAP

    def without(self, *names: str) -> "Problem":
        return replace(self, limits=tuple(limit for limit in self.limits if limit.name not in names))

    def with_capital(self, capital: float) -> "Problem":
        return replace(self, limits=(replace(self.capital, limit=capital), *self.without(CAPITAL).limits))

    def convex(
        self, model: CapitalModel, plan: Plan, other_model: CapitalModel, other_plan: Plan
    ) -> "Problem":
        """With limits that have cuts, each shifted to be as tight for the other plan as it is for this."""
        limits = []
        for limit in self.limits:
            convex = limit.convex(model, plan)
            shift = (
                0.0
                if limit.is_separable
                else convex.value(other_model, other_plan) - limit.value(model, plan)
            )
            limits.append(replace(convex, limit=limit.limit + shift))
        return replace(self, measure=self.capital.convex(model, plan).measure, limits=tuple(limits))

    def bearing_on(self, model: CapitalModel) -> list[tuple[int, ...]]:
        """For each unit, the treaties whose options its terms depend on."""
        return [
            tuple(sorted(set(own).union(*(limit.bears_on(unit, model) for limit in self.limits))))
            for unit, own in enumerate(model.programme.bearing_on)
        ]

    def offers(self, model: CapitalModel, plan: Plan) -> bool:
        """Whether the plan is within the ranges and the choices."""
        tied = model.programme.tied
        return any(tied(each.nearest(plan)) == tied(plan) for each in self.by_programme().values())

    def nearest(self, plan: Plan) -> Plan:
        counts = (r.nearest(count) for r, count in zip(self.ranges, plan.counts, strict=True))
        options = (
            o if o in offered else offered[0] for o, offered in zip(plan.options, self.choices, strict=True)
        )
        return Plan(tuple(counts), tuple(options))


def merit(profit: float, capital: float, objective: str, cost_of_capital: float) -> tuple[int, float]:
    """Greater is better. Under rorac, a loss has no ratio, and needing no capital beats any."""
    if objective == "value":
        return 0, profit - cost_of_capital * capital
    if objective == "return" or profit <= 0:
        return 0, profit
    return (2, profit) if capital <= 0 else (1, profit / capital)


@dataclass(frozen=True)
class Goal:
    """Maximise base + profit × expected profit − capital × capital needed."""

    profit: float = 1.0
    capital: float = 0.0
    base: float = 0.0


MOST_PROFIT = Goal()
LEAST_CAPITAL = Goal(profit=0.0, capital=1.0)
ANY_PLAN = Goal(profit=0.0)


@dataclass(frozen=True)
class Outcome:
    """Of one search. No plan, with `finished`, means that there is none; a heuristic gives no bound.

    With treaties in `searched`, the bound holds for the plans that buy none of them. Where the best plan buys
    one, it has no bound, and beats all those plans.
    """

    plan: Plan | None
    bound: float | None = None
    finished: bool = True
    searched: tuple[int, ...] = ()


@dataclass(frozen=True)
class Clock:
    limit: float = math.inf
    started: float = field(default_factory=time.monotonic)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def left(self) -> float:
        return self.limit - self.elapsed

    def part(self, share: float) -> "Clock":
        """For a first step, which leaves time for the rest."""
        return Clock(share * self.left)


class Evaluator:
    """Measures plans, never trusting a solver's own figure, and keeps the best that is within all limits."""

    def __init__(self, model: CapitalModel, problem: Problem, goal: Goal) -> None:
        self.model, self.problem, self.goal = model, problem, goal
        self.units = model.programme.book.units
        self.best: Plan | None = None
        self.best_value = -math.inf

    @cached_property
    def money(self) -> float:
        """A typical amount for this problem, to which tolerances are relative."""
        middles = (
            (r.low + r.high) / 2 if r.high < math.inf else max(r.low, unit.contracts, 1.0)
            for r, unit in zip(self.problem.ranges, self.units, strict=True)
        )
        amounts = (
            u.income(n) + n * (abs(u.mean_loss) + min(u.shock_sd, abs(u.mean_loss) + u.premium + 1))
            for u, n in zip(self.units, middles, strict=True)
        )
        return sum(amounts) or 1.0

    @cached_property
    def scales(self) -> Vector:
        return np.array([limit.scale(self.money) for limit in self.problem.limits])

    @cached_property
    def watched(self) -> list[Constraint]:
        """One limit for each quantity that a limit or the goal reads."""
        limits = [*self.problem.limits, *([self.problem.capital] if self.goal.capital else [])]
        return list({limit.quantity: limit for limit in limits}.values())

    def excesses(self, plan: Plan) -> Vector:
        """By how much each limit is broken, as a share of its scale."""
        amounts = [
            limit.value(self.model, plan) - limit.limit if limit.limit < math.inf else -self.money
            for limit in self.problem.limits
        ]
        return np.array(amounts) / self.scales

    def violation(self, plan: Plan) -> float:
        worst = float(self.excesses(plan).max(initial=0.0))
        return worst if worst > ROUNDING else 0.0

    def value(self, plan: Plan) -> float:
        value = self.goal.base + self.goal.profit * self.model.profit(plan)
        if self.goal.capital:
            value -= self.goal.capital * self.model.capital(plan, self.problem.measure)
        return value

    def readings(self, plan: Plan) -> Vector:
        """The value, then each limit's excess."""
        return np.append(self.value(plan), self.excesses(plan))

    def tightened(self, margins: Vector, plan: Plan, growth: float = 0.5) -> Vector:
        """What to take off each limit in the next try, after `plan` overshot with these `margins`."""
        excesses = self.excesses(plan)
        return margins + np.where(excesses > 0, growth * margins + excesses + 1e-8, 0.0)

    def close_to(self, value: float, plan: Plan) -> float:
        """The least that a rough plan must be worth, if refining may yet lift it above `value`."""
        return value - _CLOSE * self.gap_base(plan)

    def gap_base(self, plan: Plan) -> float:
        """What a gap is a share of."""
        premium = float(gross_premiums(self.model, plan).sum())
        return max(abs(self.value(plan)), _LEAST_GAP_BASE * premium) or 1e-6 * self.money

    def gap(self, plan: Plan, bound: float) -> float:
        return max(bound - self.value(plan), 0.0) / self.gap_base(plan)

    def consider(self, plan: Plan) -> bool:
        """Whether the plan is within all limits. Of equally good plans, the first is kept."""
        if self.violation(plan):
            return False
        if (value := self.value(plan)) > self.best_value + 1e-13 * self.money:
            self.best, self.best_value = plan, value
        return True
