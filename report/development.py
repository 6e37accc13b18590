"""The section on development and reserves, and what the first page says of them."""

from collections.abc import Iterator

from ..sql.results import Results
from ..sql.rows.fits import DevelopmentRow, ExperienceRow, ReserveRow
from ..text.numbers import level
from ..text.words import in_prose
from .document import Bars, Section, Series, section
from .tables import Cell, Column, Kind, Table, ratio, table
from .words import names

_METHODS = {
    "auto": "chain ladder and Cape Cod",
    "chain_ladder": "chain ladder",
    "cape_cod": "Cape Cod",
    "bornhuetter_ferguson": "Bornhuetter–Ferguson",
    "stated": "stated",
}
_MOST_DETAILED = 12  # units with a picture and rows of their own; the views have all
_MOST_LAGS = 10


def developed_units(results: Results) -> list[ReserveRow]:
    """The totals over all years of each unit whose reserve is estimated, and not stated."""
    return [row for row in results.rows(ReserveRow) if row.year is None and row.basis]


def development_section(results: Results) -> Section | None:
    largest = sorted(developed_units(results), key=lambda row: -abs(row.reserve))
    detailed = {row.unit for row in largest[:_MOST_DETAILED]}
    years = [row for row in results.rows(ReserveRow) if row.year is not None]
    return section(
        "Development and reserves",
        "Past years are developed to their ultimate losses. The reserve is what is not yet paid of those: "
        "case reserves and IBNR together, or IBNR alone where payments are unknown.",
        reserve_table(results),
        _by_year(years),
        _factor_table([link for link in results.rows(DevelopmentRow) if link.unit in detailed]),
        _year_table(results, [row for row in years if row.unit in detailed], len(largest)),
    )


def reserving(results: Results) -> Iterator[str]:
    """For the first page."""
    by_method: dict[str, list[str]] = {}
    for row in developed_units(results):
        by_method.setdefault(f"{_METHODS[row.method]} on {row.basis} amounts", []).append(row.unit)
    if by_method:
        ways = [way if len(by_method) == 1 else f"{way} ({names(units)})" for way, units in by_method.items()]
        has_tail = any(map(_tail, developed_units(results)))
        yield f"Past years are developed by {in_prose(ways)}, with {'a' if has_tail else 'no'} tail."
    if by_method and (rate := (results.settings.get("reserves") or {}).get("discount_rate")):
        yield f"Next year's losses are discounted at {level(rate)}."
    if units := list(results.units("totals")):
        yield f"The loss ratio of {names(units)} follows a level that drifts from year to year."


def _tail(row: ReserveRow) -> Cell | None:
    return None if row.tail in (None, 1) else Cell(row.tail, Kind.NUMBER, 3)


def _amounts(rows: list[ReserveRow], total: float | None = None) -> list[Column]:
    return [
        Column("Latest", [row.latest for row in rows], Kind.MONEY),
        Column("Ultimate", [row.ultimate for row in rows], Kind.MONEY),
        Column("Reserve", [row.reserve for row in rows], Kind.MONEY, total),
        Column("Mack's error", [row.mack_se for row in rows], Kind.MONEY),
        Column("One-year error", [row.one_year_se for row in rows], Kind.MONEY),
    ]


def reserve_table(results: Results) -> Table | None:
    rows = [row for row in results.rows(ReserveRow) if row.year is None]
    rises, has_total = results.forecast("reserve_change", 0.995), len(rows) > 1
    columns = [
        Column("Unit", [row.unit for row in rows], total="Total" if has_total else None),
        Column("Method", [", ".join(filter(None, [_METHODS[row.method], row.basis])) for row in rows]),
        Column("Tail", [_tail(row) for row in rows], Kind.NUMBER),
        *_amounts(rows, sum(row.reserve for row in rows) if has_total else None),
        Column("1-in-200 rise", [rises.get(row.unit) for row in rows], Kind.MONEY),
    ]
    note = (
        "The errors are the textbook's standard errors: Mack's to the end, and Merz and Wüthrich's over one "
        "year. Real reserves move further, so the capital uses the wider distribution behind the last column."
    )
    return table("Reserves", columns, note)


def _by_year(rows: list[ReserveRow]) -> Bars | None:
    """The last origin years, with all units together."""
    years = sorted({row.year for row in rows if row.year is not None})[-2 * _MOST_LAGS :]
    groups = [[row for row in rows if row.year == year] for year in years]
    series = [
        Series("Ultimate loss", "current", [sum(row.ultimate or 0.0 for row in group) for group in groups]),
        Series("Of which in reserve", "optimal", [sum(row.reserve for row in group) for group in groups]),
    ]
    return Bars("Ultimate losses by origin year", [str(year) for year in years], series) if years else None


def _factor_table(links: list[DevelopmentRow]) -> Table | None:
    units = list(dict.fromkeys(link.unit for link in links))
    factors = {
        (link.unit, link.lag): Cell(
            link.to_ultimate if link.lag == _MOST_LAGS else link.factor, Kind.NUMBER, 3
        )
        for link in links
    }
    columns = [Column("Unit", units)]
    for lag in range(1, _MOST_LAGS + 1):
        title = "Later" if lag == _MOST_LAGS else f"{lag}–{lag + 1}"
        columns.append(Column(title, [factors.get((unit, lag)) for unit in units], Kind.NUMBER))
    months = {link.unit: link.months or 12 for link in links}
    if set(months.values()) - {12}:
        columns.insert(1, Column("Months a lag", [months[unit] for unit in units], Kind.YEAR))
        return table("Development factors", columns, "From each lag to the next.")
    return table("Development factors", columns, "From each lag to the next, in years.")


def _year_table(results: Results, rows: list[ReserveRow], units: int) -> Table | None:
    premiums: dict[tuple[str, int | None], float | None]
    premiums = {(row.unit, row.year): row.premium for row in results.rows(ExperienceRow)}
    ratios = [ratio(row.ultimate, premiums.get((row.unit, row.year))) for row in rows]
    columns = [
        Column("Unit", [row.unit for row in rows]),
        Column("Year", [row.year for row in rows], Kind.YEAR),
        *_amounts(rows),
        Column("Loss ratio", ratios, Kind.PERCENT),
    ]
    note = f"Of the {_MOST_DETAILED} largest reserves. The view `reserves` has all."
    return table("Reserves by origin year", columns, note if units > _MOST_DETAILED else "")
