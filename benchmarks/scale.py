"""Peak memory and time of a whole run on ten million claims, and on a tenth of them."""

import tempfile
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd

from tests.helpers.former import FIT_TOML

from .measuring import RORAC, Cost, at_most, cost_of

CLAIMS, CLAIMS_PER_POLICY_YEAR = 10_000_000, 10
UNITS, YEARS = 10, range(2020, 2025)

SETTINGS = f"""\
[data.policies]
path = "policies.csv"

[data.claims]
path = "claims.csv"

[fit]
{FIT_TOML}claim_limit = 1e7

[dependence]
copula = "gaussian"
correlation = 0.25

[plan]
change = 0.3
"""


def write_book(workspace: Path, claims: int, seed: int = 1, unit_count: int = UNITS) -> None:
    """Policies that differ in how often they claim, with lognormal claims, dates and deductibles."""
    rng = np.random.default_rng(seed)
    count = claims // CLAIMS_PER_POLICY_YEAR // len(YEARS)
    numbers = np.arange(count)
    units, proneness = numbers % unit_count, rng.gamma(2.0, size=count)
    deductibles = rng.choice([0, 100, 250], count)
    mu, sigma = rng.uniform(6.5, 8, unit_count), rng.uniform(1.0, 1.8, unit_count)
    premiums = CLAIMS_PER_POLICY_YEAR * np.exp(mu + sigma**2 / 2) * rng.uniform(1.0, 1.1, unit_count)
    names = "printf('P%08d', policy) AS policy, 'unit ' || unit AS unit"
    (workspace / "rorac.toml").write_text(SETTINGS)
    (workspace / "policies.csv").write_text("policy,unit,year,premium\n")
    (workspace / "claims.csv").write_text("policy,unit,date,amount,deductible\n")
    for year in YEARS:
        policies = pd.DataFrame({"policy": numbers, "unit": units, "premium": premiums[units].round(2)})
        _append(workspace / "policies.csv", policies, f"{names}, {year}, premium")
        claimants = rng.choice(count, claims // len(YEARS), p=proneness / proneness.sum())
        # In parts, since a child's peak memory starts from its parent's.
        for part in np.array_split(claimants, 10):
            rows = {
                "policy": part,
                "unit": units[part],
                "day": rng.integers(365, size=len(part), dtype=np.int32),
                "amount": rng.lognormal(mu[units[part]], sigma[units[part]]).round(2),
                "deductible": deductibles[part],
            }
            columns = f"{names}, make_date({year}, 1, 1) + day, amount, deductible"
            _append(workspace / "claims.csv", pd.DataFrame(rows), columns)


def _append(path: Path, rows: pd.DataFrame, columns: str) -> None:
    part = path.with_suffix(".part")
    duckdb.from_df(rows).project(columns).write_csv(str(part), header=False)
    with path.open("ab") as file:
        file.write(part.read_bytes())
    part.unlink()


def cost_of_a_run(claims: int) -> Cost:
    with tempfile.TemporaryDirectory(prefix="rorac-scale-") as folder:
        write_book(Path(folder), claims)
        cost = cost_of([RORAC, "run", "--direct"], Path(folder))
    policy_years = claims // CLAIMS_PER_POLICY_YEAR
    print(f"{claims:,} claims, {policy_years:,} policy-years: {cost.seconds:.1f} s, {cost.gigabytes:.2f} GB")
    return cost


def main() -> None:
    tenth, whole = cost_of_a_run(CLAIMS // 10), cost_of_a_run(CLAIMS)
    at_most("Peak memory in GB", whole.gigabytes, 4)
    at_most("Time, over that of a tenth", whole.seconds / tenth.seconds, 12)
