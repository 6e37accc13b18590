"""What an insurer's lines say of each other's loss ratios (Bühlmann and Straub's credibility, in logs).

One insurer prices all its lines, so a loss ratio far from the others is partly luck, and a plan that trusted
it would promise a gain that does not come. The logs of the true ratios are taken to lie around a centre with
a standard deviation τ. A line whose log ratio has the variance s² keeps Z = τ² / (τ² + s²) of its distance
from the centre, in which the lines have the weights Z.

Two lines at 50% and 80%, each with s = 0.15, go to 54% and 74%.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Vector

_SPREAD = 0.22  # τ, tuned on Schedule P
# In a line's own standard errors, so that one that is truly apart stays apart.
_LONGEST_MOVE = 2.0


class Credible(NamedTuple):
    """The lines after they have learnt from each other."""

    ratios: Vector
    variances: Vector  # of their logs
    weights: Vector  # of each line's own figure


def credible_ratios(ratios: Vector, variances: Vector) -> Credible:
    logs, weights = np.log(ratios), _SPREAD**2 / (_SPREAD**2 + variances)
    distances, centre_variance = weights @ logs / weights.sum() - logs, _SPREAD**2 / weights.sum()
    longest = _LONGEST_MOVE * np.sqrt(variances)
    weights = np.maximum(weights, 1 - longest / np.maximum(np.abs(distances), longest))
    left = weights * variances + (1 - weights) ** 2 * centre_variance
    return Credible(ratios * np.exp((1 - weights) * distances), left, weights)
