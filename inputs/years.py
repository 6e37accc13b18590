"""The year of each row, from a year or a date in any usual spelling."""

import re
from datetime import date, timedelta

from ..text.names import without_accents
from .database import literal, lookup_table
from .rows import Rows

FIRST_YEAR, LAST_YEAR = 1800, 2200
_MOST_SPELLINGS = 200_000
_ORDERS = ("dmy", "mdy", "ymd")
_TIME = r"(?i)(?:T|,? +)\d{1,2}:\d\d.*$"
_EXCEL_EPOCH = date(1899, 12, 30)
# English, German, French, Italian, Spanish and Dutch.
_MONTHS = (
    "jan gen ene|feb fev|mar maa mrz mrt mae|apr avr abr|may mai mag mei|jun juin giu|jul juil lug"
    "|aug aou ago|sep set|oct okt ott|nov|dec dez dic"
)
_MONTH_STARTS = [tuple(names.split()) for names in _MONTHS.split("|")]
_FILLERS = re.compile(
    r"\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?|of|de)\b|(?<=\d)(?:st|nd|rd|th|er)\b"
)
_WHOLE_YEARS = tuple(
    re.compile(pattern)
    for pattern in (
        r"(?:(?:fy|cy|ay|py|uw|uy|uwy) ?)?(\d{4})(?:[.,]0+)?",
        r"(\d[,.' ]\d{3})(?:[.,]00?)?",
        r"(\d{4})[-/ ]?(?:q[1-4]|h[12]|0[1-9]|1[0-2])",
        r"(?:q[1-4]|h[12]|0?[1-9]|1[0-2])[-/. ](\d{4})",
    )
)


def read_years(rows: Rows) -> str:
    """Fills the lookup table `years`, and returns the SQL of the text by which a row is looked up."""
    role = "year" if "year" in rows.columns else "date"
    sql, cells = role, rows.distinct(role, _MOST_SPELLINGS) if role == "year" else {}
    if not cells or len(cells) > _MOST_SPELLINGS:
        sql = f"regexp_replace({role}, {literal(_TIME)}, '')"
        cells = rows.distinct(sql, _MOST_SPELLINGS)
    in_order = dict(sorted(cells.items(), key=lambda item: item[1]))
    lookup_table(rows.con, "years", _years(rows, role, in_order), "INTEGER")
    return sql


def _years(rows: Rows, role: str, cells: dict[str, int]) -> dict[str, int]:
    if role == "year" and all(re.fullmatch("[0-9]{1,2}", cell) for cell in cells):
        return {cell: int(cell) for cell in cells}  # Years that are counted: 1, 2, 3.
    stated, key = rows.request.settings.date_order, rows.request.key("date_order")
    readings = {cell: year_by_order(cell, serial=role == "date", stated=stated) for cell in cells}
    for cell, years in readings.items():
        if not years:
            example = "a year such as 2024" if role == "year" else "a date such as 2024-03-31"
            hint = f' with {key} = "{stated}"' if stated else ""
            raise rows.error(cells[cell], role, f"is not a {role}{hint}. Write {example}")
    if len(cells) > _MOST_SPELLINGS:
        raise rows.error(1, role, f"is one of over {_MOST_SPELLINGS:,} different dates. Give years")
    # The order matters only to years of two digits, and the column's other dates may settle it.
    orders = [order for order in _ORDERS if all(order in years for years in readings.values())]
    result = {}
    for cell, years in readings.items():
        candidates = {years[order] for order in orders or years}
        if len(candidates) > 1:
            choices = " or ".join(f'"{order}" ({years[order]})' for order in orders or years)
            raise rows.error(cells[cell], role, f"could be in more than one year. Set {key} to {choices}")
        result[cell] = candidates.pop()
    return result


def year_by_order(cell: str, serial: bool = True, stated: str | None = None) -> dict[str, int]:
    """The year under each order of day, month and year in which the text is a date."""
    text = re.sub(r"[^ -~]", " ", without_accents(re.sub(_TIME, "", cell[:100]))).strip(" '").lower()
    year = _certain_year(text, serial)
    if year is not None:
        return dict.fromkeys(_ORDERS, year) if FIRST_YEAR <= year <= LAST_YEAR else {}
    if re.fullmatch(r"\d{8}", text):
        parts = {"ymd": [text[:4], text[4:6], text[6:]]}
        parts["dmy"] = parts["mdy"] = [text[:2], text[2:4], text[4:]]
    else:
        parts = dict.fromkeys(_ORDERS, re.findall(r"\d+|[a-z]+", _FILLERS.sub(" ", text)))
    years = {order: year for order in _ORDERS if (year := _year_of(parts[order], order))}
    if "dmy" in years and parts["dmy"][1].isalpha() and stated != "ymd":
        years = {"dmy": years["dmy"]}  # Excel's 04-Mar-10.
    if len(years) == 1 and (re.match(r"\d{4}\D", text) or re.search("[a-z]", text)):
        return dict.fromkeys(_ORDERS, *years.values())  # Such a date says nothing about its neighbours.
    return {order: year for order, year in years.items() if stated in (None, order)}


def _certain_year(text: str, serial: bool) -> int | None:
    for pattern in _WHOLE_YEARS:
        if match := pattern.fullmatch(text):
            return int(re.sub(r"\D", "", match[1]))
    if match := re.fullmatch(r"(\d{4})[-/](\d\d|\d{4})", text):  # An underwriting year, 2019/20.
        return int(match[1]) if str(int(match[1]) + 1).endswith(match[2]) else None
    if (match := re.fullmatch(r"([a-z]+)\W+(\d{4})", text)) and _month(match[1]):
        return int(match[2])
    if serial and (match := re.fullmatch(r"([2-6]\d{4})(?:[.,]\d+)?", text)):
        return (_EXCEL_EPOCH + timedelta(days=int(match[1]))).year
    return None


def _month(part: str) -> int:
    if part.isdigit():
        return int(part) if len(part) <= 2 else 0
    return next((month for month, starts in enumerate(_MONTH_STARTS, 1) if part.startswith(starts)), 0)


def _year_of(parts: list[str], order: str) -> int | None:
    if len(parts) != 3:
        return None
    day, month, year = (parts[order.index(letter)] for letter in "dmy")
    if not (day.isdigit() and year.isdigit() and len(year) in (2, 4) and len(day) <= 2):
        return None
    # Two digits stand for 1950 to 2049, as in Excel.
    full = int(year) if len(year) == 4 else 1950 + (int(year) - 50) % 100
    try:
        date(full, _month(month), int(day))
    except (ValueError, OverflowError):
        return None
    return full if FIRST_YEAR <= full <= LAST_YEAR else None
