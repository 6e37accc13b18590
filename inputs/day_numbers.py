"""Dates that a program wrote as numbers: days or seconds since the day from which it counts."""

from datetime import date, timedelta

from .rows import Rows

ORIGINS = {
    "excel": date(1899, 12, 30),
    "excel_1904": date(1904, 1, 1),
    "sas": date(1960, 1, 1),
    "stata": date(1960, 1, 1),
    "r": date(1970, 1, 1),
    "unix": date(1970, 1, 1),
    "spss": date(1582, 10, 14),
}
# Below this, Excel's days are before 1975, and those of SAS before 2035: either could be meant.
_SURELY_EXCEL = 27_400
# Eight digits are a date such as 20210304, six a month, and twelve from 19 or 20 a date with its time.
_COUNT = r"(?:\d{5}|\d{9,11}|[3-9]\d{11}|\d{13}|\d{15,16}|\d{18,19})(?:[.,]\d+)?|\d(?:\.\d+)?[eE]\+?\d\d?"
_EARLY_COUNT = r"-?\d{1,4}(?:[.,]0+)?|-\d{5,}"
# How many of a number's units make a day, by its size: days, seconds, and their thousandths and so on.
_PER_DAY = ((1e5, 1), (1e11, 86_400), (1e14, 864e5), (1e17, 864e8), (1e20, 864e11))


def convert_day_numbers(rows: Rows, role: str) -> None:
    """Writes the numbers in a column of dates as dates, or asks from which day they count."""
    stated = rows.settings.date_origin
    number = f"try_cast(replace({role}, ',', '.') AS DOUBLE)"
    is_count = f"regexp_full_match({role}, '{_COUNT}')"
    record, greatest = rows.select(f"arg_max(record, {number}), max({number})", is_count)
    if record is None:
        return
    if not stated and not _SURELY_EXCEL <= greatest < _PER_DAY[0][0]:
        if choices := _choices(greatest):
            _ask_for_origin(rows, role, record, choices)
        return
    origin = ORIGINS[stated or rows.source.date_origin or "excel"]
    if stated:
        rows.used.add("date_origin")
        is_count += f" OR regexp_full_match({role}, '{_EARLY_COUNT}')"
    days = f"floor({number} / {_per_day(greatest)})"
    first, last = ((date(year, 1, 1) - origin).days for year in (1800, 2200))
    rows.con.execute(
        f"""UPDATE cells SET {role} = CAST(DATE '{origin}' + CAST({days} AS INTEGER) AS VARCHAR)
            WHERE ({is_count}) AND {days} BETWEEN {first} AND {last}"""
    )


def _ask_for_origin(rows: Rows, role: str, record: int, choices: str) -> None:
    remedy = f"Set {rows.entry}.date_origin to {choices}"
    if role != "other_date":
        raise rows.error(record, role, f"is a number that programs count from different days. {remedy}")
    # Beside a column of years, the file can be read without its dates.
    rows.con.execute(f"UPDATE cells SET {role} = NULL")
    rows.warn(
        "dates_not_used",
        f'only the years are used, since "{rows.header(role)}" has numbers that programs count from '
        f"different days. {remedy}.",
    )


def _per_day(number: float) -> float:
    return next((count for limit, count in _PER_DAY if number < limit), _PER_DAY[-1][1])


def _choices(number: float) -> str:
    """Each origin under which the number is a likely date, with that date."""
    names: dict[date, list[str]] = {}
    for name, origin in ORIGINS.items():
        day = origin + timedelta(min(number // _per_day(number), 10**6))
        if 1950 <= day.year < 2100 and (_per_day(number) == 1 or not name.startswith("excel")):
            names.setdefault(day, []).append(f'"{name}"')
    return ", ".join(f"{' or '.join(each)} ({day})" for day, each in names.items())
