"""Whole commands on real and realistic books, in units of the time that importing the libraries takes."""

import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from tests.helpers.former import FIT

from .books import SHARED, copy_wisconsin
from .measuring import RORAC, Cost, at_most, cost_of

LIBRARIES = "import scipy.stats, pandas, duckdb, pyomo.environ"
RUN = [RORAC, "run", "--direct"]
OF_TWENTY = [
    "--set=risk.basis=result",
    *(f"--set=fit.{key}={value}" for key, value in FIT.items()),
    *(f"--set=treaties.{number}.in_force=true" for number in range(3)),
]
ROUNDS = 3
TARGETS = {
    "Wisconsin": 2.5,
    "Wisconsin, predictive": 4,
    "what-if": 1.8,
    "twenty_units": 30,
    "stress, 40 samples": 15,
}


def main() -> None:
    costs: dict[str, list[Cost]] = {name: [] for name in TARGETS}
    units: list[Cost] = []
    with tempfile.TemporaryDirectory() as name:
        for number in range(ROUNDS):
            plain, predictive = Path(name, f"plain {number}"), Path(name, f"predictive {number}")
            for workspace in (plain, predictive):
                workspace.mkdir()
                if not copy_wisconsin(workspace, is_certain=workspace == plain):
                    return
            units.append(cost_of([sys.executable, "-c", LIBRARIES], plain))
            costs["Wisconsin"].append(cost_of(RUN, plain))
            costs["Wisconsin, predictive"].append(cost_of(RUN, predictive))
            costs["what-if"].append(cost_of([RORAC, "what-if", "City=170", "School=250"], predictive))
        stress = [RORAC, "stress", "--direct", "--samples", "40"]
        costs["stress, 40 samples"].append(cost_of(stress, Path(name, "plain 0")))
        (twenty := Path(name, "twenty")).mkdir()
        for file in (SHARED / "inputs" / "cases" / "twenty_units").iterdir():
            shutil.copyfile(file, twenty / file.name)
        costs["twenty_units"].append(cost_of([*RUN, *OF_TWENTY], twenty))
        units.append(cost_of([sys.executable, "-c", LIBRARIES], twenty))
    unit, unit_of_processor = _medians(units)
    print(f"The unit: {unit:.2f} s, and {unit_of_processor:.2f} s of CPU")
    for work, target in TARGETS.items():
        seconds, of_processor = _medians(costs[work])
        print(f"{work}: {seconds:.1f} s; {of_processor / unit_of_processor:.3g} units of CPU")
        at_most("Units on the clock", seconds / unit, target)


def _medians(costs: list[Cost]) -> tuple[float, float]:
    return statistics.median(c.seconds for c in costs), statistics.median(c.processor_seconds for c in costs)
