"""What a cell's text means, where other programs have conventions of their own."""

from collections.abc import Collection

from ..text.errors import InputError
from .database import literal
from .day_numbers import convert_day_numbers
from .rows import Rows

# As R, pandas, SAS, Stata and databases write an empty cell. Excel's #N/A is a formula that failed.
MISSING = r"NA N/A n/a na <NA> NaN nan -nan NAN NaT NULL null Null (null) None \N .".split()  # noqa: SIM905
# North America is a unit, and `only` may look for any text.
_NAMES = ("unit", "perspective", "currency", "only_")
_DATES = ("date", "other_date", "start", "end_date", "valued", "reported")
# Numbers that are true of each of several rows. The others add up over the rows.
_TERMS = ("deductible", "claim_limit", "period", "sample", "weight", "rate", "lag")


def without_missing(text: str, role: str = "") -> str:
    """The SQL of a cell's text, NULL where it says that there is no value."""
    if role.startswith(_NAMES):
        return text
    return f"CASE WHEN {text} NOT IN ({', '.join(map(literal, MISSING))}) THEN {text} END"


def settle_cells(rows: Rows, numeric: Collection[str]) -> None:
    """Applies what the source knows about itself to the rows of data in `cells`."""
    for code, message in rows.source.doubts:
        rows.warn(code, message)
    # A triangle gives an origin year's premium and contracts on each of its rows.
    terms = (*_TERMS, "premium", "contracts") if rows.request.section == "totals" else _TERMS
    for role, position in rows.columns.items():
        if role in numeric and not role.startswith(terms) and position in rows.source.shared:
            raise InputError(
                f'{rows.label}: column "{rows.header(role)}" is merged over several rows in cells '
                f"{rows.source.shared[position]}, so its figure could be for each or for all. Unmerge the "
                "cells, and give each row its own."
            )
        if role in _DATES:
            convert_day_numbers(rows, role)
