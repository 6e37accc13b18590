"""A latest diagonal that falls at another time of year than the valuations before it.

The latest amounts are kept as they are, and the earlier cells are interpolated to their anniversaries.
Between two valuations, an origin moves as the pattern of the whole triangle does. Up to its first, the
pattern is tᵖ, which has the first factor 2ᵖ − 1 if the claims come evenly through the period.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Vector
from .chain_ladder import ChainLadder
from .triangle import Triangle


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
    factors = ChainLadder.of(regular).links.factors
    # Each cell lies between the valuations of its own column and of the one before or after it.
    padded, padded_ages = (
        np.pad(cells, ((0, 0), (1, 1)), constant_values=np.nan),
        np.pad(ages, ((0, 0), (1, 1))),
    )
    padded[:, 0] = 0.0
    side = slice(None, -2) if last < usual else slice(2, None)
    own, other, wanted = (
        _progress(each, factors, usual) for each in (ages, padded_ages[:, side], columns + last)
    )
    moved = cells + (padded[:, side] - cells) * (wanted - own) / np.where(other == own, 1.0, other - own)
    moved = np.where(is_last, cells, moved)
    is_lost = np.isnan(moved).all(axis=1)
    moved[is_lost] = cells[is_lost]
    gap = abs(usual - last)
    return replace(triangle, amounts=moved, phase=last, smoothing=1 / (gap**2 + (1 - gap) ** 2))


def _progress(ages: Vector, factors: Vector, usual: float) -> Vector:
    """How far development has come at these ages. It rises even where the amounts fall."""
    from scipy.interpolate import PchipInterpolator  # slow to import, and rarely needed

    steps = np.abs(np.diff(np.cumprod(np.append(1.0, factors)))) + 1e-6
    steps = np.append(steps, (steps[-1] if steps.size else 1.0) * np.array([0.5, 0.25]))
    knots, levels = usual + np.arange(steps.size + 1), np.cumsum(np.append(1.0, steps))
    power = np.log2(1 + max(factors[0], 1.0)) if factors.size else 1.0
    later = PchipInterpolator(np.append(0.0, knots), np.append(0.0, levels))(np.minimum(ages, knots[-1]))
    return np.where(ages < usual, (np.minimum(ages, usual) / usual) ** power, later)
