"""A latest diagonal that falls at another time of year than the valuations before it.

The latest amounts are kept as they are, and the earlier cells are interpolated to their anniversaries.
Between two valuations, an origin moves as the pattern of the whole triangle does. The pattern takes its shape
there from a curve: claims that come evenly through their period, and are known after a gamma delay.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from ..arrays import Vector
from .chain_ladder import ChainLadder
from .triangle import Triangle

_FITTED_STEPS = 3
_DELAY_BOUNDS = ((0.2, 0.001), (6.0, 100.0))  # of the shape and the scale
_SLOWEST_DECAY = 0.8  # of the steps beyond the last


def at_anniversaries(triangle: Triangle, usual: float, last: float) -> Triangle:
    """`triangle` has its last diagonal at the phase `last`, and all other cells at the phase `usual`.

    Year ends and a last valuation on 30 September are the phases 1 and 0.75.
    """
    cells, columns = triangle.amounts, np.arange(triangle.lags, dtype=float)
    is_last = triangle.origins[:, None] + columns == triangle.valued
    ages = columns + np.where(is_last, last, usual)
    earlier = np.where(is_last, np.nan, cells)
    rows, at = np.nonzero(~np.isnan(earlier))
    regular = Triangle.of_cells(triangle.origins[rows], at, earlier[rows, at])
    if regular is None:
        return replace(triangle, phase=last)
    progress = progress_of(ChainLadder.of(regular).links.factors, usual)
    # Each cell lies between the valuations of its own column and of the one before or after it.
    padded, padded_ages = (
        np.pad(cells, ((0, 0), (1, 1)), constant_values=np.nan),
        np.pad(ages, ((0, 0), (1, 1))),
    )
    padded[:, 0] = 0.0
    side = slice(None, -2) if last < usual else slice(2, None)
    own, other, wanted = map(progress, (ages, padded_ages[:, side], columns + last))
    moved = cells + (padded[:, side] - cells) * (wanted - own) / np.where(other == own, 1.0, other - own)
    moved = np.where(is_last, cells, moved)
    is_lost = np.isnan(moved).all(axis=1)
    moved[is_lost] = cells[is_lost]
    gap = abs(usual - last)
    return replace(triangle, amounts=moved, phase=last, smoothing=1 / (gap**2 + (1 - gap) ** 2))


def progress_of(factors: Vector, phase: float) -> Callable[[NDArray[np.floating]], Vector]:
    """How far development has come at any ages, in periods. It rises even where the amounts fall.

    `factors` lead from each valuation to the next, and the first is at the age `phase`. The logarithm of
    what is still to come is interpolated between them, against that of the curve.

    Examples
    --------
    Claims that are known at once come evenly through their year:

    >>> quarter, whole = progress_of(np.array([1.0, 1.0]), phase=1.0)(np.array([0.25, 1.0]))
    >>> round(float(quarter / whole), 2)
    0.25
    """
    from scipy.interpolate import PchipInterpolator  # slow to import, and rarely needed

    steps = np.append(1.0, np.abs(np.diff(np.cumprod(np.append(1.0, factors)))) + 1e-9)
    shape, scale = _delay(np.cumsum(steps)[: 1 + _FITTED_STEPS], phase)
    decay = min(steps[-1] / steps[-2], _SLOWEST_DECAY) if steps.size > 1 else 1e-9
    steps = np.append(steps, steps[-1] * decay ** np.arange(1.0, 3.0) * [1, 1 / (1 - decay)])
    to_come, knots = np.cumsum(steps[::-1])[::-1], np.append(0.0, phase + np.arange(steps.size - 1))

    def clock(at: NDArray[np.floating]) -> Vector:
        return np.subtract(1e-6 * at, np.log(np.maximum(_to_come(at, shape, scale), 1e-12)))

    logarithm = PchipInterpolator(clock(knots), np.log(to_come / to_come[0]))
    # While claims still occur, what is to come may fall to nothing, and its logarithm is no guide.
    first = knots[: 2 if phase >= 1 else 3]
    at_first = -_to_come(first, shape, scale), 1 - to_come[: first.size] / to_come[0]

    def progress(ages: NDArray[np.floating]) -> Vector:
        early = np.interp(-_to_come(ages, shape, scale), *at_first)
        later = -np.expm1(logarithm(clock(np.minimum(ages, knots[-1]))))
        return 1e-9 * ages + np.where(ages < first[-1], early, later)

    return progress


def _to_come(ages: NDArray[np.floating], shape: float, scale: float) -> Vector:
    """The share of a period's losses that is not known at these ages, under a gamma delay."""
    since = np.maximum([ages, ages - 1], 0.0) / scale
    start, end = scale * (
        shape * special.gammaincc(shape + 1, since) - since * special.gammaincc(shape, since)
    )
    return np.maximum(1 - ages, 0.0) + end - start


def _delay(levels: Vector, phase: float) -> tuple[float, float]:
    """The shape and scale that come nearest to the first steps. Where these leave it open, the shape is 1."""

    def misses(logs: Vector) -> Vector:
        known = 1 - _to_come(phase + np.arange(levels.size), *np.exp(logs))
        steps = np.diff(np.log(np.maximum(known, 1e-12) / levels))
        return np.append(steps, [0.01 * logs[0], 1e-5 * logs[1]])

    shape, scale = np.exp(optimize.least_squares(misses, [0.0, -1.0], bounds=np.log(_DELAY_BOUNDS)).x)
    return float(shape), float(scale)
