"""Totals and dated claims whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rorac
from rorac.models.reserving.triangle import Triangle
from rorac.text.notices import Stopped

QUICK = {"simulation": {"scenarios": 4096, "scrambles": 2}, "dependence": {"copula": "independent"}}
INCURRED, PAID = (0.6, 0.85, 0.95, 1.0), (0.3, 0.6, 0.8, 0.95, 1.0)


def totals(unit="motor", ratio=0.65, years=8, seed=0, noise=0.03, last=2023):
    """A long triangle, on a premium of a million a year."""
    rng, rows = np.random.default_rng(seed), []
    for year in range(last - years + 1, last + 1):
        ultimate = 1e6 * ratio * rng.lognormal(0, 2 * noise)
        for lag in range(last - year + 1):
            shares = [pattern[min(lag, len(pattern) - 1)] for pattern in (INCURRED, PAID)]
            amounts = [ultimate * share * rng.lognormal(0, noise * (share < 1)) for share in shares]
            rows.append((unit, year, lag + 1, 1e6, *amounts))
    return pd.DataFrame(rows, columns=["unit", "year", "lag", "premium", "incurred", "paid"])


def triangle_of(rows):
    amounts = np.full((len(rows), max(map(len, rows))), np.nan)
    for origin, row in enumerate(rows):
        amounts[origin, : len(row)] = np.array(row, dtype=float)
    return Triangle(1 + np.arange(len(rows)), amounts)


def of_rows(rows, unit="a", premiums=None):
    cells = [
        (unit, 2000 + origin, lag + 1, premiums[origin] if premiums else 1e6, amount)
        for origin, row in enumerate(rows)
        for lag, amount in enumerate(row)
        if amount is not None
    ]
    return pd.DataFrame(cells, columns=["unit", "year", "lag", "premium", "paid"])


def late_claims(until="2023-12-31", a_year=600, seed=0):
    """Policies, and claims of mean 1,000 that are paid in full some time after they happen."""
    rng, years = np.random.default_rng(seed), range(2016, 2024)
    policies = pd.DataFrame(
        [(f"P{number}", year, "motor", 4000.0) for year in years for number in range(200)],
        columns=["policy", "year", "unit", "premium"],
    )
    count = a_year * len(years)
    happened = pd.Timestamp("2016-01-01") + pd.to_timedelta(np.arange(count) * 2922 // count, "D")
    # Evenly spread chances leave little to luck, so that the truth can be asked for closely.
    for_delay, for_amount = rng.random((2, 1)) + np.outer([0.7548776662, 0.5698402910], range(count))
    paid = happened + pd.to_timedelta(np.minimum(-330 * np.log(for_delay % 1), 1400).round(), "D")
    claims = pd.DataFrame(
        {
            "claim": range(count),
            "policy": [f"P{number}" for number in rng.integers(200, size=count)],
            "unit": "motor",
            "date": happened,
            "valued": paid,
            "amount": stats.gamma.ppf(for_amount % 1, 4, scale=250).round(2),
        }
    )
    return policies, claims[claims.valued <= until], claims


def run(settings=None, **frames):
    return rorac.run(settings=QUICK | (settings or {}), **frames)


def stops(settings=None, **frames):
    """For each stop of a run that must stop, its setting."""
    with pytest.raises(Stopped) as stopped:
        run(settings, **frames)
    return {stop.code: stop.setting for stop in stopped.value.stops}


def codes(result):
    return set(result.warnings.code)


def in_all(result, column):
    """For each unit, the figure of all its years together."""
    return result.reserves[result.reserves.year.isna()].set_index("unit")[column]


def forecast(result, figure, unit=None):
    rows = result.forecast[result.forecast.figure == figure]
    return rows[rows.unit == unit if unit else rows.unit.isna()].set_index("probability").value
