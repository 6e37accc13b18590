"""The year of each row, from a year or a date in any usual spelling."""

import calendar
import re
from collections.abc import Iterable
from datetime import date, timedelta

from ..text.names import without_accents
from .database import literal, lookup_table
from .day_numbers import ORIGINS
from .rows import Rows

FIRST_YEAR, LAST_YEAR = 1800, 2200
MOST_SPELLINGS = 200_000
ORDERS = ("dmy", "mdy", "ymd")
TIME = r"(?i)(?:T|,? +)\d{1,2}:\d\d.*$"
# English, German, French, Italian, Spanish and Dutch.
_MONTHS = (
    "jan gen ene|feb fev|mar maa mrz mrt mae|apr avr abr|may mai mag mei|jun juin giu|jul juil lug"
    "|aug aou ago|sep set|oct okt ott|nov|dec dez dic"
)
_MONTH_STARTS = [tuple(names.split()) for names in _MONTHS.split("|")]
_FILLERS = re.compile(
    r"\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?|of|de)\b|(?<=\d)(?:st|nd|rd|th|er)\b"
)
_PART = r"(?P<part>q[1-4]|h[12]|{}[1-9]|1[0-2])"
_PERIODS = tuple(
    re.compile(pattern)
    for pattern in (
        r"(?:(?:fy|cy|ay|py|uw|uy|uwy) ?)?(?P<year>\d{4})(?:[.,]0+)?",
        r"(?P<year>\d[,.' ]\d{3})(?:[.,]00?)?",
        r"(?P<year>\d{4})[-/ ]?" + _PART.format("0"),
        _PART.format("0?") + r"[-/. ](?P<year>\d{4})",
    )
)
_MONTHS_IN = {"q": 3, "h": 6}

# The first and the last day that a cell stands for: one day, or a month, a quarter or a year.
Span = tuple[date, date]


def read_years(rows: Rows, otherwise: str = "NULL::INTEGER") -> tuple[str, str]:
    """The SQL of a row's year, and the join with the lookup table `years` that it needs."""
    if not rows.has("year", "date"):
        return otherwise if rows.settings.year is None else str(rows.settings.year), ""
    role = "year" if "year" in rows.columns else "date"
    sql, cells = distinct_dates(rows, role)
    if role == "date" and not rows.has("policy"):
        rows.dates.update(cells)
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
    result = {}
    for cell, years in readings.items():
        candidates = {years[order] for order in orders or years}
        if len(candidates) > 1:
            choices = " or ".join(f'"{order}" ({years[order]})' for order in orders or years)
            raise rows.error(cells[cell], role, f"could be in more than one year. Set {key} to {choices}")
        result[cell] = candidates.pop()
    return result


def span_by_order(cell: str, serial: bool = True, stated: str | None = None) -> dict[str, Span]:
    """The days that a text stands for, under each order of day, month and year in which it is a date."""
    text = re.sub(r"[^ -~]", " ", without_accents(re.sub(TIME, "", cell[:100]))).strip(" '").lower()
    if span := _certain_span(text, serial):
        return dict.fromkeys(ORDERS, span)
    if re.fullmatch(r"\d{8}", text):
        parts = {"ymd": [text[:4], text[4:6], text[6:]]}
        parts["dmy"] = parts["mdy"] = [text[:2], text[2:4], text[4:]]
    else:
        parts = dict.fromkeys(ORDERS, re.findall(r"\d+|[a-z]+", _FILLERS.sub(" ", text)))
    spans = {order: (day, day) for order in ORDERS if (day := _day_of(parts[order], order))}
    if "dmy" in spans and parts["dmy"][1].isalpha() and stated != "ymd":
        spans = {"dmy": spans["dmy"]}  # Excel's 04-Mar-10.
    if len(spans) == 1 and (re.match(r"\d{4}\D", text) or re.search("[a-z]", text)):
        return dict.fromkeys(ORDERS, *spans.values())  # Such a date says nothing about its neighbours.
    return {order: span for order, span in spans.items() if stated in (None, order)}


def is_whole_year(span: Span) -> bool:
    return (span[1] - span[0]).days >= 364


def _certain_span(text: str, serial: bool) -> Span | None:
    for pattern in _PERIODS:
        if match := pattern.fullmatch(text):
            return _period(int(re.sub(r"\D", "", match["year"])), match.groupdict().get("part"))
    if match := re.fullmatch(r"(\d{4})[-/](\d\d|\d{4})", text):  # An underwriting year, 2019/20.
        return _period(int(match[1]), None) if str(int(match[1]) + 1).endswith(match[2]) else None
    if (match := re.fullmatch(r"([a-z]+)\W+(\d{4})", text)) and _month(match[1]):
        return _period(int(match[2]), str(_month(match[1])))
    if serial and (match := re.fullmatch(r"([2-6]\d{4})(?:[.,]\d+)?", text)):
        day = ORIGINS["excel"] + timedelta(days=int(match[1]))
        return day, day
    return None


def _period(year: int, part: str | None) -> Span | None:
    """A whole year, or its part such as `q2`, `h1` or the month `03`."""
    if not FIRST_YEAR <= year <= LAST_YEAR:
        return None
    months = _MONTHS_IN.get(part[0], 1) if part else 12
    last = months * int(part.lstrip("qh")) if part else 12
    return date(year, last - months + 1, 1), date(year, last, calendar.monthrange(year, last)[1])


def _month(part: str) -> int:
    if part.isdigit():
        return int(part) if len(part) <= 2 else 0
    return next((month for month, starts in enumerate(_MONTH_STARTS, 1) if part.startswith(starts)), 0)


def _day_of(parts: list[str], order: str) -> date | None:
    if len(parts) != 3:
        return None
    day, month, year = (parts[order.index(letter)] for letter in "dmy")
    if not (day.isdigit() and year.isdigit() and len(year) in (2, 4) and len(day) <= 2):
        return None
    # Two digits stand for 1950 to 2049, as in Excel.
    full = int(year) if len(year) == 4 else 1950 + (int(year) - 50) % 100
    try:
        return date(full, _month(month), int(day)) if FIRST_YEAR <= full <= LAST_YEAR else None
    except (ValueError, OverflowError):
        return None
