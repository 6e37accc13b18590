"""Equally likely years, or a table's periods, in which any unit's loss can be read at any count.

The ranks stay fixed while the counts vary, so capital is a smooth function of the plan. Between whole
counts a loss is interpolated, for searches that need slopes more than the last digit.
"""

import bisect
import copy
import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
from cachetools import LRUCache
from scipy import special

from ..arrays import Indices, Matrix, Vector, looked_up
from ..loss.book import Book, Unit
from ..loss.strata import count_ladder
from ..terms import Terms
from .marginals import Marginals
from .ranks import UnitRanks, draw_ranks, even_scores, poisson_quantiles
from .years import RankedYears, YearStore

_WITH_THE_YEAR = 0.5  # the correlation of a reinsurer's troubles with the book's loss
_SOME_CONTRACTS = 10  # at which a Poisson count is ranked that has none today
_KEPT_ORDERS = 2**25  # scenarios, over all counts
_KEPT_THINNED = 2**22  # scenarios, over all columns


class Scenarios:
    """One scramble of the book's scenarios.

    In the scenario s, a source of risk loses the mean of its stratum of rank r(s). The copula gives the
    ranks, and the count of contracts gives the means. `unit` arguments are the book's unit at `index`, or
    what treaties make of it.

    Years that are simulated claim by claim, or have a Poisson count, are assigned to ranks once, at the
    counts `ranked_at`, or else anew at every count. Scrambles of one book may share a `store` for them.

    Examples
    --------
    >>> from rorac.models.distributions import Uniform
    >>> unit = Unit("storm", shock=Uniform(0, 80))
    >>> scenarios = Scenarios(Marginals(Book((unit,)), size=4), seed=1)
    >>> sorted(scenarios.loss(0, unit, contracts=10).tolist())
    [100.0, 300.0, 500.0, 700.0]
    """

    def __init__(
        self,
        marginals: Marginals,
        seed: int,
        scramble: int = 0,
        ranked_at: Sequence[float] | None = None,
        store: YearStore | None = None,
    ) -> None:
        self.ranked_at, self._store = ranked_at, store
        self.marginals = marginals
        self.ranked_years: RankedYears | None = None
        self._seed = (seed, scramble)
        self._origin: Scenarios | None = None
        self._rows: Indices | None = None
        self._other_total: Vector | None = None
        self._ranks: dict[int, UnitRanks] = {}
        self._totals: dict[tuple[Unit, float], Vector] = {}
        self._orders: dict[tuple[int, float], Indices] = {}
        self._counts: dict[int, tuple[float, Vector, Vector]] = {}
        self._other_columns: Matrix | None = None
        self._failures: dict[str, Vector] = {}
        self._columns: LRUCache | None = None

    @property
    def book(self) -> Book:
        return self.marginals.book

    @property
    def scramble(self) -> int:
        return self._seed[1]

    @property
    def _whole(self) -> "Scenarios":
        # Were it to refer to itself, a scramble would fill memory until the next collection of garbage.
        return self._origin or self

    def _copy(self) -> "Scenarios":
        other = copy.copy(self)
        other._origin, other._columns = self._whole, None
        return other

    @cached_property
    def probabilities(self) -> Vector | None:
        """None where all scenarios are equally likely."""
        weights = self.book.period_weights
        return weights if self.book.is_table and weights is not None and np.ptp(weights) > 0 else None

    @property
    def are_strata(self) -> bool:
        """Whether each stands for an equally likely stratum, unlike a table's own periods or a selection."""
        return not self.book.is_table and self._rows is None

    @property
    def size(self) -> int:
        if self._rows is not None:
            return self._rows.size
        weights = self.book.period_weights
        return weights.size if self.book.is_table and weights is not None else self.marginals.strata.size

    def draw(self) -> None:
        """Draws the ranks of all the scenarios now, which their first reading would otherwise do."""
        if not (ranks := self._whole._ranks):
            rng = np.random.default_rng(self._seed)
            ranks.update(dict(enumerate(draw_ranks(self.book, self.marginals.strata, rng))))

    def only(self, rows: Indices) -> "Scenarios":
        """Some of the scenarios, such as a tail."""
        part = self._copy()
        part._rows, part._ranks, part._counts = rows if self._rows is None else self._rows[rows], {}, {}
        return part

    def thinned(self, rows: Indices, probabilities: Vector) -> "Scenarios":
        """Some of the scenarios, weighted to stand for all."""
        part = self.only(rows)
        # A search moves one unit or option at a time, and meets the others' columns again.
        part.probabilities, part._columns = probabilities, LRUCache(_KEPT_THINNED // rows.size + 1)
        return part

    def claim_by_claim(self, floors: Mapping[int, float]) -> "Scenarios":
        """The same ranks, with simulated years for the units in `floors`, as `RankedYears` takes them."""
        other, ranks_of = self._copy(), self._whole._ranks_of
        other.ranked_years = RankedYears(
            self.marginals, ranks_of, self._seed, floors, self.ranked_at, self._store
        )
        return other

    def resampled(self, rng: np.random.Generator) -> "Scenarios":
        """The same ranks, on a bootstrap sample of the table's periods."""
        other = Scenarios(self.marginals.with_periods_of(self.book.resampled(rng)), *self._seed)
        other._ranks, other.ranked_years, other._store = self._ranks, self.ranked_years, self._store
        return other

    def loss(self, index: int, unit: Unit, contracts: float) -> Vector:
        """Read only."""
        return self._kept(self._loss, index, unit, contracts)

    def _kept(self, read: Callable[..., Vector], *key: Hashable) -> Vector:
        if self._columns is None:
            return read(*key)
        if (column := self._columns.get(key)) is None:
            column = self._columns[key] = read(*key)
            column.flags.writeable = False
        return column

    def _loss(self, index: int, unit: Unit, contracts: float) -> Vector:
        if not contracts or not unit.share:
            return np.zeros(self.size)
        if self.ranked_years and index in self.ranked_years.floors:
            loss = self.ranked_years.total(index, contracts, self._rows)
            return loss if unit.share == 1 else np.multiply(loss, unit.share, out=loss)
        if unit.table is not None:
            ranked = unit.table.annual if self.book.is_table else self.marginals.table(unit.table)
            return unit.share * self.count(index, contracts) * self.of_periods(index, ranked)
        ranks = self._ranks_of(index)
        if ranks.total is None:
            return self._before_reordering(index, unit, contracts, ranks)
        if unit.poisson:
            return self._before_reordering(index, unit, contracts, self._reordered_ranks(index, contracts))
        return looked_up(self._total(index, unit, contracts), self.marginals.strata.blocks(ranks.total))

    def paid_of_claims(self, index: int, terms: Terms, contracts: float) -> Vector:
        """What the terms pay of each of a simulated unit's claims, added up. Read only."""
        return self._kept(self._paid_of_claims, index, terms, contracts)

    def _paid_of_claims(self, index: int, terms: Terms, contracts: float) -> Vector:
        assert self.ranked_years is not None
        return (
            self.ranked_years.sum_of(index, contracts, terms, self._rows)
            if contracts
            else np.zeros(self.size)
        )

    def other_risks(self) -> Iterator[Vector]:
        """Each other risk's loss less its mean."""
        for index, risk in enumerate(self.book.other_risks, len(self.book.units)):
            blocks = self._ranks_of(index).shock
            assert blocks is not None
            yield looked_up(self.marginals.shock(risk.source) - risk.source.mean, blocks)

    @property
    def other_total(self) -> Vector:
        """Their sum, which no plan changes. Read only."""
        whole = self._whole
        if whole._other_total is None:
            whole._other_total = sum(whole.other_risks(), np.zeros(whole.size))
        return whole._other_total if self._rows is None else whole._other_total[self._rows]

    def other_total_at(self, sizes: Vector) -> Vector:
        """Their sum, with each at this multiple of its size."""
        total = self.other_total.copy()
        if (sizes != 1).any():
            whole = self._whole
            if whole._other_columns is None:
                whole._other_columns = np.array(list(whole.other_risks()))
            total += (sizes - 1) @ (
                whole._other_columns if self._rows is None else whole._other_columns[:, self._rows]
            )
        return total

    def failures(self, reinsurer: str) -> Vector:
        """1 in the scenarios in which the reinsurer fails, and else 0. Read only.

        Its fortunes are a normal score that is correlated with that of today's gross loss, so it fails mostly
        in bad years. Failures are spread evenly down the ranks of that loss, which leaves little noise.
        """
        whole = self._whole
        if reinsurer not in whole._failures:
            units, threshold = self.book.units, special.ndtri(self.book.failures[reinsurer])
            loss = sum(
                (whole.loss(i, unit, unit.contracts or 1.0) for i, unit in enumerate(units)), np.zeros(1)
            )
            scores = even_scores(whole.size)
            chances = special.ndtr((threshold + _WITH_THE_YEAR * scores) / math.sqrt(1 - _WITH_THE_YEAR**2))
            start = np.random.default_rng([*self._seed, *reinsurer.encode(errors="replace")]).random()
            failed = np.empty(whole.size)
            failed[np.argsort(loss, kind="stable")] = np.diff(np.floor(start + chances.cumsum()), prepend=0.0)
            whole._failures[reinsurer] = failed
        return whole._failures[reinsurer] if self._rows is None else whole._failures[reinsurer][self._rows]

    def count(self, index: int, contracts: float) -> Vector | float:
        """The number of contracts in each scenario."""
        unit = self.book.units[index]
        if not unit.random_contracts(contracts):
            return contracts
        if self.ranked_years and index in self.ranked_years.floors:
            return self.ranked_years.count(index, contracts, self._rows)
        ranks = self._ranks_of(index)
        ranks = ranks if ranks.total is None else self._reordered_ranks(index, contracts)
        return self._drawn_count(index, contracts, ranks)

    def ranked_periods(self, amounts: Vector) -> Vector:
        """From an amount in each of the table's periods to what `of_periods` takes."""
        return amounts if self.book.is_table else self.marginals.of_periods(amounts)

    def of_periods(self, index: int, ranked: Vector) -> Vector:
        if self.book.is_table:
            return ranked if self._rows is None else ranked[self._rows]
        periods = self._ranks_of(index).period
        assert periods is not None
        return looked_up(ranked, periods)

    def _before_reordering(self, index: int, unit: Unit, contracts: float, ranks: UnitRanks) -> Vector:
        count = self._drawn_count(index, contracts, ranks) if unit.random_contracts(contracts) else contracts
        loss = None
        if unit.own is not None:
            assert ranks.claims is not None
            loss = self._claims(unit, count, ranks.claims)
        if unit.shared is not None:
            assert ranks.shock is not None
            shock = looked_up(self.marginals.shock(unit.shared), ranks.shock)
            shock *= count
            loss = shock if loss is None else np.add(loss, shock, out=loss)
        if loss is None:
            return np.zeros(next(row.size for row in vars(ranks).values() if row is not None))
        return loss if unit.share == 1 else np.multiply(loss, unit.share, out=loss)

    def _claims(self, unit: Unit, count: Vector | float, blocks: Indices) -> Vector:
        if isinstance(count, np.ndarray):
            return self._claims_of_random_count(unit, count, blocks)
        if count != int(count):
            return looked_up(self.marginals.claims_between(unit, count), blocks)
        return looked_up(self.marginals.claims(unit, int(count)), blocks)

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
        if latest is not None and latest[0] == contracts and latest[1] is ranks.count:
            return latest[2]
        unit = self.book.units[index]
        counts = unit.renewals + poisson_quantiles(unit.random_contracts(contracts), ranks.count)
        self._counts[index] = (contracts, ranks.count, counts)
        return counts

    def _total(self, index: int, unit: Unit, contracts: float) -> Vector:
        """The stratum means of the whole loss."""
        if (unit, contracts) not in self._totals:
            loss = self._before_reordering(index, unit, contracts, self._whole._ranks_of(index))
            self._totals[unit, contracts] = self.marginals.strata.of_sorted(np.sort(loss))
        return self._totals[unit, contracts]

    def _reordered_ranks(self, index: int, contracts: float) -> UnitRanks:
        """The unit's years are ranked whole, by gross loss, so that each keeps its count and premium."""
        drawn, unit = self._whole._ranks_of(index), self.book.units[index]
        if self.ranked_at is not None:
            # Ranked anew, the least change of the plan would deal the counts anew, and no cut would hold.
            is_random = unit.random_contracts(self.ranked_at[index]) > 0
            contracts = self.ranked_at[index] if is_random else unit.renewals + _SOME_CONTRACTS
        if (index, contracts) not in self._orders:
            if len(self._orders) * self._whole.size > _KEPT_ORDERS:
                del self._orders[next(iter(self._orders))]
            loss = self._whole._before_reordering(index, unit, contracts, drawn)
            if self.book.dependence.between == "results":
                income = unit.price(contracts) * (1 - unit.expense_ratio)
                loss = loss - income * self._whole._drawn_count(index, contracts, drawn)
            self._orders[index, contracts] = np.argsort(loss, kind="stable").astype(np.int32)
        return drawn.at(self._orders[index, contracts][self._ranks_of(index).total])

    def _ranks_of(self, index: int) -> UnitRanks:
        if index not in self._ranks:
            if self._rows is not None:
                self._ranks[index] = self._whole._ranks_of(index).at(self._rows)
            else:
                self.draw()
        return self._ranks[index]
