"""How sure a run is by itself, in the words that the terminal and the first page share."""

import math
from collections.abc import Iterator

from ..sql.results import Results, Row
from ..text.numbers import SAME_COUNT, amount, chance, percent, rounded
from ..text.words import capitalised, in_prose
from .words import BOOKS_IN_TEXT, named, names

_COIN_TOSS = (0.35, 0.65)
_WIDTH_OF_RANGE = 3.3  # of a 90% range, in standard deviations


def allows_for_doubt(books: dict[str, Row]) -> bool:
    return any(book.get("capital_from_doubt") is not None for book in books.values())


def profit_doubt(results: Results, unit: str | None = None) -> float | None:
    """The rough standard deviation of today's true expected profit, by which amounts are rounded.

    None for a run that takes its fit as certain: its amounts are exact for that fit.
    """
    if not allows_for_doubt(results.books):
        return None
    units = results.dicts("units") if unit is None else results.dicts("units", unit=unit)
    doubt = math.hypot(*((row["margin_se"] or 0.0) * max(row["contracts"], 1) for row in units))
    # A what-if stores no units.
    return doubt if results.dicts("units") else abs(results.books["current"]["capital"]) / 100


def gain_doubt(book: Row) -> float | None:
    return None if book.get("gain_low") is None else (book["gain_high"] - book["gain_low"]) / _WIDTH_OF_RANGE


def certainty(results: Results, book: str) -> Iterator[str]:
    yield from _gain(results, book)
    yield from _coin_tosses(results)
    row = results.books[book]
    if (part := row.get("capital_from_doubt")) is not None:
        share = f", or {percent(part / row['capital'], 0)}," if 0 < part < row["capital"] else ""
        doubt = max(abs(part) / 3, profit_doubt(results) or 0.0)
        whose = f"the capital that {BOOKS_IN_TEXT[book]} needs"
        yield (
            f"Of {whose}, {amount(rounded(part, doubt))}{share} is due to doubt about the fit."
            if rounded(part, doubt) > 0
            else f"Doubt about the fit adds next to nothing to {whose}."
        )


def chances_of_profit(results: Results) -> Iterator[str]:
    """The least likely first. The section on loss ratios has all."""
    units = [unit for unit in results.dicts("units") if unit.get("profit_probability") is not None]
    units.sort(key=lambda unit: unit["profit_probability"])
    if units:
        each = [f"{chance(unit['profit_probability'])} for {named(unit['unit'])}" for unit in units]
        yield f"The chance of making money is {in_prose(each, 260)}."


def _gain(results: Results, book: str) -> Iterator[str]:
    row, today = results.books[book], results.books["current"]
    if (doubt := gain_doubt(row)) is None:
        return
    gain, low, high = (
        amount(rounded(value, doubt))
        for value in (row["expected_profit"] - today["expected_profit"], row["gain_low"], row["gain_high"])
    )
    solve, beats = results.row("solve"), row["gain_probability"]
    on = " on profit" if solve and solve["goal"] != "return" else ""
    yield (
        f"{capitalised(BOOKS_IN_TEXT[book])}'s gain is {gain}, with a 90% range of {low} to {high}. "
        f"The chance that it beats today's book{on} is {chance(beats)}"
        + (": a coin toss." if _is_coin_toss(beats) else ".")
    )
    if book == "optimal" and not allows_for_doubt(results.books):
        yield "That rests on standard errors, which flatter a plan chosen on the same data."


def _coin_tosses(results: Results) -> Iterator[str]:
    """Moves that are as likely to cost as to pay, and moves of units whose margin may have either sign."""
    units = results.by("unit", "units")
    moves = {
        unit["unit"]: unit
        for unit in results.dicts("plan")
        if abs(unit["optimal_contracts"] - unit["current_contracts"]) >= SAME_COUNT
    }
    tossed = [name for name, move in moves.items() if _is_coin_toss(move.get("move_probability"))]
    if tossed:
        verbs = {
            n: "growing" if m["optimal_contracts"] > m["current_contracts"] else "shrinking"
            for n, m in moves.items()
        }
        what = in_prose([f"{verbs[name]} {named(name)}" for name in tossed], 140)
        yield f"{capitalised(what)} {'is' if len(tossed) == 1 else 'are each'} a coin toss."
    if even := [n for n in moves if n not in tossed and _is_coin_toss(units[n].get("profit_probability"))]:
        yield f"Whether {names(even)} {'makes' if len(even) == 1 else 'make'} money is a coin toss."


def _is_coin_toss(probability: float | None) -> bool:
    return probability is not None and _COIN_TOSS[0] <= probability <= _COIN_TOSS[1]
