"""A unit's claims as a mixture over what its data allow, and the annual loss of that mixture.

A year picks one component, and one gamma factor G for the uncertain frequency and for the year effect.
N contracts then have the claims of N·G contracts, with that component's severity.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
from scipy import special

from ..arrays import Indices, Vector
from ..distributions import Distribution, Mixture, Tabulated
from ..distributions.counts import Complex, Count
from ..terms import Terms
from .aggregate import (
    VARIANCE_TOLERANCE,
    Aggregate,
    ContractLoss,
    Inversion,
    Window,
    check_claims_a_year,
    distribution_of,
)
from .sources import AnnualLoss, ClaimCase, ClaimProcess, RiskSource, SeverityChange, Shock
from .strata import Strata, between_rungs

_POINTS = (2**13, 2**15, 2**17, 2**19)  # tried in turn; half of them are padding
_LOG_NEGLIGIBLE = -36.0
_LEAST_VARIANCE = 1e-9

_LIMIT_POINTS = 3000


@dataclass(frozen=True, eq=False)
class Component:
    """One possible severity and intensity of the unit, with the probability `weight`.

    The two variances are those of the intensity, over its square: from parameter uncertainty, and from the
    year effect.
    """

    weight: float
    severity: Distribution
    intensity: float
    parameter_variance: float
    year_variance: float

    @property
    def variance(self) -> float:
        """Of the factor on the frequency, over its squared mean."""
        return (1 + self.parameter_variance) * (1 + self.year_variance) - 1


@dataclass(frozen=True, eq=False)
class TrueIntensities:
    """`DRAWS` states of the world: in each, the component whose severity is true, and the true intensity."""

    components: Indices
    intensities: Vector


@dataclass(frozen=True, eq=False)
class MixedLoss(RiskSource):
    """The claims of a unit, with its parameter uncertainty and a year effect on the frequency.

    `frequency` is that of one contract-year at an intensity of 1. Under a component with the weight w, the
    intensity g and the relative variance v, let a contract have the mean m and, at an intensity of 1, the
    variance s². Then N contracts have

        mean = N·Σ w·m,   variance = N·Σ w·g·s² + N²·Σ w·(v·m² + (m − Σ w·m)²)

    Examples
    --------
    Claims cost either 80 or 120, and the data do not say which. That does not diversify:

    >>> from rorac.models.distributions import Constant
    >>> from rorac.models.distributions.counts import Poisson
    >>> either = tuple(Component(0.5, Constant(size), 1.0, 0.0, 0.0) for size in (80, 120))
    >>> loss = MixedLoss(Poisson(0.5), either)
    >>> loss.mean, loss.variances(share=1)
    (50.0, (5200.0, 100.0))
    """

    frequency: Count
    components: tuple[Component, ...]
    # The severity at the best estimate of its parameters. None where they are known.
    best_severity: Distribution | None = None
    truths: TrueIntensities | None = None
    common_uncertainty: float = 0.0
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
        """The distribution of one claim, over all components."""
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

    def with_sizes(self, change: SeverityChange) -> Self:
        changed = {severity: change(severity) for severity in {part.severity for part in self.components}}
        return replace(
            self,
            components=tuple(replace(part, severity=changed[part.severity]) for part in self.components),
            best_severity=self.best_severity and change(self.best_severity),
        )

    def on_each_claim(self, terms: Terms) -> Self | None:
        if terms not in self._under_terms:
            self._under_terms.setdefault(terms, super().on_each_claim(terms))
        return self._under_terms[terms]

    @cached_property
    def _under_terms(self) -> dict[Terms, Self | None]:
        """Mixtures are equal only to themselves, so programmes that share a layer must share its source."""
        return {}

    def claim_process(self) -> ClaimProcess:
        cases = (
            ClaimCase(part.severity, part.variance, part.intensity, part.weight) for part in self.components
        )
        return ClaimProcess(self.frequency, tuple(cases))

    def in_the_limit(self) -> RiskSource:
        """Among infinitely many contracts the claims average out, and the frequency's factor stays."""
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
        table = Tabulated.of(points, survival)
        with_exact_mean = Tabulated(table.points * (self.mean / table.mean), table.survival)
        return _Undiversified(with_exact_mean, self.common_uncertainty)

    def true_means(self) -> Vector:
        if self.truths is None:
            return super().true_means()
        means = self.truths.intensities * self._claim_means[self.truths.components]
        return means * (self.mean / means.mean()) if means.any() else super().true_means()

    def in_state(self, state: int) -> "MixedLoss":
        if self.truths is None:
            return self
        part, intensity = self.components[self.truths.components[state]], self.truths.intensities[state]
        return MixedLoss(
            self.frequency, (replace(part, weight=1.0, intensity=intensity, parameter_variance=0.0),)
        )

    def without_uncertainty(self) -> "MixedLoss":
        severity = self.best_severity
        if severity is None or self.mean <= 0:
            return self
        intensity = self.mean / (self.frequency.mean * severity.mean)
        return MixedLoss(self.frequency, (Component(1.0, severity, intensity, 0.0, self.year_variance),))


@dataclass(frozen=True)
class _Undiversified(Shock):
    """In proportion to the count, like a shock, but in the place of the unit's own claims."""

    common_uncertainty: float = 0.0
    is_shared = False


class MixedAggregate:
    """A `MixedLoss`'s stratum means: by transform on the ladder of counts, and in straight lines between.

    If one contract has the log transform L, and G is gamma with the mean g and the relative variance v, then
    N·G contracts have the transform (1 − v·g·N·L)^(−1/v). One inversion of the mean of the components'
    transforms gives the annual loss.
    """

    def __init__(
        self,
        frequency: Count,
        components: tuple[Component, ...],
        mean: float,
        variances: tuple[float, float],
        strata: Strata,
    ) -> None:
        self.frequency, self.components, self.strata = frequency, components, strata
        self.misses_moments = False
        self._mean, self._variances = mean, variances
        self._intensity = sum(part.weight * part.intensity for part in components)
        severities = dict.fromkeys(part.severity for part in components)
        self._contracts = {
            severity: Aggregate(ContractLoss(severity, frequency), strata) for severity in severities
        }
        self._rungs: dict[int, Vector] = {}

    def means(self, contracts: int) -> Vector:
        check_claims_a_year(contracts, self.frequency.mean * self._intensity)
        return between_rungs(self._at_rung, contracts)

    def _at_rung(self, contracts: int) -> Vector:
        if contracts not in self._rungs:
            self._rungs[contracts] = self._inverted(contracts)
        return self._rungs[contracts]

    def _inverted(self, contracts: int) -> Vector:
        mean, nothing = contracts * self._mean, self._chance_of_no_loss(contracts)
        if 1 - nothing < 1 / self.strata.size:
            # As for a remote layer: every year with a loss fits in the top stratum.
            return self.strata.completed(np.zeros(self.strata.edges.size - 2), mean)
        variance = contracts * self._variances[0] + contracts**2 * self._variances[1]
        first_step, window = partial(self._first_step, contracts), partial(self._window, contracts)
        means, is_sound = Inversion(self.strata, mean, variance, nothing, first_step, window).means(_POINTS)
        self.misses_moments |= not is_sound
        return means

    def _window(self, contracts: int, step: float, points: int) -> Window:
        """It starts at 0, and is sound where the grid's blur is small or made good."""
        spectrum, blur, variance = np.zeros(points // 2 + 1, dtype=np.complex128), 0.0, 0.0
        for part in self.components:
            lattice, count = self._contracts[part.severity].lattice(step, points), contracts * part.intensity
            added, square = count * lattice.added_variance, (count * lattice.mean) ** 2
            # Spreading each claim over two grid points adds variance, which the factor then gives up.
            given_up = min(added / square, part.variance / 2) if square else 0.0
            _add_mixed(spectrum, part.weight, count * lattice.log_transform, part.variance - given_up)
            blur += part.weight * (added - given_up * square)
            variance += part.weight * (count * lattice.variance + part.variance * square)
        cdf, _ = distribution_of(spectrum, points)
        is_sound = blur <= VARIANCE_TOLERANCE * variance and cdf[-1] < 1 + 1e-6
        return Window(step * np.arange(points // 2, dtype=np.float64), cdf, is_sound)

    def _chance_of_no_loss(self, contracts: int) -> float:
        chance = 0.0
        for part in self.components:
            log_chance = self._contracts[part.severity].log_no_loss
            variance = max(part.variance, _LEAST_VARIANCE)
            log_mixed = -math.log1p(-variance * contracts * part.intensity * log_chance) / variance
            chance += part.weight * math.exp(log_mixed)
        return chance

    def _first_step(self, contracts: int, points: int) -> float:
        """For a window that reaches a first guess at the top stratum's edge."""
        heaviest = max(self._contracts.values(), key=lambda each: each.contract.mean)
        lasting = min(contracts * math.sqrt(self._variances[1]), contracts * self._mean)
        return heaviest.step(2 * (heaviest.end(contracts * self._intensity) + 5 * lasting) / points)


def _add_mixed(spectrum: Complex, weight: float, exponent: Complex, variance: float) -> None:
    """Adds weight·E[exp(G·exponent)] for a gamma G with mean 1, wherever it does not vanish."""
    variance = max(variance, _LEAST_VARIANCE)
    real, imaginary = -variance * exponent.real, -variance * exponent.imag
    log_size = np.log1p(real * (2 + real) + imaginary**2) / (-2 * variance)
    matters = log_size > max(log_size[0], -600) + _LOG_NEGLIGIBLE
    at = slice(None) if matters.all() else np.flatnonzero(matters)
    # The tangent of half the angle gives both its cosine and its sine, in a fraction of their time.
    tangent = np.tan(np.arctan2(imaginary[at], 1 + real[at]) / (-2 * variance))
    square = tangent**2
    size = weight * np.exp(log_size[at]) / (1 + square)
    spectrum.real[at] += size * (1 - square)
    spectrum.imag[at] += 2 * size * tangent
