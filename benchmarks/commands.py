"""Quick commands, beside the time that Python takes to import DuckDB."""

import statistics
import sys
import tempfile
from pathlib import Path

from .measuring import RORAC, at_most, cost_of


def seconds(folder: Path, *command: str) -> float:
    return cost_of(command, folder).seconds


def compare(name: str, pairs: list[tuple[float, float]], target: float) -> None:
    """The two of a pair were timed one after the other, so that a machine's moods hit both."""
    ours, theirs = map(statistics.median, zip(*pairs, strict=True))
    print(f"{name}: {ours:.2f} s, against {theirs:.2f} s")
    at_most("Times as long", ours / theirs, target)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        seconds(folder, RORAC, "demo", "--direct")
        for arguments in (["sql", "select 1"], ["--help"]):
            pairs = [
                (seconds(folder, RORAC, *arguments), seconds(folder, sys.executable, "-c", "import duckdb"))
                for _ in range(15)
            ]
            compare(f"rorac {' '.join(arguments)}", pairs, 3)
