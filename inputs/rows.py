"""One file's rows as text in DuckDB, and errors traced back to their line."""

import re
from dataclasses import dataclass, field

from ..text.errors import InputError
from ..text.names import tidy
from ..text.notices import Notice
from ..text.words import shortened
from .database import Connection, one_row
from .formats import Request, Source


@dataclass(frozen=True)
class Rows:
    """The temporary table `cells`: a `record` number, and a text column for each role, NULL if empty."""

    con: Connection
    request: Request
    source: Source
    columns: dict[str, int]
    notices: list[Notice] = field(default_factory=list)
    # For each header under `only`, values met in the files of this entry.
    seen: dict[str, set[str]] = field(default_factory=dict)

    def parts(self, role: str) -> list[str]:
        """The roles whose columns are added up to give this one."""
        return [name for name in self.columns if re.fullmatch(rf"{role}(_(plus|minus)\d+)?", name)]

    def unused_headers(self) -> list[str]:
        return [header for at, header in enumerate(self.source.headers) if at not in self.columns.values()]

    def header(self, role: str) -> str:
        return shortened(tidy(self.source.headers[self.columns[role]]))

    def warn(self, code: str, message: str, unit: str | None = None) -> None:
        self.notices.append(Notice(code, f"{self.source.label}: {message}", unit))

    def error(self, record: int, role: str, problem: str) -> InputError:
        (cell,) = one_row(self.con, f"SELECT {role} FROM cells WHERE record = {record}")
        subject = f'column "{self.header(role)}"'
        if cell is not None:
            subject = f'"{shortened(cell)}" in {subject}'
        return InputError(f"{self.source.label}, {self.source.place(record)}: {subject} {problem}.")

    def refuse(self, condition: str, role: str, problem: str) -> None:
        """Raises an error at the first row that meets an SQL condition, if the file has the role."""
        if role in self.columns:
            (record,) = one_row(self.con, f"SELECT min(record) FROM cells WHERE {condition}")
            if record:
                raise self.error(record, role, problem)

    def find(self, condition: str) -> tuple[int, str]:
        """How many rows meet an SQL condition, and where."""
        count, record = one_row(self.con, f"SELECT count(*), min(record) FROM cells WHERE {condition}")
        return count, self.first_of(count, record) if count else ""

    def first_of(self, count: int, record: int) -> str:
        return ("the first at " if count > 1 else "") + self.source.place(record)

    def distinct(self, sql: str, most: int) -> dict[str, int]:
        """Each value with its first record, the commonest first; `most` + 1 of them if there are more."""
        query = f"SELECT {sql} AS cell, min(record) FROM cells GROUP BY cell ORDER BY count(*) DESC, cell"
        return dict(self.con.execute(f"{query} LIMIT {most + 1}").fetchall())
