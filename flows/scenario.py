"""A named change of a model. Stresses, rival models, a what-if's settings and a bridge's steps are such."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ..inputs.settings import Settings
from ..models.loss.book import Book
from ..text.errors import InputError
from .assemble.fitted import Fitted, Tables
from .assemble.model import BookModel, at_break_even, build_model

if TYPE_CHECKING:
    from ..models.fitting.experience import BookExperience


@dataclass(frozen=True)
class Scenario:
    """The model that `settings` describe, with `change` made to its book.

    With an `experience`, the units are first fitted again to that. All of it can be pickled.
    """

    name: str
    description: str
    settings: Settings
    experience: "BookExperience | None" = None
    change: Callable[[Book], Book] | None = None

    def model(self, fitted: Fitted, tables: Tables) -> BookModel:
        model = build_model(self.settings, self.refitted(fitted), tables)
        if model is None:
            raise InputError("There are no units, only a transfer of a stated loss. Run a book first.")
        return self.applied_to(model)

    def applied_to(self, model: BookModel) -> BookModel:
        """For a model that has this scenario's settings and fits already. They share what is computed."""
        if (book := self.changed(model.engine.book)) is model.engine.book:
            return model
        book = replace(book, units=at_break_even(book.units, model.sources))
        return replace(
            model,
            engine=model.engine.on_book(
                book, self.settings.simulation.scenarios, self.settings.simulation.scrambles
            ),
        )

    def refitted(self, fitted: Fitted) -> Fitted:
        if self.experience is None:
            return fitted
        from .fit.step import fit_experience  # slow to import, and most studies fit nothing

        return fit_experience(self.settings, self.experience, diagnostics=False)

    def changed(self, book: Book) -> Book:
        return self.change(book) if self.change else book
