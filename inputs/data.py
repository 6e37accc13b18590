"""Reads a workspace's data files into the tables `policies`, `claims` and `scenarios`."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb

from .checks import check_experience, units_that_are_sums
from .database import Connection, one_row
from .experience import read_claims, read_policies
from .files import data_files, fingerprint, sections
from .reading import Reading
from .scenarios import ScenarioReader
from .settings.data import DataSettings
from .summary import DataNotice, DataSummary
from .units import UnitNames

__all__ = ["DataNotice", "DataSummary", "data_files", "fingerprint", "read_data"]

_TABLES = """
    CREATE OR REPLACE TABLE policies (
        policy VARCHAR, year INTEGER, unit VARCHAR, premium DOUBLE, exposure DOUBLE);
    CREATE OR REPLACE TABLE claims (
        policy VARCHAR, year INTEGER, unit VARCHAR,
        amount DOUBLE, deductible DOUBLE, claim_limit DOUBLE, net_amount DOUBLE);
    CREATE OR REPLACE TABLE scenarios (period BIGINT, unit VARCHAR, loss DOUBLE, weight DOUBLE,
        occurrence BIGINT);  -- the same in all rows of one event in one period; NULL without an event
"""
_TEMPORARY = ("cells", "years", "unit_names", "losses")


def read_data(con: Connection, workspace: Path, data: DataSettings) -> DataSummary:
    """Replaces the three tables, in the order of the files and their rows. Raises InputError on bad input."""
    workspace = Path(workspace)
    reading = Reading(con, workspace, data)
    con.execute(_TABLES)
    names = UnitNames([name for _, settings in sections(data) for name in settings.units.values()])
    periods = None
    with _tidying(con):
        if data.policies:
            reading.section("policies", data.policies, lambda rows: read_policies(rows, names))
        if data.claims:
            reading.section("claims", data.claims, lambda rows: read_claims(rows, names))
        if data.scenarios:
            scenarios = ScenarioReader(con, data.scenarios, names, reading.notices)
            reading.section("scenarios", data.scenarios, scenarios.read)
            periods = scenarios.finish()
    reading.notices.extend(names.lookalikes())
    reading.notices.extend(units_that_are_sums(con))
    reading.notices.extend(check_experience(con, data))
    return DataSummary(tuple(reading.loads), tuple(reading.notices), periods)


@contextmanager
def _tidying(con: Connection) -> Iterator[None]:
    (ordered,) = one_row(con, "SELECT current_setting('preserve_insertion_order')")
    con.execute("SET preserve_insertion_order = true")
    try:
        yield
    finally:
        # An error may have ended the caller's transaction, and must not be hidden by another.
        with suppress(duckdb.Error):
            con.execute(f"SET preserve_insertion_order = {ordered}")
            for table in _TEMPORARY:
                con.execute(f"DROP TABLE IF EXISTS temp.{table}")
