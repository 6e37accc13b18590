"""One file's rows as text in DuckDB, with the column of each role, and errors traced back to their line."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..text.codes import Code
from ..text.errors import InputError
from ..text.names import nearest
from ..text.notices import Notice
from ..text.words import counted, listed, shortened
from .database import Connection, one_row
from .entries import Entry
from .formats.part import Part
from .headers import can_be, key_of, listed_headers, matching_headers, meaning_of

# A row's `position` is its file's number times this, plus its record.
FILE_STEP = 2**32
# A row of the view `loads`, which reconciles one file.
Load = dict[str, Any]


def empty_load(file: str, kind: str) -> Load:
    names = ("read", "kept", "left_out", "filtered", "after_valuation", "merged")
    counts = {f"rows_{name}": 0 for name in names}
    return {"file": file, **counts, "amount": 0.0, "net_amount": None, "kind": kind}


def rounded(total: float | None) -> float:
    """Threads add in any order, which must not show in the last digits."""
    return float(f"{total or 0:.14g}")


@dataclass(eq=False)
class Rows:
    """The temporary table `cells`: a `record` number, and a text column for each role, NULL if empty."""

    found: Entry
    part: Part
    # Its place among all that are read, which the tables of rows hold as `file`.
    number: int
    load: Load
    notices: list[Notice]
    columns: dict[str, int] = field(default_factory=dict)
    # The sentences of its note on what was left out.
    notes: list[str] = field(default_factory=list)
    # Keys of the settings that reading it has turned out to need.
    used: set[str] = field(default_factory=set)
    currencies: set[str] = field(default_factory=set)
    # Why its dates give only years, as a message and a key. That stops a run if the days turn out to matter.
    unknown_days: tuple[str, str] | None = None

    @property
    def con(self) -> Connection:
        return self.part.request.con

    @property
    def settings(self) -> Any:
        """Those of its entry, stated and found alike. Their keys depend on the table."""
        return self.found.settings

    @property
    def entry(self) -> str:
        """The key of its entry in the settings."""
        return self.found.key

    @property
    def label(self) -> str:
        return self.part.full_label

    @property
    def identity(self) -> str:
        """The SQL of a row's `file` and `position`."""
        return f"{self.number} AS file, {self.number * FILE_STEP} + record AS position"

    def has(self, *roles: str) -> bool:
        """Whether it has any of them."""
        return any(role in self.columns for role in roles)

    def named(self, role: str) -> Any:
        """What `columns` says of a role: None if nothing, and "" to ignore it."""
        return self.found.columns.get(role)

    def parts(self, role: str) -> list[str]:
        """The roles whose columns are added up to give this one."""
        return [name for name in self.columns if re.fullmatch(rf"{role}(_(plus|minus)\d+)?", name)]

    def unused_headers(self) -> list[str]:
        return [header for at, header in enumerate(self.part.headers) if at not in self.columns.values()]

    def header(self, role: str) -> str:
        return shortened(self.part.headers[self.columns[role]])

    def settle_year(self) -> None:
        """Keeps one column for the year. A date beside it becomes `other_date`, which gives only the day."""
        is_stated = self.settings.year is not None
        if is_stated:
            self.columns.pop("year", None)
        if self.has("date") and (self.has("year") or is_stated):
            self.columns["other_date"] = self.columns.pop("date")

    def identifier(self, role: str) -> str:
        """The SQL of a number that a program may have written as 1000.0 or 1e+03. Leading zeros count."""
        if role not in self.columns:
            return "NULL::VARCHAR"
        return rf"""CASE WHEN NOT (contains({role}, '.') OR contains({role}, ',') OR contains({role}, '+'))
            THEN {role}
            WHEN regexp_full_match({role}, '[1-9](\.\d+)?[eE]\+(0?\d|1[0-4])')
                THEN {role}::DOUBLE::BIGINT::VARCHAR
            ELSE regexp_replace({role}, '^(\d+)(\.0+|,00?)$', '\1') END"""

    def note(self, text: str) -> None:
        """Adds to the file's one note on what was left out, and how it was read."""
        self.notes.append(text)

    def warn(self, code: Code, message: str) -> None:
        self.notices.append(Notice(code, f"{self.label}: {message}"))

    def stop(self, code: Code, message: str, key: str, offer: Any = None) -> None:
        self.found.stop(code, message, key, offer, where=self.label)

    def left_out(self, count: int, reason: str = "") -> None:
        """Moves rows that were kept to those left out. `reason` is a column of `loads`."""
        self.load["rows_kept"] -= count
        for name in filter(None, ("rows_left_out", reason)):
            self.load[name] += count

    def about(self, record: int, role: str, problem: str) -> str:
        """What is wrong with a cell, after its place."""
        (cell,) = self.select(role, f"record = {record}")
        value = "" if cell is None else f'"{shortened(cell)}" in '
        return f'{self.part.place(record)}: {value}column "{self.header(role)}" {problem}.'

    def ambiguous(self, message: str, key: str) -> None:
        """Stops for a cell that could mean two things. The message is from `about`."""
        if not any(stop.setting == f"{self.entry}.{key}" for stop in self.found.stops):
            place, _, problem = message.partition(": ")
            self.found.stop(Code.AMBIGUOUS_VALUE, problem, key, where=f"{self.label}, {place}")

    def error(self, record: int, role: str, problem: str) -> InputError:
        message, name = f"{self.label}, {self.about(record, role, problem)}", role.removesuffix("_date")
        key = f"{self.entry}.columns.{name}"
        is_found = self.named(name) and not self.found.is_stated(f"columns.{name}")
        if is_found and key_of(self.header(role)) != key_of(name) and f".columns.{name}" not in problem:
            message += f' If that column is not the {name}, name another in {key}, or "".'
        return InputError(message)

    def refuse(self, condition: str, role: str, problem: str) -> None:
        """Raises an error at the first row that meets an SQL condition, if the file has the role."""
        if role in self.columns and (record := self.select("min(record)", condition)[0]):
            raise self.error(record, role, problem)

    def select(self, sql: str, where: str = "true") -> tuple[Any, ...]:
        return one_row(self.con, f"SELECT {sql} FROM cells WHERE {where}")

    def count(self, condition: str = "true") -> int:
        return self.select("count(*)", condition)[0]

    def find(self, condition: str) -> tuple[int, str]:
        """How many rows meet an SQL condition, and where."""
        count, record = self.select("count(*), min(record)", condition)
        return count, self.first_of(count, record) if count else ""

    def warn_of(self, condition: str, code: Code, what: str, treatment: str) -> None:
        count, where = self.find(condition)
        if count:
            self.warn(code, f"{counted(count, 'row')} with {what} ({where}). {treatment}.")

    def first_of(self, count: int, record: int) -> str:
        return ("the first at " if count > 1 else "") + self.part.place(record)

    def distinct(self, sql: str, most: int) -> dict[str, int]:
        """Each value with its first record, the commonest first; `most` + 1 of them if there are more."""
        query = f"SELECT {sql} AS cell, min(record) FROM cells GROUP BY cell ORDER BY count(*) DESC, cell"
        return dict(self.con.execute(f"{query} LIMIT {most + 1}").fetchall())


def find_columns(rows: Rows, standard: Mapping[str, str] | None = None) -> None:
    """Notes the position of each role. A header that the entry names must be there.

    The further columns of a sum are the roles `amount_plus1`, `amount_minus2` and so on. A role that the
    entry leaves open goes to the first free one of its own name and its `standard` headers, if given.
    """
    for role, named in rows.found.columns.items():
        signs = _signs(rows, role, listed_headers(named))
        for number, position in enumerate(sorted(signs, key=lambda position: signs[position] == "minus")):
            rows.columns[f"{role}_{signs[position]}{number}" if number else role] = position
    for role, headers in (standard or {}).items():
        for header in (role, *headers.split()) if rows.named(role) is None else ():
            position = find_header(rows.part, header, role)
            if position is not None and position not in rows.columns.values():
                rows.columns[role] = position
                break


def _signs(rows: Rows, role: str, headers: list[str]) -> dict[int, str]:
    """The position of each column of a sum, with "plus" or "minus"."""
    signs: dict[int, str] = {}
    for header in headers:
        position = find_header(rows.part, header, role)
        if position is None:
            raise missing_column(rows, role, wanted=header)
        if position in signs:
            raise InputError(f'{rows.entry}.columns.{role} has "{shortened(header)}" twice. Keep one.')
        is_minus = header.startswith("-") and not rows.part.headers[position].startswith("-")
        signs[position] = "minus" if is_minus and len(headers) > 1 else "plus"
    if signs and "plus" not in signs.values():
        raise InputError(f"{rows.entry}.columns.{role} only subtracts. Name a column to subtract from.")
    return signs


def find_header(part: Part, header: str, role: str = "") -> int | None:
    matches = matching_headers(part.headers, header, role)
    if len(matches) > 1:
        problem = f'{part.full_label} has {len(matches)} columns headed "{part.headers[matches[0]]}".'
        raise InputError(f"{problem} Rename or remove all but one.")
    return matches[0] if matches else None


def missing_column(rows: Rows, role: str, otherwise: str = "", wanted: str = "") -> InputError:
    wanted, key = wanted or rows.named(role) or role, f"{rows.entry}.columns.{role}"
    headers = [header for header in rows.part.headers if header]
    close = nearest(wanted, (header for header in rows.unused_headers() if can_be(role, header)))
    remedy = f'If it is "{close}", set {key} = "{close}"' if close else f"Name the right one in {key}"
    if not otherwise and not any(meaning_of(header).ideas for header in headers):
        otherwise = f"If these are not its headers, add some, or set {rows.entry}.header_row."
    problem = f'{rows.label} has no column "{wanted}". Its columns are: {listed(headers, 30)}.'
    return InputError(f"{problem} {remedy}. {otherwise}".strip())
