"""Guesses what each file holds, and the settings that read it."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import duckdb

from .columns import SYNONYMS, Scorer, guess_header
from .data import read_data
from .database import Connection, one_row
from .errors import InputError
from .files import MAX_FILE_BYTES, check_size, file_label
from .formats import Request, open_source
from .names import listed, name_key, tidy
from .settings.data import DataSettings, FileSettings

# The roles that a file must have, each as its alternatives.
_NEEDS = {
    "policies": (("premium",), ("year", "date")),
    "claims": (("amount",), ("year", "date")),
    "scenarios": (("period", "rate"), ("loss",)),
}
# The share of a code's claims that must bear one name for the two to be the same unit.
_AGREEMENT = 0.9


@dataclass(frozen=True)
class Guess:
    """The keys of one `[data.*]` table, and what the user still has to see to."""

    section: str
    keys: dict[str, Any]
    to_do: Sequence[str] = ()


@dataclass(frozen=True)
class Guesses:
    sections: dict[str, Guess] = field(default_factory=dict)
    unplaced: Sequence[str] = ()
    largest_claim: float | None = None


def guess_settings(workspace: Path, files: Sequence[Path]) -> Guesses:
    found: dict[str, Guess] = {}
    unplaced = []
    for path in dict.fromkeys(workspace / file for file in files):
        label = file_label(workspace, path)
        if not path.is_file():
            raise InputError(f"There is no file {label}. Paths start from {workspace}.")
        check_size(label, path, MAX_FILE_BYTES, "Leave out old years, or split it.")
        for guess in _guess_file(path, label):
            first = found.setdefault(guess.section, guess)
            if first is guess:
                continue
            if {**guess.keys, "path": None} == {**first.keys, "path": None}:
                first.keys["path"] += guess.keys["path"]
            else:
                unplaced.append(
                    f"{label} is not used: its columns differ from those of {first.keys['path'][0]}."
                )
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as con:
        return _try_out(con, workspace, found, unplaced)


def _guess_file(path: Path, label: str) -> list[Guess]:
    """The best role for each table in the file: a workbook may hold both the policies and the claims."""
    guesses, errors = [], []
    for section in _NEEDS:
        try:
            guesses.append(_guess_as(section, path, label))
        except InputError as error:
            errors.append(error)
    best: dict[str | None, Guess] = {}
    for guess in sorted(guesses, key=lambda guess: _merit(guess, label), reverse=True):
        if not best or not guess.to_do:
            best.setdefault(guess.keys.get("sheet") or guess.keys.get("table"), guess)
    if not best:
        raise errors[0]
    return list(best.values())


def _guess_as(section: str, path: Path, label: str) -> Guess:
    score = Scorer({role: [role, *others] for role, others in SYNONYMS[section].items()})
    with tempfile.TemporaryDirectory(prefix="rorac-") as scratch:
        request = Request(path, label, section, FileSettings(path=label), score, Path(scratch), guessing=True)
        source = open_source(request)
    headers = [tidy(header) for header in source.headers if header.strip()]
    columns = {role: header for role in SYNONYMS[section] if (header := guess_header(headers, section, role))}
    if "year" in columns:
        columns.pop("date", None)
    keys: dict[str, Any] = {
        "path": [label],
        **dict([source.choice] if source.choice else []),
        "columns": columns,
    }
    to_do = [
        f"add {roles[0]} to `columns`. The headers are: {listed(headers, 30)}."
        for roles in _NEEDS[section]
        if not set(roles) & set(columns)
    ]
    if "unit" not in columns and section != "scenarios":
        to_do.append(
            f'add unit to `columns`, or write unit = "NAME". The headers are: {listed(headers, 30)}.'
        )
    return Guess(section, keys, to_do)


def _merit(guess: Guess, label: str) -> tuple[bool, bool, int, bool]:
    columns = guess.keys["columns"]
    complete = all(set(roles) & set(columns) for roles in _NEEDS[guess.section])
    name = name_key(f"{Path(label).name} {guess.keys.get('sheet', '')} {guess.keys.get('table', '')}")
    hints = {
        "policies": ("polic", "premium", "contract"),
        "claims": ("claim",),
        "scenarios": ("scenario", "lt."),
    }
    is_named = any(hint in name for hint in hints[guess.section])
    # A list of policies often has each one's claims as well, but a list of claims seldom has premiums.
    telling = len(columns) + 3 * ("premium" in columns)
    return complete, is_named, telling, guess.section == "claims"


def _try_out(con: Connection, workspace: Path, found: dict[str, Guess], unplaced: list[str]) -> Guesses:
    """Reads each section by itself, so that what stands in its way is known now."""
    read = set()
    for section, guess in found.items():
        if guess.to_do:
            continue
        try:
            read_data(con, workspace, DataSettings.model_validate({section: guess.keys}))
        except InputError as error:
            found[section] = replace(guess, to_do=[str(error)])
        else:
            con.execute(f"ALTER TABLE {section} RENAME TO tried_{section}")
            read.add(section)
    if {"policies", "claims"} <= read:
        _match_units(con, found)
    largest = one_row(con, "SELECT max(net_amount) FROM tried_claims")[0] if "claims" in read else None
    return Guesses({section: found[section] for section in _NEEDS if section in found}, unplaced, largest)


def _match_units(con: Connection, found: dict[str, Guess]) -> None:
    """Where one file has codes and the other names, the policy numbers show which belong together."""
    units = {
        section: [
            unit
            for (unit,) in con.execute(f"SELECT DISTINCT unit FROM tried_{section} ORDER BY 1").fetchall()
        ]
        for section in ("policies", "claims")
    }
    if not units["claims"] or set(map(name_key, units["policies"])) & set(map(name_key, units["claims"])):
        return
    coded, named = sorted(units, key=lambda section: max(map(len, units[section])))
    pairs = con.execute(
        f"""SELECT coded.unit, named.unit FROM tried_{coded} AS coded
                JOIN tried_{named} AS named USING (policy, year)
            GROUP BY coded.unit, named.unit
            QUALIFY count(*) >= {_AGREEMENT} * sum(count(*)) OVER (PARTITION BY coded.unit) ORDER BY ALL"""
    ).fetchall()
    guess = found[coded]
    to_do = []
    if unmatched := [code for code in units[coded] if code not in dict(pairs)]:
        to_do.append(
            f'name the units {listed(unmatched, 30)}, as in units = {{ "{unmatched[0]}" = "NAME" }}. '
            f"The {named} have: {listed(units[named], 30)}."
        )
    found[coded] = replace(guess, keys={**guess.keys, "units": dict(pairs)}, to_do=to_do)
