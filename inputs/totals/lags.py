"""Finds the columns of a sheet that has one for each lag of a triangle."""

import re
from collections.abc import Sequence
from itertools import pairwise

_WORD = r"(?:dev(?:elopment)?|dy|lag|age|years?|yrs?|period|months?|mths?|mos?|[dlmxy]|paid|incurred)"
_LAG = re.compile(rf"(?i)(?:{_WORD}[\W_]*){{0,3}}(\d{{1,4}})(?:\.0+)?(?:[\W_]*{_WORD})?\W*")
_DAY = re.compile(r"(?:\d\d?[-/.]\d\d?[-/.])?(\d{4})(?:-\d\d-\d\d)?(?:[ T]00:00:00)?")
# A year, a quarter or half a year in months, and a year in months.
_STEPS = (1, 3, 6, 12)


def lag_columns(headers: Sequence[str]) -> dict[int, str]:
    """By position, the lag or the day of the longest run of headers such as 12, 24, 36. Empty if none."""
    runs: list[list[tuple[int, int, str]]] = []
    for position, header in enumerate(headers):
        text = header.strip()[:50]
        if not (match := _LAG.fullmatch(text) or _DAY.fullmatch(text)):
            continue
        cell = (position, int(match[1]), match[1] if match.re is _LAG else text)
        if runs and _continues([*runs[-1], cell]):
            runs[-1].append(cell)
        else:
            runs.append([cell])
    run = max(runs, key=len, default=[])
    # Amounts may happen to rise by one, but not from the first lag.
    is_lags = len(run) > 1 and (run[0][1] <= 12 or 1800 < run[0][1] < 2200)
    return {position: text for position, _, text in run} if is_lags else {}


def _continues(run: list[tuple[int, int, str]]) -> bool:
    steps = {(after[0] - before[0], after[1] - before[1]) for before, after in pairwise(run[-3:])}
    return len(steps) == 1 and steps <= {(1, step) for step in _STEPS}


def lag_headers(headers: Sequence[str]) -> list[str]:
    """The headers that count up in equal steps, if they are enough to show a triangle."""
    lags = lag_columns(headers)
    return [headers[position] for position in lags] if len(lags) >= 3 else []
