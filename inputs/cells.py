"""What the text of a cell says: nothing, a total or a note, a date, or a serial number.

Python and DuckDB both read the patterns.
"""

import calendar
import re
from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache
from itertools import pairwise
from statistics import median

from ..text.names import without_accents
from .database import literal

# As R, pandas, SAS, Stata and databases write an empty cell. Excel's #N/A is a formula that failed.
MISSING = r"NA N/A n/a na <NA> NaN nan -nan NAN NaT NULL null Null (null) None \N .".split()  # noqa: SIM905
_WORD = (
    r"(?:(?:grand|sub|overall)[ -]?)?(?:total(?:s|e|en|es)?|totaal|totaux|totalt|sum|summa|summe|suma|somme"
    r"|gesamt(?:summe|ergebnis)?|zwischensumme|insgesamt|total général)"
)
TOTAL_ALONE = rf"(?i)^{_WORD} ?:?$"
# As in "Total 2010", and in "Motor Total" from Excel's subtotals.
TOTAL_LABEL = rf"(?i)^{_WORD}(?:[ :(]|$)| {_WORD}:?$"
_NOTE = re.compile(r"(?i)^(?:#|```|\*|//|--|==)|[^\W\d]:|[^\W\d]{2}.* .+ |\d rows?\b")

FIRST_YEAR, LAST_YEAR = 1800, 2200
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
_PERIODS = (
    re.compile(r"(?:(?:fy|cy|ay|py|uw|uy|uwy) ?)?(?P<year>\d{4})(?:[.,]0+)?"),
    re.compile(r"(?P<year>\d[,.' ]\d{3})(?:[.,]00?)?"),
    re.compile(r"(?P<year>\d{4})[-/ ]?" + _PART.format("0")),
    re.compile(_PART.format("0?") + r"[-/. ](?P<year>\d{4})"),
)
_MONTHS_IN = {"q": 3, "h": 6}
_MONTH = r"(?<![a-z])(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE_IN_NAME = re.compile(
    r"(?i)(?<!\d)(\d{4}[-./]?\d\d[-./]?\d\d|\d\d?[-./]\d\d?[-./]\d{4}"
    rf"|(?:\d\d?\W?)?{_MONTH}\W?(?:\d\d?\W+)?\d{{4}}"
    r"|[qh]\d\W?\d{4}|\d{4}[-. ]?(?:[qh]\d|\d\d)|\d{4})(?!\d)"
)
# The day from which each program counts the dates that it writes as numbers.
ORIGINS = {
    "excel": date(1899, 12, 30),
    "excel_1904": date(1904, 1, 1),
    "sas": date(1960, 1, 1),
    "stata": date(1960, 1, 1),
    "r": date(1970, 1, 1),
    "unix": date(1970, 1, 1),
    "spss": date(1582, 10, 14),
}

# The first and the last day that a cell stands for: one day, or a month, a quarter or a year.
Span = tuple[date, date]


def without_missing(text: str) -> str:
    """The SQL of a cell's text, NULL where it says that there is no value."""
    missing = ", ".join(map(literal, MISSING))
    return f"CASE WHEN strlen({text}) > 6 OR {text} NOT IN ({missing}) THEN {text} END"


def trimmed_sql(cell: str) -> str:
    """`trim` decodes each character, and few cells need it."""
    is_trim = f"strlen({cell}) = length({cell}) AND NOT prefix({cell}, ' ') AND NOT suffix({cell}, ' ')"
    return f"if({is_trim}, {cell}, trim({cell}))"


def is_total(cell: str | None) -> bool:
    return bool(cell and re.search(TOTAL_LABEL, cell.strip()))


def is_note(filled: Sequence[str]) -> bool:
    """Whether a row's filled cells are a remark such as "Source: claims system", and no part of a record."""
    if not filled or not _NOTE.search(filled[0]):
        return False
    # A comma splits a sentence into cells. With a digit in them, they could be a record's year or amount.
    return not re.search(r"\d", "".join(filled[1:]))


def is_remark(cells: Sequence[str]) -> bool:
    """Whether a row is blank, a total or a note, and so may have any number of fields."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    return not filled or is_total(filled[0]) or is_note(filled)


def figures(cell: str) -> list[float]:
    """The sizes that a total could be stating: with a decimal point, and with a decimal comma."""
    match = re.fullmatch(r"\W*(?:[A-Z]{3}\W*)?(\d[\d.,'’\s]*(?:[eE][-+]?\d+)?)\W*(?:[A-Z]{3})?", cell[:100])
    if not match:
        return []
    texts = (re.sub(rf"[^-+\deE{mark}]", "", match[1]).replace(",", ".") for mark in ".,")
    return [float(text) for text in texts if text.count(".") <= 1]


def are_identifiers(numbers: Sequence[str]) -> bool:
    """Tells claim numbers, as they are written, from amounts: both may be headed `Claim`."""
    whole = [cell for cell in numbers if re.fullmatch("[0-9]{1,30}", cell)]
    if 2 * sum(len(cell) > 1 and cell[0] == "0" for cell in whole) > len(numbers):
        return True
    distinct = sorted(set(map(int, whole)))
    count = len(distinct)
    if len(whole) < 0.9 * len(numbers) or count < 3 or 2 * sum(each % 10 == 0 for each in distinct) > count:
        return False
    gaps = [after - before for before, after in pairwise(distinct)]
    # Amounts spread over orders of magnitude, and repeat where they lie close together.
    is_run = max(gaps) == 1
    never_repeats = count == len(whole) and count >= 20 * median(gaps)
    is_narrow = distinct[0] >= 10_000 and count >= 5 and distinct[-1] < 1.2 * distinct[0]
    has_one_width = distinct[0] >= 10_000 and count >= 50 and len(str(distinct[0])) == len(str(distinct[-1]))
    return is_run or never_repeats or is_narrow or has_one_width


@lru_cache(maxsize=2**15)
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


def date_in_name(name: str) -> date | None:
    """The last day that the name of a file or sheet mentions, as in `loss run 2023Q4.csv`."""
    for text in reversed(_DATE_IN_NAME.findall(name.replace("_", "-"))):
        spans = span_by_order(re.sub(r"(?i)([a-z]|[qh]\d)(?=\d{4}$)", r"\1 ", text), serial=False)
        days = {last for _, last in spans.values() if 1950 < last.year < 2100}
        if len(days) == 1:
            return days.pop()
    return None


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
