"""The search among programmes of treaties that no cuts cover.

It never goes through all of many combinations. Each option is priced by what the capital that it frees would
earn at the present counts, and only the few best programmes get counts of their own.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy import optimize

from ..models.arrays import Matrix, Vector
from ..models.capital.measures import Measure
from ..models.capital.model import CapitalModel
from ..models.reinsurance.ledger import Ledger, Plan
from ..models.reinsurance.treaties import Options
from ..text.notices import ModelError
from ..text.progress import log
from .heuristic import convex_stand_in
from .master import Objective, Piece, Row, solve_master
from .problem import Clock, Judge
from .relaxation import JUST_ABOVE_ONE, Relaxation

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


_ALL_PRICED_UP_TO = 64
_MOST_ROUNDS = 8
_RIVALS = 3


class ProgrammeSearch:
    """`is_open` tells the programmes to search from those that a bound has settled."""

    def __init__(
        self,
        judge: Judge,
        few: CapitalModel,
        is_open: Callable[[Options], bool],
        clock: Clock,
        is_quick: bool,
    ) -> None:
        self.judge, self.few, self.is_open, self.clock = judge, few, is_open, clock
        self.is_quick = is_quick
        self._rough = Judge(few, judge.problem, judge.goal)
        self._peaks: dict[Options, tuple[float, Peak]] = {}

    def run(self, starts: Sequence[Plan]) -> list[Peak]:
        """The peaks that are worth whole counts, the best first."""
        for start in starts:
            self._climb(start)
        if not self.is_quick and self.clock.left > 0:
            self._from_the_largest(self._ranked()[0][1])
        centres = set()
        for done in range(_MOST_ROUNDS):
            ranked = self._ranked()
            centre = next((peak for _, peak in ranked if self.is_open(peak.plan.options)), ranked[0][1])
            if centre.plan.options in centres or self.clock.left <= 0:
                break
            centres.add(centre.plan.options)
            if done and not self.is_quick:
                log.info(f"Optimising: {len(self._peaks)} programmes of treaties searched")
            for options in self._promising(centre):
                if self.clock.left > 0:
                    self._climb(Plan(centre.plan.counts, options))
        least = self._least_worth(self._ranked()[0][1])
        close = [peak for worth, peak in self._ranked() if worth >= least and self.is_open(peak.plan.options)]
        return close[: 1 if self.is_quick else _RIVALS]

    def _from_the_largest(self, known: Peak) -> None:
        """Capital can fall again as a book grows into a stop loss, and no small step leads to such plans."""
        programme, ranges = self.judge.model.programme, self.judge.problem.ranges
        if not any(treaty.acts_on_years for treaty in programme.treaties):
            return
        counts = tuple(allowed.high for allowed in ranges)
        worths = self._priced(read_at(self.judge, self.few, Plan(counts, known.plan.options)))
        for options in self._open_by_worth(worths)[:_RIVALS]:
            if self.clock.left > 0:
                self._climb(Plan(counts, options))

    def _ranked(self) -> list[tuple[float, Peak]]:
        return sorted(self._peaks.values(), key=lambda pair: -pair[0])

    def _open_by_worth(self, worths: dict[Options, float]) -> list[Options]:
        return sorted(filter(self.is_open, worths), key=lambda each: -worths[each])

    def _least_worth(self, centre: Peak) -> float:
        return self.judge.close_to(max(self._ranked()[0][0], self.judge.best_value), centre.plan)

    def _climb(self, start: Plan) -> None:
        peak = find_peak(self.judge, self.few, start, self.clock)
        worth = peak.worth()
        if start.options not in self._peaks or worth > self._peaks[start.options][0]:
            self._peaks[start.options] = (worth, peak)

    def _promising(self, centre: Peak) -> list[Options]:
        worths = self._priced(centre)
        ranked, least = self._open_by_worth(worths), self._least_worth(centre)
        new = [each for each in ranked[: 1 if self.is_quick else _RIVALS + 1] if each not in self._peaks]
        # From a programme of another kind, prices are too rough to rule out even the best.
        return [each for at, each in enumerate(new) if worths[each] >= least or not (at or self.is_quick)]

    def _priced(self, centre: Peak) -> dict[Options, float]:
        """Each of few programmes, or of many those met in taking each treaty's best option in turn."""
        choices, plan = self.judge.problem.choices, self.judge.problem.nearest(centre.plan)
        if self.is_quick:  # the next search uses the same transforms
            plan = Plan(tuple(count * JUST_ABOVE_ONE for count in plan.counts), plan.options)
        here, worths = self._rough.readings(plan), {plan.options: centre.worth()}

        def price(options: Options) -> None:
            if options not in worths and self.clock.left > 0:
                with suppress(ModelError):  # such as a price that is finite only behind another treaty
                    worths[options] = centre.worth(self._rough.readings(Plan(plan.counts, options)) - here)

        if math.prod(map(len, choices)) <= _ALL_PRICED_UP_TO and not self.is_quick:
            for options in product(*choices):
                price(options)
            return worths
        for treaty, offered in enumerate(choices):
            near = [plan.with_option(treaty, option).options for option in offered]
            for options in near:
                price(options)
            best = max(
                near, key=lambda each: (each in worths and self.is_open(each), worths.get(each, -math.inf))
            )
            plan = Plan(plan.counts, best)
        return worths
