"""Signs that a premium is not for the time in force: for a month, or for a whole year beside an exposure."""

import re

from ..text.names import header_key
from ..text.words import listed
from .database import one_column
from .rows import Rows

_ANNUAL = re.compile("annual|yearly|perannum|fullyear|jahres|annuel")
_MONTHLY = re.compile("monthly|permonth|monats|monatlich|mensuel|mensual")
_PART_YEAR = "exposure > 0 AND abs(exposure - 1) > 0.01"
_FEWEST_ROWS = 20
# How far exposures must be from 1, on average, for the data to be asked.
_MATERIAL = 0.005
# The slope of log premium on log exposure is 1 for earned premiums, and 0 for annual ones.
_FLAT = 0.25
_STANDARD_ERRORS = 5
# Below this exposure, minimum premiums flatten the slope.
_SHORTEST = 0.1


def check_premium_basis(rows: Rows) -> None:
    """Looks at the file's rows in `policy_rows`."""
    if rows.has("premium") and not rows.has("exposure", "end_date") and not rows.settings.scale:
        _check_monthly(rows)
    measure = next(filter(rows.has, ("exposure", "end_date")), None)
    if measure is None or not rows.has("premium") or rows.has("contracts"):
        return
    added = f"(FROM policy_rows WHERE file = {rows.number})"
    if not one_column(rows.con, f"SELECT 1 FROM {added} WHERE {_PART_YEAR} LIMIT 1"):
        return
    header = header_key(rows.header("premium"))
    if _ANNUAL.search(header) and "earned" not in header:
        sign = "by its header"
    elif units := _flat_units(rows, added):
        sign = f"as it does not fall with the exposure in {listed(units, 5)}"
    else:
        return
    rows.warn(
        "annual_premium",
        f'column "{rows.header("premium")}" seems to be for a whole year, {sign}. Premiums are divided by '
        f'the exposure from "{rows.header(measure)}", so it would be annualised twice. Set '
        f"{rows.entry}.columns.premium to a column with the premium for the time in force: the annual one "
        "times the exposure.",
    )


def _check_monthly(rows: Rows) -> None:
    if _MONTHLY.search(header_key(rows.header("premium"))):
        rows.warn(
            "monthly_premium",
            f'column "{rows.header("premium")}" seems to be for a month, but each row counts as a year. Set '
            f"{rows.entry}.scale = 12, or 1 if it is the year's premium.",
        )


def _flat_units(rows: Rows, policies: str) -> list[str]:
    """Regresses within each year, since rates change."""
    return one_column(
        rows.con,
        f"""SELECT unit FROM (
                SELECT unit, sum(count) AS n, sum(count) - count(*) - 1 AS freedom, sum(off) / n AS off,
                    sum(xx) AS sxx, sum(xy) / nullif(sxx, 0) AS slope,
                    (sum(yy) - slope * sum(xy)) / nullif(freedom * sxx, 0) AS variance
                FROM (
                    SELECT unit, count(*) AS count, sum(abs(exposure - 1)) AS off,
                        regr_sxx(y, x) AS xx, regr_sxy(y, x) AS xy, regr_syy(y, x) AS yy
                    FROM (SELECT unit, year, exposure, ln(exposure) AS x, ln(premium) AS y FROM {policies}
                        WHERE exposure >= {_SHORTEST} AND premium > 0)
                    GROUP BY unit, year)
                GROUP BY unit)
            WHERE freedom >= {_FEWEST_ROWS} AND off > {_MATERIAL} AND sxx > n * {_MATERIAL} ** 2
                AND slope < {_FLAT} AND (1 - slope) ** 2 > {_STANDARD_ERRORS} ** 2 * variance
            ORDER BY unit""",
    )
