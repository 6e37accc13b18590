"""The present value of next year's losses, by the pattern of payments."""

from contextlib import suppress

import numpy as np

from ...text.notices import ModelError
from ..arrays import Vector
from .development import Development
from .tail import further_factors


def payment_pattern(development: Development) -> Vector | None:
    """The share of the ultimate that is paid in each year. None without a paid triangle.

    The tail is paid as the factors decay or, if they do not, in the year after the last lag.
    """
    paid = development.paid
    if paid is None or not paid.shows_development:
        return None
    known = paid.ladder.pattern / development.paid_tail
    later = np.ones(1)
    with suppress(ModelError):
        later = further_factors(paid.ladder.links.factors) - 1 + 1e-300
    return np.append(np.diff(known, prepend=0.0), (1 - known[-1]) * later / later.sum())


def discount_factor(pattern: Vector, rate: float) -> float:
    """To the start of the year. Each year's payments fall in its middle."""
    return float(pattern @ (1 + rate) ** -(np.arange(pattern.size) + 0.5))
