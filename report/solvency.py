"""What the capital covers, how much of it each kind of risk needs, and the solvency ratio."""

from collections.abc import Iterator

from ..sql.results import Results
from ..sql.rows.books import CapitalPartRow
from ..text.numbers import amount, percent
from ..text.words import capitalised, in_prose
from .document import Bars, Section, Series, section
from .standard_formula import scr_sentences
from .tables import Column, Kind, known_sum, table
from .words import BOOKS, BOOKS_IN_TEXT, named, names

_OWN_PARTS = ("underwriting", "reserves")


def coverage(results: Results) -> str:
    parts = [row for row in results.rows(CapitalPartRow) if row.book == "current"]
    reserved = {row.unit for row in parts if row.part == "reserves"}
    without = [row.unit for row in parts if row.unit and row.unit not in reserved]
    others = [named(row.part) for row in parts if row.unit is None]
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
    """On the combined ratio, the solvency ratio and the SCR, where there is one."""
    books = {"today" if n == "current" else f"in {BOOKS_IN_TEXT[n]}": row for n, row in results.books.items()}
    if combined := _each({when: book.combined_ratio for when, book in books.items()}):
        has_expenses = any(book.expenses for book in books.values())
        basis = "" if has_expenses else ", without expenses: no unit has an `expense_ratio`"
        yield f"The combined ratio is {combined}{basis}."
    if solvency := _each({when: book.solvency_ratio for when, book in books.items()}):
        funds = results.books["current"].own_funds or 0.0
        yield f"The solvency ratio is {solvency}, on own funds of {amount(funds)}."
    yield from scr_sentences(results)


def _each(ratios: dict[str, float | None]) -> str:
    return in_prose([f"{percent(ratio)} {when}" for when, ratio in ratios.items() if ratio is not None])


def parts_section(results: Results) -> Section | None:
    book = results.final_book
    rows = [row for row in results.rows(CapitalPartRow) if row.book == book]
    if all(row.part == "underwriting" for row in rows):
        return None
    parts = list(dict.fromkeys(row.part for row in rows))
    groups = [*([row for row in rows if row.part == part] for part in parts), rows]
    alone = [known_sum(row.standalone for row in group) for group in groups]
    capitals = [sum(row.capital for row in group) for group in groups]
    series = [
        Series(label, tone, values, ["–" if each is None else amount(each, capitals[-1]) for each in values])
        for label, tone, values in (
            ("Before diversification", "current", alone),
            ("After", "optimal", capitals),
        )
    ]
    titles = [*(capitalised(part) if part in _OWN_PARTS else part for part in parts), "Total"]
    by_covariance = [row.by_covariance for row in rows]
    columns = [
        Column("Part", [row.part for row in rows], total="Total"),
        Column("Unit", [row.unit for row in rows]),
        Column("Reserve", [row.reserve for row in rows], Kind.MONEY),
        Column("Alone", [row.standalone for row in rows], Kind.MONEY, alone[-1]),
        Column("By expected shortfall", [row.capital for row in rows], Kind.MONEY, capitals[-1]),
        Column("By covariance", by_covariance, Kind.MONEY, known_sum(by_covariance)),
    ]
    return section(
        "Which risks need the capital",
        "Before diversification, each unit's underwriting, each unit's reserves and each other risk counts "
        "as if it stood alone. After it, each has its part of the book's capital. The plan changes only the "
        "underwriting: a unit that is closed keeps its reserves.",
        Bars(f"Capital of {BOOKS_IN_TEXT[book]} by part", titles, series),
        table(f"Capital by part, {BOOKS[book].lower()}", columns),
    )
