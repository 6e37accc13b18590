"""Sources of risk: the parts that add up to a unit's annual loss.

Each is a `RiskSource`. Contracts diversify in a `CompoundLoss`, which the settings state, and in the
`MixedLoss` of `mixture.py`, which is fitted. They do not in a `Shock`, a `WholeLoss` or `PeriodLosses`.
"""

import math
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Protocol, Self

import numpy as np

from ..arrays import Indices, Vector
from ..distributions import Constant, Distribution, Empirical, Mapped, Normal
from ..distributions.counts import Count, ZeroInflated
from ..terms import Terms
from .aggregate import Aggregate, ContractLoss
from .strata import Strata

DRAWS = 4096  # states of the world, in each of which one value of every parameter is true
SeverityChange = Callable[[Distribution], Distribution]


@dataclass(frozen=True)
class ClaimCase:
    """With the chance `weight`, a year has this severity, and draws such a gamma factor on its contracts."""

    severity: Distribution
    factor_variance: float = 0.0  # relative to the square of its mean
    factor_mean: float = 1.0
    weight: float = 1.0


@dataclass(frozen=True)
class ClaimProcess:
    """How claims arise in a year, for simulating them one by one. Each year follows one of the `cases`."""

    frequency: Count  # of one contract
    cases: tuple[ClaimCase, ...]
    scales_amounts: bool = False  # the factor multiplies the year's sums instead

    @property
    def base_count(self) -> Count:
        return self.frequency.base if isinstance(self.frequency, ZeroInflated) else self.frequency


class AnnualLoss(Protocol):
    """A source's loss in a year, on given strata."""

    def means(self, contracts: int) -> Vector:
        """The stratum means at this count."""
        ...

    @property
    def misses_moments(self) -> bool:
        """Whether any of them missed the exact moments."""
        ...


@dataclass(frozen=True, eq=False)
class InProportion:
    """The annual loss of a source that all contracts share: N times the stratum means of one."""

    of_one: Vector
    misses_moments = False

    def means(self, contracts: int) -> Vector:
        return contracts * self.of_one


class RiskSource(ABC):
    """A part of a unit's annual loss. Its figures are those of one contract.

    The loss of N contracts has the mean N·mean and the variance a·N + b·N², where a diversifies and b does
    not. A source is hashable, so that equal ones are computed once.
    """

    is_shared: ClassVar[bool]  # it hits all contracts alike, so its loss is in proportion to their count
    # The standard error of its true mean that the whole book shares, over the mean.
    common_uncertainty: float = 0.0

    @property
    @abstractmethod
    def mean(self) -> float: ...

    @property
    def tail_index(self) -> float:
        return math.inf

    @property
    def is_normal(self) -> bool:
        return False

    @property
    def claims_a_year(self) -> float:
        if (process := self.claim_process()) is None:
            return 0.0
        return sum(case.weight * case.factor_mean * process.frequency.mean for case in process.cases)

    @abstractmethod
    def variances(self, share: float) -> tuple[float, float]:
        """(a, b) such that this share of the loss of N contracts has the variance a·N + b·N²."""

    @abstractmethod
    def annual_loss(self, strata: Strata) -> AnnualLoss: ...

    @abstractmethod
    def with_sizes(self, change: SeverityChange) -> Self:
        """With the distribution of a single loss changed, as a stress does."""

    def claim_process(self) -> ClaimProcess | None:
        """None for a source that is not made of claims."""
        return None

    def on_each_claim(self, terms: Terms) -> Self | None:
        """What the terms pay of each claim, if there are claims."""
        if self.claim_process() is None:
            return None
        return self.with_sizes(lambda severity: under_terms(severity, terms))

    def in_the_limit(self) -> "RiskSource":
        """What is left of it among infinitely many contracts."""
        return self

    def true_means(self) -> Vector:
        """In each state of the world, which is the same one in all units."""
        return np.full(DRAWS, self.mean)

    def in_state(self, state: int) -> "RiskSource":
        """With the parameters that are true in this state, so that none is uncertain."""
        return self

    def without_uncertainty(self) -> "RiskSource":
        """With the same mean, and its parameters taken as known."""
        return self


@dataclass(frozen=True)
class CompoundLoss(RiskSource):
    """Θ·S(N): the sum of N independent contracts, times a gamma year effect with mean 1.

    With m and s² the mean and variance of a contract's loss, and v the `year_variance`:

        Var = (1 + v)·s²·N + v·m²·N²

    Where the year effect can act on the frequency instead, the source is a `MixedLoss`.

    Examples
    --------
    >>> source = CompoundLoss(ContractLoss(Normal(10, 2)), year_variance=0.25)
    >>> source.variances(share=1)
    (5.0, 25.0)
    """

    contract: ContractLoss
    year_variance: float = 0.0
    is_shared = False

    @property
    def mean(self) -> float:
        return self.contract.mean

    @property
    def tail_index(self) -> float:
        return self.contract.tail_index

    @property
    def is_normal(self) -> bool:
        return self.contract.is_normal and not self.year_variance

    def variances(self, share: float) -> tuple[float, float]:
        return (
            share**2 * (1 + self.year_variance) * self.contract.variance,
            share**2 * self.year_variance * self.contract.mean**2,
        )

    def annual_loss(self, strata: Strata) -> AnnualLoss:
        return Aggregate(self.contract, strata, self.year_variance)

    def in_the_limit(self) -> Self:
        return replace(self, contract=ContractLoss(Constant(self.contract.mean)))

    def with_sizes(self, change: SeverityChange) -> Self:
        return replace(self, contract=replace(self.contract, severity=change(self.contract.severity)))

    def claim_process(self) -> ClaimProcess:
        case = ClaimCase(self.contract.severity, self.year_variance)
        return ClaimProcess(self.contract.claims, (case,), scales_amounts=True)


@dataclass(frozen=True)
class Shock(RiskSource):
    """N·Y: one loss Y that hits every contract alike. Its variance, Var[Y]·N², does not diversify.

    Examples
    --------
    >>> Shock(Normal(10, 2)).variances(share=0.5)
    (0.0, 1.0)
    """

    distribution: Distribution
    is_shared = True

    @property
    def mean(self) -> float:
        return self.distribution.mean

    @property
    def tail_index(self) -> float:
        return self.distribution.tail_index

    @property
    def is_normal(self) -> bool:
        return isinstance(self.distribution, Normal | Constant)

    def variances(self, share: float) -> tuple[float, float]:
        return 0.0, (share * math.sqrt(self.distribution.variance)) ** 2

    def annual_loss(self, strata: Strata) -> AnnualLoss:
        return InProportion(strata.of_distribution(self.distribution))

    def with_sizes(self, change: SeverityChange) -> Self:
        return replace(self, distribution=change(self.distribution))


@dataclass(frozen=True)
class WholeLoss(Shock):
    """N·Y for a unit that is known only by its yearly totals, so that all contracts share one loss ratio.

    `distribution` is that of Y with parameter uncertainty, and `known` is that without it. `level` is the
    distribution of its true mean.

    Examples
    --------
    >>> source = WholeLoss(Normal(70, 5), level=Normal(70, 3), known=Normal(70, 4), unit="marine")
    >>> source.variances(1.0), source.without_uncertainty().variances(1.0)
    ((0.0, 25.0), (0.0, 16.0))
    """

    level: Distribution
    known: Distribution
    unit: str

    def true_means(self) -> Vector:
        means = self.level.quantile((np.arange(DRAWS) + 0.5) / DRAWS)
        shuffled = np.random.default_rng(zlib.crc32(self.unit.encode())).permutation(means)
        return shuffled * self.mean / means.mean()

    def in_state(self, state: int) -> Shock:
        return Shock(under_terms(self.known, Terms.share(self.true_means()[state] / self.mean)))

    def without_uncertainty(self) -> Shock:
        return Shock(self.known)

    def with_sizes(self, change: SeverityChange) -> Self:
        return replace(self, distribution=change(self.distribution), known=change(self.known))


@dataclass(frozen=True, eq=False)
class PeriodLosses(RiskSource):
    """One contract's losses in a scenario table. Units of one table share `weights` and `events`.

    `losses[i]` falls in the period `periods[i]`. A period's annual loss is the sum of its entries, and
    `weights` are the periods' probabilities.

    Examples
    --------
    >>> table = PeriodLosses(np.array([0, 0, 2]), np.array([10.0, 30.0, 80.0]), weights=np.full(4, 0.25))
    >>> table.annual.tolist(), table.mean
    ([40.0, 0.0, 80.0, 0.0], 30.0)
    """

    periods: Indices
    losses: Vector
    weights: Vector
    events: Indices | None = None  # numbered from 0 over all periods; without them each entry is an event
    is_shared = True

    @cached_property
    def annual(self) -> Vector:
        return np.bincount(self.periods, self.losses, self.weights.size).astype(np.float64, copy=False)

    @cached_property
    def mean(self) -> float:  # pyright: ignore[reportIncompatibleMethodOverride]
        return float(self.annual @ self.weights)

    @cached_property
    def variance(self) -> float:
        return float(np.square(self.annual - self.mean) @ self.weights)

    def variances(self, share: float) -> tuple[float, float]:
        return 0.0, (share * math.sqrt(self.variance)) ** 2

    def annual_loss(self, strata: Strata) -> AnnualLoss:
        return Shock(Empirical(self.annual, self.weights)).annual_loss(strata)

    def with_sizes(self, change: SeverityChange) -> Self:
        """Takes a change that maps each size to another, so that the periods stay."""
        chances = self.weights[self.periods] * (self.losses > 0)
        changed = change(Empirical(self.losses, chances)) if chances.any() else None
        return replace(self, losses=changed.terms(self.losses)) if isinstance(changed, Mapped) else self


def under_terms(distribution: Distribution, terms: Terms) -> Distribution:
    """The distribution of what the terms pay. Terms on terms become one function."""
    if isinstance(distribution, Mapped):
        return Mapped(distribution.base, distribution.terms.then(terms))
    return Mapped(distribution, terms)
