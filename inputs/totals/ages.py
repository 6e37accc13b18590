"""How old an origin year is at each cell of a triangle: by a lag, or by the day of its valuation."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import pairwise

from ..cells import FIRST_YEAR, span_by_order
from ..database import Connection, literal, lookup_table, one_row
from ..dates import read_days
from ..rows import Rows

_MOST_LAGS = 1200
_LAG = re.compile(r"\D*?(\d{1,3})(?:[.,]0+)?\D*")
# How many lags make a year, where they are half years, quarters or months.
_IN_A_YEAR = (2, 4, 12)


@dataclass(frozen=True)
class Ages:
    """The SQL of the months since the origin year began, or else of the day, and the joins that they need."""

    months: str = "NULL::INTEGER"
    day: str = "NULL::DATE"
    joins: str = ""

    def lag(self, year: str) -> str:
        return f"coalesce(ceil({self.months} / 12), year({self.day}) - {year} + 1)"

    def valued(self, year: str) -> str:
        return f"coalesce({self.day}, {_day_after(year, self.months)})"


def _day_after(year: str, months: str) -> str:
    return f"if({year} >= {FIRST_YEAR}, (make_date({year}, 1, 1) + to_months({months}))::DATE - 1, NULL)"


def ages_of_rows(rows: Rows) -> Ages:
    """A header such as `DevelopmentYear` may stand over lags or over years, so the cells decide."""
    role = next(filter(rows.has, ("valued", "lag")), None)
    if role is None:
        return Ages()
    cells = rows.distinct(role, _MOST_LAGS)
    if months := _months(cells, rows.header(role)):
        lookup_table(rows.con, "ages", months, "INTEGER")
        return Ages(months="ages.meaning", joins=f"JOIN ages ON ages.cell = {role}")
    if role == "lag":
        if unread := [at for cell, at in cells.items() if not (span_by_order(cell) or _LAG.fullmatch(cell))]:
            raise rows.error(min(unread), role, "is not a lag. Give whole years from 1, or months")
        rows.con.execute("ALTER TABLE cells RENAME lag TO valued")
        rows.columns["valued"] = rows.columns.pop("lag")
    days = read_days(rows, {"valued": True})
    return Ages(day=days["valued"], joins=days.joins)


def ages_of_columns(rows: Rows, lags: Mapping[str, str]) -> Ages:
    """Gives each row once for each of these roles, whose name is then `ages.role`."""
    headers = " ".join(rows.header(role) for role in lags)
    if months := _months(lags.values(), headers):
        values = ", ".join(f"('{role}', {months[text]})" for role, text in lags.items())
        return Ages(months="ages.age", joins=f"CROSS JOIN (VALUES {values}) AS ages(role, age)")
    days = {
        role: max((last for _, last in span_by_order(text).values()), default=None)
        for role, text in lags.items()
    }
    values = ", ".join(f"('{role}', {literal(day) if day else 'NULL'}::DATE)" for role, day in days.items())
    return Ages(day="ages.age", joins=f"CROSS JOIN (VALUES {values}) AS ages(role, age)")


def _months(cells: Collection[str], header: str) -> dict[str, int]:
    """For each text, the months from the start of the origin year. Empty unless all are lags."""
    numbers = {cell: int(match[1]) for cell in cells if (match := _LAG.fullmatch(cell))}
    if not numbers or len(numbers) < len(cells):
        return {}
    lags = sorted(set(numbers.values()))
    steps = {after - before for before, after in pairwise(lags)}
    words = f"{header} {' '.join(cells)}".lower()
    if re.search("month|mth", words) or (lags[-1] and all(step % 3 == 0 for step in steps or lags)):
        length, first = 1, min(steps, default=12)
    else:
        length = first = 3 if re.search("quarter|qtr", words) else 12
    return {cell: lag * length + (first if lags[0] == 0 else 0) for cell, lag in numbers.items()}


def find_short_lags(con: Connection, file: int) -> None:
    """Lags 1, 2, 3 are quarters if each origin year has four fewer than the one before."""
    (step,) = one_row(
        con,
        f"""SELECT if(min(step) = max(step) AND count(step) > 1, min(step), NULL) FROM (
                SELECT lag(max(lag)) OVER (PARTITION BY unit ORDER BY year) - max(lag) AS step,
                    year - lag(year) OVER (PARTITION BY unit ORDER BY year) AS years
                FROM total_rows WHERE file = {file} GROUP BY unit, year)
            WHERE years = 1""",
    )
    if step in _IN_A_YEAR:
        con.execute(
            f"""UPDATE total_rows SET lag = ceil(lag / {step}),
                valued = {_day_after("year", f"lag * {12 // step}")}
                WHERE file = {file}"""
        )
