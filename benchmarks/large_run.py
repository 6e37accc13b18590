"""A whole run on 200 fitted units, from CSV files to the figures, the plan and its frontier."""

import tempfile
from pathlib import Path

from .measuring import RORAC, at_most, cost_of
from .scale import write_book

UNITS, CLAIMS = 200, 200_000


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_book(Path(folder), CLAIMS, unit_count=UNITS)
        cost = cost_of([RORAC, "run", "--direct"], Path(folder))
    print(f"{UNITS} units, {CLAIMS:,} claims: {cost.seconds:.0f} s, {cost.processor_seconds:.0f} s of CPU")
    at_most("Peak memory in GB", cost.gigabytes, 4)
