"""Gathers the files into tables: those with the same headers are one, unless each is a unit of its own."""

import glob
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...text.errors import InputError
from ...text.names import header_key, name_key
from ..database import Connection, one_row
from ..files import file_label, matching_files, within_limits
from . import roles
from .kinds import says_nothing_of_claims
from .names import own_words
from .scenarios import is_model_output, other_perspectives, summaries
from .tables import Part, Table, lag_headers, parts_of
from .units import unit_column
from .words import meaning_of


def gather(
    con: Connection, workspace: Path, files: Sequence[Path], unit: str | None
) -> tuple[list[Table], list[str]]:
    """The tables, and a sentence on each file that is in none."""
    parts, errors, unused = [], [], []
    for path in _paths(workspace, files):
        label = file_label(workspace, path)
        try:
            found = list(parts_of(con, path, label))
        except InputError as error:
            errors.append(error)
            unused.append(f"{label} is not used: {error}")
            continue
        parts += found
        if not found:
            unused.append(f"{label} is not used: it has no header.")
    if errors and not parts:
        raise errors[0]
    singles = [Table(con, [part]) for part in parts]
    left_out = dict([*_copies(singles), *other_perspectives(singles), *summaries(singles)])
    unused += [f"{table.name} is not used: {reason}." for table, reason in left_out.items()]
    groups: dict[tuple[object, ...], list[Table]] = {}
    for table in singles:
        if table not in left_out:
            groups.setdefault(_kind(table, unit), []).append(table)
    tables = [table for group in groups.values() for table in _joined(group)]
    return tables, unused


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


def _copies(tables: list[Table]) -> Iterator[tuple[Table, str]]:
    """Parts with the rows of an earlier one, in any order."""
    seen: dict[tuple[object, ...], Table] = {}
    for table in tables:
        (part,) = table.parts
        cells = ", ".join(rf"regexp_replace(trim(c{i}), '\.0+$', '')" for i in range(len(part.headers)))
        (contents,) = one_row(table.con, f"SELECT sum(hash({cells})) FROM {part.stored}")
        first = seen.setdefault((tuple(part.headers), contents), table)
        if first is not table and part.count:
            yield table, f"it has the same rows as {first.name}"


def _kind(table: Table, unit: str | None) -> tuple[object, ...]:
    (part,) = table.parts
    headers = tuple(sorted(map(header_key, table.headers)))
    has_units = unit_column(table, unit) is not None
    name = name_key("".join(own_words(part)))
    # Under the same headers, only the name tells paid from incurred, or premiums from claims.
    ideas = meaning_of(part.own_name).ideas
    is_bare = lag_headers(table.headers) or len(headers) < 6
    told_by_name = ideas & {"paid", "incurred", "premium"} if is_bare else None
    if roles.POLICY.first(table) and says_nothing_of_claims(table):
        name, has_units = re.sub(r"\d", "", part.name), False
    # A model's tables are as often views of the same losses as parts of them.
    own = part.choice if part.choice and is_model_output(table) else None
    return headers, None if has_units else name, told_by_name, part.choice and part.choice[0], own


def _joined(group: list[Table]) -> list[Table]:
    """One entry reads the same sheets of each of its files."""
    sheets: dict[str, list[Part]] = {}
    for table in group:
        sheets.setdefault(table.parts[0].label, []).extend(table.parts)
    by_choice: dict[tuple[object, ...], list[Part]] = {}
    for parts in sheets.values():
        by_choice.setdefault(tuple(part.choice for part in parts), []).extend(parts)
    return [group[0] if len(group) == 1 else Table(group[0].con, parts) for parts in by_choice.values()]
