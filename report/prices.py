"""Prices: what each unit must charge, what each treaty is worth, and how the rival programmes rank."""

from collections.abc import Iterator

from ..sql.results import Results
from ..sql.rows.plans import PlanRow, PriceRow, ProgrammeRow, RateCurveRow
from ..text.numbers import percent
from .certainty import Amounts
from .document import Line, Panels, Section, section
from .tables import Column, Kind, Table, table
from .words import BOOKS_IN_TEXT, quoted


def price_section(results: Results) -> Section | None:
    return section("Prices", *price_tables(results), _rate_chart(results))


def price_tables(results: Results) -> Iterator[Table | None]:
    yield _rates_table(results)
    yield _quotes_table(results)
    yield programmes_table(results)


def cost_of_capital(results: Results) -> str:
    return percent(results.books["current"].cost_of_capital)


def _rates_table(results: Results) -> Table | None:
    rows, units = results.rows(PriceRow), results.units()
    if not rows:
        return None
    # Where the data count no contracts, one contract's amounts would mean nothing.
    sizes = [1.0 if units[row.unit].has_counts is not False else units[row.unit].contracts for row in rows]

    def amounts(title: str, name: str) -> Column:
        values = [size * getattr(row, name) for row, size in zip(rows, sizes, strict=True)]
        return Column(title, values if any(values) else [], Kind.PRICE)

    columns = [
        Column("Unit", [row.unit for row in rows]),
        amounts("Premium today", "premium"),
        amounts("Claims", "claims"),
        amounts("Reinsurance", "reinsurance"),
        amounts("Expenses", "expenses"),
        amounts("Cost of capital", "capital_cost"),
        amounts("Break-even premium", "break_even_premium"),
        Column("Break-even rate", [row.break_even_rate for row in rows], Kind.CHANGE),
    ]
    whole = "" if set(sizes) == {1.0} else ", or of the whole unit where the data count none"
    note = (
        f"At its break-even rate, today's unit earns {cost_of_capital(results)} on the capital of its "
        f"underwriting. Amounts are of one contract{whole}."
    )
    return table("Break-even rates", columns, note)


def _quotes_table(results: Results) -> Table | None:
    rows = list(results.treaties(results.final_book).values()) if results.books else []
    if not any(row.quote is not None for row in rows):
        return None
    columns = [
        Column("Treaty", [row.name for row in rows]),
        Column("Programme", [row.programme for row in rows]),
        Column("Bought", [row.bought for row in rows]),
        Column("Quote", [row.quote for row in rows], Kind.MONEY),
        Column("Break-even price", [row.break_even_price for row in rows], Kind.MONEY),
        Column("Capital saved", [row.capital_saved if row.bought else None for row in rows], Kind.MONEY),
        Column("Standard error", [row.capital_saved_se or None for row in rows], Kind.MONEY),
    ]
    note = (
        f"At its break-even price, a treaty costs {cost_of_capital(results)} of the capital that it saves in "
        f"{BOOKS_IN_TEXT[results.final_book]}."
    )
    price = results.solve and results.solve.capital_price
    if price and results.solve and results.solve.goal == "return":
        note += f" The plan values capital at {percent(price)}, which is what more of it would earn."
    return table("Break-even prices", columns, note)


def programmes_table(results: Results) -> Table | None:
    rows = sorted(results.rows(ProgrammeRow), key=lambda row: row.rank)
    if not rows:
        return None
    columns = [
        Column("Rank", [row.rank for row in rows], Kind.COUNT),
        Column("Programme", [row.programme or "none" for row in rows]),
        Column("Expected profit", [row.expected_profit for row in rows], Kind.MONEY),
        Column("Capital", [row.capital for row in rows], Kind.MONEY),
        Column("Value", [row.value for row in rows], Kind.MONEY),
        Column("Remark", ["no plan keeps the limits" if row.capital is None else None for row in rows]),
    ]
    note = (
        "Each programme has its own best counts and rates, and is ranked by the plan's objective. Value is "
        + (
            "that of all years, and the rest is of the first."
            if results.settings.get("business_plan")
            else f"profit less {cost_of_capital(results)} of capital."
        )
    )
    return table("Programmes", columns, note)


def best_programme(results: Results) -> str:
    """For the first page."""
    rows = sorted(results.rows(ProgrammeRow), key=lambda row: row.rank)
    if len(rows) < 2:
        return ""
    best, rival = (quoted(row.programme) if row.programme else "no programme" for row in rows[:2])
    profits, capitals = ([getattr(row, name) for row in rows[:2]] for name in ("expected_profit", "capital"))
    if None in capitals:
        return f"Only with {best} can a plan keep the limits."
    show, ranked = Amounts(results), f"The best is {best}. With the next, {rival}, the best plan would"
    if results.settings.get("business_plan"):
        behind = show.change((rows[1].value or 0.0) - (rows[0].value or 0.0))
        return f"{ranked} have {behind} value over all years."
    return (
        f"{ranked} expect "
        f"{show.change(profits[1] - profits[0])} profit on {show.change(capitals[1] - capitals[0])} capital."
    )


def _rate_chart(results: Results) -> Panels | None:
    panels, points = [], results.rows(RateCurveRow)
    for unit in results.rows(PlanRow):
        if own := sorted((row.rate_change, row.expected_profit) for row in points if row.unit == unit.unit):
            rate, profit = min(own, key=lambda point: abs(point[0] - (unit.rate_change or 0.0)))
            curve = Line(
                "At the volume that the market takes", "ink", [x for x, _ in own], [y for _, y in own]
            )
            panels.append((unit.unit, [curve, Line("Plan", "optimal", [rate], [profit], "points")]))
    return (
        Panels("Each unit's expected profit against its change of rates", panels, "rate") if panels else None
    )
