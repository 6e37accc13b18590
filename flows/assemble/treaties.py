"""[[treaties]] as the models know them."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...inputs.settings import Settings
from ...inputs.settings.treaties import PriceSettings, RateSettings, TreatySettings, as_list
from ...models.loss.book import Book
from ...models.reinsurance.cover import Cover, LossCorridor, ProfitCommission
from ...models.reinsurance.order import stages_of
from ...models.reinsurance.principles import make_principle
from ...models.reinsurance.treaty import Treaty
from ...text.notices import Notice, figure
from ...text.words import listed
from .naming import about, bad_setting, find_units


def build_treaties(settings: Settings, book: Book) -> tuple[tuple[Treaty, ...], list[Notice]]:
    names = [
        asked.name or f"{asked.kind.replace('_', ' ')} {number}"
        for number, asked in enumerate(settings.treaties, 1)
    ]
    if twice := [name for name in names if names.count(name) > 1]:
        raise bad_setting("treaties", f'two treaties are named "{twice[0]}". Give each a name of its own')
    treaties = tuple(_treaty(asked, number, names, book) for number, asked in enumerate(settings.treaties))
    notices = [notice for treaty in treaties for notice in _notices(settings, treaty, book)]
    return treaties, [*notices, *_tower_notices(treaties)]


def _treaty(asked: TreatySettings, number: int, names: list[str], book: Book) -> Treaty:
    key = f"treaties.{number}"
    units = (
        range(len(book.units)) if asked.units is None else find_units(asked.units, book.names, f"{key}.units")
    )
    covers = _covers(asked)
    if len(set(covers)) < len(covers):
        raise bad_setting(key, "two of its options have the same terms. Keep one, at the better price")
    principle, quotes, rates = None, (), ()
    if isinstance(asked.price, PriceSettings):
        with about(f"{key}.price"):
            principle = make_principle(asked.price.principle, **asked.price.parameters)
    elif isinstance(asked.price, RateSettings) and asked.price.rate is not None:
        rates = tuple(asked.price.rates)
    elif isinstance(asked.price, RateSettings):
        on_line = zip(asked.price.rates, covers, strict=False)
        quotes = tuple(rate * cover.limit * cover.share for rate, cover in on_line)
    elif asked.price is not None:
        quotes = tuple(as_list(asked.price, 0.0))
    return Treaty(
        name=names[number],
        kind=asked.kind,
        units=tuple(sorted(units)),
        covers=covers,
        principle=principle,
        quotes=quotes,
        commission=asked.commission or 0.0,
        optional=asked.optional,
        in_force=asked.in_force,
        beside=None if asked.beside is None else _earlier(asked.beside, names[:number], f"{key}.beside"),
        rates=rates,
    )


def _covers(asked: TreatySettings) -> tuple[Cover, ...]:
    profit, corridor = asked.profit_commission, asked.loss_corridor
    return tuple(
        Cover(
            *amounts,
            reinstatements=None if asked.reinstatements is None else tuple(asked.reinstatements),
            sliding_commission=tuple((ratio, rate) for ratio, rate in asked.sliding_commission or ()),
            profit_commission=profit and ProfitCommission(profit.share, profit.expenses),
            loss_corridor=corridor and LossCorridor(corridor.low, corridor.high, corridor.share),
        )
        for amounts in asked.options()
    )


def _earlier(name: str, names: list[str], key: str) -> int:
    if name in names:
        return names.index(name)
    alike = [t for t, other in enumerate(names) if other.casefold().split() == name.casefold().split()]
    if len(alike) != 1:
        choice = f"Choose from {listed(names)}" if names else "List the lowest layer of a tower first"
        raise bad_setting(key, f'no earlier treaty is named "{name}". {choice}')
    return alike[0]


def _tower_notices(treaties: Sequence[Treaty]) -> Iterator[Notice]:
    """Of layers that start above the top of an earlier one, but see only what it leaves."""
    stages = stages_of(treaties)
    for t, upper in enumerate(treaties):
        below = [
            (cover.retention + cover.limit, lower.name, cover)
            for lower, stage in zip(treaties[:t], stages, strict=False)
            if stage != stages[t] and lower.kind == upper.kind and set(lower.units) & set(upper.units)
            for cover in lower.covers
            if cover.retention is not None
            and cover.share
            and any(
                (own.retention or 0.0) >= (cover.retention + cover.limit) * (1 - 1e-9) for own in upper.covers
            )
        ]
        if below and upper.beside is None:
            _, name, cover = max(below, key=lambda layer: layer[0])
            message = (
                f'Treaty "{upper.name}" looks like a layer of a tower above "{name}", but it sees only what '
                f"that one leaves, so it starts to pay {figure(cover.share * cover.limit)} or more above its "
                f'retention. If both see the same loss, give it beside = "{name}".'
            )
            yield Notice("treaty_looks_like_tower", message)


def _notices(settings: Settings, treaty: Treaty, book: Book) -> Iterator[Notice]:
    if treaty.form.acts_on_claims:
        yield from _per_claim_notices(treaty, book)
    if len(treaty.covers) > 1 and len(treaty.quotes + treaty.rates) == 1:
        message = (
            f'The price of treaty "{treaty.name}" is taken as that of its first option, and the others '
            "get the same loading on expected recovery. Higher layers usually cost more: "
            "give a list of prices."
        )
        yield Notice("treaty_one_price", message)
    if len(treaty.choices) > 1 and settings.plan is None:
        message = f'Without [plan] nothing is chosen among the options of treaty "{treaty.name}".'
        yield Notice("setting_unused", message)


def split_claim_notices(treaties: Sequence[Treaty], book: Book, about_data: Sequence[Notice]) -> list[Notice]:
    """Where the data show losses that hit several units."""
    if not any(notice.code == "shared_claims" for notice in about_data):
        return []
    return [
        Notice(
            "treaty_splits_claims",
            f'Treaty "{treaty.name}" meets each unit\'s part of a loss by itself, though one loss often hits '
            "several. If its retention counts in their sum, load them as one unit.",
        )
        for treaty in treaties
        if treaty.form.acts_on_claims and sum(book.units[i].own is not None for i in treaty.units) > 1
    ]


def _per_claim_notices(treaty: Treaty, book: Book) -> Iterator[Notice]:
    units = [book.units[index] for index in treaty.units]
    if shocked := [unit.name for unit in units if unit.shock]:
        message = f'Treaty "{treaty.name}" acts on each claim, and not on the shock of {listed(shocked)}.'
        yield Notice("treaty_skips_shock", message)
    events = {unit.name: unit.table.events for unit in units if unit.table}
    if len(events) > 1 and any(own is None for own in events.values()):
        message = (
            f'Treaty "{treaty.name}" takes each row of the scenario table as an event of its own. If units '
            "share events, name their column in data.scenarios.columns.event."
        )
        yield Notice("treaty_without_events", message)
    if repeating := [name for name, own in events.items() if own is not None and np.bincount(own).max() > 1]:
        message = (
            f'Treaty "{treaty.name}" takes the rows of {listed(repeating)} that have one period and event '
            "as one loss. If an event strikes twice in a period, give each occurrence its own number."
        )
        yield Notice("treaty_joins_rows", message)
