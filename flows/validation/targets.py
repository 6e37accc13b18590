"""What the predictive method must show on known books."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from .scores import Comparison, Score

_RESAMPLES = 200


@dataclass(frozen=True)
class Target:
    """`figure` reads one method's score beside that of the likelihood."""

    name: str
    figure: Callable[[Score, Score], float]
    low: float = -math.inf
    high: float = math.inf
    is_chance: bool = False  # these bind every kind of book; the others only books of like units


def _over(amount: float, other: float) -> float:
    return amount / other if other > 0 else math.nan


TARGETS = (
    Target("1-in-100 passed, units", lambda own, _: own.unit_passing, 0.007, 0.014, is_chance=True),
    Target("1-in-100 passed, books", lambda own, _: own.book_passing, 0.007, 0.014, is_chance=True),
    Target("Error of the 1-in-100", lambda own, old: own.quantile_error / old.quantile_error, high=0.75),
    Target("Error of the expected loss", lambda own, old: own.mean_error / old.mean_error, high=0.6),
    Target("Promised over true gain", lambda own, _: _over(own.promised_gain, own.true_gain), high=1.5),
    Target("True gain", lambda own, old: _over(own.true_gain, old.true_gain), low=0.95),
    Target("90% ranges that hold, margins", lambda own, _: own.margins_held, 0.85, 0.95, is_chance=True),
    Target("90% ranges that hold, gains", lambda own, _: own.gains_held, 0.85, 0.95, is_chance=True),
)


@dataclass(frozen=True)
class FitCheck:
    """`error` is the standard error of `predictive`, by a bootstrap of the books."""

    target: Target
    likelihood: float
    predictive: float
    error: float
    is_binding: bool

    @property
    def shortfall(self) -> float:
        """How far the figure lies outside its target."""
        return max(self.target.low - self.predictive, self.predictive - self.target.high, 0.0)

    @property
    def passed(self) -> bool:
        """A few hundred units leave noise, so only a miss by two standard errors fails."""
        return not (self.is_binding and self.shortfall > 2 * self.error)


def checks(comparison: Comparison) -> Iterator[FitCheck]:
    books = len(comparison.predictive)
    samples = np.random.default_rng(0).integers(books, size=(_RESAMPLES, books))
    (new, old), *resampled = (comparison.scores(rows) for rows in (range(books), *samples))
    for target in TARGETS:
        figures = [figure for pair in resampled if math.isfinite(figure := target.figure(*pair))]
        error = float(np.std(figures)) if books > 1 and figures else math.inf
        is_binding = target.is_chance or comparison.kind.has_like_units
        yield FitCheck(target, target.figure(old, old), target.figure(new, old), error, is_binding)
