"""What is to be solved, and how any plan is judged against it."""

import math
import time
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..models.arrays import Vector
from ..models.capital.model import CapitalModel, Measure
from ..models.reinsurance.ledger import Plan

CAPITAL = "capital"  # the name of the main limit
ROUNDING = 1e-9  # a limit counts as kept when it is broken by no more than this share of its scale
_LEAST_GAP_BASE = 0.001  # of premium: a gap is measured against this where the objective is smaller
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
class RiskLimit:
    name: str
    measure: Measure
    capital: float


@dataclass(frozen=True)
class PremiumLimit:
    """Σ weightᵢ × gross premiumᵢ ≤ bound, which covers floors, caps and shares."""

    name: str
    weights: tuple[float, ...]
    bound: float = 0.0
    kind: str = "max_premium"  # or "min_premium" or "max_share"
    subject: str | None = None  # the unit or group whose share is limited


@dataclass(frozen=True)
class Problem:
    ranges: tuple[Range, ...]
    measure: Measure  # of the capital that the objective counts
    risk_limits: tuple[RiskLimit, ...]
    premium_limits: tuple[PremiumLimit, ...] = ()
    choices: tuple[tuple[int, ...], ...] = ()  # for each treaty, the options on offer
    objective: str = "return"  # "return", "rorac" or "value"
    cost_of_capital: float = 0.0
    gap: float = 0.001
    time_limit: float = math.inf

    @property
    def limit_names(self) -> list[str]:
        return [limit.name for limit in (*self.risk_limits, *self.premium_limits)]

    @property
    def capital_limit(self) -> float:
        return next((limit.capital for limit in self.risk_limits if limit.name == CAPITAL), math.inf)

    @property
    def plan_count(self) -> float:
        return math.prod(float(r.size) for r in self.ranges) * math.prod(map(len, self.choices))

    def without(self, *names: str) -> "Problem":
        return replace(
            self,
            risk_limits=tuple(limit for limit in self.risk_limits if limit.name not in names),
            premium_limits=tuple(limit for limit in self.premium_limits if limit.name not in names),
        )

    def with_capital(self, capital: float) -> "Problem":
        others = self.without(CAPITAL).risk_limits
        return replace(self, risk_limits=(RiskLimit(CAPITAL, self.measure, capital), *others))

    def nearest(self, plan: Plan) -> Plan:
        counts = (r.nearest(count) for r, count in zip(self.ranges, plan.counts, strict=True))
        options = (
            o if o in offered else offered[0] for o, offered in zip(plan.options, self.choices, strict=True)
        )
        return Plan(tuple(counts), tuple(options))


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


class Judge:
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
        """Of each limit, risk limits first."""
        amounts = (
            limit.capital if limit.capital < math.inf else self.money for limit in self.problem.risk_limits
        )
        of_risk = [max(abs(amount), 1e-3 * self.money) for amount in amounts]
        of_premium = [abs(limit.bound) or 0.1 * self.money for limit in self.problem.premium_limits]
        return np.array(of_risk + of_premium)

    @cached_property
    def measures(self) -> list[Measure]:
        """Those that a limit or the goal reads."""
        of_goal = [self.problem.measure] if self.goal.capital else []
        return list(dict.fromkeys([*(limit.measure for limit in self.problem.risk_limits), *of_goal]))

    def incomes(self, plan: Plan) -> Vector:
        return np.array([unit.income(count) for unit, count in zip(self.units, plan.counts, strict=True)])

    def premium_excesses(self, plan: Plan) -> list[float]:
        incomes = self.incomes(plan)
        return [float(incomes @ limit.weights) - limit.bound for limit in self.problem.premium_limits]

    def excesses(self, plan: Plan) -> Vector:
        """By how much each limit is broken, as a share of its scale."""
        of_risk = [
            self.model.capital(plan, limit.measure) - limit.capital
            if limit.capital < math.inf
            else -self.money
            for limit in self.problem.risk_limits
        ]
        return np.array(of_risk + self.premium_excesses(plan)) / self.scales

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
        return (
            max(abs(self.value(plan)), _LEAST_GAP_BASE * float(self.incomes(plan).sum())) or 1e-6 * self.money
        )

    def gap(self, plan: Plan, bound: float) -> float:
        return max(bound - self.value(plan), 0.0) / self.gap_base(plan)

    def consider(self, plan: Plan) -> bool:
        """Whether the plan is within all limits. Of equally good plans, the first is kept."""
        if self.violation(plan):
            return False
        if (value := self.value(plan)) > self.best_value + 1e-13 * self.money:
            self.best, self.best_value = plan, value
        return True
