"""What selecting the rows of a policy, claim or totals file has in common."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ...text.words import counted
from ..columns import SIGNS, guess_header, headers_among, missing_column
from ..rows import Rows
from ..settings.data import DataSettings
from ..summary import Load
from ..units import UnitNames
from ..years import read_years

# A row's `position` is its file's number times this, plus its record.
FILE_STEP = 2**32


@dataclass(frozen=True)
class File:
    """A file, sheet or table whose rows were selected. Its number is its place in `Selection.files`."""

    section: str
    label: str
    # The key of its entry, and the entry.
    key: str
    settings: Any
    roles: frozenset[str]
    load: Load


@dataclass
class Selection:
    data: DataSettings
    names: UnitNames
    files: list[File] = field(default_factory=list)

    def add(self, rows: Rows, load: Load) -> Load:
        request = rows.request
        if "amount" in rows.columns:
            load["net_amount"] = 0.0
        key = request.key("").rstrip(".")
        self.files.append(
            File(request.section, rows.source.label, key, request.settings, frozenset(rows.columns), load)
        )
        return load

    @property
    def identity(self) -> str:
        """The SQL of `file` and `position` for the rows that are being selected."""
        return f"{len(self.files)} AS file, {len(self.files) * FILE_STEP} + record AS position"

    def numbered(self, section: str) -> list[tuple[int, File]]:
        return [(number, file) for number, file in enumerate(self.files) if file.section == section]

    def is_side_by_side(self, rows: Rows, role: str) -> bool:
        """Whether another entry takes this role from other columns of the same files."""
        own = rows.request.settings
        return any(
            other.paths == own.paths
            and (other.sheet, other.table, other.only) == (own.sheet, own.table, own.only)
            and getattr(other.columns, role) != getattr(own.columns, role)
            for other in self.data.entries(rows.request.section)
        )

    def unit(self, rows: Rows) -> tuple[str, str]:
        """The SQL of a row's unit, and the join that it needs."""
        return "unit_names.meaning", f"JOIN unit_names ON unit_names.cell = {self.names.read(rows)}"


def in_files(numbers: Sequence[int]) -> str:
    return f"file IN ({', '.join(map(str, numbers))})" if numbers else "false"


def setting(rows: Rows, key: str) -> Any:
    """The value of a key that only some tables have."""
    return getattr(rows.request.settings, key, None)


def is_named(rows: Rows, role: str) -> bool:
    return bool(getattr(rows.request.settings.columns, role))


def drop_unless_named(rows: Rows, *roles: str) -> None:
    for role in roles:
        if not is_named(rows, role):
            rows.columns.pop(role, None)


def adopt(rows: Rows, role: str, *signs: str, name: str = "") -> None:
    """Takes a column with one of the usual headers for a role that the settings leave open."""
    if (name or role) not in rows.columns and getattr(rows.request.settings.columns, role, None) is None:
        words = [word for sign in signs or [role] for word in SIGNS[sign]]
        if headers := headers_among(rows.unused_headers(), words):
            rows.columns[name or role] = list(rows.source.headers).index(headers[0])


def refuse_if_likely(rows: Rows, role: str, otherwise: str) -> None:
    """A file may lack a role, but not while it has a column that looks like it."""
    is_open = role not in rows.columns and getattr(rows.request.settings.columns, role) is None
    if is_open and guess_header(rows.unused_headers(), rows.request.section, role):
        raise missing_column(rows.source, rows.request, role, otherwise)


def settle_year(rows: Rows, has_other_source: bool = False) -> None:
    """Keeps one column for the year. A date beside it becomes `other_date`."""
    columns, key = rows.columns, rows.request.key
    if setting(rows, "year") is not None or (is_named(rows, "date") and not is_named(rows, "year")):
        columns.pop("year", None)
    if "date" in columns and ("year" in columns or setting(rows, "year") is not None):
        columns["other_date"] = columns.pop("date")
    if {"year", "date"} & set(columns) or has_other_source:
        return
    if setting(rows, "year") is None:
        for role in ("year", "date"):
            refuse_if_likely(rows, role, f"If all rows are of one year, set {key('year')}.")


def year_of_rows(rows: Rows, otherwise: str = "NULL::INTEGER") -> tuple[str, str]:
    """The SQL of a row's year, and the join that it needs."""
    if {"year", "date"} & set(rows.columns):
        return "years.meaning", f"JOIN years ON years.cell = {read_years(rows)}"
    stated = setting(rows, "year")
    return otherwise if stated is None else str(stated), ""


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
    request = rows.request
    for role in roles:
        is_open = role not in rows.columns and getattr(request.settings.columns, role) is None
        if is_open and (close := guess_header(rows.unused_headers(), request.section, role)):
            rows.warn(
                "column_not_used",
                f'column "{close}" is not used. If it is the {role.replace("_", " ")}, set '
                f'{request.key("columns")}.{role} = "{close}"; if not, set that key to "".',
            )


def warn_of_rows(rows: Rows, condition: str, code: str, what: str, treatment: str) -> int:
    count, where = rows.find(condition)
    if count:
        rows.warn(code, f"{counted(count, 'row')} with {what} ({where}). {treatment}.")
    return count
