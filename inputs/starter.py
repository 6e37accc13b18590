"""`rorac init`: sorts files into the tables of the settings, and writes down what the reader finds."""

import glob
import re
import tempfile
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..text.codes import Code
from ..text.errors import InputError
from ..text.names import nearest
from ..text.notices import figure, stops_among
from ..text.progress import quietly
from ..text.toml import key as toml_key
from ..text.toml import written
from ..text.words import capitalised, listed, printable
from .book import BookFiles
from .database import Connection, connect, one_row
from .entries import Entry
from .files import Paths, file_label, matching_files, within_limits
from .formats.part import Part
from .headers import AMOUNTS, currency_in
from .kinds import sections_of
from .reader import Opener, copies, read_book
from .scenarios import other_perspectives
from .settings.data import SECTIONS, DataSettings, FileSettings
from .tables import Table
from .units import likely_units

_Keys = dict[str, Any]
_MOST_UNITS_LISTED = 30
_OPENING = """\
# Settings for rorac. Paths start from this folder.
# Run with `rorac run`, and try a change with `rorac run --set risk.level=0.995`.

seed = 1"""
_EXAMPLES = {
    "policies": """\
# One row a contract and year: policy, year (or date), unit, premium; optional exposure.
[data.policies]
path = "policies.csv"    # CSV, Excel, Parquet or DuckDB; a glob reads several files
# columns = { policy = "PolicyNum", premium = "Gross Premium" }    # where the headers differ
# units = { 1 = "motor", 2 = "property" }                          # codes to names""",
    "claims": """\
# One row a claim: year (or date), unit, amount before the deductible; optional policy, deductible,
# claim_limit.
[data.claims]
path = "claims.csv\"""",
    "totals": """\
# One row a unit and year: premium, and incurred or paid. With valued or lag, a triangle.
[data.totals]
path = "totals.csv\"""",
    "scenarios": """\
# One row a loss: period, unit, loss; optional weight. Or a catastrophe model's loss table.
[data.scenarios]
path = "years.csv"
periods = 10000          # including those without a loss""",
}
_FIT = """\
# The keys in comments show the defaults.
[fit]
# method = "predictive"  # predictive: allows for parameter uncertainty | likelihood | robust
# severity = "auto"      # or a family, such as "lognormal"
# The most that one claim can cost. Capital depends on it, and a very heavy tail cannot do without it.
# claim_limit = 25e6"""
_SET_LIMIT = "\n# TO DO: set claim_limit, if there is one. The largest claim so far cost {}."
_RISK = """\
# [risk]
# measure = "es"         # es | var | sd | shortfall
# level = 0.99
# basis = "unexpected"   # capital covers losses above their mean. "result" takes the profit off that"""
_DEPENDENCE = """\
# An assumption: a few years of data cannot show how the units' losses move together.
# [dependence]
# copula = "gaussian"    # gaussian | t | clayton | gumbel | survival-clayton | survival-gumbel | independent
# correlation = 0.25     # one number or a matrix"""
_PLAN = """\
# Without this table, a run measures today's book and plans nothing.
[plan]
# capital = "current"    # what today's book needs, or an amount
# change = 0.3           # how far each unit may shrink or grow
# objective = "return"   # return | rorac | value"""
_FURTHER = """\
# A unit's own terms. With a frequency and a severity, a unit needs no data files.
# [units.motor]
# premium = 500          # per contract
# contracts = 10000      # today
# min = 8000
# max = 15000
# expense_ratio = 0.25   # 0 unless stated, and then every margin is too good
# frequency = { family = "poisson", mean = 0.08 }
# severity = { family = "lognormal", mu = 7.5, sigma = 1.2 }

# [[treaties]]
# name = "large claims"
# kind = "excess"        # excess | stop_loss | quota_share
# retention = 1e6
# limit = 5e6
# price = { principle = "expected_value", loading = 0.3 }

# For `rorac serve`.
# [schedule]
# cron = "0 6 * * MON"
# timezone = "Europe/Zurich\""""
_ALL_UNITS = """SELECT unit FROM policies UNION SELECT unit FROM claims WHERE unit IS NOT NULL
    UNION SELECT unit FROM totals UNION SELECT unit FROM scenarios ORDER BY unit"""
# The first that fits is taken.
_SEGMENT_WORDS = {
    "workers": r"work|wk.?comp|\bwc\b",
    "other_motor": r"casco|kasko|collision|own.?damage|physical",
    "motor_liability": r"motor|auto|\bcars?\b|vehicle|fleet|mtpl",
    "marine": r"marine|cargo|hull|aviation|transport",
    "liability": r"liab|casualty|indemnity|malpractice|med.?mal|d&o",
    "medical": r"medical|health",
    "income": r"accident|disab|income",
    "credit": r"credit|surety|bond",
    "legal": r"legal",
    "assistance": r"assist|travel",
    "property": r"propert|fire|home|house|building|content|commercial|wind|storm|flood|quake|\bcat\b",
}
# What a unit's premium would be for, and the past loss on that.
_UNPRICED = """
    WITH losses AS (SELECT unit, sum(net_amount) AS loss FROM claims GROUP BY unit),
        known AS (SELECT unit FROM policies UNION SELECT unit FROM totals)
    SELECT unit, $contract, any_value(loss) / nullif(sum(exposure), 0)
        FROM policies LEFT JOIN losses USING (unit) GROUP BY unit HAVING count(premium) = 0
    UNION ALL SELECT unit, $percent, if(EXISTS (FROM claim_history), NULL, loss / years / 100)
        FROM losses ANTI JOIN known USING (unit)
        JOIN (SELECT unit, sum(part) AS years FROM claim_years GROUP BY unit) USING (unit)
    UNION ALL SELECT unit, if(count(contracts) > 0, $contract, $percent), NULL
        FROM totals GROUP BY unit HAVING count(premium) = 0
    UNION ALL SELECT DISTINCT unit, $whole, NULL
        FROM scenarios ANTI JOIN known USING (unit) ANTI JOIN losses USING (unit)
    ORDER BY unit"""
_VOLUMES = {"contract": "a contract and year", "percent": "1% of a year's volume", "whole": "its whole table"}


@dataclass(frozen=True)
class Starter:
    """The text of a first `rorac.toml`, and a line on how each file is read."""

    text: str
    readings: Sequence[str] = ()

    @property
    def to_do(self) -> list[str]:
        """The notes that are marked `# TO DO:`."""
        notes = re.findall(r"(?m)^# TO DO: (.*(?:\n# (?!TO DO).*)*)", self.text)
        return [note.replace("\n#", "") for note in notes]


def starter_settings(workspace: Path, files: Sequence[Path] = (), unit: str | None = None) -> Starter:
    """`unit` is the header of the column that names the units."""
    with tempfile.TemporaryDirectory(prefix="rorac-") as scratch, quietly():
        limits = {"temp_directory": f"{scratch}/spill", "memory_limit": "2GB"}
        with connect(**limits) as con:
            data, unused = _sort(con, Path(workspace), files, unit, Path(scratch))
        with connect(**limits) as con, read_book(con, workspace, data) as book:
            readings = [f"{load['file']}: {load['reading']}" for load in book.loads]
            return Starter("\n\n".join(_tables(book, unused)) + "\n", readings)


# Sorting the files


def _sort(
    con: Connection, workspace: Path, files: Sequence[Path], unit: str | None, scratch: Path
) -> tuple[DataSettings, list[str]]:
    """Settings that only name the files, and a sentence on each file or sheet that they do not read."""
    paths, tables, errors = _paths(workspace, files), list[Table](), {}
    opener = Opener(con, workspace, scratch, paths)
    for path in paths:
        label = file_label(workspace, path)
        as_claims = Paths("claims", "data.claims", FileSettings(path=label), [path])
        try:
            tables += opener.tables(as_claims, path)
        except InputError as error:
            errors[label] = error
    if errors and not tables:
        raise next(iter(errors.values()))
    if unit:
        _check_unit_column(tables, unit)
    reasons = dict([*copies(tables), *other_perspectives(tables)])
    kept = [table for table in tables if table not in reasons]
    sections = dict(zip(kept, sections_of(kept), strict=True))
    unknown = "no header names a premium, an exposure or a loss. Its headers are: "
    reasons |= {table: unknown + listed(table.headers) for table in kept if not sections[table]}
    # A file's sheets are named only where a run would sort them otherwise, so that it asks what a run would.
    named = set()
    for label in {table.parts[0].label for table in tables if table.parts[0].choice}:
        own = [table for table in tables if table.parts[0].label == label]
        has_units = {bool(unit and table.column(unit)) for table in own}
        as_in_a_run = sections_of(own, "policies" in sections.values())
        if len(has_units) > 1 or as_in_a_run != list(map(sections.get, own)):
            named.add(label)
    data = {section: _bare([t for t in kept if sections[t] == section], unit, named) for section in SECTIONS}
    unused = [f"{label} is not used: {error}" for label, error in errors.items()]
    unused += [f"{table.name} is not used: {reason}." for table, reason in reasons.items()]
    return DataSettings.model_validate(data), unused


def _bare(tables: list[Table], unit: str | None, named: set[str]) -> list[_Keys] | _Keys | None:
    """As few entries as name these tables. Those of the files that are `named` have their sheets listed."""
    groups: dict[tuple[str | None, str | None], list[Part]] = {}
    for table in tables:
        part, column = table.parts[0], table.column(unit) if unit else None
        label = part.label if part.label in named else None
        groups.setdefault((column.header if column else None, label), []).append(part)
    entries = []
    for (header, label), parts in groups.items():
        place = Table(parts).location
        entries.append((place if label else {"path": place["path"]}) | {"columns": {"unit": header}})
    return entries[0] if len(entries) == 1 else entries or None


def _paths(workspace: Path, files: Sequence[Path]) -> list[Path]:
    """A folder stands for the files in it, and a pattern that the shell has left for its matches."""
    paths: list[Path] = []
    for file in files:
        path = workspace / file
        if path.is_file():
            paths.append(path)
            continue
        pattern = f"{glob.escape(str(file))}/**" if path.is_dir() else str(file)
        matches = [m for m in matching_files(workspace, pattern) if not m.name.startswith(("_", "rorac."))]
        if not matches:
            raise InputError(f"There is no file {file_label(workspace, path)}. Paths start from {workspace}.")
        paths += matches
    return within_limits(workspace, paths, "These are")


def _check_unit_column(tables: list[Table], unit: str) -> None:
    if any(table.column(unit) for table in tables):
        return
    close = nearest(unit, (header for table in tables for header in table.headers))
    likely = listed(dict.fromkeys(name for table in tables for name in likely_units(table)))
    guess = f'Did you mean "{close}"? ' if close else ""
    remedy = f"Likely ones, with their number of units: {likely}." if likely else "Leave --unit out."
    raise InputError(f'--unit: no file has a column "{unit}". {guess}{remedy}')


# Writing


def _tables(book: BookFiles, unused: list[str]) -> Iterator[str]:
    entries = book.entries_of(*SECTIONS)
    texts = (text for entry in entries for text in (*entry.headers(*AMOUNTS), entry.table.parts[0].titles))
    currencies = set(filter(None, map(currency_in, texts)))
    yield _OPENING + (f"\ncurrency = {_toml(*currencies)}" if len(currencies) == 1 else "")
    yield from map(_to_do, unused)
    yield from (_to_do(f"{e.table.name} is not used: {e.left_out}.") for e in book.entries if e.left_out)
    own = [stop for entry in entries for stop in entry.stops]
    yield from (_to_do(stop.message) for stop in stops_among(book.notices) if stop not in own)
    if book.data.policies and not book.data.scenarios and not any(e.headers("amount") for e in entries):
        yield _to_do("no file has the amounts of the policies' claims. Name one under [data.claims].")
    yield from _valuation(book)
    for section in SECTIONS:
        found = book.entries_of(section)
        for place, entry in enumerate(found):
            yield _entry(entry, f"data.{section}", place if len(found) > 1 else None)
        if not found:
            is_wanted = section in ("policies", "claims") and not entries
            yield _EXAMPLES[section] if is_wanted else re.sub("(?m)^(?!#)", "# ", _EXAMPLES[section])
    # No limit is made up: it would cut the tail, and with it the capital, unnoticed.
    query = "SELECT max(net_amount) FROM claims WHERE pooled = 1 AND claim_limit IS NULL"
    (largest,) = one_row(book.con, query)
    yield _FIT + (_SET_LIMIT.format(figure(largest)) if largest else "")
    # These follow from the data at each run, so the settings need not state them.
    codes = {"fit": Code.CLAIM_WITHOUT_POLICY, "dependence": Code.SHARED_CLAIMS}
    yield from (_comment(n.message) for n in book.notices if n.code in map(codes.get, book.implied))
    yield from (_RISK, _DEPENDENCE, _PLAN, *_units(book), _segments(book), _FURTHER)


def _valuation(book: BookFiles) -> Iterator[str]:
    if day := book.valuation_date:
        advice = (
            f"check valuation_date. The claims stop on {day}, so the last year counts for its part. Without "
            "this line, each run finds the day from its own data."
        )
        yield f"[data]\nvaluation_date = {day}\n{_to_do(advice)}"
    elif offers := [e.offers.pop("valuation_date") for e in book.entries if "valuation_date" in e.offers]:
        yield f"[data]\n# valuation_date = {max(offers)}"


def _entry(entry: Entry, table: str, place: int | None) -> str:
    """`place` is its position in a list of entries, which the notes must cite."""
    key = table if place is None else f"{table}.{place}"
    notes = [stop.message for stop in entry.stops]
    notes += (f"{entry.table.name}: {each}" for each in entry.assumptions)
    notes = [re.sub(rf"{re.escape(entry.key)}(?!\.?\d)", key, note) for note in notes]
    shape = "; ".join(dict.fromkeys(filter(None, [entry.shape, *entry.facts]))) or entry.section
    lines = [
        _comment(f"{capitalised(shape)}."),
        f"[{table}]" if place is None else f"[[{table}]]",
        *(f"{key} = {_toml(value)}" for key, value in entry.written().items() if value != {}),
        *(f"# {key} = {_toml(value)}" for key, value in entry.offers.items()),
        *map(_comment, dict.fromkeys(entry.remarks)),
        *map(_to_do, dict.fromkeys(notes)),
    ]
    return "\n".join(lines)


def _units(book: BookFiles) -> Iterator[str]:
    unpriced = book.con.execute(_UNPRICED, _VOLUMES).fetchall()
    if unpriced:
        yield _to_do(
            f"the files have no premium for {listed(unit for unit, *_ in unpriced)}. A run measures their "
            "losses and capital, and plans a unit once it has a premium under [units.NAME]."
        )
    for unit, volume, loss in unpriced[:_MOST_UNITS_LISTED]:
        past = f", which has lost {loss:,.5g}" if loss else ""
        yield f"[units.{toml_key(unit)}]\n# premium =            # for {volume}{past}"


def _segments(book: BookFiles) -> str:
    """For the standard formula: each unit's segment, as far as its name suggests one."""
    lines = [
        "For the SCR of Solvency II. Check each segment, which is a guess from the name.",
        "[standard_formula]",
    ]
    for (unit,) in book.con.execute(_ALL_UNITS).fetchall()[:_MOST_UNITS_LISTED]:
        found = (name for name, words in _SEGMENT_WORDS.items() if re.search(words, unit, re.IGNORECASE))
        lines += [f"[units.{toml_key(unit)}]", f'segment = "{next(found, "miscellaneous")}"']
    return "\n".join(f"# {line}" for line in lines)


def _to_do(text: str) -> str:
    return _comment(f"TO DO: {text}")


def _comment(text: str) -> str:
    lines = textwrap.wrap(printable(text), 108, break_on_hyphens=False, break_long_words=False)
    return "\n".join(f"# {line}" for line in lines)


def _toml(value: Any) -> str:
    return written(value).replace("\x7f", "\\u007f")
