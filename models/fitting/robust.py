"""Estimates that a few wild claims cannot move, after Asimit, Badescu and Verdonck, section 4.

The lognormal, Weibull and log-logistic match the median of the log claims, and their median absolute
deviation. The other families match the median or the quartiles of the claims.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from ..arrays import root_between
from ..distributions import (
    Distribution,
    Empirical,
    Exponential,
    Gamma,
    GeneralisedPareto,
    LogLogistic,
    Lognormal,
    Pareto,
    Weibull,
)
from .likelihood import Candidate
from .sample import Sample

_RESAMPLES = 200


def median(distribution: Empirical) -> float:
    """Halfway between the two middle values, where there are two."""
    return float(distribution.quantile([0.5 - 1e-10, 0.5 + 1e-10]).mean())


def _log_median_and_deviation(distribution: Empirical) -> tuple[float, float]:
    logs = np.log(distribution.values)
    centre = median(Empirical(logs, distribution.weights))
    return centre, median(Empirical(np.abs(logs - centre), distribution.weights))


def _lognormal(distribution: Empirical) -> Distribution | None:
    centre, deviation = _log_median_and_deviation(distribution)
    return Lognormal(centre, 1.4826 * deviation) if deviation > 0 else None


def _weibull(distribution: Empirical) -> Distribution | None:
    centre, deviation = _log_median_and_deviation(distribution)
    if deviation == 0:
        return None
    shape = 0.76705 / deviation
    return Weibull(shape, math.exp(centre) / math.log(2) ** (1 / shape))


def _log_logistic(distribution: Empirical) -> Distribution | None:
    centre, deviation = _log_median_and_deviation(distribution)
    return LogLogistic(math.log(3) / deviation, math.exp(centre)) if deviation > 0 else None


def _gamma(distribution: Empirical) -> Distribution | None:
    """Matches the quartiles."""
    lower, upper = distribution.quantile([0.25, 0.75])

    def gap(log_shape: float) -> float:
        quartiles = special.gammaincinv(math.exp(log_shape), [0.25, 0.75])
        return math.log(quartiles[1] / quartiles[0] * lower / upper)

    if not gap(-4) > 0 > gap(16):
        return None
    shape = math.exp(root_between(gap, -4, 16))
    return Gamma(shape, float(upper / special.gammaincinv(shape, 0.75)))


def _generalised_pareto(distribution: Empirical) -> GeneralisedPareto | None:
    """Matches the median and the upper quartile, whose ratio is 1 + 2^shape."""
    middle, upper = median(distribution), float(distribution.quantile(0.75))
    if upper <= middle:
        return None
    shape = math.log2(upper / middle - 1)
    return GeneralisedPareto(shape, middle / float(math.log(2) * special.exprel(shape * math.log(2))))


def _pareto(distribution: Empirical) -> Distribution | None:
    general = _generalised_pareto(distribution)
    return (
        Pareto(1 / general.shape, general.scale / general.shape) if general and general.shape > 1e-9 else None
    )


ESTIMATORS: dict[str, Callable[[Empirical], Distribution | None]] = {
    "lognormal": _lognormal,
    "gamma": _gamma,
    "weibull": _weibull,
    "exponential": lambda distribution: Exponential(median(distribution) / math.log(2)),
    "pareto": _pareto,
    "generalised_pareto": _generalised_pareto,
    "log_logistic": _log_logistic,
}


def fit_robustly(family: str, sample: Sample, with_errors: bool = False) -> Candidate[Distribution] | None:
    """The family's robust fit. None where the middle of the sample does not settle its parameters.

    Examples
    --------
    >>> fit = fit_robustly("exponential", Sample.of([10, 20, 1_000_000]))
    >>> print(f"{fit.distribution.mean:.2f}")  # the median over log 2
    28.85
    """
    distribution = ESTIMATORS[family](sample.distribution)
    if distribution is None:
        return None
    log_likelihood = sample.log_likelihood(distribution)
    return Candidate(
        distribution,
        "robust",
        sample.size,
        len(distribution.parameters()),
        log_likelihood if math.isfinite(log_likelihood) else None,
        _bootstrap_errors(family, sample) if with_errors else None,
    )


def _bootstrap_errors(family: str, sample: Sample) -> dict[str, float] | None:
    rng = np.random.default_rng(0)
    draws = rng.multinomial(max(round(sample.size), 1), sample.weights / sample.size, _RESAMPLES)
    distributions = [
        ESTIMATORS[family](replace(sample, weights=draw * 1.0).where(draw > 0).distribution) for draw in draws
    ]
    estimates = [distribution.parameters() for distribution in distributions if distribution is not None]
    if len(estimates) < 0.9 * _RESAMPLES:
        return None
    return {name: float(np.std([one[name] for one in estimates], ddof=1)) for name in estimates[0]}
