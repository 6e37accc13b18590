"""Finds the header under any titles. One of several rows, as Amount over Paid, gives one name a column."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise, zip_longest

from ...text.names import header_key, tidy
from ..cells import figures
from .part import Cells

# The header is looked for in this many rows, unless `header_row` says where it is.
TITLE_ROWS = 100
MOST_HEADER_ROWS = 3

Score = Callable[[Cells], int]


def header_rank(cells: Cells, score: Score) -> tuple[int, int]:
    """Where no row has a known header, the widest is shown to the user."""
    points = score(cells)
    return points, 0 if points else len(_filled(cells))


def whole_header(rows: Sequence[Cells], found: int, score: Score, tied: int = 0) -> tuple[Cells, int]:
    """The names in the header of which the row at `found` is a part, and the position of its last row.

    Merged cells tie the `tied` rows below to it.
    """
    first, last, names = found, found + tied, rows[found]
    if tied:
        names = _names(rows[first : last + 1], score, rows[found])
    while last - first + 1 < MOST_HEADER_ROWS and last + 1 < len(rows) and _has_only_words(rows[last + 1]):
        longer = _names(rows[first : last + 2], score, rows[found])
        if not _subdivides(rows[last], rows[last + 1]) and score(longer) <= score(names):
            break
        last, names = last + 1, longer
    while last - first + 1 < MOST_HEADER_ROWS and first and _heads(rows[first - 1], names):
        longer = _names(rows[first - 1 : last + 1], score, rows[found])
        if (score(longer), -_unclear(longer)) <= (score(names), -_unclear(names)):
            break
        first, names = first - 1, longer
    return names, last


def _filled(cells: Cells) -> list[str]:
    return [cell.strip() for cell in cells if cell.strip()]


def _has_only_words(cells: Cells) -> bool:
    """A row of data has an amount or a date, so it is never taken for part of the header."""
    filled = _filled(cells)
    is_note = bool(filled) and bool(re.search(r"^[#*]|\w:", filled[0]))
    return len(filled) > 1 and not is_note and not any(figures(c) or re.match(r"\W*\d", c) for c in filled)


def _heads(upper: Cells, names: Cells) -> bool:
    """Whether a row may be more than a title: years, for one, can stand over repeated headers."""
    is_repeated = len(set(_filled(names))) < len(_filled(names))
    return _has_only_words(upper) or (is_repeated and len(_filled(upper)) > 1)


def _subdivides(upper: Cells, lower: Cells) -> bool:
    """Whether the lower row names a column that the upper leaves blank, or heads like its neighbour."""
    cells = zip_longest(["", *upper], upper, lower, fillvalue="")
    return any(below.strip() and above.strip() in ("", before.strip()) for before, above, below in cells)


def _unclear(names: Cells) -> int:
    """How many columns have no name of their own."""
    return len(names) - sum(bool(key) and n == 1 for key, n in Counter(map(header_key, names)).items())


def _names(rows: Sequence[Cells], score: Score, likeliest: Cells) -> list[str]:
    """Each column goes by its lowest cell if no other does, or else by all, or by what the settings ask."""
    columns = [[tidy(cell) for cell in column] for column in zip_longest(*rows, fillvalue="")]
    for before, column in pairwise(columns):
        for level in range(len(rows) - 1):
            # A cell over several columns is written only in the first.
            is_spanned = not column[level] and any(column[level + 1 :]) and any(before[level + 1 :])
            if is_spanned and column[:level] == before[:level]:
                column[level] = before[level]
    paths = [list(dict.fromkeys(filter(None, column))) for column in columns]
    uses = Counter(header_key(part) for path in paths for part in path)
    names = []
    for path in paths:
        own = [part for part in reversed(path) if uses[header_key(part)] == 1]
        lowest = path[-1:] if own[:1] == path[-1:] else []
        options = [*lowest, " ".join(path), " ".join(path[-2:])]
        options += [part for part in own if part in likeliest]
        names.append(max(options, key=lambda option: score([option])))
    return names
