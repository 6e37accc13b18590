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

    @property
    def has_history(self) -> bool:
        """Whether a claim has several rows."""
        return self.keys.get("rows") in ("payments", "valuations")

    def take(self, role: str, column: Column | None) -> None:
        if column is not None:
            self.columns[role] = column.header

    def column(self, role: str) -> Column | None:
        header = self.columns.get(role)
        return self.table.column(header) if header and isinstance(header, str) else None

    def headers(self, role: str) -> list[str]:
        named = self.columns.get(role) or []
        return [named] if isinstance(named, str) else [header.removeprefix("-") for header in named]

    def uses(self, column: Column) -> bool:
        is_named = any(column.header in self.headers(role) for role in self.columns)
        return is_named or column.header in self.keys.get("only", ())

    def lacks(self, role: str) -> None:
        self.to_do.append(f"add {role} to `columns`. The headers are: {listed(self.table.headers, 30)}.")

    def settings(self) -> dict[str, Any]:
        location = self.table.location()
        paths = location["path"]
        return {
            **location,
            "path": paths if len(paths) > 1 else paths[0],
            **self.keys,
            "columns": self.columns,
        }
