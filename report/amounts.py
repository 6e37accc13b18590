"""The books' amounts in a sentence: to the same precision, and to no more than is known of them."""

from collections.abc import Iterator

from ..rows.books import PortfolioRow
from ..sql.results import Results
from ..text.numbers import amount, rounded
from .certainty import gain_doubt, profit_doubt
from .words import names


class Amounts:
    def __init__(self, results: Results) -> None:
        books, self.doubt = results.books, profit_doubt(results)
        # A difference between two books is known better than either.
        self.doubt_of_change = self.doubt and (gain_doubt(books[results.final_book]) or self.doubt / 100)
        self.scale = max(max(abs(book.capital), abs(book.expected_profit or 0.0)) for book in books.values())

    def __call__(self, value: float) -> str:
        return self.exact(rounded(value, self.doubt))

    def exact(self, value: float) -> str:
        return amount(value, self.scale)

    def difference(self, value: float) -> str:
        return self.exact(rounded(abs(value), self.doubt_of_change))

    def change(self, value: float) -> str:
        size = self.difference(value)
        return "the same" if size == self(0) else f"{size} {'more' if value > 0 else 'less'}"

    def changes(self, book: PortfolioRow, other: PortfolioRow) -> str:
        is_same = self.doubt and self(book.capital) == self(other.capital)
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
