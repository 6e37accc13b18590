"""One file's rows as text in DuckDB, and errors traced back to their line."""

import re
from dataclasses import dataclass, field
from typing import Any

from ..text.errors import InputError
from ..text.names import tidy
from ..text.notices import Notice
from ..text.words import counted, shortened
from .database import Connection, one_row
from .formats import Request, Source
from .summary import Load


@dataclass(frozen=True)
class Rows:
    """The temporary table `cells`: a `record` number, and a text column for each role, NULL if empty."""

    con: Connection
    request: Request
    source: Source
    # Its place among all that are read, which the tables of rows hold as `file`.
    number: int
    load: Load
    notices: list[Notice]
    columns: dict[str, int] = field(default_factory=dict)
    # Keys of the settings that reading it has turned out to need.
    used: set[str] = field(default_factory=set)
    # The values met under each header of `only`.
    seen: dict[str, set[str]] = field(default_factory=dict)
    # The dates that gave the rows their years, where no policy number tells the rows apart.
    dates: set[str] = field(default_factory=set)

    @property
    def settings(self) -> Any:
        """Those of its entry, whose keys depend on the table."""
        return self.request.settings

    @property
    def entry(self) -> str:
        return self.request.entry

    @property
    def label(self) -> str:
        return self.source.label

    def has(self, *roles: str) -> bool:
        """Whether it has any of them."""
        return any(role in self.columns for role in roles)

    def named(self, role: str) -> Any:
        """What `columns` in the settings says of a role: None if nothing, and "" to ignore it."""
        return getattr(self.settings.columns, role, None)

    def parts(self, role: str) -> list[str]:
        """The roles whose columns are added up to give this one."""
        return [name for name in self.columns if re.fullmatch(rf"{role}(_(plus|minus)\d+)?", name)]

    def unused_headers(self) -> list[str]:
        return [header for at, header in enumerate(self.source.headers) if at not in self.columns.values()]

    def header(self, role: str) -> str:
        return shortened(tidy(self.source.headers[self.columns[role]]))

    def warn(self, code: str, message: str, unit: str | None = None) -> None:
        self.notices.append(Notice(code, f"{self.label}: {message}", unit))

    def error(self, record: int, role: str, problem: str) -> InputError:
        (cell,) = self.select(role, f"record = {record}")
        subject = f'column "{self.header(role)}"'
        if cell is not None:
            subject = f'"{shortened(cell)}" in {subject}'
        return InputError(f"{self.label}, {self.source.place(record)}: {subject} {problem}.")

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

    def warn_of(self, condition: str, code: str, what: str, treatment: str) -> None:
        count, where = self.find(condition)
        if count:
            self.warn(code, f"{counted(count, 'row')} with {what} ({where}). {treatment}.")

    def first_of(self, count: int, record: int) -> str:
        return ("the first at " if count > 1 else "") + self.source.place(record)

    def distinct(self, sql: str, most: int) -> dict[str, int]:
        """Each value with its first record, the commonest first; `most` + 1 of them if there are more."""
        query = f"SELECT {sql} AS cell, min(record) FROM cells GROUP BY cell ORDER BY count(*) DESC, cell"
        return dict(self.con.execute(f"{query} LIMIT {most + 1}").fetchall())
