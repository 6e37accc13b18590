"""What triangles give the book: each unit's reserve, and the discount on its next year's losses."""

from dataclasses import replace

import numpy as np

from ...inputs.settings import Settings
from ...models.distributions import Constant
from ...models.distributions.predictive import StudentFour
from ...models.loss.book import Unit
from ...models.reserving.discount import discount_factor
from ...text.notices import Notice
from ...text.words import listed
from .developed import Developed
from .standing import Reserve


def developed_reserves(developed: Developed) -> dict[str, Reserve]:
    return {
        each.unit: Reserve(
            each.amount, StudentFour(each.change_scale) if each.change_scale else Constant(0.0)
        )
        for each in developed.reserves
        if each.amount or each.change_scale
    }


def discounted(
    units: tuple[Unit, ...], settings: Settings, developed: Developed
) -> tuple[tuple[Unit, ...], list[Notice]]:
    rate = settings.reserves.discount_rate if settings.reserves else 0.0
    if not rate:
        return units, []
    factors = {
        each.unit: discount_factor(np.array(each.payments), rate)
        for each in developed.reserves
        if each.payments
    }
    notices = []
    if others := [unit.name for unit in units if unit.name not in factors]:
        message = (
            f"The losses of {listed(others)} are not discounted, since no triangle of payments shows when "
            "they are paid."
        )
        notices.append(Notice("not_discounted", message))
    return tuple(_discounted(unit, factors.get(unit.name, 1.0)) for unit in units), notices


def _discounted(unit: Unit, factor: float) -> Unit:
    return replace(unit, share=unit.share * factor, discount=factor)
