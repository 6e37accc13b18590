"""Cutting planes: propose a plan, measure it, add its cut, and repeat until the gap closes.

Every cut is a sum of one-unit terms that holds for all plans, so the master's value bounds the optimum.
Cuts and breakpoints are kept from one problem to the next.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import count, product

import numpy as np

from ..models.arrays import Matrix, Vector
from ..models.capital.model import CapitalModel, Cut
from ..models.reinsurance.plan import Decision, Plan
from ..models.reinsurance.treaties import Options
from ..text.progress import Progress, log_share, reporting_to
from .constraints import Constraint
from .master import (
    Candidate,
    Objective,
    Piece,
    Row,
    chord_errors,
    first_points,
    midpoints_around,
    solve_master,
    takes_all_counts,
)
from .problem import Clock, Evaluator, Goal, Outcome, Problem, Range
from .relaxation import MANY_COUNTS, Relaxation

_CLOSED = 1e-8  # a gap this small is the solver's rounding
_SMALL_RANGE = 1e9  # plans: up to here the gap is closed fully
_ROUNDS_TO_CLOSE = 60  # past the asked gap, where not every count is a breakpoint
_NEAR = 0.01  # of a range: how far a step near the best plan may go
_PROGRESS = 0.75  # of the gap: a relaxed master that leaves more of it has done what it can
_MOST_CUTS = 120  # of one measure, beyond those that the units number

Breakpoints = dict[tuple[int, Options], set[float]]  # by unit and its options


@dataclass(eq=False)
class _Terms:
    """One row's terms, remembered at the breakpoints."""

    cut: Cut
    known: dict[tuple[int, Options], dict[float, float]] = field(default_factory=dict)

    def at(self, unit: int, options: Options, points: Sequence[float]) -> list[float]:
        if not self.cut.has_term(unit):
            return [0.0] * len(points)
        known, term = self.known.setdefault((unit, options), {}), self.cut.term
        known.update({point: term(Decision(unit, point, options)) for point in points if point not in known})
        return [known[point] for point in points]


class CuttingPlanes:
    def __init__(self, model: CapitalModel, progress: Progress | None = None) -> None:
        self.model, self.progress = model, progress
        self.profit = _Terms(Cut(model.profit_term, 0.0))
        self.cuts: dict[Hashable, list[_Terms]] = {}  # by the quantity that they bound
        self.cut_at: set[tuple[Plan, Hashable]] = set()
        self.points: Breakpoints = {}

    def maximise(
        self, problem: Problem, goal: Goal, starts: Sequence[Plan], clock: Clock, rounds: float = math.inf
    ) -> Outcome:
        return _Search(self, Evaluator(self.model, problem, goal), clock).run(starts, rounds)

    def report(self, detail: str, share: float, clock: Clock) -> None:
        """A search ends by its time limit, however slowly it goes."""
        with reporting_to(self.progress):
            log_share("Optimising", max(share, clock.elapsed / max(clock.limit, 1e-9)), detail)

    def add_cut(self, limit: Constraint, cut: Cut) -> None:
        cuts = self.cuts.setdefault(limit.quantity, [])
        if not (limit.is_separable and cuts):
            cuts.append(_Terms(cut))

    def forget_old_cuts(self, spare: int = _MOST_CUTS) -> None:
        """Between problems, since every master would otherwise be slower than the last."""
        keep = spare + len(self.model.programme.book.units)
        if any(len(cuts) > keep for cuts in self.cuts.values()):
            self.cuts = {quantity: cuts[-keep // 2 :] for quantity, cuts in self.cuts.items()}
            self.cut_at.clear()


class _Search:
    def __init__(self, planes: CuttingPlanes, evaluator: Evaluator, clock: Clock) -> None:
        self.planes, self.evaluator, self.clock = planes, evaluator, clock
        self.model, self.problem, self.goal = evaluator.model, evaluator.problem, evaluator.goal
        self.closes_fully = self.problem.plan_count <= _SMALL_RANGE and self.problem.has_tight_gap
        self.all_counts = self.closes_fully and takes_all_counts(self.problem.ranges)
        self.margins = np.zeros(
            evaluator.scales.size
        )  # taken off the limits, where the solver's tolerance bites
        self.relaxed_at: set[tuple] = set()
        # Whole counts cost the master ten times the time, and hardly move its bound if that is rough anyway.
        is_rough = len(self.problem.ranges) > MANY_COUNTS or not self.problem.has_tight_gap
        self.is_relaxed = is_rough and not self.closes_fully
        self.reference = Plan(())
        self.widest_gap = 0.0
        self.bearing_on = self.problem.bearing_on(self.model)
        self.kinks = [unit.demand(unit.rate_bounds[1]) for unit in evaluator.units]
        self.first_points = cache(first_points)

    def run(self, starts: Sequence[Plan], rounds: float) -> Outcome:
        self.planes.forget_old_cuts()
        starts = [self.problem.nearest(start) for start in starts]
        for start in starts:
            self.evaluator.consider(start)
        self.reference = self.evaluator.best or starts[0]
        self._descend(self.reference)
        bound, spare_rounds = math.inf, math.inf if self.all_counts else _ROUNDS_TO_CLOSE
        gap = math.inf
        for done in count(1):
            candidate = self._propose(self.problem.ranges, self.problem.choices, self.margins, is_bound=True)
            if candidate.bound == -math.inf:
                return Outcome(self.evaluator.best, self.evaluator.best_value)
            base = self.goal.base + self.goal.profit * self.model.other_profit
            bound = candidate.bound + base if candidate.bound < math.inf else bound
            moved = candidate.plan is not None and self._gap(bound) > _CLOSED and self._learn(candidate.plan)
            gap, before = self._gap(bound), gap
            if self.is_relaxed:
                self.is_relaxed, moved = moved and gap < _PROGRESS * before, candidate.plan is not None
                if self.evaluator.best and self.problem.gap < gap < 1:
                    self._refine_around(self.evaluator.best, gap)
            spare_rounds -= gap <= self.problem.gap
            is_close = gap <= _CLOSED or (
                gap <= self.problem.gap and not (self.closes_fully and spare_rounds)
            )
            if is_close or not moved or self.clock.left <= 0 or done >= rounds:
                break
            self._report_round(done, gap)
            assert candidate.plan is not None
            self._look_near(candidate.plan, done)
            if self._gap(bound) <= (_CLOSED if self.closes_fully else self.problem.gap):
                break
        gap = self._gap(bound)
        bound = self.evaluator.best_value if gap <= _CLOSED else bound
        finished = gap <= max(self.problem.gap, 1e-6)
        return Outcome(self.evaluator.best, bound if math.isfinite(bound) else None, finished)

    def _report_round(self, done: int, gap: float) -> None:
        """A gap narrows by about the same factor in each round, which tells how far the search has come."""
        share, target = 0.0, _CLOSED if self.closes_fully else max(self.problem.gap, _CLOSED)
        if target < gap < 10:
            self.widest_gap = max(self.widest_gap, gap)
            share = math.log(self.widest_gap / gap) / math.log(self.widest_gap / target)
        self.planes.report(f"round {done}" + (f", gap {gap:.2%}" if gap < 10 else ""), share, self.clock)

    def _gap(self, bound: float) -> float:
        return self.evaluator.gap(self.evaluator.best, bound) if self.evaluator.best else math.inf

    def _look_near(self, candidate: Plan, done: int) -> None:
        """A candidate is mostly a little over a limit. Good plans within the limits are found beside it."""
        shape = self._shape(candidate)
        is_new = shape not in self.relaxed_at
        if is_new and (done & (done - 1) == 0 or shape[0] not in {other[0] for other in self.relaxed_at}):
            self._descend(candidate)
        elif not self.all_counts or self.evaluator.best is None:
            self._round(candidate, tries=2)

    def _shape(self, plan: Plan) -> tuple:
        return plan.options, tuple(count == 0 for count in plan.counts)

    def _descend(self, start: Plan) -> None:
        self.relaxed_at.add(self._shape(start))
        relaxation = Relaxation(self.evaluator, start, self.clock)
        real = relaxation.solve()
        for cuts in list(relaxation.cuts)[-(2 + 2 * relaxation.inside) :]:
            for limit, cut in zip(self.evaluator.watched, cuts, strict=True):
                self.planes.add_cut(limit, cut)
        centre = self.problem.nearest(real)
        self._measure(centre)
        self.reference = self.evaluator.best or centre
        if not (self.all_counts and self.evaluator.best):
            self._round(centre, tries=5)

    def _round(self, centre: Plan, tries: int) -> None:
        """Solves close to `centre`, tightening the limits by what each try overshoots."""
        box = [
            allowed.around(count, _NEAR, least_lots=2)
            for count, allowed in zip(centre.counts, self.problem.ranges, strict=True)
        ]
        margins = self.margins
        for _ in range(tries):
            if self.clock.left <= 0 and self.evaluator.best:
                return
            plan = self._propose(box, [(option,) for option in centre.options], margins, is_bound=False).plan
            if plan is None or self._measure(plan):
                return
            margins = self.evaluator.tightened(margins, plan)

    def _measure(self, plan: Plan) -> bool:
        for limit in self.evaluator.watched:
            if (plan, limit.quantity) not in self.planes.cut_at:
                self.planes.cut_at.add((plan, limit.quantity))
                self.planes.add_cut(limit, limit.cut(self.model, plan))
        for index, contracts in enumerate(plan.counts):
            if not self.model.programme.has_linear_terms[index]:
                self._points(index, plan.options).add(contracts)
        return self.evaluator.consider(plan)

    def _learn(self, plan: Plan) -> bool:
        """Makes the master exact at a candidate. False where that changes nothing."""
        is_new = any(
            (plan, limit.quantity) not in self.planes.cut_at
            for limit in self.evaluator.watched
            if not limit.is_separable
        )
        points_before = sum(map(len, self.planes.points.values()))
        is_within_limits = self._measure(plan)
        self._refine(plan, 0.0 if not is_new or self.closes_fully else self.problem.gap)
        if is_new or sum(map(len, self.planes.points.values())) > points_before:
            return True
        self.margins = self.evaluator.tightened(self.margins, plan, growth=1.0)
        return not is_within_limits

    def _refine_around(self, best: Plan, gap: float) -> None:
        """Each split quarters the chord errors, so this takes as many as the gap still needs."""
        for _ in range(math.ceil(math.log(gap / max(self.problem.gap, 1e-5), 4))):
            self._refine(best, self.problem.gap)

    def _refine(self, plan: Plan, gap: float) -> None:
        """Splits the segments beside a candidate wherever their chord error takes up much of the gap."""
        rows = self._rows(self.margins)
        scales = np.array([self.evaluator.gap_base(plan), *(row.scale for _, row in rows)])
        for index, contracts in enumerate(plan.counts):
            if self.model.programme.has_linear_terms[index]:
                continue
            allowed, options = self.problem.ranges[index], self._own_options(index, plan.options)
            points = self._within(index, options, allowed)
            errors = chord_errors(
                points, self._values(index, options, points, rows), allowed, self.kinks[index]
            )
            worst = float((errors[:, np.searchsorted(points, contracts)] / scales).max())
            if worst > max(gap / (10 * len(plan.counts)), 1e-11):
                self._points(index, options).update(midpoints_around(points, contracts, allowed))

    def _propose(
        self, ranges: Sequence[Range], choices: Sequence[Sequence[int]], margins: Vector, is_bound: bool
    ) -> Candidate:
        rows, pieces = self._rows(margins), []
        for index, allowed in enumerate(ranges):
            covering = self.bearing_on[index]
            for variant in product(*(choices[t] for t in covering)):
                if self.clock.left <= 0 and self.evaluator.best:
                    return Candidate(None, math.inf)
                choice = dict(zip(covering, variant, strict=True))
                options = self._own_options(index, choice)
                points = self._within(index, options, allowed)
                values = self._values(index, options, points, rows)
                if is_bound:
                    values -= chord_errors(points, values, allowed, self.kinks[index])
                values[0] *= -1
                pieces.append(Piece(index, choice, points, values))
        gap_base = self.evaluator.gap_base(self.evaluator.best or self.reference)
        tolerance = (_CLOSED if self.closes_fully else self.problem.gap) * gap_base / 4
        objective = Objective(max(gap_base, 1e-3 * self.evaluator.money), tolerance, self.goal.capital)
        options = tuple(offered[0] for offered in choices)
        limits, is_relaxed = [row for _, row in rows], is_bound and self.is_relaxed
        return solve_master(pieces, limits, objective, ranges, options, self.clock.left, is_relaxed)

    def _rows(self, margins: Vector) -> list[tuple[_Terms, Row]]:
        """A row for each cut of each limit, and of the capital if the goal counts it."""
        rows, cuts = [], self.planes.cuts
        for limit, scale, margin in zip(self.problem.limits, self.evaluator.scales, margins, strict=True):
            upper = limit.limit - margin * scale
            rows += [(each, Row(upper - each.cut.constant, scale)) for each in cuts[limit.quantity]]
        if self.goal.capital:
            capital = self.problem.capital
            scale = max(abs(capital.value(self.model, self.reference)), 1e-3 * self.evaluator.money)
            rows += [(each, Row(-each.cut.constant, scale, 1.0)) for each in cuts[capital.quantity]]
        return rows

    def _values(
        self, index: int, options: Options, points: Vector, rows: Sequence[tuple[_Terms, Row]]
    ) -> Matrix:
        """The loss of profit, then each row: all are terms that must not be overstated."""
        listed = points.tolist()
        values = np.array(
            [terms.at(index, options, listed) for terms in (self.planes.profit, *(r[0] for r in rows))],
            dtype=float,
        )
        values[0] *= -self.goal.profit
        return values

    def _own_options(self, index: int, options: Options | dict[int, int]) -> Options:
        """Options that differ only where they bear on this unit, so that they can be a key."""
        covering, gross = self.bearing_on[index], self.model.programme.gross
        return tuple(options[t] if t in covering else none for t, none in enumerate(gross))

    def _points(self, index: int, options: Options) -> set[float]:
        return self.planes.points.setdefault((index, self._own_options(index, options)), set())

    def _within(self, index: int, options: Options, box: Range) -> Vector:
        """The breakpoints that span `box`, which lies within the unit's range."""
        allowed = self.problem.ranges[index]
        if self.model.programme.has_linear_terms[index]:
            return np.unique([box.low, box.high])
        fixed = allowed.counts() if self.all_counts else self.first_points(allowed, self.kinks[index])
        points = np.array(sorted({*fixed, *self._points(index, options)}))
        first, last = np.searchsorted(points, box.low, side="right") - 1, np.searchsorted(points, box.high)
        return points[first : last + 1]
