"""The year and the days of each row, from dates in any usual spelling or from a program's count."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta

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


def read_years(rows: Rows, otherwise: str = "NULL::INTEGER") -> tuple[str, str]:
    """The SQL of a row's year, and the join with the lookup table `years` that it needs."""
    if not rows.has("year", "date"):
        return otherwise if rows.settings.year is None else str(rows.settings.year), ""
    role = "year" if "year" in rows.columns else "date"
    sql, cells = distinct_dates(rows, role)
    lookup_table(rows.con, "years", _years(rows, role, cells), "INTEGER")
    return "years.meaning", f"JOIN years ON years.cell = {sql}"


def distinct_dates(rows: Rows, role: str) -> tuple[str, dict[str, int]]:
    """The SQL of a column without its times of day, and each of its values with its first record."""
    has_times = rows.con.execute(f"FROM cells WHERE contains({role}, ':') LIMIT 1").fetchall()
    sql = f"regexp_replace({role}, {literal(TIME)}, '')" if has_times else role
    cells = rows.distinct(sql, MOST_SPELLINGS)
    return sql, dict(sorted(((cell, at) for cell, at in cells.items() if cell), key=lambda item: item[1]))


def read_spans(rows: Rows, cells: Iterable[str], serial: bool = True) -> dict[str, dict[str, Span]]:
    """`span_by_order` of each cell, under the file's `date_order`."""
    readings = {cell: span_by_order(cell, serial, rows.settings.date_order) for cell in cells}
    if any(len(spans) < len(ORDERS) for spans in readings.values()):
        rows.used.add("date_order")
    return readings


def _years(rows: Rows, role: str, cells: dict[str, int]) -> dict[str, int]:
    if role == "year" and all(re.fullmatch("[0-9]{1,2}", cell) for cell in cells):
        return {cell: int(cell) for cell in cells}  # Years that are counted: 1, 2, 3.
    stated, key = rows.settings.date_order, f"{rows.entry}.date_order"
    readings = {
        cell: {order: first.year for order, (first, _) in spans.items()}
        for cell, spans in read_spans(rows, cells, serial=role == "date").items()
    }
    for cell, years in readings.items():
        if not years:
            example = "a year such as 2024" if role == "year" else "a date such as 2024-03-31"
            hint = f' with {key} = "{stated}"' if stated else ""
            raise rows.error(cells[cell], role, f"is not a {role}{hint}. Write {example}")
    if len(cells) > MOST_SPELLINGS:
        raise rows.error(1, role, f"is one of over {MOST_SPELLINGS:,} different dates. Give years")
    # The order matters only to years of two digits, and the column's other dates may settle it.
    orders = [order for order in ORDERS if all(order in years for years in readings.values())]
    possible = {cell: {order: years[order] for order in orders or years} for cell, years in readings.items()}
    if cell := next((cell for cell, years in possible.items() if len(set(years.values())) > 1), None):
        choices = " or ".join(f'"{order}" ({year})' for order, year in possible[cell].items())
        problem = f"could be in more than one year. Set {key} to {choices}"
        rows.ambiguous(rows.about(cells[cell], role, problem), "date_order")
    return {cell: next(iter(years.values())) for cell, years in possible.items()}


@dataclass(frozen=True)
class Days:
    """The SQL of each role's day, in a query on `cells` that has these joins."""

    roles: Collection[str]
    joins: str

    def __getitem__(self, role: str) -> str:
        return f"days_of_{role}.meaning" if role in self.roles else "NULL::DATE"


def read_days(rows: Rows, is_needed: Mapping[str, bool]) -> Days:
    """Reads those of the roles that the file has.

    An ambiguous day stops the run if it is needed. Otherwise its whole column gives no days, and
    `rows.unknown_days` says why.
    """
    columns = {role: distinct_dates(rows, role) for role in is_needed if role in rows.columns}
    readings = {role: read_spans(rows, cells) for role, (_, cells) in columns.items()}
    orders = {role: _orders_of(own.values()) for role, own in readings.items()}
    shared = _common(orders.values())
    joins = []
    for role, (sql, cells) in columns.items():
        possible = orders[role] & shared or orders[role]
        found = {
            cell: {order: _day(role, span) for order, span in spans.items() if order in (possible or spans)}
            for cell, spans in readings[role].items()
            if spans or not (role == "end_date" and _NO_END.search(cell))
        }
        days = {
            cell: (day := next(iter(own.values()))) and day.isoformat() for cell, own in found.items() if own
        }
        if is_needed[role] and (cell := next((cell for cell in found if not found[cell]), None)):
            stated = rows.settings.date_order
            hint = f' with {rows.entry}.date_order = "{stated}"' if stated else ""
            raise rows.error(cells[cell], role, f"is not a date{hint}. Write a date such as 2024-03-31")
        if cell := next((cell for cell in found if len(set(found[cell].values())) > 1), None):
            choices = " or ".join(f'"{order}" ({day})' for order, day in found[cell].items())
            problem = f"could be more than one day. Set {rows.entry}.date_order to {choices}"
            if is_needed[role]:
                rows.ambiguous(rows.about(cells[cell], role, problem), "date_order")
            else:
                days, rows.unknown_days = {}, (rows.about(cells[cell], role, problem), "date_order")
        lookup_table(rows.con, f"days_of_{role}", days, "DATE")
        joins.append(f"LEFT JOIN days_of_{role} ON days_of_{role}.cell = {sql}")
    return Days(list(columns), " ".join(joins))


def _orders_of(readings: Collection[Mapping[str, Span]]) -> set[str]:
    """Those under which all cells are dates. The first of each month is not twelve days of January."""
    orders = _common(readings)
    months = {order: len({spans[order][0].month for spans in readings if spans}) for order in orders}
    if max(months.values(), default=0) >= _MANY_MONTHS:
        return {order for order in orders if months[order] > 1}
    return orders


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
    record, greatest = rows.select(
        f"arg_max(record, {number}), max({number})", f"NOT contains({role}, '-') AND {is_count}"
    )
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
    choices = ", ".join(
        f"""{" or ".join(f'"{name}"' for name in each)} ({day})""" for day, each in names.items()
    )
    problem = (
        f"is a number that programs count from different days. Set {rows.entry}.date_origin to {choices}"
    )
    if role != "other_date":
        rows.ambiguous(rows.about(record, role, problem), "date_origin")
        return names[min(names, key=lambda day: abs(day.year - 2020))][0]
    rows.unknown_days = rows.about(record, role, problem), "date_origin"
    rows.con.execute(f"UPDATE cells SET {role} = NULL")
    return None


def _per_day(number: float) -> float:
    return next((count for limit, count in _PER_DAY if number < limit), _PER_DAY[-1][1])
