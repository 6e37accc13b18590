"""Users' text stays text, on a terminal and in a spreadsheet."""

import csv
import io
import json
import os
import re
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from workspaces import RORAC, environment, rorac

from rorac.cli.tables import print_csv
from rorac.text.progress import log
from rorac.text.words import escaped, spreadsheet_text

STEERING = "\x1b[31mRED\x1b]0;title\x07\x9b2J\r\u202e"
CONTROL_CODE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202e]")
NAMES = ["=cmd|x", "@SUM(1)", STEERING]


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    workspace = tmp_path_factory.mktemp("odd")
    unit = "premium = 100\ncontracts = 100\nclaim_inflation = 0.02\n"
    unit += 'contract_loss = { family = "gamma", shape = 0.5, scale = 180 }\n'
    units = "".join(f"[units.{json.dumps(name)}]\n{unit}" for name in NAMES)
    (workspace / "rorac.toml").write_text(f"[simulation]\nscenarios = 1024\nscrambles = 2\n{units}")
    return workspace, printed(workspace, "run", "--verbose", "--label", STEERING)


def printed(workspace, *arguments):
    """As bytes are, since reading as text would hide a carriage return."""
    command = [*RORAC, "-C", workspace, *arguments]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, env=environment())
    return done.stdout.decode()


def test_a_run_prints_no_control_code(first_run):
    assert first_run[1].count(r"\x1b[31mRED") >= 3  # the label, the table and a warning
    assert not CONTROL_CODE.search(first_run[1])


@pytest.mark.parametrize(
    "arguments",
    [
        ["sql", "SELECT error(label) FROM runs"],
        ["sql", "FROM units", "--format", "csv"],
        ["sql", "FROM units", STEERING],
    ],
    ids=["an error", "CSV", "a mistake in the command"],
)
def test_nor_does_anything_else(first_run, arguments):
    output = printed(first_run[0], *arguments)
    assert "RED" in output
    assert not CONTROL_CODE.search(output)


def test_raw_csv_and_json_are_exact(first_run):
    query = ["sql", "SELECT unit FROM units", "--format"]
    _, *lines = csv.reader(io.StringIO(printed(first_run[0], *query, "csv", "--raw"), newline=""))
    assert {name for [name] in lines} == set(NAMES)
    assert {row["unit"] for row in json.loads(rorac(first_run[0], *query, "json").stdout)} == set(NAMES)


@pytest.mark.skipif(sys.platform == "win32", reason="there are no pseudo-terminals")
def test_raw_csv_does_not_steer_a_terminal(first_run):
    screen, terminal = os.openpty()
    command = [*RORAC, "-C", first_run[0], "sql", "SELECT unit FROM units", "--format", "csv", "--raw"]
    subprocess.run(command, stdout=terminal, env=environment(), check=True)
    shown = os.read(screen, 10_000).decode().replace("\r\n", "\n")
    for end in (screen, terminal):
        os.close(end)
    assert "\n=cmd|x" in shown
    assert not CONTROL_CODE.search(shown)


def test_the_log_has_none_whoever_handles_it(caplog):
    log.warning(f"100% of {STEERING}")
    assert caplog.messages == [r"100% of \x1b[31mRED\x1b]0;title\x07\x9b2J\r\u202e"]


def test_csv_marks_formulas_and_keeps_numbers(capsys):
    formulas = ["=1+1", "+A1", "-2+3", "@SUM(1)", " =1", "\t1", "＝1", "-inf"]
    plain = ["a=b", "'quoted", "two\nlines", "-5", "Zürich", ""]
    print_csv(["=header", "n"], [[text, -0.1 - 0.2] for text in formulas + plain])
    header, *lines = csv.reader(io.StringIO(capsys.readouterr().out))
    assert header == ["'=header", "n"]
    assert [text for text, _ in lines] == [f"'{text}" for text in formulas] + plain
    assert {float(number) for _, number in lines} == {-0.1 - 0.2}


@pytest.mark.slow
@given(st.text())
def test_any_text_is_made_safe_and_ordinary_text_stays(text):
    assert not CONTROL_CODE.search(spreadsheet_text(text))
    assert not spreadsheet_text(text).lstrip().startswith(("=", "@"))
    assert escaped(text) == text or not text.isprintable()
