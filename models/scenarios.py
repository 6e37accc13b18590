"""Equally likely years, or a table's periods, in which any unit's loss can be read at any count.

The ranks stay fixed while the counts vary, so capital is a smooth function of the plan. Between whole
counts a loss is interpolated, for searches that need slopes more than the last digit.
"""

import bisect
import copy
import math
from functools import cached_property

import numpy as np
from scipy import special

from .arrays import Indices, Vector
from .book import Book, PeriodLosses, Unit
from .marginals import Marginals, count_ladder
from .ranks import UnitRanks, draw_ranks


class Scenarios:
    """One scramble. `unit` arguments are the book's unit at `index`, or what treaties make of it."""

    def __init__(self, marginals: Marginals, seed: int, scramble: int = 0) -> None:
        self.marginals = marginals
        self._seed = (seed, scramble)
        self._whole = self
        self._rows: Indices | None = None
        self._ranks: dict[int, UnitRanks] = {}
        self._totals: dict[tuple[Unit, float], tuple[Vector, Vector | None]] = {}
        self._counts: dict[int, tuple[float, Vector]] = {}

    @property
    def book(self) -> Book:
        return self.marginals.book

    @cached_property
    def probabilities(self) -> Vector | None:
        """None where all scenarios are equally likely."""
        weights = self.book.period_weights
        return weights if self.book.is_table and weights is not None and np.ptp(weights) > 0 else None

    @property
    def size(self) -> int:
        if self._rows is not None:
            return self._rows.size
        weights = self.book.period_weights
        return weights.size if self.book.is_table and weights is not None else self.marginals.strata.size

    def only(self, rows: Indices) -> "Scenarios":
        """Some of the scenarios, such as a tail."""
        part = copy.copy(self)
        part._rows, part._ranks, part._counts = rows, {}, {}
        return part

    def resampled(self, rng: np.random.Generator) -> "Scenarios":
        """The same ranks, on a bootstrap sample of the table's periods."""
        other = Scenarios(self.marginals.with_periods_of(self.book.resampled(rng)), *self._seed)
        other._ranks = self._ranks
        return other

    def loss(self, index: int, unit: Unit, contracts: float) -> Vector:
        if not contracts or not unit.share:
            return np.zeros(self.size)
        if unit.table is not None:
            return unit.share * self.count(index, contracts) * self._table(index, unit.table)
        ranks = self._ranks_of(index)
        if ranks.total is None:
            return self._before_reordering(index, unit, contracts, ranks)
        return self._reordered(index, unit, contracts)[0].take(ranks.total)

    def count(self, index: int, contracts: float) -> Vector | float:
        """The number of contracts in each scenario."""
        unit = self.book.units[index]
        if not unit.random_contracts(contracts):
            return contracts
        ranks = self._ranks_of(index)
        if ranks.total is None:
            return self._drawn_count(index, contracts, ranks)
        by_block = self._reordered(index, unit, contracts)[1]
        assert by_block is not None
        return by_block.take(ranks.total)

    def _before_reordering(self, index: int, unit: Unit, contracts: float, ranks: UnitRanks) -> Vector:
        count = self._drawn_count(index, contracts, ranks) if unit.random_contracts(contracts) else contracts
        loss = None
        if unit.contract is not None:
            assert ranks.claims is not None
            loss = self._claims(unit, count, ranks.claims)
        if unit.shock is not None:
            assert ranks.shock is not None
            shock = self.marginals.shock(unit.shock).take(ranks.shock)
            shock *= count
            loss = shock if loss is None else np.add(loss, shock, out=loss)
        if loss is None:
            return np.zeros(next(row.size for row in vars(ranks).values() if row is not None))
        return loss if unit.share == 1 else np.multiply(loss, unit.share, out=loss)

    def _claims(self, unit: Unit, count: Vector | float, blocks: Indices) -> Vector:
        if isinstance(count, np.ndarray):
            return self._claims_of_random_count(unit, count, blocks)
        if count != int(count):
            return self.marginals.claims_between(unit, count).take(blocks)
        return self.marginals.claims(unit, int(count)).take(blocks)

    def _claims_of_random_count(self, unit: Unit, counts: Vector, blocks: Indices) -> Vector:
        ladder = count_ladder()
        first = bisect.bisect_right(ladder, counts.min()) - 1
        rungs = np.array(ladder[first : bisect.bisect_right(ladder, counts.max()) + 1])
        means = np.array([self.marginals.claims(unit, int(rung)) for rung in rungs])
        below = np.searchsorted(rungs, counts, side="right") - 1
        weight = (counts - rungs[below]) / np.diff(rungs)[below]
        return (1 - weight) * means[below, blocks] + weight * means[below + 1, blocks]

    def _drawn_count(self, index: int, contracts: float, ranks: UnitRanks) -> Vector:
        assert ranks.count is not None
        latest = self._counts.get(index)
        if latest is not None and latest[0] == contracts and latest[1].size == ranks.count.size:
            return latest[1]
        unit = self.book.units[index]
        counts = unit.renewals + _poisson_quantiles(unit.random_contracts(contracts), ranks.count)
        self._counts[index] = (contracts, counts)
        return counts

    def _reordered(self, index: int, unit: Unit, contracts: float) -> tuple[Vector, Vector | None]:
        """The stratum means of the whole loss and, for a random count, the mean count in each."""
        if (unit, contracts) not in self._totals:
            ranks, strata = self._whole._ranks_of(index), self.marginals.strata
            loss = self._before_reordering(index, unit, contracts, ranks)
            counts = None
            if unit.random_contracts(contracts):
                counts = strata.of_sorted(self._drawn_count(index, contracts, ranks)[np.argsort(loss)])
            self._totals[unit, contracts] = (strata.of_sorted(np.sort(loss)), counts)
        return self._totals[unit, contracts]

    def _table(self, index: int, table: PeriodLosses) -> Vector:
        if self.book.is_table:
            return table.annual if self._rows is None else table.annual[self._rows]
        periods = self._ranks_of(index).period
        assert periods is not None
        return self.marginals.table(table).take(periods)

    def _ranks_of(self, index: int) -> UnitRanks:
        if index not in self._ranks:
            if self._rows is not None:
                self._ranks[index] = self._whole._ranks_of(index).at(self._rows)
            else:
                rng = np.random.default_rng(self._seed)
                self._ranks.update(enumerate(draw_ranks(self.book, self.marginals.strata, rng)))
        return self._ranks[index]


def _poisson_quantiles(mean: float, uniforms: Vector) -> Vector:
    reach = 7 * math.sqrt(mean) + 12
    counts = np.arange(max(math.floor(mean - reach), 0), math.ceil(mean + reach), dtype=np.float64)
    return counts[np.searchsorted(special.pdtr(counts, mean), uniforms)]
