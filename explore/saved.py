"""The what-ifs of a run, whether the page or the command stored them: to list, reopen and compare."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..flows.studies.live_model import LiveModel
from ..inputs.config import settings_to_json
from ..models.reinsurance.plan import Plan
from ..models.reinsurance.treaty import NO_COVER
from ..report.tables import Cell, Column, Kind, Table, table
from ..report.words import cover
from ..sql.query import fetch_rows, open_results
from ..sql.results import Results, stored_run
from ..sql.rows.books import PortfolioRow
from ..sql.rows.business_plan import ProjectionRow
from ..sql.rows.plans import BreachRow
from ..text.errors import InputError
from ..text.numbers import percent
from ..text.words import shortened
from .controls import Controls, Draft
from .figures import Figures, change


@dataclass(frozen=True)
class Saved:
    """`has_own_settings` is true of one that was made with --set."""

    run_id: int
    name: str
    book: PortfolioRow
    has_own_settings: bool


def saved_proposals(live: LiveModel) -> list[Saved]:
    """The newest first."""
    query = """SELECT label, settings, portfolio.* FROM runs JOIN portfolio USING (run_id)
               WHERE parent_run = ? AND kind = 'what-if' AND book = 'proposal' ORDER BY run_id DESC"""
    with open_results(live.workspace) as con:
        rows = fetch_rows(con, query, [live.run_id])
    settings = settings_to_json(live.settings)
    return [
        Saved(
            row["run_id"],
            row["label"] or f"What-if {row['run_id']}",
            PortfolioRow.of(row),
            row["settings"] != settings,
        )
        for row in rows
    ]


def reopened(controls: Controls, saved: Saved) -> tuple[Draft, bool]:
    """The proposal, and whether the live model gives the figures that were stored of it."""
    live = controls.live
    what_if = stored_run(live.workspace, saved.run_id)
    plan, years = (
        _plan_of(controls, what_if),
        [row for row in what_if.rows(ProjectionRow) if row.book == "proposal"],
    )
    # Where it started from decides its scenarios and its later years, and shows in its figures alone.
    drafts = [controls.draft_of(plan, from_plan) for from_plan in ([False, True] if live.plan else [False])]
    drafts.sort(key=lambda draft: len(draft.fields) + len(draft.switches))
    for draft in drafts:
        now, then = live.evaluate(controls.proposal(draft)), saved.book
        pairs = [(now.capital, then.capital), (now.expected_profit or 0.0, then.expected_profit or 0.0)]
        pairs += [(own.value, stored.value) for own, stored in zip(now.years, years, strict=False)]
        if all(math.isclose(*pair, rel_tol=1e-9) for pair in pairs):
            return draft, not saved.has_own_settings
    return drafts[0], False


def _plan_of(controls: Controls, what_if: Results) -> Plan:
    plan, rows, bought = controls.today, what_if.allocation("proposal"), what_if.treaties("proposal")
    for own in controls.units:
        if (row := rows.get(own.unit.name)) is None or row.contracts is None:
            raise InputError("This what-if has other units than the run, and cannot be opened here.")
        plan = plan.with_count(own.index, row.contracts)
        if row.rate_change is not None and row.rate_change != own.unit.rate(row.contracts):
            plan = plan.with_rate(own.index, row.rate_change)
    chosen = (bought.get(treaty.name) for treaty in controls.programme.treaties)
    return plan.with_options(tuple((row.option or 0) if row and row.bought else NO_COVER for row in chosen))


def comparison(figures: Figures, chosen: Sequence[Saved]) -> Table | None:
    """A column for today's book, one for the optimum, and one for each that is chosen."""
    live = figures.controls.live
    books = [("Today", live.stored, "current", len(figures.today.breaches))]
    if figures.optimum:
        books.append(("Optimum", live.stored, "optimal", len(figures.optimum.breaches)))
    for saved in chosen:
        what_if = stored_run(live.workspace, saved.run_id)
        books.append((shortened(saved.name, 40), what_if, "proposal", len(what_if.rows(BreachRow))))
    lines = [dict(_described(figures, results, book, broken)) for _, results, book, broken in books]
    titles = list(dict.fromkeys(title for own in lines for title in own))
    columns = [
        Column(name, [own.get(title) for title in titles], Kind.NUMBER)
        for (name, *_), own in zip(books, lines, strict=True)
    ]
    return table("Side by side", [Column("", [Cell(title) for title in titles]), *columns])


def _described(figures: Figures, results: Results, book: str, broken: int) -> Iterator[tuple[str, str]]:
    yield from figures.main(results.books[book]).items()
    for year in (row for row in results.rows(ProjectionRow) if row.book == book and row.year > 1):
        yield f"Solvency ratio in year {year.year}", percent(year.solvency_ratio)
    yield "Limits broken", str(broken or "none")
    rows = results.allocation(book)
    for own in figures.controls.units:
        if (row := rows.get(own.unit.name)) and row.contracts is not None:
            title = f"{row.unit}: {'volume, as premium' if own.is_premium else 'contracts'}"
            yield (
                title,
                own.shown(row.contracts) + (f" at {change(row.rate_change)}" if row.rate_change else ""),
            )
    for name, treaty in results.treaties(book).items():
        yield f"{name}: cover", cover(treaty, figures.controls.live.stored)
