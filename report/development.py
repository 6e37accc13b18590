"""The section on development and reserves, and what the first page says of them."""

from collections.abc import Iterator

from ..sql.results import Results, Row
from ..text.numbers import level
from ..text.words import in_prose
from .document import Bars, Section, Series, section
from .tables import Cell, Column, Kind, Table, table
from .words import names

METHODS = {
    "chain_ladder": "chain ladder",
    "cape_cod": "Cape Cod",
    "bornhuetter_ferguson": "Bornhuetter–Ferguson",
    "stated": "stated",
}
_MOST_DETAILED = 12  # units with a picture and rows of their own; the views have all
_MOST_LAGS = 10


def development_section(results: Results) -> Section | None:
    totals = results.dicts("reserves", year=None)
    largest = sorted((row for row in totals if row["basis"]), key=lambda row: -abs(row["reserve"]))
    detailed = {row["unit"] for row in largest[:_MOST_DETAILED]}
    years = [row for row in results.dicts("reserves") if row["year"] is not None]
    return section(
        "Development and reserves",
        "Past years are developed to their ultimate losses. The reserve is what is not yet paid of those: "
        "case reserves and IBNR together, or IBNR alone where payments are unknown.",
        _reserve_table(results, totals),
        _by_year(years),
        _factor_table(results, detailed),
        _year_table(results, [row for row in years if row["unit"] in detailed], len(largest)),
    )


def reserving(results: Results) -> Iterator[str]:
    """For the first page."""
    by_method: dict[str, list[str]] = {}
    for row in results.dicts("reserves", year=None):
        if row["basis"]:
            by_method.setdefault(f"{METHODS[row['method']]} on {row['basis']} amounts", []).append(
                row["unit"]
            )
    if by_method:
        ways = [way if len(by_method) == 1 else f"{way} ({names(units)})" for way, units in by_method.items()]
        tails = any((row["tail"] or 1) != 1 for row in results.dicts("reserves", year=None))
        yield f"Past years are developed by {in_prose(ways)}, with {'a' if tails else 'no'} tail."
    if by_method and (rate := results.settings.get("reserves") or {}).get("discount_rate"):
        yield f"Next year's losses are discounted at {level(rate['discount_rate'])}."
    if units := [row["unit"] for row in results.dicts("units", source="totals")]:
        yield f"The loss ratio of {names(units)} follows a level that drifts from year to year."


def _errors() -> list[Column]:
    return [
        Column("Latest", "latest", Kind.MONEY),
        Column("Ultimate", "ultimate", Kind.MONEY),
        Column("Reserve", "reserve", Kind.MONEY),
        Column("Mack's error", "mack_se", Kind.MONEY),
        Column("One-year error", "one_year_se", Kind.MONEY),
    ]


def _reserve_table(results: Results, totals: list[Row]) -> Table | None:
    rises = results.by("unit", "forecast", figure="reserve_change", probability=0.995)
    columns = [
        Column("Unit", "unit"),
        Column("Method", lambda row: ", ".join(filter(None, [METHODS.get(row["method"]), row["basis"]]))),
        Column("Tail", lambda row: _factor(row["tail"]) if (row["tail"] or 1) != 1 else None, Kind.NUMBER),
        *_errors(),
        Column("1-in-200 rise", lambda row: rises.get(row["unit"], {}).get("value"), Kind.MONEY),
    ]
    total = {"unit": "Total", "method": None, "basis": None, "tail": None}
    total["reserve"] = sum(row["reserve"] for row in totals)  # pyright: ignore[reportArgumentType]
    note = (
        "The errors are the textbook's standard errors: Mack's to the end, and Merz and Wüthrich's over one "
        "year. Real reserves move further, so the capital uses the wider law behind the last column."
    )
    return table("Reserves", totals, columns, note, total if len(totals) > 1 else None)


def _factor(value: float | None) -> Cell | None:
    return None if value is None else Cell(value, Kind.NUMBER, 3)


def _by_year(years: list[Row]) -> Bars | None:
    """The last origin years, with all units together."""
    origins = sorted({row["year"] for row in years})[-2 * _MOST_LAGS :]
    sums = {key: dict.fromkeys(origins, 0.0) for key in ("ultimate", "reserve")}
    for row in years:
        for key, by_year in sums.items() if row["year"] in sums["reserve"] else ():
            by_year[row["year"]] += row[key]
    series = [
        Series("Ultimate loss", "current", list(sums["ultimate"].values())),
        Series("Of which in reserve", "optimal", list(sums["reserve"].values())),
    ]
    return Bars("Ultimate losses by origin year", [str(year) for year in origins], series) if years else None


def _factor_table(results: Results, units: set[str]) -> Table | None:
    rows: dict[str, Row] = {}
    for link in results.dicts("development"):
        if link["unit"] in units:
            row, lag = rows.setdefault(link["unit"], {"unit": link["unit"]}), link["lag"]
            if lag <= _MOST_LAGS:
                row[str(lag)] = _factor(link["to_ultimate" if lag == _MOST_LAGS else "factor"])
    steps = [Column(f"{lag}–{lag + 1}", str(lag), Kind.NUMBER) for lag in range(1, _MOST_LAGS)]
    columns = [Column("Unit", "unit"), *steps, Column("Later", str(_MOST_LAGS), Kind.NUMBER)]
    return table("Development factors", rows.values(), columns, "From each lag to the next, in years.")


def _year_table(results: Results, years: list[Row], units: int) -> Table | None:
    premiums = {(row["unit"], row["year"]): row["premium"] for row in results.dicts("experience")}

    def loss_ratio(row: Row) -> float | None:
        premium = premiums.get((row["unit"], row["year"]))
        return row["ultimate"] / premium if premium else None

    columns = [
        Column("Unit", "unit"),
        Column("Year", "year", Kind.YEAR),
        *_errors(),
        Column("Loss ratio", loss_ratio, Kind.PERCENT),
    ]
    note = (
        f"Of the {_MOST_DETAILED} largest reserves. The view `reserves` has all."
        if units > _MOST_DETAILED
        else ""
    )
    return table("Reserves by origin year", years, columns, note)
