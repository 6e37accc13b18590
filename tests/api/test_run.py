"""`rorac.run`, `rorac.open_run` and `Run`."""

import doctest
import inspect
import json
import pickle
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from typer.testing import CliRunner
from workspaces import add_claim, column

import rorac
from rorac.cli.main import app

ROOT = Path(__file__).parents[2]


def assert_same_results(one, other):
    for view in set(one.views) - {"runs", "loads"}:
        frames = (
            getattr(run, view).drop(columns=["run_id", "seconds"], errors="ignore") for run in (one, other)
        )
        assert_frame_equal(*frames, check_exact=True, obj=view)


def test_frames_give_the_commands_numbers_to_the_last_digit(folder, held, tmp_path, monkeypatch):
    for name in ("rorac.toml", "policies.csv", "claims.csv"):
        shutil.copy(folder / name, tmp_path)
    monkeypatch.chdir(tmp_path)
    assert CliRunner().invoke(app, ["run", "--direct"]).exit_code == 0
    assert len(held.plan) == 2
    assert_same_results(held, rorac.open_run())


@pytest.mark.slow
def test_a_run_of_frames_prints_nothing_and_leaves_no_file(book, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    before = {name: book[name].copy() for name in ("policies", "claims")}
    run = rorac.run(**book, overrides={"risk.level": np.float64(0.995)}, label="mine")
    proposal = run.what_if(pd.Series({"MOTOR": 45.0}), from_plan=True)
    assert proposal.runs.parent_run.tolist() == [run.id]
    assert (len(run.claims), run.sql("FROM latest.runs").label[0]) == (180, "mine")
    assert list(tmp_path.iterdir()) == []
    assert capfd.readouterr() == ("", "")
    assert "data" not in book["settings"]
    assert all(book[name].equals(frame) for name, frame in before.items())


def test_every_view_is_a_frame_that_the_caller_may_change(folder, held):
    views = column(folder, "SELECT view_name FROM duckdb_views() WHERE schema_name = 'latest'")
    assert {*views, "policies", "claims", "scenarios"} <= set(held.views) <= set(dir(held))
    assert not set(held.views) & set(dir(rorac.Run)), "a method hides a view"
    del held.plan["unit"]
    assert "unit" in held.plan
    with pytest.raises(AttributeError, match="Did you mean allocation"):
        _ = held.alocation


@pytest.mark.slow
def test_an_earlier_run_keeps_its_own_rows_and_data(folder, tmp_path):
    workspace = shutil.copytree(folder, tmp_path / "copy")
    add_claim(workspace)
    later, first = rorac.run(workspace), rorac.open_run(workspace, np.int64(1))
    assert (len(first.claims), len(later.claims)) == (180, 181)
    assert list(first.claims) == list(later.claims)
    assert set(first.plan.run_id) == {1}
    assert rorac.open_run(workspace).id == later.id == 2
    assert first.what_if({"home": 41}).what_if({"home": 42}).runs.parent_run.tolist() == [1]


@pytest.mark.slow
def test_a_frame_takes_the_place_of_a_workspaces_file_and_nothing_is_stored(folder, book, held):
    before = (folder / "rorac.duckdb").read_bytes()
    assert_same_results(rorac.run(folder, claims=[book["claims"][:70], book["claims"][70:]]), held)
    assert (folder / "rorac.duckdb").read_bytes() == before


def test_a_run_can_be_pickled(held):
    assert pickle.loads(pickle.dumps(held)).sql("FROM latest.plan").equals(held.plan)


def test_a_notebook_shows_the_decision_and_names_stay_text(book):
    renamed = {name: book[name].replace({"unit": {"home": "<b>home"}}) for name in ("policies", "claims")}
    page = rorac.run(**book | renamed)._repr_html_()
    assert "&lt;b&gt;home" in page
    assert "<b>" not in page
    assert "run.stress()" in page


def test_no_plan_is_an_error_of_its_own(book):
    with pytest.raises(rorac.NoPlanError, match="capital"):
        rorac.run(**book, overrides={"plan.capital": 1})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"settings": {"risk": {"levle": 1}}}, "^settings: risk.levle"),
        ({"settings": {"risk": {"level": np.nan}}}, "^settings.risk.level is not a number"),
        ({"settings": {"risk": object()}}, "^settings.risk must be"),
        ({"settings": "rorac"}, "^settings must be a dict"),
        ({"settings": {"data": {"claims": "a.csv"}}}, "^settings: data.claims must be a dict"),
        ({"settings": {"data": {"totals": {}}}}, "Give totals="),
        ({"settings": {"data": {"scenarios": {"path": "none.csv"}}}}, "there is no file"),
        (
            {"settings": {"data": {"claims": [{}, {}, {}]}}, "claims": [pd.DataFrame()] * 2},
            "a frame for each",
        ),
        ({"overrides": {"risk.level": 2}}, "^overrides: risk.level"),
        ({"overrides": {"": 2}}, "^overrides"),
        ({"overrides": {"data.scenarios.path": "none.csv"}}, f"no file {re.escape(str(Path.cwd()))}"),
        ({"overrides": ["data.claims.columns.amount=paid"]}, '^claims.*"paid"'),
        ({"overrides": 3}, "^overrides must be a dict"),
        ({"workspace": "."}, "not both"),
        ({"label": 3}, "^label must be text"),
        ({"claims": "claims.csv"}, "^claims must be a pandas DataFrame"),
        ({"claims": []}, "^claims must be a pandas DataFrame"),
        ({"claims": pd.DataFrame()}, "^claims has no columns"),
        ({"claims": pd.DataFrame([[1, 2]], columns=["amount", "Amount"])}, "^claims has several columns"),
        ({"claims": pd.DataFrame({"year": [2022], "unit": "home", "code": 1})}, "^claims.*amount"),
        (
            {"claims": pd.DataFrame({"year": 2022, "unit": "home", "amount": [1, "much"]}, index=["a", "b"])},
            r"^claims, row 2 \(index 'b'\): \"much\"",
        ),
        ({"policies": None, "claims": None}, "^settings: there are no units"),
    ],
)
def test_bad_input_is_an_input_error_that_names_the_argument(book, change, words):
    with pytest.raises(rorac.InputError, match=words) as caught:
        rorac.run(**book | change)
    assert not any(word in str(caught.value) for word in ("rorac.toml", "--set", "rorac-"))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda run: run.sql("FROM nowhere"), "nowhere"),
        (lambda run: run.sql("DROP VIEW plan"), r"^run.sql\(\) is read-only"),
        (lambda run: run.sql(None), "^query must be text"),
        (lambda run: run.what_if({"motr": 3}), "motor"),
        (lambda run: run.what_if({"motor": 1.5}), "whole number"),
        (lambda run: run.what_if(["motor=1"]), "^counts must be a dict"),
        (lambda run: run.stress(samples=-1), "^samples"),
        (lambda run: run.stress(samples="many"), "^samples must be"),
        (lambda run: run.report("plan.pdf"), r"\.html"),
        (lambda run: run.export("nowhere/plan.xlsx"), "no folder"),
        (lambda run: run.save(ROOT), "not an empty folder"),
        (lambda run: rorac.run("nowhere"), "no rorac.toml in"),
        (lambda run: rorac.run(ROOT / "README.md"), "^workspace: .* is a file"),
        (lambda run: run.save(ROOT / "README.md" / "kept"), "cannot be written"),
        (lambda run: rorac.run(run.plan), "^workspace must be a path"),
        (lambda run: rorac.open_run("nowhere"), r"no results.*rorac.run\(\)"),
        (lambda run: rorac.open_run(".", "1"), "^run_id must be"),
    ],
)
def test_a_bad_call_is_an_input_error_and_leaves_nothing(held, call, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(rorac.InputError, match=words):
        call(held)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_every_public_name_has_an_example_that_runs(folder, book, held, tmp_path, monkeypatch):
    shutil.copytree(folder, tmp_path / "my" / "workspace")
    monkeypatch.chdir(tmp_path)
    methods = [value for name, value in vars(rorac.Run).items() if not name.startswith("_")]
    runner, parser = doctest.DocTestRunner(), doctest.DocTestParser()
    for public in [*(getattr(rorac, name) for name in rorac.__all__), *methods]:
        names = {"rorac": rorac, "run": held, **book}
        test = parser.get_doctest(inspect.getdoc(public), names, public.__name__, None, None)
        failed, tried = runner.run(test)
        assert (failed, bool(tried)) == (0, True), public
        if inspect.isfunction(public):
            described = set(inspect.getdoc(public).replace(",", " ").split())
            assert {*inspect.signature(public).parameters, "Returns"} - {"self"} <= described


@pytest.mark.slow
def test_the_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells, names = json.loads((ROOT / "examples" / "plan.ipynb").read_text("utf-8"))["cells"], {}
    for cell in cells:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    plan = names["run"].plan.set_index("unit")
    assert plan.optimal_contracts["motor"] > plan.current_contracts["motor"]
    assert plan.optimal_contracts["home"] < plan.current_contracts["home"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["plan.html", "plan.xlsx"]


def test_importing_rorac_imports_no_library():
    script = "import sys, rorac; print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-P", "-c", script], capture_output=True, check=True
    ).stdout.split()
    assert b"rorac" in modules
    assert not {b"duckdb", b"numpy", b"pandas", b"pydantic"} & set(modules)


@pytest.mark.slow
def test_the_command_joins_warnings_unless_it_is_verbose(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(folder, tmp_path / "copy"))
    thin = ["run", "--direct", "--set=fit.credibility_claims=500"]
    short, full = (CliRunner().invoke(app, thin + more).stderr for more in ([], ["--verbose"]))
    assert re.search("Warning: With few claims, the tails of home, motor", short)
    assert short.count("Warning: ") < full.count("Warning: ") == len(rorac.open_run().warnings)
