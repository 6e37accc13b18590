"""A signal stops a run, also in a query or a solve, where a library drops what its handler raises."""

import inspect
import signal
import subprocess
import sys
from contextlib import suppress

import highspy
import pytest
from workspaces import PATIENCE, RORAC, environment, small_workspace

import rorac
from rorac.flows import pipeline
from rorac.flows.findings import side_analysis
from rorac.flows.optimise import optimise
from rorac.flows.publish import RunRequest
from rorac.text.interruptions import interruptible, stop_if_interrupted

INTERRUPTED_LOAD = """
import os, signal, sys, threading
from rorac.cli.main import main
from rorac.inputs import reader

def read_for_ever(con, *arguments):
    threading.Timer(0.2, os.kill, [os.getpid(), number]).start()
    while True:
        con.execute("SELECT sum(hash(i)) FROM range(20000000) AS numbers(i)").fetchall()

signal.signal(signal.SIGINT, signal.default_int_handler)
number, reader.read_data = int(sys.argv.pop()), read_for_ever
main()
"""

SWALLOWED = """
import signal
from contextlib import suppress
from rorac.cli.exits import until_stopped

with until_stopped() as is_stopped:
    print(is_stopped())
    with suppress(BaseException):
        signal.raise_signal(signal.SIGINT)
    print(is_stopped())
"""


def python(folder, *arguments):
    command = [sys.executable, "-P", "-c", *map(str, arguments)]
    return subprocess.run(
        command, cwd=folder, env=environment(), capture_output=True, text=True, timeout=PATIENCE
    )


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_it_stops_a_run_and_is_no_failure(tmp_path, number):
    done = python(small_workspace(tmp_path), INTERRUPTED_LOAD, "run", "--direct", int(number))
    assert (done.returncode, "Error" in done.stderr) == (128 + number, False)
    assert not (tmp_path / "rorac.duckdb").exists()


def test_a_command_that_serves_can_ask_whether_one_came(tmp_path):
    assert python(tmp_path, SWALLOWED).stdout.split() == ["False", "True"]


def _stop(number, frame):
    raise SystemExit(number)


@pytest.fixture(
    params=[(signal.SIGINT, KeyboardInterrupt), (signal.SIGTERM, SystemExit)], ids=["INT", "TERM"]
)
def interruption(request):
    """A signal, and what its handler raises."""
    number = request.param[0]
    before = signal.signal(number, signal.default_int_handler if number == signal.SIGINT else _stop)
    yield request.param
    signal.signal(number, before)


def needs_the_solver(folder):
    """Too many plans to try them all."""
    units = (
        f"[units.u{n}]\npremium = {1.2 + n / 10}\ncontracts = 1000\n"
        f'contract_loss = {{ family = "normal", mean = 1, sd = {2 + n} }}\n'
        for n in range(5)
    )
    settings = '[dependence]\ncopula = "independent"\n[plan]\nchange = 0.5\nfrontier_points = 0\n'
    (folder / "rorac.toml").write_text(settings + "".join(units))
    return folder


def signal_in_a_callback(number, patch=setattr):
    """HiGHS calls back into Python to ask whether to go on, and that is where a signal's handler runs."""
    run = highspy.Highs.run

    def interrupted(solver):
        for callback in (solver.cbMipInterrupt, solver.cbSimplexInterrupt):
            callback.subscribe(lambda event: signal.raise_signal(number))
        return run(solver)

    patch(highspy.Highs, "run", interrupted)


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_in_a_callback_of_the_solver_it_stops_the_command(tmp_path, number):
    script = f"""
import signal, highspy
{inspect.getsource(signal_in_a_callback)}
signal.signal(signal.SIGINT, signal.default_int_handler)
signal_in_a_callback({int(number)})
{RORAC[-1]}"""
    done = python(needs_the_solver(tmp_path), script, "run", "--direct")
    assert (done.returncode, "Error" in done.stderr) == (128 + number, False)
    assert not (tmp_path / "rorac.duckdb").exists()


@pytest.mark.slow
def test_in_a_callback_of_the_solver_it_reaches_a_program(tmp_path, monkeypatch, interruption):
    number, error = interruption
    handler = signal.getsignal(number)
    with monkeypatch.context() as patch:
        signal_in_a_callback(number, patch.setattr)
        with pytest.raises(error):
            rorac.run(needs_the_solver(tmp_path))
    assert not (tmp_path / "rorac.duckdb").exists()
    assert signal.getsignal(number) is handler
    assert rorac.run(tmp_path).id == 1


@pytest.mark.slow
@pytest.mark.parametrize("then", [None, ValueError("in its place")])
def test_code_that_drops_it_publishes_neither_a_plan_nor_a_failure(tmp_path, monkeypatch, interruption, then):
    number, error = interruption

    def dropping(*arguments):
        planned = optimise(*arguments)
        with suppress(BaseException):
            signal.raise_signal(number)
        if then:
            raise then
        return planned

    monkeypatch.setattr(pipeline, "optimise", dropping)
    with pytest.raises(error):
        pipeline.run_plan(RunRequest(small_workspace(tmp_path)))
    assert not (tmp_path / "rorac.duckdb").exists()


def test_it_is_no_failure_of_a_side_analysis(interruption):
    number, error = interruption

    def work():
        try:
            signal.raise_signal(number)
        except BaseException:
            raise RuntimeError("as a library would") from None

    with pytest.raises(error):
        side_analysis("frontier", work)


def test_a_handler_that_raises_nothing_stops_nothing():
    heard = []
    before = signal.signal(signal.SIGTERM, lambda number, frame: heard.append(number))
    try:
        with interruptible():
            signal.raise_signal(signal.SIGTERM)
            stop_if_interrupted()
    finally:
        signal.signal(signal.SIGTERM, before)
    assert heard == [signal.SIGTERM]
