"""The Pyomo model of the layers: each cell between two loss amounts is shared among the parties."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..models.arrays import Matrix, Vector
from ..text.notices import ModelError
from .modelling import TerminationCondition, pyo
from .solver import solve

# The price of each unit of deficit above the cap. It keeps the program feasible while its cells are coarse.
PENALTY = 1e6
# Nearly parallel cuts can defeat the tightest tolerance. Each answer is measured, so a looser one is safe.
_ATTEMPTS = (("simplex", "off", 1e-10), ("simplex", "on", 1e-9), ("ipm", "on", 1e-9), ("simplex", "on", 1e-7))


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
