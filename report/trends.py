"""The trends of claim size, frequency and premium: as a table, against their years, and in a sentence."""

from ..sql.results import Results
from ..sql.rows.fits import TrendRow, TrendYearRow
from ..text.numbers import percent
from ..text.words import in_prose
from .document import Line, Panels, Section, section
from .tables import Column, Kind, Table, table

_KINDS = {"inflation": "Claim size", "frequency": "Frequency", "premium": "Premium"}
_CHARTS = {
    "inflation": "The typical claim, before its deductible",
    "frequency": "Claims a contract-year",
    "premium": "Premium a contract-year",
}


def trend_table(results: Results) -> Table | None:
    """None where every trend is stated as 0."""
    trends = {(row.unit, row.kind): row for row in results.rows(TrendRow)}
    if not any(row.rate or row.se for row in trends.values()):
        return None
    units = list(dict.fromkeys(unit for unit, _ in trends))
    columns = [Column("Unit", units)]
    columns += [
        Column(title, [_rate(trends.get((unit, kind))) for unit in units], Kind.PERCENT)
        for kind, title in _KINDS.items()
    ]
    return table("Trends a year", columns, "A fitted trend has its standard error after ±.")


def _rate(row: TrendRow | None) -> str | None:
    if row is None:
        return None
    return f"{row.rate:+z.1%} " + ("stated" if row.se is None else f"± {percent(row.se)}")


def trends_in_words(results: Results) -> str:
    rows, parts = results.rows(TrendRow), []
    for kind, title in _KINDS.items():
        if rates := [row.rate for row in rows if row.kind == kind]:
            ends = dict.fromkeys(f"{rate:+z.1%}" for rate in (min(rates), max(rates)))
            parts.append(f"{title.lower()} by {' to '.join(ends)}")
    if not any(row.rate or row.se for row in rows):
        return "There are none: past years count as they were." if rows else ""
    sources = {row.source for row in rows}
    how = (
        "fitted to the past" if sources == {"fitted"} else "stated" if len(sources) == 1 else "partly stated"
    )
    return f"Each year changes {in_prose(parts)}. These are {how}, and taken to go on."


def trend_section(results: Results) -> Section | None:
    if not (rates := trend_table(results)):
        return None
    points: dict[str, dict[str, list[TrendYearRow]]] = {kind: {} for kind in _CHARTS}
    for row in results.rows(TrendYearRow):
        points[row.kind].setdefault(row.unit, []).append(row)
    charts = [
        Panels(title, panels, "year")
        for kind, title in _CHARTS.items()
        if (panels := [(unit, _lines(years)) for unit, years in points[kind].items() if len(years) > 2])
    ]
    return section(
        "Trends",
        "Past years are brought to the plan year along these lines. A trend that the years show only faintly "
        "is drawn towards that of the other units, and a premium's towards that of its losses. A step in a "
        "line is a shift of level, which is not expected to recur.",
        rates,
        *charts,
    )


def _lines(years: list[TrendYearRow]) -> list[Line]:
    seen = {row.year: row.observed for row in years if row.observed is not None}
    return [
        Line("Past years", "ink", list(seen), list(seen.values()), "joined"),
        Line(
            "The trend, to the plan year",
            "optimal",
            [row.year for row in years],
            [row.trend for row in years],
        ),
    ]
