"""Where each unit's terms are evaluated, and how far a chord between two such points may overstate them."""

import bisect
import math
from collections.abc import Sequence

import numpy as np

from ..models.arrays import Indices, Matrix, Vector
from ..models.loss.strata import count_ladder
from .problem import Range

_ALL_COUNTS_UP_TO = 400  # over all units
_SPACING = 0.15  # in the logarithm of the count
_MOST_SEGMENTS = 10
_FIRST_REAL_STEP = 1e-6  # of the range: the least real count at which a unit is open


def takes_all_counts(ranges: Sequence[Range]) -> bool:
    return sum(r.size for r in ranges) <= _ALL_COUNTS_UP_TO


def first_points(allowed: Range) -> set[float]:
    """Even in the square root of the count, as diversifiable risk is, and on the ladder, which is cached."""
    low, high = allowed.low, allowed.high
    if allowed.size <= _MOST_SEGMENTS:
        return set(allowed.counts())
    segments = int(np.clip(math.ceil(math.log(high / max(low, high / 50)) / _SPACING), 2, _MOST_SEGMENTS))
    targets = np.linspace(math.sqrt(low), math.sqrt(high), segments + 1)[1:-1] ** 2
    points = {
        low,
        high,
        *(allowed.nearest(_on_ladder(target, (high - low) / segments / 2)) for target in targets),
    }
    # A fixed cost jumps, and a falling price is steepest, between none and the first contract.
    return points | {allowed.lot or _FIRST_REAL_STEP * high} if low == 0 else points


def chord_errors(points: Vector, values: Matrix, allowed: Range) -> Matrix:
    """For each row and point, how far the row may dip below the chords on either side of that point.

    A concave stretch never dips. A convex one stays above the extensions of its neighbours' chords, so the
    change of slope at a segment's ends measures the error. Neighbours reach at least half a segment away:
    the slope of a much shorter one would be numerical noise.
    """
    errors = np.zeros_like(values)
    widths = np.diff(points)
    wide = np.flatnonzero(widths > (allowed.lot or 2 * _FIRST_REAL_STEP * allowed.high))
    if points.size < 3 or not wide.size:
        return errors
    width = widths[wide]
    before = np.maximum(np.searchsorted(points, points[wide] - width / 2, side="right") - 1, 0)
    after = np.minimum(np.searchsorted(points, points[wide + 1] + width / 2), points.size - 1)

    def slope(start: Indices, end: Indices, otherwise: Matrix | float) -> Matrix:
        run = points[end] - points[start]
        return np.where(run > 0, (values[:, end] - values[:, start]) / np.where(run > 0, run, 1.0), otherwise)

    own = slope(wide, wide + 1, 0.0)
    left, right = (
        np.maximum(own - slope(before, wide, own), 0),
        np.maximum(slope(wide + 1, after, own) - own, 0),
    )
    both = np.minimum(left, right) > 0.1 * np.maximum(left, right)
    dips = width * np.where(both, left * right / np.where(both, left + right, 1.0), np.maximum(left, right))
    errors[:, wide] = dips
    errors[:, wide + 1] = np.maximum(errors[:, wide + 1], dips)
    return errors


def midpoints_around(points: Vector, count: float, allowed: Range) -> set[float]:
    at = int(np.searchsorted(points, count))
    return {allowed.nearest((count + neighbour) / 2) for neighbour in points[max(at - 1, 0) : at + 2]}


def _on_ladder(count: float, reach: float) -> float:
    ladder = count_ladder()
    at = bisect.bisect_left(ladder, count)
    rung = min(ladder[max(at - 1, 0) : at + 1], key=lambda rung: abs(rung - count))
    return float(rung) if abs(rung - count) <= reach else count
