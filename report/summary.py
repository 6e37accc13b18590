"""A run in short: what `rorac run` prints, and what its Prefect artifact shows."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from ..sql.results import Results
from ..sql.rows.books import AllocationRow, PortfolioRow
from ..sql.rows.runs import LoadRow
from ..sql.rows.tracking import TrackingRow
from ..sql.rows.treaties import LayerRow, TreatyRow
from ..text.numbers import amount, chance, money, percent, rounded
from ..text.words import escaped_line
from .business_plan import outlook_sentences, years_table
from .certainty import (
    Amounts,
    allows_for_uncertainty,
    certainty,
    gain_error,
    profit_error,
    why_no_return,
)
from .development import developed_units, reserve_table
from .layers import layers_table
from .plan_sections import volumes_table
from .prices import programmes_table
from .record_sections import reading_lines
from .solvency import coverage, ratios
from .standard_formula import balance_sheet_table, two_views_table
from .tables import Column, Kind, Table, table
from .tracking import against_plan, tracking_table
from .treaties import by_treaty
from .trends import trend_table
from .words import BOOKS, among_plans


def summary(results: Results) -> list[str | Table]:
    """Tables, and the paragraphs between them, which have a sentence a line. Warnings are left out."""
    title = f"Run {results.id}" + (f": {results.run.label}" if results.run.label else "")
    tracked = results.rows(TrackingRow)
    opening = [*against_plan(tracked), *reading_lines(results.rows(LoadRow))]
    blocks: list[str | Table | None] = [
        "\n".join([title, *map(escaped_line, opening)]),
        tracking_table([row for row in tracked if row.outside or row.unit is None]),
    ]
    if results.books:
        sentences = [
            *_outcome(results),
            *certainty(results, "proposal" if "proposal" in results.books else results.final_book),
            *ratios(results),
            *outlook_sentences(results),
            *why_no_return(results),
            _capital_note(results.books[results.final_book]),
            coverage(results),
        ]
        blocks += [
            volumes_table(results, ""),
            _books_table(results),
            trend_table(results),
            reserve_table(results) if developed_units(results) else None,
            _treaties_table(by_treaty(results)),
            programmes_table(results),
            balance_sheet_table(results),
            two_views_table(results),
            years_table(results),
            "\n".join(sentences),
        ]
    return [block for block in (*blocks, layers_table(results.rows(LayerRow))) if block]


def _books_table(results: Results) -> Table | None:
    """A row a unit. Each figure has a column for each book, side by side."""
    books, scale = [book for book in BOOKS if book in results.books], Amounts(results).scale

    def figures(row: AllocationRow | PortfolioRow) -> dict[str, str]:
        own = profit_error(results, row.unit) if isinstance(row, AllocationRow) else None
        error = own or profit_error(results)

        def show(value: float | None) -> str:
            return (
                amount(rounded(value, error), scale) if error and value is not None else money(value, scale)
            )

        capital = {"Capital": show(row.capital)}
        if results.books["current"].expected_profit is None:
            return {"Expected loss": show(row.expected_loss)} | capital
        return {"Profit": show(row.expected_profit)} | capital | {"Return": percent(row.rorac)}

    units = list(results.allocation("current"))
    lines = {book: [figures(row) for row in results.allocation(book).values()] for book in books}
    totals = {book: figures(results.books[book]) for book in books}
    columns = [Column("Unit", units, total="Total")]
    for figure in totals["current"]:
        for book in books:
            title = f"{figure} today" if book == "current" else BOOKS[book].lower()
            columns.append(
                Column(title, [line[figure] for line in lines[book]], Kind.MONEY, totals[book][figure])
            )
    chances = [unit and unit.profit_probability for unit in map(results.units().get, units)]
    shown = [None if each is None else chance(each) for each in chances]
    return table("", [*columns, Column("Makes money", shown, Kind.CHANCE)])


def _treaties_table(rows: list[TreatyRow]) -> Table | None:
    def column(title: str, values: list[float | None], show: Callable[[Any], str] = money) -> Column:
        cells = [show(value) if row.bought else "" for row, value in zip(rows, values, strict=True)]
        return Column(title, cells if any(value is not None for value in values) else [], Kind.MONEY)

    # Offers that no book buys stand in the table of programmes.
    held = {row.name for row in rows if row.bought or not row.programme}
    rows = [row for row in rows if row.name in held]
    scale = max((row.price for row in rows), default=0.0)
    columns = [
        Column("Treaty", [row.name for row in rows]),
        Column("Book", [BOOKS[row.book].lower() for row in rows]),
        Column(
            "Share", [percent(row.share, 0) if row.bought else "not bought" for row in rows], Kind.PERCENT
        ),
        column("Retention", [row.retention for row in rows]),
        column("Limit", [row.cover_limit for row in rows]),
        column("Annual deductible", [row.annual_deductible for row in rows]),
        column("Annual limit", [row.annual_limit for row in rows]),
        column("Recovery", [row.expected_recovery for row in rows]),
        column("Price", [row.price for row in rows]),
        column(
            "Reinstating", [row.reinstatement_premium or None for row in rows], partial(money, scale=scale)
        ),
        column("Used up", [row.exhaustion_probability or None for row in rows], chance),
        column("Capital saved", [row.capital_saved for row in rows]),
    ]
    return table("", columns)


def _outcome(results: Results) -> Iterator[str]:
    solve, plan = results.solve, results.books.get("optimal")
    if not solve or not plan:
        return
    quality = {
        "optimal": f"The plan is optimal{among_plans(solve)}, with a gap of {percent(solve.gap, 3)}.",
        "heuristic": "The plan is the best found by a search; no gap is known.",
        "time_limit": "The search stopped early; no gap is known."
        if solve.gap is None
        else f"The search stopped early, with a gap of {percent(solve.gap, 3)}.",
    }[solve.status]
    gain = plan.gain_over(results.books["current"])
    if gain is not None and (gain_error(plan) is None or not allows_for_uncertainty(results)):
        quality += (
            f" It expects {money(abs(gain))} {'less' if gain < 0 else 'more'} profit than today's book."
        )
    yield quality
    if solve.capital_limit is None:
        yield "There is no limit on capital."
        return
    is_stated, price = results.settings["plan"]["capital"] != "current", solve.capital_price
    limit = rounded(solve.capital_limit, None if is_stated else profit_error(results))
    worth = f"each 100 more of it would add {100 * price:,.3g}" if price else "more of it would add nothing"
    yield f"The capital limit is {money(limit)}; {worth}."


def _capital_note(book: PortfolioRow) -> str:
    how = {
        "closed form": " (in closed form)",
        "scenarios": "",
        "table": f" (standard error {money(book.capital_se, book.capital)} from the table's periods)",
    }[book.method]
    return f"Capital is {book.measure}{how}, allocated by expected shortfall."
