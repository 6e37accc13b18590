"""What selecting the rows of a policy, claim or totals file has in common."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..columns import SIGNS, headers_among, missing_column, overlooked
from ..database import Connection, one_row
from ..rows import Rows
from ..settings.data import DataSettings
from ..units import UnitNames

# A row's `position` is its file's number times this, plus its record.
FILE_STEP = 2**32


@dataclass
class Selection:
    data: DataSettings
    names: UnitNames
    # Each file, sheet or table that was read, at its number.
    files: list[Rows]

    def of(self, section: str) -> list[Rows]:
        return [file for file in self.files if file.request.section == section]

    def first(self, con: Connection, table: str, condition: str) -> Rows | None:
        """The first file that has such rows in a table."""
        (number,) = one_row(con, f"SELECT min(file) FROM {table} WHERE {condition}")
        return None if number is None else self.files[number]

    def is_side_by_side(self, rows: Rows, role: str) -> bool:
        """Whether another entry takes this role from other columns of the same files."""
        own = rows.settings
        return any(
            other.paths == own.paths
            and (other.sheet, other.table, other.only) == (own.sheet, own.table, own.only)
            and getattr(other.columns, role) != getattr(own.columns, role)
            for other in self.data.entries(rows.request.section)
        )


def identity(rows: Rows) -> str:
    """The SQL of `file` and `position`."""
    return f"{rows.number} AS file, {rows.number * FILE_STEP} + record AS position"


def in_files(files: Iterable[Rows]) -> str:
    numbers = ", ".join(str(file.number) for file in files)
    return f"file IN ({numbers})" if numbers else "false"


def drop_unless_named(rows: Rows, *roles: str) -> None:
    for role in roles:
        if not rows.named(role):
            rows.columns.pop(role, None)


def adopt(rows: Rows, role: str, *signs: str, name: str = "") -> None:
    """Takes a column with one of the usual headers for a role that the settings leave open."""
    if (name or role) not in rows.columns and rows.named(role) is None:
        words = [word for sign in signs or [role] for word in SIGNS[sign]]
        if headers := headers_among(rows.unused_headers(), words):
            rows.columns[name or role] = list(rows.source.headers).index(headers[0])


def refuse_if_likely(rows: Rows, role: str, otherwise: str) -> None:
    """A file may lack a role, but not while it has a column that looks like it."""
    if overlooked(rows, role):
        raise missing_column(rows, role, otherwise)


def settle_year(rows: Rows) -> None:
    """Keeps one column for the year. A date beside it becomes `other_date`."""
    is_stated = rows.settings.year is not None
    if is_stated or (rows.named("date") and not rows.named("year")):
        rows.columns.pop("year", None)
    if rows.has("date") and (rows.has("year") or is_stated):
        rows.columns["other_date"] = rows.columns.pop("date")
    if not (is_stated or rows.has("year", "date", "start")):
        for role in ("year", "date"):
            refuse_if_likely(rows, role, f"If all rows are of one year, set {rows.entry}.year.")


def identifier_sql(rows: Rows, role: str) -> str:
    """A number that a program wrote as 1000.0 or 1e+03 is 1000. Leading zeros count."""
    if role not in rows.columns:
        return "NULL::VARCHAR"
    return rf"""CASE WHEN NOT (contains({role}, '.') OR contains({role}, ',') OR contains({role}, '+'))
        THEN {role}
        WHEN regexp_full_match({role}, '[1-9](\.\d+)?[eE]\+(0?\d|1[0-4])')
            THEN {role}::DOUBLE::BIGINT::VARCHAR
        ELSE regexp_replace({role}, '^(\d+)(\.0+|,00?)$', '\1') END"""


def warn_of_unused(rows: Rows, roles: Sequence[str]) -> None:
    for role in roles:
        if close := overlooked(rows, role):
            rows.warn(
                "column_not_used",
                f'column "{close}" is not used. If it is the {role.replace("_", " ")}, set '
                f'{rows.entry}.columns.{role} = "{close}"; if not, set that key to "".',
            )
