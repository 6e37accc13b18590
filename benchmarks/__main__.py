"""Runs the benchmarks that are named, or all of them: `python -m benchmarks [NAME]...`."""

import subprocess
import sys

from .measuring import ROOT

NAMES = (
    "compound",
    "heavy_tails",
    "linear",
    "commands",
    "explore",
    "speed",
    "planning",
    "tower",
    "many_units",
    "large_run",
    "heuristics",
    "joint",
    "programmes",
    "reinstatements",
    "scale",
    "payments",
    "triangles",
    "schedule_p",
    "tracking",
)
_RUN_ONE = "from benchmarks import {0} as it; print('\\n== {0}:', it.__doc__, flush=True); it.main()"


def main(names: list[str]) -> int:
    if unknown := [name for name in names if name not in NAMES]:
        print(f"There is no benchmark {unknown[0]}. Choose from: {', '.join(NAMES)}", file=sys.stderr)
        return 2
    # A process each, so that none inherits another's caches or peak memory.
    ended = [
        subprocess.run([sys.executable, "-uc", _RUN_ONE.format(name)], cwd=ROOT) for name in names or NAMES
    ]
    return int(any(process.returncode for process in ended))


sys.exit(main(sys.argv[1:]))
