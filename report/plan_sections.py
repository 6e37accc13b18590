"""The sections on the plan: its counts, its frontier, and a planner's own proposal."""

from ..sql.results import Results, Row
from ..text.numbers import contracts
from ..text.words import capitalised
from .decision import proposal
from .document import Bars, Curves, Line, Mark, Section, Series, section
from .tables import Cell, Column, Kind, Table, table
from .words import BOOKS, limit_name

_STOPS = {"max": "its upper bound", "objective": "more would not pay", "gap": "too little to gain"}


def plan_section(results: Results) -> Section | None:
    return section(
        "Contracts: today and in the plan" if results.has_plan else "Today's book",
        _counts_chart(results) if results.has_plan else None,
        _plan_table(results),
        _books_table("The year expected", results),
        _gross_table(results),
        _limits_table(results),
    )


def _counts_chart(results: Results) -> Bars:
    counts = {book: results.by("unit", "allocation", book=book, method="es") for book in results.books}
    units = [name for name, row in counts["current"].items() if row["contracts"] is not None]
    series = []
    for book, rows in counts.items():
        values = [rows[unit]["contracts"] for unit in units]
        series.append(Series(BOOKS[book], book, values, [contracts(value) for value in values]))
    return Bars("Contracts by unit", units, series)


def _plan_table(results: Results) -> Table | None:
    def change(unit: Row) -> float | None:
        return (
            unit["optimal_contracts"] / unit["current_contracts"] - 1 if unit["current_contracts"] else None
        )

    def stop(unit: Row) -> str | None:
        name = unit.get("stopped_by")
        limit = results.row("limits", name=name)
        return name and _STOPS.get(name, f"the limit on {limit_name(limit) if limit else name}")

    units = results.dicts("plan")
    columns = [
        Column("Unit", "unit"),
        Column("Today", "current_contracts", Kind.COUNT),
        Column("Plan", "optimal_contracts", Kind.COUNT),
        Column("Change", change, Kind.PERCENT),
        Column("Least allowed", "min_contracts", Kind.COUNT),
        Column("Most allowed", "max_contracts", Kind.COUNT),
        Column("Profit of one more", "marginal_profit", Kind.PRICE),
        Column("Capital of one more", "marginal_capital", Kind.PRICE),
        Column("Why no more", stop),
    ]
    total = {key: sum(unit[key] for unit in units) for key in ("current_contracts", "optimal_contracts")}
    note = "The last three columns are for one contract beyond the plan."
    return table("Plan", units, columns, note, {"unit": "Total", **total})


def _book_column() -> Column:
    return Column("Book", lambda row: BOOKS[row["book"]])


def _books_table(title: str, results: Results) -> Table | None:
    columns = [
        _book_column(),
        Column("Premium", "premium", Kind.MONEY),
        Column("Expenses", "expenses", Kind.MONEY),
        Column("Expected loss", "expected_loss", Kind.MONEY),
        Column("Expected profit", "expected_profit", Kind.MONEY),
        Column("Capital", "capital", Kind.MONEY),
        Column("Standard error", lambda book: book["capital_se"] or None, Kind.MONEY),
        Column("Return", "rorac", Kind.PERCENT),
    ]
    books = results.books.values()
    notes = ["Net of treaties."] * results.has_cover
    if any(book["capital_se"] for book in books):
        notes.append(
            "The standard error is that of capital, from the scenarios; it leaves out doubt about the model."
        )
    if any(book["rorac"] is None for book in books):
        notes.append("A book whose capital is 0 or less has no return.")
    return table(title, books, columns, " ".join(notes))


def _gross_table(results: Results) -> Table | None:
    columns = [
        _book_column(),
        Column("Gross premium", "gross_premium", Kind.MONEY),
        Column("Gross expected loss", "gross_expected_loss", Kind.MONEY),
        Column("Gross expected profit", "gross_expected_profit", Kind.MONEY),
        Column("Gross capital", "gross_capital", Kind.MONEY),
        Column("Gross return", "gross_rorac", Kind.PERCENT),
    ]
    return table("The year without treaties", results.books.values(), columns) if results.has_cover else None


def _limit_column(title: str, key: str) -> Column:
    def read(limit: Row) -> Cell | float:
        if limit.get("unit") is not None:
            return Cell(limit[key], Kind.COUNT, 0 if float(limit[key]).is_integer() else 2)
        return Cell(limit[key], Kind.PERCENT, 1) if limit["kind"] == "max_share" else limit[key]

    return Column(title, read, Kind.MONEY)


def _limits_table(results: Results) -> Table | None:
    columns = [
        Column("Limit", lambda limit: capitalised(limit_name(limit))),
        _limit_column("Allowed", "allowed"),
        _limit_column("The plan's figure", "used"),
        Column("Worth of 100 more room", lambda limit: 100 * (limit["price"] or 0), Kind.NUMBER),
    ]
    note = "The last column is what 100 more of money under the limit would add to the plan's objective."
    return table("Limits", results.dicts("limits"), columns, note)


def frontier_section(results: Results) -> Section | None:
    points = results.dicts("frontier")
    if not points:
        return None
    [solve] = results.dicts("solve")
    best = sorted((point["capital"], point["expected_profit"]) for point in points)
    lines = [Line("Best plans", "ink", [x for x, _ in best], [y for _, y in best], "joined")]
    lines += [
        Line(BOOKS[name], name, [book["capital"]], [book["expected_profit"]], "points")
        for name, book in results.books.items()
    ]
    limit = Mark("Capital limit", "alert", solve["capital_limit"])
    columns = [
        Column("Capital allowed", "capital_limit", Kind.MONEY),
        Column("Capital needed", "capital", Kind.MONEY),
        Column("Expected profit", "expected_profit", Kind.MONEY),
        Column("Return", "rorac", Kind.PERCENT),
    ]
    note = (
        "These plans are measured on the scenarios that they were chosen on, "
        "and today's book and the plan on "
        "fresh ones, so the plan may lie just off the curve."
    )
    return section(
        "What more capital would buy",
        "Each point of the curve is the most profitable plan that was found for an amount of capital, within "
        "the units' bounds and the other limits. The line only joins the points.",
        Curves("The frontier, with both books", "Capital needed", "Expected profit", lines, [limit]),
        table("Frontier", points, columns, note if results.books["optimal"]["method"] == "scenarios" else ""),
    )


def proposal_section(results: Results) -> Section | None:
    what_if = results.what_if
    if what_if is None:
        return None
    units: dict[str, Row] = {}
    for row in what_if.dicts("allocation", method="es"):
        if row["contracts"] is not None:
            units.setdefault(row["unit"], {"unit": row["unit"]})[row["book"]] = row["contracts"]
    counts = [Column("Unit", "unit"), *(Column(BOOKS[book], book, Kind.COUNT) for book in what_if.books)]
    bounds = {"min": "Least contracts", "max": "Most contracts", "lot": "Lot size"}
    breaches = [
        Column("Bound or limit", lambda row: bounds.get(row["kind"]) or capitalised(limit_name(row))),
        Column("Unit", "unit"),
        _limit_column("Allowed", "allowed"),
        _limit_column("Proposal", "used"),
    ]
    return section(
        "The proposal",
        proposal(what_if),
        _counts_chart(what_if),
        table("Contracts proposed", units.values(), counts),
        _books_table("The proposal's year", what_if),
        table("What the proposal breaks", what_if.dicts("breaches"), breaches),
    )
