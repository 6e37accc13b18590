"""Each unit's stratum means at any count, computed once and shared by all scrambles."""

import math
import threading
from functools import cached_property, partial

import numpy as np
from cachetools import LRUCache

from ..arrays import Indices, Vector
from ..distributions import Distribution
from ..loss.book import Book, Unit
from ..loss.sources import AnnualLoss, PeriodLosses, RiskSource, Shock
from ..loss.strata import between_rungs, strata_of

DEFAULT_SCENARIOS = 2**17
_MOST_BY_DEFAULT = 2**20
_MOST_VALUES = 2**25  # scenarios × risks, beyond which they are not doubled again: about 1 GB
_TAIL_SCENARIOS_A_UNIT = 10
_SCENARIOS_A_PERIOD = 8
_KEPT_MARGINALS = 16_000  # about 800 MB
_ONE_TRANSFORM = threading.RLock()  # scrambles in threads all ask for the same one


def scenarios_needed(book: Book, level: float) -> float:
    """With fewer, the strata are too coarse: an error that no standard error shows."""
    needed = _TAIL_SCENARIOS_A_UNIT * len(book.members) / (1 - level)
    tables = [unit.table for unit in book.units if unit.table is not None]
    if not tables:
        return needed
    with_loss = np.count_nonzero(sum(np.abs(table.annual) for table in tables))
    return max(needed, _SCENARIOS_A_PERIOD * float(with_loss))


def default_scenarios(book: Book, level: float) -> int:
    return _default_for(scenarios_needed(book, level))


def most_scenarios(book: Book) -> int:
    """How far they are raised for figures that have not settled."""
    risks = len(book.units) + len(book.other_risks)
    return min(2 ** int(math.log2(_MOST_VALUES / risks)), _MOST_BY_DEFAULT)


def default_for_members(members: int, level: float) -> int:
    """Of a book without a scenario table."""
    return _default_for(_TAIL_SCENARIOS_A_UNIT * members / (1 - level))


def _default_for(needed: float) -> int:
    return min(max(DEFAULT_SCENARIOS, 2 ** math.ceil(math.log2(needed * (1 - 1e-9)))), _MOST_BY_DEFAULT)


class Marginals:
    """The stratum means of each unit's sources of risk, on `size` strata.

    `finer` marginals of the same book spare the transforms: their strata are merged.

    Examples
    --------
    Four normal contracts have a standard deviation of 2 × 5, and each half lies √(2/π) of that from the mean:

    >>> from rorac.models.distributions import Normal
    >>> from rorac.models.loss.aggregate import ContractLoss
    >>> unit = Unit("motor", contract=ContractLoss(Normal(25, 5)))
    >>> Marginals(Book((unit,)), size=2).claims(unit, contracts=4).round(2).tolist()
    [92.02, 107.98]
    """

    def __init__(self, book: Book, size: int, finer: "Marginals | None" = None) -> None:
        self.book, self.strata, self._finer = book, strata_of(size), finer
        self._annual_losses: dict[RiskSource, AnnualLoss] = {}
        self._own_losses: dict[Unit, AnnualLoss] = {}
        self._claims: LRUCache[tuple[AnnualLoss, int], Vector] = LRUCache(_KEPT_MARGINALS)
        self._tables: dict[PeriodLosses, Vector] = {}

    def share_losses_of(self, other: "Marginals") -> None:
        """For a book that has some of the same sources, at the same size."""
        self._annual_losses, self._claims = other._annual_losses, other._claims

    def claims(self, unit: Unit, contracts: int) -> Vector:
        """The unit's own source, before its share."""
        with _ONE_TRANSFORM:
            return self._claims_of(unit, contracts)

    def _claims_of(self, unit: Unit, contracts: int) -> Vector:
        if unit not in self._own_losses:
            assert unit.own is not None
            self._own_losses[unit] = self._annual_loss(unit.own)
        key = (self._own_losses[unit], contracts)
        if key in self._claims:
            return self._claims[key]
        if self._finer is None:
            means = self._own_losses[unit].means(contracts)
        else:
            by_stratum = self._finer.claims(unit, contracts).take(self._finer.strata.block_of_rank)
            means = self.strata.of_sorted(by_stratum.reshape(self.strata.size, -1).mean(axis=1))
        self._claims[key] = means
        return means

    def claims_between(self, unit: Unit, contracts: float) -> Vector:
        """The same at any real count, interpolated on the ladder."""
        return between_rungs(partial(self.claims, unit), contracts)

    def shock(self, shock: Distribution | RiskSource) -> Vector:
        """Of one contract."""
        return self._annual_loss(Shock(shock) if isinstance(shock, Distribution) else shock).means(1)

    def table(self, table: PeriodLosses) -> Vector:
        if table not in self._tables:
            self._tables[table] = self.of_periods(table.annual)
        return self._tables[table]

    def of_periods(self, amounts: Vector) -> Vector:
        """One mean for every stratum, with the periods in the order of the whole table's loss."""
        (order, cdf), weights = self._ordered_periods, self.book.period_weights
        assert weights is not None
        annual = amounts[order]
        edges = np.arange(self.strata.size + 1) / self.strata.size
        below = np.interp(edges, np.append(0.0, cdf), np.append(0.0, np.cumsum(annual * weights[order])))
        first = np.minimum(np.searchsorted(cdf, edges[:-1], side="right"), cdf.size - 1)
        within_one_period = cdf[first] >= edges[1:]
        return np.where(within_one_period, annual[first], np.diff(below) * self.strata.size)

    def with_periods_of(self, book: Book) -> "Marginals":
        """For the same book with its table's periods weighted otherwise."""
        other = Marginals(book, self.strata.size)
        other._annual_losses, other._claims = self._annual_losses, self._claims
        return other

    def misses_moments(self) -> list[str]:
        """Units for which even the finest grid missed the exact moments."""
        return sorted({unit.name for unit, loss in self._own_losses.items() if loss.misses_moments})

    def _annual_loss(self, source: RiskSource) -> AnnualLoss:
        if source not in self._annual_losses:
            self._annual_losses[source] = source.annual_loss(self.strata)
        return self._annual_losses[source]

    @cached_property
    def _ordered_periods(self) -> tuple[Indices, Vector]:
        tables = [(unit.contracts or 1.0, unit.table) for unit in self.book.units if unit.table is not None]
        order = np.argsort(np.sum([count * table.annual for count, table in tables], axis=0), kind="stable")
        cdf = np.cumsum(tables[0][1].weights[order])
        return order, cdf / cdf[-1]
