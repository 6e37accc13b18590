"""Reads a workspace's data files into the tables `policies`, `claims`, `totals` and `scenarios`.

What the settings leave open is recognised, and what cannot be recognised and moves the answer is a stop.
`read_book` has the order of the steps: open the files, recognise each entry, select its rows, and shape them.
"""

import copy
import re
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from ..text.codes import Code
from ..text.errors import InputError
from ..text.names import name_key
from ..text.notices import Notice, refuse
from ..text.progress import Tally, log
from ..text.words import capitalised
from . import checks, policies, ties
from . import columns as roles
from .book import BookFiles, create_tables, fill_tables, reconcile
from .claims import leave_out_extracts, lines_side_by_side, recognise_claims, select_claims
from .database import Connection, literal, one_row
from .deductibles import settle_cover
from .entries import Entry
from .files import Paths, file_label, find_entries
from .formats import open_parts
from .formats.part import Part, Request
from .headers import key_of, meaning_of
from .histories import combine_claims
from .kinds import sections_of
from .rows import Load, Rows, empty_load
from .scenarios import ScenarioReader, recognise_scenarios
from .settings.data import SECTIONS, DataSettings
from .tables import Table
from .totals.combining import combine_totals, join_spellings
from .totals.recognising import figure_of, recognise_totals
from .totals.selecting import select_totals
from .units import UnitNames, own_words, paired_lines, settle_units
from .valuation import cover_years, cut_rows, find_valuation_date

_TIME = ("year", "date", "start")


@dataclass(frozen=True)
class DataSummary:
    """What reading the data reports back. `implied` has settings of the model, by table and key."""

    loads: tuple[Load, ...] = ()
    notices: tuple[Notice, ...] = ()
    periods: int | None = None
    implied: dict[str, dict[str, Any]] = field(default_factory=dict)


def read_data(con: Connection, workspace: Path, data: DataSettings) -> DataSummary:
    """Replaces the tables, in the order of the files and their rows.

    Stops are among the notices. Where a file cannot be read, it raises `Stopped` with those of all files.
    """
    with read_book(con, workspace, data) as book:
        if not book.is_whole:
            refuse(book.notices)
        return DataSummary(tuple(book.loads), tuple(book.notices), book.periods, book.implied)


@contextmanager
def read_book(connection: Connection, workspace: Path, data: DataSettings) -> Iterator[BookFiles]:
    """Reads as far as the files allow. The entries can be looked at until the block ends."""
    stated = list(find_entries(workspace, data))  # A missing or oversized file is refused before any is read.
    names = UnitNames([name for entry in stated for name in entry.settings.units.values()])
    # The working tables are the cursor's own, and go with it.
    with tempfile.TemporaryDirectory(prefix="rorac-") as scratch, connection.cursor() as con:
        book = BookFiles(con, data, names, data.valuation_date)
        create_tables(con)
        opener = Opener(con, Path(workspace), Path(scratch), [p for entry in stated for p in entry.paths])
        for entry in stated:
            book.entries += _entries(book, entry, opener)
        _recognise(book)
        scenarios = _select(book)
        if book.is_readable:
            with _stopping(book, "data"):
                _shape(book, scenarios)
                book.is_whole = True
        _report(book)
        yield book


@contextmanager
def _stopping(book: BookFiles, setting: str) -> Iterator[None]:
    """A fault becomes a stop, so that the other files are still read."""
    try:
        yield
    except InputError as error:
        book.stop(Code.UNREADABLE_FILE, str(error), setting)


# Opening


class Opener:
    """Opens each file once for all the entries that would open it alike."""

    def __init__(self, con: Connection, workspace: Path, scratch: Path, paths: list[Path]) -> None:
        self.con, self.workspace, self.scratch = con, workspace, scratch
        self._parts: dict[tuple[Path, str], list[Part]] = {}
        self._bytes, self._bytes_read = sum(path.stat().st_size for path in paths), 0

    def tables(self, entry: Paths, path: Path) -> Iterator[Table]:
        settings, label = entry.settings, file_label(self.workspace, path)
        tally = Tally("Loading the data", self._bytes_read / max(self._bytes, 1), 1)
        log.info(f"Reading {label}", extra={"tally": tally})
        self._bytes_read += path.stat().st_size
        request = Request(self.con, path, label, entry.section, entry.key, settings, self.scratch)
        opening = settings.model_dump_json(exclude_defaults=True, exclude={"path", "unit", "units", "scale"})
        if (path, opening) not in self._parts:
            self._parts[path, opening] = open_parts(request, label)
        for part in map(copy.copy, self._parts[path, opening]):
            part.request = request
            yield Table([part])


def _entries(book: BookFiles, stated: Paths, opener: Opener) -> Iterator[Entry]:
    """One for each group of an entry's files that are read alike, and one for each that is left out."""
    chosen: list[Table] = []
    left_out: dict[Table, str] = {}
    for path in stated.paths:
        with _stopping(book, f"{stated.key}.path"):
            tables = list(opener.tables(stated, path))
            choice = tables[0].parts[0].choice
            if len(tables) > 1 and choice and not stated.settings.parts(choice[0]):
                sections = dict(zip(tables, sections_of(tables, bool(book.data.policies)), strict=True))
                own = [table for table in tables if sections[table] == stated.section] or tables[:1]
                unread = (table for table in tables if table not in own and sections[table])
                others = [table for table in unread if not getattr(book.data, str(sections[table]))]
                left_out |= {table: f"it has {sections[table]}, not {stated.section}" for table in others}
                tables = own
            chosen += tables
    left_out |= dict(copies(chosen))
    for table in (*_joined([table for table in chosen if table not in left_out], stated), *left_out):
        entry = Entry.of(stated.section, stated.key, stated.settings, table)
        entry.left_out = left_out.get(table, "")
        yield entry


def copies(tables: list[Table]) -> Iterator[tuple[Table, str]]:
    """Parts with the rows of an earlier one, in any order. Undated policies may be the same each year."""
    alike: dict[object, list[Table]] = defaultdict(list)
    for table in tables:
        part = table.parts[0]
        is_dated = any(meaning_of(header).has("year date period start") for header in part.headers)
        alike[tuple(part.headers), part.count, is_dated or _named_year(part)].append(table)
    for group in (group for group in alike.values() if len(group) > 1 and group[0].count):
        seen: dict[int, Table] = {}
        for table in group:
            part = table.parts[0]
            cells = ", ".join(rf"regexp_replace(trim(c{at}), '\.0+$', '')" for at in range(len(part.headers)))
            (contents,) = one_row(table.con, f"SELECT sum(hash({cells})) FROM {part.stored}")
            if (first := seen.setdefault(contents, table)) is not table:
                yield table, f"it is a copy of {first.name}"


def _likeness(table: Table, stated: Paths) -> object:
    """Equal for files that are read alike: they have the same headers, and none is a unit of its own."""
    part, settings = table.parts[0], stated.settings
    headers = tuple(sorted(map(key_of, table.headers)))
    has_units = settings.unit or settings.columns.unit or any(map(roles.UNIT.is_said, table.headers))
    # Under the same headers, only the name tells paid from incurred.
    told_by_name = figure_of(part) if stated.section == "totals" else None
    name = None if has_units or stated.section == "scenarios" else name_key("".join(own_words(part)))
    return headers, name, told_by_name, part.choice and part.choice[0]


def _joined(tables: list[Table], stated: Paths) -> Iterator[Table]:
    """One table for those that are read alike, and are the same sheets of each of their files."""
    alike: dict[object, dict[str, list[Table]]] = defaultdict(dict)
    for table in tables:
        alike[_likeness(table, stated)].setdefault(table.parts[0].label, []).append(table)
    for files in alike.values():
        by_sheets: dict[object, list[Table]] = defaultdict(list)
        for own in files.values():
            by_sheets[tuple(table.parts[0].choice for table in own)] += own
        for group in by_sheets.values():
            yield Table([table.parts[0] for table in group]) if len(group) > 1 else group[0]


def _named_year(part: Part) -> int | None:
    years = set(re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", part.choice[1] if part.choice else part.label))
    return int(years.pop()) if len(years) == 1 else None


# Recognising


def _recognise_lists(entries: list[Entry], recognise: Callable[[Entry], None]) -> Iterator[Entry]:
    """Files without a year in them, each named for its own, are an entry each."""
    for entry in entries:
        recognise(entry)
        years = list(map(_named_year, entry.table.parts))
        is_dated = entry.headers(*_TIME) or "year" in entry.keys or entry.keys.get("rows") == "valuations"
        if is_dated or None in years or len(set(years)) < 2:
            yield entry
            continue
        for part, year in zip(entry.table.parts, years, strict=True):
            own = Entry.of(entry.section, entry.key, entry.stated, Table([part]))
            own.set("year", year)
            recognise(own)
            yield own


def _recognise(book: BookFiles) -> None:
    of_policies = partial(policies.recognise_policies, has_claims=bool(book.data.claims))
    found = {
        "policies": list(_recognise_lists(book.entries_of("policies"), of_policies)),
        "claims": list(_recognise_lists(book.entries_of("claims"), recognise_claims)),
        "totals": recognise_totals(book.entries_of("totals")),
        "scenarios": recognise_scenarios(book.entries_of("scenarios")),
    }
    leave_out_extracts(found["claims"])
    claims = [entry for entry in found["claims"] if not entry.left_out]
    if found["policies"] and claims:
        ties.fit_together(found["policies"], claims)
    else:
        found["policies"] = [line for entry in found["policies"] for line in paired_lines(entry)]
        found["claims"] = [line for entry in found["claims"] for line in lines_side_by_side(entry)]
    unread = [entry for entry in book.entries if entry.left_out and entry not in found[entry.section]]
    book.entries = [e for section in SECTIONS for e in (*found[section], *unread) if e.section == section]
    settle_units(entries := book.entries_of(*SECTIONS))
    for entry in entries:
        checks.find_scale(entry)
        checks.check_statuses(entry)


# Selecting


def _select(book: BookFiles) -> ScenarioReader | None:
    """Converts each file's rows, and adds them to its table. Returns the reader that holds the scenarios."""
    scenarios = ScenarioReader(book) if book.data.scenarios else None
    selectors = {"policies": policies.select_policies, "claims": select_claims, "totals": select_totals}
    selectors |= {"scenarios": lambda rows, book: scenarios.read(rows)} if scenarios else {}
    parts = [(entry, part) for entry in book.entries for part in entry.table.parts]
    files = Counter(part.label for _, part in parts)
    readers = Counter((entry.section, part.name) for entry, part in parts)
    uses = Counter(part.stored for _, part in parts)
    for entry, part in parts:
        # The file, with the sheet, table or entry where several read from it.
        name = part.full_label if files[part.label] > 1 else part.label
        name += f" ({entry.keys.get('unit') or entry.key})" if readers[entry.section, part.name] > 1 else ""
        book.loads.append(load := empty_load(name, entry.section))
        if entry.left_out:
            load["rows_read"] = load["rows_left_out"] = part.count
            load["reading"], load["settings"] = f"left out, as {entry.left_out}", None
            book.note(Code.ROWS_LEFT_OUT, f"{name} is left out: {entry.left_out}.")
        else:
            book.files.append(rows := Rows(entry, part, len(book.files), load, book.notices))
            with _stopping(book, f"{entry.key}.path"):
                selectors[entry.section](rows, book)
        uses[part.stored] -= 1
        if not uses[part.stored]:
            book.con.execute(f"DROP TABLE temp.{part.stored}")
    book.con.execute("DROP TABLE IF EXISTS temp.cells")
    if book.is_readable:
        for key in dict.fromkeys(file.entry for file in book.files):
            with _stopping(book, f"{key}.path"):
                _check_rows(book, [file for file in book.files if file.entry == key])
    return scenarios


def _check_rows(book: BookFiles, files: list[Rows]) -> None:
    """Of one entry of the settings."""
    entry, loads = files[0].found, [file.load for file in files]
    label, key, misspelt = entry.stated.label, entry.key, list(checks.missing_values(files))
    if not any(load["rows_kept"] for load in loads):
        if entry.stated.only and any(load["rows_filtered"] for load in loads):
            raise InputError(" ".join(misspelt) or f"No row of {label} meets all of {key}.only. Check it.")
        if any(load["rows_read"] > load["rows_filtered"] for load in loads):
            raise InputError(
                f"{label} has only totals and notes. If Total is the name of a unit, say so with "
                f'{key}.units = {{ Total = "NAME" }}.'
            )
        # One line among several may have had no claims.
        if entry.section != "claims" or not any(file.load["rows_kept"] for file in book.of("claims")):
            raise InputError(f"{label} has no rows of data under its header. Check {key}.path.")
    for message in misspelt:
        book.stop(Code.ROWS_TO_CHOOSE, message, f"{key}.only")
    checks.check_unused_keys(book, files)
    for file in files:
        if not file.load["rows_kept"] and not file.load["rows_filtered"]:
            file.note("no rows of data under the header.")


# Shaping


def _shape(book: BookFiles, scenarios: ScenarioReader | None) -> None:
    """Fills the tables from the selected rows."""
    has_both = bool(book.data.policies and book.data.claims)
    checks.check_currencies(book)
    if book.data.totals:
        join_spellings(book)
    for section in SECTIONS:
        checks.check_overlap(book, section)
        checks.check_sheets(book, section)
        checks.leave_out_total_units(book, section)
    if has_both:
        ties.match_policy_numbers(book)
        ties.match_units(book)
    checks.check_similar_units(book)
    ties.share_years(book)
    ties.find_terms(book)
    find_valuation_date(book)
    if day := book.valuation_date:
        ties.find_terms(book)
        cut_rows(book, day)
    # Dates that give only years will do, unless there are terms or the valuation is within a year.
    if book.first("policy_rows", "start_date IS NOT NULL") or (day and day != date(day.year, 12, 31)):
        for file in book.of("claims"):
            if file.unknown_days:
                file.ambiguous(*file.unknown_days)
    policies.combine_policies(book)
    combine_claims(book)
    if book.data.totals:
        combine_totals(book)
    ties.settle_years(book)
    ties.take_units(book)
    policies.split_long_terms(book)
    ties.tie_to_terms(book)
    policies.list_pooled_claims(book)
    settle_cover(book)
    reconcile(book)
    policies.count_in_years(book)
    cover_years(book)
    book.con.execute(f"INSERT INTO valuation VALUES ({literal(day) if day else 'NULL'})")
    fill_tables(book.con)
    if has_both:
        ties.check_ties(book)
    ties.find_shared_claims(book)
    if scenarios:
        book.periods = scenarios.finish()
    book.notices.extend(book.names.unused_entries())


def _report(book: BookFiles) -> None:
    """Gives each file its line, and gathers the stops and notes: one of each kind for a file."""

    def note(code: Code, where: str, sentences: list[str]) -> None:
        if sentences:
            first, *others = dict.fromkeys(sentences)
            book.note(code, " ".join([f"{where}: {first}", *map(capitalised, others)]))

    for file in book.files:
        implied = book.implied.get("fit", {}) if file.found.section == "claims" else {}
        file.load["reading"], file.load["settings"] = file.found.describe(), file.found.as_json(implied)
        note(Code.ROWS_LEFT_OUT, file.label, file.notes)
    for entry in book.entries_of(*SECTIONS):
        book.notices += entry.stops
        note(Code.READING_ASSUMED, entry.table.name, entry.assumptions)
    book.notices = list(dict.fromkeys(book.notices))
