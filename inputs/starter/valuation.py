"""Finds the day up to which the files reach, where that is not the end of a year."""

import calendar
from dataclasses import dataclass
from datetime import date

import numpy as np

from .cells import days_in
from .entry import Guess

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
    losses, valuations = (days_in(guess.column(role) for guess in claims) for role in ("date", "valued"))
    if not losses:
        years = [np.nanmax(c.years, initial=0) for guess in claims if (c := guess.column("year"))]
        last = valuations[-1] if valuations and years and max(years) == valuations[-1].year else None
        is_short = last and (date(last.year, 12, 31) - last).days >= _SHORTEST_DAYS
        return _set(last, "valuations") if last and is_short else Valuation()
    last = _last_day(losses)
    covered_to = max(days_in(guess.column("end") for guess in entries), default=date(last.year, 12, 31))
    gap = (covered_to - last).days
    if gap < _SHORTEST_DAYS or len(losses) * gap / max((losses[-1] - losses[0]).days, 1) < _CLAIMS_DUE:
        return Valuation()
    known_to = max([last, *valuations])
    if (known_to - last).days > 92:
        return Valuation(
            doubt=f"the losses stop on {last}, though the payments or valuations go on. If that year is not "
            "whole, leave it out of fit.years."
        )
    return _set(known_to, "claims") if known_to < covered_to else Valuation()


def _set(day: date, what: str) -> Valuation:
    doubt = f"check valuation_date. The {what} stop on {day}, so the last year counts for its part."
    return Valuation(day, is_set=True, doubt=doubt)


def _last_day(losses: list[date]) -> date:
    """Dates that are all the first of a month, a quarter or a year stand for the whole of it."""
    last, is_one_day = losses[-1], len({day.day for day in losses}) == 1
    months = {day.month for day in losses}
    if is_one_day and len(months) == 1:
        return date(last.year, 12, 31)
    month = last.month + 2 if is_one_day and months <= {1, 4, 7, 10} else last.month
    end = date(last.year, month, calendar.monthrange(last.year, month)[1])
    return end if is_one_day or (end - last).days <= 3 else last
