"""The year and the days of each row, from dates in any usual spelling or from a program's count."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import date, timedelta
from functools import cached_property, partial

from .cells import ORDERS, ORIGINS, TIME, Span, is_whole_year, span_by_order
from .database import literal, lookup_table
from .rows import Rows

MOST_SPELLINGS = 200_000
# A month or a year in these stands for its last day, and elsewhere for its first.
_CLOSING = ("end_date", "valued")
_NO_END = re.compile("9999|2999")
# Below this, Excel's days are before 1975, and those of SAS before 2035: either could be meant.
_SURELY_EXCEL = 27_400
# Eight digits are a date such as 20210304, six a month, and twelve from 19 or 20 a date with its time.
_COUNT = r"(?:\d{5}|\d{9,11}|[3-9]\d{11}|\d{13}|\d{15,16}|\d{18,19})(?:[.,]\d+)?|\d(?:\.\d+)?[eE]\+?\d\d?"
_EARLY_COUNT = r"-?\d{1,4}(?:[.,]0+)?|-\d{5,}"
# How many of a number's units make a day, by its size: days, seconds, and their thousandths and so on.
_PER_DAY = ((1e5, 1), (1e11, 86_400), (1e14, 864e5), (1e17, 864e8), (1e20, 864e11))
# Dates that fall in so many months under one order, and all in one month under the other, settle it.
_MANY_MONTHS = 4


class _Dates:
    """A column of dates: its `sql`, without times of day, and each of its values with its first record."""

    def __init__(self, rows: Rows, role: str) -> None:
        self.rows, self.role = rows, role
        has_times = rows.con.execute(f"FROM cells WHERE contains({role}, ':') LIMIT 1").fetchall()
        self.sql = f"regexp_replace({role}, {literal(TIME)}, '')" if has_times else role
        records = rows.distinct(self.sql, MOST_SPELLINGS)
        self.cells = {cell: records[cell] for cell in sorted(records, key=records.__getitem__) if cell}

    @cached_property
    def readings(self) -> dict[str, dict[str, Span]]:
        """The days that each cell stands for, under each order that the file's `date_order` allows."""
        serial, stated = self.role != "year", self.rows.settings.date_order
        readings = {cell: span_by_order(cell, serial, stated) for cell in self.cells}
        if any(len(spans) < len(ORDERS) for spans in readings.values()):
            self.rows.used.add("date_order")
        endless = set(filter(_NO_END.search, self.cells)) if self.role == "end_date" else ()
        return {cell: spans for cell, spans in readings.items() if spans or cell not in endless}

    @cached_property
    def orders(self) -> set[str]:
        """Those under which all cells are dates. The first of each month is not twelve days of January."""
        dates = list(filter(None, self.readings.values()))
        months = {order: len({spans[order][0].month for spans in dates}) for order in _common(dates)}
        is_telling = max(months.values(), default=0) >= _MANY_MONTHS
        return {order for order in months if months[order] > 1 or not is_telling}

    def settle(self, orders: set[str], value: Callable[[Span], object], is_needed: bool) -> dict[str, object]:
        """Each cell's `value`, a year or a day, under the `orders` that the file leaves open.

        One that is ambiguous stops the run if it is needed. Otherwise its whole column gives nothing, and
        `rows.unknown_days` says why.
        """
        rows, role, cells = self.rows, self.role, self.cells
        key, stated = f"{rows.entry}.date_order", rows.settings.date_order
        found = {
            cell: {order: value(span) for order, span in spans.items() if order in (orders or spans)}
            for cell, spans in self.readings.items()
        }
        if is_needed and (cell := next((cell for cell in found if not found[cell]), None)):
            noun, example = ("year", "2024") if role == "year" else ("date", "2024-03-31")
            hint = f' with {key} = "{stated}"' if stated else ""
            raise rows.error(cells[cell], role, f"is not a {noun}{hint}. Write a {noun} such as {example}")
        if cell := next((cell for cell in found if len(set(found[cell].values())) > 1), None):
            choices = " or ".join(f'"{order}" ({each})' for order, each in found[cell].items())
            is_year = isinstance(next(iter(found[cell].values())), int)
            several = "in more than one year" if is_year else "more than one day"
            message = rows.about(cells[cell], role, f"could be {several}. Set {key} to {choices}")
            if not is_needed:
                rows.unknown_days = message, "date_order"
                return {}
            rows.ambiguous(message, "date_order")
        return {cell: next(iter(own.values())) for cell, own in found.items() if own}


def read_years(rows: Rows, otherwise: str = "NULL::INTEGER") -> tuple[str, str]:
    """The SQL of a row's year, and the join with the lookup table `years` that it needs."""
    if not rows.has("year", "date"):
        return otherwise if rows.settings.year is None else str(rows.settings.year), ""
    dates = _Dates(rows, "year" if rows.has("year") else "date")
    if dates.role == "year" and all(re.fullmatch("[0-9]{1,2}", cell) for cell in dates.cells):
        years = {cell: int(cell) for cell in dates.cells}  # Years that are counted: 1, 2, 3.
    else:
        # The order matters only to years of two digits, and the column's other dates may settle it.
        years = dates.settle(_common(dates.readings.values()), lambda span: span[0].year, is_needed=True)
    if len(dates.cells) > MOST_SPELLINGS:
        raise rows.error(1, dates.role, f"is one of over {MOST_SPELLINGS:,} different dates. Give years")
    lookup_table(rows.con, "years", years, "INTEGER")
    return "years.meaning", f"JOIN years ON years.cell = {dates.sql}"


def read_days(rows: Rows, is_needed: Mapping[str, bool]) -> tuple[dict[str, str], str]:
    """The SQL of each role's day, NULL if the file lacks it, and the joins with `cells` that they need."""
    columns = {role: _Dates(rows, role) for role in is_needed if rows.has(role)}
    shared = _common(dates.orders for dates in columns.values())
    days, joins = dict.fromkeys(is_needed, "NULL::DATE"), []
    for role, dates in columns.items():
        found = dates.settle(dates.orders & shared or dates.orders, partial(_day, role), is_needed[role])
        lookup_table(rows.con, f"days_of_{role}", found, "DATE")
        days[role] = f"days_of_{role}.meaning"
        joins.append(f"LEFT JOIN days_of_{role} ON days_of_{role}.cell = {dates.sql}")
    return days, " ".join(joins)


def _common(orders: Iterable[Collection[str]]) -> set[str]:
    return set[str](ORDERS).intersection(*filter(None, orders))


def _day(role: str, span: Span) -> date | None:
    first, last = span
    if role in _CLOSING:
        return last
    # A bare year does not say when a loss happened.
    return first if role == "start" or not is_whole_year(span) else None


def convert_day_numbers(rows: Rows, role: str) -> None:
    """Writes as dates the days or seconds that a program counted from its origin."""
    stated = rows.settings.date_origin
    number = f"try_cast(replace({role}, ',', '.') AS DOUBLE)"
    is_count = f"regexp_full_match({role}, '{_COUNT}')"
    counts = f"NOT contains({role}, '-') AND {is_count}"
    record, greatest = rows.select(f"arg_max(record, {number}), max({number})", counts)
    if record is None:
        return
    days, name = f"floor({number} / {_per_day(greatest)})", stated
    if stated:
        rows.used.add("date_origin")
    elif _SURELY_EXCEL <= greatest < _PER_DAY[0][0]:
        name = rows.part.date_origin or "excel"
    elif not (name := _find_origin(rows, role, record, greatest)):
        return
    if name != "excel" or stated:
        is_count += f" OR regexp_full_match({role}, '{_EARLY_COUNT}')"
    first, last = ((date(year, 1, 1) - ORIGINS[name]).days for year in (1800, 2200))
    rows.con.execute(
        f"""UPDATE cells SET {role} = CAST(DATE '{ORIGINS[name]}' + CAST({days} AS INTEGER) AS VARCHAR)
            WHERE ({is_count}) AND {days} BETWEEN {first} AND {last}"""
    )


def _find_origin(rows: Rows, role: str, record: int, number: float) -> str | None:
    """That which agrees with the row's year. Failing that, the run stops, and goes on under the likeliest."""
    names: dict[date, list[str]] = {}
    for name, origin in ORIGINS.items():
        day = origin + timedelta(min(number // _per_day(number), 10**6))
        if 1950 <= day.year < 2100 and (_per_day(number) == 1 or not name.startswith("excel")):
            names.setdefault(day, []).append(name)
    if not names:
        return None
    (year,) = rows.select("try_cast(year AS INTEGER)", f"record = {record}") if rows.has("year") else (None,)
    # A loss may fall in the year after that of its policy.
    if year and len(agreeing := [day for day in names if 0 <= day.year - year <= 1]) == 1:
        rows.found.set("date_origin", names[agreeing[0]][0], "The dates then agree with the years.")
        rows.used.add("date_origin")
        return names[agreeing[0]][0]
    programs = {day: " or ".join(f'"{name}"' for name in each) for day, each in names.items()}
    problem = f"is a number that programs count from different days. Set {rows.entry}.date_origin to "
    message = rows.about(record, role, problem + ", ".join(f"{programs[day]} ({day})" for day in names))
    if role != "other_date":
        rows.ambiguous(message, "date_origin")
        return names[min(names, key=lambda day: abs(day.year - 2020))][0]
    rows.unknown_days = message, "date_origin"
    rows.con.execute(f"UPDATE cells SET {role} = NULL")
    return None


def _per_day(number: float) -> float:
    return next((count for limit, count in _PER_DAY if number < limit), _PER_DAY[-1][1])
