"""Work on several cores gives what one core gives, and leaves nothing behind."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial

import numpy as np
import psutil
import pytest
from joblib.externals.loky import get_reusable_executor

from rorac.flows.runtime import workers
from rorac.models import arrays as threads
from rorac.models.capital.engine import Engine
from rorac.models.distributions import Lognormal
from rorac.models.distributions.copulas import Elliptical, equicorrelation
from rorac.models.distributions.counts import Poisson
from rorac.models.loss.aggregate import ContractLoss
from rorac.models.loss.book import Book, Dependence, Unit
from rorac.models.reinsurance.principles import Principle
from rorac.models.reinsurance.treaty import Cover, Treaty

JOBS = """
import os, pathlib, time

def job(mark, parent, fault, number):
    if os.getpid() != parent:
        pathlib.Path(mark).write_text(str(os.getpid()))
        exec(fault)
    return number**2, os.getpid()
"""
UNGUARDED = """
import functools, os, shared_jobs
from rorac.flows.runtime import workers
workers._WORTH_SHARING = 0
job = functools.partial(shared_jobs.job, "mark", os.getpid(), "time.sleep(600)")
workers.map_in_processes(job, range(5), 2, print)
"""


@pytest.fixture
def mapped(tmp_path, monkeypatch):
    """Maps jobs of which all but the first go to workers."""
    (tmp_path / "shared_jobs.py").write_text(JOBS)
    monkeypatch.syspath_prepend(tmp_path)
    get_reusable_executor().shutdown()  # an earlier test's workers would not find the module
    monkeypatch.setattr(workers, "_WORTH_SHARING", 0)
    job = partial(__import__("shared_jobs").job, str(tmp_path / "mark"), os.getpid())
    return lambda fault, jobs: workers.map_in_processes(partial(job, fault), jobs, 2, lambda done: None)


def test_results_come_in_order(mapped):
    squares, done_by = zip(*mapped("", range(6)), strict=True)
    assert squares == (0, 1, 4, 9, 16, 25)
    assert os.getpid() not in done_by[1:]


def test_an_error_is_raised_as_without_workers(mapped):
    with pytest.raises(TypeError, match="unsupported operand"):
        mapped("", [0, 1, "two", 3])


@pytest.mark.parametrize("end", [signal.SIGINT, signal.SIGKILL])
def test_a_busy_worker_ends_with_its_parent(mapped, tmp_path, end):
    (tmp_path / "script.py").write_text(UNGUARDED)
    command = [
        sys.executable,
        "-c",
        "import signal; signal.signal(2, signal.default_int_handler); import script",
    ]
    parent, mark = (
        subprocess.Popen(command, cwd=tmp_path, env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}),
        tmp_path / "mark",
    )
    while parent.poll() is None and not (mark.exists() and mark.read_text()):
        time.sleep(0.02)
    worker = psutil.Process(int(mark.read_text()))
    parent.send_signal(end)
    assert parent.wait(60)
    deadline = time.monotonic() + 60
    with suppress(psutil.NoSuchProcess):
        while worker.status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline
            time.sleep(0.02)


@pytest.mark.parametrize("annual_deductible", [0.0, 5.0])
def test_figures_do_not_depend_on_the_cores(monkeypatch, annual_deductible):
    def figures(cores):
        monkeypatch.setattr(threads, "cores", lambda: cores)
        units = tuple(Unit(name, 2.0, 30.0, ContractLoss(Lognormal(0, 1), Poisson(0.5))) for name in "AB")
        cover = Cover(3.0, 20.0, annual_deductible=annual_deductible)
        layer = Treaty("xl", "excess", (0, 1), (cover,), principle=Principle("expected_value", 0.2))
        book = Book(units, Dependence(Elliptical(equicorrelation(0.3, 2))))
        engine = Engine(book, treaties=[layer], scenarios=2**15, scrambles=4)
        assessed = engine.assess(engine.today)
        return [vars(each) for each in (assessed.net, assessed.se, assessed.gross)]

    np.testing.assert_equal(figures(4), figures(1))
