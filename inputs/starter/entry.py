"""One entry of a `[data.*]` table, as guessed."""

from dataclasses import dataclass, field
from typing import Any

from ...text.words import listed
from .cells import Column
from .tables import Table


@dataclass(eq=False)
class Guess:
    """`to_do` stands in the way of reading it, `doubts` are for the user to settle, and `remarks` say why."""

    section: str
    table: Table
    keys: dict[str, Any] = field(default_factory=dict)
    columns: dict[str, str | list[str]] = field(default_factory=dict)
    to_do: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    # What its rows are, in a few words.
    shape: str = ""
    # Keys that are written as comments, for the user to complete.
    offers: dict[str, Any] = field(default_factory=dict)
    # The last origin year of a triangle that has valuations well after it.
    late_valuation: int | None = None
    # The doubts and remarks about the claims in a policy file, which go if another file lists the claims.
    notes_on_claims: set[str] = field(default_factory=set)

    @property
    def has_history(self) -> bool:
        """Whether a claim has several rows."""
        return self.keys.get("rows") in ("payments", "valuations")

    def take(self, role: str, column: Column | None) -> None:
        if column is not None:
            self.columns[role] = column.header

    def column(self, *roles: str) -> Column | None:
        """That of the first of these roles that has one."""
        header = next(filter(None, map(self.columns.get, roles)), None)
        return self.table.column(header) if header and isinstance(header, str) else None

    def headers(self, *roles: str) -> list[str]:
        named = filter(None, map(self.columns.get, roles))
        lists = ([each] if isinstance(each, str) else [h.removeprefix("-") for h in each] for each in named)
        return [header for headers in lists for header in headers]

    def uses(self, column: Column) -> bool:
        return column.header in (*self.headers(*self.columns), *self.keys.get("only", ()))

    def lacks(self, role: str) -> None:
        self.to_do.append(f"add {role} to `columns`. The headers are: {listed(self.table.headers, 30)}.")

    def settings(self) -> dict[str, Any]:
        return {**self.table.location(), **self.keys, "columns": self.columns}
