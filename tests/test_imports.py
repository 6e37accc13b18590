"""Imports go one way, and the slow libraries stay out of the commands that do not need them."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest
from workspaces import RORAC, environment, small_workspace

ROOT = Path(__file__).parents[1]
BELOW_FLOWS = {"inputs", "optimise", "sql", "models", "text"}
MAY_IMPORT = {
    "cli": {"api", "deployments", "flows", "report", *BELOW_FLOWS},
    "api": {"flows", "report", *BELOW_FLOWS},
    "deployments": {"flows", *BELOW_FLOWS},
    "flows": {"report", *BELOW_FLOWS},
    "report": {"sql", "text"},
    "optimise": {"models", "text"},
    "inputs": {"text"},
    "sql": {"text"},
    "models": {"text"},
    "text": set(),
}


def imports(folder):
    """Each module that a folder's files import, anywhere in them, with the file that does."""
    for path in (ROOT / folder).rglob("*.py"):
        package = ".".join(("rorac", *path.relative_to(ROOT).parts[:-1]))
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                yield from ((path, [*module.split("."), alias.name]) for alias in node.names)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_go_one_way(folder):
    allowed = {folder, *MAY_IMPORT[folder]}
    assert [
        (path, name) for path, name in imports(folder) if name[0] == "rorac" and name[1] not in allowed
    ] == []


@pytest.mark.parametrize("folder", ["models", "optimise"])
def test_the_mathematics_knows_nothing_of_prefect_duckdb_or_files(folder):
    barred = {"prefect", "prefect_dask", "duckdb", "pathlib", "shutil", "csv"}
    assert [(path, name) for path, name in imports(folder) if name[0] in barred] == []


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
