"""Risk measures on a sample of losses.

Value at risk is the least x with P(loss ≤ x) ≥ level. Expected shortfall is the mean of the worst
1 − level: full weight above the value at risk, and the rest shared among the scenarios at it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..text.notices import ModelError
from .arrays import Indices, Vector

# Guards comparisons against rounding: 0.95 × 100 must reach 95, and 0.1 + 0.2 must tie with 0.3.
_ROUNDING = 1e-12
_QUICKLY_SORTED = 2048  # rows


@dataclass(frozen=True)
class Tail:
    """Some scenarios, with weights that sum to 1. `edge` is the least loss among them.

    One weighted sum over them gives a measure, its allocation to the units, and a cut for the solver.

    Examples
    --------
    >>> tail = worst_tail(np.array([10.0, 40.0, 20.0, 30.0]), level=0.5, probabilities=None)
    >>> tail.mean(np.array([1.0, 4.0, 2.0, 3.0]))  # one unit's loss in the two worst scenarios
    3.5
    """

    scenarios: Indices
    weights: Vector
    edge: float

    def mean(self, losses: Vector) -> float:
        return float(losses[self.scenarios] @ self.weights)


def value_at_risk(losses: ArrayLike, level: float, weights: ArrayLike | None = None) -> float:
    """The least loss that is not exceeded with probability `level`: min{x : P(X ≤ x) ≥ level}.

    Parameters
    ----------
    losses
        One loss for each scenario. A gain is a negative loss.
    level
        A fraction between 0 and 1, such as 0.995.
    weights
        The scenarios' probabilities, in any scale. By default they are equal.

    Examples
    --------
    >>> value_at_risk(range(1, 101), 0.95)
    95.0
    >>> value_at_risk([0, 1000], 0.99, weights=[99, 1])
    0.0
    """
    values, probabilities = _checked(losses, level, weights)
    return quantile(values, level, probabilities)


def expected_shortfall(losses: ArrayLike, level: float, weights: ArrayLike | None = None) -> float:
    """The mean of the worst 1 − level of the losses: VaR + E[(X − VaR)+] / (1 − level).

    It is also known as tail value at risk. The formula holds where several scenarios tie at the VaR, too.

    Parameters
    ----------
    losses
        One loss for each scenario. A gain is a negative loss.
    level
        A fraction between 0 and 1, such as 0.99.
    weights
        The scenarios' probabilities, in any scale. By default they are equal.

    Examples
    --------
    >>> round(expected_shortfall(range(1, 101), 0.95), 6)  # the mean of 96 to 100
    98.0
    >>> round(expected_shortfall([0, 1000], 0.98, weights=[99, 1]), 6)
    500.0
    """
    values, probabilities = _checked(losses, level, weights)
    return worst_tail(values, level, probabilities).mean(values)


def standard_deviation_principle(losses: ArrayLike, kappa: float, weights: ArrayLike | None = None) -> float:
    """The mean loss plus `kappa` standard deviations: E[X] + κ·√Var[X].

    Parameters
    ----------
    losses
        One loss for each scenario. They are the whole distribution, so the variance divides by n.
    kappa
        The number of standard deviations.
    weights
        The scenarios' probabilities, in any scale. By default they are equal.

    Examples
    --------
    >>> standard_deviation_principle([0, 20], kappa=3)  # 10 + 3 × 10
    40.0
    """
    values, probabilities = _checked(losses, 0.5, weights)
    _check_number("kappa", kappa)
    return mean(values, probabilities) + kappa * math.sqrt(variance(values, probabilities))


def shortfall_below(results: ArrayLike, threshold: float = 0.0, weights: ArrayLike | None = None) -> float:
    """The mean loss of the results at or below a threshold: E[−R | R ≤ threshold].

    Solcà (2000) calls this expected shortfall.

    Parameters
    ----------
    results
        One result for each scenario. A loss is a negative result.
    threshold
        At least one result must be at or below it.
    weights
        The scenarios' probabilities, in any scale. By default they are equal.

    Examples
    --------
    >>> shortfall_below([-30, -10, 5, 50])
    20.0
    """
    values, probabilities = _checked(results, 0.5, weights)
    _check_number("The threshold", threshold)
    # Rounding is measured against a typical result, as one vast result would draw gains into the tail.
    typical = quantile(np.abs(values), 0.5, probabilities)
    tail = tail_beyond(-values, -threshold, probabilities, max(typical, abs(threshold)))
    if not tail.scenarios.size:
        raise ModelError(f"No result is at or below {threshold:g}, so there is no shortfall below it")
    return tail.mean(-values)


def mean(values: Vector, probabilities: Vector | None) -> float:
    return float(values.mean() if probabilities is None else values @ probabilities)


def mean_square(values: Vector, probabilities: Vector | None) -> float:
    return float(
        values @ values / values.size if probabilities is None else np.square(values) @ probabilities
    )


def variance(values: Vector, probabilities: Vector | None) -> float:
    return mean_square(values - mean(values, probabilities), probabilities)


def quantile(losses: Vector, level: float, probabilities: Vector | None) -> float:
    if probabilities is None:
        rank = _rank(level, losses.size)
        return float(np.partition(losses, rank)[rank])
    worst, mass = _worst_first(losses, level, probabilities)
    return float(worst[_place_of_tail(np.cumsum(mass) - mass, 1 - level)])


def worst_tail(losses: Vector, level: float, probabilities: Vector | None) -> Tail:
    """The worst 1 − level of the scenarios. The weights do not depend on the order of the scenarios."""
    edge = quantile(losses, level, probabilities)
    near = _ROUNDING * abs(edge)
    scenarios = np.flatnonzero(losses >= edge - near)
    mass = np.full(scenarios.size, 1 / losses.size) if probabilities is None else probabilities[scenarios]
    at_edge = losses[scenarios] <= edge + near
    left = max(1 - level - mass[~at_edge].sum(), 0.0)
    weights = np.where(at_edge, mass * left / mass[at_edge].sum(), mass)
    return Tail(scenarios, weights / weights.sum(), edge)


def tail_beyond(
    losses: Vector, edge: float, probabilities: Vector | None, scale: float | None = None
) -> Tail:
    """The scenarios that lose `edge` or more, if any, but for the rounding of amounts like `scale`."""
    reached = losses >= edge - _ROUNDING * (float(np.abs(losses).max()) if scale is None else scale)
    scenarios = np.flatnonzero(reached if probabilities is None else reached & (probabilities > 0))
    mass = np.ones(scenarios.size) if probabilities is None else probabilities[scenarios]
    return Tail(scenarios, mass / (mass.sum() or 1.0), edge)


def tail_figures(
    losses: Vector, levels: Sequence[float], probabilities: Vector | None
) -> list[tuple[float, float]]:
    """Value at risk and expected shortfall at each level, from one sort of the tail."""
    worst, mass = _worst_first(losses, min(levels), probabilities)
    beyond, tails = np.cumsum(mass) - mass, 1 - np.asarray(levels)
    at = _place_of_tail(beyond, tails)
    # The area above each loss, slice by slice, so that no digits cancel.
    excess = np.append(0.0, np.cumsum((worst[:-1] - worst[1:]) * beyond[1:]))
    return list(zip(worst[at].tolist(), (worst[at] + excess[at] / tails).tolist(), strict=True))


def _place_of_tail(beyond: Vector, tails: ArrayLike) -> Indices:
    """Of the value at risk, among losses that have these rising chances `beyond` them."""
    return np.searchsorted(beyond, np.add(tails, _ROUNDING), side="right") - 1


def _worst_first(losses: Vector, level: float, probabilities: Vector | None) -> tuple[Vector, Vector]:
    if probabilities is None:
        rank = _rank(level, losses.size)
        worst = np.sort(np.partition(losses, rank)[rank:])[::-1]
        return worst, np.full(worst.size, 1 / losses.size)
    # Sorting only the rows that hold the tail is far quicker. Where they weigh too little, more are taken.
    tail, share = 1 - level + 2 * _ROUNDING, max(2 * (1 - level), _QUICKLY_SORTED / losses.size)
    while True:
        rank = int(losses.size * max(0.0, 1 - share))
        rows = np.flatnonzero((losses >= np.partition(losses, rank)[rank]) & (probabilities > 0))
        mass = probabilities[rows].sum()
        if mass > tail or not rank:
            break
        share = 1.5 * share * tail / mass if share * mass else 1.0
    rows = rows.take(np.argsort(losses.take(rows))[::-1])
    return losses.take(rows), probabilities.take(rows)


def _rank(level: float, size: int) -> int:
    return max(math.ceil(size * (level - _ROUNDING)) - 1, 0)


def checked_sample(losses: ArrayLike, weights: ArrayLike | None) -> tuple[Vector, Vector | None]:
    """The values, and any weights, scaled by a power of two so that their sum cannot overflow."""
    values = _numbers(losses)
    if values.ndim != 1 or not values.size or not np.isfinite(values).all():
        raise ModelError("The sample must be one row of finite numbers, and not empty")
    if weights is None:
        return values, None
    mass = _numbers(weights)
    if mass.shape != values.shape or not np.isfinite(mass).all() or mass.min() < 0 or mass.max() <= 0:
        raise ModelError("Give one weight for each value; none may be negative, and not all may be 0")
    return values, np.ldexp(mass, -math.frexp(mass.max())[1])


def _checked(losses: ArrayLike, level: float, weights: ArrayLike | None) -> tuple[Vector, Vector | None]:
    values, mass = checked_sample(losses, weights)
    _check_number("The level", level)
    if not 0 < level < 1:
        raise ModelError(f"The level must be a fraction between 0 and 1, such as 0.99, not {level:g}")
    return values, None if mass is None else mass / mass.sum()


def _numbers(given: ArrayLike) -> Vector:
    """NaN stands for what is masked or is no number."""
    try:
        values = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError):
        return np.array(np.nan)
    return np.where(np.ma.getmask(given), np.nan, values)


def _check_number(name: str, value: float) -> None:
    if isinstance(value, str) or value is None or not math.isfinite(value):
        raise ModelError(f"{name} must be a finite number, not {value!r}")
