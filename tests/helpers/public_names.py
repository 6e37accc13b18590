"""Lists the names that users rely on. To pin new ones:

python tests/helpers/public_names.py
"""

import inspect
import re
import tempfile
from pathlib import Path
from pkgutil import resolve_name
from typing import get_args

import typer.main
from pydantic import BaseModel

from rorac.cli.main import app
from rorac.inputs.settings import Settings
from rorac.sql.store import editing

DOCS = Path(__file__).parents[2] / "docs"
PINS = Path(__file__).with_name("public_names.txt")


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


def listed_in_the_manual():
    """The full Python names in the table of what is public."""
    page = (DOCS / "python.md").read_text("utf-8").partition("## What is public")[2]
    rows = re.findall(r"^\| `(rorac[\w.]*)` \| (.*) \|$", page, re.M)
    return [f"{owner}.{name}" for owner, names in rows for name in re.findall(r"`(\w+)`", names)]


def parameters(name):
    found = resolve_name(name)
    is_error = inspect.isclass(found) and issubclass(found, Exception)
    return [] if is_error or not callable(found) else list(inspect.signature(found).parameters)


def _python():
    return [(f"python {name}", parameters(name)) for name in listed_in_the_manual()]


def public_names():
    return dict([*_options(), *_settings(), *_views(), *_python()])


if __name__ == "__main__":
    lines = [" ".join([f"{owner}:", *names]) for owner, names in public_names().items()]
    PINS.write_text("\n".join(lines) + "\n", encoding="utf-8")
