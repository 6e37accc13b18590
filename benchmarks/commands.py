"""Whole commands, beside the time that Python takes to import their libraries."""

import statistics
import sys
import tempfile
from pathlib import Path

from .books import copy_wisconsin
from .measuring import RORAC, at_most, cost_of

LIBRARIES = "import scipy.stats, pandas, duckdb, pyomo.environ"


def seconds(folder: Path, *command: str) -> float:
    return cost_of(command, folder).seconds


def compare(name: str, pairs: list[tuple[float, float]], target: float) -> None:
    """The two of a pair were timed one after the other, so that a machine's moods hit both."""
    ours, theirs = map(statistics.median, zip(*pairs, strict=True))
    print(f"{name}: {ours:.2f} s, against {theirs:.2f} s")
    at_most("Times as long", ours / theirs, target)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, first_runs, second_runs = Path(name), [], []
        for number in range(5):
            (workspace := folder / str(number)).mkdir()
            if not copy_wisconsin(workspace):
                break
            imports = seconds(folder, sys.executable, "-c", LIBRARIES)
            for runs in (first_runs, second_runs):
                runs.append((seconds(workspace, RORAC, "run", "--direct"), imports))
        else:
            compare("rorac run --direct on Wisconsin, in a new workspace", first_runs, 4)
            compare("The same again, reusing data and fits", second_runs, 4)
        seconds(folder, RORAC, "demo", "--direct")
        for arguments in (["sql", "select 1"], ["--help"]):
            pairs = [
                (seconds(folder, RORAC, *arguments), seconds(folder, sys.executable, "-c", "import duckdb"))
                for _ in range(15)
            ]
            compare(f"rorac {' '.join(arguments)}", pairs, 3)
