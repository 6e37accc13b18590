"""What the books cede: the first page's sentences, the section, and the programme as towers of layers."""

import math

from ..sql.results import Results
from ..sql.rows.treaties import TreatyRow
from ..text.numbers import chance, compact, level, money
from ..text.words import capitalised, in_prose
from .certainty import Amounts
from .document import Section, Slab, Tower, Towers, section
from .tables import Column, Kind, table
from .words import BOOKS, BOOKS_IN_TEXT, annual_terms, cover, loss_met, names, quoted, terms_of


def towers_chart(results: Results) -> Towers | None:
    book = results.final_book
    treaties = results.treaties(book)
    stages: dict[str, list[TreatyRow]] = {}
    for treaty in treaties.values():
        first = treaty
        while first.beside is not None:
            first = treaties[first.beside]
        if treaty.bought:
            stages.setdefault(first.name, []).append(treaty)
    if not any(treaty.retention is not None for stage in stages.values() for treaty in stage):
        return None
    scale = max(treaty.price for treaty in treaties.values())
    towers = [
        Tower(f"{number}. {_heading(stage, results)}", [_slab(treaty, scale) for treaty in stage])
        for number, stage in enumerate(stages.values(), 1)
    ]
    title = f"The programme of {BOOKS_IN_TEXT[book]}, in the order of recovery. Heights are not to scale"
    return Towers(title, book, towers)


def _heading(stage: list[TreatyRow], results: Results) -> str:
    units = list(dict.fromkeys(unit for treaty in stage for unit in treaty.units))
    covered = "all units" if len(units) == len(results.units()) > 1 else names(units, 60)
    layers = [treaty for treaty in stage if treaty.retention is not None]
    return f"The loss of {loss_met(layers[0], results)}: {covered}" if layers else f"Every loss: {covered}"


def _slab(treaty: TreatyRow, scale: float) -> Slab:
    start, width = treaty.retention or 0.0, treaty.cover_limit or math.inf
    size = f"{compact(width) if width < math.inf else 'All'} over {compact(start)}"
    terms = [] if treaty.retention is None else [size]
    if treaty.share < 1:
        terms.append(level(treaty.share))
    figures = [f"Price {money(treaty.price, scale)}"]
    if treaty.reinstatement_premium:
        figures.append(f"reinstatements {money(treaty.reinstatement_premium, scale)}")
    figures.append(f"expected recovery {money(treaty.expected_recovery, scale)}")
    effects = [f"Capital saved {money(treaty.capital_saved, scale)}"]
    if treaty.exhaustion_probability:
        effects.append(f"used up with a chance of {chance(treaty.exhaustion_probability)}")
    lines = [", ".join([*terms, *annual_terms(treaty, compact)]), ", ".join(figures), ", ".join(effects)]
    return Slab(treaty.name, start, start + width, treaty.share, lines)


def terms_bought(results: Results, book: str) -> dict[str, dict[str, float | None]]:
    return {name: terms_of(row) for name, row in results.treaties(book).items() if row.bought}


def changes_treaties(results: Results) -> bool:
    return results.has_plan and terms_bought(results, "current") != terms_bought(results, "optimal")


def by_treaty(results: Results) -> list[TreatyRow]:
    """Each treaty's rows together, in the order of recovery."""
    order = list(results.treaties("current"))
    return sorted(results.rows(TreatyRow), key=lambda treaty: order.index(treaty.name))


def cession(results: Results) -> str:
    today, final = results.treaties("current"), results.treaties(results.final_book)
    if not final:
        return "No treaty was stated, so all figures are before reinsurance." if results.books else ""
    bought = [f"{quoted(name)} ({cover(treaty, results)})" for name, treaty in final.items() if treaty.bought]
    terms = f"Today's book has {in_prose(bought, 300) or 'no treaty in force'}"
    if results.has_plan:
        ordered = sorted(final, key=lambda name: cover(today[name], results) == cover(final[name], results))
        ordered = [
            n for n in ordered if final[n].bought or today[n].bought or not final[n].programme
        ] or ordered
        terms = capitalised(in_prose([_move(today[name], final[name], results) for name in ordered], 420))
    book, show, effects = results.books[results.final_book], Amounts(results), []
    if book.expected_profit is not None and book.gross_expected_profit is not None:
        effects.append(f"{show.change(book.expected_profit - book.gross_expected_profit)} expected profit")
    if book.gross_capital is not None:  # without cover, a heavy tail may need infinite capital
        effects.append(f"{show.change(book.capital - book.gross_capital)} capital")
    return (
        f"{terms}. Against no cover, that means {in_prose(effects)}." if bought and effects else f"{terms}."
    )


def _move(today: TreatyRow, plan: TreatyRow, results: Results) -> str:
    name, before, after = quoted(plan.name), cover(today, results), cover(plan, results)
    if not plan.bought:
        return f"drop {name}" if today.bought else f"do not buy {name}"
    if not today.bought or before == after:
        return f"{'keep' if today.bought else 'buy'} {name} ({after})"
    # Annual terms that stay are said once.
    first, *terms = before.split(", ")
    before = ", ".join([first, *(term for term in terms if term not in after.split(", "))])
    return f"change {name} to {after} (today {before})"


def treaty_section(results: Results) -> Section | None:
    rows, units = by_treaty(results), len(results.units())
    terms = [
        *_which(rows),
        Column("Cover", [cover(row, results) for row in rows]),
        Column("Units", ["all" if len(row.units) == units else ", ".join(row.units) for row in rows]),
        Column("Beside", [row.beside for row in rows]),
        Column("Chance of being used up", [row.exhaustion_probability or None for row in rows], Kind.CHANCE),
    ]
    bought = [row for row in rows if row.bought]
    costs = [
        *_which(bought),
        Column("Price", [row.price for row in bought], Kind.MONEY),
        Column("Reinstatement premium", [row.reinstatement_premium or None for row in bought], Kind.MONEY),
        Column("Expected recovery", [row.expected_recovery for row in bought], Kind.MONEY),
        Column("Past recovery a year", [row.past_recovery for row in bought], Kind.MONEY),
        Column("Expected cost", [row.cost for row in bought], Kind.MONEY),
        Column("Capital saved", [row.capital_saved for row in bought], Kind.MONEY),
        Column("Cost of capital saved", [row.cost_per_capital_saved for row in bought], Kind.PERCENT),
    ]
    note = (
        "The cost is the price and any expected reinstatement premium, less the expected recovery. "
        "Capital saved is against the same book without this one treaty, so the savings do not add up. "
        "Past recoveries are at past volumes."
    )
    return section(
        "Treaties", towers_chart(results), table("Treaty terms", terms), table("Treaty costs", costs, note)
    )


def _which(rows: list[TreatyRow]) -> list[Column]:
    return [Column("Treaty", [row.name for row in rows]), Column("Book", [BOOKS[row.book] for row in rows])]
