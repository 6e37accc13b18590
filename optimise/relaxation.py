"""A local optimum over real counts.

Cutting planes alone zigzag when many units end inside their ranges. This search goes straight to the
neighbourhood of the optimum, and its last cuts are the ones that bound it.
"""

from collections import deque
from collections.abc import Hashable

import numpy as np
from scipy import optimize

from ..models.arrays import Matrix, Vector
from ..models.capital.model import Cut
from ..models.capital.variance import Term
from ..models.reinsurance.plan import Decision, Plan
from .problem import Clock, Evaluator

# Off the whole numbers, all counts are read on one ladder, and none needs a transform of its own.
JUST_ABOVE_ONE = 1 + 1e-13
MANY_COUNTS = 30
_MOST_CUTS = 40
_LEAST_OPEN = 1e-3  # the slope at 0 itself says nothing of a unit's own risk


class Relaxation:
    most_steps = 100

    def __init__(self, evaluator: Evaluator, start: Plan, clock: Clock) -> None:
        self.evaluator, self.model, self.start, self.clock = evaluator, evaluator.model, start, clock
        ranges = evaluator.problem.ranges
        closed = [
            not count and unit.fixed_cost > 0
            for unit, count in zip(evaluator.units, start.counts, strict=True)
        ]
        self.free = np.array([i for i, r in enumerate(ranges) if r.high > r.low and not closed[i]], dtype=int)
        self.high = np.array([ranges[i].high for i in self.free])
        self.low = np.array([ranges[i].low or _LEAST_OPEN * min(ranges[i].high, 1) for i in self.free])
        self._is_exact = all(limit.is_exact(self.model) for limit in evaluator.watched)
        self.cuts: deque[list[Cut]] = deque(maxlen=_MOST_CUTS)  # of the watched limits, at each step
        self.inside = 0  # how many units end strictly within their ranges
        self._slopes: tuple[bytes, dict[Hashable, Vector]] | None = None

    def solve(self) -> Plan:
        if not self.free.size:
            return self.start
        x = np.clip((np.array(self.start.counts)[self.free] - self.low) / (self.high - self.low), 0, 1)
        scale = float(np.abs(self._value_slopes(x)).mean()) or 1.0
        limit_scales = (
            np.abs(self._limit_slopes(x)).mean(axis=1) if self.evaluator.scales.size else np.empty(0)
        )
        limit_scales = np.maximum(limit_scales, 1e-6)
        limits = {
            "type": "ineq",
            "fun": lambda x: -self.evaluator.excesses(self._plan(x)) / limit_scales,
            "jac": lambda x: -self._limit_slopes(x) / limit_scales[:, None],
        }
        problem, tolerance = self.evaluator.problem, 1e-3
        if not problem.has_tight_gap:
            tolerance = max(0.1 * problem.gap * self.evaluator.gap_base(self.start) / scale, tolerance)
        elif self._is_exact and self.free.size <= MANY_COUNTS:
            tolerance = 1e-12
        x = optimize.minimize(
            lambda x: -self.evaluator.value(self._plan(x)) / scale,
            x,
            jac=lambda x: -self._value_slopes(x) / scale,
            method="SLSQP",
            bounds=optimize.Bounds(0, 1),
            constraints=[limits] if limit_scales.size else [],
            options={"maxiter": self.most_steps, "ftol": tolerance},
            callback=self._stop_when_late,
        ).x
        self.inside = int(np.count_nonzero((x > 1e-6) & (x < 1 - 1e-6)))
        counts = np.array(self.start.counts)
        counts[self.free] = np.where(
            x > 1e-9, self.low + x * (self.high - self.low), [problem.ranges[i].low for i in self.free]
        )
        return Plan(tuple(counts.tolist()), self.start.options)

    def _stop_when_late(self, x: Vector) -> None:
        if self.clock.left <= 0:
            raise StopIteration

    def _plan(self, x: Vector) -> Plan:
        counts = np.array(self.start.counts)
        counts[self.free] = (self.low + np.clip(x, 0, 1) * (self.high - self.low)) * JUST_ABOVE_ONE
        return Plan(tuple(counts.tolist()), self.start.options)

    def _value_slopes(self, x: Vector) -> Vector:
        slopes, goal = self._slopes_at(x), self.evaluator.goal
        value = goal.profit * slopes["profit"]
        return value - goal.capital * slopes[self.evaluator.problem.measure] if goal.capital else value

    def _limit_slopes(self, x: Vector) -> Vector:
        rows = [self._slopes_at(x)[limit.quantity] for limit in self.evaluator.problem.limits]
        return np.array(rows) / self.evaluator.scales[:, None]

    def _slopes_at(self, x: Vector) -> dict[Hashable, Vector]:
        if self._slopes is None or self._slopes[0] != x.tobytes():
            self._slopes = (x.tobytes(), self.slopes_of(self._plan(x)))
        return self._slopes[1]

    def slopes_of(self, plan: Plan) -> dict[Hashable, Vector]:
        """Of the profit and each limited quantity: a slope for each free unit, over its whole range."""
        watched = self.evaluator.watched
        self.cuts.append([limit.cut(self.model, plan) for limit in watched])
        cuts = {limit.quantity: cut for limit, cut in zip(watched, self.cuts[-1], strict=True)}
        cuts["profit"] = Cut(self.model.profit_term, 0.0)
        return {name: self._differences(cut, plan) for name, cut in cuts.items()}

    def slopes_by_contract(self, plan: Plan) -> Matrix:
        """A row for the value and for each limit's excess, and a column for each unit."""
        slopes, widths = np.zeros((1 + self.evaluator.scales.size, len(plan.counts))), self.high - self.low
        if self.free.size:
            x = np.clip((np.array(plan.counts)[self.free] - self.low) / widths, 0, 1)
            slopes[0, self.free] = self._value_slopes(x) / widths
            if self.evaluator.scales.size:
                slopes[1:, self.free] = self._limit_slopes(x) / widths
        return slopes

    def _differences(self, cut: Cut, plan: Plan) -> Vector:
        slopes = [
            self._slope(cut.term, plan.decision(i)) if cut.has_term(i) else 0.0 for i in self.free.tolist()
        ]
        return np.array(slopes) * (self.high - self.low)

    def _slope(self, term: Term, decision: Decision) -> float:
        count, unit = decision.contracts, self.evaluator.units[decision.unit]
        # On scenarios a Poisson count moves in steps, so its slope is taken over a longer stretch.
        step = 0.02 * count + 0.05 if unit.poisson and not self._is_exact else 1e-6 * count
        below = max(count - step, min(count, unit.renewals), count / 2)
        rise = term(decision._replace(contracts=count + step)) - term(decision._replace(contracts=below))
        return rise / (count + step - below)
