"""Reads a workspace's data files into the tables `policies`, `claims` and `scenarios`."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb

from .checks import check_experience, units_that_are_sums
from .columns import Layout, find_columns
from .database import Connection, one_row
from .errors import InputError
from .experience import read_claims, read_policies
from .files import content_hash, data_files, file_label, find_files, fingerprint, sections
from .formats import Request, open_source
from .names import listed
from .rows import Rows
from .scenarios import ScenarioReader
from .settings.data import DataSettings, FileSettings
from .summary import DataNotice, DataSummary, Load
from .units import UnitNames

__all__ = ["DataNotice", "DataSummary", "data_files", "fingerprint", "read_data"]

_TABLES = """
    CREATE OR REPLACE TABLE policies (
        policy VARCHAR, year INTEGER, unit VARCHAR, premium DOUBLE, exposure DOUBLE);
    CREATE OR REPLACE TABLE claims (
        policy VARCHAR, year INTEGER, unit VARCHAR,
        amount DOUBLE, deductible DOUBLE, claim_limit DOUBLE, net_amount DOUBLE);
    CREATE OR REPLACE TABLE scenarios (period BIGINT, unit VARCHAR, loss DOUBLE, weight DOUBLE);
"""
_TEMPORARY = ("cells", "years", "unit_names", "losses")
_ROW_KEYS = {"policies": "policy, year, unit, premium", "claims": "policy, year, unit, amount"}
_FEWEST_TO_OVERLAP = 3


def read_data(
    con: Connection, workspace: Path, data: DataSettings, progress: Callable[[str], None] = lambda _: None
) -> DataSummary:
    """Replaces the three tables, in the order of the files and their rows. Raises InputError on bad input."""
    workspace = Path(workspace)
    data_files(workspace, data)  # A missing or oversized file is refused before any is read.
    con.execute(_TABLES)
    reading = _Reading(con, workspace, progress)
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


class _Reading:
    """Goes through the files, and gathers what is to be reported."""

    def __init__(self, con: Connection, workspace: Path, progress: Callable[[str], None]) -> None:
        self.con, self.workspace, self.progress = con, workspace, progress
        self.loads: list[Load] = []
        self.notices: list[DataNotice] = []

    def section(self, section: str, settings: FileSettings, read: Callable[[Rows], Load]) -> None:
        paths = find_files(self.workspace, section, settings)
        loads: dict[str, Load] = {}
        for path in paths:
            label = file_label(self.workspace, path)
            contents = content_hash(path) if len(paths) > 1 else ""
            if contents in loads:
                self._leave_out_copy(label, loads[contents])
            else:
                self.progress(f"Reading {label}")
                loads[contents] = self._file(path, section, settings, read)
                self.loads.append(loads[contents])
        self._check_rows(section, settings, list(loads.values()))

    def _file(self, path: Path, section: str, settings: FileSettings, read: Callable[[Rows], Load]) -> Load:
        label, score = file_label(self.workspace, path), Layout(section, settings.columns).scorer()
        with tempfile.TemporaryDirectory(prefix="rorac-") as scratch:
            request = Request(path, label, section, settings, score, Path(scratch))
            source = open_source(request)
            return read(Rows(self.con, request, source, find_columns(source, request), self.notices))

    def _leave_out_copy(self, label: str, original: Load) -> None:
        count = original["rows_read"]
        net = None if original["net_amount"] is None else 0.0
        self.loads.append(
            Load(file=label, rows_read=count, rows_kept=0, rows_left_out=count, amount=0.0, net_amount=net)
        )
        self.notices.append(DataNotice("copied_file", f"{label} is a copy of {original['file']}: left out."))

    def _check_rows(self, section: str, settings: FileSettings, loads: list[Load]) -> None:
        empty = [load["file"] for load in loads if not load["rows_kept"]]
        if len(empty) == len(loads) and any(load["rows_read"] for load in loads):
            raise InputError(
                f"{settings.label} has only totals and notes. If Total is the name of a unit, "
                f'say so with data.{section}.units = {{ Total = "NAME" }}.'
            )
        if len(empty) == len(loads) and section != "claims":
            raise InputError(
                f"{settings.label} has no rows of data under its header. Check data.{section}.path."
            )
        if empty:
            self.notices.append(
                DataNotice("empty_file", f"{listed(empty)}: no rows of data under the header.")
            )
        if len(loads) - len(empty) > 1 and section in _ROW_KEYS:
            self._check_overlap(section, loads)

    def _check_overlap(self, section: str, loads: list[Load]) -> None:
        """Finds an old version of a file that the glob picks up beside the new one."""
        ends = [sum(load["rows_kept"] for load in loads[: index + 1]) for index in range(len(loads))]
        filled = [(index, end) for index, end in enumerate(ends) if loads[index]["rows_kept"]]
        shared = self.con.execute(
            f"""WITH files AS (FROM (VALUES {", ".join(map(str, filled))}) AS _(file, last_row)),
                numbered AS (
                    SELECT row_number() OVER () AS row, hash({_ROW_KEYS[section]}) AS content FROM {section})
                SELECT earlier, later, count(*) FROM (
                    SELECT min(file) AS earlier, max(file) AS later
                    FROM numbered ASOF JOIN files ON row <= last_row GROUP BY content HAVING earlier < later)
                GROUP BY ALL ORDER BY ALL"""
        ).fetchall()
        for earlier, later, count in shared:
            smaller = min(loads[earlier]["rows_kept"], loads[later]["rows_kept"])
            if count >= min(_FEWEST_TO_OVERLAP, smaller) and 2 * count >= smaller:
                message = (
                    f"{loads[earlier]['file']} and {loads[later]['file']} have {count:,} rows in common, "
                    f"which count twice. If one replaces the other, narrow data.{section}.path."
                )
                self.notices.append(DataNotice("overlapping_files", message))
