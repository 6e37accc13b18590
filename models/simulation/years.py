"""Units whose years are simulated claim by claim, and assigned to the scenarios by rank.

The year with the k-th largest loss goes to the scenario in which the unit has the k-th highest rank, which
keeps the copula. A plan is reported on years that are ranked at its own counts. A search needs a capital that
is smooth in the counts, so there the years are ranked once, and counts are interpolated on a ladder.
"""

import math
import threading
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np
from cachetools import LRUCache

from ..arrays import Indices, Vector
from ..loss.strata import rungs_around
from ..terms import Terms
from .claims import ClaimYears, LargestClaims
from .marginals import Marginals
from .ranks import UnitRanks, poisson_quantiles, sorting_order

_KEPT_BYTES = 2**28
_ROOM_TO_GROW = 2.0
_ONE_AT_THE_STORE = threading.Lock()
_T = TypeVar("_T")
_TOTAL, _COUNT = "total", "count"


class YearStore:
    """What was simulated, and the columns that were read from it. Scrambles share it, each in its thread.

    A search comes back to the same columns again and again, so it gets more room, and all of that for both.
    Elsewhere the columns, which are many and cheap, must not push the years out.
    """

    def __init__(self, is_for_search: bool = False) -> None:
        self.years = _cache_of(2 * _KEPT_BYTES if is_for_search else 3 * _KEPT_BYTES // 4)
        self.columns = self.years if is_for_search else _cache_of(_KEPT_BYTES // 4)


def _cache_of(room: int) -> LRUCache:
    """It has room for two values at least."""

    def size_of(value: Any) -> int:
        return min(value.nbytes, room // 2)

    return LRUCache(room, getsizeof=size_of)


@dataclass(frozen=True, eq=False)
class _Ranking:
    """A unit's simulator, and the assignment of its years to the scenarios."""

    claims: LargestClaims
    years: Indices  # the simulated year of each scenario
    ranks: UnitRanks  # of the shock and the count that go with it

    @property
    def nbytes(self) -> int:
        return self.years.nbytes + sum(row.nbytes for row in vars(self.ranks).values() if row is not None)


class RankedYears:
    """The simulated years of one scramble, in the order of its scenarios.

    `floors` has, for each simulated unit, the size up to which no treaty reaches a claim. `ranked_at` has the
    counts at which the years are ranked; without it, they are ranked anew at every count.
    """

    def __init__(
        self,
        marginals: Marginals,
        ranks_of: Callable[[int], UnitRanks],
        seed: tuple[int, int],
        floors: Mapping[int, float],
        ranked_at: Sequence[float] | None = None,
        store: YearStore | None = None,
    ) -> None:
        self.floors, self.ranked_at = floors, ranked_at
        self._marginals, self._ranks_of, self._seed = marginals, ranks_of, seed
        self._units = marginals.book.units
        self._store = store or YearStore(is_for_search=ranked_at is not None)

    def total(self, index: int, contracts: float, rows: Indices | None) -> Vector:
        """The gross loss, with the shock."""
        return self._read(index, contracts, _TOTAL, rows)

    def count(self, index: int, contracts: float, rows: Indices | None) -> Vector:
        return self._read(index, contracts, _COUNT, rows)

    def sum_of(self, index: int, contracts: float, terms: Terms, rows: Indices | None) -> Vector:
        """What the terms pay of each claim, added up."""
        return self._read(index, contracts, terms, rows)

    def _read(self, index: int, contracts: float, what: Terms | str, rows: Indices | None) -> Vector:
        def at(rung: float) -> np.ndarray:
            key = (index, ranked_at, rung, what)
            column = self._kept(self._store.columns, key, partial(self._column, *key))
            return column if rows is None else column.take(rows)

        if self.ranked_at is None:
            ranked_at = contracts
        else:
            ranked_at = self.ranked_at[index] or self._some_contracts(index)
        low, high = self._rungs(index, contracts, ranked_at)
        column = at(low).astype(np.float64)
        if contracts != low:
            step = at(high) - column
            step *= (contracts - low) / (high - low)
            column += step
        return column

    def _some_contracts(self, index: int) -> float:
        """Where a closed unit is ranked: at today's count, or else at one with some claims a year."""
        unit = self._units[index]
        claims = unit.own.claims_a_year if unit.own else 0.0
        return unit.contracts or float(math.ceil(10 / (claims or 1.0)))

    def _rungs(self, index: int, contracts: float, ranked_at: float) -> tuple[float, float]:
        is_whole = contracts == int(contracts) or self._units[index].random_contracts(contracts)
        if contracts == ranked_at and is_whole:
            return contracts, contracts
        if self.ranked_at is None:
            return math.floor(contracts), math.ceil(contracts)
        low, high = rungs_around(contracts)
        if low < ranked_at < high:
            return (low, ranked_at) if contracts < ranked_at else (ranked_at, high)
        return low, high

    def _column(self, index: int, ranked_at: float, contracts: float, what: Terms | str) -> np.ndarray:
        ranking = self._kept(self._store.years, (index, ranked_at), partial(self._ranking, index, ranked_at))
        if isinstance(what, Terms):
            column = self._years(index, ranked_at, ranking, contracts).sum_of(what).take(ranking.years)
        elif what == _COUNT:
            return np.zeros(ranking.years.size) + self._count(index, ranking, contracts)
        else:
            column = self._total(index, ranked_at, ranking, contracts)
        return column.astype(np.float32)

    def _total(self, index: int, ranked_at: float, ranking: _Ranking, contracts: float) -> Vector:
        total = self._years(index, ranked_at, ranking, contracts).total.take(ranking.years)
        if (shock := self._units[index].shared) is not None:
            assert ranking.ranks.shock is not None
            of_one = self._marginals.shock(shock).take(ranking.ranks.shock)
            total += self._count(index, ranking, contracts) * of_one
        return total

    def _count(self, index: int, ranking: _Ranking, contracts: float) -> Vector | float:
        unit = self._units[index]
        if not unit.random_contracts(contracts):
            return contracts
        assert ranking.ranks.count is not None
        return unit.renewals + poisson_quantiles(unit.random_contracts(contracts), ranking.ranks.count)

    def _years(self, index: int, ranked_at: float, ranking: _Ranking, contracts: float) -> ClaimYears:
        def simulate() -> ClaimYears:
            count = self._count(index, ranking, contracts)
            if isinstance(count, np.ndarray):
                count[ranking.years] = count.copy()
            return ranking.claims.years(count)

        return self._kept(self._store.years, (index, ranked_at, contracts), simulate)

    def _ranking(self, index: int, contracts: float) -> _Ranking:
        unit, ranks = self._units[index], self._ranks_of(index)
        process = unit.own.claim_process() if unit.own else None
        assert process is not None
        assert ranks.claims is not None
        # Seeded by name, so that the order in which units are listed changes no number.
        rng = np.random.default_rng([*self._seed, zlib.crc32(unit.name.encode())])
        most = contracts * (1.0 if self.ranked_at is None else _ROOM_TO_GROW)
        claims = LargestClaims(process, ranks.claims.size, self.floors[index], most, rng)
        years, by_loss = claims.sorted_years(whole := max(round(contracts), 1))
        if not unit.random_contracts(whole):
            self._kept(self._store.years, (index, contracts, whole), lambda: years)
        # Each scenario gets the year whose loss has its rank.
        year_of_scenario = np.empty(by_loss.size, dtype=np.int32)
        year_of_scenario[np.argsort(ranks.claims, kind="stable")] = by_loss
        ranking = _Ranking(claims, year_of_scenario, UnitRanks(shock=ranks.shock, count=ranks.count))
        if ranks.total is None:
            return ranking
        # The copula joins whole losses, so each year moves together with its shock and its count.
        count = contracts if unit.random_contracts(contracts) else whole
        total = self._total(index, contracts, ranking, count)
        if self._marginals.book.dependence.between == "results":
            total -= unit.price(contracts) * (1 - unit.expense_ratio) * self._count(index, ranking, contracts)
        order = sorting_order(total).take(ranks.total)
        return _Ranking(claims, ranking.years[order], ranking.ranks.at(order))

    def _kept(self, cache: LRUCache, key: tuple[Any, ...], make: Callable[[], _T]) -> _T:
        key = (self._seed, self.ranked_at is None, *key)
        with _ONE_AT_THE_STORE:
            found = cache.get(key)
        if found is None:
            found = make()
            with _ONE_AT_THE_STORE:
                cache[key] = found
        return found
