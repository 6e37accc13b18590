"""The examples in docstrings give what they show, and every public name has one."""

import doctest
import inspect
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import pytest
from public_names import listed_in_the_manual
from workspaces import small_workspace

import rorac
from rorac.flows.fit import read_experience
from rorac.flows.load import load
from rorac.inputs.config import read_settings

ROOT = Path(__file__).parents[1]
# The examples of `api`, and of what `rorac` exports, need a whole run. tests/api/test_run.py runs those.
NEED_A_RUN = {f"{getattr(rorac, name).__module__}.{name}" for name in rorac.__all__}
FOLDERS = ("cli", "deployments", "flows", "inputs", "models", "optimise", "report", "rows", "sql", "text")
MODULES = sorted(
    ".".join(("rorac", *path.relative_to(ROOT).with_suffix("").parts)).removesuffix(".__init__")
    for folder in FOLDERS
    for path in (ROOT / folder).rglob("*.py")
    if ">>> " in path.read_text("utf-8")
)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Where the examples find `my/workspace`."""
    return tmp_path_factory.mktemp("docstrings")


@pytest.fixture(scope="module")
def given(home):
    """The names that examples may use without making them."""
    workspace = small_workspace(home / "my" / "workspace")
    settings = read_settings(workspace)
    loaded = load(workspace, settings)
    return {"settings": settings, "loaded": loaded, "experience": read_experience(settings, loaded)}


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_give_what_they_show(name, home, given, monkeypatch):
    monkeypatch.chdir(home)
    module, runner = import_module(name), doctest.DocTestRunner(verbose=False)
    tests = [
        test for test in doctest.DocTestFinder().find(module, globs=given | vars(module)) if test.examples
    ]
    assert tests
    assert [test.name for test in tests if test.name not in NEED_A_RUN and runner.run(test).failed] == []


def test_every_public_name_has_an_example():
    docstrings = {name: inspect.getdoc(resolve_name(name)) or "" for name in listed_in_the_manual()}
    assert [name for name, text in docstrings.items() if ">>> " not in text] == []
