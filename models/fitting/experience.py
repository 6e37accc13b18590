"""What happened to each unit, at the level of the plan year, in a form small enough to refit often."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...text.notices import Notice
from ..arrays import Indices, Vector
from ..distributions.counts import Count
from .frequency import Counts, fit_frequencies, fit_poisson
from .likelihood import Candidate
from .sample import Sample, sizes_behind_totals
from .trend import FREQUENCY, INFLATION, PREMIUM, Trend, YearlySeries
from .year_effect import FrequencyVariance, pooled_year_variance

# Where under half of the claims can be traced to a policy, the counts of single policies are not used.
_LEAST_TRACED = 0.5
_FEWEST_SINGLE = 20


@dataclass(frozen=True, eq=False)
class _Columns:
    """A table as arrays of one length."""

    def where(self, kept: Any) -> Self:
        return replace(self, **{part.name: getattr(self, part.name)[kept] for part in fields(self)})


@dataclass(frozen=True, eq=False)
class PolicyYears(_Columns):
    """One row a policy and year. `policy` numbers the policies from 0; a bootstrap changes `weight`."""

    policy: Indices
    year: Indices
    exposure: Vector
    claims: Vector
    binned_claims: Vector
    binned_loss: Vector
    weight: Vector


@dataclass(frozen=True, eq=False)
class Claims(_Columns):
    """Claims that cost something: one row for each of the largest, and one for each bin of the others.

    `amount` is net of the deductible and under the claim's own limit, but not yet under the unit's.
    `policy` is -1 for a bin, and for a claim that has no policy row and so is not `traced`.
    A `pooled` above 1 marks an equal share of the total of so many claims, whose own sizes are not known.
    """

    amount: Vector
    weight: Vector
    year: Indices
    deductible: Vector
    censored: NDArray[np.bool_]
    traced: NDArray[np.bool_]
    policy: Indices
    policy_name: NDArray[np.object_]
    pooled: Vector = field(default_factory=lambda: np.ones(0))

    def __post_init__(self) -> None:
        if not len(self.pooled):
            object.__setattr__(self, "pooled", np.ones(len(self.amount)))

    @property
    def binned(self) -> NDArray[np.bool_]:
        """Which rows are bins of traced claims."""
        return self.traced & (self.policy < 0)

    @property
    def shows_sizes(self) -> bool:
        """Whether the claims of known size can give the shape of all."""
        return bool((self.pooled == 1).all() or self.weight[self.pooled == 1].sum() >= _FEWEST_SINGLE)

    def net_sample(self) -> Sample:
        return self._sample(np.zeros(len(self.amount)))

    def ground_up_sample(self) -> Sample:
        return self._sample(self.deductible)

    def _sample(self, floors: Vector) -> Sample:
        if not self.shows_sizes:
            return sizes_behind_totals(self.amount, self.weight, self.pooled)
        single = self.pooled == 1
        return Sample.of(
            *(part[single] for part in (self.amount + floors, self.weight, floors, self.censored))
        ).binned()


@dataclass(frozen=True, eq=False)
class Covers(_Columns):
    """How many claims came under each deductible and limit. No limit is infinite."""

    deductible: Vector
    limit: Vector
    claims: Vector


@dataclass(frozen=True, eq=False)
class PastYears(_Columns):
    """One row for each year with policies, rising. `recoveries` are the negative claims, ≤ 0.

    `exposure` is in contracts of the plan year: a year's own, over its `frequency_factor`.
    """

    year: Indices
    contracts: Vector
    exposure: Vector
    premium: Vector
    recoveries: Vector
    mature: NDArray[np.bool_]
    recorded_premium: Vector
    recorded_claims: Vector
    recorded_loss: Vector
    rate_factor: Vector  # by which `premium` is at the plan year's rates
    frequency_factor: Vector


@dataclass(frozen=True, eq=False)
class UnitExperience:
    """One unit's past: its years, policy-years and claims, and the covers that the claims came under."""

    name: str
    # Today's book, which no resampling changes. A premium that the data do not give is NaN.
    premium: float
    contracts: int
    years: PastYears
    policy_years: PolicyYears
    claims: Claims
    covers: Covers
    # Its losses come from a scenario table, so the policies give only its premium and contracts.
    has_scenarios: bool = False
    # Set by a bootstrap, whose own yearly counts would hold the noise of the data twice over.
    drawn_variance: FrequencyVariance | None = None
    # Without policies, each year is one cell, and its contracts are shares of today's volume.
    has_policies: bool = True
    trends: Mapping[str, Trend] = field(default_factory=dict)  # by kind
    # What the trends of the frequency and of the premium are fitted to.
    comparable_claims: Mapping[int, float] = field(default_factory=dict)
    premiums: YearlySeries | None = None
    observed_share: float = 1.0  # a contract's past loss without the fitted trends, over that with them

    def by_year(self, years: Indices, values: Vector) -> Vector:
        return np.bincount(np.searchsorted(self.years.year, years), values, len(self.years.year)).astype(
            float
        )

    @cached_property
    def exposure(self) -> float:
        return float(self.years.exposure.sum())

    @cached_property
    def claim_count(self) -> float:
        return float(self.claims.weight.sum())

    @cached_property
    def yearly_claims(self) -> Vector:
        return self.by_year(self.claims.year, self.claims.weight)

    def trend_factors(self, kind: str) -> Vector:
        """From each of its years to the plan year."""
        trend, years = self.trends.get(kind), self.years.year
        return np.ones(years.size) if trend is None else trend.factors_of(years)

    @property
    def trend_variances(self) -> tuple[float, float]:
        """Of the log of the plan year's mean loss: the unit's own, and what the book shares."""
        trends = self.trends.values()
        return sum(each.own_variance for each in trends), sum(each.shared_variance for each in trends)

    @property
    def plan_year_premiums(self) -> Vector:
        """Each year's, for its `exposure`."""
        return self.years.premium * self.trend_factors(PREMIUM) / self.years.frequency_factor

    @property
    def past_premium(self) -> float | None:
        """Of a contract-year, with each year's premium brought forward as its claims are.

        The loss over it is the past loss ratio, which nothing that is assumed of the plan year can change.
        Prices may have been set for the years as a whole or for the latest, so under a fitted trend of the
        frequency it lies halfway between the two.
        """
        years = self.years
        known = (years.premium > 0) & (years.exposure > 0)
        if not known.any():
            return None
        premiums = years.premium / years.rate_factor * self.trend_factors(INFLATION)
        premiums, exposure = premiums[known], years.exposure[known]
        whole, trend = float(premiums.sum() / exposure.sum()), self.trends.get(FREQUENCY)
        return whole if trend is None or trend.se is None else math.sqrt(whole * premiums[-1] / exposure[-1])

    def yearly_loss(self, claim_limit: float) -> Vector:
        """Under the limit and less recoveries, unless those would leave nothing of the unit's whole loss."""
        paid = self.by_year(
            self.claims.year, self.claims.weight * np.minimum(self.claims.amount, claim_limit)
        )
        net = paid + self.years.recoveries
        return net if net.sum() > 1e-9 * paid.sum() else paid

    @cached_property
    def counts(self) -> Counts | None:
        """The claims of single policy-years, if enough claims can be traced to one."""
        if self.claims.weight[self.claims.traced].sum() <= _LEAST_TRACED * self.claim_count:
            return None
        return Counts.of(self.policy_years.claims, self.policy_years.exposure, self.policy_years.weight)

    @cached_property
    def frequencies(self) -> list[Candidate[Count]]:
        """The count families that fit, best first. All have the observed mean, untraced claims included."""
        mean = self.claim_count / self.exposure
        return fit_frequencies(self.counts, mean) if self.counts else [fit_poisson(mean, self.exposure)]

    def frequency_variance(self, frequency: Count) -> FrequencyVariance:
        """Of the yearly frequency. Years that are still developing are left out if three others remain."""
        if self.drawn_variance is not None:
            return self.drawn_variance
        used = self.years.exposure > 0
        if np.count_nonzero(used & self.years.mature) >= 3:
            used &= self.years.mature
        relative_variance = frequency.variance / frequency.mean**2 if frequency.mean else 0.0
        seen = FrequencyVariance.of(self.yearly_claims[used], self.years.exposure[used], relative_variance)
        return seen.around_trend(self.trends[FREQUENCY].degrees) if FREQUENCY in self.trends else seen

    def without_year(self, year: int) -> "UnitExperience":
        return replace(
            self,
            years=self.years.where(self.years.year != year),
            policy_years=self.policy_years.where(self.policy_years.year != year),
            claims=self.claims.where(self.claims.year != year),
        )

    def without_largest_claim(self) -> "UnitExperience":
        claims, cells = self.claims, self.policy_years
        largest = int(np.argmax(claims.amount))
        # A policy's claim goes whole, however often a bootstrap drew it; a bin loses one claim.
        removed = claims.weight[largest] if claims.policy[largest] >= 0 else 1.0
        weight = claims.weight - removed * (np.arange(len(claims.weight)) == largest)
        its_cell = (cells.policy == claims.policy[largest]) & (cells.year == claims.year[largest])
        return replace(
            self,
            claims=replace(claims, weight=weight).where(weight > 0),
            policy_years=replace(cells, claims=cells.claims - its_cell),
        )


@dataclass(frozen=True, eq=False)
class BookExperience:
    """The past of every unit, as `read_experience` gives it and `fit_experience` takes it.

    Its methods give the histories that test a fit. None of them changes today's contracts and premiums.
    """

    units: tuple[UnitExperience, ...]
    plan_year: int | None = None
    # What reading the data gave cause to warn of.
    notices: tuple[Notice, ...] = ()
    # Two units, and the correlation of their years that follows from claims which hit both.
    shared: tuple[tuple[str, str, float], ...] = field(default=(), kw_only=True)

    @property
    def years(self) -> tuple[int, ...]:
        return tuple(sorted({year for unit in self.units for year in unit.years.year.tolist()}))

    def without_year(self, year: int) -> "BookExperience":
        """The history without one year. A unit that has no other year is left out.

        Examples
        --------
        >>> experience.years, experience.without_year(2023).years
        ((2022, 2023, 2024), (2022, 2024))
        """
        units = [unit.without_year(year) for unit in self.units]
        return replace(self, units=tuple(unit for unit in units if unit.exposure > 0))

    def without_largest_claim(self) -> "BookExperience":
        """The history without the one largest claim of the whole book.

        Examples
        --------
        >>> sum(unit.claim_count for unit in experience.units)
        180.0
        >>> sum(unit.claim_count for unit in experience.without_largest_claim().units)
        179.0
        """
        with_claims = [unit for unit in self.units if unit.claim_count > 0]
        hit = max(with_claims, key=lambda unit: unit.claims.amount.max(), default=None)
        return replace(
            self, units=tuple(unit.without_largest_claim() if unit is hit else unit for unit in self.units)
        )

    def resampled(self, rng: np.random.Generator) -> "BookExperience":
        """A bootstrap sample, from the random numbers of `rng`.

        Each unit's policies are drawn with replacement, each with all its years and claims. Drawing the years
        as well would count every large claim's chance again. So the claims are weighted by one gamma factor
        with the mean 1, for the luck of the years and the error of the trends. Its variance is

            year variance·Σ (each year's share of the exposure)² + the trends' variance

        Each unit's frequency variance is drawn within its own error, too.

        Examples
        --------
        Here each unit has 40 policies of three years, and so has each sample:

        >>> drawn = experience.resampled(np.random.default_rng(1))
        >>> [unit.exposure for unit in drawn.units]
        [120.0, 120.0]
        """
        variances = [unit.frequency_variance(unit.frequencies[0].distribution) for unit in self.units]
        pooled = pooled_year_variance(variances)
        units = [
            _resampled(unit, seen, pooled, rng) for unit, seen in zip(self.units, variances, strict=True)
        ]
        return replace(self, units=tuple(units))


def _resampled(
    unit: UnitExperience, seen: FrequencyVariance, pooled: float, rng: np.random.Generator
) -> UnitExperience:
    cells = unit.policy_years
    policies = np.unique(cells.policy)
    draws = np.bincount(rng.choice(policies, len(policies)), minlength=policies[-1] + 1).astype(float)
    drawn = replace(cells, weight=cells.weight * draws[cells.policy])
    exposure = unit.by_year(cells.year, drawn.weight * cells.exposure) / unit.years.frequency_factor
    years = replace(unit.years, exposure=exposure)
    shares = unit.years.exposure / unit.exposure
    spread = seen.own_or(pooled) * float(shares @ shares) + sum(unit.trend_variances)
    luck = rng.gamma(1 / spread, spread) if spread > 0 else 1.0
    weight = luck * _claim_weights(unit, drawn, draws, rng)
    if not unit.claims.traced.any():
        # With no claim tied to a policy, drawing policies would only add noise to the exposure.
        drawn, years = cells, unit.years
    if seen.degrees:
        seen = replace(seen, variance=seen.variance * rng.chisquare(seen.degrees) / seen.degrees)
    claims = replace(unit.claims, weight=weight).where(weight > 0)
    return replace(unit, years=years, policy_years=drawn, claims=claims, drawn_variance=seen)


def _claim_weights(
    unit: UnitExperience, drawn: PolicyYears, draws: Vector, rng: np.random.Generator
) -> Vector:
    """A single claim follows its policy. Others are drawn one by one; bins keep to their policies' total."""
    claims = unit.claims
    weight = np.where(claims.policy >= 0, claims.weight * draws[claims.policy], rng.poisson(claims.weight))
    if (in_bins := weight[claims.binned].sum()) > 0:
        weight[claims.binned] *= drawn.weight @ drawn.binned_claims / in_bins
    return weight
