import csv
import json
import shutil
import subprocess
import sys

import pytest
from further import quick
from workspaces import (
    RORAC,
    SETTINGS,
    column,
    environment,
    numbers,
    rorac,
    rows,
    small_workspace,
)

from rorac.cli.exits import exit_statuses
from rorac.cli.tables import print_table


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    workspace = small_workspace(tmp_path_factory.mktemp("first"))
    return workspace, rorac(workspace, "run")


@pytest.fixture
def workspace(first_run, tmp_path):
    return shutil.copytree(first_run[0], tmp_path / "workspace")


def test_a_run_prints_its_plan_and_says_how_it_ran(first_run):
    _, done = first_run
    assert "motor" in done.stdout
    assert "directly" in done.stderr
    assert "directly" not in done.stdout


def edit(name, old, new):
    return lambda workspace: (workspace / name).write_text(
        (workspace / name).read_text().replace(old, new, 1)
    )


@pytest.mark.parametrize(
    ("spoil", "words"),
    quick(
        2,
        [
            (lambda workspace: (workspace / "claims.csv").unlink(), ["claims.csv"]),
            (edit("claims.csv", "amount", "remark"), ["claims.csv", "amount"]),
            (
                edit("claims.csv", "amount\n", "amount\nmotor1,2024,motor,pending\n"),
                ["claims.csv", "2", "pending"],
            ),
            (edit("rorac.toml", "[plan]", "[risk]\nlevel = 99\n[plan]"), ["risk.level", "0.99"]),
            (edit("rorac.toml", "change", "chnage"), ["chnage", "change"]),
        ],
    ),
    ids=["missing file", "missing column", "text among the amounts", "level of 99", "unknown key"],
)
def test_bad_input_gives_one_message_and_leaves_the_last_results(workspace, spoil, words):
    before = numbers(workspace), rows(workspace, "FROM claims")
    spoil(workspace)
    done = rorac(workspace, "run", status=2)

    [failed] = rows(workspace, "FROM runs WHERE status = 'failed'")
    assert done.stderr.endswith(f"Error: {failed['message']}\n")
    assert (done.stdout, done.stderr.count("Error")) == ("", 1)
    assert all(word in failed["message"] for word in words)
    assert (numbers(workspace), rows(workspace, "FROM claims")) == before


@pytest.mark.slow
def test_no_plan_is_status_3_and_keeps_its_row_in_solve(workspace):
    done = rorac(workspace, "run", "--set", "plan.capital=1", status=3)
    assert column(workspace, "SELECT message FROM runs WHERE status = 'failed'")[0] in done.stderr
    assert column(workspace, "SELECT status FROM solve WHERE run_id = 2") == ["infeasible"]
    assert column(workspace, "SELECT run_id FROM latest.runs") == [1]


@pytest.mark.slow
def test_an_experiment_on_an_old_run_leaves_the_baseline(workspace):
    rorac(workspace, "run", "--from-run", 1, "--set", "risk.level=0.995", "--label", "it's; --higher")
    [run] = rows(workspace, "FROM latest.runs")
    assert (run["label"], run["parent_run"]) == ("it's; --higher", 1)
    assert json.loads(run["overrides"]) == ["risk.level=0.995"]
    capital = "SELECT capital FROM {}.portfolio WHERE book = 'current'"
    assert column(workspace, capital.format("latest")) > column(workspace, capital.format("baseline"))


@pytest.mark.parametrize(
    "command", [["run"], ["run", "--prefect"], ["load"], ["serve"], ["sql", "from runs"]]
)
def test_a_folder_that_is_no_workspace_is_left_empty(tmp_path, command):
    assert "`rorac " in rorac(tmp_path, *command, status=2).stderr
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_init_writes_settings_that_load_and_never_overwrites(tmp_path):
    settings = small_workspace(tmp_path) / "rorac.toml"
    assert "exists already" in rorac(tmp_path, "init", "claims.csv", status=2).stderr
    assert settings.read_text() == SETTINGS
    settings.unlink()
    rorac(tmp_path, "init", "policies.csv", "claims.csv")
    assert "claims.csv" in rorac(tmp_path, "load").stdout
    assert "unchanged" in rorac(tmp_path, "load").stdout
    assert column(tmp_path, "SELECT count(*) FROM policies") == [240]


def test_sql_keeps_full_precision_in_json_and_csv(first_run):
    workspace, query = first_run[0], "SELECT book, capital FROM latest.portfolio ORDER BY 1"
    assert json.loads(rorac(workspace, "sql", query, "--format", "json").stdout) == rows(workspace, query)
    lines = csv.DictReader(rorac(workspace, "sql", query, "--format", "csv").stdout.splitlines())
    assert [line | {"capital": float(line["capital"])} for line in lines] == rows(workspace, query)


def test_sql_writes_valid_json_for_every_type(tmp_path):
    query = """SELECT 1 AS a, 2 AS a, 'inf'::DOUBLE AS b, NULL AS c, DATE '2025-01-31' AS d,
                      12345678901234567890.5 AS e, [{'x': 1.5}] AS f, 'a"b' AS g"""
    text = rorac(tmp_path, "sql", query, "--format", "json").stdout
    assert json.loads(text, parse_float=str, parse_constant=pytest.fail) == [
        {"a": 1, "a_1": 2, "b": "Infinity", "c": None, "d": "2025-01-31"}
        | {"e": "12345678901234567890.5", "f": [{"x": "1.5"}], "g": 'a"b'}
    ]
    assert json.loads(rorac(tmp_path, "sql", "SELECT 1 WHERE false", "--format", "json").stdout) == []


def test_a_table_lines_up_and_keeps_text_as_text(capsys):
    print_table(["unit", "capital"], [["火災", 1234567.891], ["\x1b[2J", 0.25], ["[red]", None]])
    assert capsys.readouterr().out.splitlines() == [
        "unit          capital",
        "-------  ------------",
        "火災     1,234,567.89",
        "\\x1b[2J          0.25",
        "[red]            NULL",
    ]


@pytest.mark.parametrize("query", ["DELETE FROM results.runs", "SELECT nothing FROM runs", "SELEC 1"])
def test_a_refused_query_is_bad_input(first_run, query):
    assert rorac(first_run[0], "sql", query, status=2).stderr.startswith("Error: ")


@pytest.mark.slow
def test_a_reader_that_stops_early_causes_no_noise(tmp_path):
    command = [*RORAC, "sql", "FROM range(100000)"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=tmp_path, env=environment(), **pipes) as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == b""


def test_an_unexpected_error_is_one_short_line(capsys, monkeypatch):
    monkeypatch.delenv("RORAC_DEBUG", raising=False)
    monkeypatch.setattr("signal.signal", lambda *arguments: None)
    with pytest.raises(SystemExit, match="1"), exit_statuses():
        sys.modules["no such module"]
    [line] = capsys.readouterr().err.splitlines()
    assert line.startswith("Error: Unexpected KeyError")


@pytest.mark.parametrize(
    ("table", "remedy"),
    [
        ('[schedule]\ncron = "0 6 * *"', "five fields"),
        ('[schedule]\ncron = "0 25 * * *"', "hour"),
        ('[schedule]\ntimezone = "zurich"', "Europe/Zurich"),
        ('[compute]\nengine = "threads"\naddress = "tcp://127.0.0.1:1"', "Dask"),
    ],
)
def test_serve_refuses_bad_settings_before_it_starts_anything(tmp_path, table, remedy):
    assert remedy in rorac(small_workspace(tmp_path, table), "serve", status=2).stderr
