"""A unit's claims as a mixture over what its data allow.

A year picks one component, and one gamma factor G for the doubt about the frequency and for the year effect.
N contracts then have the claims of N·G contracts, with that component's severity.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from ..arrays import Indices, Vector
from ..distributions import Distribution, Mixture, Tabulated
from ..distributions.counts import Count
from .aggregate import ContractLoss
from .claim_laws import ClaimLaw
from .mixed_aggregate import Component, MixedAggregate
from .sources import AnnualLoss, LawChange, RiskSource, Shock
from .strata import Strata

_LIMIT_POINTS = 3000


@dataclass(frozen=True, eq=False)
class TrueIntensities:
    """`DRAWS` states of the world: in each, the component whose severity is true, and the true intensity."""

    components: Indices
    intensities: Vector


@dataclass(frozen=True, eq=False)
class MixedLoss(RiskSource):
    """A source of risk. `frequency` is that of one contract-year at an intensity of 1."""

    frequency: Count
    components: tuple[Component, ...]
    # The severity at the best estimate of its parameters. None where there is no doubt.
    best_severity: Distribution | None = None
    truths: TrueIntensities | None = None
    common_doubt: float = 0.0
    is_shared = False

    @staticmethod
    def known(frequency: Count, severity: Distribution, year_variance: float) -> "MixedLoss":
        return MixedLoss(frequency, (Component(1.0, severity, 1.0, 0.0, year_variance),))

    @cached_property
    def _weights(self) -> Vector:
        return np.array([part.weight for part in self.components])

    @cached_property
    def _intensities(self) -> Vector:
        return np.array([part.intensity for part in self.components])

    @cached_property
    def _claim_means(self) -> Vector:
        return np.array([part.severity.mean for part in self.components])

    @cached_property
    def _means(self) -> Vector:
        return self.frequency.mean * self._intensities * self._claim_means

    @property
    def mean(self) -> float:
        return float(self._weights @ self._means)

    @property
    def year_variance(self) -> float:
        return sum(part.weight * part.year_variance for part in self.components)

    @property
    def tail_index(self) -> float:
        return min(part.severity.tail_index for part in self.components)

    @cached_property
    def severity(self) -> Distribution:
        """The law of one claim, over all components."""
        claims: dict[Distribution, float] = {}
        for part in self.components:
            claims[part.severity] = claims.get(part.severity, 0.0) + part.weight * part.intensity
        return Mixture(tuple(claims), tuple(claims.values())) if len(claims) > 1 else next(iter(claims))

    @cached_property
    def _variances(self) -> tuple[float, float]:
        own = [ContractLoss(part.severity, self.frequency).variance for part in self.components]
        factor = np.array([part.variance for part in self.components])
        lasting = factor * self._means**2 + (self._means - self.mean) ** 2
        return float(self._weights @ (self._intensities * own)), float(self._weights @ lasting)

    def variances(self, share: float) -> tuple[float, float]:
        return share**2 * self._variances[0], share**2 * self._variances[1]

    def annual_loss(self, strata: Strata) -> AnnualLoss:
        return MixedAggregate(self.frequency, self.components, self.mean, self._variances, strata)

    def with_sizes(self, change: LawChange) -> Self:
        changed = {law: change(law) for law in {part.severity for part in self.components}}
        return replace(
            self,
            components=tuple(replace(part, severity=changed[part.severity]) for part in self.components),
            best_severity=self.best_severity and change(self.best_severity),
        )

    def claim_laws(self) -> tuple[ClaimLaw, ...]:
        return tuple(
            ClaimLaw(self.frequency, part.severity, part.variance, part.intensity, part.weight)
            for part in self.components
        )

    def in_the_limit(self) -> RiskSource:
        """Among infinitely many contracts the claims average out, and the doubt and the year effect stay."""
        losing = self._means > 0
        if not losing.any():
            return self
        means, weights = self._means[losing], self._weights[losing]
        shapes = 1 / np.maximum([part.variance for part in self.components], 1e-9)[losing]
        chances = special.expit(np.linspace(-23, 23, _LIMIT_POINTS // means.size))
        ends = special.gammaincinv(shapes[:, None], chances) * (means / shapes)[:, None]
        points = np.unique(np.append(ends[ends > 1e-9 * self.mean], [0.0, 1e-9 * self.mean]))
        survival = weights @ special.gammaincc(shapes[:, None], np.outer(shapes / means, points))
        survival[0], survival[-1] = 1.0, 0.0
        law = Tabulated.of(points, survival)
        return _Undiversified(Tabulated(law.points * (self.mean / law.mean), law.survival), self.common_doubt)

    def true_means(self) -> Vector:
        if self.truths is None:
            return super().true_means()
        means = self.truths.intensities * self._claim_means[self.truths.components]
        return means * (self.mean / means.mean()) if means.any() else super().true_means()

    def in_state(self, state: int) -> "MixedLoss":
        if self.truths is None:
            return self
        part, intensity = self.components[self.truths.components[state]], self.truths.intensities[state]
        return MixedLoss(self.frequency, (replace(part, weight=1.0, intensity=intensity, doubt=0.0),))

    def without_doubt(self) -> "MixedLoss":
        severity = self.best_severity
        if severity is None or self.mean <= 0:
            return self
        intensity = self.mean / (self.frequency.mean * severity.mean)
        return MixedLoss(self.frequency, (Component(1.0, severity, intensity, 0.0, self.year_variance),))


@dataclass(frozen=True)
class _Undiversified(Shock):
    """In proportion to the count, like a shock, but in the place of the unit's own claims."""

    common_doubt: float = 0.0
    is_shared = False
