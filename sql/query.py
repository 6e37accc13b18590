"""Reads the published store. A reader takes no lock of ours and never waits."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb

from .connections import Connection, StoreError, reading, refuse_if_damaged
from .files import store_path
from .rows.runs import RunRow
from .schema import current_format, read_format
from .waiting import newest_state, publish_waiting

_QUERIES = {"SELECT", "EXPLAIN", "PRAGMA", "CALL", "MULTI"}  # PIVOT parses as MULTI


def _no_results(workspace: Path) -> StoreError:
    return StoreError(f"There are no results in {store_path(workspace).parent} yet. Start with `rorac run`.")


@contextmanager
def open_results(workspace: Path) -> Iterator[Connection]:
    """A read-only connection to the results as they are now. Later runs do not change what it sees."""
    publish_waiting(workspace)
    if not has_results(workspace):
        raise _no_results(workspace)
    try:
        with _opened(workspace) as con:
            yield con
    except duckdb.Error:
        refuse_if_damaged(newest_state(workspace))
        raise


def has_results(workspace: Path) -> bool:
    return newest_state(workspace).exists() or store_path(workspace).exists()


@contextmanager
def _opened(workspace: Path) -> Iterator[Connection]:
    with ExitStack() as stack:
        state, con = newest_state(workspace), None
        with suppress(duckdb.Error):
            con = stack.enter_context(reading(state))
        if con is None or read_format(con, state) < current_format():
            # Another program holds the file for writing, or its format is old: a copy answers instead.
            from .store import copy_of

            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="rorac-")))
            with copy_of(newest_state(workspace), folder):
                pass
            con = stack.enter_context(reading(store_path(folder)))
        yield con


def fetch_rows(con: Connection, query: str, parameters: Sequence[Any] = ()) -> list[dict[str, Any]]:
    """The rows of a query, each by column name."""
    names = [column[0] for column in con.execute(query, parameters).description]
    return [dict(zip(names, row, strict=True)) for row in con.fetchall()]


def find_run(con: Connection, run_id: int | None = None) -> RunRow:
    """The row in `runs` of the given run, or of the last one that succeeded."""
    if run_id is None:
        rows = fetch_rows(con, "FROM latest.runs")
        missing = "No run has succeeded yet. Start with `rorac run`."
    else:
        rows = fetch_rows(con, "FROM runs WHERE run_id::VARCHAR = ?", [str(run_id)])  # of any size
        missing = f'There is no run {run_id}. `rorac sql "from runs"` lists those that there are.'
    if not rows:
        raise StoreError(missing)
    return RunRow.of(rows[0])


def baseline_id(con: Connection) -> int | None:
    """None while only experiments have succeeded."""
    return next((run_id for (run_id,) in con.execute("SELECT run_id FROM baseline.runs").fetchall()), None)


def run_query(workspace: Path, query: str) -> tuple[list[str], list[tuple[Any, ...]]]:
    """The column names and rows of a user's query."""
    with answering(workspace, query) as answer:
        return [column[0] for column in answer.description], answer.fetchall()


@contextmanager
def answering(workspace: Path, query: str) -> Iterator[Connection]:
    """Runs a user's query, which can read the store and do nothing else. The block fetches its rows."""
    exists = has_results(workspace)
    with open_results(workspace) if exists else reading(None) as con:
        # Without external access alone, COPY could still write over the attached file.
        con.execute(
            """SET temp_directory = ''; SET enable_external_access = false;
               SET disabled_filesystems = 'LocalFileSystem'; SET lock_configuration = true"""
        )
        try:
            _refuse_changes(con, query)
            yield con.execute(query)
        except duckdb.PermissionException:
            raise StoreError("`rorac sql` reads the store, and cannot read or write other files.") from None
        except duckdb.Error as error:
            if isinstance(error, duckdb.CatalogException) and not exists:
                raise _no_results(workspace) from None
            if not isinstance(error, duckdb.ProgrammingError):
                refuse_if_damaged(newest_state(workspace))
            raise StoreError(str(error)) from None


def _refuse_changes(con: Connection, query: str) -> None:
    statements = con.extract_statements(query)
    # DuckDB 1.x puts a statement of its own, which has no text, before a PIVOT.
    kinds = [each.type.name for each in statements if each.query or each is statements[-1]]
    if not kinds:
        raise StoreError('The query is empty. Try `rorac sql "from latest.plan"`.')
    if not _QUERIES.issuperset(kinds):
        raise StoreError("`rorac sql` is read-only: it runs queries, such as SELECT, and changes nothing.")
