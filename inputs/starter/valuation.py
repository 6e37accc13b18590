"""Finds the day up to which the files reach, where that is not the end of a year."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from .entry import Guess

_EPOCH = date(1970, 1, 1)
# A stretch without a claim is no chance where this many were due in it, and it is this long.
_CLAIMS_DUE, _SHORTEST_DAYS = 7, 21


@dataclass(frozen=True)
class Valuation:
    """A day that is not set is offered as a comment."""

    day: date | int | None = None
    is_set: bool = False
    doubt: str = ""


def guess_valuation(entries: list[Guess]) -> Valuation:
    if late := [guess.late_valuation for guess in entries if guess.late_valuation]:
        return Valuation(
            max(late),
            doubt=f"the last origin year is {max(late)}, but it has later valuations. To stand at the end of "
            f"{max(late)}, with what was known then, set valuation_date.",
        )
    claims = [guess for guess in entries if guess.section == "claims"]
    losses, valuations = _days(claims, "date"), _days(claims, "valued")
    if not len(losses):
        years = [column.years for guess in claims if (column := guess.column("year"))]
        is_running = (
            len(valuations) and years and np.nanmax(np.concatenate(years)) == _day(valuations.max()).year
        )
        last = _day(valuations.max()) if is_running else None
        return _set(last, "valuations") if last and _days_left(last) >= _SHORTEST_DAYS else Valuation()
    last = _last_day(losses)
    ends = _days([guess for guess in entries if guess.section == "policies"], "end")
    covered_to = _day(ends.max()) if len(ends) else date(last.year, 12, 31)
    gap = (covered_to - last).days
    if gap < _SHORTEST_DAYS or len(losses) * gap / max(float(np.ptp(losses)), 1) < _CLAIMS_DUE:
        return Valuation()
    known_to = max(last, _day(valuations.max())) if len(valuations) else last
    if (known_to - last).days > 92:
        return Valuation(
            doubt=f"the losses stop on {last}, though the payments or valuations go on. If that year is not "
            "whole, leave it out of fit.years."
        )
    return _set(known_to, "claims") if known_to < covered_to else Valuation()


def _set(day: date, what: str) -> Valuation:
    doubt = f"check valuation_date. The {what} stop on {day}, so the last year counts for its part."
    return Valuation(day, is_set=True, doubt=doubt)


def _days(guesses: list[Guess], role: str) -> np.ndarray:
    columns = {id(c): c for guess in guesses if (c := guess.column(role))}
    days = np.concatenate([np.empty(0), *(column.days for column in columns.values())])
    # Dates such as 9999-12-31 stand for no end.
    return days[np.abs(np.nan_to_num(days, nan=np.inf)) < 60_000]


def _day(number: float) -> date:
    return _EPOCH + timedelta(days=int(number))


def _days_left(day: date) -> int:
    return (date(day.year, 12, 31) - day).days


def _last_day(losses: np.ndarray) -> date:
    """Dates that are all the first of a month, a quarter or a year stand for the whole of it."""
    days = [_day(number) for number in np.unique(losses)]
    last = days[-1]
    if len({(day.month, day.day) for day in days}) == 1:
        return date(last.year, 12, 31)
    month_end = date(last.year + last.month // 12, last.month % 12 + 1, 1) - timedelta(days=1)
    if len({day.day for day in days}) == 1 and all(day.month % 3 == 1 for day in days):
        return date(last.year + (last.month + 2) // 12, (last.month + 2) % 12 + 1, 1) - timedelta(days=1)
    return month_end if len({day.day for day in days}) == 1 or (month_end - last).days <= 3 else last
