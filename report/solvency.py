"""What the capital covers, how much of it each kind of risk needs, and the solvency ratio."""

from collections.abc import Iterator

from ..sql.results import Results, Row
from ..text.numbers import amount, percent
from ..text.words import capitalised, in_prose
from .document import Bars, Section, Series, section
from .tables import Column, Kind, table
from .words import BOOKS, BOOKS_IN_TEXT, named, names

_OWN_PARTS = ("underwriting", "reserves")


def coverage(results: Results) -> str:
    parts = results.dicts("capital_parts", book="current")
    reserved = {row["unit"] for row in parts if row["part"] == "reserves"}
    without = [row["unit"] for row in parts if row["part"] == "underwriting" and row["unit"] not in reserved]
    others = [named(row["part"]) for row in parts if row["unit"] is None]
    if not reserved and not others:
        return "It covers next year's underwriting alone: no reserve, market or credit risk."
    covered = ["next year's underwriting"]
    if reserved:
        covered.append(
            "a year's change in the reserves" + (f" (none for {names(without)})" if without else "")
        )
    if others:
        covered.append(f"the other risk{'s' if others[1:] else ''} {in_prose(others, 80)}")
    left_out = ": no reserve risk" if not reserved else "" if others else ": no market or credit risk"
    return f"It covers {in_prose(covered, 400)}{left_out}."


def ratios(results: Results) -> Iterator[str]:
    """A sentence each on the combined ratio and the solvency ratio, where there is one."""
    for column, called in (("combined_ratio", "combined ratio"), ("solvency_ratio", "solvency ratio")):
        when = {book: "today" if book == "current" else f"in {BOOKS_IN_TEXT[book]}" for book in results.books}
        figures = [
            f"{percent(row[column])} {when[book]}"
            for book, row in results.books.items()
            if row.get(column) is not None
        ]
        if figures:
            funds = results.settings["solvency"]["own_funds"] if column == "solvency_ratio" else None
            basis = f", on own funds of {amount(funds)}" if funds else ""
            if column == "combined_ratio" and not any(row.get("expenses") for row in results.books.values()):
                basis = ", without expenses: no unit has an `expense_ratio`"
            yield f"The {called} is {in_prose(figures)}{basis}."


def parts_section(results: Results) -> Section | None:
    book = results.final_book
    rows = results.dicts("capital_parts", book=book)
    if all(row["part"] == "underwriting" for row in rows):
        return None
    parts = [
        _added(part, [row for row in rows if row["part"] == part])
        for part in dict.fromkeys(row["part"] for row in rows)
    ]
    total = _added("Total", rows)
    series = [
        Series(
            label,
            tone,
            values := [part[key] for part in (*parts, total)],
            [amount(value, total["capital"]) if value is not None else "–" for value in values],
        )
        for label, tone, key in (
            ("Before diversification", "current", "standalone"),
            ("After", "optimal", "capital"),
        )
    ]
    columns = [
        Column("Part", "part"),
        Column("Unit", "unit"),
        Column("Reserve", "reserve", Kind.MONEY),
        Column("Alone", "standalone", Kind.MONEY),
        Column("By expected shortfall", "capital", Kind.MONEY),
        Column("By covariance", "by_covariance", Kind.MONEY),
    ]
    return section(
        "Which risks need the capital",
        "Before diversification, each unit's underwriting, each unit's reserves and each other risk counts "
        "as if it stood alone. After it, each has its part of the book's capital. The plan changes only the "
        "underwriting: a unit that is closed keeps its reserves.",
        Bars(f"Capital of {BOOKS_IN_TEXT[book]} by part", [part["part"] for part in (*parts, total)], series),
        table(f"Capital by part, {BOOKS[book].lower()}", rows, columns, "", total),
    )


def _added(part: str, rows: list[Row]) -> Row:
    added: Row = {"part": capitalised(part) if part in _OWN_PARTS else part}
    for key in ("standalone", "capital", "by_covariance"):
        added[key] = None if any(row[key] is None for row in rows) else sum(row[key] for row in rows)
    return added
