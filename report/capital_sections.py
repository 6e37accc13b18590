"""The sections on risk: how bad a year can be, which units need the capital, and what they earn on it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..sql.results import Results
from ..sql.rows.books import CapitalPartRow, DiversificationRow, ExceedanceRow, RiskRow, UnitRow
from ..text.numbers import amount, level, percent
from ..text.words import capitalised
from .document import Bars, Curves, Line, Mark, Section, Series, section
from .tables import Column, Kind, Table, table
from .words import BOOKS, BOOKS_IN_TEXT, MEASURES

_TABLED_PERIODS = (2, 5, 10, 20, 50, 100, 200, 250, 500, 1000)
_METHODS = {"es": ("By expected shortfall", "optimal"), "covariance": ("By covariance", "second")}

# A book's figure: net, the standard error of that, and gross.
_NetAndGross = tuple[float, float | None, float | None]


def exceedance_section(results: Results) -> Section | None:
    if not results.books:
        return None
    lines = list(_exceedance_lines(results))
    across = "Exceeded once in this many years"
    chart = Curves("Annual loss by return period", across, "Annual loss", lines, x_scale="return period")
    by_period = {
        (row.return_period, row.book): (row.loss, row.se, row.gross_loss)
        for row in results.rows(ExceedanceRow)
        if row.return_period in _TABLED_PERIODS
    }
    by_measure = {
        (_measure(row), row.book): (row.value, row.se, row.gross_value)
        for row in results.rows(RiskRow)
        if row.unit is None
    }
    return section(
        "How bad a year can be",
        _rare_year(results),
        chart if len(lines[0].x) > 1 else None,
        table("Loss by return period", list(_by_book(results, "Once in (years)", Kind.YEAR, by_period))),
        table("Measures of the annual loss", list(_by_book(results, "Measure", Kind.TEXT, by_measure))),
    )


def _measure(row: RiskRow) -> str:
    return capitalised(MEASURES[row.measure]) + ("" if row.level is None else f" at {level(row.level)}")


def _net(results: Results, book: str) -> str:
    return f"{BOOKS[book]}, net" if results.has_cover else BOOKS[book]


def _exceedance_lines(results: Results) -> Iterator[Line]:
    for book in results.books:
        rows = [row for row in results.rows(ExceedanceRow) if row.book == book]
        periods = [row.return_period for row in rows]
        yield Line(_net(results, book), book, periods, [row.loss for row in rows])
        if results.has_cover:
            yield Line(f"{BOOKS[book]}, gross", book, periods, [row.gross_loss for row in rows], "dashed")


def _rare_year(results: Results) -> str:
    rows = [row for row in results.rows(ExceedanceRow) if row.return_period == 200]
    losses = " and ".join(f"{amount(row.loss)} in {BOOKS_IN_TEXT[row.book]}" for row in rows)
    basis = "net of treaties" if results.has_cover else "the same gross and net, as no treaty is in force"
    rare = f"Once in 200 years the year's claims exceed {losses}. " if rows else ""
    if any(row.part != "underwriting" for row in results.rows(CapitalPartRow)):
        basis += ". They include the change in reserves and the other risks that the capital covers"
    return f"{rare}These losses are before premium, and {basis}."


def _by_book(
    results: Results, title: str, kind: Kind, figures: Mapping[Any, _NetAndGross]
) -> Iterator[Column]:
    """A line for each name, from figures by name and book."""
    names = list(dict.fromkeys(name for name, _ in figures))
    yield Column(title, names, kind)
    for book in results.books:
        found = [figures.get((name, book), (None, None, None)) for name in names]
        yield Column(_net(results, book), [net for net, _, _ in found], Kind.MONEY)
        yield Column("Standard error", [_error(net, se) for net, se, _ in found], Kind.MONEY)
        if results.has_cover:
            yield Column(f"{BOOKS[book]}, gross", [gross for _, _, gross in found], Kind.MONEY)


def _error(value: float | None, se: float | None) -> float | None:
    """None where it is mere rounding."""
    return se if (se or 0) > 1e-9 * abs(value or 0) else None


def allocation_section(results: Results) -> Section | None:
    if not results.books:
        return None
    book = results.final_book
    units, series = list(results.allocation(book)), []
    for method, (label, tone) in _METHODS.items():
        rows = list(map(results.allocation(book, method).get, units))
        if any(rows):
            errors = [2 * (row.se or 0) if row else 0 for row in rows]
            series.append(Series(label, tone, [row and row.capital for row in rows], errors=errors))
    spread = ", with two standard errors either side" if any(any(each.errors) for each in series) else ""
    second = (
        "Covariance charges it for how it moves with the book in all years. "
        "Each split adds up to the book's capital."
        if len(series) > 1
        else "There is no split by covariance, as the loss has no variance."
    )
    return section(
        "Which units need the capital",
        f"Expected shortfall charges a unit for its part in the book's worst years. {second}",
        _diversification(results),
        Bars(f"Capital of {BOOKS_IN_TEXT[book]} by unit{spread}", units, series) if units else None,
        *(_allocation_table(results, each) for each in reversed(results.books)),
    )


def _diversification(results: Results) -> str:
    wanted = (results.final_book, "es", results.settings["risk"]["level"], "unexpected")
    for row in results.rows(DiversificationRow):
        if (row.book, row.measure, row.level, row.basis) == wanted and (row.benefit or 0) >= 5e-4:
            return (
                f"Taken one by one, the units of {BOOKS_IN_TEXT[row.book]} have an expected shortfall at "
                f"{level(row.level)} of {amount(row.standalone)} above their mean loss. Together they have "
                f"{amount(row.combined)}: diversification saves {percent(row.benefit)}."
            )
    return ""


def _allocation_table(results: Results, book: str) -> Table | None:
    units, whole = list(results.allocation(book)), results.books[book]
    columns = [Column("Unit", units, total="Total")]
    for method, (label, _) in _METHODS.items():
        rows = list(map(results.allocation(book, method).get, units))
        errors = [row and _error(row.capital, row.se) for row in rows]
        columns += [
            Column(label, [row and row.capital for row in rows], Kind.MONEY, whole.capital),
            Column("Standard error", errors, Kind.MONEY, _error(whole.capital, whole.capital_se)),
            Column("Share", [row and row.share for row in rows], Kind.PERCENT, 1.0),
        ]
    note = "Standard errors are those of the scenarios; they leave out the uncertainty of the model."
    return table(f"Capital by unit, {BOOKS[book].lower()}", columns, note if whole.capital_se else "")


def return_section(results: Results) -> Section | None:
    units = list(results.allocation("current"))
    profits, capitals, returns, series, marks = [], [], [], [], []
    for book, whole in results.books.items():
        rows, called = list(map(results.allocation(book).get, units)), BOOKS[book].lower()
        profit, rates = [row and row.expected_profit for row in rows], [row and row.rorac for row in rows]
        profits.append(Column(f"Profit, {called}", profit, Kind.MONEY, whole.expected_profit))
        capitals.append(
            Column(f"Capital, {called}", [r and r.capital for r in rows], Kind.MONEY, whole.capital)
        )
        returns.append(Column(f"Return, {called}", rates, Kind.PERCENT, whole.rorac))
        series.append(
            Series(BOOKS[book], book, rates, ["no return" if r is None else percent(r) for r in rates])
        )
        if whole.rorac is not None:
            label = f"{capitalised(BOOKS_IN_TEXT[book])} as a whole: {percent(whole.rorac)}"
            marks.append(Mark(label, book, whole.rorac))
    has_return = any(rate is not None for each in series for rate in each.values)
    lacks_capital = any(
        row.capital <= 0 for book in results.books for row in results.allocation(book).values()
    )
    chart = Bars("Each unit's return against the book's", units, series, marks, is_percent=True)
    note = "A unit that is allocated no capital, or less, has no return." if lacks_capital else ""
    return section(
        "What each unit earns on its capital",
        "A unit's return is its expected profit over the capital that expected shortfall allocates to it. "
        "It is an average over the unit's contracts, and not what one more would earn.",
        chart if has_return else None,
        table("Return by unit", [Column("Unit", units, total="Total"), *profits, *capitals, *returns], note),
        _margins_table(results.rows(UnitRow)),
    )


def _margins_table(units: Sequence[UnitRow]) -> Table | None:
    columns = [
        Column("Unit", [unit.unit for unit in units]),
        Column("Contracts today", [unit.contracts for unit in units], Kind.COUNT),
        Column("Premium", [unit.premium for unit in units], Kind.PRICE),
        Column("Expenses", [unit.expenses for unit in units], Kind.PRICE),
        Column("Past loss", [unit.observed_loss for unit in units], Kind.PRICE),
        Column("With trends", [unit.trended_loss for unit in units], Kind.PRICE),
        Column("Expected loss", [unit.expected_loss for unit in units], Kind.PRICE),
        Column("Margin", [unit.margin for unit in units], Kind.PRICE),
        Column("Standard error", [unit.margin_se for unit in units], Kind.PRICE),
    ]
    note = "For one contract and year, at the plan year's prices, before treaties and fixed costs."
    return table("Margin of one contract", columns, note)
