"""From a fitted family to what a claim costs: deductibles, the scaling to experience, and limits."""

import math
from dataclasses import dataclass

import numpy as np

from ...text.notices import ModelError, figure
from ..arrays import Vector
from ..distributions import Distribution, Empirical, Excess, Mapped, Mixture
from ..roots import root_between
from ..terms import Terms
from .experience import Covers

# Each deductible and limit is one part of a mixture, and each part costs the engine time.
_MOST_DEDUCTIBLES = 6
_MOST_LIMITS = 10
_LOG_FACTORS = (-40.0, 40.0)


@dataclass(frozen=True)
class Cost:
    """A net claim before scaling and limits: for each class of cover its law, its limit and its weight."""

    classes: tuple[tuple[Distribution, float, float], ...]

    @staticmethod
    def under(law: Distribution, claim_limit: float) -> "Cost":
        return Cost(((law, claim_limit, 1.0),))

    @staticmethod
    def of(law: Distribution, covers: Covers, claim_limit: float, is_ground_up: bool) -> "Cost":
        """Next year's claims come under the same mix of deductibles and limits as past ones."""
        if len(covers.claims) == 0:
            return Cost.under(law, claim_limit)
        deductibles = typical_deductibles(covers.deductible * is_ground_up, covers.claims)
        limits = _rounded_up(np.minimum(covers.limit, claim_limit), covers.claims)
        pairs, place = np.unique(np.column_stack([deductibles, limits]), axis=0, return_inverse=True)
        weights = np.bincount(place.ravel(), covers.claims) / covers.claims.sum()
        classes = zip(pairs.tolist(), weights.tolist(), strict=True)
        return Cost(tuple((_net(law, deductible), limit, weight) for (deductible, limit), weight in classes))

    def mean(self, factor: float) -> float:
        return sum(
            weight * factor * float(law.limited_moment(limit / factor)) for law, limit, weight in self.classes
        )

    def factor_for(self, mean: float) -> float | None:
        """What to scale claims by, before their limits, to get this mean. None if the limits forbid it."""

        def gap(log_factor: float) -> float:
            return self.mean(math.exp(log_factor)) / mean - 1

        if abs(gap(0.0)) < 1e-12:
            return 1.0
        low, high = _LOG_FACTORS
        if not gap(low) < 0 < gap(high) - 1e-9:
            return None
        return math.exp(root_between(gap, low, high, xtol=1e-14))

    def severity(self, factor: float) -> Distribution:
        parts = tuple(
            _mapped(law, Terms.share(factor).then(Terms.layer(0, limit))) for law, limit, _ in self.classes
        )
        return parts[0] if len(parts) == 1 else Mixture(parts, tuple(weight for *_, weight in self.classes))


def _mapped(law: Distribution, terms: Terms) -> Distribution:
    return law if terms == Terms() else Mapped(law, terms)


def _net(law: Distribution, deductible: float) -> Distribution:
    if deductible == 0:
        return law
    if law.sf(deductible) < 1e-12:
        raise ModelError(
            f"the {law.family} fit of its ground-up claims leaves almost none above a deductible of "
            f'{figure(deductible)}. Use `deductibles = "net"` or another family.'
        )
    return Excess(law, deductible)


def typical_deductibles(deductibles: Vector, claims: Vector) -> Vector:
    """Many deductibles are put in classes of equally many claims, each at its median."""
    if len(np.unique(deductibles)) <= _MOST_DEDUCTIBLES:
        return deductibles
    law = Empirical(deductibles, claims)
    middle = law.cdf(deductibles) - np.exp(law.logpdf(deductibles)) / 2
    return law.quantile((np.floor(middle * _MOST_DEDUCTIBLES) + 0.5) / _MOST_DEDUCTIBLES)


def _rounded_up(limits: Vector, claims: Vector) -> Vector:
    """Where there are many limits, each is raised to one of a few, which lie closer among the high ones."""
    finite = np.isfinite(limits)
    if len(np.unique(limits[finite])) <= _MOST_LIMITS:
        return limits
    above = np.array([0.85, 0.7, 0.55, 0.4, 0.25, 0.15, 0.08, 0.03, 0.01, 0.0])
    steps = np.append(Empirical(limits[finite], claims[finite]).isf(above), np.inf)
    return steps[np.searchsorted(steps, limits)]
