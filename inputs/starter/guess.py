"""Guesses the settings that read a set of files together, and tries them out."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ...text.names import header_key
from ...text.words import listed
from ..database import Connection, connect
from ..money import AMOUNTS
from ..settings.data import SECTIONS, ClaimColumns, PolicyColumns, TotalColumns
from .cells import count_of
from .codes import match_codes
from .entry import Guess
from .files import gather
from .kinds import guess_table
from .measures import by_measure
from .roles import UNIT
from .tables import Table
from .ties import by_named_year, find_premium_file, same_claims, tie
from .trial import Trial, try_out
from .units import check_unit_column, settle_units, shared_claims
from .valuation import Valuation, guess_valuation
from .words import currency_in

_ROLES = {"policies": PolicyColumns, "claims": ClaimColumns, "totals": TotalColumns}


@dataclass(frozen=True)
class Guesses:
    entries: Sequence[Guess] = ()
    # A sentence on each file, sheet or table that no entry reads.
    unplaced: Sequence[str] = ()
    valuation: Valuation = field(default_factory=Valuation)
    trial: Trial = field(default_factory=Trial)
    currency: str | None = None
    # Units and their correlations, where claims hit several.
    shared_claims: tuple[list[str], list[list[float]]] | None = None

    def of(self, section: str) -> list[Guess]:
        return [guess for guess in self.entries if guess.section == section]


def guess_settings(workspace: Path, files: Sequence[Path], unit: str | None = None) -> Guesses:
    """`unit` is the header of the column that names the units."""
    with tempfile.TemporaryDirectory(prefix="rorac-") as scratch, _connect(Path(scratch) / "files") as con:
        tables, unplaced = gather(con, workspace, files, unit)
        if unit:
            check_unit_column(tables, unit)
        entries = _together(_each(tables, unplaced), unplaced, unit)
        valuation, shared = guess_valuation(entries), shared_claims(entries)
        with _connect(Path(scratch) / "trial") as trial_con:
            trial = try_out(trial_con, workspace, entries, valuation.day if valuation.is_set else None)
    return Guesses(entries, unplaced, valuation, trial, _currency(entries), shared)


def _connect(folder: Path) -> Connection:
    """What does not fit in memory goes to the folder."""
    return connect(temp_directory=str(folder), memory_limit="2GB")


def _each(tables: list[Table], unplaced: list[str]) -> list[Guess]:
    """Of two tables on the same claims, the longer is kept."""
    entries: list[Guess] = []
    for table in sorted(tables, key=lambda table: -table.count):
        guess = guess_table(table)
        if guess is None:
            unplaced.append(_unplaced(table, "a premium, an exposure or a loss"))
        elif first := next((other for other in entries if same_claims(other, guess)), None):
            unplaced.append(f"{table.name} is not used: it lists the claims of {first.table.name} again.")
        elif first := next((other for other in entries if _is_other_view(other, guess)), None):
            noun = "sheet" if "sheet" in table.location() else "table"
            first.doubts.append(
                f"{table.parts[0].label} may have more {guess.section} in these {noun}s, which are not read: "
                f"{listed(part.choice[1] for part in table.parts if part.choice)}. To read them, give "
                f"each an entry of its own under [[data.{guess.section}]]."
            )
        else:
            entries.append(guess)
    return sorted(entries, key=lambda guess: tables.index(guess.table))


def _unplaced(table: Table, lacking: str) -> str:
    return f"{table.name} is not used: no header names {lacking}. Its headers are: {listed(table.headers)}."


def _is_other_view(first: Guess, second: Guess) -> bool:
    """Another sheet on the same units with other headers may be an extract, such as the open claims."""
    ours, theirs = first.table.parts[0], second.table.parts[0]
    if ours.label != theirs.label or first.section != second.section or first.section == "totals":
        return False
    units = [set(column.texts) if (column := UNIT.first(g.table)) else set() for g in (first, second)]
    return first.section == "scenarios" or bool(units[0] & units[1])


def _together(entries: list[Guess], unplaced: list[str], unit: str | None) -> list[Guess]:
    for split in (by_named_year, by_measure):
        entries = [entry for guess in entries for entry in split(guess)]
    entries = find_premium_file(entries)
    # A letter or a summary beside the data must not stand in the way of reading them.
    lists = [guess for guess in entries if guess.section == "claims"]
    if any(not guess.to_do for guess in entries) and any("amount" in guess.columns for guess in lists):
        for guess in (guess for guess in lists if "amount" not in guess.columns):
            entries.remove(guess)
            unplaced.append(_unplaced(guess.table, "an amount"))
    policies, claims, totals = ([g for g in entries if g.section == s] for s in SECTIONS[:3])
    if policies and claims:
        tie(policies, claims)
    entries = settle_units(entries, unit)
    _move_premiums_to_totals(policies, beside_totals=bool(totals and not claims))
    match_codes(entries)
    for guess in entries:
        _finish(guess, entries)
    return sorted(entries, key=lambda guess: SECTIONS.index(guess.section))


def _move_premiums_to_totals(policies: list[Guess], beside_totals: bool) -> None:
    """One row for each unit and year is the unit's premium, and not that of its only contract."""

    def is_yearly(guess: Guess) -> bool:
        named = {role for role, header in guess.columns.items() if header} - {"unit"}
        if named == {"year", "premium"}:
            return count_of(*filter(None, map(guess.column, ("year", "unit")))) == guess.table.size > 1
        return beside_totals and named == {"year", "premium", "contracts"}

    if all(map(is_yearly, policies)):
        for guess in policies:
            guess.section, guess.shape = "totals", "yearly premiums"
            guess.columns = {role: header for role, header in guess.columns.items() if header}


def _finish(guess: Guess, entries: list[Guess]) -> None:
    sections = {other.section for other in entries}
    if guess.section == "policies" and "amount" not in guess.columns and "claims" not in sections:
        guess.doubts.append(
            "no file has the amounts of these policies' claims. Name one under [data.claims]."
        )
    is_dated = guess.headers("year", "date", "start") or "year" in guess.keys
    if not is_dated and guess.section == "claims" and "policies" not in sections:
        guess.doubts.append(
            "no column has a year or a date, so these are taken for the claims of one year. If they are of "
            "more, the losses are too high: add year or date to `columns`."
        )
    totals = (other for other in entries if other.section == "totals")
    if guess.section == "claims" and any(other.headers("incurred", "paid") for other in totals):
        guess.doubts.append("check that no unit has its losses both here and under [data.totals].")
    # A reader takes a column under its role's own name unless it is told not to.
    roles = _ROLES[guess.section].model_fields if guess.section in _ROLES else ()
    named = set(map(header_key, guess.headers(*guess.columns)))
    spare = set(map(header_key, guess.table.headers)) - named
    guess.columns |= {role: "" for role in roles if role not in guess.columns and header_key(role) in spare}
    guess.columns = {role: guess.columns[role] for role in (*roles, *guess.columns) if role in guess.columns}


def _currency(entries: list[Guess]) -> str | None:
    texts = (text for guess in entries for text in (*guess.headers(*AMOUNTS), guess.table.parts[0].titles))
    found = sorted(set(filter(None, map(currency_in, texts))))
    if len(found) > 1:
        entries[0].doubts.append(f"the headers name several currencies, {listed(found)}. Convert to one.")
    return found[0] if len(found) == 1 else None
