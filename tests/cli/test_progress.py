"""What a terminal, a pipe and a program are told while work goes on."""

import io
import logging
import os
import re
import subprocess
import time
from contextlib import suppress

import pytest
from workspaces import RORAC, environment, small_workspace, wait_for

from rorac.cli.bar import Bar
from rorac.cli.progress import Lines, logging_to, long_work
from rorac.flows.fit.step import fit
from rorac.flows.load import load
from rorac.inputs.config import read_settings
from rorac.text import progress as heartbeat
from rorac.text.progress import log, log_done, quietly, tracked


@pytest.mark.slow
def test_a_terminal_gets_a_bar_that_is_gone_before_the_results(tmp_path):
    pty = pytest.importorskip("pty")
    screen, terminal = pty.openpty()
    command = [*RORAC, "-C", small_workspace(tmp_path), "run", "--set", "plan.frontier_points=3"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=terminal, env=environment(TERM="xterm")
    ) as run:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # Linux ends a terminal's output with an error
            while chunk := os.read(screen, 4096):
                shown += chunk
        results = run.stdout.read().decode()
    os.close(screen)
    text = shown.decode()
    assert re.search(r"Tracing the frontier: \d of \d done.*━", text)
    assert text.rindex("━") < text.index("\x1b[?25h") < text.index("Warning")
    assert results.startswith("Run 1\n")
    assert "\x1b" not in results


def test_the_time_left_is_at_the_pace_so_far(monkeypatch):
    now, stream = [100.0], io.StringIO()
    monkeypatch.setattr("rich.console.monotonic", lambda: now[0])
    monkeypatch.setattr(stream, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with Bar(stream) as bar, logging_to(bar):
        log_done("[b]Refitting", 0, 10)
        now[0] += 30
        log_done("[b]Refitting", 2, 10)
        now[0] += 5
    assert re.search(r"\[b\]Refitting: 2 of 10 done .*about 1:55 left", stream.getvalue())


def test_a_pipe_gets_plain_lines_and_not_every_tally(capsys):
    with logging_to(Lines()):
        for _ in tracked("Refitting", range(500)):
            with quietly():
                log.info("Optimising")
        log.warning("100% odd")
    assert capsys.readouterr().err == "Refitting: 0 of 500 done\nWarning: 100% odd\n"


def test_a_long_silence_is_broken(capsys, monkeypatch):
    monkeypatch.setattr(heartbeat, "SILENCE_SECONDS", 0.05)
    with long_work():
        log.info("Reading claims.csv")
        wait_for(lambda: re.search(r"Still at work after [\d:]+ Reading claims.csv", capsys.readouterr().err))
    capsys.readouterr()
    time.sleep(0.1)
    assert capsys.readouterr().err == ""


def test_the_steps_report_to_the_logger(tmp_path, caplog):
    settings = read_settings(small_workspace(tmp_path))
    with caplog.at_level(logging.INFO, "rorac"):
        fit(settings, load(tmp_path, settings))
    assert {"Reading claims.csv", "Fitting 2 units"} <= set(caplog.messages)
    sizes = [(tmp_path / name).stat().st_size for name in ("policies.csv", "claims.csv")]
    assert [record.tally.done for record in caplog.records[:2]] == [0, sizes[0] / sum(sizes)]
