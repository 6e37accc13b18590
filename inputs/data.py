"""Reads a workspace's data files into the tables `policies`, `claims`, `totals` and `scenarios`."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import duckdb

from ..text.errors import InputError
from ..text.words import listed
from .checks import check_experience, units_that_are_sums
from .database import Connection, one_column, one_row
from .files import data_files, fingerprint
from .reading import Reading
from .scenarios import ScenarioReader
from .settings.data import DataSettings, ScenarioSettings
from .shapes.claim_files import select_claims
from .shapes.policy_files import select_policies
from .shapes.selecting import Selection
from .shapes.steps import shape_tables
from .shapes.tables import create_tables
from .shapes.total_files import select_totals
from .summary import DataSummary
from .units import UnitNames

__all__ = ["DataSummary", "data_files", "fingerprint", "read_data"]

_TEMPORARY = "SELECT table_name FROM duckdb_tables() WHERE temporary"
_SELECT = {"policies": select_policies, "claims": select_claims, "totals": select_totals}
# What the entries of a scenario table must agree on.
_OF_ALL_SCENARIOS = ("periods", "samples", "seed")


def read_data(con: Connection, workspace: Path, data: DataSettings) -> DataSummary:
    """Replaces the tables, in the order of the files and their rows. Raises InputError on bad input."""
    reading = Reading(con, Path(workspace), data)
    names = UnitNames([name for entry in reading.entries for name in entry.settings.units.values()])
    selection, periods = Selection(data, names, reading.files), None
    with _tidying(con):
        create_tables(con)
        for section, select in _SELECT.items():
            reading.section(section, partial(select, selection=selection))
        reading.notices.extend(shape_tables(con, selection))
        if data.scenarios:
            scenarios = ScenarioReader(con, _as_one_table(data), names, reading.notices)
            reading.section("scenarios", scenarios.read)
            periods = scenarios.finish()
    reading.notices.extend([*names.lookalikes(), *names.unused_entries()])
    reading.notices.extend(units_that_are_sums(con))
    reading.notices.extend(check_experience(con, data))
    return DataSummary(tuple(reading.loads), tuple(reading.notices), periods)


def _as_one_table(data: DataSettings) -> ScenarioSettings:
    entries: list[ScenarioSettings] = data.entries("scenarios")
    shared: dict[str, object] = {
        "path": list(dict.fromkeys(path for entry in entries for path in entry.paths))
    }
    for key in _OF_ALL_SCENARIOS:
        values = {getattr(entry, key) for entry in entries} - {ScenarioSettings.model_fields[key].default}
        if len(values) > 1:
            raise InputError(
                f"The entries of data.scenarios make one table, but give `{key}` as "
                f"{listed(sorted(values))}. Give all the same."
            )
        if values:
            shared[key] = values.pop()
    if len({entry.sample is None for entry in entries}) > 1:
        raise InputError(
            "The entries of data.scenarios make one table, but only some pick a `sample`. Pick one in all or "
            "in none."
        )
    return entries[0].model_copy(update=shared)


@contextmanager
def _tidying(con: Connection) -> Iterator[None]:
    (ordered,) = one_row(con, "SELECT current_setting('preserve_insertion_order')")
    con.execute("SET preserve_insertion_order = true")
    before = one_column(con, _TEMPORARY)
    try:
        yield
    finally:
        # An error may have ended the caller's transaction, and must not be hidden by another.
        with suppress(duckdb.Error):
            con.execute(f"SET preserve_insertion_order = {ordered}")
            for table in set(one_column(con, _TEMPORARY)) - set(before):
                con.execute(f"DROP TABLE IF EXISTS temp.{table}")
