"""Books of known truth, as their data stand on any day, and their tracking without a whole run.

Claims are reported late, the large ones later, and their first estimates are low and rough. The benchmarks
use these books too.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from rorac.flows.assemble.model import build_model
from rorac.flows.fit import fit_experience
from rorac.flows.load import load
from rorac.flows.studies.actuals import Actuals
from rorac.flows.studies.tracking import Tracking
from rorac.inputs.config import read_settings

FIRST, PLAN_YEAR = 2017, 2025
MEAN_CLAIM, SIGMA, YEAR_VARIANCE = 1000.0, 1.0, 0.01
CLAIMS = """
[data.policies]
path = "policies.csv"
[data.claims]
path = "claims.csv"
rows = "valuations"
[fit]
claim_limit = 1e6
"""
TOTALS = '[data.totals]\npath = "totals.csv"\n'
TRUE_UNIT = f"""
frequency = {{ family = "poisson", mean = 0.1 }}
severity = {{ family = "lognormal", mu = {np.log(MEAN_CLAIM) - SIGMA**2 / 2}, sigma = {SIGMA} }}
year_variance = {YEAR_VARIANCE}
"""


def _days(times):
    years = np.floor(times).astype(int)
    starts = (years - 1970).astype("datetime64[Y]").astype("datetime64[D]")
    return pd.to_datetime(starts + ((times - years) * (365 + (years % 4 == 0))).astype(int))


@dataclass
class World:
    """`kind` is how the data are kept: claims, triangles, quarters (a triangle by quarters), or totals."""

    folder: Path
    kind: str
    policies: pd.DataFrame
    claims: pd.DataFrame
    settings: str = ""

    @staticmethod
    def of(folder, kind, seed, units, contracts=1000, is_stated=False, plan_years=1, inflation=0.0):
        """With `is_stated` the settings give the true model, so that only the patterns are estimated."""
        rng, years = np.random.default_rng(seed), np.arange(FIRST, PLAN_YEAR + plan_years)
        policies, claims = [], []
        for name in (f"line {number}" for number in range(units)):
            counts = np.rint(contracts * np.exp(rng.normal(0, 0.05, years.size).cumsum()))
            policies.append(pd.DataFrame({"unit": name, "year": years, "contracts": counts}))
            # A line that is known by its totals is taken to drift, so here it does.
            drift = np.exp(rng.normal(0, 0.07 * (kind != "claims"), years.size).cumsum())
            effects = rng.gamma(1 / YEAR_VARIANCE, YEAR_VARIANCE, years.size)
            year = np.repeat(years, rng.poisson(0.1 * counts * effects * drift))
            scores, time = rng.normal(size=year.size), year + rng.random(year.size)
            amount = (
                MEAN_CLAIM * np.exp(SIGMA * scores - SIGMA**2 / 2) * (1 + inflation) ** (year - PLAN_YEAR)
            )
            is_late = kind != "totals"
            reported = time + is_late * rng.exponential(0.25 * np.exp(0.2 * scores))
            estimate = amount * np.exp(is_late * rng.normal(-0.3, 0.3, year.size))
            days = {"date": time, "reported": reported, "settled": reported + rng.exponential(0.5, year.size)}
            columns = {"unit": name, "year": year, "estimate": estimate.round(2), "amount": amount.round(2)}
            claims.append(pd.DataFrame(columns | {key: _days(times) for key, times in days.items()}))
        written = pd.concat(policies).assign(
            premium=lambda rows: 150 * rows.contracts * (1 + inflation) ** (rows.year - PLAN_YEAR)
        )
        stated = "".join(f'[units."line {number}"]{TRUE_UNIT}' for number in range(units * is_stated))
        folder.mkdir(parents=True, exist_ok=True)
        return World(folder, kind, written, pd.concat(claims, ignore_index=True), stated)

    def known(self, day):
        """The claims that are reported by then, at their amounts on that day."""
        claims = self.claims[self.claims.reported <= day]
        return claims.assign(known=claims.amount.where(claims.settled <= day, claims.estimate))

    def write(self, day, more_settings=""):
        day = pd.Timestamp(day)
        written = self.policies[self.policies.year <= day.year]
        if self.kind == "claims":
            known = self.known(day).rename_axis("claim").reset_index()
            first = known[known.settled > known.reported].eval("valued = reported\namount = estimate")
            rows = pd.concat([first, known[known.settled <= day].eval("valued = settled")])
            rows[["claim", "unit", "date", "valued", "amount"]].to_csv(
                self.folder / "claims.csv", index=False
            )
            written.to_csv(self.folder / "policies.csv", index=False)
        else:
            self._totals(day, written).to_csv(self.folder / "totals.csv", index=False)
        data = CLAIMS if self.kind == "claims" else TOTALS
        text = f"[data]\nvaluation_date = {day:%Y-%m-%d}\n{data}{self.settings}{more_settings}"
        (self.folder / "rorac.toml").write_text(text)
        return self.folder

    def _totals(self, day, written):
        period, cells = "Q" if self.kind == "quarters" else "Y", []
        ends = pd.date_range(f"{FIRST}-01-01", day, freq=f"{period}E").union([day])
        for end in ends[-1:] if self.kind == "totals" else ends:
            origins = pd.period_range(f"{FIRST}-01-01", end, freq=period)
            known = self.known(end)
            sums = known.groupby(["unit", known.date.dt.to_period(period).rename("origin")]).known.sum()
            every = pd.MultiIndex.from_product([written.unit.unique(), origins], names=["unit", "origin"])
            cells.append(
                sums.reindex(every, fill_value=0).rename("incurred").reset_index().assign(valued=end)
            )
        rows = pd.concat(cells).assign(year=lambda rows: rows.origin.dt.year).merge(written)
        rows = rows.assign(year=rows.origin.astype(str), premium=rows.premium / (4 if period == "Q" else 1))
        return rows[["unit", "year", "premium", "incurred", *["valued"] * (self.kind != "totals")]]

    def actuals(self, day):
        settings = read_settings(self.write(day), None)
        return Actuals.of(settings, load(self.folder, settings))

    def tracked(self, *days, planned_on=f"{PLAN_YEAR - 1}-12-31"):
        """The rows of each day, for a plan that keeps today's book in each of the world's years."""
        before = self.actuals(planned_on)
        model = build_model(
            before.settings, fit_experience(before.settings, before.experience, diagnostics=False), {}
        )
        plan = [model.engine.today.counts] * (self.policies.year.max() - before.experience.plan_year + 1)
        rows = [
            vars(row) | {"day": day}
            for day in days
            for row in Tracking(1, model, plan, before, self.actuals(day)).rows()
        ]
        return pd.DataFrame(rows)
