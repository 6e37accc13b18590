"""Which years of a book, and of each unit, are fitted."""

from collections import Counter, defaultdict
from typing import NamedTuple

from ...inputs.settings import Settings
from ...sql.connections import Connection
from ...text.errors import InputError
from ...text.notices import Notice, Stop
from ...text.words import listed
from . import queries
from .settings import own_settings

# A first or last year with no claim in the whole book, where this many were due, is missing from the claims.
_CLAIMS_DUE = 30


class Written(NamedTuple):
    unit: str
    year: int
    contracts: float
    exposure: float
    premium: float


def years_to_fit(
    settings: Settings, con: Connection, written: list[Written]
) -> tuple[set[int], list[Notice]]:
    if settings.fit.years is not None:
        return _checked("fit.years", settings.fit.years, written), []
    claims = {(unit, year): count for unit, year, count in con.execute(queries.CLAIMS_BY_YEAR).fetchall()}
    missing = _missing_from_claims(written, claims)
    years = {row.year for row in written} - missing
    if not missing:
        return years, []
    problem = f"There are policies but no claims at all in {listed(sorted(missing))}"
    if max(missing) < max(years):
        message = f"{problem}, so the fit leaves that time out. If it truly had none, list it in fit.years."
        return years, [Notice("rows_left_out", message)]
    message = (
        f"{problem}, and those policies are today's book. If the claims do not cover that time, set "
        f"fit.years = {sorted(years)}. If it truly had none, list it there too."
    )
    return years, [Stop("year_without_claims", message, setting="fit.years")]


def rows_to_fit(settings: Settings, rows: list[Written], years: set[int]) -> list[Written]:
    """Of one unit's rows, those of its own `years`, or else of the book's."""
    own = own_settings(settings, rows[0].unit)
    if own.years:
        years = _checked(f"units.{rows[0].unit}.years", own.years, rows)
    return [row for row in rows if row.year in years]


def _checked(key: str, asked: list[int], written: list[Written]) -> set[int]:
    known = {row.year for row in written}
    if unknown := sorted(set(asked) - known):
        raise InputError(f"{key} has {listed(unknown)}, but the policies are of {listed(sorted(known))}.")
    return set(asked)


def _missing_from_claims(written: list[Written], claims: dict[tuple[str, int], int]) -> set[int]:
    """The years before the first claim and after the last, if the other years rule out chance."""
    seen = [row.year for row in written if (row.unit, row.year) in claims]
    if not seen:
        return set()
    first, last = min(seen), max(seen)
    if len(set(seen)) <= last - first:
        return set()  # A book with quiet years between its claims may have quiet years at its ends.
    counts, exposures = Counter[str](), defaultdict[str, float](float)
    for row in written:
        if first <= row.year <= last:
            counts[row.unit] += claims.get((row.unit, row.year), 0)
            exposures[row.unit] += row.exposure
    outside = [row for row in written if not first <= row.year <= last]
    due = sum(row.exposure * counts[row.unit] / exposures[row.unit] for row in outside if row.unit in counts)
    return {row.year for row in outside} if due >= _CLAIMS_DUE else set()
