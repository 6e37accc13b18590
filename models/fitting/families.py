"""Severity families fitted by maximum likelihood.

Each is searched in coordinates set by the mean and spread of the log amounts, so that the unit of money
cannot matter.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from ..arrays import Vector
from ..distributions import (
    Burr,
    Distribution,
    Exponential,
    Gamma,
    GeneralisedPareto,
    LogLogistic,
    Lognormal,
    Pareto,
    Weibull,
)
from .likelihood import Bounds, Candidate, maximise
from .sample import Sample


@dataclass(frozen=True)
class Family:
    """A severity family as the search sees it: coordinates of order 1, where they start, and their bounds."""

    # Takes the mean and the spread of the log amounts, then the coordinates.
    build: Callable[..., Distribution]
    start: Callable[[Sample], tuple[float, ...]]
    bounds: Bounds

    def at(self, sample: Sample, point: Vector) -> Distribution:
        return self.build(sample.log_centre, _spread(sample), *point.tolist())


def _spread(sample: Sample) -> float:
    return min(max(sample.log_spread, 1e-4), 10.0)


def _log_mean(sample: Sample) -> float:
    return math.log(sample.mean) - sample.log_centre


def _lognormal(centre: float, spread: float, width: float, place: float) -> Distribution:
    return Lognormal(centre + spread * place, spread * math.exp(width))


def _gamma(centre: float, spread: float, form: float, place: float) -> Distribution:
    shape = math.exp(form) / spread**2
    return Gamma(shape, math.exp(centre + spread * place) / shape)


def _weibull(centre: float, spread: float, form: float, place: float) -> Distribution:
    return Weibull(math.exp(form) / spread, math.exp(centre + spread * place))


def _exponential(centre: float, spread: float, place: float) -> Distribution:
    return Exponential(math.exp(centre + place))


def _pareto(centre: float, spread: float, form: float, place: float) -> Distribution:
    return Pareto(math.exp(form), math.exp(centre + place + form))


def _generalised_pareto(centre: float, spread: float, shape: float, place: float) -> Distribution:
    return GeneralisedPareto(shape, math.exp(centre + place))


def _log_logistic(centre: float, spread: float, form: float, place: float) -> Distribution:
    return LogLogistic(math.exp(form) / spread, math.exp(centre + spread * place))


def _burr(centre: float, spread: float, tail: float, form: float, place: float) -> Distribution:
    shape = math.exp(form) / spread
    return Burr(math.exp(tail), shape, math.exp(centre + spread * place + tail / shape))


_PLACE = (-30.0, 30.0)
FAMILIES = {
    "lognormal": Family(_lognormal, lambda _: (0.0, 0.0), [(-5, 4), _PLACE]),
    "gamma": Family(_gamma, lambda sample: (0.0, _log_mean(sample) / _spread(sample)), [(-8, 8), _PLACE]),
    "weibull": Family(_weibull, lambda _: (0.0, 0.5), [(-3, 5), _PLACE]),
    "exponential": Family(_exponential, lambda sample: (_log_mean(sample),), [_PLACE]),
    "pareto": Family(_pareto, lambda _: (0.5, 0.0), [(-5, 9), _PLACE]),
    # Below a shape of -0.5 the likelihood is not regular.
    "generalised_pareto": Family(_generalised_pareto, lambda _: (0.5, 0.0), [(-0.5, 50), _PLACE]),
    "log_logistic": Family(_log_logistic, lambda _: (0.6, 0.0), [(-3, 5), _PLACE]),
    "burr": Family(_burr, lambda _: (0.0, 0.6, 0.0), [(-4, 7), (-1.5, 4), _PLACE]),
}
# A negative shape would make the largest claim so far close to the largest possible.
TAIL = replace(FAMILIES["generalised_pareto"], bounds=[(0, 50), _PLACE])


def fit_family(family: Family, sample: Sample) -> Candidate[Distribution] | None:
    """The family's distribution under which the sample is likeliest.

    None if the sample has too few different amounts for the family, or no likelihood under it.

    Examples
    --------
    The lognormal's estimates are the mean and the standard deviation of the logs:

    >>> fit = fit_family(FAMILIES["lognormal"], Sample.of([math.exp(1), math.exp(5)])).distribution
    >>> print(f"{fit.mu:.3f} {fit.sigma:.3f}")
    3.000 2.000
    """
    estimated = len(family.bounds)
    if sample.distinct < estimated:
        return None
    best = maximise(
        lambda point: sample.log_likelihood(family.at(sample, point)),
        family.start(sample),
        family.bounds,
        sample.size,
    )
    if not math.isfinite(best.value):
        return None
    errors = best.standard_errors(lambda point: family.at(sample, point).parameters())
    return Candidate(family.at(sample, best.point), "likelihood", sample.size, estimated, best.value, errors)
