"""A source's years claim by claim, each generated from its largest claim down.

The largest claims are drawn one by one. While a treaty may still be reached, the next come in stretches that
double in length, and one more stretch holds all the small claims. A year's sum, and the sum of what any terms
pay of each claim, then come from the same claims, and have their true joint distribution.

A severity as a table over p, the chance that a claim is larger. From p = 1 on there is no claim.

Cells are equally wide in log p and hold the exact mean of their claims, so the whole tail is in.

Where a year's claims fall, from the largest down, as the chance p that a claim is larger.

Given its intensity Λ a year's claims are a Poisson process in p, so the j-th largest lies at Γⱼ/Λ, where Γⱼ
adds up j unit exponentials. Under a binomial count they are the order statistics of its trials. Either way
more contracts make each claim larger, and years nearly keep their order.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from scipy import special

from ..arrays import Indices, Vector
from ..distributions import Distribution
from ..distributions.counts import Binomial, NegativeBinomial, ZeroInflated
from ..loss.sources import ClaimProcess
from ..terms import Terms
from .ranks import Draws

_CELLS = 2**14
_LEAST_LOG = -36.0
_EDGES = np.append(0.0, np.exp(np.linspace(_LEAST_LOG, 0.0, _CELLS + 1)[1:]))
_WIDTHS = np.append(np.diff(_EDGES), 0.0)
_MOST_SKEW = 2.0


def cells_of(log_chances: Vector) -> Indices:
    place = (log_chances - _LEAST_LOG) * (-_CELLS / _LEAST_LOG)
    return np.clip(place, 0, _CELLS, out=place).astype(np.intp)


@dataclass(frozen=True)
class Stretch:
    """By year: claims whose p lie at random between two ends."""

    start: Vector
    end: Vector
    density: Vector  # claims for each unit of p
    per_claim: Vector  # one over their number, or 0 where that is a Poisson count
    score: Vector  # standard normal: where their sum falls in its distribution

    def at(self, years: Indices) -> "Stretch":
        return Stretch(*(column.take(years) for column in vars(self).values()))


class ClaimSizes:
    def __init__(self, sizes: Vector) -> None:
        self.sizes = sizes  # falling, with a last cell of 0

    def under(self, terms: Terms) -> "ClaimSizes":
        return ClaimSizes(terms(self.sizes))

    def cells_above(self, amount: float) -> int:
        return int(np.count_nonzero(self.sizes[:-1] > amount))

    def chance_above(self, amount: float) -> float:
        return float(_EDGES[self.cells_above(amount)])

    def mean_between(self, start: Vector, end: Vector) -> Vector:
        return (self._integral(1, *_placed(end)) - self._integral(1, *_placed(start))) / (end - start)

    def sum_of(self, claims: Stretch) -> Vector:
        """With the exact mean and variance, and the skewness of a normal power approximation."""
        start, end = _placed(claims.start), _placed(claims.end[:1] if claims.end.min() >= 1 else claims.end)
        first, second, third = (
            claims.density * (self._integral(power, *end) - self._integral(power, *start))
            for power in (1, 2, 3)
        )
        each = first * claims.per_claim
        variance = np.maximum(second - first * each, 1e-100)
        deviation = np.sqrt(variance)
        skew = (third - each * (3 * second - 2 * first * each)) / (variance * deviation)
        bend, score = np.clip(skew, -_MOST_SKEW, _MOST_SKEW) / 6, claims.score
        return first + deviation * (np.sqrt(1 - 2 * bend * bend) * score + bend * (score * score - 1))

    def _integral(self, power: int, cells: Indices, into: Vector) -> Vector:
        heights, areas = self._areas[power - 1]
        return areas.take(cells) + heights.take(cells) * into

    @cached_property
    def _areas(self) -> list[tuple[Vector, Vector]]:
        """Higher powers are integrated from the small claims up, as a heavy tail would swamp their digits."""
        first = np.append(0.0, np.cumsum(self.sizes * _WIDTHS)[:-1])
        higher = [self.sizes**2, self.sizes**2 * self.sizes]
        return [(self.sizes, first), *((h, -np.cumsum((h * _WIDTHS)[::-1])[::-1]) for h in higher)]


def _placed(chances: Vector) -> tuple[Indices, Vector]:
    cells = cells_of(np.log(np.maximum(chances, 1e-30).astype(np.float32)))
    return cells, chances - _EDGES.take(cells)


@lru_cache(maxsize=128)
def sizes_of(severity: Distribution) -> ClaimSizes:
    chances = _EDGES[1:-1]
    quantiles = severity.isf(chances)
    beyond = np.concatenate([[0.0], severity.excess(quantiles) + chances * quantiles, [severity.mean]])
    means = np.diff(beyond) / _WIDTHS[:-1]
    means = np.clip(means, np.append(quantiles, severity.low), np.append(severity.high, quantiles))
    return ClaimSizes(np.append(means, 0.0))


# Dimensions of the draws, those that weigh most first.
LARGEST, SECOND, THIRD, FACTOR, DISPERSION, SMALL_CLAIMS, ACTIVE, FURTHER = range(8)
_STEPS_AN_E_FOLD = 5


class PoissonArrivals:
    def __init__(self, intensity: Vector) -> None:
        self._intensity = np.maximum(intensity, 1e-20)
        self._before = self._reached = np.zeros(intensity.size)
        self._claims = 0

    def first_at(self, exponentials: Vector, years: np.ndarray) -> Vector:
        """The p of these years' largest claim."""
        return exponentials / self._intensity[years]

    def step(self, gaps: np.ndarray, claims: int) -> np.ndarray:
        """Moves on by this many claims, whose unit exponentials add up to `gaps`, to the last one's log p."""
        self._before, self._claims = self._reached, claims
        self._reached = self._before + gaps / self._intensity
        return np.log(self._reached.astype(np.float32))

    def passed(self, score: Vector) -> Stretch:
        """The claims of the latest step but its last."""
        return _counted(self._before, self._reached, np.full(score.size, self._claims - 1.0), score)

    def rest(self, score: Vector) -> Stretch:
        start = np.minimum(self._reached, 1.0)
        return Stretch(start, np.ones(score.size), self._intensity, np.zeros(score.size), score)


class BinomialArrivals:
    """Each trial is a claim with this chance, so its p is uniform up to 1/chance."""

    def __init__(self, trials: Vector, chance: float) -> None:
        self._trials, self._left, self._end = trials, trials, 1 / max(chance, 1e-30)
        self._hazard = self._before = self._reached = self._inside = np.zeros(trials.size)

    def first_at(self, exponentials: Vector, years: np.ndarray) -> Vector:
        trials = self._trials[years]
        among_trials = -np.expm1(-exponentials / np.maximum(trials, 1.0)) * self._end
        return np.where(trials > 0, among_trials, 1 + exponentials)

    def step(self, gaps: np.ndarray, claims: int) -> Vector:
        # A step that would pass half of the trials left takes them all.
        is_last = self._left < 2 * claims - 1
        left = np.maximum(self._left, 2 * claims - 1)
        mean = 1 / left if claims == 1 else np.log((left + 0.5) / (left - claims + 0.5)) / claims
        self._hazard = np.where(is_last, np.inf, self._hazard + gaps * mean)
        self._inside = np.where(is_last, self._left, claims - 1.0)
        self._left = np.where(is_last, 0.0, self._left - claims)
        self._before, self._reached = self._reached, -np.expm1(-self._hazard) * self._end
        return np.log(self._reached)

    def passed(self, score: Vector) -> Stretch:
        return _counted(self._before, self._reached, self._inside, score)

    def rest(self, score: Vector) -> Stretch:
        return _counted(self._reached, np.full(score.size, self._end), self._left, score)


Arrivals = PoissonArrivals | BinomialArrivals


def _counted(start: Vector, end: Vector, claims: Vector, score: Vector) -> Stretch:
    return Stretch(start, end, claims / np.maximum(end - start, 1e-100), 1 / np.maximum(claims, 1.0), score)


def arrivals_of(
    distribution: ClaimProcess, contracts: Vector | float, draws: Draws
) -> tuple[Arrivals, Vector | float]:
    """Also each year's factor on its sums."""
    drawn = np.full(draws.years.stop - draws.years.start, distribution.factor_mean)
    if distribution.factor_variance:
        drawn *= np.exp(draws.log_gamma(FACTOR, 1 / distribution.factor_variance))
    factor, on_sums = (1.0, drawn) if distribution.scales_amounts else (drawn, 1.0)
    count = distribution.base_count
    if isinstance(distribution.frequency, ZeroInflated):
        if isinstance(factor, np.ndarray):
            contracts, factor = _as_contracts(
                contracts * distribution.factor_mean, factor / distribution.factor_mean
            )
        contracts = _binomial_quantiles(contracts, 1 - distribution.frequency.zero, draws.uniform(ACTIVE))
    if isinstance(count, Binomial):
        trials = np.floor(count.n * contracts * factor + draws.uniform(DISPERSION))
        return BinomialArrivals(trials, count.p), on_sums
    intensity = np.full(drawn.size, count.mean) * contracts * factor
    if isinstance(count, NegativeBinomial):
        intensity *= np.exp(draws.log_gamma(DISPERSION, count.size * contracts * factor))
    return PoissonArrivals(intensity), on_sums


def _as_contracts(contracts: Vector | float, factor: Vector) -> tuple[Vector, Vector]:
    """Most of a factor as whole contracts, in steps since each count takes a table; and the rest of it."""
    steps = np.rint(np.log(factor) * _STEPS_AN_E_FOLD)
    whole = np.maximum(np.rint(contracts * np.exp(steps / _STEPS_AN_E_FOLD)), 1.0)
    return whole, contracts * factor / whole


def _binomial_quantiles(trials: Vector | float, chance: float, uniforms: Vector) -> Vector:
    def of(trials: int, uniforms: Vector) -> Vector:
        reach = 7 * (trials * chance * (1 - chance)) ** 0.5 + 12
        mean = trials * chance
        counts = np.arange(max(int(mean - reach), 0), min(int(mean + reach), trials) + 1)
        below = special.betainc(trials - counts[:-1], counts[:-1] + 1, 1 - chance)
        return counts[np.searchsorted(below, uniforms)].astype(np.float64)

    if not isinstance(trials, np.ndarray):
        return of(round(trials), uniforms)
    found, order = np.empty(trials.size), np.argsort(trials)
    for years in np.split(order, np.flatnonzero(np.diff(trials[order])) + 1):
        found[years] = of(round(trials.item(years[0])), uniforms[years])
    return found


_FEW, _MANY = 8, 16  # claims drawn one by one
_MOST_STRETCHES = 30
_AVERAGED = 1 / 128  # in this part of the years the largest claim is the mean of its stratum
_RUN = 2**14  # years at a time, which stay in the processor's cache


@dataclass
class _YearBatch:
    """The claims above the floor of some years under one distribution."""

    sizes: ClaimSizes
    factor: Vector | float
    total: Vector
    singles: list[tuple[Indices, Indices]] = field(default_factory=list)  # years and cells
    stretches: list[tuple[Indices, Stretch]] = field(default_factory=list)
    averaged: list[tuple[Indices, Vector, Vector]] = field(default_factory=list)  # years, and the ends in p

    def sum_of(self, paid: ClaimSizes) -> Vector:
        years, cells = map(np.concatenate, zip(*self.singles, strict=True))
        sums = np.bincount(years, paid.sizes.take(cells), self.total.size).astype(np.float64, copy=False)
        for years, stretch in self.stretches:
            sums[years] += paid.sum_of(stretch)
        for years, start, end in self.averaged:
            sums[years] += paid.mean_between(start, end)
        return np.maximum(sums, 0.0) * self.factor


class ClaimYears:
    def __init__(self, runs: list[_YearBatch], nearness: Vector) -> None:
        self._runs = runs
        self.total = np.concatenate([run.total * run.factor for run in runs])
        # Years with one sum, such as none, are ordered by how near they are to a larger one.
        self.sort_key = self.total + 1e-8 * (np.abs(self.total).mean() or 1.0) * nearness

    def sum_of(self, terms: Terms) -> Vector:
        """What the terms pay in each year. They must pay nothing of a claim up to the floor."""
        paid = {sizes: sizes.under(terms) for sizes in {run.sizes for run in self._runs}}
        return np.concatenate([run.sum_of(paid[run.sizes]) for run in self._runs])

    @property
    def nbytes(self) -> int:
        singles = sum(years.size for run in self._runs for years, _ in run.singles)
        stretches = sum(years.size for run in self._runs for years, _ in run.stretches)
        return 4 * self.total.nbytes + 4 * singles + 48 * stretches


class LargestClaims:
    """Its random numbers never change. No treaty reaches a claim up to `floor`.

    It resolves the claims above the floor finely up to about `most_contracts`.
    """

    def __init__(
        self,
        distributions: Sequence[ClaimProcess],
        size: int,
        floor: float,
        most_contracts: float,
        rng: np.random.Generator,
    ) -> None:
        self._floor = floor
        reach = max(_most_claims_above(distribution, floor, most_contracts) for distribution in distributions)
        stretches = min(max(math.ceil(math.log2(reach / _MANY)), 0), _MOST_STRETCHES)
        self._steps = [1] * (_FEW if reach <= _FEW else _MANY) + [_MANY * 2**k for k in range(stretches)]
        self._draws = Draws.of(size, FURTHER + len(self._steps) + stretches, rng)
        weights = np.cumsum([distribution.weight for distribution in distributions])
        ends = np.floor(weights / weights[-1] * size + rng.random()).astype(int).tolist()
        self._runs = [
            (distribution, first, min(first + _RUN, end))
            for distribution, start, end in zip(distributions, [0, *ends[:-1]], ends, strict=True)
            for first in range(start, end, _RUN)
        ]

    def years(self, contracts: Vector | float) -> ClaimYears:
        """With one count for all years, or one for each."""
        runs = [
            self._run(
                distribution,
                contracts[start:end] if isinstance(contracts, np.ndarray) else contracts,
                start,
                end,
            )
            for distribution, start, end in self._runs
        ]
        return ClaimYears([run for run, _ in runs], np.concatenate([nearness for _, nearness in runs]))

    def _run(
        self, distribution: ClaimProcess, contracts: Vector | float, start: int, end: int
    ) -> tuple[_YearBatch, Vector]:
        draws, sizes = self._draws.only(start, end), sizes_of(distribution.severity)
        arrivals, factor = arrivals_of(distribution, contracts, draws)
        run = _YearBatch(sizes, factor, np.zeros(end - start))
        cells_above, chance_above = sizes.cells_above(self._floor), sizes.chance_above(self._floor)

        def add_single(cells: Indices) -> None:
            run.total += sizes.sizes.take(cells)
            years = np.flatnonzero(cells < cells_above)
            run.singles.append((years.astype(np.uint16), cells[years].astype(np.uint16)))

        def add_stretch(stretch: Stretch) -> None:
            run.total += sizes.sum_of(stretch)
            if (years := np.flatnonzero(stretch.start < chance_above)).size:
                run.stretches.append((years, stretch.at(years)))

        largest = arrivals.step(draws.exponential(LARGEST), 1)
        cells = cells_of(largest)
        cells[_average_largest(run, arrivals, draws)] = sizes.sizes.size - 1
        add_single(cells)
        dimensions = iter([SECOND, THIRD, *range(FURTHER, draws.dimensions)])
        for claims in self._steps[1:]:
            at = next(dimensions)
            gaps = (
                draws.rough_exponential(at) if claims == 1 else claims * np.exp(draws.log_gamma(at, claims))
            )
            add_single(cells_of(arrivals.step(gaps, claims)))
            if claims > 1:
                add_stretch(arrivals.passed(draws.normal(next(dimensions))))
        add_stretch(arrivals.rest(draws.normal(SMALL_CLAIMS)))
        return run, -largest


def _average_largest(run: _YearBatch, arrivals: Arrivals, draws: Draws) -> Indices:
    """Stratum means keep the far tail, which no single draw reaches."""
    uniforms = draws.uniform(LARGEST)
    years = np.flatnonzero(uniforms < _AVERAGED)
    stratum = np.floor(uniforms[years] * draws.size)
    start, end = (arrivals.first_at(-np.log1p(-edge / draws.size), years) for edge in (stratum, stratum + 1))
    run.total[years] += run.sizes.mean_between(start, end)
    run.averaged.append((years, start, end))
    return years


def _most_claims_above(distribution: ClaimProcess, floor: float, contracts: float) -> float:
    """A number of claims above the floor that a year seldom exceeds."""
    count, contracts = distribution.frequency, max(contracts, 1.0)
    expected = (
        contracts
        * distribution.factor_mean
        * count.mean
        * sizes_of(distribution.severity).chance_above(floor)
    )
    dispersion = max(count.variance - count.mean, 0.0) / (contracts * count.mean**2) if count.mean else 0.0
    variance = distribution.factor_variance + dispersion
    busy = expected * (1 + 3 * math.sqrt(variance) + 3 * variance)
    return busy + 3 * math.sqrt(busy) + 1
