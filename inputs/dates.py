"""The days in a file's columns of dates."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date

from .database import lookup_table
from .rows import Rows
from .years import ORDERS, Span, distinct_dates, is_whole_year, read_spans, span_by_order

# A month or a year in these stands for its last day, and elsewhere for its first.
_CLOSING = ("end_date", "valued")
_NO_END = re.compile("9999|2999")
_MONTH = r"(?<![a-z])(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE_IN_NAME = re.compile(
    r"(?i)(?<!\d)(\d{4}[-./]?\d\d[-./]?\d\d|\d\d?[-./]\d\d?[-./]\d{4}"
    rf"|(?:\d\d?\W?)?{_MONTH}\W?(?:\d\d?\W+)?\d{{4}}"
    r"|[qh]\d\W?\d{4}|\d{4}[-. ]?(?:[qh]\d|\d\d)|\d{4})(?!\d)"
)


@dataclass(frozen=True)
class Days:
    """The SQL of each role's day, in a query on `cells` that has these joins."""

    roles: Collection[str]
    joins: str

    def __getitem__(self, role: str) -> str:
        return f"days_of_{role}.meaning" if role in self.roles else "NULL::DATE"


def read_days(rows: Rows, is_needed: Mapping[str, bool]) -> Days:
    """Reads those of the roles that the file has. A day in doubt is refused if it is needed, or else NULL."""
    columns = {role: distinct_dates(rows, role) for role in is_needed if role in rows.columns}
    readings = {role: read_spans(rows, cells) for role, (_, cells) in columns.items()}
    orders = {role: _common(own.values()) for role, own in readings.items()}
    shared = _common(orders.values())
    joins = []
    for role, (sql, cells) in columns.items():
        possible = orders[role] & shared or orders[role]
        days = {}
        for cell, spans in readings[role].items():
            found = {order: _day(role, span) for order, span in spans.items() if order in (possible or spans)}
            if len(set(found.values())) == 1:
                days[cell] = (day := found.popitem()[1]) and day.isoformat()
            elif is_needed[role] and not (role == "end_date" and _NO_END.search(cell)):
                raise rows.error(cells[cell], role, _problem(rows, found))
        lookup_table(rows.con, f"days_of_{role}", days, "DATE")
        joins.append(f"LEFT JOIN days_of_{role} ON days_of_{role}.cell = {sql}")
    return Days(list(columns), " ".join(joins))


def date_in_name(name: str) -> date | None:
    """The last day that the name of a file or sheet mentions, as in `loss run 2023Q4.csv`."""
    for text in reversed(_DATE_IN_NAME.findall(name.replace("_", "-"))):
        spans = span_by_order(re.sub(r"(?i)([a-z]|[qh]\d)(?=\d{4}$)", r"\1 ", text), serial=False)
        days = {last for _, last in spans.values() if 1950 < last.year < 2100}
        if len(days) == 1:
            return days.pop()
    return None


def _common(orders: Iterable[Collection[str]]) -> set[str]:
    return set[str](ORDERS).intersection(*filter(None, orders))


def _day(role: str, span: Span) -> date | None:
    first, last = span
    if role in _CLOSING:
        return last
    # A bare year does not say when a loss happened.
    return first if role == "start" or not is_whole_year(span) else None


def _problem(rows: Rows, found: Mapping[str, date | None]) -> str:
    stated = rows.settings.date_order
    if found:
        choices = " or ".join(f'"{order}" ({day})' for order, day in found.items())
        return f"could be more than one day. Set {rows.entry}.date_order to {choices}"
    hint = f' with {rows.entry}.date_order = "{stated}"' if stated else ""
    return f"is not a date{hint}. Write a date such as 2024-03-31"
