"""Guesses what one file holds: the role and the columns of each sheet or table in it."""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import duckdb

from ..text.errors import InputError
from ..text.names import header_key, listed, name_key, tidy
from .choices import choose_columns
from .columns import SYNONYMS, Scorer
from .database import one_row
from .formats import Request, Source, open_source
from .identifiers import holds_identifiers, is_no_amount, may_be_identifier
from .settings.data import FileSettings

# The roles that a file must have, each as its alternatives.
NEEDS = {
    "policies": (("premium",), ("year", "date")),
    "claims": (("amount",), ("year", "date")),
    "scenarios": (("period", "rate"), ("loss",)),
}


@dataclass(frozen=True)
class Guess:
    """The keys of one `[data.*]` table. `to_do` stands in the way of reading it; `doubts` do not."""

    section: str
    keys: dict[str, Any]
    headers: list[str]
    to_do: Sequence[str] = ()
    doubts: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    @property
    def is_complete(self) -> bool:
        return all(set(roles) & set(self.keys["columns"]) for roles in NEEDS[self.section])


def guess_file(path: Path, label: str) -> list[Guess]:
    """At most one guess for each section: a workbook may hold both the policies and the claims."""
    guesses, errors = [], []
    for section in NEEDS:
        try:
            guesses.extend(_guesses_as(section, path, label))
        except InputError as error:
            errors.append(error)
    if not guesses:
        raise errors[0]
    ranked = sorted(guesses, key=lambda guess: _merit(guess, label), reverse=True)
    by_section: dict[str, list[Guess]] = {}
    placed = set()
    for guess in ranked:
        part = guess.keys.get("sheet") or guess.keys.get("table")
        # One that lacks a column starts no section beside others, but may be more of the same.
        is_more = guess.section in by_section and guess.keys["columns"]
        if part not in placed and (not placed or guess.is_complete or is_more):
            placed.add(part)
            by_section.setdefault(guess.section, []).append(guess)
    return [_with_others(label, *parts) for parts in by_section.values()]


def _guesses_as(section: str, path: Path, label: str) -> Iterator[Guess]:
    score = Scorer({role: [role, *others] for role, others in SYNONYMS[section].items()})
    with tempfile.TemporaryDirectory(prefix="rorac-") as scratch:

        def opened(**part: Any) -> Source:
            settings = FileSettings(path=label, **part)
            return open_source(Request(path, label, section, settings, score, Path(scratch), guessing=True))

        first = opened()
        yield _guess(section, label, first)
        for name in first.others:
            yield _guess(section, label, opened(sheet=name, table=name))


def _guess(section: str, label: str, source: Source) -> Guess:
    headers = [tidy(header) for header in source.headers if header.strip()]
    is_numbered = section == "claims" and _has_claim_numbers(source)
    usable = [header for header in headers if not (is_numbered and may_be_identifier(header))]
    columns = choose_columns(usable, section)
    keys: dict[str, Any] = {
        "path": [label],
        **dict([source.choice] if source.choice else []),
        "columns": columns,
    }
    to_do = [
        f"add {roles[0]} to `columns`. The headers are: {listed(headers, 30)}."
        for roles in NEEDS[section]
        if not set(roles) & set(columns)
    ]
    if "unit" not in columns and section != "scenarios":
        to_do.append(
            f'add unit to `columns`, or write unit = "NAME". The headers are: {listed(headers, 30)}.'
        )
    return Guess(section, keys, usable, to_do)


def _has_claim_numbers(source: Source) -> bool:
    """Whether the column headed `Claim`, if there is one, identifies the claims."""
    found = [i for i, cell in enumerate(source.headers) if may_be_identifier(cell) and not is_no_amount(cell)]
    if not found:
        return False
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as con:

        def stage(relation: str) -> int:
            return one_row(con, f"CREATE OR REPLACE TABLE cells AS SELECT c{found[0]} FROM {relation}")[0]

        try:
            source.load(stage, found, ())
        except InputError:
            return False  # The try-out reports it.
        return holds_identifiers(con, "cells", f"c{found[0]}")


def _with_others(label: str, guess: Guess, *others: Guess) -> Guess:
    """Lists the sheets or tables that have the same headers as the best one, and names the rest."""
    noun, section = "sheet" if "sheet" in guess.keys else "table", guess.section
    headers = set(map(header_key, guess.headers))
    # A model's tables are as often views of the same losses as parts of them.
    alike = [
        each for each in others if section != "scenarios" and set(map(header_key, each.headers)) == headers
    ]
    if rest := [each.keys[noun] for each in others if each not in alike]:
        guess.doubts.append(
            f"{label} may have more {section} in these {noun}s, which are not read: {listed(rest, 30)}. To "
            f"read several, make `{noun}` a list; each must have the headers that `columns` names."
        )
    if alike:
        guess.keys[noun] = [each.keys[noun] for each in (guess, *alike)]
        guess.doubts.append(
            f"these {noun}s of {label} have the same headers, and are all read. "
            "Remove any that repeats or replaces another."
        )
    return guess


def _merit(guess: Guess, label: str) -> tuple[bool, bool, int, bool]:
    columns = guess.keys["columns"]
    name = name_key(f"{Path(label).name} {guess.keys.get('sheet', '')} {guess.keys.get('table', '')}")
    hints = {
        "policies": ("polic", "premium", "contract"),
        "claims": ("claim",),
        "scenarios": ("scenario", "lt."),
    }
    is_named = any(hint in name for hint in hints[guess.section])
    # A list of policies often has each one's claims as well, but a list of claims seldom has premiums.
    telling = len(columns) + 3 * ("premium" in columns)
    return guess.is_complete, is_named, telling, guess.section == "claims"
