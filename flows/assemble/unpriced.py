"""Units that have losses but no known premium.

Each is modelled as breaking even. So it adds no profit, and its capital is that of its unexpected loss on
either basis. It keeps today's count, and the results leave its premium and profit empty.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...inputs.settings import Settings
from ...models.loss.book import Unit
from ...text.notices import Notice
from ...text.words import listed
from .book import UnitSource


def at_break_even(units: Sequence[Unit], sources: Sequence[UnitSource]) -> tuple[Unit, ...]:
    return tuple(
        replace(unit, premium=unit.mean_loss, expense_ratio=0.0, fixed_cost=0.0, elasticity=0.0)
        if source.is_unpriced
        else unit
        for unit, source in zip(units, sources, strict=True)
    )


def breaking_even(
    units: Sequence[Unit], sources: Sequence[UnitSource], settings: Settings
) -> tuple[tuple[Unit, ...], list[Notice]]:
    pairs = list(zip(units, sources, strict=True))
    notices = list(_no_premium(pairs, settings))
    return at_break_even(units, sources), notices


def _no_premium(units: Sequence[tuple[Unit, UnitSource]], settings: Settings) -> Iterator[Notice]:
    if not (unpriced := [(unit, source) for unit, source in units if source.is_unpriced]):
        return
    effect = "so there is no profit, no return and no plan: only losses and capital"
    if len(unpriced) < len(units):
        effect = (
            f"which {'stay' if unpriced[1:] else 'stays'} unplanned, at today's count. The book's profit is "
            "that of the other units"
        )
    if settings.treaties:
        effect += ". Treaties take the expected loss for the premium"
    first, source = unpriced[0]
    message = (
        f"No premium is known for {listed((unit.name for unit, _ in unpriced), 5)}, {effect}. To plan a "
        f"unit, set `premium` under [{source.key}] to that of one of its {first.contracts:,.0f} contracts."
    )
    yield Notice("no_premium", message, None if unpriced[1:] else first.name)
