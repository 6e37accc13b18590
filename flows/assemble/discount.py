"""The discount on each unit's losses of next year, by the pattern of its triangle of payments."""

from dataclasses import replace

import numpy as np

from ...inputs.settings import Settings
from ...models.loss.book import Unit
from ...models.reserving.discount import discount_factor
from ...text.notices import Notice
from ...text.words import listed
from .fitted import Fitted


def discounted(
    units: tuple[Unit, ...], settings: Settings, fitted: Fitted
) -> tuple[tuple[Unit, ...], list[Notice]]:
    rate = settings.reserves.discount_rate
    if not rate:
        return units, []
    factors = {
        each.unit: discount_factor(np.array(each.payments), rate) for each in fitted.reserves if each.payments
    }
    notices = []
    if others := [unit.name for unit in units if unit.name not in factors]:
        message = (
            f"The losses of {listed(others)} are not discounted, since no triangle of payments shows when "
            "they are paid."
        )
        notices.append(Notice("not_discounted", message))
    own = ((unit, factors.get(unit.name, 1.0)) for unit in units)
    return tuple(replace(unit, share=unit.share * factor, discount=factor) for unit, factor in own), notices
