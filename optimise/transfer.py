"""Optimal layers under side limits: a premium budget, capacities and a cap.

A linear program shares each cell between two loss amounts among the parties. Its shadow prices, added to
the parties' costs, turn the rule for thin layers into a bound on the optimum and into new cells.
The deficit is convex in the shares and enters by cuts. Rounds go on until the cost meets the bound.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..models.arrays import Matrix, Vector
from ..models.transfer.layered_loss import LayeredLoss
from ..models.transfer.layers import Layer, Layers, cheapest_layers, joined, simpler_layers
from ..models.transfer.parties import (
    EXPECTED_LOSS,
    NOTHING,
    WIDTH,
    Company,
    Curve,
    Party,
    Reinsurer,
    cost_curves,
    falling_back,
    holder_of,
)
from ..models.transfer.positions import Split
from ..text.notices import ModelError
from .solver import TerminationCondition, pyo, solve

# The price of each unit of deficit above the cap. It keeps the program feasible while its cells are coarse.
PENALTY = 1e6
# Nearly parallel cuts can defeat the tightest tolerance. Each answer is measured, so a looser one is safe.
_ATTEMPTS = (("simplex", "off", 1e-10), ("simplex", "on", 1e-9), ("ipm", "on", 1e-9), ("simplex", "on", 1e-7))

_ROUNDS = 150
_GAP = 1e-10  # between the cost and its bound, relatively
_SLACK = 1e-9  # by which rounding may pass a limit, relatively
_LADDER = tuple(10.0**-power for power in range(2, 16, 2))  # the probabilities at the first cells' edges
# A cell that would use this many times the size of the loss is closed to that party.
_PROHIBITIVE = 1e9


@dataclass(frozen=True)
class LimitedLayers:
    """The best layers within the limits, their measured cost, and a cost that no layers within them beat."""

    layers: Layers
    cost: float
    bound: float


@dataclass(frozen=True)
class _Limit:
    """Each party's curve, summed over its layers, is at most `amount`."""

    curves: Sequence[Curve]
    amount: float
    is_cut: bool = False


@dataclass(frozen=True)
class _Problem:
    """The loss, the parties and the limits. `size` is a large loss, against which rounding is measured."""

    loss: LayeredLoss
    parties: Sequence[Party]
    costs: Sequence[Curve]
    limits: Sequence[_Limit]
    max_deficit: float | None
    size: float

    def split(self, layers: Sequence[Layer]) -> Split:
        return Split.of(self.loss, self.parties, layers)

    def deficit_over(self, split: Split) -> float:
        return 0.0 if self.max_deficit is None else split.policyholder_ruin()[1] - self.max_deficit

    def keeps(self, limit: _Limit, used: float) -> bool:
        return used <= limit.amount * (1 + _SLACK) + 1e-13 * self.size

    def allows(self, split: Split) -> bool:
        within = all(self.keeps(limit, split.total(limit.curves)) for limit in self.limits)
        return within and self.deficit_over(split) <= self.deficit_slack

    @property
    def deficit_slack(self) -> float:
        return _SLACK * (self.max_deficit or 0.0) + 1e-11 * self.size


def limited_layers(
    loss: LayeredLoss,
    parties: Sequence[Party],
    premium_budget: float | None = None,
    max_deficit: float | None = None,
) -> LimitedLayers:
    """The cheapest split of a loss that keeps within the budget, the cap and each party's capacity.

    It minimises Σₖ ∫ hₖ(S(x))·Iₖ′(x) dx over the parties' shares Iₖ′(x), which add up to 1 at each x.

    Parameters
    ----------
    loss
        A `StatedLoss` or a `SampleLoss`.
    parties
        The `Company` that holds the loss today, then any companies and reinsurers.
    premium_budget
        The most that all reinsurers may be paid together.
    max_deficit
        The most that the policyholders may go without, on average.

    Returns
    -------
    LimitedLayers
        The layers, their cost, and a bound that no split within the limits beats.

    Raises
    ------
    ModelError
        No split keeps within the limits, or none has a finite cost.

    Examples
    --------
    The company would cede the layer from 500 to 900, for 240. A budget of 150 buys its cheaper, upper part:

    >>> from rorac.models.distributions import make_distribution
    >>> from rorac.models.reinsurance.principles import make_principle
    >>> from rorac.models.transfer.layered_loss import StatedLoss
    >>> from rorac.models.transfer.parties import Regime
    >>> loss = StatedLoss(make_distribution("uniform", low=0, high=1000))
    >>> reinsurer = Reinsurer("re", make_principle("expected_value", loading=1))
    >>> best = limited_layers(loss, [Company("us", Regime("var", 0.9)), reinsurer], premium_budget=150)
    >>> [(round(layer.attachment), round(layer.exhaustion)) for layer in best.layers if layer.party == 1]
    [(600, 900)]
    >>> round(best.cost)  # a capital of 600, and the premium
    750
    """
    problem = _problem(loss, parties, premium_budget, max_deficit)
    layers, bound = _search(problem)
    layers = _tidied(problem, layers)
    cost = problem.split(layers).total(problem.costs)
    return LimitedLayers(layers, cost, min(bound, cost))


def keeps_within_limits(
    loss: LayeredLoss,
    parties: Sequence[Party],
    layers: Layers,
    premium_budget: float | None = None,
    max_deficit: float | None = None,
) -> bool:
    problem = _problem(loss, parties, premium_budget, max_deficit)
    return problem.allows(problem.split(layers))


def _problem(
    loss: LayeredLoss, parties: Sequence[Party], premium_budget: float | None, max_deficit: float | None
) -> _Problem:
    mean = float(loss.integrals(EXPECTED_LOSS, np.array([0.0, math.inf]))[0])
    if max_deficit is not None and not math.isfinite(mean):
        raise ModelError("The loss has no mean, so the deficit has none either. Remove `max_deficit`")
    size = max(abs(loss.span(0.01)[0]), mean if math.isfinite(mean) else 0.0) or 1.0
    costs = cost_curves(parties)
    limits = [
        _Limit([WIDTH if other is party else NOTHING for other in parties], party.capacity)
        for party in parties
        if party.capacity is not None
    ]
    if premium_budget is not None:
        premiums = [party.cost if isinstance(party, Reinsurer) else NOTHING for party in parties]
        limits.append(_Limit(premiums, premium_budget))
    if any(limit.amount < 0 for limit in limits):
        raise ModelError("A premium budget or a capacity cannot be below 0")
    return _Problem(loss, parties, costs, limits, max_deficit, size)


def _search(problem: _Problem) -> tuple[Layers, float]:
    rows = list(problem.limits)
    proposal, bound = _priced(problem, [], np.zeros(0))
    if not math.isfinite(bound):
        raise ModelError("The loss's tail is too heavy: no split of it has a cost. State a lighter one")
    # Parties with capacities get cells all along the tail: the rule offers a tied layer to only one.
    has_capacity = any(party.capacity for party in problem.parties)
    ladder = [max(problem.loss.span(t)[0], 0.0) for t in _LADDER] if has_capacity else []
    edges = np.union1d([0.0, math.inf], ladder)
    bounding: tuple[list[_Limit], Vector] = ([], np.zeros(0))
    for _ in range(_ROUNDS):
        edges = np.union1d(edges, _new_edges(problem, proposal, rows))
        shares, prices = _solve(problem, rows, edges)
        split = _trimmed(problem, Split(problem.loss, problem.parties, edges, shares))
        proposal, new_bound = _priced(problem, rows, prices)
        if new_bound > bound:
            bound, bounding = new_bound, (rows.copy(), prices)
        over = problem.deficit_over(split)
        cost = split.total(problem.costs)
        if over <= problem.deficit_slack:
            if cost - bound <= _GAP * max(abs(cost), problem.size) and problem.allows(split):
                break
        elif cost + PENALTY * over - bound <= 1e-4 * PENALTY * over and _is_penalised(rows, prices):
            raise _cap_missed(problem, *bounding, split.policyholder_ruin()[1])
        else:
            rows.append(_deficit_cut(split, problem.max_deficit or 0.0))
    else:
        raise ModelError(f"The layers did not settle in {_ROUNDS} rounds. Loosen or remove a side limit")
    shares = split.shares
    cells = zip(*np.nonzero(shares), strict=True)
    layers = (Layer(int(k), float(edges[j]), float(edges[j + 1]), float(shares[k, j])) for k, j in cells)
    return joined(layers), bound


def _new_edges(problem: _Problem, proposal: Layers, rows: Sequence[_Limit]) -> list[float]:
    kinks = {t for curves in (problem.costs, *(row.curves for row in rows)) for c in curves for t in c.kinks}
    edges = [max(problem.loss.span(t)[0], 0.0) for t in kinks if 0 < t < 1]
    top = max(problem.loss.high, 0.0)
    for layer in proposal:
        edges.append(layer.attachment)
        # A party with a capacity cannot enter an unlimited cell, so offer it one that it can fill.
        # Even a capacity of 0 needs one, or it would have no shadow price.
        if (room := problem.parties[layer.party].capacity) is not None:
            edges.append(min(layer.attachment + (2 * room or problem.size), layer.exhaustion, top))
    return edges


def _solve(problem: _Problem, rows: Sequence[_Limit], edges: Vector) -> tuple[Matrix, Vector]:
    """The best shares of these cells, and the shadow price of each row."""
    loss = problem.loss
    # Money is in thousandths of the loss's size, so that the solver's tolerances mean the same for any loss.
    unit = problem.size / 1000

    def table(curves: Sequence[Curve]) -> Matrix:
        cells = np.zeros(edges.size - 1)
        return (
            np.array([cells if curve is NOTHING else loss.integrals(curve, edges) for curve in curves]) / unit
        )

    # A limit far above that size, as a capacity that stands for none, is in a unit of its own.
    scales = np.array([1.0 if row.is_cut else max(row.amount / (1000 * problem.size), 1.0) for row in rows])
    cost = table(problem.costs)
    uses = [table(row.curves) / scale for row, scale in zip(rows, scales, strict=True)]
    amounts = np.array([row.amount - loss.gains(row.curves[0]) for row in rows]) / (unit * scales)
    is_open = np.all(np.abs([cost, *uses]) < 1000 * _PROHIBITIVE, axis=0)
    if not is_open.any(axis=0).all():
        raise ModelError("Within the side limits, no party can carry the top of this loss at a finite cost")
    shares, prices = cheapest_shares(cost, is_open, uses, amounts.tolist(), [row.is_cut for row in rows])
    return shares, prices / scales


def cheapest_shares(
    cost: Matrix, is_open: np.ndarray, uses: Sequence[Matrix], amounts: Sequence[float], soft: Sequence[bool]
) -> tuple[Matrix, Vector]:
    """Each party's share of each cell, and each limit's price. A `soft` limit may be passed at a penalty."""
    pairs = [(int(k), int(j)) for k, j in zip(*np.nonzero(is_open), strict=True)]
    model = pyo.ConcreteModel()
    model.share = pyo.Var(pairs, domain=pyo.NonNegativeReals)
    model.over = pyo.Var(domain=pyo.NonNegativeReals)

    def summed(table: Matrix) -> Any:
        return pyo.quicksum(float(table[pair]) * model.share[pair] for pair in pairs if table[pair])

    model.whole = pyo.ConstraintList()
    for j, column in enumerate(is_open.T):
        model.whole.add(pyo.quicksum(model.share[int(k), j] for k in np.flatnonzero(column)) == 1)
    model.limits = pyo.ConstraintList()
    limits = {
        i: model.limits.add(summed(use) - (model.over if is_soft else 0) <= amount)
        for i, (use, amount, is_soft) in enumerate(zip(uses, amounts, soft, strict=True))
        if is_soft or use[is_open].any()
    }
    model.cost = pyo.Objective(expr=summed(cost) + PENALTY * model.over)
    results = _optimum(model)
    results.solution_loader.load_vars()
    duals = results.solution_loader.get_duals()
    shares = np.zeros(cost.shape)
    shares[is_open] = [model.share[pair].value for pair in pairs]
    shares[shares < 1e-12] = 0.0
    prices = [max(-duals[limits[i]], 0.0) if i in limits else 0.0 for i in range(len(uses))]
    return shares / shares.sum(axis=0), np.array(prices)


def _optimum(model: Any) -> Any:
    for method, presolve, tolerance in _ATTEMPTS:
        options = {
            "solver": method,
            "presolve": presolve,
            "primal_feasibility_tolerance": tolerance,
            "dual_feasibility_tolerance": tolerance,
            "small_matrix_value": 1e-12,
        }
        results = solve(model, solver_options=options)
        if results.termination_condition == TerminationCondition.convergenceCriteriaSatisfied:
            return results
    raise ModelError("The solver found no layers within the side limits. Loosen or remove one")


def _trimmed(problem: _Problem, split: Split) -> Split:
    """The holder takes back what the solver's rounding has put over a limit."""
    for limit in problem.limits:
        if not problem.keeps(limit, used := split.total(limit.curves)):
            is_limited = np.array([[curve is not NOTHING] for curve in limit.curves])
            back = (1 - limit.amount / used) * split.shares * is_limited
            shares = split.shares - back
            shares[0] += back.sum(axis=0)
            split = replace(split, shares=shares)
    return split


def _priced(problem: _Problem, rows: Sequence[_Limit], prices: Vector) -> tuple[Layers, float]:
    """The rule's layers when each limit is charged for at its price, and the bound that they give."""
    charged = [(float(price), row) for price, row in zip(prices, rows, strict=True) if price > 0]
    curves = [
        sum((price * row.curves[k] for price, row in charged), cost) for k, cost in enumerate(problem.costs)
    ]
    layers = cheapest_layers(problem.loss, curves)
    return layers, problem.split(layers).total(curves) - sum(price * row.amount for price, row in charged)


def _deficit_cut(split: Split, cap: float) -> _Limit:
    """The deficit is at least the mean of debt less capital over any tail, and here it is equal to it."""
    holder = holder_of(split.parties)
    short = split.loss.survival(split.policyholder_ruin()[0])
    curves = [_beyond_capital(holder, short)]
    for party, ruin in zip(split.parties[1:], split.ruin_points()[1:], strict=True):
        if isinstance(party, Company):
            own = _beyond_capital(party, min(short, split.loss.survival(ruin)))
            curves.append(own + -short * falling_back(party, holder.regime.curve))
        else:
            curves.append(NOTHING)
    return _Limit(curves, cap, is_cut=True)


def _beyond_capital(company: Company, tail: float) -> Curve:
    return Curve(lambda t: np.minimum(t, tail), (tail,)) + -tail * company.regime.curve


def _is_penalised(rows: Sequence[_Limit], prices: Vector) -> bool:
    return sum(price for row, price in zip(rows, prices, strict=True) if row.is_cut) > PENALTY / 2


def _cap_missed(problem: _Problem, rows: Sequence[_Limit], prices: Vector, deficit: float) -> ModelError:
    """The search stops where less deficit costs more than the penalty, which need not be at the least."""
    cap = problem.max_deficit or 0.0
    # Without the costs, the same prices bound the deficit itself.
    over = _priced(replace(problem, costs=[NOTHING] * len(problem.costs)), rows, prices)[1] / PENALTY
    if over > 0 and cap + over >= 0.99 * deficit:
        return ModelError(
            f"No layers bring the policyholder deficit down to {cap:g}; the least is about {deficit:.4g}. "
            "Raise `max_deficit`, the budget or a capacity"
        )
    return ModelError(
        f"A policyholder deficit of {cap:g} is too dear to reach: below about {deficit:.4g}, taking 1 off it "
        f"costs over {PENALTY:,.0f}. Raise `max_deficit`, or add a party that is cheaper for remote losses"
    )


def _tidied(problem: _Problem, layers: Layers) -> Layers:
    """Among splits that are as good, prefer whole layers to shares, few layers, and ties with the holder."""
    cost = problem.split(layers).total(problem.costs)
    most = cost + 100 * _GAP * max(abs(cost), problem.size)
    while True:
        for candidate in simpler_layers(problem.loss, layers):
            split = problem.split(candidate)
            if split.total(problem.costs) <= most and problem.allows(split):
                layers = candidate
                break
        else:
            return layers
