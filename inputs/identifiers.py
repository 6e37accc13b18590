"""Tells claim numbers from claim amounts, which may both be headed `Claim`."""

import re
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

SAMPLE = 1000


def are_identifiers(numbers: Sequence[str]) -> bool:
    """Judges numbers, as they are written, by the first of them."""
    some = numbers[:SAMPLE]
    whole = [cell for cell in some if re.fullmatch("[0-9]{1,30}", cell)]
    if 2 * sum(len(cell) > 1 and cell[0] == "0" for cell in whole) > len(some):
        return True
    return len(whole) >= 0.9 * len(some) and _are_serial([int(cell) for cell in whole])


def _are_serial(numbers: Sequence[int]) -> bool:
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
