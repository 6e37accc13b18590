"""Settles where each entry's unit comes from: a column, the policy, the file's name or the header."""

import re
from dataclasses import replace

import numpy as np

from ...text.errors import InputError
from ...text.names import name_key, nearest
from ...text.words import listed
from . import roles
from .cells import Column, share
from .entry import Guess
from .money import parts_of_total
from .names import WHOLE_BOOK, unit_names
from .tables import Table
from .totals import labels_of

_BESIDE = "lines side by side"
_MOST_LIKELY = 8
_MOST_LEVELS = 25
_LIKELY = "chann|canal|region|zon|area|state|terr|cover|guarant|garant|peril|type|class|cat|use|usage|group"


def likely_units(table: Table, but: Guess | None = None) -> list[str]:
    """The columns that sort the rows into a few groups, each with the number of groups."""

    def sorts(column: Column) -> bool:
        is_label = not column.is_number or (column.is_whole and column.known.max(initial=0) < 1000)
        is_figure = column.meaning.has(
            "claim loss amount paid premium reserve deductible limit count date year status development"
        )
        is_few = 2 <= len(column.texts) <= min(_MOST_LEVELS, table.size / 2)
        return is_few and is_label and column.is_full and not is_figure and not (but and but.uses(column))

    def rank(column: Column) -> tuple[bool, bool, bool]:
        return column.is_number, not re.search(_LIKELY, column.header.lower()), len(column.texts) > 12

    found = sorted(filter(sorts, table.columns), key=rank)[:_MOST_LIKELY]
    return [f"{column.header} ({len(column.texts)})" for column in found]


def check_unit_column(tables: list[Table], unit: str) -> None:
    if any(table.column(unit) for table in tables):
        return
    close = nearest(unit, (header for table in tables for header in table.headers))
    likely = listed(dict.fromkeys(name for table in tables for name in likely_units(table)))
    raise InputError(
        f'--unit: no file has a column "{unit}". '
        + (f'Did you mean "{close}"? ' if close else "")
        + (f"Likely ones, with their number of units: {likely}." if likely else "Leave --unit out.")
    )


def unit_column(table: Table, unit: str | None) -> Column | None:
    # `NA` may be a unit, so only cells with nothing in them count as empty.
    filled = (column for column in roles.UNIT.all(table) if share(column.keys == "") <= 0.5)
    return table.column(unit) if unit else next(filled, None)


def settle_units(guesses: list[Guess], unit: str | None) -> list[Guess]:
    """Returns the entries, with one for each line where lines stand side by side."""
    for guess in guesses:
        column = unit_column(guess.table, unit)
        if guess.section == "totals" and column is None and not unit:
            column = _only_label(guess)
        if guess.section != "scenarios" or unit:
            guess.take("unit", column)
    policies = [guess for guess in guesses if guess.section == "policies"]
    claims = [guess for guess in guesses if guess.section == "claims"]
    if policies and claims:
        _share_units(policies, claims, unit)
    result = []
    for guess in guesses:
        is_alone = not (policies and claims) and not guess.columns.get("unit") and not unit
        result += (_side_by_side(guess) if is_alone else None) or [guess]
    _name_the_rest(result, bool(policies and claims), unit)
    return result


def _only_label(guess: Guess) -> Column | None:
    companies = roles.COMPANY.all(guess.table)
    labels = [c for c in labels_of(guess.table) if c not in companies and len(c.texts) > 1]
    labels = [column for column in labels if column.header not in guess.keys.get("only", ())]
    return labels[0] if labels else None


def _share_units(policies: list[Guess], claims: list[Guess], unit: str | None) -> None:
    """The two tables must sort the book alike."""
    by_column = [guess for guess in policies if "unit" in guess.columns]
    is_tied = all("policy" in guess.columns for guess in (*policies, *claims))
    for guess in claims:
        column = guess.column("unit")
        if column and not by_column and (len(policies) == 1 or is_tied):
            guess.columns["unit"] = ""
            if len(policies) == 1 and (len(column.texts) > 1 or unit):
                guess.doubts.append(
                    f'"{column.header}" is not used as the unit, since the policies have no such column. To '
                    "plan by it, give [[data.policies]] an entry for each unit, with that unit's premium."
                )
        elif column is None and by_column and is_tied:
            guess.remarks.append("Each claim takes its unit from its policy.")
        elif column is None and by_column:
            _match_by_values(guess, by_column, len(claims))


def _match_by_values(guess: Guess, policies: list[Guess], files: int) -> None:
    """Claims without a policy number name their unit in some column, or in the name of their file."""
    units = {name_key(text): text for each in policies if (c := each.column("unit")) for text in c.texts}
    columns = (c for c in guess.table.columns if c.texts and not c.is_number and c.is_full)
    found = next((c for c in columns if set(map(name_key, c.texts)) <= set(units)), None)
    named = [text for key, text in units.items() if key in name_key(guess.table.name)]
    if found:
        guess.take("unit", found)
    elif len(units) == 1 or (len(named) == 1 and files > 1):
        guess.keys["unit"] = (named or list(units.values()))[0]
    else:
        guess.to_do.append(
            'add unit or policy to `columns`, or write unit = "NAME". The policies have the units '
            f"{listed(units.values())}. The headers are: {listed(guess.table.headers, 30)}."
        )


def _side_by_side(guess: Guess) -> list[Guess] | None:
    if guess.section == "claims" and not {"deductible", "claim_limit", "paid"} & set(guess.columns):
        total = guess.column("amount")
        parts = parts_of_total(total, guess.table) if total else []
        is_lines = not any(part.meaning.has("paid reserve expense recovery estimate other") for part in parts)
        is_lines &= all(part.meaning.qualifier for part in parts)
        # What is paid on one claim has parts too, but they are heads of cost and no lines.
        if total and parts and is_lines and not total.meaning.has("paid"):
            lines = [_line(guess, part.meaning.qualifier, amount=part.header) for part in parts]
            lines[0].remarks.append(
                f'"{total.header}" is the sum of {listed(part.header for part in parts)}. Each of these is a '
                f'unit. For one unit, keep one entry, with amount = "{total.header}".'
            )
            return lines
    if guess.section in ("totals", "policies") and "premium" in guess.columns:
        return _paired_lines(guess)
    return None


def _paired_lines(guess: Guess) -> list[Guess] | None:
    """Headers such as Motor premium, Motor losses, Home premium and Home losses."""
    summed = [role for role in ("premium", "incurred", "paid", "amount", "claims") if guess.headers(role)]
    by_line = {
        role: {c.meaning.qualifier: c.header for c in guess.table.columns if c.header in guess.headers(role)}
        for role in summed
    }
    names = list(by_line["premium"])
    if len(names) < 2 or len(summed) < 2 or any(set(found) != set(names) for found in by_line.values()):
        return None
    guess.doubts[:] = [doubt for doubt in guess.doubts if "are parts of one" not in doubt]
    return [_line(guess, name, **{role: by_line[role][name] for role in summed}) for name in names]


def _line(guess: Guess, name: str, **columns: str) -> Guess:
    """The notes stay with the first line."""
    line = replace(guess, keys=guess.keys | {"unit": name}, columns=guess.columns | columns, shape=_BESIDE)
    guess.to_do, guess.doubts, guess.remarks = [], [], []
    return line


def _name_the_rest(guesses: list[Guess], are_both: bool, unit: str | None) -> None:
    rest = [
        g for g in guesses if not g.columns.get("unit") and "unit" not in g.keys and g.section != "scenarios"
    ]
    policies = [guess for guess in guesses if guess.section == "policies"]
    if are_both and any(guess.columns.get("unit") for guess in policies):
        rest = [guess for guess in rest if guess.section != "claims"]
    names = unit_names([guess.table.parts[0] for guess in rest])
    by_section = [
        {name_key(n) for n, g in zip(names, rest, strict=True) if g.section == s}
        for s in ("policies", "claims")
    ]
    if are_both and by_section[0] != by_section[1]:
        if len(by_section[0]) > 1 and all(guess.columns.get("policy") for guess in rest):
            names, rest = unit_names([g.table.parts[0] for g in policies]), policies
        else:
            names = [WHOLE_BOOK if g.section != "totals" else n for n, g in zip(names, rest, strict=True)]
    elif len(own := set(names) - {WHOLE_BOOK}) == 1 and not any(guess.section == "claims" for guess in rest):
        names = [*own] * len(rest)  # premiums.csv beside motor_paid.csv
    for guess, name in zip(rest, names, strict=True):
        guess.keys["unit"] = name
        if unit and any(other.table.column(unit) for other in guesses if other.section == guess.section):
            guess.doubts.append(f'it has no column "{unit}", so it is one unit.')
    if rest and not unit and len(set(names)) == 1:
        first = next((guess for guess in rest if guess.section == "policies"), rest[0])
        if likely := likely_units(first.table, first):
            first.doubts.append(
                "no column names the unit, so the book is one. To plan by units, start again with "
                "`--unit COLUMN`, or put unit in `columns`. Likely ones, with their number of units: "
                f"{listed(likely)}."
            )


def shared_claims(guesses: list[Guess]) -> tuple[list[str], list[list[float]]] | None:
    """The correlation of the yearly losses of lines side by side that comes from claims which hit several.

    Under a Poisson count of rows it is E[XY] / sqrt(E[X²] E[Y²]).
    """
    lines = [g for g in guesses if g.section == "claims" and g.shape == _BESIDE]
    if len(lines) != len(guesses) or len({id(line.table) for line in lines}) != 1:
        return None
    amounts = np.array([column.amounts for line in lines if (column := line.column("amount"))])
    products = amounts @ amounts.T
    sizes = np.sqrt(np.diag(products))
    return [line.keys["unit"] for line in lines], np.round(products / np.outer(sizes, sizes), 2).tolist()
