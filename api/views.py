"""Reads the views as data frames. The store says which there are."""

from pathlib import Path

import pandas as pd

from ..sql.connections import Connection, identifier
from ..sql.query import open_results

_VIEWS = """
    SELECT table_name, bool_or(column_name = 'run_id') FROM duckdb_columns()
    WHERE database_name = current_database() AND schema_name = 'main' AND NOT internal GROUP BY ALL"""


def read_views(con: Connection, run_id: int) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """The run's rows in each view of results, and the names of the views of data, which have no run."""
    views = con.execute(_VIEWS).fetchall()
    results = {
        view: con.execute(f"FROM {identifier(view)} WHERE run_id = ?", [run_id]).df()
        for view, has_runs in views
        if has_runs
    }
    return results, [view for view, has_runs in views if not has_runs]


def read_data(workspace: Path, run_id: int, view: str) -> pd.DataFrame:
    """The store has only the data that were loaded last. An earlier run's are among those that are kept."""
    with open_results(workspace) as con:
        if con.execute("FROM runs JOIN store.loaded USING (data_hash) WHERE run_id = ?", [run_id]).fetchall():
            return con.execute(f"FROM {identifier(view)}").df()
        columns = ", ".join(map(identifier, con.sql(f"FROM {identifier(view)}").columns))
    from ..flows.load import recall

    with recall(workspace, run_id)[2].connect() as con:
        return con.execute(f"SELECT {columns} FROM {identifier(view)}").df()
