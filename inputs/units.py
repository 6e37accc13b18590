"""Where a row's unit comes from: a column, or its file's name. A unit has one spelling in all files."""

import html
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from ..text.errors import InputError
from ..text.names import name_key, tidy
from ..text.notices import Notice, no_effect
from ..text.toml import key as written_key
from ..text.words import listed
from .columns import UNIT
from .database import literal, lookup_table
from .entries import Entry
from .formats.part import Part
from .headers import meaning_of, split_words
from .rows import Rows
from .settings.root import MAX_UNITS
from .tables import Column, Table

WHOLE_BOOK = "book"
_EXTENSIONS = re.compile(r"(?i)(?:\.(?:csv|tsv|txt|dat|xls[xmb]?|ods|parquet|pq|duckdb|db|gz|bz2|xz|zip))+$")
# Words that say which extract a file is, and not whose.
_OF_AN_EXTRACT = re.compile(
    r"(?i).|data|file|list|listing|export|runs?|sheet|part|open|new|final|copy|train|test|triangles?"
    r"|tri|case|bordereaux?|pos|level|"
    r"jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sept?(ember)?|oct(ober)?"
    r"|(nov|dec)(ember)?|\d+"
)
_OF_A_TABLE = (
    "claim loss policy premium paid incurred exposure cumulative incremental total year valuation close "
    "severity report transaction reserve count number development"
)
_MOST_SPELLINGS = 20 * MAX_UNITS
_LONGEST_NAME = 200
_MOST_LIKELY = 8
_MOST_LEVELS = 25
_OF_NO_UNIT = "claim loss amount paid premium reserve deductible limit count date year status development"
_LIKELY = "chann|canal|region|zon|area|state|terr|cover|guarant|garant|peril|type|class|cat|use|usage|group"


def find_unit(entry: Entry) -> Column | None:
    return None if entry.is_stated("unit") else entry.find("unit", UNIT)


def lacks_unit(entry: Entry) -> bool:
    return not entry.columns.get("unit") and "unit" not in entry.keys


def paired_lines(entry: Entry) -> list[Entry]:
    """An entry for each line of headers such as Motor premium, Motor losses, Home premium and Home losses."""
    roles = ("premium", "incurred", "paid", "amount", "claims")
    sums = {role: own for role in roles if (own := entry.sum(role))}
    by_line = {role: {c.meaning.qualifier: c.header for c in own.added} for role, own in sums.items()}
    names = list(by_line.get("premium", ()))
    is_open = lacks_unit(entry) and not entry.is_stated("columns.unit", "columns.premium")
    are_paired = len(names) > 1 and len(sums) > 1 and all(set(own) == set(names) for own in by_line.values())
    if not (is_open and are_paired):
        return [entry]
    entry.assumptions = [said for said in entry.assumptions if "are parts of one" not in said]
    return entry.lines({name: {role: by_line[role][name] for role in sums} for name in names})


def settle_units(entries: list[Entry]) -> None:
    """Gives a unit to the entries that have no column for it. Claims beside policies take their policy's."""
    policies, claims = ([entry for entry in entries if entry.section == s] for s in ("policies", "claims"))
    are_named = not policies or not claims or _share_units(policies, claims)
    sections = ("policies", "totals", *(["claims"] if are_named else []))
    named = [entry for entry in entries if entry.section in sections]
    rest = list(filter(lacks_unit, named))
    names = _unit_names(rest)
    if len(own := set(names) - {WHOLE_BOOK}) == 1 and not any(entry in claims for entry in rest):
        names = [*own] * len(rest)  # premiums.csv beside motor_paid.csv
    for entry, name in zip(rest, names, strict=True):
        entry.set("unit", name)
    is_one = len({entry.keys.get("unit") for entry in named}) == 1
    if is_one and "unit" in (first := named[0]).keys and (likely := likely_units(first.table, first)):
        first.assume(
            f"no column names the unit, so all is one. To plan by units, set {first.key}.columns.unit, or "
            f"give `rorac init` a `--unit`. Likely ones, with their number of units: {listed(likely)}.",
            "unit",
            "columns.unit",
        )


def _share_units(policies: list[Entry], claims: list[Entry]) -> bool:
    """Makes the two tables sort the book alike. Returns whether the names of their files do."""
    lacking = [entry for entry in claims if lacks_unit(entry)]
    if all(map(lacks_unit, policies)):
        ours, theirs = (set(map(name_key, _unit_names(own))) for own in (policies, lacking))
        if ours == theirs and lacking == claims:
            return True
        if len(policies) == 1:
            _one_unit_for_all(policies[0], claims)
            return False
    units = {name_key(unit): unit for entry in policies for unit in _units_of(entry)}
    for entry in lacking:
        columns = (c for c in entry.table.columns if c.texts and not entry.uses(c) and not c.is_number)
        found = next((c for c in columns if c.is_full and all(name_key(t) in units for t in c.texts)), None)
        words = name_key("".join(own_words(entry.table.parts[0])))
        if found and len(units) > 1 and len(found.texts) > 1:
            entry.take("unit", found)
        elif words in units and len(claims) > 1:
            entry.set("unit", units[words])
    return False


def _one_unit_for_all(policies: Entry, claims: list[Entry]) -> None:
    """One list of policies that does not say whose they are."""
    units = {name_key(unit): unit for entry in claims if not lacks_unit(entry) for unit in _units_of(entry)}
    own = name_key(*_unit_names([policies]))
    if len(units) == 1 or own in units:
        policies.set("unit", units.get(own) or next(iter(units.values())))
        return
    for entry in claims:
        if (column := entry.column("unit")) and not entry.is_stated("columns.unit"):
            entry.ignore("unit")
            entry.assume(
                f'"{column.header}" is not used as the unit, since the policies have no such column. To plan '
                "by it, give [[data.policies]] an entry for each unit, with that unit's premium."
            )
    policies.set("unit", WHOLE_BOOK)


def _units_of(entry: Entry) -> list[str]:
    """As far as the sample shows them."""
    if column := entry.column("unit") if "unit" not in entry.keys else None:
        return [entry.keys.get("units", {}).get(text, text) for text in column.values if text]
    return [entry.keys.get("unit") or _unit_names([entry])[0]]


def likely_units(table: Table, but: Entry | None = None) -> list[str]:
    """The columns that sort the rows into a few groups, each with the number of groups."""

    def sorts(column: Column) -> bool:
        is_label = not column.is_number or (column.is_whole and column.known.max(initial=0) < 1000)
        is_figure = column.meaning.has(_OF_NO_UNIT)
        is_few = 2 <= len(column.texts) <= min(_MOST_LEVELS, table.size / 2)
        return is_few and is_label and column.is_full and not is_figure and not (but and but.uses(column))

    def rank(column: Column) -> tuple[bool, bool, bool]:
        return column.is_number, not re.search(_LIKELY, column.header.lower()), len(column.texts) > 12

    found = sorted(filter(sorts, table.columns), key=rank)[:_MOST_LIKELY]
    return [f"{column.header} ({len(column.texts)})" for column in found]


def own_words(part: Part) -> list[str]:
    """The words of its name that may name a line: Motor, of "Motor claims 2021.csv"."""
    names = [part.choice[1]] if part.choice else []
    for name in (*names, part.label):
        words = split_words(_EXTENSIONS.sub("", name.rpartition("/")[2]))
        meanings = ((word, meaning_of(word)) for word in words if not _OF_AN_EXTRACT.fullmatch(word))
        if own := [word for word, meaning in meanings if meaning.qualifier or not meaning.has(_OF_A_TABLE)]:
            return own
    return []


def _unit_names(entries: Sequence[Entry]) -> list[str]:
    """A name for each from that of its file, without the words that all begin or end with."""
    words = [own_words(entry.table.parts[0]) for entry in entries]
    for end in (0, -1):
        while len({tuple(w) for w in words}) > 1 and all(words) and len({w[end].lower() for w in words}) == 1:
            words = [w[1:] if end == 0 else w[:-1] for w in words]
    return [" ".join(each) or WHOLE_BOOK for each in words]


class UnitNames:
    """A unit keeps the name that a `units` map gives it, or else its commonest spelling in the first file."""

    def __init__(self, preferred: list[str]) -> None:
        self._preferred = {_unit_key(name): tidy(name) for name in reversed(preferred)}
        self._names: dict[str, str] = {}
        self._entries: dict[str, str] = {}  # the key of each code in a `units` map
        self._met: set[str] = set()

    def spelling(self, text: str) -> str:
        key = _unit_key(text)
        return self._names.setdefault(key, self._preferred.get(key) or tidy(text))

    @property
    def all(self) -> list[str]:
        return list(self._names.values())

    def is_vouched_for(self, name: str) -> bool:
        """Whether a `units` map gives this name."""
        return _unit_key(name) in self._preferred

    def unused_entries(self) -> Iterator[Notice]:
        """A misspelt entry of a `units` map would leave apart what it was meant to join."""
        if unused := [key for code, key in self._entries.items() if code not in self._met]:
            yield no_effect(unused, "no unit column that is read has such a value")

    def read(self, rows: Rows) -> tuple[str, str]:
        """The SQL of a row's unit, and the join with the lookup table `unit_names` that it needs."""
        for code in rows.found.stated.units:
            self._entries.setdefault(_code(code), f"{rows.entry}.units.{written_key(code)}")
        stated = rows.settings.unit
        if rows.has("unit") and not stated:
            sql, names = "unit", self._from_column(rows)
        else:
            name = self.spelling(stated or _EXTENSIONS.sub("", Path(rows.part.label).name))
            sql, names = literal(name), {name: name}
            if not stated:
                rows.found.facts.append("the unit is named after the file")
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
                problem = f"is not a name of 1 to {_LONGEST_NAME} characters. Correct it"
                raise rows.error(record, "unit", problem)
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
        if unmapped:
            codes = listed(sorted(unmapped))
            rows.note(f"{rows.entry}.units has no name for {codes}; each is a unit of its own.")
        accented = sorted({name for name in names.values() if not name.isascii()})
        if accented and rows.part.guessed_encoding:
            rows.note(f"it is not UTF-8. If {listed(accented, 3)} looks wrong, set {rows.entry}.encoding.")
        return names


def _unit_key(text: str) -> str:
    """`Motor.`, `**Motor**` and `<b>Motor</b>&nbsp;` are `Motor`."""
    unmarked = re.sub(r"^<([a-z]{1,6})[^<>]*>(.+)</\1>$", r"\2", name_key(html.unescape(text)))
    return unmarked.strip("*").removesuffix(".") or name_key(text)


def _code(text: str) -> str:
    """A spreadsheet may have turned the code 01 into 1 or 1.0."""
    match = re.fullmatch(r"0*([0-9]+?)(?:[.,]0{1,2})?", name_key(text))
    return match[1] if match else name_key(text)
