"""What rates, the standard formula and further years cost, and how quickly a live model answers."""

import shutil
import statistics
import tempfile
import time
import tomllib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import rorac
from rorac.flows.demo import write_demo
from tests.helpers.former import FIT

from .books import SHARED
from .measuring import at_most

PATTERN = [0.5, 0.3, 0.2]


def time_of(work: Callable[[], object], clock: Callable[[], float] = time.perf_counter) -> float:
    started = clock()
    work()
    return clock() - started


def run_time(name: str, workspace: Path, overrides: dict[str, Any]) -> float:
    """Without kept data or fits, so that each run does all its work."""
    shutil.rmtree(workspace / ".rorac", ignore_errors=True)
    seconds = time_of(lambda: rorac.run(workspace, overrides=overrides or None), time.process_time)
    print(f"{name}: {seconds:.1f} s of CPU")
    return seconds


def demo(workspace: Path) -> None:
    write_demo(workspace)
    units = tomllib.loads((workspace / "rorac.toml").read_text(encoding="utf-8"))["units"]
    started = time.perf_counter()
    three = run_time("The demo", workspace, {})
    waited = time.perf_counter() - started
    print(f"The demo: {waited:.1f} s on the clock")
    run = rorac.open_run(workspace)
    funds = float(run.portfolio.own_funds[0])
    for start, from_plan in (("today's book", False), ("the optimum", True)):
        calls = []
        for unit in units:
            run.evaluate(from_plan=from_plan)
            calls += [time_of(partial(run.evaluate, {unit: f"+{by}%"}, from_plan=from_plan)) for by in (3, 7)]
        print(f"evaluate, from {start}: {statistics.median(calls):.2f} s, and at most {max(calls):.2f} s")
        at_most("The slowest call, in fiftieths of a run", 50 * max(calls) / waited, 1)
    one = run_time("One year", workspace, {"business_plan": None})
    at_most("Three years over one", three / one, 3)
    bare = {
        "business_plan": None,
        "standard_formula": None,
        "solvency": {"own_funds": funds, "min_ratio": 1.5},
    }
    at_most("With a balance sheet and the SCR", one / run_time("Without them", workspace, bare), 1.2)


def twenty(workspace: Path, has_treaties: bool) -> None:
    source = SHARED / "inputs" / "cases" / "twenty_units"
    shutil.copytree(source, workspace, dirs_exist_ok=True, copy_function=shutil.copyfile)
    workspace.chmod(0o700)
    base: dict[str, Any] = {f"fit.{key}": value for key, value in FIT.items()}
    in_force = {f"treaties.{number}.in_force": True for number in range(3)}
    base |= in_force if has_treaties else {"treaties": [], "plan.capital": "current"}
    plain = run_time(f"Twenty units, {'with' if has_treaties else 'without'} treaties", workspace, base)
    run = rorac.open_run(workspace)
    names, capital = run.plan.unit.tolist(), float(run.solve.capital_limit[0])
    rates = {f'units."{name}".price_elasticity': (0.6, 3, 8, 15)[at % 4] for at, name in enumerate(names)}
    at_most("With rates", run_time("With rates", workspace, base | rates) / plain, 1.5)
    years = {f'units."{name}".payment_pattern': PATTERN for name in names} | {
        "business_plan": {"years": 3, "investment_return": 0.03, "tax_rate": 0.25, "payout": 0.8},
        "solvency": {"own_funds": 1.5 * capital, "min_ratio": 1.5},
        "plan.capital": "solvency",
    }
    at_most("Three years over one", run_time("Three years", workspace, base | years) / plain, 3)


def main() -> None:
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        demo(Path(first))
        if SHARED.is_dir():
            twenty(Path(second, "gross"), has_treaties=False)
            twenty(Path(second, "net"), has_treaties=True)
