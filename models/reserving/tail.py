"""Development beyond the triangle's last lag."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...text.notices import ModelError
from ..arrays import Indices, Vector

_STILL_RISING = 1.02  # a last factor above this, at its rate for a year, calls for a tail
# A tail's standard error, as a share of what it adds. On Schedule P the regression's own error said nothing
# of how far a fitted tail was out.
_RELATIVE_ERROR = 0.5
_YEARS_AHEAD = 100
_LARGEST, _LARGEST_UNASKED = 20.0, 2.5
_NEAR_ONE = 1.005
_LAST_LINKS = 3
# Factors above this that do not decay leave the tail open. Two that fall may well decay faster.
_STEEP, _STEEP_OF_TWO = 1.05, 1.3

# "fitted" and "assumed" are what `automatic_tail` found. It is "open" where only the user can say.
Source = Literal["stated", "fitted", "assumed", "open"]


@dataclass(frozen=True)
class DevelopmentTail:
    """The factor from the last lag to the ultimate.

    `sigma` and `standard_error` are those of Mack (1999): of the process, and of the factor.
    """

    factor: float = 1.0
    sigma: float = 0.0
    standard_error: float = 0.0
    source: Source = "stated"

    @staticmethod
    def of(factor: float, source: Source = "stated") -> "DevelopmentTail":
        """With the usual standard error, so that a longer tail has a larger one wherever it comes from."""
        return DevelopmentTail(factor, 0.0, _RELATIVE_ERROR * max(factor - 1, 0.0), source)


def fitted_tail(factors: Vector, per_year: int = 1) -> DevelopmentTail:
    """Regresses ln(fⱼ − 1) = α + βj over the factors above 1, and multiplies the links of the next 100 years.

    Examples
    --------
    These factors go on as 1.05, 1.025 and so forth:

    >>> round(fitted_tail(np.array([1.4, 1.2, 1.1])).factor, 3)
    1.103
    """
    factor = float(np.prod(further_factors(factors, per_year)))
    if factor > _LARGEST:
        raise ModelError(
            f"The development factors fall so slowly that a fitted tail would be {factor:.3g}. "
            "State `tail` as a number."
        )
    return DevelopmentTail.of(factor)


def automatic_tail(factors: Vector, standard_errors: Vector, per_year: int = 1) -> DevelopmentTail:
    """The tail that the factors themselves call for.

    It is fitted where they decay. Where they do not, a last factor above 1.02 is mostly one year's luck, as
    with incurred amounts that wander. Only if the factors before it are as high is one more like them
    assumed, and if they are all high beyond chance the tail is left open.
    """
    if factors[-1] ** per_year <= _STILL_RISING:
        return DevelopmentTail()
    if _decay(factors, per_year):
        factor = float(np.prod(further_factors(factors, per_year)))
        if factor <= _LARGEST_UNASKED:
            return DevelopmentTail.of(factor, "fitted") if factor > _NEAR_ONE else DevelopmentTail()
        if factors.size >= _LAST_LINKS:
            return DevelopmentTail.of(_LARGEST_UNASKED, "open")
    last, errors = factors[-_LAST_LINKS:], np.nan_to_num(standard_errors[-_LAST_LINKS:])
    if last.min() ** per_year <= _STILL_RISING:
        return DevelopmentTail()
    steep = _STEEP_OF_TWO if factors.size == 2 and factors[1] < factors[0] else _STEEP
    is_open = (last - 3 * errors > steep ** (1 / per_year)).all()
    return DevelopmentTail.of(
        min(float(last.min()) ** per_year, _LARGEST_UNASKED), "open" if is_open else "assumed"
    )


def further_factors(factors: Vector, per_year: int = 1) -> Vector:
    """The factors of the links after the last, by their exponential decay."""
    links = _links_to_fit(factors)
    if links.size < 2:
        raise ModelError("A fitted tail needs two development factors above 1. State `tail` as a number.")
    slope, intercept = np.polyfit(links, np.log(factors[links] - 1), 1)
    if slope >= -1e-12:
        raise ModelError(
            "The development factors do not fall towards 1, so no tail can be fitted. "
            "State `tail` as a number."
        )
    return 1 + np.exp(intercept + slope * (factors.size + np.arange(_YEARS_AHEAD * per_year)))


def _links_to_fit(factors: Vector) -> Indices:
    """Those above 1, but for a pause: a factor barely above 1 between larger ones.

    Its logarithm has no floor, so it would outweigh all the others.
    """
    links, plain = np.flatnonzero(factors > 1), np.flatnonzero(factors > _NEAR_ONE)
    if plain.size < 2:
        return links
    line = np.exp(np.polyval(np.polyfit(plain, np.log(factors[plain] - 1), 1), links))
    is_pause = (factors[links] <= _NEAR_ONE) & (factors[links] - 1 < line / 10) & (links < plain[-1])
    return links[~is_pause]


def _decay(factors: Vector, per_year: int) -> bool:
    """Whether the amounts rise throughout, by less and less: the slope is two standard errors below 0."""
    links = _links_to_fit(factors)
    if links.size < 2 or np.mean(factors < 0.995) > 0.15:
        return False
    logs = np.log(factors[links] - 1)
    line = np.polyfit(links, logs, 1)
    squares = np.sum((logs - np.polyval(line, links)) ** 2)
    variance = squares / max(links.size - 2, 1) / np.sum((links - links.mean()) ** 2)
    return bool(line[0] < -max(2 * np.sqrt(variance), 0.01 / per_year))
