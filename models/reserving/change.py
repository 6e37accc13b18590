"""The distribution of the change of past years' ultimates over the coming year.

On real insurers the one-year error is too narrow, and a normal tail far too thin. So the change follows
Student's t with 4 degrees of freedom. Its scale joins, as a root sum of squares, the one-year error, the link
that next year adds to the triangle, and the gap between the paid and the incurred ultimates. A tail takes
nothing off any of them: to expect more development is not to know it better.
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
    untailed = float(chosen.without_tail.amounts.sum())
    if np.isnan(chosen.one_year.total):
        in_tail = float(chosen.amounts.sum()) - untailed
        reserve = abs(float(development.reserves.sum()) - in_tail) + max(in_tail, 0.0)
        return math.hypot(ASSUMED_DEVIATION * reserve / math.sqrt(2), _ONE_YEAR * chosen.tail_error)
    ladder = chosen.ladder
    factors, per_year = ladder.links.factors, ladder.triangle.per_year
    in_a_year = min(abs(factors[-1] ** per_year - 1), abs(factors[-per_year:].prod() - 1))
    # A triangle that is cut at its last lag gains no link.
    new_link = in_a_year * ladder.projected.sum() * (ladder.links.origins[-1] == 1)
    gap = 0.0 if other is None else untailed - float(other.amounts.sum())
    return math.hypot(_ONE_YEAR * chosen.one_year.total, _NEW_LINK * new_link, _GAP * gap)
