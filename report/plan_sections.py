"""The sections on the plan: its volumes, its frontier, and a planner's own proposal."""

from collections.abc import Iterator, Sequence

from ..sql.results import Results
from ..sql.rows.books import AllocationRow, PortfolioRow
from ..sql.rows.plans import BreachRow, FrontierRow, LimitRow, PlanRow
from ..text.numbers import contracts, money
from ..text.words import capitalised
from .certainty import Amounts
from .document import Bars, Curves, Line, Mark, Section, Series, section
from .tables import Cell, Column, Kind, Table, Value, count_cell, known_sum, table
from .treaties import terms_bought
from .words import BOOKS, BOOKS_IN_TEXT, limit_name

_STOPS = {
    "max": "its upper bound",
    "objective": "more would not pay",
    "gap": "too little to gain",
    "rate_change": "its rates can fall no further",
}
_BOUNDS = {
    "min": "Least contracts",
    "max": "Most contracts",
    "lot": "Lot size",
    "demand": "Contracts at that rate",
    "rate_change": "Change of rates",
}


def plan_section(results: Results) -> Section | None:
    return section(
        "Premium: today and in the plan" if results.has_plan else "Today's book",
        _premium_chart(results) if results.has_plan else None,
        volumes_table(results, "Plan") if results.has_plan else None,
        _plan_table(results),
        _books_table("The year expected", results),
        _gross_table(results.rows(PortfolioRow)) if results.has_cover else None,
        _limits_table(results.rows(LimitRow)),
    )


def _written(results: Results, book: str) -> dict[str, AllocationRow]:
    return {name: row for name, row in results.allocation(book).items() if row.contracts is not None}


def _has_counts(results: Results, unit: str) -> bool:
    return results.allocation("current")[unit].has_counts is not False


def _premium_chart(results: Results) -> Bars:
    """Of contracts, where no premium is known."""
    has_premium = any(row.gross_premium for row in _written(results, "current").values())
    series = []
    for book in results.books:
        sizes = [
            row.gross_premium if has_premium else row.contracts for row in _written(results, book).values()
        ]
        scale = max(filter(None, sizes), default=0.0)
        labels = [money(size, scale) if has_premium else contracts(size) for size in sizes]
        series.append(Series(BOOKS[book], book, sizes, labels))
    return Bars(
        f"{'Gross premium' if has_premium else 'Contracts'} by unit",
        list(_written(results, "current")),
        series,
    )


def volumes_table(results: Results, title: str) -> Table | None:
    """Each book's gross premium, with its growth and rates, beside the counts where those are real."""
    books = {book: _written(results, book) for book in BOOKS if book in results.books}
    units, last = list(books["current"]), list(books)[-1]
    is_counted = [
        _has_counts(results, unit) or books["current"][unit].gross_premium is None for unit in units
    ]

    def side_by_side(figure: str, values: dict[str, list[float | None]], kind: Kind) -> Iterator[Column]:
        for book, own in values.items():
            # Without a title the table is the terminal's, which has little room.
            named = f"{figure}, {BOOKS[book].lower()}" if title else BOOKS[book].lower()
            yield Column(f"{figure} today" if book == "current" else named, own, kind, known_sum(own))

    premiums = {book: [rows[unit].gross_premium for unit in units] for book, rows in books.items()}
    columns = [Column("Unit", units, total="Total"), *side_by_side("Premium", premiums, Kind.MONEY)]
    if last != "current":
        growth = list(map(_growth, premiums["current"], premiums[last]))
        total = _growth(known_sum(premiums["current"]), known_sum(premiums[last]))
        rates = [books[last][unit].rate_change for unit in units]
        columns += [
            Column("Growth", growth, Kind.CHANGE, total),
            Column("Rates", rates if any(rates) else [], Kind.CHANGE),
        ]
    counts = {
        book: [
            rows[unit].contracts if is_real else None for unit, is_real in zip(units, is_counted, strict=True)
        ]
        for book, rows in books.items()
    }
    columns += side_by_side("Contracts", counts, Kind.COUNT)
    # At the plan's best rate a move has been paid for already.
    headroom = {row.unit: row.rate_headroom for row in results.rows(PlanRow) if not row.rate_change}
    columns.append(Column("Rate headroom", [headroom.get(unit) for unit in units], Kind.PERCENT))
    note = "Premium is gross."
    if any(each is not None for each in headroom.values()):
        note += " Rate headroom is the cut in a unit's rates that would cancel the gain of its move."
    return table(title, columns, note)


def _growth(today: float | None, later: float | None) -> float | None:
    return later / today - 1 if today and later is not None else None


def _plan_table(results: Results) -> Table | None:
    units = results.rows(PlanRow)
    if not units:
        return None
    stops = {limit.name: f"the limit on {limit_name(limit)}" for limit in results.rows(LimitRow)} | _STOPS
    columns = [
        Column("Unit", [unit.unit for unit in units]),
        Column("Least allowed", [unit.min_contracts for unit in units], Kind.COUNT),
        Column("Most allowed", [unit.max_contracts for unit in units], Kind.COUNT),
        Column("Profit of one more", [unit.marginal_profit for unit in units], Kind.PRICE),
        Column("Capital of one more", [unit.marginal_capital for unit in units], Kind.PRICE),
        Column(
            "Why no more", [unit.stopped_by and stops.get(unit.stopped_by, unit.stopped_by) for unit in units]
        ),
    ]
    note = "The last three columns are for one contract beyond the plan."
    if not all(_has_counts(results, unit.unit) for unit in units):
        note += " Where the data count no contracts, one is 1% of today's volume."
    return table("Why this plan", columns, note)


def _books_table(title: str, results: Results) -> Table | None:
    books = results.books.values()
    columns = [
        Column("Book", [BOOKS[book.book] for book in books]),
        Column("Premium", [book.premium for book in books], Kind.MONEY),
        Column("Expenses", [book.expenses for book in books], Kind.MONEY),
        Column("Expected loss", [book.expected_loss for book in books], Kind.MONEY),
        Column("Expected profit", [book.expected_profit for book in books], Kind.MONEY),
        Column("Capital", [book.capital for book in books], Kind.MONEY),
        Column("Standard error", [book.capital_se or None for book in books], Kind.MONEY),
        Column("Return", [book.rorac for book in books], Kind.PERCENT),
    ]
    notes = ["Net of treaties."] if results.has_cover else []
    if any(book.capital_se for book in books):
        notes.append(
            "The standard error is that of capital, from the scenarios; it leaves out the uncertainty of "
            "the model."
        )
    if any(book.capital <= 0 for book in books):
        notes.append("A book whose capital is 0 or less has no return.")
    return table(title, columns, " ".join(notes))


def _gross_table(books: Sequence[PortfolioRow]) -> Table | None:
    columns = [
        Column("Book", [BOOKS[book.book] for book in books]),
        Column("Gross premium", [book.gross_premium for book in books], Kind.MONEY),
        Column("Gross expected loss", [book.gross_expected_loss for book in books], Kind.MONEY),
        Column("Gross expected profit", [book.gross_expected_profit for book in books], Kind.MONEY),
        Column("Gross capital", [book.gross_capital for book in books], Kind.MONEY),
        Column("Gross return", [book.gross_rorac for book in books], Kind.PERCENT),
    ]
    return table("The year without treaties", columns)


def _in_its_kind(limit: LimitRow | BreachRow, value: float | None) -> Value:
    """A count, a share or an amount."""
    if limit.kind == "rate_change":
        return Cell(value, Kind.CHANGE, 1)
    if limit.kind == "treaty":
        return "bought" if value else "dropped"
    if limit.kind in (*_BOUNDS, "contracts"):
        return count_cell(value)
    return Cell(value, Kind.PERCENT, 1) if limit.kind == "max_share" else value


def _limits_table(limits: Sequence[LimitRow]) -> Table | None:
    columns = [
        Column("Limit", [capitalised(limit_name(limit)) for limit in limits]),
        Column("Allowed", [_in_its_kind(limit, limit.allowed) for limit in limits], Kind.MONEY),
        Column("The plan's figure", [_in_its_kind(limit, limit.used) for limit in limits], Kind.MONEY),
        Column(
            "Worth of 100 more room", [limit.price and 100 * limit.price for limit in limits], Kind.NUMBER
        ),
    ]
    note = "The last column is what 100 more of money under the limit would add to the plan's objective."
    return table("Limits", columns, note)


def frontier_section(results: Results) -> Section | None:
    points, solve = results.rows(FrontierRow), results.solve
    if not points or not solve:
        return None
    best = sorted((point.capital, point.expected_profit) for point in points)
    lines = [Line("Best plans", "ink", [x for x, _ in best], [y for _, y in best], "joined")]
    for name, book in results.books.items():
        if book.expected_profit is not None:
            lines.append(Line(BOOKS[name], name, [book.capital], [book.expected_profit], "points"))
    marks = [] if solve.capital_limit is None else [Mark("Capital limit", "alert", solve.capital_limit)]
    columns = [
        Column("Capital allowed", [point.capital_limit for point in points], Kind.MONEY),
        Column("Capital needed", [point.capital for point in points], Kind.MONEY),
        Column("Expected profit", [point.expected_profit for point in points], Kind.MONEY),
        Column("Return", [point.rorac for point in points], Kind.PERCENT),
    ]
    note = (
        "These plans are measured on the scenarios that they were chosen on, and today's book and the plan "
        "on fresh ones, so the plan may lie just off the curve."
    )
    return section(
        "What more capital would buy",
        "Each point of the curve is the most profitable plan that was found for an amount of capital, within "
        "the units' bounds and the other limits. The line only joins the points."
        + (
            " They are plans of one year, so the business plan may lie below them."
            if results.settings.get("business_plan")
            else ""
        ),
        Curves("The frontier, with both books", "Capital needed", "Expected profit", lines, marks),
        table("Frontier", columns, note if results.books["optimal"].method == "scenarios" else ""),
    )


def proposal(what_if: Results) -> str:
    mine, show = what_if.books["proposal"], Amounts(what_if)
    said = [f"The what-if of run {what_if.id} {show.outlook(mine)}."]
    today, plan, own = (terms_bought(what_if, book) for book in ("current", "optimal", "proposal"))
    if what_if.has_plan and today != plan:
        whose = "today's treaties, not the plan's" if own == today else "the plan's treaties"
        said += [f"It has {whose}."] if own in (today, plan) else []
    for book, other in what_if.books.items():
        if other is not mine:
            said.append(f"Beside {BOOKS_IN_TEXT[book]}, that is {show.changes(mine, other)}.")
    if broken := len(what_if.rows(BreachRow)):
        said.append(f"It breaks {broken} of the bounds and limits.")
    return " ".join(said)


def proposal_section(results: Results) -> Section | None:
    what_if = results.what_if
    if what_if is None:
        return None
    broken = what_if.rows(BreachRow)
    breaches = [
        Column("Bound or limit", [_BOUNDS.get(row.kind) or capitalised(limit_name(row)) for row in broken]),
        Column("Unit", [row.unit for row in broken]),
        Column("Allowed", [_in_its_kind(row, row.allowed) for row in broken], Kind.MONEY),
        Column("Proposal", [_in_its_kind(row, row.used) for row in broken], Kind.MONEY),
    ]
    return section(
        "The proposal",
        proposal(what_if),
        _premium_chart(what_if),
        volumes_table(what_if, "Premium proposed"),
        _books_table("The proposal's year", what_if),
        table("What the proposal breaks", breaches),
    )
