"""Seeded small books whose treaties tie their units, for the tests and the benchmark of the search."""

from itertools import product

import numpy as np
from small_books import lognormal, poisson

from rorac.models.reinsurance.ledger import Plan, todays_plan
from rorac.optimise.cutting import CuttingPlanes
from rorac.optimise.problem import Clock
from rorac.optimise.searches import ByProgrammes, InFull


def tied_book(seed):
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


def best_of_all(judge):
    counts = product(*(allowed.counts() for allowed in judge.problem.ranges))
    plans = [Plan(*each) for each in product(counts, product(*judge.problem.choices))]
    ranked = sorted(plans, key=judge.value, reverse=True)
    return next((plan for plan in ranked if not judge.violation(plan)), None)


def searched(judge):
    """The plan of the search for large books, which is not let fall back on trying all plans."""
    supports, InFull.supports = InFull.supports, lambda *arguments: False
    try:
        search, start = ByProgrammes(CuttingPlanes(judge.model)), todays_plan(judge.model.programme)
        return search.run(judge.problem, judge.goal, [start], Clock(), is_quick=False).plan
    finally:
        InFull.supports = supports
