"""The search among programmes of treaties that no cuts cover.

It never goes through all of many combinations. Each option is priced by what the capital that it frees would
earn at the present counts, and only the few best programmes get counts of their own.
"""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy import optimize

from ..models.arrays import Matrix, Vector
from ..models.capital.model import CapitalModel
from ..models.reinsurance.ledger import Ledger
from ..models.reinsurance.plan import Plan
from ..models.reinsurance.treaties import NO_COVER, Options
from ..text.notices import ModelError
from ..text.progress import log
from .master import Objective, Piece, Row, solve_master
from .problem import Clock, Evaluator
from .relaxation import JUST_ABOVE_ONE, Relaxation

_FEW_SCENARIOS = 2**13
_STEP, _POISSON_STEP = 0.002, 0.02  # of a count
_PENALTY = 100.0  # of the problem's money, for each share by which a limit is broken
_FAR = 0.05  # the share by which a limit is broken beyond what rounding mends
_HOPELESS = 1.0  # a share by which the best size of a book breaks a limit that another programme keeps
_ROUNDINGS, _MOST_LEAPS, _HALVINGS = 8, 3, 5
_RESIZINGS = np.array([0.05, 0.1, 0.2, 0.3, 0.5, 1])[:, None]  # of the way to the smallest or largest book


def thinned(model: CapitalModel, plan: Plan, level: float) -> CapitalModel:
    """All of the plan's worst years, gross and net, and ever fewer of the better ones with more weight."""
    scenarios = model.ledger.scenarios
    if scenarios.size <= _FEW_SCENARIOS or scenarios.probabilities is not None:
        return model
    gross = model.total(plan.with_options(model.programme.gross))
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
    return model.on(Ledger(model.ledger.programme, few))


class _ByDifferences(Relaxation):
    """Takes slopes by moving each unit in turn."""

    most_steps = 25

    def slopes_of(self, plan: Plan) -> dict[Hashable, Vector]:
        watched = self.evaluator.watched

        def readings(plan: Plan) -> Vector:
            return np.array([self.model.profit(plan), *(limit.value(self.model, plan) for limit in watched)])

        here, slopes = readings(plan), []
        for index, width in zip(self.free.tolist(), self.high - self.low, strict=True):
            count = plan.counts[index]
            step = (_POISSON_STEP if self.evaluator.units[index].poisson else _STEP) * max(
                count, 0.05 * width
            )
            step = (
                -step if count + step > self.evaluator.problem.ranges[index].high and count > step else step
            )
            slopes.append((readings(plan.with_count(index, count + step)) - here) / step * width)
        return dict(zip(("profit", *(limit.quantity for limit in watched)), np.array(slopes).T, strict=True))


@dataclass(frozen=True, eq=False)
class LocalOptimum:
    """Real counts near the best of one programme. Readings are the value, then each limit's excess."""

    evaluator: Evaluator
    plan: Plan
    readings: Vector
    slopes: Matrix  # a row a reading, a column a unit

    @property
    def most(self) -> float:
        """The value that small steps may reach. Where a search has stalled, its slopes promise far more."""
        return 2 * self.readings[0] - self.evaluator.close_to(self.readings[0], self.plan)

    @cached_property
    def has_converged(self) -> bool:
        return self.readings[1:].max(initial=0) <= _FAR and self.objective <= self.most

    @cached_property
    def objective(self) -> float:
        return self.objective_after(0.0)

    @cached_property
    def without_limits(self) -> float:
        """The value that the slopes promise at the best end of every range."""
        ends = np.array([(allowed.low, allowed.high) for allowed in self.evaluator.problem.ranges]).T
        return self.readings[0] + ((ends - self.plan.counts) * self.slopes[0]).max(axis=0).sum()

    def objective_after(self, change: Vector | float) -> float:
        """The value to be had once the counts have adjusted to this change in the readings."""
        value, *excesses = self.readings + change
        ranges, size = self.evaluator.problem.ranges, len(excesses)
        moves = np.array([(r.low - n, r.high - n) for r, n in zip(ranges, self.plan.counts, strict=True)])
        widths = np.maximum(moves[:, 1] - moves[:, 0], 1e-9)
        slopes, money = self.slopes * widths, self.evaluator.money
        low, high = np.vstack([moves / widths[:, None], *[(0, np.inf)] * size]).T
        limits = (np.hstack([slopes[1:], -np.eye(size)]), -np.inf, np.negative(excesses))
        costs = np.append(-slopes[0] / money, np.full(size, _PENALTY))
        best = optimize.milp(costs, constraints=limits, bounds=optimize.Bounds(low, high))
        return value - money * best.fun if best.success else -np.inf

    def round(self, clock: Clock) -> None:
        """Offers the evaluator whole counts nearby, until they keep the limits."""
        evaluator, centre = self.evaluator, np.array(self.plan.counts)
        base, reach = evaluator.gap_base(self.plan), 0.01
        errors = np.zeros(self.readings.size - 1)
        for _ in range(_ROUNDINGS):
            if clock.left <= 0 and evaluator.best:
                return
            box = [
                r.around(n, reach, least_lots=2)
                for r, n in zip(evaluator.problem.ranges, centre, strict=True)
            ]
            ends = [np.unique([allowed.low, allowed.high]) for allowed in box]
            pieces = [Piece(i, {}, at, self.slopes[:, [i]] * (at - centre[i])) for i, at in enumerate(ends)]
            rows = [Row(-excess, 1.0) for excess in self.readings[1:] + errors]
            objective = Objective(max(base, 1e-3 * evaluator.money), 1e-4 * base)
            plan = solve_master(pieces, rows, objective, box, self.plan.options, max(clock.left, 1.0)).plan
            if plan is None:
                reach *= 4
            elif evaluator.consider(plan):
                return
            else:
                errors = evaluator.tightened(errors, plan)


def local_optimum(
    evaluator: Evaluator, few: CapitalModel, start: Plan, clock: Clock, to_beat: float | None = None
) -> LocalOptimum:
    """Under a stop loss, capital is flat and then steep. A search can leap from there far past the limit,
    to where no step leads back. It then begins again from where it crossed the limit.

    It stays at the start if even the slopes there, followed to the end, promise less than `to_beat`.
    """
    relaxation = _on_few(evaluator, few, start, clock)
    if to_beat is not None and (unmoved := _read(evaluator, relaxation, start)).objective < to_beat:
        return unmoved
    rough, plan = relaxation.evaluator, start
    for _ in range(_MOST_LEAPS):
        if clock.left <= 0:
            break
        plan = relaxation.solve()
        if rough.violation(plan) <= _FAR or rough.violation(relaxation.start) > _FAR:
            break
        plan = relaxation.start = _crossing(rough, relaxation.start, plan)
    return _read(evaluator, relaxation, plan)


def _crossing(evaluator: Evaluator, within: Plan, beyond: Plan) -> Plan:
    """A plan between the two that nearly breaks a limit."""
    for _ in range(_HALVINGS):
        middle = Plan(tuple((np.add(within.counts, beyond.counts) / 2).tolist()), within.options)
        within, beyond = (within, middle) if evaluator.violation(middle) else (middle, beyond)
    return within


def _resized(evaluator: Evaluator, plan: Plan) -> Plan:
    """The best plan, or the nearest miss, from the smallest book through this one to the largest."""
    ranges, here = evaluator.problem.ranges, np.array(plan.counts)
    down, up = (_RESIZINGS * (end - here) for end in zip(*((r.low, r.high) for r in ranges), strict=True))
    sizes = [*(here + down[::-1]), here, *(here + up)]
    way = [Plan(tuple((counts * JUST_ABOVE_ONE).tolist()), plan.options) for counts in sizes]
    within = [at for at, each in enumerate(way) if not evaluator.violation(each)]
    if not within:
        return min(way, key=evaluator.violation)
    best = max(within, key=lambda at: evaluator.value(way[at]))
    beyond = [way[at] for at in (best - 1, best + 1) if 0 <= at < len(way) and at not in within]
    return max([way[best], *(_crossing(evaluator, way[best], each) for each in beyond)], key=evaluator.value)


def read_at(evaluator: Evaluator, few: CapitalModel, plan: Plan) -> LocalOptimum:
    """The readings and slopes of this plan itself."""
    return _read(evaluator, _on_few(evaluator, few, plan, Clock()), plan)


def _on_few(evaluator: Evaluator, few: CapitalModel, start: Plan, clock: Clock) -> Relaxation:
    """Each limit is shifted to agree with the evaluator's at the start."""
    rough = evaluator.problem.convex(evaluator.model, start, few, start)
    return _ByDifferences(Evaluator(few, rough, evaluator.goal), start, clock)


def _read(evaluator: Evaluator, relaxation: Relaxation, plan: Plan) -> LocalOptimum:
    slopes = relaxation.slopes_by_contract(plan)
    slopes[1:] *= (relaxation.evaluator.scales / evaluator.scales)[:, None]
    return LocalOptimum(evaluator, plan, evaluator.readings(plan), slopes)


_ALL_PRICED_UP_TO = 64
_MOST_ROUNDS = 8
_RIVALS, _MOST_RESIZED = 3, 8


class ProgrammeSearch:
    """`is_open` tells the programmes to search from those that a bound has settled.

    `reached` has each programme's optimum from earlier searches under other limits, and is kept up to date.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        few: CapitalModel,
        is_open: Callable[[Options], bool],
        clock: Clock,
        is_quick: bool,
        reached: dict[Options, LocalOptimum],
    ) -> None:
        self.evaluator, self.few, self.is_open, self.clock = evaluator, few, is_open, clock
        self.is_quick, self._reached = is_quick, reached
        self._rough = Evaluator(few, evaluator.problem, evaluator.goal)
        self._tries_sizes = any(treaty.has_annual_retention for treaty in evaluator.model.programme.treaties)
        self._optima: dict[Options, tuple[float, LocalOptimum]] = {}

    def run(self, starts: Sequence[Plan]) -> Iterator[LocalOptimum]:
        """The optima that are worth whole counts, the best first. Each may beat what those before it gave."""
        for start in starts:
            self._climb(start)
        if not self.is_quick and self.clock.left > 0:
            self._from_the_largest(self._ranked()[0][1])
            self._with_other_ties(self._ranked()[0][1].plan)
        centres = set()
        for done in range(_MOST_ROUNDS):
            ranked = self._ranked()
            centre = next(
                (optimum for _, optimum in ranked if self.is_open(optimum.plan.options)), ranked[0][1]
            )
            if centre.plan.options in centres or self.clock.left <= 0:
                break
            centres.add(centre.plan.options)
            if done and not self.is_quick:
                log.info(f"Optimising: {len(self._optima)} programmes of treaties searched")
            for options in self._promising(centre):
                if self.clock.left > 0:
                    self._climb(centre.plan.with_options(options))
            self._at_other_sizes(centre)
        for options, (_, optimum) in self._optima.items():
            if optimum.has_converged or options not in self._reached:
                self._reached[options] = optimum
        rivals = [pair for pair in self._ranked() if self.is_open(pair[1].plan.options)]
        return (
            optimum
            for objective, optimum in rivals[: 1 if self.is_quick else _RIVALS]
            if objective >= self.evaluator.close_to(self.evaluator.best_value, optimum.plan)
        )

    def _from_the_largest(self, known: LocalOptimum) -> None:
        """Capital can fall again as a book grows into a stop loss, and no small step leads to such plans."""
        if not self._tries_sizes:
            return
        counts = tuple(allowed.high for allowed in self.evaluator.problem.ranges)
        objectives = self._priced(read_at(self.evaluator, self.few, Plan(counts, known.plan.options)))
        for options in self._open_by_objective(objectives)[:_RIVALS]:
            if self.clock.left > 0:
                self._climb(Plan(counts, options))

    def _at_other_sizes(self, centre: LocalOptimum) -> None:
        """A book fits its stop loss at one size, which the other treaties move, so slopes misprice them."""
        treaties, plan = self.evaluator.model.programme.treaties, centre.plan
        moves = [
            (abs(option - plan.options[t]), -len(treaties[t].units), plan.with_option(t, option).options)
            for t, offered in enumerate(self.evaluator.problem.choices)
            for option in offered
        ]
        near = [
            options
            for options in dict.fromkeys(options for *_, options in sorted(moves))
            if any(treaties[t].has_annual_retention for t, each in enumerate(options) if each != NO_COVER)
            if self.is_open(options)
            and not (options in self._optima and self._optima[options][1].has_converged)
        ]
        near = list(filter(self._may_win, near[:_MOST_RESIZED]))
        if not near:
            return
        rough, starts = _on_few(self.evaluator, self.few, plan, self.clock).evaluator, []
        for options in near:
            if self.clock.left > 0:
                known = self._reached.get(options)
                start = (known if known and known.has_converged else centre).plan.with_options(options)
                with suppress(ModelError):  # such as a price that is finite only behind another treaty
                    starts.append(_resized(rough, start))
        if centre.has_converged:
            starts = [start for start in starts if rough.violation(start) <= _HOPELESS]
        starts.sort(key=lambda start: (rough.violation(start), -rough.value(start)))
        for start in starts[: _RIVALS - self.is_quick]:
            if self.clock.left > 0:
                self._climb(start)

    def _may_win(self, options: Options) -> bool:
        """Not if an earlier search has shown that it earns too little under any limits."""
        return options not in self._reached or self._reached[options].without_limits > self._ranked()[0][0]

    def _with_other_ties(self, best: Plan) -> None:
        """Slopes misprice the options of a treaty that ties units, where each year needs other counts."""
        programme, problem = self.evaluator.model.programme, self.evaluator.problem
        if len(problem.ranges) == len(self.few.ledger.units):
            return
        for t in (t for t, treaty in enumerate(programme.treaties) if not treaty.is_separable):
            for option in {best.options[t] - 1, best.options[t] + 1}.intersection(problem.choices[t]):
                start = best.with_option(t, option)
                if self.is_open(start.options) and self.clock.left > 0:
                    with suppress(ModelError):  # such as a price that is finite only behind this treaty
                        self._climb(start)

    def _ranked(self) -> list[tuple[float, LocalOptimum]]:
        return sorted(self._optima.values(), key=lambda pair: -pair[0])

    def _open_by_objective(self, objectives: dict[Options, float]) -> list[Options]:
        return sorted(filter(self.is_open, objectives), key=lambda each: -objectives[each])

    def _least_objective(self, centre: LocalOptimum) -> float:
        return self.evaluator.close_to(max(self._ranked()[0][0], self.evaluator.best_value), centre.plan)

    def _climb(self, start: Plan) -> None:
        to_beat = None
        if self.is_quick and self._optima:
            most, best = self._ranked()[0]
            to_beat = self.evaluator.close_to(most, best.plan)
        optimum = local_optimum(self.evaluator, self.few, start, self.clock, to_beat)
        objective = min(optimum.objective, optimum.most)
        if start.options not in self._optima or objective > self._optima[start.options][0]:
            self._optima[start.options] = (objective, optimum)

    def _promising(self, centre: LocalOptimum) -> list[Options]:
        objectives = self._priced(centre)
        ranked, least = self._open_by_objective(objectives), self._least_objective(centre)
        few = 1 if self._tries_sizes else 2  # other sizes bring rivals of their own
        new = [each for each in ranked[: few if self.is_quick else _RIVALS + 1] if each not in self._optima]
        # From a programme of another kind, prices are too rough to rule out even the best.
        return [each for at, each in enumerate(new) if objectives[each] >= least or not (at or self.is_quick)]

    def _priced(self, centre: LocalOptimum) -> dict[Options, float]:
        """Each of few programmes, or of many those met in taking each treaty's best option in turn."""
        choices, plan = self.evaluator.problem.choices, self.evaluator.problem.nearest(centre.plan)
        if self.is_quick:  # the next search uses the same transforms
            plan = Plan(tuple(count * JUST_ABOVE_ONE for count in plan.counts), plan.options)
        here, objectives = self._rough.readings(plan), {plan.options: centre.objective}

        def price(options: Options) -> None:
            if options not in objectives and self.clock.left > 0:
                with suppress(ModelError):  # such as a price that is finite only behind another treaty
                    change = self._rough.readings(plan.with_options(options)) - here
                    objectives[options] = centre.objective_after(change)

        if math.prod(map(len, choices)) <= _ALL_PRICED_UP_TO and not self.is_quick:
            for options in product(*choices):
                price(options)
            return objectives
        for treaty, offered in enumerate(choices):
            near = [plan.with_option(treaty, option).options for option in offered]
            for options in near:
                price(options)
            best = max(
                near,
                key=lambda each: (each in objectives and self.is_open(each), objectives.get(each, -math.inf)),
            )
            plan = plan.with_options(best)
        return objectives
