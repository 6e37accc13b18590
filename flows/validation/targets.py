"""What the predictive method must show on known books."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from .known_books import Kind
from .scores import Comparison, Score

_RESAMPLES = 200


@dataclass(frozen=True)
class Target:
    """`figure` reads one method's score beside that of the likelihood."""

    name: str
    figure: Callable[[Score, Score], float]
    low: float = -math.inf
    high: float = math.inf
    is_share: bool = False


def _over(amount: float, other: float) -> float:
    return amount / other if other > 0 else math.nan


def targets(kind: Kind) -> list[Target]:
    """A figure without bounds is only shown: no method can learn much from units that are unlike."""
    is_untidy = kind.has_fitted_trends
    passing, like = (0.006, 0.015) if is_untidy else (0.007, 0.014), kind.has_like_units and not is_untidy
    bias = (-0.05, 0.05) if kind.has_like_units else (-math.inf, math.inf)

    # Ranges allow for a trend of any kind, so on one kind of past they may hold more often than they say.
    ranges = (0.85, 1.0 if is_untidy else 0.95)

    def if_like(bound: float, otherwise: float = math.inf) -> float:
        return bound if like else otherwise

    return [
        Target("1-in-100 passed, units", lambda own, _: own.unit_passing, *passing, is_share=True),
        Target("1-in-100 passed, books", lambda own, _: own.book_passing, *passing, is_share=True),
        Target("Bias of the expected loss", lambda own, _: own.bias, *bias, is_share=True),
        Target("Its error", lambda own, _: own.mean_error, high=kind.most_error or math.inf),
        Target(
            "That over the likelihood's", lambda own, old: own.mean_error / old.mean_error, high=if_like(0.6)
        ),
        Target(
            "The same of the 1-in-100",
            lambda own, old: own.quantile_error / old.quantile_error,
            high=if_like(0.75),
        ),
        Target(
            "Promised over true gain",
            lambda own, _: _over(own.promised_gain, own.true_gain),
            high=if_like(1.5),
        ),
        Target(
            "True gain", lambda own, old: _over(own.true_gain, old.true_gain), low=if_like(0.95, -math.inf)
        ),
        Target("90% ranges that hold, margins", lambda own, _: own.margins_held, *ranges, is_share=True),
        Target("90% ranges that hold, gains", lambda own, _: own.gains_held, *ranges, is_share=True),
    ]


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
    for target in targets(comparison.kind):
        figures = [figure for pair in resampled if math.isfinite(figure := target.figure(*pair))]
        error = float(np.std(figures)) if books > 1 and figures else math.inf
        is_binding = math.isfinite(target.low) or math.isfinite(target.high)
        yield FitCheck(target, target.figure(old, old), target.figure(new, old), error, is_binding)
