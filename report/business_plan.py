"""The chapters of an ORSA: the plan's years, their ranges, and its stresses, forward and in reverse."""

from collections.abc import Iterator

from ..sql.results import Results
from ..sql.rows.business_plan import (
    PlanYearRow,
    ProjectionRangeRow,
    ProjectionRow,
    ReverseStressRow,
    StressYearRow,
)
from ..text.numbers import chance, money, percent
from ..text.words import capitalised, counted
from .document import Curves, Line, Section, section
from .tables import Cell, Column, Kind, Table, Value, known_sum, table
from .words import BOOKS, BOOKS_IN_TEXT

_ACCOUNTS = {
    "opening_funds": "Own funds at the start",
    "premium": "Premium",
    "expenses": "Expenses",
    "claims": "Claims",
    "investment_income": "Investment income",
    "profit": "Profit before tax",
    "tax": "Tax",
    "dividend": "Dividend",
    "own_funds": "Own funds at the end",
    "paid": "Claims paid",
    "reserves": "Reserves at the end",
    "risk_margin": "Risk margin at the end",
    "capital": "Capital",
    "scr": "SCR",
}
_RATIOS = {"solvency_ratio": "Solvency ratio", "scr_ratio": "SCR ratio"}
_FANS = {
    "own_funds": "Own funds at the end of each year",
    "solvency_ratio": "Solvency ratio at the start of each year",
}


def _years(results: Results, book: str) -> list[ProjectionRow]:
    return sorted((row for row in results.rows(ProjectionRow) if row.book == book), key=lambda row: row.year)


def _shown_book(results: Results) -> str:
    return "proposal" if "proposal" in results.books else results.final_book


def outlook_sentences(results: Results) -> Iterator[str]:
    book = _shown_book(results)
    if not (years := _years(results, book)):
        return
    value, today = (sum(row.value for row in _years(results, each)) for each in (book, "current"))
    called, span = BOOKS_IN_TEXT[book], counted(len(years), "year")
    beside = "" if book == "current" else f", against {money(today, value)} for today's book"
    yield f"Over {span}, {called} has a value of {money(value)}{beside}."
    if lowest := min(
        (row for row in years if row.solvency_ratio is not None),
        key=lambda row: row.solvency_ratio or 0,
        default=None,
    ):
        breach = (
            f" The chance that a year opens below 100% is {chance(years[-1].breach_by_then or 0.0)}."
            if years[1:]
            else ""
        )
        yield (
            f"Its expected solvency ratio is lowest in year {lowest.year}, at "
            f"{percent(lowest.solvency_ratio)}.{breach}"
        )


def years_table(results: Results) -> Table | None:
    """In short, for the terminal."""
    book = _shown_book(results)
    if not (years := _years(results, book)):
        return None
    columns = [Column("Year", [row.year for row in years], Kind.YEAR)]
    titles = {
        "premium": "Net premium",
        "profit": "Profit",
        "dividend": "Dividend",
        "own_funds": "Own funds at end",
        "capital": "Capital",
    }
    columns += [
        Column(title, [getattr(row, name) for row in years], Kind.MONEY) for name, title in titles.items()
    ]
    columns += [
        Column(title, [getattr(row, name) for row in years], Kind.PERCENT) for name, title in _RATIOS.items()
    ]
    columns.append(Column("Chance of a breach", [row.breach_probability for row in years], Kind.CHANCE))
    return table(f"{capitalised(BOOKS_IN_TEXT[book])} by year", columns)


def business_plan_section(results: Results) -> Section | None:
    if not results.rows(ProjectionRow):
        return None
    asked = results.settings["business_plan"]
    basis = (
        f"Investments earn {percent(asked['investment_return'])} a year, tax is "
        f"{percent(asked['tax_rate'])} of the profit, and {percent(asked['payout'], 0)} of the rest is paid "
        "out. Premiums and claims go on by each unit's trends. A contract's value counts the interest on "
        "its reserves, and the capital that they hold."
    )
    return section(
        "The business plan",
        f"{' '.join(outlook_sentences(results))} {basis}",
        _volumes_table(results),
        *(_accounts_table(results, book) for book in reversed(results.books)),
    )


def _volumes_table(results: Results) -> Table | None:
    rows, today = results.rows(PlanYearRow), results.allocation("current")
    if not rows:
        return None
    units, years = list(dict.fromkeys(row.unit for row in rows)), sorted({row.year for row in rows})
    by_year = {(row.year, row.unit): row for row in rows}
    premiums = {"Today": [today[unit].gross_premium for unit in units]}
    premiums |= {f"Year {year}": [by_year[year, unit].premium for unit in units] for year in years}
    columns = [Column("Unit", units, total="Total")]
    columns += [Column(title, own, Kind.MONEY, known_sum(own)) for title, own in premiums.items()]
    if any(row.rate_change for row in rows):
        columns += [
            Column(f"Rates, year {y}", [by_year[y, unit].rate_change for unit in units], Kind.CHANGE)
            for y in years
        ]
    return table(
        "Gross premium by year",
        columns,
        "Rates are against today's, beyond their trend." if columns[len(years) + 2 :] else "",
    )


def _accounts_table(results: Results, book: str) -> Table | None:
    years = _years(results, book)
    amounts = {name: title for name, title in _ACCOUNTS.items() if any(getattr(row, name) for row in years)}
    ratios = {name: title for name, title in _RATIOS.items() if any(getattr(row, name) for row in years)}

    def figures(row: ProjectionRow) -> list[Value]:
        shares = [Cell(getattr(row, name), Kind.PERCENT, 1) for name in ratios]
        return [
            *(getattr(row, name) for name in amounts),
            *shares,
            Cell(row.breach_probability, Kind.CHANCE, 2),
        ]

    columns = [Column("Net of treaties", [*amounts.values(), *ratios.values(), "Chance of a breach"])]
    columns += [Column(f"Year {row.year}", figures(row), Kind.MONEY) for row in years]
    note = "A ratio is of the own funds at the year's start. A breach is a year that opens below its capital."
    return table(f"Accounts of {BOOKS_IN_TEXT[book]}", columns, note)


def ranges_section(results: Results) -> Section | None:
    if len(_years(results, "current")) < 2:
        return None
    return section(
        "How the years may turn out",
        "Each year is simulated in turn, with the planned volumes whatever happens. The lines are the "
        "medians, and the bands hold 9 paths in 10. Errors of the fit last, so bad years tend to come "
        "together.",
        *(_fan(results, figure) for figure in _FANS),
    )


def _fan(results: Results, figure: str) -> Curves | None:
    values = {
        (r.book, r.year, r.probability): r.value
        for r in results.rows(ProjectionRangeRow)
        if r.figure == figure
    }
    lines = []
    for book in results.books:
        if years := sorted({year for own, year, _ in values if own == book}):
            low, median, high = ([values[book, year, p] for year in years] for p in (0.05, 0.5, 0.95))
            lines += [
                Line(f"{BOOKS[book]}, 90% range", book, years, high, "band", low),
                Line(BOOKS[book], book, years, median),
            ]
    if not lines:
        return None
    is_ratio = figure == "solvency_ratio"
    if is_ratio:
        lines.append(Line("Breach", "alert", lines[0].x, [1.0] * len(lines[0].x), "dashed"))
    return Curves(_FANS[figure], "Year", "", lines, x_scale="year", is_percent=is_ratio)


def stress_years_table(stress: Results) -> Table | None:
    rows = stress.rows(StressYearRow)
    cases, years = list(dict.fromkeys(row.case for row in rows)), sorted({row.year for row in rows})
    if len(cases) < 2:
        return None
    by_year = {(row.case, row.year): row for row in rows}
    columns = [
        Column("Stress", ["none" if case == "base" else case for case in cases]),
        *(
            Column(f"Year {y}", [by_year[case, y].solvency_ratio for case in cases], Kind.PERCENT)
            for y in years
        ),
        Column("Own funds at the end", [by_year[case, years[-1]].own_funds for case in cases], Kind.MONEY),
    ]
    note = (
        "In its own year a stress's loss comes off at once. Later years open with what tax and dividends "
        "leave."
    )
    return table("Solvency ratio under stress", columns, note)


def reverse_table(stress: Results) -> Table | None:
    if not (rows := stress.rows(ReverseStressRow)):
        return None

    def sizes(name: str) -> list[Value]:
        return [_size(row.driver, getattr(row, name)) for row in rows]

    def periods(name: str) -> list[Value]:
        return [
            (own := getattr(row, name)) and Cell(float(f"{own:.2g}"), Kind.COUNT, int(own < 10))
            for row in rows
        ]

    least = stress.settings["solvency"]["min_ratio"]
    columns = [Column("Driver", [row.driver for row in rows]), Column("Unit", [row.unit for row in rows])]
    is_there = all(row.return_period is None and row.size in (0, 1) for row in rows)
    if not is_there or least <= 1:
        columns.append(Column(f"To {least:.0%}", sizes("size"), Kind.MONEY))
        columns.append(Column("Once in years", periods("return_period"), Kind.COUNT))
    if least > 1:
        columns += [
            Column("To 100%", sizes("size_to_breach"), Kind.MONEY),
            Column("once in years", periods("breach_return_period"), Kind.COUNT),
        ]
    note = (
        "Each driver alone takes the solvency ratio there, and the joint rows together are the likeliest "
        "year that does. Inflation is by the year. A dash: no size would do it, or the model cannot say how "
        "rare it is."
    )
    already = f"The ratio is at its minimum of {least:.0%} already. " if is_there else ""
    return table("Reverse stress", columns, already + note)


def _size(driver: str, size: float | None) -> Value:
    if size is None or driver.endswith("assets"):
        return size
    return Cell(size if driver == "inflation" else size - 1, Kind.CHANGE, 1)


def solvency_stress_section(results: Results) -> Section | None:
    years = results.named_stress and stress_years_table(results.named_stress)
    return section(
        "Solvency under stress", years, results.reverse_stress and reverse_table(results.reverse_stress)
    )
