"""Units whose years are simulated claim by claim, and assigned to the scenarios by rank.

Plans are reported on years that are dealt at their own counts. A search needs a capital that is smooth in the
counts, so there the years are dealt once, and counts are interpolated on a ladder.
"""

import math
import threading
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from cachetools import LRUCache

from ..arrays import Indices, Vector
from ..loss.strata import rungs_around
from ..terms import Terms
from .claims import ClaimYears, LargestClaims
from .marginals import Marginals
from .ranks import UnitRanks, poisson_quantiles

_KEPT_BYTES = 2**28
_ROOM_TO_GROW = 2.0
_ONE_AT_THE_STORE = threading.Lock()  # scrambles share it, each in its thread
_T = TypeVar("_T")
_TOTAL, _COUNT = "total", "count"


def year_store(is_for_search: bool = False) -> LRUCache:
    """A search comes back to the same counts again and again, so it gets more room."""

    def size_of(value: Any) -> int:
        return min(value.nbytes, _KEPT_BYTES // 2)

    return LRUCache(_KEPT_BYTES * (2 if is_for_search else 1), getsizeof=size_of)


@dataclass(frozen=True, eq=False)
class _Ranking:
    claims: LargestClaims
    years: Indices  # the simulated year of each scenario
    ranks: UnitRanks  # of the shock and the count that go with it

    @property
    def nbytes(self) -> int:
        return self.years.nbytes * (1 if self.ranks.total is None else 4)


class RankedYears:
    """`floors` has, for each simulated unit, the size up to which no treaty reaches a claim."""

    def __init__(
        self,
        marginals: Marginals,
        ranks_of: Callable[[int], UnitRanks],
        seed: tuple[int, int],
        floors: Mapping[int, float],
        ranked_at: Sequence[float] | None = None,
        store: LRUCache | None = None,
    ) -> None:
        self.floors, self.ranked_at = floors, ranked_at
        self._marginals, self._ranks_of, self._seed = marginals, ranks_of, seed
        self._units = marginals.book.units
        self._store = year_store(ranked_at is not None) if store is None else store

    def total(self, index: int, contracts: float, rows: Indices | None) -> Vector:
        """The gross loss, with the shock."""
        return self._read(index, contracts, _TOTAL, rows)

    def count(self, index: int, contracts: float, rows: Indices | None) -> Vector:
        return self._read(index, contracts, _COUNT, rows)

    def sum_of(self, index: int, contracts: float, terms: Terms, rows: Indices | None) -> Vector:
        """What the terms pay of each claim, added up."""
        return self._read(index, contracts, terms, rows)

    def _read(self, index: int, contracts: float, what: Terms | str, rows: Indices | None) -> Vector:
        def at(rung: float) -> Vector:
            column = self._kept((index, dealt, rung, what), lambda: self._column(index, dealt, rung, what))
            return (column if rows is None else column.take(rows)).astype(np.float64)

        dealt = contracts if self.ranked_at is None else self.ranked_at[index] or self._some_contracts(index)
        low, high = self._rungs(index, contracts, dealt)
        column = at(low)
        if contracts != low:
            step = at(high)
            step -= column
            step *= (contracts - low) / (high - low)
            column += step
        return column

    def _some_contracts(self, index: int) -> float:
        """Where a closed unit is dealt: at today's count, or else at one with some claims a year."""
        unit = self._units[index]
        claims = unit.own.claims_a_year if unit.own else 0.0
        return unit.contracts or float(math.ceil(10 / (claims or 1.0)))

    def _rungs(self, index: int, contracts: float, dealt: float) -> tuple[float, float]:
        is_whole = contracts == int(contracts) or self._units[index].random_contracts(contracts)
        if contracts == dealt and is_whole:
            return contracts, contracts
        if self.ranked_at is None:
            return math.floor(contracts), math.ceil(contracts)
        low, high = rungs_around(contracts)
        if low < dealt < high:
            return (low, dealt) if contracts < dealt else (dealt, high)
        return low, high

    def _column(self, index: int, dealt: float, contracts: float, what: Terms | str) -> np.ndarray:
        deal = self._kept((index, dealt), lambda: self._deal(index, dealt))
        if isinstance(what, Terms):
            column = self._years(index, dealt, deal, contracts).sum_of(what).take(deal.years)
        elif what == _COUNT:
            return np.zeros(deal.years.size) + self._count(index, deal, contracts)
        else:
            column = self._total(index, dealt, deal, contracts)
        return column.astype(np.float32)

    def _total(self, index: int, dealt: float, deal: _Ranking, contracts: float) -> Vector:
        total = self._years(index, dealt, deal, contracts).total.take(deal.years)
        if (shock := self._units[index].shared) is not None:
            assert deal.ranks.shock is not None
            total += self._count(index, deal, contracts) * self._marginals.shock(shock).take(deal.ranks.shock)
        return total

    def _count(self, index: int, deal: _Ranking, contracts: float) -> Vector | float:
        unit = self._units[index]
        if not unit.random_contracts(contracts):
            return contracts
        assert deal.ranks.count is not None
        return unit.renewals + poisson_quantiles(unit.random_contracts(contracts), deal.ranks.count)

    def _years(self, index: int, dealt: float, deal: _Ranking, contracts: float) -> ClaimYears:
        def simulate() -> ClaimYears:
            count = self._count(index, deal, contracts)
            if isinstance(count, np.ndarray):
                count[deal.years] = count.copy()
            return deal.claims.years(count)

        return self._kept((index, dealt, contracts), simulate)

    def _deal(self, index: int, contracts: float) -> _Ranking:
        unit, ranks = self._units[index], self._ranks_of(index)
        assert unit.own is not None
        assert ranks.claims is not None
        # Seeded by name, so that the order in which units are listed changes no number.
        rng = np.random.default_rng([*self._seed, zlib.crc32(unit.name.encode())])
        most = contracts * (1.0 if self.ranked_at is None else _ROOM_TO_GROW)
        claims = LargestClaims(unit.own.claim_processes(), ranks.claims.size, self.floors[index], most, rng)
        years = claims.years(whole := max(round(contracts), 1))
        if not unit.random_contracts(whole):
            self._kept((index, contracts, whole), lambda: years)
        deal = _Ranking(claims, _in_order_of(years.sort_key, np.argsort(ranks.claims, kind="stable")), ranks)
        if ranks.total is None:
            return deal
        # The copula joins whole losses, so each year moves together with its shock and its count.
        total = self._total(index, contracts, deal, contracts if unit.random_contracts(contracts) else whole)
        if self._marginals.book.dependence.between == "results":
            total -= unit.price(contracts) * (1 - unit.expense_ratio) * self._count(index, deal, contracts)
        order = np.argsort(total, kind="stable")[ranks.total]
        return _Ranking(claims, deal.years[order], ranks.at(order))

    def _kept(self, key: tuple[Any, ...], make: Callable[[], _T]) -> _T:
        key = (self._seed, self.ranked_at is None, *key)
        with _ONE_AT_THE_STORE:
            found = self._store.get(key)
        if found is None:
            found = make()
            with _ONE_AT_THE_STORE:
                self._store[key] = found
        return found


def _in_order_of(keys: Vector, scenarios_by_rank: Indices) -> Indices:
    """For each scenario, the year whose key has its rank."""
    years = np.empty(keys.size, dtype=np.intp)
    years[scenarios_by_rank] = np.argsort(keys)
    return years
