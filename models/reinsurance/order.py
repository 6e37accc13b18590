"""The order of treaties, and orders that have no one meaning or would recover a loss twice.

A stage is a treaty with all that stand beside it. They see the same loss, as the layers of a tower do.
"""

from collections.abc import Sequence
from itertools import groupby

from ...text.notices import ModelError, figure
from ..loss.book import Book, Unit
from ..loss.totals import WholeLoss
from .cover import Cover
from .treaty import Treaty


def stages_of(treaties: Sequence[Treaty]) -> list[int]:
    """For each treaty, the number of the first in its stage."""
    stages: list[int] = []
    for t, treaty in enumerate(treaties):
        stages.append(t if treaty.beside is None else stages[treaty.beside])
    return stages


def check_order(book: Book, treaties: Sequence[Treaty]) -> None:
    stages = stages_of(treaties)
    for index, unit in enumerate(book.units):
        covering = [t for t, treaty in enumerate(treaties) if index in treaty.units]
        earlier: list[int] = []
        for stage, members in groupby(covering, stages.__getitem__):
            numbers = list(members)
            first = treaties[numbers[0]]
            if between := [treaties[t] for t in earlier if stages[t] > stage]:
                raise ModelError(
                    f'Treaty "{first.name}" stands beside "{treaties[stage].name}", but "{between[0].name}" '
                    f"comes between them on {unit.name}. List the treaties of a tower one after the other"
                )
            _check_overlap(book, unit, [treaties[t] for t in numbers])
            for t in numbers:
                if treaties[t].form.acts_on_claims:
                    _check_claims_are_known(unit, treaties[t], [treaties[at] for at in earlier])
            earlier += numbers


def _check_claims_are_known(unit: Unit, treaty: Treaty, earlier: list[Treaty]) -> None:
    if isinstance(unit.shared, WholeLoss):
        raise ModelError(
            f'Treaty "{treaty.name}" acts on each claim, but {unit.name} is known only by its totals. Leave '
            "it out of the treaty's `units`, or cover it by a stop loss or a quota share"
        )
    if unit.table is not None and unit.poisson:
        raise ModelError(
            f'Treaty "{treaty.name}" acts on the events of {unit.name}, whose size needs a certain '
            'number of contracts. Give the unit count = "fixed"'
        )
    for other in reversed(earlier):
        if all(other.form.keeps_claims_apart(cover) for cover in other.covers):
            continue
        if other.form.acts_on_claims:
            raise ModelError(
                f'Treaty "{treaty.name}" acts on each claim, but comes after "{other.name}", whose annual '
                "terms make what it leaves of a claim depend on the order of the claims. For a tower, "
                f'give it beside = "{other.name}"; otherwise put it first'
            )
        kind = other.kind.replace("_", " ")
        raise ModelError(
            f'Treaty "{treaty.name}" acts on each claim, but comes after the {kind} '
            f'"{other.name}", which leaves only a sum for the year. Put it before the {kind}'
        )


def _check_overlap(book: Book, unit: Unit, stage: list[Treaty]) -> None:
    layers = [treaty for treaty in stage if not treaty.form.is_proportional]
    if len({_loss_met(book, unit, treaty) for treaty in layers}) > 1 and _most_ceded(stage) > 1 + 1e-9:
        names = " and ".join(f'"{treaty.name}"' for treaty in layers)
        raise ModelError(
            f"The treaties {names} stand beside each other, but their retentions count in different "
            f"losses, so a loss of {unit.name} could be recovered twice. Give them one kind and the same "
            "units, or give the later one `after`"
        )
    for amount in sorted({cover.retention or 0.0 for treaty in stage for cover in treaty.covers}):
        paying = {
            treaty.name: max(covers, key=lambda cover: cover.share)
            for treaty in stage
            if (covers := [cover for cover in treaty.covers if _pays_above(cover, amount)])
        }
        if sum(cover.share for cover in paying.values()) > 1 + 1e-9:
            names = " and ".join(f'"{name}" ({_in_words(cover)})' for name, cover in paying.items())
            remedy = "Start each layer where the one below it ends, or higher"
            if any(len(treaty.covers) > 1 for treaty in stage):
                remedy += ", in every option. With `up_to` for `limit`, all retentions end at one top"
            raise ModelError(
                f"The treaties {names} overlap above {figure(amount)}, so they would recover a loss of "
                f"{unit.name} twice. {remedy}"
            )


def _loss_met(book: Book, unit: Unit, treaty: Treaty) -> tuple:
    """What tells apart the losses that retentions count in."""
    if not treaty.form.acts_on_claims:
        return (treaty.kind, treaty.units)
    with_events = [i for i in treaty.units if (table := book.units[i].table) and table.events is not None]
    return (treaty.kind, tuple(with_events) if unit in [book.units[i] for i in with_events] else ())


def _most_ceded(stage: list[Treaty]) -> float:
    return sum(max(cover.share for cover in treaty.covers) for treaty in stage)


def _pays_above(cover: Cover, amount: float) -> bool:
    start = cover.retention or 0.0
    return cover.share > 0 and start <= amount < (start + cover.limit) * (1 - 1e-12)


def _in_words(cover: Cover) -> str:
    if cover.retention is None:
        return f"{100 * cover.share:g}% of every loss"
    width = figure(cover.limit) if cover.limit < float("inf") else "all"
    return f"{width} over {figure(cover.retention)}"
