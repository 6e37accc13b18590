"""A signal that arrives during a query, where DuckDB swallows what its handler raises."""

import signal
import subprocess
import sys

import pytest
from workspaces import PATIENCE, environment, small_workspace

INTERRUPTED_LOAD = """
import os, signal, sys, threading
from rorac.cli.main import main
from rorac.flows import load

def read_for_ever(con, *arguments):
    threading.Timer(0.2, os.kill, [os.getpid(), number]).start()
    while True:
        con.execute("SELECT sum(hash(i)) FROM range(20000000) AS numbers(i)").fetchall()

signal.signal(signal.SIGINT, signal.default_int_handler)
number, load.read_data = int(sys.argv.pop()), read_for_ever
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


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_it_stops_a_run_and_is_no_failure(tmp_path, number):
    done = python(small_workspace(tmp_path), INTERRUPTED_LOAD, "run", "--direct", int(number))
    assert (done.returncode, "Error" in done.stderr) == (128 + number, False)
    assert not (tmp_path / "rorac.duckdb").exists()


def test_a_command_that_serves_can_ask_whether_one_came(tmp_path):
    assert python(tmp_path, SWALLOWED).stdout.split() == ["False", "True"]
