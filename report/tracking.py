"""Actual against plan: what is outside its range, and the table of all figures."""

from collections.abc import Sequence

from ..sql.results import Results
from ..sql.rows.tracking import TrackingRow
from ..text.numbers import compact, percent
from ..text.words import capitalised, counted, in_prose
from .document import Section, section
from .tables import Cell, Column, Kind, Table, table
from .words import named

TITLE = "Actual against plan"
# In the order in which they are named: the claims first, since they are the news.
_FIGURES = {
    "claims": "claims",
    "prior_years": "prior years",
    "large_claims": "large claims",
    "premium": "premium",
    "contracts": "contracts",
}


def against_plan(rows: Sequence[TrackingRow], room: int = 170) -> list[str]:
    """Sentences on what is outside its 90% range, with `room` characters for each kind of figure."""
    if not rows:
        return []
    ranged = [row for row in rows if row.low is not None]
    outside = [row for row in ranged if row.outside]
    times = {
        row.elapsed and round(row.elapsed, 2) for row in rows if row.unit and row.figure != "prior_years"
    }
    gone = (
        f", with {percent(min(filter(None, times)), 0)} of it gone"
        if len(times) == 1 and times - {0, 1}
        else ""
    )
    opening = f"Against run {rows[0].approved_run}'s plan for {rows[0].year}{gone}"
    if not ranged:
        return [f"{opening}, no figure has a range."]
    if not outside:
        return [f"{opening}, no figure of {len(ranged)} is outside its 90% range."]
    verb = "is outside its" if len(outside) == 1 else "are outside their"
    sentences = [f"{opening}, {len(outside)} of {counted(len(ranged), 'figure')} {verb} 90% range."]
    for figure, name in _FIGURES.items():
        own = [row for row in outside if row.figure == figure]
        own.sort(key=lambda row: (row.unit is not None, -abs(row.actual - (row.planned or 0.0))))
        if own:
            sentences.append(f"{capitalised(name)}: {in_prose(list(map(_departure, own)), room)}.")
    return sentences


def _departure(row: TrackingRow) -> str:
    def show(value: float) -> str:
        return compact(float(f"{value:.3g}")) if abs(value) >= 1e4 else f"{value:,.1f}".removesuffix(".0")

    whose = "the book" if row.unit is None else named(row.unit)
    return f"{whose} {row.outside} ({show(row.actual)} against {show(row.planned or 0.0)})"


def tracking_table(rows: Sequence[TrackingRow]) -> Table | None:
    def cells(values: list[float | None]) -> list[Cell | None]:
        return [None if value is None else _cell(row, value) for row, value in zip(rows, values, strict=True)]

    columns = [
        Column("Figure", [capitalised(_FIGURES[row.figure]) for row in rows]),
        Column("Unit", [row.unit or "Total" for row in rows]),
        Column("Over", [row.threshold for row in rows], Kind.COUNT),
        Column("Planned", cells([row.planned for row in rows]), Kind.MONEY),
        Column("Actual", cells([row.actual for row in rows]), Kind.MONEY),
        Column("5%", cells([row.low for row in rows]), Kind.MONEY),
        Column("95%", cells([row.high for row in rows]), Kind.MONEY),
        Column("Percentile", [row.percentile for row in rows], Kind.PERCENT),
        Column("Outside", [row.outside for row in rows]),
    ]
    if any(row.known_share and round(row.known_share, 3) != 1 for row in rows):
        columns.append(Column("Due to be known", [row.known_share for row in rows], Kind.PERCENT))
    note = (
        "Gross of treaties. Contracts are in contract-years, and like the premium are for the time gone. "
        "Planned claims are those that should be known by now, on the business that was really written. "
        "Prior years is the rise in their ultimates, which is planned only for cover that had yet to run. "
        "A count's percentile is drawn at random within a tie, so it can pass 5% or 95% within the range."
    )
    return table(TITLE, columns, note)


def _cell(row: TrackingRow, value: float) -> Cell:
    if row.figure in ("contracts", "large_claims"):
        return Cell(value, Kind.COUNT, 0 if round(value, 6).is_integer() else 1)
    return Cell(
        value, Kind.MONEY, 0 if max(abs(row.actual), abs(row.high or row.planned or 0.0)) >= 1000 else 2
    )


def tracking_section(results: Results) -> Section | None:
    rows = results.rows(TrackingRow)
    how = (
        "The ranges of claims and of prior years come from the approved run's model, and those of "
        "contracts and premium from how growth varied in past years. If the plan holds, one figure in ten is "
        "outside by chance."
    )
    return section(TITLE, " ".join(against_plan(rows)), how, tracking_table(rows))
