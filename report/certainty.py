"""How sure a run is by itself, and its amounts to no more digits than that allows."""

import math
from collections.abc import Iterator

from ..sql.results import Results
from ..sql.rows.books import PortfolioRow
from ..sql.rows.plans import PlanRow
from ..text.numbers import amount, chance, percent, rounded
from ..text.words import capitalised, in_prose
from .words import BOOKS_IN_TEXT, move, named, names

_COIN_TOSS = (0.35, 0.65)
_WIDTH_OF_RANGE = 3.3  # of a 90% range, in standard deviations


def allows_for_uncertainty(results: Results) -> bool:
    return any(book.capital_from_doubt is not None for book in results.books.values())


def profit_error(results: Results, unit: str | None = None) -> float | None:
    """The rough standard deviation of today's true expected profit, by which amounts are rounded.

    None for a run that takes its fit as certain: its amounts are exact for that fit.
    """
    if not allows_for_uncertainty(results):
        return None
    if not results.units():  # a what-if stores none
        return abs(results.books["current"].capital) / 100
    units = (row for row in results.units().values() if unit in (None, row.unit))
    return math.hypot(*((row.margin_se or 0.0) * max(row.contracts, 1) for row in units))


def gain_error(book: PortfolioRow) -> float | None:
    low, high = book.gain_low, book.gain_high
    return None if low is None or high is None else (high - low) / _WIDTH_OF_RANGE


def certainty(results: Results, book: str) -> Iterator[str]:
    yield from _gain(results, book)
    yield from _coin_tosses(results)
    row = results.books[book]
    if (part := row.capital_from_doubt) is not None:
        share = f", or {percent(part / row.capital, 0)}," if 0 < part < row.capital else ""
        error = max(abs(part) / 3, profit_error(results) or 0.0)
        whose = f"the capital that {BOOKS_IN_TEXT[book]} needs"
        yield (
            f"Of {whose}, {amount(rounded(part, error))}{share} is due to parameter uncertainty."
            if rounded(part, error) > 0
            else f"Parameter uncertainty adds next to nothing to {whose}."
        )


def chances_of_profit(results: Results) -> Iterator[str]:
    """The least likely first. The section on loss ratios has all."""
    units = results.units().items()
    chances = {name: unit.profit_probability for name, unit in units if unit.profit_probability is not None}
    if chances:
        each = [
            f"{chance(chances[name])} for {named(name)}" for name in sorted(chances, key=chances.__getitem__)
        ]
        yield f"The chance of making money is {in_prose(each, 260)}."


def _gain(results: Results, book: str) -> Iterator[str]:
    row = results.books[book]
    expected = row.gain_over(results.books["current"])
    if expected is None or row.gain_low is None or row.gain_high is None:
        return
    gain, low, high = (
        amount(rounded(each, gain_error(row))) for each in (expected, row.gain_low, row.gain_high)
    )
    solve, beats = results.solve, row.gain_probability
    on = " on profit" if solve and solve.goal != "return" else ""
    yield (
        f"{capitalised(BOOKS_IN_TEXT[book])}'s gain is {gain}, with a 90% range of {low} to {high}. "
        f"The chance that it beats today's book{on} is {chance(beats)}"
        + (": a coin toss." if _is_coin_toss(beats) else ".")
    )
    if book == "optimal" and not allows_for_uncertainty(results):
        yield "That rests on standard errors, which flatter a plan chosen on the same data."


def _coin_tosses(results: Results) -> Iterator[str]:
    """Moves that are as likely to cost as to pay, and moves of units whose margin may have either sign."""
    units, moved = results.units(), [unit for unit in results.rows(PlanRow) if move(unit)]
    if tossed := [unit for unit in moved if _is_coin_toss(unit.move_probability)]:
        moves = [f"{'growing' if move(unit) > 0 else 'shrinking'} {named(unit.unit)}" for unit in tossed]
        yield f"{capitalised(in_prose(moves, 140))} {'is' if len(tossed) == 1 else 'are each'} a coin toss."
    others = [unit.unit for unit in moved if unit not in tossed]
    if even := [name for name in others if _is_coin_toss(units[name].profit_probability)]:
        yield f"Whether {names(even)} {'makes' if len(even) == 1 else 'make'} money is a coin toss."


def _is_coin_toss(probability: float | None) -> bool:
    return probability is not None and _COIN_TOSS[0] <= probability <= _COIN_TOSS[1]


class Amounts:
    def __init__(self, results: Results) -> None:
        books, self.error = results.books, profit_error(results)
        # A difference between two books is known better than either.
        self.error_of_change = self.error and (gain_error(books[results.final_book]) or self.error / 100)
        self.scale = max(max(abs(book.capital), abs(book.expected_profit or 0.0)) for book in books.values())

    def __call__(self, value: float) -> str:
        return self.exact(rounded(value, self.error))

    def exact(self, value: float) -> str:
        return amount(value, self.scale)

    def difference(self, value: float) -> str:
        return self.exact(rounded(abs(value), self.error_of_change))

    def change(self, value: float) -> str:
        size = self.difference(value)
        return "the same" if size == self(0) else f"{size} {'more' if value > 0 else 'less'}"

    def changes(self, book: PortfolioRow, other: PortfolioRow) -> str:
        is_same = self.error and self(book.capital) == self(other.capital)
        capital = f"{self.change(0.0 if is_same else book.capital - other.capital)} capital"
        gain = book.gain_over(other)
        return capital if gain is None else f"{self.change(gain)} profit on {capital}"

    def loses(self, book: PortfolioRow) -> bool:
        return book.expected_profit is not None and self(book.expected_profit).startswith("-")

    def outlook(self, book: PortfolioRow) -> str:
        """As in "expects a profit of 5 and needs 50 of capital"."""
        result, capital = f"losses of {self(book.expected_loss)}", self(book.capital)
        if book.expected_profit is not None:
            result = f"{'to lose' if self.loses(book) else 'a profit of'} {self(abs(book.expected_profit))}"
        need = f"{capital} of" if book.capital > 0 and capital != "0" else "no"
        return f"expects {result} and needs {need} capital"


def why_no_return(results: Results) -> Iterator[str]:
    if unpriced := [unit for unit, row in results.allocation("current").items() if row.premium is None]:
        yield f"A return needs a premium, and none is known for {names(unpriced)}."
    elif results.settings["risk"]["basis"] == "result" and any(
        book.rorac is None and (book.expected_profit or 0) > 0 for book in results.books.values()
    ):
        yield 'Profit cancels all or nearly all of the capital. For a return, set risk.basis = "unexpected".'
