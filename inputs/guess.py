"""Guesses the settings that read a set of files together, and tries them out."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import duckdb

from ..text.errors import InputError
from ..text.names import header_key, listed, name_key
from .choices import align_years, amount_doubts, exposure_remarks
from .data import read_data
from .database import Connection, one_row
from .files import MAX_FILE_BYTES, check_size, file_label
from .guess_file import NEEDS, Guess, guess_file
from .settings.data import DataSettings

# Warnings of the try-out that speak against a guess.
_DOUBTS = ("overlapping_files", "annual_premium")
# The share of a code's claims that must bear one name for the two to be the same unit.
_AGREEMENT = 0.9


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
        for guess in guess_file(path, label):
            first = found.setdefault(guess.section, guess)
            if first is guess:
                continue
            if {**guess.keys, "path": None} == {**first.keys, "path": None}:
                first.keys["path"] += guess.keys["path"]
                first.doubts.extend(guess.doubts)
                shared = set(map(header_key, guess.headers))
                first.headers[:] = [header for header in first.headers if header_key(header) in shared]
            else:
                what = "columns" if guess.keys["columns"] != first.keys["columns"] else "sheets or tables"
                unplaced.append(
                    f"{label} is not used: its {what} differ from those of {first.keys['path'][0]}."
                )
    _add_notes(found)
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as con:
        return _try_out(con, workspace, found, unplaced)


def _add_notes(found: dict[str, Guess]) -> None:
    columns = {section: guess.keys["columns"] for section, guess in found.items()}
    for section, guess in found.items():
        guess.doubts.extend(amount_doubts(guess.headers, section, columns[section]))
        guess.remarks.extend(exposure_remarks(columns[section]))
    if {"policies", "claims"} <= set(found):
        headers = {section: guess.headers for section, guess in found.items()}
        found["claims"].remarks.extend(align_years(headers, columns))


def _try_out(con: Connection, workspace: Path, found: dict[str, Guess], unplaced: list[str]) -> Guesses:
    """Reads each section by itself, so that what stands in its way is known now."""
    read = set()
    for section, guess in found.items():
        if guess.to_do:
            continue
        try:
            summary = read_data(con, workspace, DataSettings.model_validate({section: guess.keys}))
        except InputError as error:
            found[section] = replace(guess, to_do=[str(error)])
        else:
            con.execute(f"ALTER TABLE {section} RENAME TO tried_{section}")
            read.add(section)
            guess.doubts.extend(notice.message for notice in summary.notices if notice.code in _DOUBTS)
    if {"policies", "claims"} <= read:
        _match_units(con, found)
    largest = one_row(con, "SELECT max(net_amount) FROM tried_claims")[0] if "claims" in read else None
    return Guesses({section: found[section] for section in NEEDS if section in found}, unplaced, largest)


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
