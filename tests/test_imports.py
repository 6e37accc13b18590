"""Imports go one way, and the slow libraries stay out of the commands that do not need them."""

import ast
import re
import subprocess
import sys
import tomllib
from functools import cache
from graphlib import TopologicalSorter
from importlib.metadata import packages_distributions
from importlib.util import resolve_name
from pathlib import Path

import pytest
from workspaces import RORAC, environment, small_workspace

ROOT = Path(__file__).parents[1]
BELOW_FLOWS = {"inputs", "optimise", "sql", "models", "text"}
BELOW_ASSEMBLE = {"flows.findings", "inputs.settings", "optimise", "models", "text", "sql.rows"}
MAY_IMPORT = {
    "cli": {"api", "deployments", "explore", "flows", "report", *BELOW_FLOWS},
    "api": {"flows", "report", *BELOW_FLOWS},
    "explore": {"flows", "report", *BELOW_FLOWS},
    "deployments": {"flows", *BELOW_FLOWS},
    "flows": {"report", *BELOW_FLOWS},
    "flows.results": {"flows.assemble", *BELOW_ASSEMBLE},
    "flows.assemble": BELOW_ASSEMBLE,
    "flows.findings": {"text", "sql.rows"},
    "report": {"sql", "text"},
    "optimise": {"models", "text"},
    "inputs": {"text"},
    "inputs.settings": {"text"},
    "sql": {"text"},
    "models": {"text"},
    "text": {"sql.rows"},
    "sql.rows": set(),
}
# Each may import those before it.
MODEL_LAYERS = [
    "models.loss",
    "models.simulation",
    "models.reinsurance",
    "models.capital",
    "models.solvency",
    "models.business_plan",
]
PREFECT_DUCKDB_AND_FILES = {"prefect", "prefect_dask", "duckdb", "pathlib", "shutil", "csv", "os", "tempfile"}


def within(name, *parts):
    return any(f"{name}.".startswith(f"{part}.") for part in parts)


@cache
def imports():
    """For each module, those that it imports anywhere in its file."""
    paths = {
        ".".join(("rorac", *path.relative_to(ROOT).with_suffix("").parts)).removesuffix(".__init__"): path
        for folder in MAY_IMPORT
        for path in (ROOT / folder).rglob("*.py")
    }
    found = {module: set() for module in paths}
    for module, path in paths.items():
        package = module if path.stem == "__init__" else module.rpartition(".")[0]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                found[module] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                source = resolve_name("." * node.level + (node.module or ""), package)
                names = (f"{source}.{alias.name}" for alias in node.names)
                found[module] |= {name if name in paths else source for name in names}
    return found


def imported_by(part):
    """Pairs of a module in this part and what it imports."""
    pairs = [
        (own, name) for own, names in imports().items() if within(own, f"rorac.{part}") for name in names
    ]
    assert pairs
    return pairs


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_imports_go_one_way(part):
    allowed = [f"rorac.{each}" for each in (part, *MAY_IMPORT[part])]
    ours = [(own, name) for own, name in imported_by(part) if within(name, "rorac")]
    assert [(own, name) for own, name in ours if not within(name, *allowed)] == []


@pytest.mark.parametrize("layer", MODEL_LAYERS[:-1])
def test_a_layer_of_the_models_knows_nothing_of_those_above_it(layer):
    above = [f"rorac.{each}" for each in MODEL_LAYERS[MODEL_LAYERS.index(layer) + 1 :]]
    assert [(own, name) for own, name in imported_by(layer) if within(name, *above)] == []


@pytest.mark.parametrize(
    "part", ["models", "optimise", "flows.assemble", "flows.results", "flows.findings", "sql.rows"]
)
def test_what_computes_knows_nothing_of_prefect_duckdb_or_files(part):
    assert [(own, name) for own, name in imported_by(part) if within(name, *PREFECT_DUCKDB_AND_FILES)] == []


def test_there_are_no_import_circles():
    assert len(list(TopologicalSorter(imports()).static_order())) >= len(imports())


def test_the_solver_is_called_in_one_place():
    solvers = ("highspy", "pyomo.contrib.solver.solvers", "pyomo.opt", "pyomo.environ")
    callers = {own for own, names in imports().items() if any(within(name, *solvers) for name in names)}
    assert callers == {"rorac.optimise.solver"}


def test_the_libraries_that_are_declared_are_those_that_are_imported():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]

    def plain(requirement):
        return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")

    declared = set(map(plain, project["dependencies"] + project["optional-dependencies"]["dask"]))
    libraries = {name.partition(".")[0] for names in imports().values() for name in names}
    providers = packages_distributions()
    undeclared = [
        library
        for library in libraries - sys.stdlib_module_names - {"rorac"}
        if declared.isdisjoint(map(plain, providers.get(library, [library])))
    ]
    assert sorted(undeclared) == []
    imported = {plain(name) for library in libraries for name in providers.get(library, [library])}
    assert sorted(declared - imported) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "needless"),
    [
        (["--help"], {"duckdb", "numpy", "pydantic", "rich"}),
        (["sql", "select 1"], {"numpy", "pandas", "rich", "filelock"}),
        (["load"], {"prefect", "pyomo", "scipy"}),
        (["run"], {"prefect", "distributed", "matplotlib"}),
    ],
)
def test_a_command_imports_only_what_it_needs(tmp_path, arguments, needless):
    script = "import atexit, sys; atexit.register(lambda: print(*sys.modules)); " + RORAC[-1]
    command = [sys.executable, "-c", script, *arguments]
    done = subprocess.run(
        command, cwd=small_workspace(tmp_path), env=environment(), capture_output=True, check=True
    )
    modules = set(done.stdout.decode().splitlines()[-1].split())
    assert "typer" in modules
    assert not modules & needless


def test_a_what_if_needs_no_solver():
    reached = {"rorac.flows.studies.what_if"}
    while new := {name for own in reached for name in imports().get(own, ())} - reached:
        reached |= new
    assert not any(within(name, "pyomo") for name in reached)
