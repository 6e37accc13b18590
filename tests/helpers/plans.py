"""Runs settings through the steps, with or without a workspace, and reads the rows that result."""

import json
import shutil
from contextlib import suppress
from functools import cached_property

from former import as_before
from small_books import model_of, normal
from workspaces import rows

from rorac.flows.errors import NoPlanError
from rorac.flows.findings import Findings
from rorac.flows.measure import measure_model
from rorac.flows.optimise import optimise
from rorac.flows.pipeline import run_plan
from rorac.flows.publish import RunRequest
from rorac.inputs.settings import Settings

# The two units of Solcà's Example 2.
A = {"premium": 5, "contract_loss": normal(1, 2), "shock": normal(2, 1)}
B = {"premium": 3, "contract_loss": normal(1, 1), "shock": normal(1, 1)}


class Results:
    """The rows that a run on stated units would store."""

    def __init__(self, settings, tables=None, shares_losses=False):
        measured = measure_model(model_of(settings, tables, shares_losses))
        planned = optimise(Settings.model_validate(as_before(settings)), measured)
        findings = Findings.merge([measured.findings, planned.findings])
        self.tables, self.failure = findings.tables, planned.failure
        self.warnings = {notice.code for notice in findings.notices}

    def view(self, name):
        return self.tables.get(name, [])

    def rows(self, view, **where):
        return [row for row in self.view(view) if all(row[key] == where[key] for key in where)]

    def one(self, view, **where):
        [row] = self.rows(view, **where)
        return row

    def column(self, view, name, /, **where):
        return [row[name] for row in self.rows(view, **where)]

    @property
    def counts(self):
        return self.column("plan", "optimal_contracts")


class Stored(Results):
    """The rows of a workspace's last run."""

    def __init__(self, workspace):
        self.workspace = workspace
        [self.run] = rows(workspace, "FROM runs ORDER BY run_id DESC LIMIT 1")
        self.failure, self.tables = self.run["message"], {}

    @cached_property
    def warnings(self):
        return set(self.column("warnings", "code"))

    def view(self, name):
        if name not in self.tables:
            self.tables[name] = rows(self.workspace, f"FROM {name} WHERE run_id = ?", self.run["run_id"])
        return self.tables[name]


def run(workspace, settings=None, overrides=None):
    """A direct run, on these settings or on those that the workspace has."""
    if settings is not None:
        (workspace / "rorac.toml").write_text(as_toml(as_before(settings)))
    with suppress(NoPlanError):
        run_plan(RunRequest(workspace, overrides))
    return Stored(workspace)


def copy_of(folder, workspace):
    """A workspace with the files of a folder that may be read-only."""
    for file in folder.iterdir():
        shutil.copyfile(file, workspace / file.name)
    return workspace


def as_toml(settings):
    def value(item):
        if isinstance(item, dict):
            return "{ " + ", ".join(f"{json.dumps(key)} = {value(each)}" for key, each in item.items()) + " }"
        return "[" + ", ".join(map(value, item)) + "]" if isinstance(item, list) else json.dumps(item)

    return "".join(f"{key} = {value(item)}\n" for key, item in settings.items())
