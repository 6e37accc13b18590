"""How far past years' ultimates should move between two valuations, for tracking them.

Reserve risk is as wide as real insurers need on the whole, whose estimates also move with calendar years. A
book's own triangles show whether it moves more or less than that, and how soon.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...text.notices import ModelError
from .development import ONE_YEAR, Development, change_scale
from .interim import progress_of

_FEWEST_YEARS, _MOST_CHANGES = 4, 8  # a smaller triangle's errors say little of a larger one's
_SPREAD = 0.3  # of the log of the width among insurers
# From about that of the chain ladder's own errors, to which calendar years can only add.
_LOG_WIDTHS = np.arange(-0.35, 1.5, 0.01).round(2)


def change_width(developments: Iterable[Development]) -> float:
    """The factor on the scale of reserve risk that fits the past changes of all the book's triangles.

    Each change z, in the scale that was stated a year before it, is c times Student's t with 4 degrees of
    freedom, and ln c has a normal prior around 0. The result is the mode of the posterior.

    Examples
    --------
    >>> change_width([])
    1.0
    """
    changes = np.array([each for development in developments for each in past_changes(development)])
    misfit = _LOG_WIDTHS + 2.5 * np.log1p((changes[:, None] / np.exp(_LOG_WIDTHS)) ** 2 / 4)
    return float(np.exp(_LOG_WIDTHS[np.argmin(misfit.sum(axis=0) + (_LOG_WIDTHS / _SPREAD) ** 2 / 2)]))


def past_changes(development: Development) -> Iterator[float]:
    """The changes of the ultimates over each past year, latest first, over `change_scale` at its start."""
    triangle = development.chosen.triangle
    if triangle.smoothing > 1 or not triangle.shows_development:
        return  # interpolated cells were never seen
    first = int(triangle.origins[0]) + _FEWEST_YEARS * triangle.per_year - 1
    periods = range(triangle.valued, first - 1, -triangle.per_year)[: 1 + _MOST_CHANGES]
    stages = [_as_at(development, period) for period in periods]
    for later, earlier in pairwise(stages):
        if later and earlier and (scale := change_scale(earlier)) > 0:
            then = earlier.chosen.whole
            if change := float(later.chosen.whole[: then.size].sum() - then.sum()):
                yield change / scale


def _as_at(development: Development, period: int) -> Development | None:
    """By the same options, on what was known then. None if that was no valuation, or cannot be developed."""
    history = development.history
    incurred, paid = (each and each.as_at(period) for each in (history.incurred, history.paid))
    triangle = paid if development.basis == "paid" else incurred
    if triangle is None or triangle.valued != period or not triangle.shows_development:
        return None
    earned = np.clip((period + 1) / triangle.per_year - history.years, 0.0, history.earned)
    volumes = history.volumes / history.earned * earned
    history = replace(history, incurred=incurred, paid=paid, volumes=volumes, earned=earned)
    with suppress(ModelError):
        return Development.of(history, development.chosen.options)
    return None


def change_variance(development: Development, years: float) -> float | None:
    """Of the ultimates' change over so many years, over that of one. None if the triangle gives no error.

    Each link that an origin has ahead brings its part of Mack's variance as the origin develops through it.
    So the first half of a year brings more than the second, and a further year less than the first.
    The other parts of `change_scale` come evenly with time.
    """
    ultimates = development.chosen
    ladder, triangle = ultimates.ladder, ultimates.triangle
    if not ultimates.one_year.total > 0:
        return None
    links, lags, amounts = ladder.links, np.arange(triangle.lags), np.maximum(ultimates.whole, 0.0)[:, None]
    variances = amounts * links.relative_variances * ladder.to_ultimate[:-1]
    variances = np.nan_to_num(variances + amounts**2 * links.estimation_variances)
    variances *= triangle.ages[:, None] <= lags[:-1]
    progress = progress_of(links.factors, triangle.phase)

    def within(time: float) -> float:
        ages = triangle.phase + triangle.ages + time * triangle.per_year
        reached = np.interp(progress(ages), progress(triangle.phase + lags), lags)
        return float(np.sum(variances * np.clip(reached[:, None] - lags[:-1], 0.0, 1.0)))

    of_links = (ONE_YEAR * ultimates.one_year.total / change_scale(development)) ** 2
    return years + of_links * (within(years) / of_one - years) if (of_one := within(1.0)) > 0 else None
