"""A named change of a model. Stresses, rival models, a what-if's settings and a bridge's steps are such."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from ..inputs.settings import Settings
from ..models.capital.engine import Engine
from ..models.loss.book import Book
from ..text.errors import InputError
from .assemble.fitted import Tables
from .assemble.model import BookModel, at_break_even, build_model
from .fit import BookExperience, Fitted, fit_experience


@dataclass(frozen=True)
class Scenario:
    """The model that `settings` describe, with `change` made to its book.

    With an `experience`, the units are first fitted again to that. All of it can be pickled.
    """

    name: str
    description: str
    settings: Settings
    experience: BookExperience | None = None
    change: Callable[[Book], Book] | None = None

    def model(self, fitted: Fitted, tables: Tables) -> BookModel:
        model = build_model(self.settings, self.refitted(fitted), tables)
        if model is None:
            raise InputError("There are no units, only a transfer of a stated loss. Run a book first.")
        engine, simulation = model.engine, self.settings.simulation
        if (book := self.changed(engine.book)) is engine.book:
            return model
        book, treaties = (
            replace(book, units=at_break_even(book.units, model.sources)),
            engine.programme.treaties,
        )
        engine = Engine(
            book, engine.measures, treaties, engine.seed, simulation.scenarios, simulation.scrambles
        )
        return replace(model, engine=engine)

    def refitted(self, fitted: Fitted) -> Fitted:
        if self.experience is None:
            return fitted
        return fit_experience(self.settings, self.experience, diagnostics=False)

    def changed(self, book: Book) -> Book:
        return self.change(book) if self.change else book
