"""A source's years, each generated from its largest claim down, so that many claims cost little more.

The largest claims are drawn one by one. While a treaty may still be reached, the next come in stretches that
double in length, and one more stretch holds all the small claims. A year's sum, and the sum of what any terms
pay of each claim, then come from the same claims, and have their true joint law.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Indices, Vector
from ..loss.claim_laws import ClaimLaw
from ..terms import Terms
from .arrivals import FURTHER, LARGEST, SECOND, SMALL_CLAIMS, THIRD, Arrivals, arrivals_of
from .claim_sizes import ClaimSizes, Stretch, cells_of, sizes_of
from .draws import Draws

_FEW, _MANY = 8, 16  # claims drawn one by one
_MOST_STRETCHES = 30
_AVERAGED = 1 / 128  # in this part of the years the largest claim is the mean of its stratum
_RUN = 2**14  # years at a time, which stay in the processor's cache


@dataclass
class _Run:
    """The claims above the floor of some years under one law."""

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
    def __init__(self, runs: list[_Run], nearness: Vector) -> None:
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
        laws: Sequence[ClaimLaw],
        size: int,
        floor: float,
        most_contracts: float,
        rng: np.random.Generator,
    ) -> None:
        self._floor = floor
        reach = max(_most_claims_above(law, floor, most_contracts) for law in laws)
        stretches = min(max(math.ceil(math.log2(reach / _MANY)), 0), _MOST_STRETCHES)
        self._steps = [1] * (_FEW if reach <= _FEW else _MANY) + [_MANY * 2**k for k in range(stretches)]
        self._draws = Draws.of(size, FURTHER + len(self._steps) + stretches, rng)
        weights = np.cumsum([law.weight for law in laws])
        ends = np.floor(weights / weights[-1] * size + rng.random()).astype(int).tolist()
        self._runs = [
            (law, first, min(first + _RUN, end))
            for law, start, end in zip(laws, [0, *ends[:-1]], ends, strict=True)
            for first in range(start, end, _RUN)
        ]

    def years(self, contracts: Vector | float) -> ClaimYears:
        """With one count for all years, or one for each."""
        runs = [
            self._run(
                law, contracts[start:end] if isinstance(contracts, np.ndarray) else contracts, start, end
            )
            for law, start, end in self._runs
        ]
        return ClaimYears([run for run, _ in runs], np.concatenate([nearness for _, nearness in runs]))

    def _run(self, law: ClaimLaw, contracts: Vector | float, start: int, end: int) -> tuple[_Run, Vector]:
        draws, sizes = self._draws.only(start, end), sizes_of(law.severity)
        arrivals, factor = arrivals_of(law, contracts, draws)
        run = _Run(sizes, factor, np.zeros(end - start))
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


def _average_largest(run: _Run, arrivals: Arrivals, draws: Draws) -> Indices:
    """Stratum means keep the far tail, which no single draw reaches."""
    uniforms = draws.uniform(LARGEST)
    years = np.flatnonzero(uniforms < _AVERAGED)
    stratum = np.floor(uniforms[years] * draws.size)
    start, end = (arrivals.first_at(-np.log1p(-edge / draws.size), years) for edge in (stratum, stratum + 1))
    run.total[years] += run.sizes.mean_between(start, end)
    run.averaged.append((years, start, end))
    return years


def _most_claims_above(law: ClaimLaw, floor: float, contracts: float) -> float:
    """A number of claims above the floor that a year seldom exceeds."""
    count, contracts = law.frequency, max(contracts, 1.0)
    expected = contracts * law.factor_mean * count.mean * sizes_of(law.severity).chance_above(floor)
    dispersion = max(count.variance - count.mean, 0.0) / (contracts * count.mean**2) if count.mean else 0.0
    variance = law.factor_variance + dispersion
    busy = expected * (1 + 3 * math.sqrt(variance) + 3 * variance)
    return busy + 3 * math.sqrt(busy) + 1
