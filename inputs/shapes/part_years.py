"""First and last years that the claims cover only in part, and the years of units that have no policies."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta

from ...text.names import nearest
from ...text.notices import Notice
from ...text.words import listed
from ..database import Connection, one_column
from ..years import FIRST_YEAR
from .calendars import CLAIMS_DUE, Calendar
from .cutting import find_unearned
from .selecting import Selection

# Of the last year's exposure.
_MATERIAL = 0.04
_A_DAY = 1 / 366

_Counts = dict[str, dict[int, int]]


def cover_years(con: Connection, selection: Selection, calendars: Mapping[str, Calendar]) -> Iterator[Notice]:
    """Fills `claim_years` for the units without policies, and checks the ends of the others."""
    written = one_column(con, "SELECT DISTINCT unit FROM policy_rows")
    counts: _Counts = {}
    for unit, year, count in con.execute(
        "SELECT unit, year, count(*) FROM claim_rows WHERE unit IS NOT NULL GROUP BY ALL ORDER BY ALL"
    ).fetchall():
        counts.setdefault(unit, {})[year] = count
    alone = _without_policies(selection, list(counts), written)
    day = selection.data.valuation_date
    for calendar in dict.fromkeys(calendars[unit] for unit in counts):
        units = [unit for unit in counts if calendars[unit] is calendar]
        if insured := [unit for unit in units if unit in written]:
            yield from _check_ends(con, insured, calendar, counts, day)
        if own := {unit: counts[unit] for unit in units if unit in alone}:
            yield from _fill_years(con, own, calendar, day)


def _without_policies(selection: Selection, claimed: list[str], written: list[str]) -> set[str]:
    """Beside policies, an unknown name is a slip unless the settings give it an entry of its own."""
    data = selection.data
    if not data.policies:
        return set(claimed)
    entries = data.entries("claims")
    stated = {selection.names.spelling(entry.unit) for entry in entries if entry.unit and len(entries) > 1}
    silent = [unit for unit in written if unit not in claimed]
    return {unit for unit in stated - set(written) if not nearest(unit, silent)}


def _check_ends(
    con: Connection, units: list[str], calendar: Calendar, counts: _Counts, day: date | None
) -> Iterator[Notice]:
    years = con.execute(
        f"""SELECT year, sum(exposure), min(start_date), max(end_date),
            max(exposure / nullif(coalesce(contracts, 1), 0))
            FROM policy_rows WHERE unit IN (SELECT unnest($1)) AND year IN (SELECT unnest($2))
                AND year >= {FIRST_YEAR}
            GROUP BY year ORDER BY year""",
        [units, sorted({year for unit in units for year in counts[unit]})],
    ).fetchall()
    if not years:
        return
    year, exposure, _, end, _ = years[-1]
    until = min(end or calendar.end(year), day or date.max)
    stop = calendar.stops_at(year, until)
    if stop and (find_unearned(con, dict.fromkeys(units, calendar), stop)[2] or 0) > _MATERIAL * exposure:
        yield Notice(
            "last_year_short",
            f"The claims of {listed(units, 5)} stop at {stop}, but the policies count until {until}. Losses "
            "are then too low against premium, and capital is wrong. If the data were taken on that day, set "
            f"data.valuation_date = {stop}.",
        )
    year, _, start, _, longest = years[0]
    begin = None if start else calendar.starts_at(year)
    if begin and (longest or 0) > 1 - calendar.elapsed(year, begin) + _MATERIAL:
        yield Notice(
            "first_year_short",
            f"The claims of {listed(units, 5)} begin at {begin}, but the policies count for all of {year}. "
            "If earlier claims are missing, list the other years in fit.years. If cover began later, name "
            "the policies' `start` or `exposure` in their `columns`.",
        )


def _fill_years(con: Connection, counts: _Counts, calendar: Calendar, day: date | None) -> Iterator[Notice]:
    first, last = (pick(year for own in counts.values() for year in own) for pick in (min, max))
    begin = stop = None
    if first >= FIRST_YEAR:
        begin = calendar.starts_at(first)
        stop = calendar.stops_at(last, min(calendar.end(last), day or date.max))
        while day and calendar.elapsed(last + 1, day):
            last += 1
    until = day or stop
    parts = {
        year: calendar.elapsed(year, until) if until and year >= FIRST_YEAR else 1.0
        for year in range(first, last + 1)
    }
    if begin:
        parts[first] -= calendar.elapsed(first, begin - timedelta(1))
        treatment = f"so {first} counts as {parts[first]:.0%} of a year"
        yield Notice("first_year_part", f"The claims of {listed(counts, 5)} begin at {begin}, {treatment}.")
    if stop:
        yield _stopped(listed(counts, 5), stop, day, last, parts[last])
    rows = []
    for unit, own in counts.items():
        years = _own_years(own, parts)
        rows += [(unit, year, max(parts[year], _A_DAY)) for year in years]
        if years[-1] < last:
            message = (
                f"{unit} has no claims after {years[-1]}, so later years are not fitted. It is taken as "
                "still written at its old volume. If it is closed, set its `contracts` to 0."
            )
            yield Notice("claims_end_early", message, unit)
    con.execute(
        "INSERT INTO claim_years SELECT unnest(?), unnest(?), unnest(?)",
        list(map(list, zip(*rows, strict=True))),
    )


def _stopped(units: str, stop: date, day: date | None, year: int, part: float) -> Notice:
    if day:
        treatment = f"but time counts until {day}. Losses may then be too low: check data.valuation_date"
    else:
        treatment = (
            f"so {year} counts as {part:.0%} of a year. If the data were taken on another day, set "
            "data.valuation_date to it"
        )
    return Notice(
        "last_year_short" if day else "last_year_part", f"The claims of {units} stop at {stop}, {treatment}."
    )


def _own_years(counts: dict[int, int], parts: dict[int, float]) -> list[int]:
    """A unit shares the quiet years at the ends of its files, unless it had too many claims for that."""
    first, last = min(counts), max(counts)
    rate = sum(counts.values()) / max(sum(parts[year] for year in range(first, last + 1)), 1)
    ends = [year for year in parts if year < first], [year for year in parts if year > last]
    quiet = [year for end in ends if rate * sum(parts[year] for year in end) < CLAIMS_DUE for year in end]
    return sorted([*range(first, last + 1), *quiet])
