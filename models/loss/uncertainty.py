"""The parameter uncertainty in the units' mean losses.

It is held as `DRAWS` states of the world, in each of which one value of every parameter is true.
"""

import math

import numpy as np

from ..arrays import Vector
from .book import Book, Unit
from .sources import DRAWS

RANGE = (0.05, 0.95)  # the levels of every 90% range


def has_uncertainty(unit: Unit) -> bool:
    return bool(np.ptp(true_mean_loss(unit)) > 0)


def true_mean_loss(unit: Unit) -> Vector:
    """Draws of what one contract truly loses on average."""
    return unit.share * sum((source.true_means() for source in unit.sources), np.zeros(DRAWS))


def without_uncertainty(unit: Unit) -> Unit:
    return unit.with_sources(source.without_uncertainty() for source in unit.sources)


def common_loadings(book: Book) -> Vector:
    """The correlation of each unit's own loss, in normal scores, with the shared parameter uncertainty.

    Units that learn from each other err together. The loss is taken as lognormal, at today's count.
    """
    loadings = np.array([_common_loading(unit) for unit in book.units])
    return loadings if np.count_nonzero(loadings) > 1 else np.zeros(loadings.size)


def _common_loading(unit: Unit) -> float:
    own = unit.own
    if own is None or unit.shared is not None or not own.common_uncertainty or own.mean <= 0:
        return 0.0
    diversifying, lasting = own.variances(1.0)
    log_variance = math.log1p((diversifying / max(unit.contracts, 1.0) + lasting) / own.mean**2)
    return min(own.common_uncertainty / math.sqrt(log_variance), 1.0) if log_variance else 0.0
