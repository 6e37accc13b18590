"""An entry of a `[data.*]` table: what the settings state of its files, and what is recognised in them."""

import json
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ..text.codes import Code
from ..text.notices import Stop
from ..text.words import listed, shortened
from .columns import Role, Sum
from .headers import key_of, listed_headers, measure_kinds
from .settings.data import FileSettings
from .tables import Column, Table, quoted

_PLACE = ("path", "sheet", "table")


@dataclass(eq=False)
class Entry:
    """Files that are read alike. `keys` and `columns` begin as stated, and findings only fill their gaps.

    One entry of the settings becomes several where its files differ, or have lines side by side.
    """

    section: str
    # As `--set` takes it, such as `data.claims.1`.
    key: str
    stated: FileSettings
    table: Table
    keys: dict[str, Any] = field(default_factory=dict)
    columns: dict[str, str | list[str]] = field(default_factory=dict)
    # What its rows are, and what else is to be said of its reading, each in a few words.
    shape: str = ""
    facts: list[str] = field(default_factory=list)
    # Why something was found; what no data could settle; and what moves the answer while it is open.
    remarks: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    stops: list[Stop] = field(default_factory=list)
    # Settings for the user to complete, which `init` writes as comments.
    offers: dict[str, Any] = field(default_factory=dict)
    # The multiple of each header that has its own, where no one `scale` fits all.
    multiples: dict[str, float] = field(default_factory=dict)
    # Why it is not read, if so.
    left_out: str = ""

    @classmethod
    def of(cls, section: str, key: str, stated: FileSettings, table: Table) -> "Entry":
        keys = stated.model_dump(exclude_defaults=True, exclude={"columns", *_PLACE})
        return cls(section, key, stated, table, keys, stated.columns.model_dump(exclude_none=True))

    def copy(self) -> "Entry":
        """With the same findings. The notes and stops stay with the original."""
        own = {"keys": dict(self.keys), "columns": dict(self.columns), "facts": list(self.facts)}
        return replace(self, **own, remarks=[], assumptions=[], stops=[], offers={})

    def lines(self, columns: Mapping[str, dict[str, str]]) -> list["Entry"]:
        """An entry for each of the units that stand side by side. Itself if there are none."""
        lines = [self, *(self.copy() for _ in range(len(columns) - 1))]
        for line, (unit, own) in zip(lines, columns.items(), strict=False):
            line.keys["unit"], line.shape = unit, "lines side by side"
            line.columns |= own
        return lines

    @property
    def settings(self) -> Any:
        """Those of its table, stated and found alike."""
        columns = self.stated.columns.model_copy(update=self.columns)
        return self.stated.model_copy(update={**self.keys, "columns": columns})

    @property
    def has_history(self) -> bool:
        """Whether a claim has several rows."""
        return self.keys.get("rows") in ("payments", "valuations")

    def is_stated(self, *keys: str) -> bool:
        """Whether the settings have any of these keys, such as `rows` or `columns.amount`."""
        tables = {"": self.stated, "columns": self.stated.columns}
        paths = (key.rpartition(".") for key in keys)
        return any(getattr(tables[table], name, None) not in (None, {}) for table, _, name in paths)

    def set(self, key: str, value: Any, why: str = "") -> None:
        if not self.is_stated(key):
            self.keys[key] = value
            self.remarks += [why] if why else []

    def take(self, role: str, found: Column | Sum | None) -> None:
        if found is None or self.is_stated(f"columns.{role}"):
            return
        if isinstance(found, Column):
            self.columns[role] = found.header
            return
        self.columns[role] = found.setting
        if found.rivals:
            problem = f"{quoted(*found.added, *found.rivals)} could each be the {role}, and they differ."
            remedy = f"Name the right one in {self.key}.columns.{role}, or list those that add up."
            self.stop(Code.COLUMN_UNCLEAR, f"{problem} {remedy}", f"columns.{role}")
        else:
            self.assumptions.extend(found.assumptions)

    def ignore(self, role: str) -> None:
        if not self.is_stated(f"columns.{role}"):
            self.columns[role] = ""

    def free(self, *roles: Role, but: Collection[str] = ()) -> Column | None:
        """The likeliest column for the first of these roles, of those that have none, `but` these headers."""
        columns = (column for role in roles for column in role.all(self.table) if column.header not in but)
        return next((column for column in columns if not self.uses(column)), None)

    def standard(self, role: str) -> Column | None:
        """The column that has the role's own name, whatever its values."""
        column = self.table.column(role, role)
        return column if column and not self.uses(column) else None

    def find(self, name: str, *roles: Role, but: Collection[str] = ()) -> Column | None:
        """The column that the settings name; or else the likeliest one, which it takes."""
        if name not in self.columns:
            self.take(name, self.free(*roles, but=but) or self.standard(name))
        return self.column(name)

    def column(self, *roles: str) -> Column | None:
        """That of the first of these roles that has a single one."""
        role = next(filter(self.columns.get, roles), "")
        header = self.columns.get(role)
        return self.table.column(header, role) if isinstance(header, str) else None

    def sum(self, role: str) -> Sum | None:
        """The columns of a role that may have several. None if the table lacks any of them."""
        named = listed_headers(self.columns.get(role))
        found = {h: column for h in named if (column := self.table.column(h, role))}
        less = [column for h, column in found.items() if h.startswith("-") and h != column.header]
        added = [column for column in found.values() if column not in less]
        return Sum(added, less) if added and len(found) == len(named) else None

    def headers(self, *roles: str) -> list[str]:
        return [h.removeprefix("-") for role in roles for h in listed_headers(self.columns.get(role))]

    def uses(self, column: Column) -> bool:
        """A column that is only a part of the claim's number may have a role of its own too."""
        roles = (role for role, named in self.columns.items() if role != "claim" or isinstance(named, str))
        return any(self.table.column(h, role) is column for role in roles for h in self.headers(role))

    @property
    def unused(self) -> list[Column]:
        """The columns that have no role yet, and that `only` does not choose by."""
        return [column for column in self.table.columns if not (self.uses(column) or self.filters_by(column))]

    def measures(self) -> Iterator[tuple[Column, dict[str, list[str]]]]:
        """Each column that says what a row's amount is, with its values of each kind."""
        for column in self.unused:
            if not column.meaning.has("status") and (kinds := measure_kinds(column.texts)):
                yield column, kinds

    def keep_only(self, column: Column, values: str | list[str]) -> None:
        self.keys["only"] = {**self.keys.get("only", {}), column.header: values}

    def filters_by(self, column: Column) -> bool:
        return key_of(column.header) in map(key_of, self.keys.get("only", ()))

    def assume(self, message: str, *keys: str) -> None:
        """Says what no data could settle, unless the settings have one of the keys."""
        if not self.is_stated(*keys):
            self.assumptions.append(message)

    def stop(self, code: Code, message: str, key: str, offer: Any = None, where: str = "") -> None:
        """Says what is open and moves the answer. Stating `key` settles it, as `offer` would."""
        self.stops.append(Stop(code, f"{where or self.table.name}: {message}", setting=f"{self.key}.{key}"))
        if offer is not None:
            is_table = isinstance(offer, dict)
            self.offers[key] = {**self.offers.get(key, {}), **offer} if is_table else offer

    def written(self) -> dict[str, Any]:
        """Its settings, without the best guesses at what is open: stating those would silence the stops."""
        unsettled = {stop.setting.removeprefix(f"{self.key}.") for stop in self.stops}
        unsettled = {key for key in unsettled - {"only", "units"} if not self.is_stated(key)}
        order = type(self.stated.columns).model_fields
        roles = [role for role in order if role in self.columns and f"columns.{role}" not in unsettled]
        keys = {key: value for key, value in self.keys.items() if key not in unsettled}
        return {**self.table.location, **keys, "columns": {role: self.columns[role] for role in roles}}

    def describe(self) -> str:
        """How it is read, in one line. A column that has its role's name is not mentioned."""
        keys = self.keys
        named = {
            role.replace("_", " "): " + ".join(map(shortened, listed_headers(value))).replace("+ -", "- ")
            for role, value in self.columns.items()
            if value and (isinstance(value, list) or key_of(value) != key_of(role))
        }
        kept = (f"{header} is {listed(values, 3)}" for header, values in self.settings.filters.items())
        facts = [
            ", ".join(filter(None, [self.section, self.shape])),
            ", ".join(f"{role} = {headers}" for role, headers in named.items()),
            *(f"all of {key} {shortened(str(keys[key]))}" for key in ("unit", "year") if key in keys),
            *(f"only where {condition}" for condition in kept),
            f"amounts times {keys['scale']:,.10g}" if keys.get("scale", 1) != 1 else "",
            *(f"{shortened(header)} times {times:,.10g}" for header, times in self.multiples.items()),
            *dict.fromkeys(self.facts),
        ]
        return "; ".join(filter(None, facts))

    def as_json(self, implied: Mapping[str, Any]) -> str:
        """Its settings wherever its files are, and those of the model that follow from them."""
        settings = {key: value for key, value in self.written().items() if key not in _PLACE} | {**implied}
        return json.dumps(settings | ({"multiples": self.multiples} if self.multiples else {}), default=str)
