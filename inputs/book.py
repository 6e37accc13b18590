"""The book that is being read: its entries and files, its working tables, and those that are kept."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from ..text.codes import Code
from ..text.notices import Notice, Stop
from .database import Connection, identifier, one_column, one_row
from .entries import Entry
from .rows import Load, Rows, rounded
from .settings.data import DataSettings
from .units import UnitNames

# What moves the losses or the premium by less than this share is dirt, and stops no run.
MATERIAL = 0.01
# The last remedy of a stop for years whose claims and policies do not meet.
LIST_YEARS = "list the years to fit in fit.years"

# `claim_years` has the part of each year that the claims of a unit without policies cover.
KEPT = {
    "policies": """policy VARCHAR, year INTEGER, unit VARCHAR, premium DOUBLE, exposure DOUBLE,
        contracts DOUBLE, start_date DATE, end_date DATE""",
    "claims": """policy VARCHAR, year INTEGER, unit VARCHAR, amount DOUBLE, deductible DOUBLE,
        claim_limit DOUBLE, net_amount DOUBLE, claim VARCHAR, claim_id BIGINT, loss_date DATE, reported DATE,
        valued DATE, paid_amount DOUBLE, pooled INTEGER""",
    "claim_history": "claim_id BIGINT, unit VARCHAR, year INTEGER, valued DATE, incurred DOUBLE, paid DOUBLE",
    "totals": """unit VARCHAR, year INTEGER, lag INTEGER, valued DATE, premium DOUBLE, incurred DOUBLE,
        paid DOUBLE, contracts DOUBLE, claims DOUBLE, origin_month INTEGER, origin_months INTEGER,
        age INTEGER, share DOUBLE, since INTEGER""",
    "claim_years": "unit VARCHAR, year INTEGER, part DOUBLE",
    "valuation": "valuation_date DATE",
    # `occurrence` is the same in all rows of one event in one period, and NULL without an event.
    "scenarios": "period BIGINT, unit VARCHAR, loss DOUBLE, weight DOUBLE, occurrence BIGINT",
}
_PLACE = "file INTEGER, position BIGINT"
# `dated` is a policy's date that may not be its start. A claim `is_dated` if its day gave its year.
WORKING = {
    "policy_rows": f"""{_PLACE}, {KEPT["policies"]}, dated DATE, claims DOUBLE, amount DOUBLE,
        deductible DOUBLE, claim_limit DOUBLE""",
    "claim_rows": f"""{_PLACE}, policy VARCHAR, claim VARCHAR, year INTEGER, unit VARCHAR,
        loss_date DATE, reported DATE, valued DATE, amount DOUBLE, paid DOUBLE, reserve DOUBLE,
        deductible DOUBLE, claim_limit DOUBLE, is_net BOOLEAN, is_dated BOOLEAN, pooled INTEGER""",
    "claim_steps": "position BIGINT, valued DATE, incurred DOUBLE, paid DOUBLE",
    "total_rows": f"""{_PLACE}, unit VARCHAR, year INTEGER, start INTEGER, months INTEGER, age INTEGER,
        valued DATE, premium DOUBLE, contracts DOUBLE, incurred DOUBLE, paid DOUBLE, outstanding DOUBLE,
        claims DOUBLE""",
}
_IMPLIED = {"claim_id": "rowid + 1", "pooled": "1"}


@dataclass
class BookFiles:
    con: Connection
    data: DataSettings
    names: UnitNames
    # As stated, or as the claims show it.
    valuation_date: date | None
    entries: list[Entry] = field(default_factory=list)
    # Each file, sheet or table that was read, at its number.
    files: list[Rows] = field(default_factory=list)
    loads: list[Load] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    # Settings of the model that follow from the data, by table and key.
    implied: dict[str, dict[str, Any]] = field(default_factory=dict)
    # The number of periods of the scenario table.
    periods: int | None = None
    # Whether the tables are filled. They are not if a file could not be read.
    is_whole: bool = False

    def of(self, section: str) -> list[Rows]:
        return [file for file in self.files if file.found.section == section]

    def entries_of(self, *sections: str) -> list[Entry]:
        return [entry for entry in self.entries if entry.section in sections and not entry.left_out]

    @property
    def is_readable(self) -> bool:
        return all(notice.code != Code.UNREADABLE_FILE for notice in self.notices)

    def in_entries(self, *entries: Entry) -> str:
        """The SQL condition of their rows."""
        return in_files(file for file in self.files if file.found in entries)

    def all_rows(self, query: str) -> list[tuple[Any, ...]]:
        return self.con.execute(query).fetchall()

    def one_row(self, query: str) -> tuple[Any, ...]:
        return one_row(self.con, query)

    def one_column(self, query: str) -> list[Any]:
        return one_column(self.con, query)

    def first(self, table: str, condition: str) -> Rows | None:
        """The first file that has such rows in a table."""
        (number,) = self.one_row(f"SELECT min(file) FROM {table} WHERE {condition}")
        return None if number is None else self.files[number]

    def count_rows(self, table: str) -> dict[Rows, int]:
        """How many of each file's rows a table has, though it may have several for one."""
        query = f"SELECT file, count(DISTINCT position) FROM {table} GROUP BY file ORDER BY file"
        return {self.files[number]: count for number, count in self.all_rows(query)}

    def years_in(self, table: str) -> list[int]:
        return self.one_column(f"SELECT DISTINCT year FROM {table} WHERE year IS NOT NULL ORDER BY year")

    def share_of_losses(self, amount: float | None) -> float:
        (whole,) = self.one_row("SELECT fsum(abs(amount)) FROM claim_rows")
        return abs(amount or 0) / whole if whole else 0.0

    def is_side_by_side(self, entry: Entry, role: str) -> bool:
        """Whether another entry takes this role from other columns of the same rows."""
        alike = (e for e in self.entries_of(entry.section) if e.table.location == entry.table.location)
        alike = (other for other in alike if other.keys.get("only") == entry.keys.get("only"))
        return any(other.columns.get(role) != entry.columns.get(role) for other in alike)

    def note(self, code: Code, message: str, unit: str | None = None) -> None:
        self.notices.append(Notice(code, message, unit))

    def stop(self, code: Code, message: str, setting: str, unit: str | None = None) -> None:
        self.notices.append(Stop(code, message, unit, setting=setting))

    def add_up(self, table: str, column: str, files: list[Rows]) -> None:
        """Sets the amount in `loads` of these files to that of the rows that they now have."""
        query = f"SELECT file, fsum({column}) FROM {table} WHERE {in_files(files)} GROUP BY file"
        sums = dict(self.all_rows(query))
        for file in files:
            file.load["amount"] = rounded(sums.get(file.number))


def in_files(files: Iterable[Rows]) -> str:
    numbers = ", ".join(str(file.number) for file in files)
    return f"file IN ({numbers})" if numbers else "false"


def create_tables(con: Connection) -> None:
    for name, columns in (KEPT | WORKING).items():
        con.execute(f"CREATE OR REPLACE {'TEMP' * (name in WORKING)} TABLE {name} ({columns})")


def column_types(table: str) -> dict[str, str]:
    return dict(column.split() for column in KEPT[table].split(","))


def complete_tables(con: Connection) -> None:
    """Lets the data that an older version kept be read like today's, without changing their file."""
    query = "SELECT table_name, list(column_name) FROM duckdb_columns()"
    present = dict(con.execute(f"{query} WHERE database_name = current_database() GROUP BY ALL").fetchall())
    database = identifier(one_row(con, "SELECT current_database()")[0])
    for table, definition in KEPT.items():
        kinds = column_types(table)
        if table not in present:
            con.execute(f"CREATE OR REPLACE TEMP TABLE {table} ({definition})")
        elif missing := [name for name in kinds if name not in present[table]]:
            added = ", ".join(f"({_IMPLIED.get(name, 'NULL')})::{kinds[name]} AS {name}" for name in missing)
            con.execute(f"CREATE OR REPLACE TEMP VIEW {table} AS SELECT *, {added} FROM {database}.{table}")


def _net(amount: str) -> str:
    """`least` passes over a NULL limit."""
    above = f"greatest({amount} - if(is_net, 0, coalesce(deductible, 0)), 0)"
    return f"if({amount} >= 0, least({above}, claim_limit), {amount})"


def reconcile(book: BookFiles) -> None:
    """Completes `loads`, once rows are combined."""
    policies = book.count_rows("policy_rows")
    query = f"SELECT file, count(*), fsum({_net('amount')}) FROM claim_rows GROUP BY file"
    claims = {number: (count, net) for number, count, net in book.all_rows(query)}
    for file in (*book.of("policies"), *book.of("claims")):
        count, net = claims.get(file.number, (0, 0.0))
        is_policies = file.found.section == "policies"
        file.load["rows_merged"] = file.load["rows_kept"] - (policies.get(file, 0) if is_policies else count)
        if file.has("amount"):
            file.load["net_amount"] = rounded(net)
            if is_policies and not file.has("premium"):
                file.load["amount"] = rounded(net)


def fill_tables(con: Connection) -> None:
    """In the order of the files and their rows."""
    con.execute(
        f"""INSERT INTO policies
            SELECT policy, year, unit, premium, exposure, contracts, start_date, end_date FROM policy_rows
                ORDER BY position, year;
        INSERT INTO claims
            SELECT policy, year, unit, amount + if(is_net AND amount > 0, coalesce(deductible, 0), 0),
                coalesce(deductible, 0), claim_limit, {_net("amount")}, claim, row_number() OVER (),
                loss_date, reported, valued, {_net("paid")}, pooled
            FROM (FROM claim_rows ORDER BY position)"""
    )
    if one_row(con, "SELECT count(*) FROM claim_steps")[0]:
        con.execute(
            f"""INSERT INTO claim_history
                SELECT claim_id, unit, year, steps.valued, {_net("steps.incurred")}, {_net("steps.paid")}
                FROM claim_steps AS steps
                JOIN (SELECT *, row_number() OVER (ORDER BY position) AS claim_id FROM claim_rows)
                    USING (position)
                ORDER BY claim_id, steps.valued"""
        )
