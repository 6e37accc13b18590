"""Signs that premiums are for a whole year, though the exposure says that contracts ran for less or more."""

import re

from ..text.names import header_key
from ..text.words import listed
from .database import one_row
from .rows import Rows

_ANNUAL = re.compile("annual|yearly|perannum|fullyear|jahres|annuel")
_FEWEST_ROWS = 20
# How far exposures must be from 1, on average, for the data to be asked.
_MATERIAL = 0.005
# The slope of log premium on log exposure is 1 for earned premiums, and 0 for annual ones.
_FLAT = 0.25
_STANDARD_ERRORS = 5
# Below this exposure, minimum premiums flatten the slope.
_SHORTEST = 0.1


def _is_annual(header: str) -> bool:
    key = header_key(header)
    return bool(_ANNUAL.search(key)) and "earned" not in key


def check_premium_basis(rows: Rows, file: int) -> None:
    """Looks at the rows of one file in `policy_rows`."""
    measure = next((role for role in ("exposure", "end_date") if role in rows.columns), None)
    if measure is None or "premium" not in rows.columns or "contracts" in rows.columns:
        return
    added = f"(FROM policy_rows WHERE file = {file})"
    if not one_row(rows.con, f"SELECT count(*) FROM {added} WHERE exposure > 0 AND abs(exposure - 1) > 0.01")[
        0
    ]:
        return
    if _is_annual(rows.header("premium")):
        sign = "by its header"
    elif units := _flat_units(rows, added):
        sign = f"as it does not fall with the exposure in {listed(units, 5)}"
    else:
        return
    rows.warn(
        "annual_premium",
        f'column "{rows.header("premium")}" seems to be for a whole year, {sign}. Premiums are divided by '
        f'the exposure from "{rows.header(measure)}", so it would be annualised twice. Set '
        f"{rows.request.key('columns')}"
        ".premium to a column with the premium for the time in force: the annual one times the exposure.",
    )


def _flat_units(rows: Rows, policies: str) -> list[str]:
    """Regresses within each year, since rates change."""
    found = rows.con.execute(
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
            ORDER BY unit"""
    ).fetchall()
    return [unit for (unit,) in found]
