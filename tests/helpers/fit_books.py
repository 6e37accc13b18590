"""Small books for the tests of the fit, held in memory."""

from contextlib import contextmanager

import numpy as np
import pandas as pd
from former import FIT

from rorac.flows.fit import fit_experience, read_experience
from rorac.inputs.book import complete_tables
from rorac.inputs.settings import Settings
from rorac.sql.connections import reading

YEARS = range(2016, 2021)


class Book:
    """Stands in for the loaded data. Columns that are left out get the loader's defaults."""

    def __init__(self, policies, claims, scenario_units=()):
        self.scenario_units = list(scenario_units)
        self.policies = _filled(policies, year=2020, unit="A", premium=100.0, exposure=1.0)
        self.claims = _filled(claims, policy=None, year=2020, unit="A", deductible=0.0, claim_limit=np.nan)

    def __add__(self, other):
        return Book(pd.concat([self.policies, other.policies]), pd.concat([self.claims, other.claims]))

    @contextmanager
    def connect(self):
        with reading(None) as con:
            con.execute("SET threads = 1")
            con.register("given_policies", self.policies)
            con.register("given_claims", self.claims)
            con.execute(
                """CREATE TABLE policies AS SELECT policy::VARCHAR AS policy, year::INTEGER AS year,
                    unit::VARCHAR AS unit, premium::DOUBLE AS premium, exposure::DOUBLE AS exposure
                FROM given_policies;
                CREATE TABLE claims AS SELECT policy::VARCHAR AS policy, year::INTEGER AS year,
                    unit::VARCHAR AS unit, amount::DOUBLE AS amount, deductible::DOUBLE AS deductible,
                    claim_limit::DOUBLE AS claim_limit,
                    if(amount < 0, amount, least(greatest(amount - deductible, 0), claim_limit))::DOUBLE
                        AS net_amount
                FROM given_claims"""
            )
            con.execute(
                "CREATE TABLE scenarios AS SELECT unnest(?::VARCHAR[]) AS unit", [self.scenario_units]
            )
            complete_tables(con)
            yield con

    shared = ()

    def completed(self, settings):
        return settings

    def experience(self, **fit):
        return read_experience(Settings.model_validate({"fit": FIT | fit}), self)

    def fit(self, units=None, diagnostics=True, **fit):
        settings = Settings.model_validate({"fit": FIT | fit, "units": units or {}})
        return fit_experience(settings, read_experience(settings, self), diagnostics=diagnostics)


def _filled(columns, **defaults):
    frame = pd.DataFrame(columns)
    return frame.assign(**{name: value for name, value in defaults.items() if name not in frame})


def with_claims(amounts, unit="A", policies=100, **columns):
    """One year of policies, with these claims dealt out among them in turn."""
    amounts = np.asarray(amounts, dtype=float)
    claims = {"policy": np.arange(len(amounts)) % policies, "unit": unit, "amount": amounts, **columns}
    return Book({"policy": np.arange(policies), "unit": unit}, claims)


def simulated(rng, sizes, unit="A", policies=200, rate=0.5, size=None, year_variance=0.0, years=YEARS):
    """`sizes(n)` draws claims. With `size`, each policy keeps one gamma proneness for all years."""
    policy, year = np.tile(np.arange(policies), len(years)), np.repeat(years, policies)
    proneness = rng.gamma(size, 1 / size, policies) if size else np.ones(policies)
    effect = rng.gamma(1 / year_variance, year_variance, len(years)) if year_variance else np.ones(len(years))
    counts = rng.poisson(rate * np.outer(effect, proneness).ravel())
    claims = {
        "policy": np.repeat(policy, counts),
        "year": np.repeat(year, counts),
        "amount": sizes(counts.sum()),
    }
    return Book({"policy": policy, "year": year, "unit": unit}, {**claims, "unit": unit})


def rows(fitted, view, **equal):
    return [
        row for row in fitted.findings.tables.get(view, ()) if all(row[key] == equal[key] for key in equal)
    ]


def chosen(fitted, part="severity", unit="A"):
    [row] = rows(fitted, "fits", part=part, unit=unit, chosen=True)
    return row


def warning(fitted, code):
    """All messages with this code, joined."""
    return " ".join(notice.message for notice in fitted.findings.notices if notice.code == code)


def expected_loss(unit):
    return unit.frequency.mean * unit.severity.mean
