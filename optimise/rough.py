"""The best counts under one programme that has no cuts, found quickly on a few weighted scenarios."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from ..models.arrays import Matrix, Vector
from ..models.capital.measures import Measure
from ..models.capital.model import CapitalModel
from ..models.reinsurance.ledger import Ledger, Plan
from .heuristic import convex_stand_in
from .master import Objective, Piece, Row, solve_master
from .problem import Clock, Judge
from .relaxation import Relaxation

_FEW_SCENARIOS = 2**13
_STEP, _POISSON_STEP = 0.002, 0.02  # of a count
_PENALTY = 100.0  # of the problem's money, for each share by which a limit is broken
_ROUNDINGS = 8


def thinned(model: CapitalModel, plan: Plan, level: float) -> CapitalModel:
    """All of the plan's worst years, gross and net, and ever fewer of the better ones with more weight."""
    scenarios = model.ledger.scenarios
    if scenarios.size <= _FEW_SCENARIOS or scenarios.probabilities is not None:
        return model
    gross = model.total(Plan(plan.counts, model.programme.gross))
    places = np.minimum(*(np.argsort(np.argsort(-total)) for total in (gross, model.total(plan))))
    order, rows, weights = np.argsort(places, kind="stable"), [], []
    start, end = 0, max(round(2.5 * (1 - level) * scenarios.size), _FEW_SCENARIOS // 4)
    for stride in (1, 4, 16, 64):
        band = order[start : end if stride < 64 else None]
        if (kept := band[(min(stride, band.size) - 1) // 2 :: stride]).size:
            rows.append(kept)
            weights.append(np.full(kept.size, band.size / kept.size / scenarios.size))
        start, end = end, 3 * end
    few = scenarios.thinned(np.concatenate(rows), np.concatenate(weights))
    return CapitalModel(Ledger(model.programme, few))


class _ByDifferences(Relaxation):
    """Takes slopes by moving each unit in turn."""

    most_steps = 25

    def slopes_of(self, plan: Plan) -> dict[Measure | str, Vector]:
        def readings(plan: Plan) -> Vector:
            capitals = [self.model.capital(plan, measure) for measure in self.measures]
            return np.array([self.model.profit(plan), self.judge.incomes(plan).sum(), *capitals])

        here, slopes = readings(plan), []
        for index, width in zip(self.free.tolist(), self.high - self.low, strict=True):
            count = plan.counts[index]
            step = (_POISSON_STEP if self.judge.units[index].poisson else _STEP) * max(count, 0.05 * width)
            step = -step if count + step > self.judge.problem.ranges[index].high and count > step else step
            slopes.append((readings(plan.with_count(index, count + step)) - here) / step * width)
        return dict(zip(("profit", "premium", *self.measures), np.array(slopes).T, strict=True))


@dataclass(frozen=True, eq=False)
class Peak:
    """Real counts near the best of one programme. Readings are the value, then each limit's excess."""

    judge: Judge
    plan: Plan
    readings: Vector
    slopes: Matrix  # a row a reading, a column a unit

    def worth(self, change: Vector | float = 0.0) -> float:
        """The value to be had once the counts have adjusted to this change in the readings."""
        value, *excesses = self.readings + change
        ranges, size = self.judge.problem.ranges, len(excesses)
        moves = np.array([(r.low - n, r.high - n) for r, n in zip(ranges, self.plan.counts, strict=True)])
        widths = np.maximum(moves[:, 1] - moves[:, 0], 1e-9)
        slopes, money = self.slopes * widths, self.judge.money
        best = optimize.linprog(
            np.append(-slopes[0] / money, np.full(size, _PENALTY)),
            np.hstack([slopes[1:], -np.eye(size)]) if size else None,
            np.negative(excesses) if size else None,
            bounds=[*(moves / widths[:, None]).tolist(), *[(0, None)] * size],
        )
        return value - money * best.fun if best.success else -np.inf

    def round(self, clock: Clock) -> None:
        """Offers the judge whole counts nearby, until they keep the limits."""
        judge, centre = self.judge, np.array(self.plan.counts)
        base, reach = judge.gap_base(self.plan), 0.01
        errors = np.zeros(self.readings.size - 1)
        for _ in range(_ROUNDINGS):
            if clock.left <= 0 and judge.best:
                return
            box = [
                r.around(n, reach, least_lots=2) for r, n in zip(judge.problem.ranges, centre, strict=True)
            ]
            ends = [np.unique([allowed.low, allowed.high]) for allowed in box]
            pieces = [Piece(i, {}, at, self.slopes[:, [i]] * (at - centre[i])) for i, at in enumerate(ends)]
            rows = [Row(-excess, 1.0) for excess in self.readings[1:] + errors]
            objective = Objective(max(base, 1e-3 * judge.money), 1e-4 * base)
            plan = solve_master(pieces, rows, objective, box, self.plan.options, max(clock.left, 1.0)).plan
            if plan is None:
                reach *= 4
            elif judge.consider(plan):
                return
            else:
                errors = judge.tightened(errors, plan)


def find_peak(judge: Judge, few: CapitalModel, start: Plan, clock: Clock) -> Peak:
    relaxation = _on_few(judge, few, start, clock)
    return _read(judge, relaxation, relaxation.solve() if clock.left > 0 else start)


def read_at(judge: Judge, few: CapitalModel, plan: Plan) -> Peak:
    """The readings and slopes of this plan itself."""
    return _read(judge, _on_few(judge, few, plan, Clock()), plan)


def _on_few(judge: Judge, few: CapitalModel, start: Plan, clock: Clock) -> Relaxation:
    """Each limit is shifted to agree with the judge's at the start."""
    problem, limits = judge.problem, []
    for limit in problem.risk_limits:
        measure = convex_stand_in(judge, limit.measure, start)
        shift = few.capital(start, measure) - judge.model.capital(start, limit.measure)
        limits.append(replace(limit, measure=measure, capital=limit.capital + shift))
    rough = replace(
        problem, measure=convex_stand_in(judge, problem.measure, start), risk_limits=tuple(limits)
    )
    return _ByDifferences(Judge(few, rough, judge.goal), start, clock)


def _read(judge: Judge, relaxation: Relaxation, plan: Plan) -> Peak:
    slopes = relaxation.slopes_by_contract(plan)
    slopes[1:] *= (relaxation.judge.scales / judge.scales)[:, None]
    return Peak(judge, plan, judge.readings(plan), slopes)
