"""A book's programme as towers of layers, each with its price, expected recovery and capital saved."""

import math

from ..rows.treaties import TreatyRow
from ..sql.results import Results
from ..text.numbers import chance, compact, level, money
from .document import Slab, Tower, Towers
from .words import BOOKS_IN_TEXT, annual_terms, loss_met, names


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
