"""Why this plan: what one more contract would earn and need, what stops it, and what capital is worth."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from ..models.arrays import Vector
from ..models.capital.model import CapitalModel
from ..models.reinsurance.plan import Plan
from .problem import ROUNDING, Evaluator, Goal, Problem

# Over how much of a count a slope is taken. Scenarios and grids make one contract in thousands mere noise.
_STRETCH_WITH_CUTS = 0.01
_STRETCH_WITHOUT = 0.05


@dataclass(frozen=True)
class NextContract:
    profit: float
    capital: float
    stopped_by: (
        str  # "max", "objective" (it would lower it), "gap" (too small a gain to find), or a limit's name
    )


@dataclass(frozen=True)
class Margins:
    units: list[NextContract]
    prices: dict[str, float]  # what one more unit of money under each limit would add to the objective


def margins_of(model: CapitalModel, problem: Problem, goal: Goal, plan: Plan) -> Margins:
    evaluator = Evaluator(model, problem, goal)
    here = _readings(evaluator, plan)
    steps = np.array([_stretch(evaluator, plan, index) for index in range(len(plan.counts))])
    ahead = [
        _readings(evaluator, plan.with_count(i, plan.counts[i] + step))
        for i, step in enumerate(steps.tolist())
    ]
    slopes = (np.array(ahead) - here) / steps[:, None]
    prices = _shadow_prices(evaluator, plan, slopes[:, 2], slopes[:, 3:], here[3:], steps)
    units = [
        NextContract(
            float(row[0]), float(row[1]), _stopped_by(evaluator, plan, index, row[2], row[3:], prices)
        )
        for index, row in enumerate(slopes)
    ]
    return Margins(units, dict(zip(problem.limit_names, (prices / evaluator.scales).tolist(), strict=True)))


def gains_of_moves(
    model: CapitalModel, problem: Problem, goal: Goal, plan: Plan, margins: Margins, lines: Iterable[int]
) -> dict[int, float]:
    """What each line's move from today's count adds to the objective, less what it takes of the limits.

    That is counted at their prices. Limits on premium are left out, since they cost no money.
    """
    evaluator = Evaluator(model, problem, goal)
    priced = [(limit, margins.prices[limit.name]) for limit in problem.limits if not limit.is_separable]

    def net_value(own: Plan) -> float:
        return evaluator.value(own) - sum(price * limit.value(model, own) for limit, price in priced if price)

    return {i: net_value(plan) - net_value(plan.with_count(i, evaluator.units[i].contracts)) for i in lines}


def _readings(evaluator: Evaluator, plan: Plan) -> Vector:
    capital = evaluator.model.capital(plan, evaluator.problem.measure)
    return np.append([evaluator.model.profit(plan), capital], evaluator.readings(plan))


def _stretch(evaluator: Evaluator, plan: Plan, index: int) -> float:
    model, limits = evaluator.model, evaluator.problem.limits
    lot = evaluator.problem.ranges[index].lot or 1
    if all(limit.is_exact(model) for limit in limits):
        return lot
    share = _STRETCH_WITH_CUTS if all(limit.has_cuts(model) for limit in limits) else _STRETCH_WITHOUT
    return lot * max(round(share * plan.counts[index] / lot), 1)


def _shadow_prices(
    evaluator: Evaluator, plan: Plan, gains: Vector, uses: Vector, excesses: Vector, steps: Vector
) -> Vector:
    """The dual values of a small linear programme around the plan, in which counts may be fractions."""
    boxes = []
    for unit, allowed, count, step in zip(
        evaluator.units, evaluator.problem.ranges, plan.counts, steps, strict=True
    ):
        reach = 0.0 if unit.fixed_cost and not count else max(2.0, 0.03 * count / step)
        count = allowed.nearest(count) if unit.part_of is not None else count  # a part has no say
        boxes.append((max((allowed.low - count) / step, -reach), min((allowed.high - count) / step, reach)))
    scale = float(np.abs(gains * steps).max()) or 1.0
    rows = (uses * steps[:, None]).T
    row_scales = np.abs(rows).max(axis=1)
    row_scales[row_scales == 0] = 1.0
    # A hair more room, so that a limit that is met exactly is priced by what more of it buys.
    room = np.maximum(-excesses, 0.0) / row_scales + 1e-5
    result = optimize.linprog(-gains * steps / scale, rows / row_scales[:, None], room, bounds=boxes)
    return np.maximum(-result.ineqlin.marginals, 0.0) * scale / row_scales + 0.0


def _stopped_by(
    evaluator: Evaluator, plan: Plan, index: int, gain: float, uses: Vector, prices: Vector
) -> str:
    allowed, names = evaluator.problem.ranges[index], evaluator.problem.limit_names
    if gain <= 0:
        return "objective"
    if plan.counts[index] >= allowed.high:
        return "max"
    charges = prices * uses
    broken = evaluator.excesses(plan.with_count(index, plan.counts[index] + (allowed.lot or 1))) > ROUNDING
    if broken.any():
        return names[int(np.argmax(np.where(broken, np.maximum(charges, 0.0), -1.0)))]
    if charges.max() > 0:
        return names[int(np.argmax(charges))]
    # Where the best ratio is that of needing no capital, the gain in profit is not what is sought.
    return "objective" if evaluator.problem.objective == "rorac" and not evaluator.goal.capital else "gap"
