"""Seeded small books, and slow but sure ways to plan them. The benchmarks use them too."""

from itertools import product

import numpy as np
from former import as_before

from rorac.flows.assemble.fitted import Fitted
from rorac.flows.assemble.model import build_model
from rorac.flows.assemble.problem import build_problem
from rorac.inputs.settings import Settings
from rorac.models.reinsurance.ledger import todays_plan
from rorac.models.reinsurance.plan import Plan
from rorac.optimise.constraints import PremiumLimit
from rorac.optimise.cutting import CuttingPlanes
from rorac.optimise.planner import ByProgrammes, InFull, Task
from rorac.optimise.problem import Clock

# For a book in closed form. Only its side figures are simulated, such as the forecast and a year's paths.
FEWEST = {"simulation": {"scenarios": 1024, "scrambles": 2}}


def normal(mean, sd):
    return {"family": "normal", "mean": mean, "sd": sd}


def constant(value):
    return {"family": "constant", "value": value}


def poisson(mean):
    return {"family": "poisson", "mean": mean}


def lognormal(mean, sd):
    return {"family": "lognormal", "mean": mean, "sd": sd}


_first_marginals = {}  # by the number of scenarios


def model_of(settings, tables=None, shares_losses=False):
    """Models that share losses transform each source and count once, as the cases of a stress do."""
    model = build_model(Settings.model_validate(as_before(settings)), Fitted(), tables or {})
    if shares_losses:
        marginals = model.engine.marginals
        marginals.share_losses_of(_first_marginals.setdefault(model.engine.size, marginals))
    return model


def problem_of(settings, tables=None, shares_losses=False):
    """The capital model that plans are chosen on, and the problem."""
    model = model_of(settings, tables, shares_losses)
    engine = model.engine
    current = np.array([engine.planning.capital(engine.today, measure) for measure in engine.measures])
    return engine.planning, build_problem(Settings.model_validate(as_before(settings)).plan, model, current)


def random_unit(rng, contracts, most):
    """A third have few, heavy-tailed claims, for which capital is not concave in the count."""
    kind = rng.integers(3)
    if kind == 0:
        rate, alpha, scale = rng.uniform(0.002, 0.03), rng.uniform(1.1, 2.5), rng.uniform(20, 100)
        unit = {"frequency": poisson(rate), "severity": {"family": "pareto", "alpha": alpha, "scale": scale}}
        unit["claim_limit"] = scale * rng.uniform(2, 20)
        mean = rate * scale / (alpha - 1) * (1 - (1 + unit["claim_limit"] / scale) ** (1 - alpha))
    elif kind == 1:
        rate, size = rng.uniform(0.2, 2), rng.uniform(1, 10)
        frequency = {"family": "negative_binomial", "mean": rate, "size": rng.uniform(0.3, 3)}
        unit = {"frequency": frequency, "severity": lognormal(size, size * rng.uniform(0.5, 3))}
        unit["year_variance"], mean = rng.choice([0, 0.03]), rate * size
    else:
        own, shock = rng.uniform(1, 6, 2)
        unit = {
            "contract_loss": lognormal(own, 2 * own),
            "shock": lognormal(shock, shock * rng.uniform(0.3, 1)),
        }
        mean = own + shock
    return unit | {"premium": mean * rng.uniform(0.97, 1.35), "contracts": contracts, "min": 0, "max": most}


def random_book(seed, measure, units=3, most=11, scenarios=4096, **plan):
    rng = np.random.default_rng(seed)
    return {
        "seed": seed,
        "risk": {"measure": measure, "level": 0.98},
        "simulation": {"scenarios": scenarios, "scrambles": 2},
        "dependence": {"correlation": rng.choice([0.0, 0.2, 0.5])},
        "units": {
            f"u{i}": random_unit(rng, int(rng.integers(most // 4, 2 * most // 3)), most) for i in range(units)
        },
        "plan": {"capital": "current", "frontier_points": 0, **plan},
    }


def is_within_limits(model, problem, plan):
    units = model.programme.book.units
    premiums = np.array([unit.income(count) for unit, count in zip(units, plan.counts, strict=True)])
    return all(
        premiums @ limit.weights <= limit.limit + 1e-9
        if isinstance(limit, PremiumLimit)
        else model.capital(plan, limit.measure) <= limit.limit + 1e-9 * abs(limit.limit)
        for limit in problem.limits
    )


def value_of(model, problem, plan):
    profit = model.profit(plan)
    if problem.objective == "return":
        return profit
    capital = model.capital(plan, problem.measure)
    if problem.objective == "value":
        return profit - problem.cost_of_capital * capital
    return profit / capital if capital > 0 else -np.inf


def best_by_trying_all(model, problem):
    """The best value of any plan within the limits, or None. It uses nothing of the optimiser."""
    ranges = [np.arange(each.low, each.high + 0.5, each.lot).tolist() for each in problem.ranges]
    plans = [Plan(counts, options) for counts in product(*ranges) for options in product(*problem.choices)]
    plans.sort(key=lambda plan: value_of(model, problem, plan), reverse=True)
    best = next((plan for plan in plans if is_within_limits(model, problem, plan)), None)
    return best and value_of(model, problem, best)


def tied_book(seed):
    """Three units under an optional excess, and an optional stop loss that ties them."""
    rng = np.random.default_rng([seed, 14])
    units = {
        name: {
            "contracts": 6,
            "min": 2,
            "max": 9,
            "premium": 100 * rng.uniform(1.05, 1.5),
            "frequency": poisson(1.0),
            "severity": lognormal(100, 100 * rng.uniform(1, 4)),
        }
        for name in "abc"
    }

    def offered(**terms):
        price = {"principle": "expected_value", "loading": rng.uniform(0.1, 0.9)}
        return {"optional": True, "in_force": False, "price": price, **terms}

    return {
        "seed": seed,
        "simulation": {"scenarios": 1024},
        "risk": {"basis": "unexpected", "level": 0.95},
        "dependence": {"correlation": 0.3},
        "plan": {"capital": rng.uniform(800, 2200)},
        "units": units,
        "treaties": [
            offered(kind="excess", retention=rng.uniform(200, 600), limit=1000),
            offered(
                kind="stop_loss", retention=[rng.uniform(1500, 2200), rng.uniform(2300, 3200)], limit=1500
            ),
        ],
    }


def stop_loss_book(seed):
    """Its capital is low only at the size that fits its stop loss, which a quota share moves."""
    rng = np.random.default_rng([seed, 15])
    unit = {"contracts": 100, "min": 50, "max": 150, "lot": 10, "contract_loss": lognormal(10, 10)}
    price = {"principle": "expected_value", "loading": rng.uniform(0.3, 0.8)}
    return {
        "seed": seed,
        "simulation": {"scenarios": 1024},
        "risk": {"basis": "unexpected"},
        "dependence": {"correlation": 0.3},
        "plan": {"capital": rng.uniform(60, 300)},
        "units": {name: unit | {"premium": rng.uniform(10, 11.5)} for name in "abc"},
        "treaties": [
            {"kind": "quota_share", "share": 0.15, "commission": 0.02, "optional": True},
            {"kind": "stop_loss", "retention": rng.uniform(3000, 3600), "limit": 1000, "price": price},
        ],
    }


def tower_book(seed):
    """Three units under two optional layers with reinstatements, whose annual limits tie them."""
    rng, book = np.random.default_rng([seed, 16]), tied_book(seed)

    def layer(**terms):
        price = {"principle": "expected_value", "loading": rng.uniform(0.1, 0.9)}
        reinstatements = [1.0] * rng.integers(1, 3)
        return {"kind": "excess", "optional": True, "price": price, "reinstatements": reinstatements, **terms}

    return book | {
        "plan": {"capital": rng.uniform(1000, 2600)},
        "treaties": [layer(retention=[150, 300], up_to=500), layer(retention=500, limit=[500, 2000])],
    }


def best_of_all(evaluator):
    counts = product(*(allowed.counts() for allowed in evaluator.problem.ranges))
    plans = [Plan(*each) for each in product(counts, product(*evaluator.problem.choices))]
    ranked = sorted(plans, key=evaluator.value, reverse=True)
    return next((plan for plan in ranked if not evaluator.violation(plan)), None)


def searched(evaluator):
    """The plan of the search for large books, which is not let fall back on trying all plans."""
    supports, InFull.supports = InFull.supports, lambda *arguments: False
    try:
        search, start = ByProgrammes(CuttingPlanes(evaluator.model)), todays_plan(evaluator.model.programme)
        return search.run(Task(evaluator.problem, evaluator.goal, [start], Clock(), is_quick=False)).plan
    finally:
        InFull.supports = supports
