"""The sections on risk: how bad a year can be, which units need the capital, and what they earn on it."""

from collections.abc import Iterator

from ..sql.results import Results, Row
from ..text.numbers import amount, level, percent
from ..text.words import capitalised
from .document import Bars, Curves, Line, Mark, Section, Series, section
from .tables import Column, Kind, Table, table
from .words import BOOKS, BOOKS_IN_TEXT

_TABLED_PERIODS = (2, 5, 10, 20, 50, 100, 200, 250, 500, 1000)
_METHODS = {"es": ("By expected shortfall", "optimal"), "covariance": ("By covariance", "second")}
_MEASURES = {"mean": "Mean", "sd": "Standard deviation", "var": "Value at risk", "es": "Expected shortfall"}


def exceedance_section(results: Results) -> Section | None:
    if not results.books:
        return None
    lines = []
    for book, title, gross in _net_and_gross(results):
        rows = results.dicts("exceedance", book=book)
        losses = [row["gross_loss" if gross else "loss"] for row in rows]
        lines.append(
            Line(title, book, [row["return_period"] for row in rows], losses, "dashed" if gross else "solid")
        )
    chart = Curves(
        "Annual loss by return period",
        "Exceeded once in this many years",
        "Annual loss",
        lines,
        x_scale="return period",
    )
    return section(
        "How bad a year can be",
        _rare_year(results),
        chart if len(lines[0].x) > 1 else None,
        _exceedance_table(results),
        _risk_table(results),
    )


def _net_and_gross(results: Results) -> Iterator[tuple[str, str, bool]]:
    """Each book with a title; where there are treaties, once net and once gross."""
    for book in results.books:
        yield book, BOOKS[book] + ", net" * results.has_cover, False
        if results.has_cover:
            yield book, f"{BOOKS[book]}, gross", True


def _rare_year(results: Results) -> str:
    rows = [
        row for book in results.books for row in results.dicts("exceedance", book=book, return_period=200)
    ]
    losses = " and ".join(f"{amount(row['loss'])} in {BOOKS_IN_TEXT[row['book']]}" for row in rows)
    basis = "net of treaties" if results.has_cover else "the same gross and net, as no treaty is in force"
    rare = f"Once in 200 years the year's claims exceed {losses}. " if rows else ""
    if any(row["part"] != "underwriting" for row in results.dicts("capital_parts")):
        basis += ". They include the change in reserves and the other risks that the capital covers"
    return f"{rare}These losses are before premium, and {basis}."


def _exceedance_table(results: Results) -> Table | None:
    periods: dict[int, Row] = {}
    for row in results.dicts("exceedance"):
        if row["return_period"] in _TABLED_PERIODS:
            periods.setdefault(row["return_period"], {"years": row["return_period"]})[row["book"]] = row
    columns = [Column("Once in (years)", "years", Kind.YEAR)]
    for book, title, gross in _net_and_gross(results):
        columns += [_of_book(title, book, "gross_loss")] if gross else _with_error(title, book, "loss")
    return table("Loss by return period", periods.values(), columns)


def _risk_table(results: Results) -> Table | None:
    measures: dict[str, Row] = {}
    for row in results.dicts("risk", unit=None):
        name = _MEASURES[row["measure"]] + ("" if row["level"] is None else f" at {level(row['level'])}")
        measures.setdefault(name, {"name": name})[row["book"]] = row
    columns = [Column("Measure", "name")]
    for book, title, gross in _net_and_gross(results):
        columns += [_of_book(title, book, "gross_value")] if gross else _with_error(title, book, "value")
    return table("Measures of the annual loss", measures.values(), columns)


def _of_book(title: str, part: str, key: str, kind: Kind = Kind.MONEY) -> Column:
    """For rows that hold one row of a view for each book or method."""
    return Column(title, lambda row: row.get(part, {}).get(key), kind)


def _with_error(title: str, part: str, key: str) -> list[Column]:
    def error(row: Row) -> float | None:
        found = row.get(part, {})
        return found["se"] if (found.get("se") or 0) > 1e-9 * abs(found.get(key) or 0) else None

    return [_of_book(title, part, key), Column("Standard error", error, Kind.MONEY)]


def allocation_section(results: Results) -> Section | None:
    if not results.books:
        return None
    book = results.final_book
    units, series = list(results.by("unit", "allocation", book=book, method="es")), []
    for method, (label, tone) in _METHODS.items():
        if rows := results.by("unit", "allocation", book=book, method=method):
            capitals, errors = ([rows.get(unit, {}).get(key) for unit in units] for key in ("capital", "se"))
            series.append(Series(label, tone, capitals, errors=[2 * (error or 0) for error in errors]))
    has_errors = any(any(each.errors or ()) for each in series)
    title = (
        f"Capital of {BOOKS_IN_TEXT[book]} by unit" + ", with two standard errors either side" * has_errors
    )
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
        Bars(title, units, series) if units else None,
        *(_allocation_table(results, each) for each in reversed(results.books)),
    )


def _diversification(results: Results) -> str:
    chosen = {"book": results.final_book, "measure": "es", "level": results.settings["risk"]["level"]}
    row = results.row("diversification", basis="unexpected", **chosen)
    if not row or not row["benefit"] or row["benefit"] < 5e-4:
        return ""
    return (
        f"Taken one by one, the units of {BOOKS_IN_TEXT[row['book']]} have an expected shortfall at "
        f"{level(row['level'])} of {amount(row['standalone'])} above their mean loss. Together they have "
        f"{amount(row['combined'])}: diversification saves {percent(row['benefit'])}."
    )


def _allocation_table(results: Results, book: str) -> Table | None:
    units: dict[str, Row] = {}
    for row in results.dicts("allocation", book=book):
        units.setdefault(row["unit"], {"unit": row["unit"]})[row["method"]] = row
    columns = [Column("Unit", "unit")]
    for method, (label, _) in _METHODS.items():
        columns += [*_with_error(label, method, "capital"), _of_book("Share", method, "share", Kind.PERCENT)]
    whole = results.books[book]
    part = {
        "capital": whole["capital"],
        "se": whole["capital_se"],
        "share": 1.0 if whole["capital"] else None,
    }
    total = {"unit": "Total", **dict.fromkeys(_METHODS, part)}
    note = "Standard errors are those of the scenarios; they leave out doubt about the model."
    return table(
        f"Capital by unit, {BOOKS[book].lower()}",
        units.values(),
        columns,
        note * bool(whole["capital_se"]),
        total,
    )


def return_section(results: Results) -> Section | None:
    units: dict[str, Row] = {}
    for row in results.dicts("allocation", method="es"):
        units.setdefault(row["unit"], {"unit": row["unit"]})[row["book"]] = row
    columns = [Column("Unit", "unit")]
    for title, key, kind in (
        ("Profit", "expected_profit", Kind.MONEY),
        ("Capital", "capital", Kind.MONEY),
        ("Return", "rorac", Kind.PERCENT),
    ):
        columns += [_of_book(f"{title}, {BOOKS[book].lower()}", book, key, kind) for book in results.books]
    note = "A unit that is allocated no capital, or less, has no return."
    is_missing = any(row["rorac"] is None for row in results.dicts("allocation", method="es"))
    return section(
        "What each unit earns on its capital",
        "A unit's return is its expected profit over the capital that expected shortfall allocates "
        "to it. It is "
        "an average over the unit's contracts, and not what one more would earn.",
        _return_chart(results, units),
        table(
            "Return by unit", units.values(), columns, note * is_missing, {"unit": "Total", **results.books}
        ),
        _margins_table(results),
    )


def _return_chart(results: Results, units: dict[str, Row]) -> Bars | None:
    series, marks = [], []
    for book, whole in results.books.items():
        rates = [unit[book]["rorac"] for unit in units.values()]
        series.append(
            Series(BOOKS[book], book, rates, ["no return" if r is None else percent(r) for r in rates])
        )
        if whole["rorac"] is not None:
            label = f"{capitalised(BOOKS_IN_TEXT[book])} as a whole: {percent(whole['rorac'])}"
            marks.append(Mark(label, book, whole["rorac"]))
    if all(rate is None for each in series for rate in each.values):
        return None
    return Bars("Each unit's return against the book's", list(units), series, marks, is_percent=True)


def _margins_table(results: Results) -> Table | None:
    columns = [
        Column("Unit", "unit"),
        Column("Contracts today", "contracts", Kind.COUNT),
        Column("Premium", "premium", Kind.PRICE),
        Column("Expenses", "expenses", Kind.PRICE),
        Column("Past loss", "observed_loss", Kind.PRICE),
        Column("Expected loss", "expected_loss", Kind.PRICE),
        Column("Margin", "margin", Kind.PRICE),
        Column("Standard error", "margin_se", Kind.PRICE),
    ]
    note = "For one contract and year, at today's prices, before treaties and fixed costs."
    return table("Margin of one contract", results.dicts("units"), columns, note)
