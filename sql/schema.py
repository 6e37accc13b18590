"""The format of the store: its migrations, and the views made from its results.

Format N is what the files `migrations/000N_*.sql` leave, applied in the order of their names.
"""

import json
from pathlib import Path
from typing import Any

import duckdb

from ..text.codes import Code
from ..text.names import name_key
from .connections import Connection, StoreError, literal, unreadable

# A key without a value marks a table as stored, and not as written by the user.
_INDEPENDENT = {"copula": "independent", "correlation": None, "between": "shocks"}
_RUNS = """SELECT run_id, if(kind = 'plan', run_id, parent_run), settings FROM results.runs
           WHERE settings IS NOT NULL"""
_WITHOUT_PREMIUM = """SELECT unit FROM results.units
                      WHERE run_id = ? AND source IN ('table', 'stated') AND premium = 0"""
_OWN_FUNDS = "UPDATE results.portfolio SET own_funds = ? WHERE run_id = ?"


def write_former_defaults(con: Connection) -> None:
    for run_id, planning_run, text in con.execute(_RUNS).fetchall():
        settings = json.loads(text)
        _fit(settings)
        _plan(settings)
        _treaties(settings.get("treaties") or [])
        settings["dependence"] = settings.get("dependence") or _INDEPENDENT
        settings["reserves"].setdefault("basis", None)
        units = settings.setdefault("units", {})
        spelling = {name_key(name): name for name in units}
        for (name,) in con.execute(_WITHOUT_PREMIUM, [planning_run]).fetchall():
            units.setdefault(spelling.get(name_key(name), name), {})["premium"] = 0.0
        if solvency := settings.get("solvency"):
            con.execute(_OWN_FUNDS, [solvency["own_funds"], run_id])
        written = json.dumps(settings, ensure_ascii=False)
        con.execute("UPDATE results.runs SET settings = ? WHERE run_id = ?", [written, run_id])


def _fit(settings: dict[str, Any]) -> None:
    fit = settings.setdefault("fit", {})
    fit |= {"frequency_trend": 0.0, "premium_trend": 0.0}
    # A predictive unit borrowed no claims, however few it had.
    for unit in (settings.get("units") or {}).values():
        if (unit.get("method") or fit.get("method")) == "predictive":
            unit["credibility_claims"] = 0
        elif fit.get("method") == "predictive" and unit.get("credibility_claims") is None:
            unit["credibility_claims"] = fit.get("credibility_claims")
    if fit.get("method") == "predictive":
        fit["credibility_claims"] = 0


def _plan(settings: dict[str, Any]) -> None:
    if plan := settings.get("plan"):
        plan["new_units"] = "open" if plan["change"] is None else "closed"
        plan["change"] = "any" if plan["change"] is None else plan["change"]
        plan["cost_of_capital"] = plan["cost_of_capital"] or 0.0


def _treaties(treaties: list[dict[str, Any]]) -> None:
    earlier = None
    for number, treaty in enumerate(treaties, 1):
        if earlier and treaty["kind"] != "quota_share" and treaty.get("beside") is None:
            treaty["after"] = earlier
        is_priced = any(treaty.get(key) is not None for key in ("commission", "price", "sliding_commission"))
        if treaty["kind"] == "quota_share" and not is_priced:
            treaty["commission"] = 0.0
        earlier = treaty["name"] or f"{treaty['kind'].replace('_', ' ')} {number}"


MIGRATIONS = Path(__file__).parent / "migrations"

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
_SUPPLIED_COMMENTS = {"run_id": "The run, as in runs.", "parent_run": "The run whose plan is studied."}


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
    for table in _result_tables(con):
        for schema in ("main", *_SCHEMAS):
            con.execute(f"DROP VIEW IF EXISTS {schema}.{table}")
    for number, path in migrations():
        if number > found:
            # DuckDB cannot alter a table in the transaction that changed its rows.
            con.commit().begin().execute(path.read_text(encoding="utf-8"))
    con.commit().begin()
    for table, (comment, columns) in _result_tables(con).items():
        con.execute(";".join(_view_statements(table, comment, columns)))
    if 0 < found < 3:
        write_former_defaults(con)
    con.execute("UPDATE store.format SET version = ?", [current_format()])
    con.commit()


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


def _view_statements(table: str, comment: str, columns: dict[str, str | None]) -> list[str]:
    supplied = {name: text for name, text in _SUPPLIED_COMMENTS.items() if columns.get(name, "") is None}
    statements = _column_comments(f"results.{table}", dict(supplied))
    views = {"main": ("", comment)}
    for schema, (run, remark) in _SCHEMAS.items():
        if "parent_run" in columns and table != "runs":
            # A study is a run of its own, so show the last one that was made of the schema's plan.
            # It may have left this table empty, and then an earlier study's rows must not show instead.
            kinds = f"SELECT kind FROM results.runs SEMI JOIN results.{table} USING (run_id)"
            run = f"SELECT max(run_id) FROM results.runs WHERE parent_run = ({run}) AND kind IN ({kinds})"
        views[schema] = (f"WHERE run_id = ({run})", f"{comment} {remark}" if comment else "")
    for schema, (condition, about) in views.items():
        statements += [
            f"CREATE VIEW {schema}.{table} AS SELECT * FROM results.{table} {condition}",
            f"COMMENT ON VIEW {schema}.{table} IS {literal(about)}",
            *_column_comments(f"{schema}.{table}", columns | supplied),
        ]
    return statements


def _column_comments(relation: str, comments: dict[str, str | None]) -> list[str]:
    return [
        f"COMMENT ON COLUMN {relation}.{name} IS {literal(text)}" for name, text in comments.items() if text
    ]
