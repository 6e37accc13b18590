"""Random parties and samples, and their costs worked out from each party's own payments."""

import numpy as np

from rorac.models.reinsurance.principles import make_principle
from rorac.models.risk import expected_shortfall, value_at_risk
from rorac.models.transfer.parties import Company, Regime, Reinsurer

PRINCIPLES = {
    "expected_value": ("loading", 0.1, 2),
    "proportional_hazard": ("beta", 0.1, 0.7),
    "wang": ("lambda", 0.1, 1),
    "dual_power": ("beta", 1.2, 4),
    "gini": ("beta", 0.1, 1),
    "expected_shortfall": ("level", 0.1, 0.7),
}


def random_company(rng, name, may_default=False):
    measure = str(rng.choice(["var", "es", "truncated_tvar"]))
    level = float(rng.choice([0.6, 0.75, 0.8, 0.9]))
    regime = Regime(measure, level, 0.95 if measure == "truncated_tvar" else None)
    rate = rng.uniform(0.05, 0.5) if rng.random() < 0.7 else None
    recovery = rng.uniform(0, 1) if may_default and measure == "var" and rng.random() < 0.5 else None
    return Company(name, regime, rate, recovery)


def random_reinsurer(rng, name):
    principle = str(rng.choice(list(PRINCIPLES)))
    parameter, low, high = PRINCIPLES[principle]
    return Reinsurer(name, make_principle(principle, **{parameter: rng.uniform(low, high)}))


def random_parties(rng, others=2):
    return [random_company(rng, "us")] + [
        random_company(rng, f"sister {k}", True) if rng.random() < 0.4 else random_reinsurer(rng, f"re {k}")
        for k in range(others)
    ]


def random_sample(rng, size):
    values = np.round(rng.lognormal(4, 1, size) - rng.choice([0, 40]))
    return values, rng.uniform(0.2, 1, size) if rng.random() < 0.5 else None


def payments(values, parties, layers):
    paid = np.zeros((len(parties), values.size))
    paid[0] = np.minimum(values, 0)
    for layer in layers:
        paid[layer.party] += layer.share * (
            np.clip(values, layer.attachment, layer.exhaustion) - layer.attachment
        )
    return paid


def capital(company, losses, weights):
    regime = company.regime
    if regime.measure == "var":
        return value_at_risk(losses, regime.level, weights)
    worst = expected_shortfall(losses, regime.level, weights)
    if regime.measure == "es":
        return worst
    beyond = (1 - regime.upper_level) * expected_shortfall(losses, regime.upper_level, weights)
    return ((1 - regime.level) * worst - beyond) / (regime.upper_level - regime.level)


def valued(parties, paid, weights):
    """Each party's cost, and the policyholders' deficit."""
    borne, owed = paid.copy(), paid[0].copy()
    for party, own in zip(parties[1:], paid[1:], strict=True):
        if isinstance(party, Company):
            unpaid = np.maximum(own - capital(party, own, weights), 0)
            owed += unpaid
            borne[0] += unpaid * (0 if party.recovery_rate is None else 1 - party.recovery_rate)
    costs = []
    for party, losses in zip(parties, borne, strict=True):
        if isinstance(party, Reinsurer):
            costs.append(party.principle.price(losses, weights))
        else:
            rate = 1 if party.cost_of_capital is None else party.cost_of_capital
            costs.append(
                (1 - rate) * np.average(losses, weights=weights) + rate * capital(party, losses, weights)
            )
    short = np.maximum(owed - capital(parties[0], borne[0], weights), 0)
    return costs, np.average(short, weights=weights)
