"""The factors of the standard formula, before and from 30 January 2027.

Articles and annexes are those of Delegated Regulation 2015/35, as amended by Regulation 2026/269.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Matrix


@dataclass(frozen=True)
class Segment:
    """The deviations of Annexes II and XIV, and the MCR's factors of Annex XIX."""

    premium_sigma: float
    reserve_sigma: float
    mcr_reserve: float
    mcr_premium: float


@dataclass(frozen=True)
class Rules:
    year: int
    segments: Mapping[str, Segment]
    needs_treaty: bool  # whether the factor for non-proportional cover does (Article 117(3))
    spread_with_falling_rates: float  # a correlation (164(3))
    cost_of_capital: float  # of the risk margin (39)
    margin_decay: float  # a year (37(1))


_SEGMENTS = {
    "motor_liability": Segment(0.10, 0.09, 0.085, 0.094),
    "other_motor": Segment(0.08, 0.08, 0.075, 0.075),
    "marine": Segment(0.15, 0.11, 0.103, 0.14),
    "property": Segment(0.08, 0.10, 0.094, 0.075),
    "liability": Segment(0.14, 0.11, 0.103, 0.131),
    "credit": Segment(0.19, 0.172, 0.177, 0.113),
    "legal": Segment(0.083, 0.055, 0.113, 0.066),
    "assistance": Segment(0.064, 0.22, 0.186, 0.085),
    "miscellaneous": Segment(0.13, 0.20, 0.186, 0.122),
    "np_casualty": Segment(0.17, 0.20, 0.186, 0.159),
    "np_marine": Segment(0.17, 0.20, 0.186, 0.159),
    "np_property": Segment(0.17, 0.20, 0.186, 0.159),
    "medical": Segment(0.05, 0.057, 0.047, 0.047),
    "income": Segment(0.085, 0.14, 0.131, 0.085),
    "workers": Segment(0.096, 0.11, 0.107, 0.075),
    "np_health": Segment(0.17, 0.17, 0.186, 0.159),
}
# These rest on one account of the amended Annex XIX.
_MCR_2027 = {
    "credit": (0.16, 0.177),
    "legal": (0.052, 0.078),
    "assistance": (0.203, 0.06),
    "medical": (0.054, 0.047),
    "income": (0.131, 0.08),
    "workers": (0.103, 0.09),
    "np_health": (0.159, 0.159),
}
_AMENDED = {
    name: replace(_SEGMENTS[name], mcr_reserve=reserve, mcr_premium=premium)
    for name, (reserve, premium) in _MCR_2027.items()
}
RULES = {
    2026: Rules(2026, _SEGMENTS, False, 0.5, 0.06, 1.0),
    2027: Rules(2027, _SEGMENTS | _AMENDED, True, 0.25, 0.0475, 0.96),
}

SEGMENTS = tuple(_SEGMENTS)
NON_LIFE, HEALTH = slice(0, 12), slice(12, 16)
NON_PROPORTIONAL_FACTOR = 0.8
WITH_THAT_FACTOR = ("motor_liability", "property", "liability")
LEAST_MARGIN_WEIGHT = 0.5
# By credit quality step (199(2)).
FAILURE_PROBABILITIES = (0.00002, 0.0001, 0.0005, 0.0024, 0.012, 0.042, 0.042)


def _correlations(size: int, usual: float, pairs: Mapping[tuple[int, int], float]) -> Matrix:
    matrix = np.full((size, size), usual)
    for (one, other), value in pairs.items():
        matrix[one, other] = matrix[other, one] = value
    np.fill_diagonal(matrix, 1.0)
    return matrix


# Annex IV, with the segments numbered from 1.
_CLOSER = {
    1: (2, 3, 5, 7, 9),
    2: (7, 8, 9),
    3: (8, 9, 11),
    4: (8, 9, 11, 12),
    5: (6, 7, 9, 10),
    6: (7, 9, 10),
    7: (9, 10),
    8: (9, 12),
    9: (11,),
}
OF_NON_LIFE = _correlations(12, 0.25, {(a - 1, b - 1): 0.5 for a, others in _CLOSER.items() for b in others})
OF_HEALTH = _correlations(4, 0.5, {})  # Annex XV
MODULES = ("market", "default", "life", "health", "non_life")
OF_MODULES = _correlations(5, 0.25, {(1, 4): 0.5, (2, 4): 0.0, (3, 4): 0.0})  # the Directive's Annex IV
IN_NON_LIFE = _correlations(3, 0.0, {(0, 1): 0.25})  # premium and reserve, catastrophe, lapse (114)
IN_HEALTH = _correlations(3, 0.25, {(0, 1): 0.5})  # not like life, like life, catastrophe (144)
IN_DEFAULT = _correlations(2, 0.75, {})  # 189
MARKET_RISKS = ("interest", "equity", "property", "spread", "currency", "concentration")


def in_market(rules: Rules, rates_fall: bool) -> Matrix:
    """Of `MARKET_RISKS` (164)."""
    pairs = {(1, 2): 0.75, (1, 3): 0.75, (2, 3): 0.5} | {(other, 4): 0.25 for other in range(4)}
    if rates_fall:
        pairs |= {(0, 1): 0.5, (0, 2): 0.5, (0, 3): rules.spread_with_falling_rates}
    return _correlations(6, 0.0, pairs)
