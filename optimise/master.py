"""The Pyomo model: each unit's terms are piecewise linear in its count."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..models.arrays import Indices, Matrix, Vector
from ..models.loss.strata import count_ladder
from ..models.reinsurance.plan import Plan
from ..models.reinsurance.treaties import Options
from .problem import Range
from .relaxation import MANY_COUNTS
from .solver import LinearExpression, TerminationCondition, pyo, solve

_ALL_COUNTS_UP_TO = 400  # over all units
_SPACING = 0.15  # in the logarithm of the count
_MOST_SEGMENTS = 10
_FIRST_REAL_STEP = 1e-6  # of the range: the least real count at which a unit is open


def takes_all_counts(ranges: Sequence[Range]) -> bool:
    return sum(r.size for r in ranges) <= _ALL_COUNTS_UP_TO


def first_points(allowed: Range, kink: float = math.inf) -> set[float]:
    """Even in the square root of the count, as diversifiable risk is, and on the ladder, which is cached.

    At `kink` the rates reach their upper bound, and the premium bends.
    """
    low, high = allowed.low, allowed.high
    if allowed.size <= _MOST_SEGMENTS:
        return set(allowed.counts())
    segments = int(np.clip(math.ceil(math.log(high / max(low, high / 50)) / _SPACING), 2, _MOST_SEGMENTS))
    targets = np.linspace(math.sqrt(low), math.sqrt(high), segments + 1)[1:-1] ** 2
    points = {
        low,
        high,
        *(allowed.nearest(_on_ladder(target, (high - low) / segments / 2)) for target in targets),
    }
    if low < kink < high:
        points |= {allowed.nearest(kink + side * allowed.lot / 2) for side in (-1, 1)}
    # A fixed cost jumps, and a falling price is steepest, between none and the first contract.
    return points | {allowed.lot or _FIRST_REAL_STEP * high} if low == 0 else points


def chord_errors(points: Vector, values: Matrix, allowed: Range, kink: float = math.inf) -> Matrix:
    """For each row and point, how far the row may dip below the chords on either side of that point.

    A concave stretch never dips. A convex one stays above the extensions of its neighbours' chords, so the
    change of slope at a segment's ends measures the error. Neighbours reach at least half a segment away:
    the slope of a much shorter one would be numerical noise. They end at the `kink`, which says nothing of
    how either side bends.
    """
    errors = np.zeros_like(values)
    widths = np.diff(points)
    wide = np.flatnonzero(widths > (allowed.lot or 2 * _FIRST_REAL_STEP * allowed.high))
    if points.size < 3 or not wide.size:
        return errors
    width = widths[wide]
    before = np.maximum(np.searchsorted(points, points[wide] - width / 2, side="right") - 1, 0)
    after = np.minimum(np.searchsorted(points, points[wide + 1] + width / 2), points.size - 1)
    last_below, first_above = np.searchsorted(points, kink, side="right") - 1, np.searchsorted(points, kink)
    # A side of one segment has no neighbour of its own.
    if last_below >= 2:
        after = np.where(wide < last_below, np.minimum(after, last_below), after)
    if first_above < points.size - 2:
        before = np.where(wide >= first_above, np.maximum(before, first_above), before)

    def slope(start: Indices, end: Indices, otherwise: Matrix | float) -> Matrix:
        run = points[end] - points[start]
        return np.where(run > 0, (values[:, end] - values[:, start]) / np.where(run > 0, run, 1.0), otherwise)

    own = slope(wide, wide + 1, 0.0)
    left, right = (
        np.maximum(own - slope(before, wide, own), 0),
        np.maximum(slope(wide + 1, after, own) - own, 0),
    )
    both = np.minimum(left, right) > 0.1 * np.maximum(left, right)
    dips = width * np.where(both, left * right / np.where(both, left + right, 1.0), np.maximum(left, right))
    errors[:, wide] = dips
    errors[:, wide + 1] = np.maximum(errors[:, wide + 1], dips)
    return errors


def midpoints_around(points: Vector, count: float, allowed: Range) -> set[float]:
    at = int(np.searchsorted(points, count))
    return {allowed.nearest((count + neighbour) / 2) for neighbour in points[max(at - 1, 0) : at + 2]}


def _on_ladder(count: float, reach: float) -> float:
    ladder = count_ladder()
    at = bisect.bisect_left(ladder, count)
    rung = min(ladder[max(at - 1, 0) : at + 1], key=lambda rung: abs(rung - count))
    return float(rung) if abs(rung - count) <= reach else count


# Rows are scaled to this size, so that the solver's absolute tolerances are tiny beside them.
_SIZE = 1e3
# Beyond this many lots, rounding a count costs less than the solver's tolerance on whole numbers.
_MOST_WHOLE_LOTS = 1e5
_NO_PLAN = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)


@dataclass(frozen=True, eq=False)
class Piece:
    """One unit under one choice of the treaties that cover it."""

    unit: int
    choice: dict[int, int]  # option by treaty
    points: Vector
    values: Matrix  # at each point: the objective's term, then one row for each limit row


@dataclass(frozen=True)
class Row:
    """Σ terms − level × ℓ ≤ upper, where ℓ is one free variable, such as the capital needed."""

    upper: float
    scale: float
    level: float = 0.0


@dataclass(frozen=True)
class Objective:
    """Maximise Σ terms − level × ℓ, to within `tolerance`."""

    scale: float
    tolerance: float
    level: float = 0.0


@dataclass(frozen=True)
class Candidate:
    plan: Plan | None
    bound: float  # −∞ where there is no plan; +∞ where the time ran out before any bound


def solve_master(
    pieces: Sequence[Piece],
    rows: Sequence[Row],
    objective: Objective,
    ranges: Sequence[Range],
    options: Options,
    seconds: float = math.inf,
    is_relaxed: bool = False,
) -> Candidate:
    """`options` stand for the treaties on which the pieces offer no choice.

    `is_relaxed` takes real counts, which loosens the bound, and then rounds the plan. Among many units it
    drops the binaries too.
    """
    master = _Master(pieces, ranges, has_whole_counts=not is_relaxed)
    offset = master.add_rows(rows, objective)
    solver_options = {"mip_heuristic_run_feasibility_jump": False, "mip_allow_restart": False}
    results = solve(
        master.model,
        time_limit=max(seconds, 0.05) if math.isfinite(seconds) else None,
        rel_gap=0.0,
        abs_gap=objective.tolerance / objective.scale * _SIZE,
        solver_options=solver_options | {"solve_relaxation": is_relaxed and len(ranges) > MANY_COUNTS},
    )
    if results.termination_condition in _NO_PLAN:
        return Candidate(None, -math.inf)
    bound = results.objective_bound
    bound = math.inf if bound is None else offset + bound * objective.scale / _SIZE
    is_solved = results.termination_condition is TerminationCondition.convergenceCriteriaSatisfied
    if results.incumbent_objective is None or (is_relaxed and not is_solved):
        return Candidate(None, math.inf)
    results.solution_loader.load_vars()
    return Candidate(master.plan(options), bound)


class _Master:
    """The incremental form: a segment is entered only when the one before it is full."""

    def __init__(self, pieces: Sequence[Piece], ranges: Sequence[Range], has_whole_counts: bool) -> None:
        self.pieces, self.ranges, self._has_whole_counts = pieces, ranges, has_whole_counts
        self.model = pyo.ConcreteModel()
        self.model.fills = pyo.VarList(bounds=(0, 1))
        self.model.switches = pyo.VarList(domain=pyo.Binary)
        self.model.lots = pyo.VarList(domain=pyo.Integers)
        self.model.rules = pyo.ConstraintList()
        self._by_unit: dict[int, list[int]] = {}
        for at, piece in enumerate(pieces):
            self._by_unit.setdefault(piece.unit, []).append(at)
        switches = self.model.switches
        self._chosen: list[Any] = [switches.add() if len(self._by_unit[p.unit]) > 1 else None for p in pieces]
        self._fills = [
            self._add_segments(piece, chosen) for piece, chosen in zip(pieces, self._chosen, strict=True)
        ]
        for unit, own in self._by_unit.items():
            self._add_count(self.ranges[unit], own)
        self._tie_options()

    def add_rows(self, rows: Sequence[Row], objective: Objective) -> float:
        """Returns the constant that is left out of the objective."""
        variables, coefficients, constants = self._linear(range(len(self.pieces)), lambda piece: piece.values)
        # The level is in the objective's scale. Without one it is held at 0, and keeps every row a row.
        self.model.level = pyo.Var(bounds=(None, None) if objective.level else (0, 0))
        variables.append(self.model.level)
        unit = objective.scale / _SIZE
        for row, terms, constant in zip(rows, coefficients[1:], constants[1:], strict=True):
            factor = _SIZE / row.scale
            terms = np.append(terms, -row.level * unit if objective.level else 1 / factor) * factor
            self.model.rules.add(_expression(terms, variables) <= (row.upper - constant) * factor)
        terms = np.append(coefficients[0] / unit, -objective.level or 1.0)
        self.model.goal = pyo.Objective(expr=_expression(terms, variables), sense=pyo.maximize)
        return float(constants[0])

    def plan(self, options: Options) -> Plan:
        counts, chosen_options = [], list(options)
        for unit in sorted(self._by_unit):
            at = max(self._by_unit[unit], key=lambda at: _value(self._chosen[at]))
            piece = self.pieces[at]
            fills = np.array([_value(fill) for fill in self._fills[at]])
            fills = np.where(np.abs(fills - np.rint(fills)) < 1e-9, np.rint(fills), fills)
            counts.append(self.ranges[unit].nearest(float(piece.points[0] + fills @ np.diff(piece.points))))
            for treaty, option in piece.choice.items():
                chosen_options[treaty] = option
        return Plan(tuple(counts), tuple(chosen_options))

    def _add_segments(self, piece: Piece, chosen: Any) -> list[Any]:
        model, lot = self.model, self.ranges[piece.unit].lot
        fills: list[Any] = []
        gate = chosen
        widths = np.diff(piece.points)
        for segment, width in enumerate(widths):
            fill = model.switches.add() if width == lot else model.fills.add()
            if gate is not None:
                model.rules.add(fill <= gate)
            gate = fill
            if width != lot and segment < widths.size - 1:
                gate = model.switches.add()
                model.rules.add(gate <= fill)
            fills.append(fill)
        return fills

    def _add_count(self, allowed: Range, own: list[int]) -> None:
        """Holds a unit's count to its range, and to whole lots."""
        if len(own) > 1:
            self.model.rules.add(sum(self._chosen[at] for at in own) == 1)
        step = allowed.lot or 1.0
        variables, terms, constant = self._linear(
            own, lambda piece: (piece.points[None] - allowed.low) / step
        )
        if not terms.any():
            return
        lots, top = _expression(terms[0], variables) + float(constant[0]), (allowed.high - allowed.low) / step
        if self._has_whole_counts and allowed.lot and top <= _MOST_WHOLE_LOTS:
            whole = self.model.lots.add()
            whole.bounds = (0, round(top))
            self.model.rules.add(lots == whole)
        else:
            self.model.rules.add((0, lots / max(top, 1.0), top / max(top, 1.0)))

    def _tie_options(self) -> None:
        """One binary for each option of a treaty, which all its units follow."""
        bought: dict[tuple[int, int], Any] = {}
        for own in (own for own in self._by_unit.values() if len(own) > 1):
            with_option: dict[tuple[int, int], list[Any]] = {}
            for at in own:
                for key in self.pieces[at].choice.items():
                    with_option.setdefault(key, []).append(self._chosen[at])
            for key, switches in with_option.items():
                if key not in bought:
                    bought[key] = self.model.switches.add()
                self.model.rules.add(sum(switches) == bought[key])

    def _linear(self, pieces: Sequence[int], values_of: Any) -> tuple[list[Any], Matrix, Vector]:
        """Rows of values at the breakpoints, as variables, coefficients and constants."""
        variables: list[Any] = []
        blocks, constants = [], 0.0
        for at in pieces:
            values = values_of(self.pieces[at])
            variables += self._fills[at]
            blocks.append(np.diff(values, axis=1))
            if self._chosen[at] is None:
                constants = constants + values[:, 0]
            else:
                variables.append(self._chosen[at])
                blocks.append(values[:, :1])
        coefficients = np.hstack(blocks)
        return variables, coefficients, constants + np.zeros(len(coefficients))


def _expression(coefficients: Vector, variables: list[Any]) -> Any:
    used = np.flatnonzero(np.abs(coefficients) > 1e-10)
    return LinearExpression(
        linear_coefs=coefficients[used].tolist(), linear_vars=[variables[at] for at in used]
    )


def _value(variable: Any) -> float:
    return 1.0 if variable is None else float(variable.value or 0.0)
