"""A small workspace, and the `rorac` command, in this process or in one of its own."""

import io
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, chdir, contextmanager, redirect_stderr, redirect_stdout, suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
import psutil
import pytest

from rorac.cli.main import main
from rorac.flows.pipeline import run_plan
from rorac.flows.publish import RunRequest
from rorac.sql.query import fetch_rows, open_results

RORAC = [sys.executable, "-P", "-c", "from rorac.cli.main import main; main()"]
# Long, because the machine may be busy. A wait ends as soon as what it waits for has happened.
PATIENCE = 600

SETTINGS = """\
[data.policies]
path = "policies.csv"

[data.claims]
path = "claims.csv"

[fit]
method = "likelihood"
claim_inflation = 0
frequency_trend = 0
premium_trend = 0
severity = "lognormal"
claim_limit = 1e5

[dependence]
copula = "independent"

[simulation]
scenarios = 4096
scrambles = 2

[plan]
change = 0.2
frontier_points = 0
"""


def small_workspace(folder, more_settings=""):
    """Two units, with 40 contracts and 30 claims in each of three years."""
    folder.mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(1)
    policies, claims = ["policy,year,unit,premium"], ["policy,year,unit,amount"]
    for unit, premium, sigma in (("motor", 1100, 0.7), ("home", 1700, 1.1)):
        for year in (2022, 2023, 2024):
            policies += [f"{unit}{number},{year},{unit},{premium}" for number in range(40)]
            claimants, amounts = random.integers(40, size=30), random.lognormal(7, sigma, 30)
            claims += [f"{unit}{n},{year},{unit},{a:.2f}" for n, a in zip(claimants, amounts, strict=True)]
    (folder / "policies.csv").write_text("\n".join(policies) + "\n")
    (folder / "claims.csv").write_text("\n".join(claims) + "\n")
    (folder / "rorac.toml").write_text(SETTINGS + more_settings)
    return folder


@cache
def _planned():
    folder = TemporaryDirectory(prefix="rorac-tests-")
    run_plan(RunRequest(small_workspace(Path(folder.name))))
    return folder


def planned_workspace(folder):
    """The small workspace with its run 1, which a process makes only once."""
    return shutil.copytree(_planned().name, folder, dirs_exist_ok=True)


def add_claim(workspace, amount=5000):
    with (workspace / "claims.csv").open("a") as claims:
        claims.write(f"motor1,2024,motor,{amount}\n")


def rows(workspace, query, *parameters):
    with open_results(workspace) as con:
        return fetch_rows(con, query, parameters)


def column(workspace, query, *parameters):
    return [next(iter(row.values())) for row in rows(workspace, query, *parameters)]


def numbers(workspace, run_id=None):
    """What must not depend on how, where or when a run is made."""
    views = ("fits", "units", "portfolio", "plan", "risk", "allocation")
    query = "SELECT * EXCLUDE (run_id) FROM {} WHERE run_id = ? ORDER BY ALL"
    with open_results(workspace) as con:
        [(run_id,)] = [(run_id,)] if run_id else con.execute("SELECT run_id FROM latest.runs").fetchall()
        found = {view: fetch_rows(con, query.format(view), [run_id]) for view in views}
    assert all(found.values())
    return found


def environment(**variables):
    """Without the Prefect settings of whoever runs the tests."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("PREFECT_", "RORAC_"))}
    kept["PREFECT_PROFILES_PATH"] = str(Path(__file__).with_name("no-profiles.toml"))
    return kept | {name: str(value) for name, value in variables.items()}


def rorac(workspace, *arguments, status=0, **variables):
    """The command in this process, which spares the seconds of its imports."""
    command = ["rorac", "-C", str(workspace), *map(str, arguments)]
    with ExitStack() as stack:
        stdout, stderr = (stack.enter_context(to(io.StringIO())) for to in (redirect_stdout, redirect_stderr))
        stack.enter_context(chdir("."))
        stack.enter_context(patch.object(sys, "argv", command))
        stack.enter_context(patch.dict(os.environ, environment(**variables), clear=True))
        stack.callback(signal.signal, signal.SIGTERM, signal.getsignal(signal.SIGTERM))
        stack.callback(signal.signal, signal.SIGINT, signal.getsignal(signal.SIGINT))
        with pytest.raises(SystemExit) as ended:
            main()
    done = subprocess.CompletedProcess(command, ended.value.code or 0, stdout.getvalue(), stderr.getvalue())
    return _checked(done, status)


def rorac_process(workspace, *arguments, status=0, **variables):
    """For a command that runs a flow, as Prefect reads its variables once in a process."""
    command = [*RORAC, "-C", str(workspace), *map(str, arguments)]
    done = subprocess.run(
        command, capture_output=True, text=True, env=environment(**variables), timeout=PATIENCE
    )
    return _checked(done, status)


def _checked(done, status):
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def wait_for(condition, process=None):
    """The condition's first true value. It fails at once if `process`, which is to bring that about, ends."""
    deadline, pause = time.monotonic() + PATIENCE, 0.05
    while not (value := condition()):
        assert process is None or process.poll() is None or condition(), f"ended: {process.args}"
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause := min(1.2 * pause, 0.5))
    return value


@contextmanager
def background(command, log: Path, **variables):
    """A process that writes to `log`, and is gone with all its children after the block."""
    with log.open("w") as output:
        process = subprocess.Popen(
            list(map(str, command)),
            stdout=output,
            stderr=output,
            cwd=log.parent,
            env=environment(**variables),
            start_new_session=True,
        )
    try:
        yield process
    finally:
        for member in family(process):
            with suppress(psutil.Error):
                member.kill()
        process.wait()
        print(f"--- {log.name}\n{log.read_text()[-5000:]}")


def family(process):
    """A running process and all its descendants."""
    with suppress(psutil.Error):
        if process.poll() is None:
            head = psutil.Process(process.pid)
            return [head, *head.children(recursive=True)]
    return []


def is_alive(member):
    with suppress(psutil.NoSuchProcess):
        return member.is_running() and member.status() != psutil.STATUS_ZOMBIE
    return False
