"""The claim-by-claim simulation for programmes with annual terms. It shares no code with the product.

The year effect acts on the frequency, and the copula orders each unit's years by their gross loss.
"""

import numpy as np
from claim_by_claim import Simulation, copula_scores, draw, in_order_of


def claim_counts(distribution, contracts, effect, rng):
    """Of all of each year's contracts."""
    if "zero" in distribution:
        contracts = rng.binomial(contracts, 1 - distribution["zero"])
    if distribution["family"] == "binomial":
        return rng.binomial(distribution["n"] * contracts, distribution["p"])
    exposed = contracts * effect
    intensity = (
        rng.gamma(exposed * distribution["size"], 1 / distribution["size"])
        if "size" in distribution
        else exposed
    )
    return rng.poisson(intensity * distribution["mean"])


def sizes(distribution, count, rng):
    if distribution["family"] == "empirical":
        return rng.choice(np.array(distribution["values"], float), count)
    return draw(distribution, count, rng)


class Years:
    """One unit's claims, each with its year, and what the treaties so far leave of them."""

    def __init__(self, unit, contracts, scores, joins_totals, rng):
        years, variance = contracts.size, unit.get("year_variance", 0)
        effect = rng.gamma(1 / variance, variance, years) if variance else np.ones(years)
        distribution = unit.get("frequency", {"family": "binomial", "n": 1, "p": 1})
        self.factor = effect if distribution["family"] == "binomial" else np.ones(years)
        year = np.repeat(np.arange(years), claim_counts(distribution, contracts, effect, rng))
        claims = sizes(unit.get("severity") or unit["contract_loss"], year.size, rng)
        self.claims = np.minimum(claims, unit.get("claim_limit", np.inf))
        shock = draw(unit["shock"], years, rng) if "shock" in unit else np.zeros(years)
        joins_shock = "shock" in unit and not joins_totals
        shock = contracts * (shock[in_order_of(scores, shock)] if joins_shock else shock)
        gross = self.factor * np.bincount(year, self.claims, years) + shock
        order = np.arange(years) if joins_shock else in_order_of(scores, gross)
        self.year, self.factor = np.argsort(order)[year], self.factor[order]
        self.gross, self.contracts = gross[order], contracts[order]
        self.volume = self.contracts / unit["contracts"]
        self.premium_error = np.zeros(years)  # each year's part in the error of the premium that is left
        self.loss, self.premium = self.gross, unit["premium"] * unit["contracts"]

    def by_year(self, amounts):
        return self.factor * np.bincount(self.year, amounts, self.factor.size)


def parts(columns):
    total = np.sum(columns, axis=0)
    return [column / np.where(total == 0, 1, total) for column in columns]


class ProgrammeSimulation(Simulation):
    """`gross`, `net` and `results` have a row a unit. The others have a row a treaty.

    Layers are priced by the expected value principle.
    """

    results = None

    def __init__(self, settings, years=300_000, seed=0):
        self.rng, self.years, self.units = np.random.default_rng(seed), years, settings["units"]
        dependence = settings.get("dependence", {"copula": "independent"})
        scores = copula_scores(dependence, len(self.units), years, self.rng)
        counts = self._contracts(dependence.get("count_correlation", 0.0))
        units = {
            name: Years(unit, count, row, dependence.get("between") == "totals", self.rng)
            for (name, unit), count, row in zip(self.units.items(), counts, scores, strict=True)
        }
        self.income = {name: unit.premium * unit.volume for name, unit in units.items()}
        self.recoveries, self.prices, self.reinstatement_premiums, self.used_up = [], [], [], []
        seen = {}
        for treaty in settings["treaties"]:
            if "beside" not in treaty:
                seen = {name: (unit.claims, unit.loss, unit.premium) for name, unit in units.items()}
            covered = {name: units[name] for name in treaty.get("units", units)}
            cede = self._quota_share if treaty["kind"] == "quota_share" else self._layer
            cede(treaty, covered, seen)
        self.gross, self.net = (
            np.array([getattr(u, key) for u in units.values()]) for key in ("gross", "loss")
        )
        self.results = np.array(list(self.income.values())) - self.net

    def _layer(self, treaty, covered, seen):
        share, limit = treaty.get("share", 1), treaty.get("limit", np.inf)
        rates = treaty.get("reinstatements")
        if treaty["kind"] == "excess":
            taken = {name: np.clip(seen[name][0] - treaty["retention"], 0, limit) for name in covered}
            sums = [unit.by_year(taken[name]) for name, unit in covered.items()]
            for name, unit in covered.items():
                unit.claims = unit.claims - share * taken[name]
            start = treaty.get("annual_deductible", 0)
            most = treaty.get("annual_limit", np.inf) if rates is None else (len(rates) + 1) * limit
        else:
            sums, start, most = [seen[name][1] for name in covered], treaty["retention"], limit
        paid = np.clip(np.sum(sums, axis=0) - start, 0, most)
        multiple = 0 * paid + sum(
            rate * np.clip(paid / limit - k, 0, 1) for k, rate in enumerate(rates or [])
        )
        price = (1 + treaty["price"]["loading"]) * share * paid / (1 + multiple.mean())
        for (name, unit), part in zip(covered.items(), parts(sums), strict=True):
            unit.loss = unit.loss - share * paid * part
            unit.premium -= (price * part).mean()
            unit.premium_error = unit.premium_error - price * part + (price * part).mean()
            self.income[name] = self.income[name] - (price * part).mean() * unit.volume
            self.income[name] -= price.mean() * multiple * part
        # Each year's part in the error of the price, which rests on two means.
        error = price - price.mean() * (1 + multiple) / (1 + multiple.mean())
        reinstated = price.mean() * multiple + multiple.mean() * error
        self._note(share * paid, price.mean() + error, reinstated, paid >= most * (1 - 1e-9))

    def _quota_share(self, treaty, covered, seen):
        share = treaty["share"]
        premiums = [share * seen[name][2] * unit.volume for name, unit in covered.items()]
        losses = [share * seen[name][1] for name in covered]
        premium, loss = np.sum(premiums, axis=0), np.sum(losses, axis=0)
        if corridor := treaty.get("loss_corridor"):
            inside = np.clip(loss / premium, corridor["low"], corridor["high"]) - corridor["low"]
            loss = loss - corridor["share"] * inside * premium
        commission = premium * treaty.get("commission", 0)
        if scale := treaty.get("sliding_commission"):
            commission = premium * np.interp(loss / premium, *np.transpose(scale))
        if profit := treaty.get("profit_commission"):
            left = premium * (1 - profit["expenses"]) - loss - commission
            commission = commission + profit["share"] * np.maximum(left, 0)
        for (name, unit), of_loss, of_premium in zip(
            covered.items(), parts(losses), parts(premiums), strict=True
        ):
            unit.claims = unit.claims - share * seen[name][0]
            unit.loss, unit.premium = unit.loss - loss * of_loss, unit.premium - share * seen[name][2]
            self.income[name] = self.income[name] - (premium - commission) * of_premium
        error = share * sum(unit.premium_error for unit in covered.values())
        self._note(loss, premium - commission + error, 0 * loss, None)

    def _note(self, recovery, price, reinstatement_premium, used_up):
        self.recoveries.append(recovery)
        self.prices.append(price)
        self.reinstatement_premiums.append(reinstatement_premium)
        self.used_up.append(used_up)
