"""Every plan in turn, for measures without cuts on ranges small enough."""

from itertools import product

from ..models.reinsurance.ledger import Plan
from .problem import ROUNDING, Clock, Judge, Outcome

_WORK = 2e9  # plans × scenarios × units: a few seconds
_MOST_PLANS = 20_000


def can_search_in_full(judge: Judge) -> bool:
    work_of_one = judge.model.ledger.scenarios.size * (len(judge.units) + 1)
    return judge.problem.plan_count <= min(_WORK / work_of_one, _MOST_PLANS)


def search_in_full(judge: Judge, clock: Clock) -> Outcome:
    problem = judge.problem
    counts = product(*(allowed.counts() for allowed in problem.ranges))
    plans = [Plan(each, options) for each, options in product(counts, product(*problem.choices))]
    scales = judge.scales[len(problem.risk_limits) :]
    plans = [plan for plan in plans if (judge.premium_excesses(plan) / scales <= ROUNDING).all()]
    # Where only profit counts, the first plan within the limits is the best. Not so where it takes scenarios
    # to know the profit: sorting would cost as much as the search.
    is_ordered = not judge.goal.capital and all(t.is_separable for t in judge.model.programme.treaties)
    if is_ordered:
        plans.sort(key=judge.value, reverse=True)
    for plan in plans:
        if clock.left <= 0:
            return Outcome(judge.best, finished=False)
        may_be_better = judge.goal.capital or judge.value(plan) > judge.best_value
        if may_be_better and judge.consider(plan) and is_ordered:
            break
    return Outcome(judge.best, judge.best_value)
