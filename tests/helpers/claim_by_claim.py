"""A plain simulation of a book's settings, one claim at a time. It shares no code with the product."""

import numpy as np
from scipy import stats


def draw(distribution, size, rng):
    match distribution:
        case {"family": "constant", "value": value}:
            return np.full(size, float(value))
        case {"family": "normal", "mean": mean, "sd": sd}:
            return rng.normal(mean, sd, size)
        case {"family": "lognormal", "mean": mean, "sd": sd}:
            variance = np.log(1 + (sd / mean) ** 2)
            return rng.lognormal(np.log(mean) - variance / 2, variance**0.5, size)
        case {"family": "gamma", "shape": shape, "scale": scale}:
            return rng.gamma(shape, scale, size)
        case {"family": "pareto", "alpha": alpha, "scale": scale}:
            return scale * rng.pareto(alpha, size)
        case {"family": "poisson", "mean": mean}:
            return rng.poisson(mean, size)
        case {"family": "negative_binomial", "mean": mean, "size": shape}:
            return rng.negative_binomial(shape, shape / (shape + mean), size)
    raise NotImplementedError(distribution)


def copula_scores(asked, units, years, rng):
    """A row for each unit, of which only the order counts."""
    name = asked.get("copula", "gaussian")
    if name == "independent":
        return rng.random((units, years))
    if name in ("gaussian", "t"):
        matrix = np.where(np.eye(units), 1.0, asked["correlation"])
        normals = rng.multivariate_normal(np.zeros(units), matrix, years).T
        return normals / np.sqrt(rng.chisquare(asked["df"], years)) if name == "t" else normals
    theta = asked["theta"]
    if name.endswith("clayton"):
        frailty = rng.gamma(1 / theta, size=years)
    else:
        frailty = stats.levy_stable.rvs(1 / theta, 1, size=years, random_state=rng)
    scores = rng.exponential(size=(units, years)) / frailty
    return scores if name.startswith("survival") else -scores


def in_order_of(scores, key):
    """The permutation that gives `key` the ranks of `scores`."""
    order = np.empty(len(key), int)
    order[np.argsort(scores)] = np.argsort(key)
    return order


def layer(amounts, treaty):
    if treaty["kind"] == "quota_share":
        return treaty["share"] * amounts
    return treaty.get("share", 1) * np.clip(amounts - treaty["retention"], 0, treaty.get("limit", np.inf))


class Simulation:
    """Each year's `contracts`, `gross` and `net` loss, a row a unit, and each treaty's `recoveries`."""

    def __init__(self, settings, years=400_000, seed=0):
        self.rng, self.years = np.random.default_rng(seed), years
        self.units, self.treaties = settings["units"], settings.get("treaties", [])
        dependence = settings.get("dependence", {"copula": "independent"})
        scores = copula_scores(dependence, len(self.units), years, self.rng)
        counts = self._contracts(dependence.get("count_correlation", 0.0))
        joins_totals = dependence.get("between") == "totals"
        parts = [self._unit(*each, joins_totals) for each in zip(self.units, counts, scores, strict=True)]
        self.contracts, self.gross, self.net, ceded = map(np.array, zip(*parts, strict=True))
        self.recoveries = ceded.sum(axis=0)
        self._annual_treaties()

    def _covers(self, treaty, name):
        return name in treaty.get("units", self.units)

    def _first_stop_loss(self, name):
        kinds = (t["kind"] == "stop_loss" and self._covers(t, name) for t in self.treaties)
        return next((number for number, is_one in enumerate(kinds) if is_one), len(self.treaties))

    def _contracts(self, correlation):
        scores = copula_scores({"correlation": correlation}, len(self.units), self.years, self.rng)
        for unit, row in zip(self.units.values(), scores, strict=True):
            certain = unit.get("renewals", 0) if unit.get("count") == "poisson" else unit["contracts"]
            drawn = self.rng.poisson(unit["contracts"] - certain, self.years)
            yield certain + drawn[in_order_of(row, drawn)]

    def _unit(self, name, contracts, scores, joins_totals):
        unit, rng = self.units[name], self.rng
        year = np.repeat(np.arange(self.years), contracts)
        if variance := unit.get("year_variance"):
            assert unit["frequency"]["family"] == "poisson"
            effect = rng.gamma(1 / variance, variance, self.years)
            year = np.repeat(year, rng.poisson(unit["frequency"]["mean"] * effect[year]))
        elif "frequency" in unit:
            year = np.repeat(year, draw(unit["frequency"], year.size, rng))
        claims = draw(unit.get("severity") or unit["contract_loss"], year.size, rng)
        claims = np.minimum(claims, unit.get("claim_limit", np.inf))
        shock = np.zeros(self.years)
        if "shock" in unit:
            shock = draw(unit["shock"], self.years, rng)
            shock = contracts * (shock if joins_totals else shock[in_order_of(scores, shock)])

        def annual():
            return np.bincount(year, claims, self.years) + shock

        gross, ceded = annual(), np.zeros((len(self.treaties), self.years))
        for number, treaty in enumerate(self.treaties[: self._first_stop_loss(name)]):
            if self._covers(treaty, name):
                before = annual()
                claims = claims - layer(claims, treaty)
                shock = shock - layer(shock, treaty) if treaty["kind"] == "quota_share" else shock
                ceded[number] = before - annual()
        net = annual()
        if "shock" in unit and not joins_totals:
            return contracts, gross, net, ceded
        # The copula orders what the unit keeps of its claims, and its gross loss when there is no treaty.
        order = in_order_of(scores, net)
        return contracts[order], gross[in_order_of(scores, gross)], net[order], ceded[:, order]

    def _annual_treaties(self):
        for number, treaty in enumerate(self.treaties):
            rows = [
                row
                for row, name in enumerate(self.units)
                if self._covers(treaty, name) and number >= self._first_stop_loss(name)
            ]
            total = self.net[rows].sum(axis=0)
            paid = layer(total, treaty) if rows else 0.0
            self.net[rows] *= 1 - paid / np.where(total == 0, 1, total)
            self.recoveries[number] += paid

    @property
    def results(self):
        """Premium less net loss, a row a unit, before the treaties' prices."""
        return self.contracts * np.array([[unit["premium"]] for unit in self.units.values()]) - self.net


def worst(losses, level):
    """The years of the tail."""
    first = round(level * losses.size)
    return np.argpartition(losses, first)[first:]


def shortfall(losses, level):
    return losses[worst(losses, level)].mean()


def with_error(figure, *samples, batches=20):
    """A figure of all the years, and its standard error from batches of them."""
    parts = zip(*(np.split(sample, batches, axis=-1) for sample in samples), strict=True)
    return figure(*samples), np.std([figure(*part) for part in parts], axis=0, ddof=1) / batches**0.5
