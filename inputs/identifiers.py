"""Tells claim numbers from claim amounts, which may both be headed `Claim`."""

import re
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from ..text.names import header_key
from .amounts import is_number
from .database import Connection

_SAMPLE = 1000


def is_no_amount(header: str) -> bool:
    """`Claim #` and `Premium %` are not `Claim` and `Premium`, though other marks do not count."""
    return bool(re.search("[#%＃％]", header))


def may_be_identifier(header: str) -> bool:
    return header_key(header) == "claim"


def holds_identifiers(con: Connection, relation: str, column: str) -> bool:
    """Judges a text column by its first rows."""
    cells = con.execute(
        f"""SELECT cell, {is_number("cell")}
            FROM (SELECT trim({column}) AS cell FROM {relation} WHERE trim({column}) <> '' LIMIT {_SAMPLE})"""
    ).fetchall()
    if 2 * sum(not is_amount or bool(re.fullmatch("0[0-9]+", cell)) for cell, is_amount in cells) > len(
        cells
    ):
        return True
    whole = [int(cell) for cell, _ in cells if re.fullmatch("[0-9]{1,30}", cell)]
    return len(whole) >= 0.9 * len(cells) and are_serial(whole)


def are_serial(numbers: Sequence[int]) -> bool:
    distinct = sorted(set(numbers))
    count = len(distinct)
    if count < 3 or 2 * sum(number % 10 == 0 for number in distinct) > count:
        return False
    gaps = [after - before for before, after in pairwise(distinct)]
    # Amounts spread over orders of magnitude, and repeat where they lie close together.
    is_run = max(gaps) == 1
    never_repeats = count == len(numbers) and count >= 20 * median(gaps)
    is_narrow = distinct[0] >= 10_000 and count >= 5 and distinct[-1] < 1.2 * distinct[0]
    has_one_width = distinct[0] >= 10_000 and count >= 50 and len(str(distinct[0])) == len(str(distinct[-1]))
    return is_run or never_repeats or is_narrow or has_one_width
