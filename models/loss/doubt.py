"""What a source of risk can say of the doubt about its own mean. One that says nothing counts as certain."""

import math
from typing import Protocol, Self, runtime_checkable

import numpy as np

from ..arrays import Vector
from .book import Book, Unit

DRAWS = 4096
RANGE = (0.05, 0.95)


@runtime_checkable
class Doubtful(Protocol):
    def true_means(self) -> Vector:
        """`DRAWS` equally likely values of the true mean. Draw i is one state of the world in all units."""
        ...

    def without_doubt(self) -> Self:
        """With the same mean, and its parameters taken as known."""
        ...


def has_doubt(unit: Unit) -> bool:
    return bool(np.ptp(true_mean_loss(unit)) > 0)


def true_mean_loss(unit: Unit) -> Vector:
    """Draws of what one contract truly loses on average."""
    means = (each.true_means() if isinstance(each, Doubtful) else each.mean for each in unit.sources)
    return unit.share * np.sum(np.broadcast_arrays(np.zeros(DRAWS), *means), axis=0)


def without_doubt(unit: Unit) -> Unit:
    return unit.with_sources(
        each.without_doubt() if isinstance(each, Doubtful) else each for each in unit.sources
    )


def common_loadings(book: Book) -> Vector:
    """The correlation of each unit's own loss, in normal scores, with the doubt that the whole book shares.

    Units that learn from each other err together. A source states that part of its doubt, as a standard
    deviation over its mean, in `common_doubt`. The loss is taken as lognormal, at today's count.
    """
    loadings = np.array([_common_loading(unit) for unit in book.units])
    return loadings * (np.count_nonzero(loadings) > 1)


def _common_loading(unit: Unit) -> float:
    own = unit.own
    if (
        own is None
        or unit.shared is not None
        or not (common := getattr(own, "common_doubt", 0.0))
        or own.mean <= 0
    ):
        return 0.0
    diversifying, lasting = own.variances(1.0)
    log_variance = math.log1p((diversifying / max(unit.contracts, 1.0) + lasting) / own.mean**2)
    return min(common / math.sqrt(log_variance), 1.0) if log_variance else 0.0
