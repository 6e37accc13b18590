"""The format of the store: its migrations, and the views made from its results.

The result tables, their columns and their comments follow from the row types in `rows/`. The files
`migrations/000N_*.sql`, applied in the order of their names, hold the rest of format N: the tables of data,
and changes to stored rows. Columns are only ever added, and a released format never changes.
"""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from pathlib import Path

import duckdb

from ..text.codes import Code
from .connections import Connection, StoreError, identifier, literal, unreadable
from .former_defaults import write_former_defaults
from .rows import Row, books, business_plan, fits, plans, runs, solvency, stress, tracking, treaties  # noqa: F401 (they fill Row.types)

MIGRATIONS = Path(__file__).parent / "migrations"
# The migrations up to this format make their result tables themselves.
_LAST_WRITTEN_OUT = 2
# For many small statements that read no rows: optimising each takes a quarter of its time.
FOR_STATEMENTS = "PRAGMA disable_optimizer; SET enable_progress_bar = false"

_LATEST = "SELECT max(run_id) FROM results.runs WHERE status = 'succeeded' AND kind = 'plan'"
# The runs that are no failure, study, experiment or repeat.
PLANS = """FROM results.runs
    WHERE status = 'succeeded' AND kind = 'plan' AND overrides IS NULL AND parent_run IS NULL"""
# Each time that a run became the baseline: as it was published, or as it was approved.
BASELINES = f"""
    SELECT run_id, run_id AS after_run, 0 AS position {PLANS}
        AND run_id NOT IN (SELECT run_id FROM results.warnings WHERE code = '{Code.DATA_SHRANK}')
    UNION ALL SELECT run_id, after_run, position FROM results.approvals"""
# The run that each schema shows, and what its comments add.
_SCHEMAS = {
    "latest": (_LATEST, "For the last run that succeeded."),
    "baseline": (
        f"SELECT run_id FROM ({BASELINES}) ORDER BY after_run DESC, position DESC LIMIT 1",
        "For the last run that was approved, or that succeeded without --set, --from-run or shrunken data.",
    ),
}


def migrations() -> list[tuple[int, Path]]:
    return [(int(path.name.partition("_")[0]), path) for path in sorted(MIGRATIONS.glob("[0-9]*.sql"))]


def current_format() -> int:
    return migrations()[-1][0]


def read_format(con: Connection, store: Path) -> int:
    """The format of the open file, which is refused if a later version of rorac wrote it."""
    try:
        [(found,)] = con.execute("SELECT version FROM store.format").fetchall()
    except (duckdb.CatalogException, duckdb.BinderException, ValueError):
        raise unreadable(store) from None
    if found > current_format():
        raise StoreError(
            f"{store} has format {found}, from a newer version of rorac; this one reads up to format "
            f"{current_format()}. Upgrade rorac. The file was left as it is."
        )
    return found


def migrate(con: Connection, found: int) -> None:
    """Bring a private copy from format `found`, 0 if it is empty, to the current one."""
    if found == current_format():
        return
    con.begin()
    for table in _result_tables(con) if found else ():
        for schema in ("main", *_SCHEMAS):
            con.execute(f"DROP VIEW IF EXISTS {schema}.{table}")
    due = [(number, path) for number, path in migrations() if number > found]
    _apply(con, [path for number, path in due if number <= _LAST_WRITTEN_OUT])
    _follow_row_types(con)
    _apply(con, [path for number, path in due if number > _LAST_WRITTEN_OUT])
    if 0 < found < 3:
        write_former_defaults(con)
    con.execute("UPDATE store.format SET version = ?", [current_format()])
    _make_views(con.commit())


def _apply(con: Connection, paths: list[Path]) -> None:
    # DuckDB cannot alter a table in the transaction that changed its rows.
    for path in paths:
        con.commit().begin().execute(path.read_text(encoding="utf-8"))
    con.commit().begin()


def _follow_row_types(con: Connection) -> None:
    """Add the result tables and columns that the store lacks, and bring their comments up to date."""
    stored = _result_tables(con)
    for view, kind in Row.types.items():
        table, columns = f"results.{view}", kind.columns()
        if view in stored:
            comments = stored[view][1]
            # Earlier rows have no value in a new column, so it is never NOT NULL.
            statements = [
                f"ALTER TABLE {table} ADD COLUMN {identifier(column.name)} {column.sql_type}"
                for column in columns
                if column.name not in comments
            ]
        else:
            comments = {}
            layout = [
                f"{identifier(each.name)} {each.sql_type}{' NOT NULL' * each.is_required}" for each in columns
            ]
            statements = [f"CREATE TABLE {table} ({', '.join(layout)})"]
        outdated = {each.name: each.comment for each in columns if each.comment != comments.get(each.name)}
        statements.append(f"COMMENT ON TABLE {table} IS {literal(kind.comment())}")
        con.execute(";".join(statements + _column_comments(table, outdated)))


def _result_tables(con: Connection) -> dict[str, tuple[str, dict[str, str | None]]]:
    """Each result table's comment, and those of its columns."""
    rows = con.execute(
        """SELECT t.table_name, t.comment, c.column_name, c.comment
           FROM duckdb_tables() t JOIN duckdb_columns() c USING (database_name, schema_name, table_name)
           WHERE database_name = current_database() AND schema_name = 'results'
           ORDER BY t.table_name, c.column_index"""
    ).fetchall()
    tables: dict[str, tuple[str, dict[str, str | None]]] = {}
    for table, about_table, column, about_column in rows:
        tables.setdefault(table, (about_table or "", {}))[1][column] = about_column
    return tables


def _make_views(con: Connection) -> None:
    """Their comments take a statement for each column, so the schemas are filled side by side."""
    tables = _result_tables(con)

    def fill(schema: str) -> None:
        views = (_view_statements(schema, table, *comments) for table, comments in tables.items())
        with con.cursor() as own:
            own.execute(";".join([FOR_STATEMENTS, "BEGIN", *chain.from_iterable(views), "COMMIT"]))

    with ThreadPoolExecutor() as pool:
        list(pool.map(fill, ("main", *_SCHEMAS)))


def _view_statements(schema: str, table: str, comment: str, columns: dict[str, str | None]) -> list[str]:
    condition = ""
    if schema in _SCHEMAS:
        run, remark = _SCHEMAS[schema]
        if "parent_run" in columns and table != "runs":
            # A study is a run of its own, so show the last one that was made of the schema's plan.
            # It may have left this table empty, and then an earlier study's rows must not show instead.
            kinds = f"SELECT kind FROM results.runs SEMI JOIN results.{table} USING (run_id)"
            run = f"SELECT max(run_id) FROM results.runs WHERE parent_run = ({run}) AND kind IN ({kinds})"
        condition, comment = f"WHERE run_id = ({run})", f"{comment} {remark}" if comment else ""
    return [
        f"CREATE VIEW {schema}.{table} AS SELECT * FROM results.{table} {condition}",
        f"COMMENT ON VIEW {schema}.{table} IS {literal(comment)}",
        *_column_comments(f"{schema}.{table}", columns),
    ]


def _column_comments(relation: str, comments: Mapping[str, str | None]) -> list[str]:
    return [
        f"COMMENT ON COLUMN {relation}.{identifier(name)} IS {literal(text)}"
        for name, text in comments.items()
        if text
    ]
