"""How even the percentiles of `tracking` are, on books of known truth whose claims are reported late."""

import tempfile
from itertools import count
from pathlib import Path

import pandas as pd
from scipy import stats

from tests.helpers.tracked_books import PLAN_YEAR, World

DAYS = (f"{PLAN_YEAR}-06-30", f"{PLAN_YEAR}-12-31", f"{PLAN_YEAR + 1}-06-30")
UNITS, FIRST_SEED = 20, 100
BOOKS = {
    "claims, true model": {"kind": "claims", "is_stated": True},
    "claims, fitted": {"kind": "claims", "inflation": 0.05},
    "yearly triangles": {"kind": "triangles", "contracts": 3000},
    "yearly totals": {"kind": "totals", "contracts": 3000},
}


def report(name: str, rows: pd.DataFrame) -> None:
    for (figure, day), own in rows.dropna(subset=["unit", "percentile"]).groupby(["figure", "day"]):
        levels = own.percentile
        print(
            f"{name}, {figure}, {day}: {len(own)} unit-years, mean {levels.mean():.3f}, "
            f"{(levels < 0.05).mean():.1%} below 5%, {(levels > 0.95).mean():.1%} above 95%, "
            f"Kolmogorov–Smirnov p = {stats.kstest(levels, 'uniform').pvalue:.2f}"
        )


def main(books: int = 12) -> None:
    seeds = count(FIRST_SEED)
    for name, options in BOOKS.items():
        with tempfile.TemporaryDirectory() as folder:
            worlds = (
                World.of(Path(folder), seed=next(seeds), units=UNITS, plan_years=2, **options)
                for _ in range(books)
            )
            report(name, pd.concat(world.tracked(*DAYS) for world in worlds))
