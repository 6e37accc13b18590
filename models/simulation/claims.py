"""A source's years claim by claim, each generated from its largest claim down.

A claim is known by p, the chance that a claim is larger. The arrivals say where a year's claims fall in p,
and `ClaimSizes` turns p into an amount.

The largest claims are drawn one by one. While a treaty may still be reached, the next come in stretches that
double in length, and one more stretch holds all the small claims. A year's sum, and the sum of what any terms
pay of each claim, then come from the same claims, and have their true joint distribution. More contracts make
each claim larger, so the years nearly keep their order.
"""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import ParamSpec

import numpy as np
from cachetools import LRUCache, cached
from scipy import special

from ..arrays import Indices, Matrix, Vector
from ..distributions import Distribution
from ..distributions.counts import Binomial, Count, NegativeBinomial, ZeroInflated
from ..loss.sources import ClaimCase, ClaimProcess
from ..terms import Terms
from .ranks import Draws

_CELLS = 2**14
_LEAST_LOG = -36.0
_EDGES = np.append(0.0, np.exp(np.linspace(_LEAST_LOG, 0.0, _CELLS + 1)[1:]))
_WIDTHS = np.append(np.diff(_EDGES), 0.0)
_MOST_SKEW = 2.0

# Dimensions of the draws, those that weigh most first.
LARGEST, SECOND, THIRD, FACTOR, DISPERSION, SMALL_CLAIMS, ACTIVE, FURTHER = range(8)
_STEPS_AN_E_FOLD = 5  # of a factor that is taken as whole contracts
_FEW, _MANY = 8, 16  # claims drawn one by one
_MOST_STRETCHES = 30
_AVERAGED = 1 / 128  # in this part of the years the largest claim is the mean of its stratum
_BATCH = 2**15  # years at a time: with fewer, threads would spend their time waiting for the interpreter
_KEPT_SEVERITIES = 256
_Arguments = ParamSpec("_Arguments")


def cells_of(log_chances: Vector) -> Indices:
    place = log_chances - _LEAST_LOG
    place *= -_CELLS / _LEAST_LOG
    return place.clip(0, _CELLS, out=place).astype(np.intp)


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
    """Severities as tables over p, a row for each. From p = 1 on there is no claim.

    Cells are equally wide in log p and hold the exact mean of their claims, so the whole tail is in.
    A year finds its severity by the `first_cell` of its row, so that many are simulated in one go.
    """

    def __init__(self, sizes: Matrix) -> None:
        self.sizes = sizes  # falling, with a last cell of 0

    def cells_above(self, amount: float) -> Indices:
        return np.count_nonzero(self.sizes[:, :-1] > amount, axis=1)

    def mean_between(self, start: Vector, end: Vector, first_cell: Indices) -> Vector:
        low, high = (self._integral(1, *_placed(each, first_cell)) for each in (start, end))
        return (high - low) / (end - start)

    def sum_of(self, claims: Stretch, first_cell: Indices) -> Vector:
        """With the exact mean and variance, and the skewness of a normal power approximation."""
        start = _placed(claims.start, first_cell)
        end = _placed(claims.end[:1] if claims.end.min() >= 1 else claims.end, first_cell)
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
    def _areas(self) -> list[tuple[Matrix, Matrix]]:
        """Higher powers are integrated from the small claims up, as a heavy tail would swamp their digits."""
        first = np.pad(np.cumsum(self.sizes * _WIDTHS, axis=1)[:, :-1], ((0, 0), (1, 0)))
        higher = [self.sizes**2, self.sizes**2 * self.sizes]
        from_below = (-np.flip(np.flip(each * _WIDTHS, 1).cumsum(axis=1), 1) for each in higher)
        return [(self.sizes, first), *zip(higher, map(np.ascontiguousarray, from_below), strict=True)]


def _placed(chances: Vector, first_cell: Indices) -> tuple[Indices, Vector]:
    cells = cells_of(np.log(np.maximum(chances, 1e-30).astype(np.float32)))
    return cells + first_cell, chances - _EDGES.take(cells)


def _kept_tables(make: Callable[_Arguments, ClaimSizes]) -> Callable[_Arguments, ClaimSizes]:
    return cached(LRUCache(_KEPT_SEVERITIES, lambda kept: len(kept.sizes)), lock=threading.Lock())(make)


@_kept_tables
def _sizes_of(severities: tuple[Distribution, ...]) -> ClaimSizes:
    chances, sizes = _EDGES[1:-1], np.zeros((len(severities), _EDGES.size))
    for row, severity in zip(sizes, severities, strict=True):
        quantiles = severity.isf(chances)
        beyond = np.concatenate([[0.0], severity.excess(quantiles) + chances * quantiles, [severity.mean]])
        means = np.diff(beyond) / _WIDTHS[:-1]
        row[:-1] = np.clip(means, np.append(quantiles, severity.low), np.append(severity.high, quantiles))
    return ClaimSizes(sizes)


@_kept_tables
def _under(sizes: ClaimSizes, terms: Terms) -> ClaimSizes:
    return ClaimSizes(terms(sizes.sizes.ravel()).reshape(sizes.sizes.shape))


class PoissonArrivals:
    """Where a year's claims fall in p, from the largest down, under a Poisson count.

    Given its intensity Λ they are a Poisson process, so the j-th largest lies at Γⱼ/Λ, where Γⱼ adds up j
    unit exponentials.
    """

    def __init__(self, intensity: Vector) -> None:
        self._intensity = np.maximum(intensity, 1e-20)
        self._before = self._reached = np.zeros(intensity.size)
        self._claims = 0

    def first_at(self, exponentials: Vector, years: np.ndarray) -> Vector:
        """The p of these years' largest claim."""
        return exponentials / self._intensity[years]

    def singles(self, gaps: np.ndarray) -> np.ndarray:
        """The log p of the largest claims, from a row of unit exponentials for each. It uses `gaps` up."""
        for row, before in zip(gaps[1:], gaps, strict=False):
            row += before
        self._reached = gaps[-1] / self._intensity
        gaps /= self._intensity.astype(gaps.dtype)
        return np.log(gaps, out=gaps)

    def step(self, gaps: np.ndarray, claims: int) -> np.ndarray:
        """Moves on by this many claims, whose unit exponentials add up to `gaps`, to the last one's log p."""
        self._before, self._claims = self._reached, claims
        self._reached = self._before + gaps / self._intensity
        return np.log(self._reached, dtype=np.float32)

    def passed(self, score: Vector) -> Stretch:
        """The claims of the latest step but its last."""
        return _counted(self._before, self._reached, np.full(score.size, self._claims - 1.0), score)

    def rest(self, score: Vector) -> Stretch:
        start = np.minimum(self._reached, 1.0)
        return Stretch(start, np.ones(score.size), self._intensity, np.zeros(score.size), score)


class BinomialArrivals:
    """Where a year's claims fall in p under a binomial count: at the order statistics of its trials.

    Each trial is a claim with this chance, so its p is uniform up to 1/chance.
    """

    def __init__(self, trials: Vector, chance: float) -> None:
        self._trials, self._left, self._end = trials, trials, 1 / max(chance, 1e-30)
        self._hazard = self._before = self._reached = self._inside = np.zeros(trials.size)

    def first_at(self, exponentials: Vector, years: np.ndarray) -> Vector:
        trials = self._trials[years]
        among_trials = -np.expm1(-exponentials / np.maximum(trials, 1.0)) * self._end
        return np.where(trials > 0, among_trials, 1 + exponentials)

    def singles(self, gaps: np.ndarray) -> Matrix:
        return np.array([self.step(row, 1) for row in gaps])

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
    process: ClaimProcess, which: Indices, contracts: Vector | float, draws: Draws
) -> tuple[Arrivals, Vector | float]:
    """Where the claims of these years fall, each in its case, and each year's factor on its sums."""
    variances = [case.factor_variance for case in process.cases]
    mean = drawn = np.array([case.factor_mean for case in process.cases]).take(which)
    if any(variances):
        shapes = [1 / each if each else math.inf for each in variances]
        drawn = mean * np.exp(draws.log_gamma_among(FACTOR, shapes, which))
    factor, on_sums = (1.0, drawn) if process.scales_amounts else (drawn, 1.0)
    count = process.base_count
    if isinstance(process.frequency, ZeroInflated):
        if isinstance(factor, np.ndarray):
            contracts, factor = _as_contracts(contracts * mean, factor / mean)
        contracts = _binomial_quantiles(contracts, 1 - process.frequency.zero, draws.uniform(ACTIVE))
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


@dataclass
class _YearBatch:
    """The claims above the floor of some years. With their years go their severities' first cells."""

    size: int
    factor: Vector | float
    singles: list[tuple[Indices, Indices]] = field(default_factory=list)  # years and cells
    stretches: list[tuple[Indices, Indices, Stretch]] = field(default_factory=list)
    averaged: list[tuple[Indices, Indices, Vector, Vector]] = field(default_factory=list)  # the ends in p

    def sum_of(self, paid: ClaimSizes) -> Vector:
        years, cells = map(np.concatenate, zip(*self.singles, strict=True))
        sums = np.bincount(years, paid.sizes.take(cells), self.size).astype(np.float64, copy=False)
        for years, first_cell, stretch in self.stretches:
            sums[years] += paid.sum_of(stretch, first_cell)
        for years, first_cell, start, end in self.averaged:
            sums[years] += paid.mean_between(start, end, first_cell)
        return np.maximum(sums, 0.0) * self.factor


class _Tally:
    """Adds claims to each year's `total`, and keeps in a new `batch` those above the floor.

    `which` has each year's case, and `cells_above` how many cells of each case lie above the floor.
    """

    def __init__(
        self, sizes: ClaimSizes, which: Indices, cells_above: Indices, factor: Vector | float
    ) -> None:
        self.batch, self.total = _YearBatch(which.size, factor), np.zeros(which.size)
        self._sizes, self._first_cell = sizes, which * _EDGES.size
        self._cells_above = cells_above.take(which)
        self._chance_above = _EDGES.take(self._cells_above)

    def add_singles(self, cells: Indices) -> None:
        """A row for each claim and a column for each year. It uses `cells` up."""
        above = np.flatnonzero(cells < self._cells_above)
        cells += self._first_cell
        self.total += self._sizes.sizes.take(cells).sum(axis=0)
        years = above.astype(np.uint32) % np.uint32(self.total.size)
        self.batch.singles.append((years.astype(np.uint16), cells.take(above).astype(np.uint32)))

    def add_stretch(self, stretch: Stretch) -> None:
        self.total += self._sizes.sum_of(stretch, self._first_cell)
        if (years := np.flatnonzero(stretch.start < self._chance_above)).size:
            self.batch.stretches.append((years, self._first_cell.take(years), stretch.at(years)))

    def add_averaged(self, years: Indices, start: Vector, end: Vector) -> None:
        """One claim in each of these years: the mean of those between two ends in p."""
        first_cell = self._first_cell[years]
        self.total[years] += self._sizes.mean_between(start, end, first_cell)
        self.batch.averaged.append((years, first_cell, start, end))


class ClaimYears:
    """Simulated years: the `total` of each, and what any terms pay of its claims."""

    def __init__(self, sizes: ClaimSizes, tallies: Sequence[_Tally]) -> None:
        self._sizes, self._batches = sizes, [tally.batch for tally in tallies]
        self.total = np.concatenate([tally.total * tally.batch.factor for tally in tallies])

    def sum_of(self, terms: Terms) -> Vector:
        """What the terms pay in each year. They must pay nothing of a claim up to the floor."""
        paid = _under(self._sizes, terms)
        return np.concatenate([batch.sum_of(paid) for batch in self._batches])

    @property
    def nbytes(self) -> int:
        singles = sum(years.size for batch in self._batches for years, _ in batch.singles)
        stretches = sum(years.size for batch in self._batches for years, *_ in batch.stretches)
        factors = sum(np.size(batch.factor) for batch in self._batches)
        return self.total.nbytes + 8 * factors + 6 * singles + 56 * stretches


class LargestClaims:
    """Simulates `size` years of a source's claims, at any count, from random numbers that never change.

    No treaty reaches a claim up to `floor`. The claims above it are resolved finely up to about
    `most_contracts`.

    Examples
    --------
    Twenty claims a year of 50 on average, of which the parts above 80 add up to 20 × 20² / 200:

    >>> from rorac.models.distributions import Uniform
    >>> from rorac.models.distributions.counts import Poisson
    >>> process, rng = ClaimProcess(Poisson(0.2), (ClaimCase(Uniform(0, 100)),)), np.random.default_rng(1)
    >>> years = LargestClaims(process, size=4096, floor=80, most_contracts=100, rng=rng).years(100)
    >>> round(years.total.mean(), -1).item(), round(years.sum_of(Terms.layer(80)).mean())
    (1000.0, 40)
    """

    def __init__(
        self, process: ClaimProcess, size: int, floor: float, most_contracts: float, rng: np.random.Generator
    ) -> None:
        self._process = process
        self._sizes = _sizes_of(tuple(case.severity for case in process.cases))
        self._cells_above = self._sizes.cells_above(floor)
        chances = _EDGES[self._cells_above].tolist()
        reach = max(
            _most_claims_above(process.frequency, *pair, most_contracts)
            for pair in zip(process.cases, chances, strict=True)
        )
        stretches = min(max(math.ceil(math.log2(reach / _MANY)), 0), _MOST_STRETCHES)
        self._singles = _FEW if reach <= _FEW else _MANY
        self._stretches = [_MANY * 2**k for k in range(stretches)]
        self._draws = Draws.of(size, FURTHER + self._singles + 2 * stretches, rng)
        weights = np.cumsum([case.weight for case in process.cases])
        self._ends = np.floor(weights / weights[-1] * size + rng.random()).astype(int)

    def years(self, contracts: Vector | float) -> ClaimYears:
        """With one count for all years, or one for each."""
        return ClaimYears(self._sizes, [tally for tally, _ in self._batches(contracts)])

    def sorted_years(self, contracts: float) -> tuple[ClaimYears, Indices]:
        """With their order by loss. Years with one sum, such as none, go by how near they are to a larger."""
        tallies, nearness = zip(*self._batches(contracts), strict=True)
        years = ClaimYears(self._sizes, tallies)
        step = 1e-8 * (np.abs(years.total).mean() or 1.0)
        return years, np.argsort(years.total + step * np.concatenate(nearness))

    def _batches(self, contracts: Vector | float) -> Iterator[tuple[_Tally, Vector]]:
        for start in range(0, self._draws.size, _BATCH):
            end = min(start + _BATCH, self._draws.size)
            count = contracts[start:end] if isinstance(contracts, np.ndarray) else contracts
            yield self._batch(count, start, end)

    def _batch(self, contracts: Vector | float, start: int, end: int) -> tuple[_Tally, Vector]:
        draws = self._draws.only(start, end)
        which = np.repeat(np.arange(self._ends.size), np.diff(self._ends.clip(start, end), prepend=start))
        arrivals, factor = arrivals_of(self._process, which, contracts, draws)
        tally = _Tally(self._sizes, which, self._cells_above, factor)
        dimensions, largest = iter([SECOND, THIRD, *range(FURTHER, draws.dimensions)]), draws.uniform(LARGEST)
        smaller = draws.rough_exponentials(list(islice(dimensions, self._singles - 1)))
        places = arrivals.singles(np.vstack([-np.log(1 - largest), smaller], dtype=np.float32))
        cells = cells_of(places)
        # Stratum means keep the far tail, which no single draw reaches.
        rare = np.flatnonzero(largest < _AVERAGED)
        stratum = np.floor(largest[rare] * draws.size)
        low, high = (arrivals.first_at(-np.log1p(-at / draws.size), rare) for at in (stratum, stratum + 1))
        tally.add_averaged(rare, low, high)
        cells[0, rare] = _CELLS
        tally.add_singles(cells)
        for claims in self._stretches:
            gaps = claims * np.exp(draws.log_gamma(next(dimensions), claims))
            tally.add_singles(cells_of(arrivals.step(gaps, claims))[None])
            tally.add_stretch(arrivals.passed(draws.normal(next(dimensions))))
        tally.add_stretch(arrivals.rest(draws.normal(SMALL_CLAIMS)))
        return tally, -places[0]


def _most_claims_above(count: Count, case: ClaimCase, chance_above: float, contracts: float) -> float:
    """A number of claims above the floor that a year seldom exceeds."""
    contracts = max(contracts, 1.0)
    expected = contracts * case.factor_mean * count.mean * chance_above
    dispersion = max(count.variance - count.mean, 0.0) / (contracts * count.mean**2) if count.mean else 0.0
    variance = case.factor_variance + dispersion
    busy = expected * (1 + 3 * math.sqrt(variance) + 3 * variance)
    return busy + 3 * math.sqrt(busy) + 1
