"""Clocks, and figures printed beside their targets."""

import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import TypeVar

ROOT = Path(__file__).parents[1]
RORAC = str(Path(sys.executable).with_name("rorac"))
T = TypeVar("T")


@dataclass(frozen=True)
class Cost:
    seconds: float
    gigabytes: float
    processor_seconds: float  # of all cores, and with the children


def timed(work: Callable[[], T], repeats: int = 1) -> tuple[T, float]:
    """The last result, and the median time."""
    results, seconds = [], []
    for _ in range(repeats):
        started = time.perf_counter()
        results.append(work())
        seconds.append(time.perf_counter() - started)
    return results[-1], statistics.median(seconds)


def cost_of(command: Sequence[str], folder: Path) -> Cost:
    with tempfile.TemporaryFile("w+") as log:
        started = time.perf_counter()
        child = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
        _, status, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.perf_counter() - started, os.waitstatus_to_exitcode(status)
        if child.returncode:
            log.seek(0)
            raise RuntimeError(f"{command} failed:\n{log.read()}")
    return Cost(seconds, peak_gigabytes(usage), usage.ru_utime + usage.ru_stime)


def peak_gigabytes(usage: resource.struct_rusage | None = None) -> float:
    """By default, of this process."""
    peak = (usage or resource.getrusage(resource.RUSAGE_SELF)).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def is_installed(peer: str) -> bool:
    if find_spec(peer):
        return True
    print(f'{peer} is left out, as it is not installed: pip install ".[peers]"')
    return False


def at_most(name: str, figure: float, target: float) -> None:
    print(f"  {name}: {figure:.3g} (at most {target:g}: {'met' if figure <= target else 'MISSED'})")


def at_least(name: str, figure: float, target: float) -> None:
    print(f"  {name}: {figure:.3g} (at least {target:g}: {'met' if figure >= target else 'MISSED'})")
