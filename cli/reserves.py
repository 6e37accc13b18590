"""The table of reserves that a run prints."""

from ..report.development import METHODS
from ..sql.results import Results
from ..text.numbers import money
from .tables import print_table

_AMOUNTS = {"latest": "Latest", "ultimate": "Ultimate", "reserve": "Reserve", "one_year_se": "One-year error"}


def print_reserves(results: Results) -> None:
    totals = results.dicts("reserves", year=None)
    if not any(row["basis"] for row in totals):
        return
    rises = results.by("unit", "forecast", figure="reserve_change", probability=0.995)
    scale = max(abs(row["ultimate"] or row["reserve"]) for row in totals)
    rows = [
        [
            row["unit"],
            ", ".join(filter(None, [METHODS[row["method"]], row["basis"]])),
            *(money(row[key], scale) for key in _AMOUNTS),
            money(rises.get(row["unit"], {}).get("value"), scale),
        ]
        for row in totals
    ]
    header = ["Reserves", "Method", *_AMOUNTS.values(), "1-in-200 rise"]
    print()
    print_table(header, rows, figures=range(2, len(header)))
