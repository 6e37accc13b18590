"""Peak memory and time of loading ten million payment rows, and a tenth of them."""

import resource
import tempfile
from pathlib import Path

import duckdb

from .measuring import RORAC, Cost, at_most, cost_of

PAYMENTS, PAYMENTS_PER_CLAIM, CLAIMS_PER_POLICY = 10_000_000, 4, 25

SETTINGS = """\
[data]
valuation_date = 2024-09-30

[data.policies]
path = "policies.csv"

[data.claims]
path = "payments.csv"
rows = "payments"
"""


def write_book(workspace: Path, payments: int) -> None:
    """A claim's payments lie far apart in the file, and it has its unit only through its policy."""
    claims = payments // PAYMENTS_PER_CLAIM
    policies = claims // CLAIMS_PER_POLICY
    (workspace / "rorac.toml").write_text(SETTINGS)
    # A child's peak memory starts from its parent's.
    with duckdb.connect(config={"memory_limit": "200MB"}) as con:
        con.execute("SET enable_progress_bar = false")
        con.sql(
            f"""SELECT printf('P%08d', policy) AS policy, year, 'unit ' || policy % 10 AS unit,
                9000 AS premium
                FROM range({policies}) AS _(policy), range(2020, 2025) AS __(year)"""
        ).write_csv(str(workspace / "policies.csv"))
        con.sql(
            f"""SELECT printf('P%08d', hash(number, 1) % {policies}) AS policy,
                printf('C%09d', number) AS claim,
                    DATE '2020-01-01' + (hash(number, 2) % 1735)::INTEGER AS date,
                    date + (hash(row, 3) % 200)::INTEGER AS valued, hash(row, 4) % 200000 / 100 AS amount,
                    250 AS deductible
                FROM (SELECT row, row % {claims} AS number FROM range({payments}) AS _(row))"""
        ).write_csv(str(workspace / "payments.csv"))


def _processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def cost_of_a_load(payments: int) -> tuple[Cost, float]:
    with tempfile.TemporaryDirectory(prefix="rorac-payments-") as folder:
        write_book(Path(folder), payments)
        before = _processor_seconds()
        cost = cost_of([RORAC, "load"], Path(folder))
    busy = _processor_seconds() - before
    print(f"{payments:,} payments: {cost.seconds:.1f} s, {busy:.1f} s of CPU, {cost.gigabytes:.2f} GB")
    return cost, busy


def main() -> None:
    (tenth, tenth_busy), (whole, whole_busy) = cost_of_a_load(PAYMENTS // 10), cost_of_a_load(PAYMENTS)
    at_most("Peak memory in GB", whole.gigabytes, 4)
    at_most("Time, over that of a tenth", whole.seconds / tenth.seconds, 12)
    at_most("CPU time, over that of a tenth", whole_busy / tenth_busy, 12)
