"""[[treaties]] as the models know them, and what they would have paid in past years."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from ...inputs.settings import Settings
from ...inputs.settings.treaties import PriceSettings, TreatySettings, as_list
from ...models.loss.book import Book
from ...models.reinsurance.kinds import total_of
from ...models.reinsurance.past import KnownYear, cede_year
from ...models.reinsurance.principles import make_principle
from ...models.reinsurance.treaties import Cover, Options, Treaty
from ...text.names import listed
from ...text.notices import Notice
from .book import UnitSource
from .naming import about, bad_setting, find_units


def build_treaties(settings: Settings, book: Book) -> tuple[tuple[Treaty, ...], list[Notice]]:
    treaties = tuple(_treaty(asked, number, book) for number, asked in enumerate(settings.treaties))
    names = [treaty.name for treaty in treaties]
    if twice := [name for name in names if names.count(name) > 1]:
        raise bad_setting("treaties", f'two treaties are named "{twice[0]}". Give each a name of its own')
    return treaties, [notice for treaty in treaties for notice in _notices(settings, treaty, book)]


def _treaty(asked: TreatySettings, number: int, book: Book) -> Treaty:
    key = f"treaties.{number}"
    units = (
        range(len(book.units)) if asked.units is None else find_units(asked.units, book.names, f"{key}.units")
    )
    retentions = [None] if asked.retention is None else as_list(asked.retention, 0.0)
    terms = list(product(retentions, as_list(asked.limit, math.inf), as_list(asked.share, 1.0)))
    if len(set(terms)) < len(terms):
        raise bad_setting(key, "two of its options have the same terms. Keep one, at the better price")
    principle, quotes = None, ()
    if isinstance(asked.price, PriceSettings):
        with about(f"{key}.price"):
            principle = make_principle(asked.price.principle, **asked.price.parameters)
    elif asked.price is not None:
        quotes = tuple(as_list(asked.price, 0.0))
    return Treaty(
        name=asked.name or f"{asked.kind.replace('_', ' ')} {number + 1}",
        kind=asked.kind,
        units=tuple(sorted(units)),
        covers=tuple(Cover(*each) for each in terms),
        principle=principle,
        quotes=quotes,
        commission=asked.commission or 0.0,
        optional=asked.optional,
        in_force=asked.in_force,
    )


def _notices(settings: Settings, treaty: Treaty, book: Book) -> list[Notice]:
    notices = []
    if treaty.form.acts_on_claims and (
        shocked := [book.units[i].name for i in treaty.units if book.units[i].shock]
    ):
        message = f'Treaty "{treaty.name}" acts on each claim, and not on the shock of {listed(shocked)}.'
        notices.append(Notice("treaty_skips_shock", message))
    if treaty.form.acts_on_claims:
        notices += _event_notices(treaty, book)
    if len(treaty.covers) > 1 and len(treaty.quotes) == 1:
        message = (
            f'The price of treaty "{treaty.name}" is taken as that of its first option, and the others '
            "get the same loading on expected recovery. Higher layers usually cost more: "
            "give a list of prices."
        )
        notices.append(Notice("treaty_one_price", message))
    if len(treaty.choices) > 1 and settings.plan is None:
        message = f'Without [plan] nothing is chosen among the options of treaty "{treaty.name}".'
        notices.append(Notice("setting_unused", message))
    return notices


def _event_notices(treaty: Treaty, book: Book) -> list[Notice]:
    units = [book.units[index] for index in treaty.units]
    events = {unit.name: unit.table.events for unit in units if unit.table}
    notices = []
    if len(events) > 1 and any(own is None for own in events.values()):
        message = (
            f'Treaty "{treaty.name}" takes each row of the scenario table as an event of its own. If units '
            "share events, name their column in data.scenarios.columns.event."
        )
        notices.append(Notice("treaty_without_events", message))
    if repeating := [name for name, own in events.items() if own is not None and np.bincount(own).max() > 1]:
        message = (
            f'Treaty "{treaty.name}" takes the rows of {listed(repeating)} that have one period and event '
            "as one loss. If an event strikes twice in a period, give each occurrence its own number."
        )
        notices.append(Notice("treaty_joins_rows", message))
    return notices


def past_recoveries(
    treaties: Sequence[Treaty], options: Options, sources: Sequence[UnitSource]
) -> list[dict[int, float] | None]:
    """For each treaty, what it would have paid by year; None where one of its units has no past."""
    pasts = {
        index: source.fitted.history
        for index, source in enumerate(sources)
        if source.fitted and source.table is None
    }
    paid: list[dict[int, float]] = [{} for _ in treaties]
    for year in sorted({past.year for history in pasts.values() for past in history}):
        own = {
            index: KnownYear(past.loss, np.array(past.claims), np.array(past.weights))
            for index, history in pasts.items()
            for past in history
            if past.year == year
        }
        cessions = cede_year(treaties, options, own)
        for t, treaty in enumerate(treaties):
            if own.keys() & treaty.units:
                paid[t][year] = total_of(cessions[t].recoveries).item() if t in cessions else 0.0
    return [
        by_year if set(treaty.units) <= set(pasts) else None
        for treaty, by_year in zip(treaties, paid, strict=True)
    ]
