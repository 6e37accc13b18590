"""[[treaties]] as the models know them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...inputs.settings import Settings
from ...inputs.settings.treaties import PriceSettings, RateSettings, TreatySettings, as_list
from ...models.loss.book import Book
from ...models.reinsurance.principles import make_principle
from ...models.reinsurance.treaties import seen_under, stages_of
from ...models.reinsurance.treaty import Cover, LossCorridor, ProfitCommission, Treaty
from ...models.solvency.rules import FAILURE_PROBABILITIES
from ...text.codes import Code
from ...text.names import name_key
from ...text.notices import Notice, Stop, figure
from ...text.words import listed
from .naming import about, bad_setting, find_units

# A stop loss that starts this low was written as a loss ratio.
_LOWEST_RETENTION, _HIGHEST_PERCENTAGE = 0.1, 500


def build_treaties(settings: Settings, book: Book) -> tuple[tuple[Treaty, ...], list[Notice]]:
    names = [
        asked.name or f"{asked.kind.replace('_', ' ')} {number}"
        for number, asked in enumerate(settings.treaties, 1)
    ]
    if twice := [name for name in names if names.count(name) > 1]:
        raise bad_setting("treaties", f'two treaties are named "{twice[0]}". Give each a name of its own')
    treaties: list[Treaty] = []
    notices: list[Notice] = []
    spellings: dict[str, str] = {}  # of the programmes
    reinsurers: dict[str, str] = {}
    for number, asked in enumerate(settings.treaties):
        treaty, key = _treaty(asked, number, names, book), f"treaties.{number}"
        if asked.programme:
            treaty = replace(
                treaty, programme=spellings.setdefault(name_key(asked.programme), asked.programme)
            )
        if asked.reinsurer or asked.credit_step is not None:
            reinsurer = asked.reinsurer or treaty.name
            treaty = replace(treaty, reinsurer=reinsurers.setdefault(name_key(reinsurer), reinsurer))
        if asked.after is not None:
            _earlier(asked.after, names[:number], f"{key}.after")
        elif asked.beside is None:
            treaty, unclear = _in_its_towers(treaty, treaties, key)
            notices += unclear
        elif treaties[treaty.beside or 0].programme not in (
            None,
            treaty.programme or treaties[treaty.beside or 0].programme,
        ):
            raise bad_setting(
                f"{key}.beside", f'"{asked.beside}" is of a rival programme. Name a treaty of its own'
            )
        elif not treaty.programme:
            _in_its_towers(replace(treaty, beside=None), treaties, key)
        treaties.append(treaty)
        notices += [*_left_open(asked, treaty, book, key), *_notices(settings, treaty, book)]
    held = list(dict.fromkeys(each.programme for each in treaties if each.programme and each.in_force))
    if held[1:]:
        raise bad_setting(
            "treaties",
            f"{listed(held)} are all in force, and a book has one programme. Set in_force = false on the "
            "offers",
        )
    return tuple(treaties), notices


def failure_probabilities(settings: Settings, treaties: Sequence[Treaty]) -> dict[str, float]:
    """By reinsurer. One without a credit step always pays."""
    steps: dict[str, int] = {}
    for number, (asked, treaty) in enumerate(zip(settings.treaties, treaties, strict=True)):
        name, step = treaty.reinsurer or "", asked.credit_step
        if step is not None and steps.setdefault(name, step) != step:
            problem = f"an earlier treaty gives {name} the step {steps[name]}. A reinsurer has one"
            raise bad_setting(f"treaties.{number}.credit_step", problem)
    names = (treaty.reinsurer for treaty in treaties if treaty.reinsurer)
    return {name: FAILURE_PROBABILITIES[steps[name]] if name in steps else 0.0 for name in names}


def _treaty(asked: TreatySettings, number: int, names: list[str], book: Book) -> Treaty:
    key = f"treaties.{number}"
    units = (
        range(len(book.units)) if asked.units is None else find_units(asked.units, book.names, f"{key}.units")
    )
    units = {index for unit in units for index in book.with_parts(unit)}
    is_on_premium = asked.price is None or (
        isinstance(asked.price, RateSettings) and asked.price.rate is not None
    )
    for part in (book.units[index] for index in units):
        if is_on_premium and part.part_of is not None and part.part_of not in units:
            raise bad_setting(
                f"{key}.units",
                f"its price is a part of the premium, which {book.names[part.part_of]} has, and not "
                f"{part.name}. Name that line, or give the price as an amount",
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


def _in_its_towers(upper: Treaty, earlier: list[Treaty], key: str) -> tuple[Treaty, list[Stop]]:
    """A layer that is of no programme may top a tower in each. Those then become one stage, in `earlier`."""
    rivals = [upper.programme] if upper.programme else dict.fromkeys(each.programme for each in earlier)
    found = [_in_its_tower(upper, seen_under(name, earlier), key) for name in rivals or [None]]
    stages = sorted({stages_of(earlier)[each.beside] for each, _ in found if each.beside is not None})
    for stage in stages[1:]:
        earlier[stage] = replace(earlier[stage], beside=stages[0])
    in_tower = next((each for each, _ in reversed(found) if each.beside is not None), upper)
    return in_tower, list(dict.fromkeys(stop for _, stops in found for stop in stops))


def _in_its_tower(upper: Treaty, earlier: Sequence[Treaty], key: str) -> tuple[Treaty, list[Stop]]:
    """A layer that starts at or above the top of the last one on its units sees the same loss."""
    stages = stages_of(earlier)
    sharing = [t for t, other in enumerate(earlier) if set(other.units) & set(upper.units)]
    tower = [t for t in sharing if stages[t] == stages[sharing[-1]]]
    if not tower or upper.form.is_proportional or any(earlier[t].kind != upper.kind for t in tower):
        return upper, []
    if not upper.form.acts_on_claims and any(earlier[t].units != upper.units for t in tower):
        return upper, []  # their retentions count in different sums
    pairs = [
        (t, _span(own), _span(other)) for t in tower for other in earlier[t].covers for own in upper.covers
    ]
    below = [(other[1], t) for t, own, other in pairs if own[0] >= other[1]]
    if not below:
        return upper, []
    lower = max(below)[1]
    if all(own[0] >= other[1] or other[0] >= own[1] for _, own, other in pairs):
        return replace(upper, beside=lower), []
    name = earlier[lower].name
    message = (
        f'Treaty "{upper.name}" starts above the top of "{name}", as in a tower, but overlaps a layer or an '
        "option. End each layer where the next starts; or, if it sees only what is left, set "
        f'after = "{name}".'
    )
    return upper, [Stop(Code.SETTING_NEEDED, message, setting=f"{key}.after")]


def _span(cover: Cover) -> tuple[float, float]:
    start = cover.retention or 0.0
    return start, (start + cover.limit) * (1 - 1e-9)


def _left_open(asked: TreatySettings, treaty: Treaty, book: Book, key: str) -> Iterator[Stop]:
    units, called = [book.units[index] for index in treaty.units], f'Treaty "{treaty.name}"'
    if asked.optional and "in_force" not in asked.model_fields_set:
        message = (
            f"{called} is optional. Set in_force = true if today's book has it, or false if it is an offer."
        )
        yield Stop(Code.SETTING_NEEDED, message, setting=f"{key}.in_force")
    terms = (asked.commission, asked.price, asked.sliding_commission, asked.profit_commission)
    has_expenses = any(unit.expense_ratio for unit in units)
    if treaty.form.is_proportional and has_expenses and all(each is None for each in terms):
        message = (
            f"{called} takes its share of the premium, and would leave you all the expenses. Set its "
            "commission, or its price; commission = 0 if there is none."
        )
        yield Stop(Code.SETTING_NEEDED, message, setting=f"{key}.commission")
    loss = sum(unit.contracts * unit.mean_loss for unit in units)
    least = min(cover.retention or math.inf for cover in treaty.covers)
    if treaty.kind == "stop_loss" and least < min(_LOWEST_RETENTION * loss, _HIGHEST_PERCENTAGE):
        premium = sum(unit.income(unit.contracts) for unit in units)
        ratio = least / 100 if least > 10 else least
        message = (
            f"{called} has a retention of {least:g}, on an expected loss of {figure(loss)}. A retention is "
            f"an amount: for a loss ratio of {ratio:.0%}, write retention = {ratio * premium:.0f}, and "
            "the limit likewise."
        )
        yield Stop(Code.SETTING_IMPLAUSIBLE, message, setting=f"{key}.retention")


def _notices(settings: Settings, treaty: Treaty, book: Book) -> Iterator[Notice]:
    if treaty.form.acts_on_claims:
        yield from _per_claim_notices(treaty, book)
    if len(treaty.covers) > 1 and len(treaty.quotes + treaty.rates) == 1:
        message = (
            f'The price of treaty "{treaty.name}" is taken as that of its first option, and the others '
            "get the same loading on expected recovery. Higher layers usually cost more: "
            "give a list of prices."
        )
        yield Notice(Code.TREATY_ONE_PRICE, message)
    if len(treaty.choices) > 1 and settings.plan is None and not treaty.programme:
        message = f'Without [plan] nothing is chosen among the options of treaty "{treaty.name}".'
        yield Notice(Code.SETTING_UNUSED, message)


def split_claim_notices(treaties: Sequence[Treaty], book: Book, about_data: Sequence[Notice]) -> list[Notice]:
    """Where the data show losses that hit several units."""
    if not any(notice.code == Code.SHARED_CLAIMS for notice in about_data):
        return []
    return [
        Notice(
            Code.TREATY_WITHOUT_EVENTS,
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
        yield Notice(Code.TREATY_WITHOUT_EVENTS, message)
    events = {unit.name: unit.table.events for unit in units if unit.table}
    if len(events) > 1 and any(own is None for own in events.values()):
        message = (
            f'Treaty "{treaty.name}" takes each row of the scenario table as an event of its own. If units '
            "share events, name their column in data.scenarios.columns.event."
        )
        yield Notice(Code.TREATY_WITHOUT_EVENTS, message)
    if repeating := [name for name, own in events.items() if own is not None and np.bincount(own).max() > 1]:
        message = (
            f'Treaty "{treaty.name}" takes the rows of {listed(repeating)} that have one period and event '
            "as one loss. If an event strikes twice in a period, give each occurrence its own number."
        )
        yield Notice(Code.TREATY_WITHOUT_EVENTS, message)
