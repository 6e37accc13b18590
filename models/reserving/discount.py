"""The present value of next year's losses, by the pattern of payments."""

import math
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
    triangle, known, later = paid.triangle, paid.ladder.pattern / development.paid_tail, np.ones(1)
    with suppress(ModelError):
        later = further_factors(paid.ladder.links.factors, triangle.per_year) - 1 + 1e-300
    known = np.concatenate([[0.0], known, known[-1] + (1 - known[-1]) * later.cumsum() / later.sum()])
    ages = np.append(0.0, triangle.phase + np.arange(known.size - 1))
    # At each year's end, the origins of the first year are of these ages.
    year_ends = np.arange(math.ceil(ages[-1] / triangle.per_year) + (triangle.per_year > 1)) + 1
    ages_then = triangle.per_year * year_ends[:, None] - np.arange(triangle.per_year)
    return np.diff(np.interp(ages_then, ages, known).mean(axis=1), prepend=0.0)


def discount_factor(pattern: Vector, rate: float) -> float:
    """To the start of the year. Each year's payments fall in its middle."""
    return float(pattern @ (1 + rate) ** -(np.arange(pattern.size) + 0.5))
