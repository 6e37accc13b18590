"""Lists the names that users rely on. To pin new ones:

python tests/public_names.py > tests/public_names.txt
"""

import inspect
import re
import tempfile
from importlib import import_module
from pathlib import Path
from typing import get_args

import typer.main
from pydantic import BaseModel

from rorac.cli.main import app
from rorac.inputs.settings import Settings
from rorac.sql.store import editing

DOCS = Path(__file__).parents[1] / "docs"


def setting_keys(table=Settings, path=""):
    for name, field in table.model_fields.items():
        yield path + name
        for inner in _tables_in(field.annotation):
            yield from setting_keys(inner, f"{path}{name}.")


def _tables_in(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for part in get_args(annotation):
        yield from _tables_in(part)


def _options():
    group = typer.main.get_command(app)
    for name, command in {"rorac": group, **group.commands}.items():
        options = (option for each in command.params for option in (*each.opts, *each.secondary_opts))
        yield f"command {name}", [option for option in options if option.startswith("-")]


def _settings():
    tables = {}
    for key in setting_keys():
        table, _, name = key.rpartition(".")
        tables.setdefault(f"settings {table or 'root'}", []).append(name)
    return tables.items()


def _views():
    query = """SELECT 'view ' || table_name, list(column_name ORDER BY column_index) FROM duckdb_columns()
               WHERE schema_name = 'main' AND database_name = 'rorac' GROUP BY ALL ORDER BY 1"""
    with tempfile.TemporaryDirectory() as folder, editing(Path(folder)) as con:
        return con.execute(query).fetchall()


def _python():
    """What the packages export, and what the manual imports."""
    names = [
        (module, name) for module in ("rorac.flows", "rorac.models") for name in import_module(module).__all__
    ]
    for page in sorted(DOCS.glob("*.md")):
        for module, imported in re.findall(
            r"^from (rorac\S*) import ([\w, ]*\w)", page.read_text("utf-8"), re.M
        ):
            names += [(module, name) for name in imported.split(", ")]
    for module, name in dict.fromkeys(names):
        found = getattr(import_module(module), name)
        is_error = inspect.isclass(found) and issubclass(found, Exception)
        yield f"python {module}.{name}", [] if is_error else list(inspect.signature(found).parameters)


def public_names():
    return dict([*_options(), *_settings(), *_views(), *_python()])


if __name__ == "__main__":
    for owner, names in public_names().items():
        print(f"{owner}:", *names)
