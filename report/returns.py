"""Why a book shows no return, in the words that the terminal and the first page share."""

from collections.abc import Iterator

from ..sql.results import Results
from .words import names


def why_no_return(results: Results) -> Iterator[str]:
    books = results.books.values()
    allocated = results.dicts("allocation", book="current", method="es")
    if unpriced := [row["unit"] for row in allocated if row["premium"] is None]:
        yield f"A return needs a premium, and none is known for {names(unpriced)}."
    elif results.settings["risk"]["basis"] == "result" and any(
        book["rorac"] is None and book["expected_profit"] > 0 for book in books
    ):
        yield 'Profit cancels all or nearly all of the capital. For a return, set risk.basis = "unexpected".'
