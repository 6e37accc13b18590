"""The law of the change of past years' ultimates over the coming year.

On real insurers the one-year error is too narrow, and a normal tail far too thin. So the change follows
Student's t with 4 degrees of freedom. Its scale joins, as a root sum of squares, the one-year error, the link
that next year adds to the triangle, and the gap between the paid and the incurred ultimates.
"""

import math

import numpy as np

from .development import Development

# The weights of the three, tuned on Schedule P.
_ONE_YEAR, _NEW_LINK, _GAP = 1.2, 0.6, 0.15
# The standard deviation, as a share of the reserve, where the triangle gives no error.
ASSUMED_DEVIATION = 0.1


def change_scale(development: Development) -> float:
    chosen, other = development.chosen, development.other
    if np.isnan(chosen.one_year_error):
        return ASSUMED_DEVIATION * abs(float(development.reserves.sum())) / math.sqrt(2)
    gap = 0.0
    if other is not None:
        tail = chosen.ladder.tail.factor
        gap = min(abs(float((chosen.amounts - other.amounts * by).sum())) for by in (1.0, tail))
    return math.hypot(_ONE_YEAR * chosen.one_year_error, _NEW_LINK * _new_link(development), _GAP * gap)


def _new_link(development: Development) -> float:
    """What one more link like the last would add, beyond the tail. A triangle that is cut gains none."""
    ladder = development.chosen.ladder
    if ladder.links.origins[-1] != 1:
        return 0.0
    unforeseen = abs(ladder.links.factors[-1] - 1) - abs(ladder.tail.factor - 1)
    return max(float(unforeseen), 0.0) * float(ladder.projected.sum())
