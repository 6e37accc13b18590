"""One spelling for each unit, across all files."""

import re
from collections.abc import Iterator
from pathlib import Path

from ..text.errors import InputError
from ..text.names import header_key, name_key, tidy, without_accents
from ..text.notices import Notice, no_effect
from ..text.toml import key as written_key
from ..text.words import listed
from .database import literal, lookup_table
from .remarks import TOTAL_LABEL
from .rows import Rows
from .settings.root import MAX_UNITS

_MOST_SPELLINGS = 20 * MAX_UNITS
_LONGEST_NAME = 200
_EXTENSION = re.compile(r"(?i)(\.(csv|tsv|txt|parquet|xlsx))?\.\w+$")


class UnitNames:
    """A unit keeps the name that a `units` map gives it, or else its commonest spelling in the first file."""

    def __init__(self, preferred: list[str]) -> None:
        self._preferred = {name_key(name): tidy(name) for name in reversed(preferred)}
        self._names: dict[str, str] = {}
        self._entries: dict[str, str] = {}  # the key of each code in a `units` map
        self._met: set[str] = set()

    def spelling(self, text: str) -> str:
        key = name_key(text)
        return self._names.setdefault(key, self._preferred.get(key) or tidy(text))

    def lookalikes(self) -> Iterator[Notice]:
        """Warns of units that differ only by accents or punctuation, or by the word "total"."""
        seen: dict[str, str] = {}
        for name in sorted(self._names.values(), key=len):
            key = header_key(without_accents(re.sub(TOTAL_LABEL, "", name)))
            if key and not key.isdigit() and seen.setdefault(key, name) != name:
                message = (
                    f'"{seen[key]}" and "{name}" are read as two units. If they are one, join them with the '
                    "file's `units` map; if one is a subtotal, remove its rows."
                )
                yield Notice("similar_units", message, name)

    def unused_entries(self) -> Iterator[Notice]:
        """A misspelt entry of a `units` map would leave apart what it was meant to join."""
        if idle := [key for code, key in self._entries.items() if code not in self._met]:
            yield no_effect(idle, "no unit column that is read has such a value")

    def read(self, rows: Rows) -> tuple[str, str]:
        """The SQL of a row's unit, and the join with the lookup table `unit_names` that it needs."""
        for code in rows.settings.units:
            self._entries.setdefault(_code(code), f"{rows.entry}.units.{written_key(code)}")
        stated = rows.settings.unit
        if rows.has("unit") and not stated:
            sql, names = "unit", self._from_column(rows)
        else:
            name = self.spelling(stated or _EXTENSION.sub("", Path(rows.request.label).name))
            sql, names = literal(name), {name: name}
            if not stated:
                remedy = f"Set {rows.entry}.unit, or {rows.entry}.columns.unit."
                rows.warn("unit_assumed", f'there is no unit column, so all is unit "{name}". {remedy}', name)
        if len(self._names) > MAX_UNITS:
            raise InputError(
                f"{rows.label} brings the number of units above the limit of {MAX_UNITS:,}. Check "
                f"{rows.entry}.columns.unit, or group units with {rows.entry}.units."
            )
        lookup_table(rows.con, "unit_names", names, "VARCHAR")
        return "unit_names.meaning", f"JOIN unit_names ON unit_names.cell = {sql}"

    def _from_column(self, rows: Rows) -> dict[str, str]:
        mapped = {key(code): name for key in (_code, name_key) for code, name in rows.settings.units.items()}
        names, unmapped = {}, []
        for cell, record in rows.distinct("unit", _MOST_SPELLINGS).items():
            if not name_key(cell) or len(cell) > _LONGEST_NAME:
                raise rows.error(
                    record, "unit", f"is not a name of 1 to {_LONGEST_NAME} characters. Correct it"
                )
            name = mapped.get(name_key(cell)) or mapped.get(_code(cell))
            names[cell] = self.spelling(name or cell)
            self._met.add(_code(cell))
            if mapped and not name and _code(cell).isdigit():
                unmapped.append(names[cell])
        if len(names) > _MOST_SPELLINGS:
            raise InputError(
                f'{rows.label}: column "{rows.header("unit")}" has over {_MOST_SPELLINGS:,} values; '
                f"the limit is {MAX_UNITS:,} units. Check {rows.entry}.columns.unit."
            )
        _warn(rows, sorted(unmapped), sorted({name for name in names.values() if not name.isascii()}))
        return names


def _code(text: str) -> str:
    """A spreadsheet may have turned the code 01 into 1 or 1.0."""
    match = re.fullmatch(r"0*([0-9]+?)(?:[.,]0{1,2})?", name_key(text))
    return match[1] if match else name_key(text)


def _warn(rows: Rows, unmapped: list[str], accented: list[str]) -> None:
    if unmapped:
        rows.warn(
            "unmapped_unit",
            f"{rows.entry}.units has no name for {listed(unmapped)}; each is a unit of its own.",
        )
    if accented and rows.source.guessed_encoding:
        rows.warn(
            "encoding_assumed",
            f"the file is not UTF-8, and was read as Western European (cp1252). If {listed(accented, 3)} "
            f"looks wrong, set {rows.entry}.encoding.",
        )
