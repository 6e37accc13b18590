"""Measures plans, with standard errors, on scenarios that no plan was chosen on."""

import copy
import math
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain, islice
from operator import call
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ...text.notices import ModelError
from ..arrays import Matrix, Vector, in_threads
from ..loss.book import Book
from ..reinsurance.ledger import Ledger, todays_plan
from ..reinsurance.plan import Plan
from ..reinsurance.treaties import NO_COVER, Programme, Treaty
from ..simulation.marginals import Marginals, default_scenarios
from ..simulation.scenarios import Scenarios
from ..simulation.years import YearStore
from .figures import Figures, capitals_saved, exceedance_of, figures_of, profits_and_capitals
from .measures import Measure
from .model import CapitalModel, is_normal

_BOOTSTRAP_WORK = 5e7  # samples × scenarios × units
_BOOTSTRAPS = (32, 200)
_FURTHER_BATCHES = range(2, 9)  # of scrambles; plans are reported on the first two
_NOISY_SAVING = 0.03  # of the capital that a treaty saves
_IMMATERIAL_SAVING = 0.001  # of the capital
_FAR = 1.5  # as a ratio of counts
_KEPT_RANKS = 2**25  # scrambles × scenarios × units
_VALUES_AT_ONCE = 2**23  # threads × scenarios × units
_FEWEST_FOR_THREADS = 2**15  # scenarios
_MOST_THREADS = 4
_T = TypeVar("_T")


@dataclass(frozen=True, eq=False)
class Measurement:
    """A plan's main figures. `profits` and `allocated` are by unit and then other risk, if asked."""

    plan: Plan
    profit: float
    capitals: Vector  # by each measure; the first is the capital
    capital_se: float | None
    prices: Vector  # by treaty
    profits: Vector
    allocated: Vector

    @property
    def capital(self) -> float:
        return float(self.capitals[0])

    @staticmethod
    def on(ledger: Ledger, plan: Plan, measures: Sequence[Measure], by_unit: bool = False) -> "Measurement":
        model, plan = CapitalModel(ledger), ledger.programme.tied(plan)
        capitals = np.array([model.capital(plan, each) for each in measures])
        parts = profits_and_capitals(model, plan, measures[0]) if by_unit else (np.empty(0), np.empty(0))
        accounts = ledger.accounts(plan)
        prices = [sum(account.prices.get(t, 0.0) for account in accounts) for t in range(len(plan.options))]
        return Measurement(plan, model.profit(plan), capitals, None, np.array(prices), *parts)

    @staticmethod
    def mean(scrambles: Sequence["Measurement"]) -> "Measurement":
        profit, capitals, *parts = (
            np.array([getattr(each, name) for each in scrambles])
            for name in ("profit", "capitals", "prices", "profits", "allocated")
        )
        se = math.sqrt(_variance_of_mean(capitals)[0]) if len(scrambles) > 1 else None
        return Measurement(scrambles[0].plan, float(_mean(profit)), _mean(capitals), se, *map(_mean, parts))


@dataclass(frozen=True)
class Assessment:
    """All that is reported of a plan: net of treaties, the standard errors of that, and gross."""

    plan: Plan
    net: Figures
    se: Figures
    gross: Figures
    batch: int = 0  # of the scrambles

    @property
    def measurement(self) -> Measurement:
        net, none = self.net, np.empty(0)
        return Measurement(self.plan, net.book_profit, net.capitals, self.se.capital, net.prices, none, none)


class Engine:
    """The first of `measures` is the capital. Plans are chosen on scramble 0 and reported on others."""

    def __init__(
        self,
        book: Book,
        measures: Sequence[Measure] = (Measure(),),
        treaties: Sequence[Treaty] = (),
        seed: int = 1,
        scenarios: int | None = None,
        scrambles: int = 8,
    ) -> None:
        _check_means(book)
        self.book, self.measures, self.seed = book, tuple(measures), seed
        self.programme = Programme(book, tuple(treaties))
        self.size = scenarios or default_scenarios(book, self.level)
        self.marginals = Marginals(book, self.size)
        self.scrambles = 1 if is_normal(self.programme) or book.is_table else scrambles
        self._ledgers: dict[int, Ledger] = {}
        self._fresh_years = YearStore()

    @property
    def level(self) -> float:
        return max(measure.level for measure in self.measures)

    @property
    def today(self) -> Plan:
        return todays_plan(self.programme)

    @cached_property
    def planning(self) -> CapitalModel:
        return self._planning_at(self.today)

    def _planning_at(self, plan: Plan) -> CapitalModel:
        return CapitalModel(Ledger(self.programme, Scenarios(self.marginals, self.seed, 0, plan.counts)))

    @property
    def _ranked_by_year(self) -> set[int]:
        """The units whose years the copula takes whole."""
        is_reordered = self.book.dependence.between != "shocks"
        counted = (index for index, unit in enumerate(self.book.units) if unit.poisson and is_reordered)
        return {*self.programme.simulated, *counted}

    def ranked_at(self, plan: Plan) -> "Engine":
        """The same engine, with the simulated years of its planning scenarios ranked at this plan's counts.

        Its calibrations belong to the earlier ranks, and are dropped.
        """
        if not self._ranked_by_year:
            return self
        other = copy.copy(self)
        other.planning = self._planning_at(plan)
        return other

    def is_ranked_far_from(self, plan: Plan) -> bool:
        """Whether the planning scenarios may have lost some of the copula's dependence at this plan."""
        ranked = self.planning.ledger.scenarios.ranked_at
        if ranked is None or self.book.dependence.copula is None:
            return False
        written = [index for index in self._ranked_by_year if plan.counts[index]]
        return any(not 1 / _FAR <= ranked[index] / plan.counts[index] <= _FAR for index in written)

    def on_book(self, book: Book, scenarios: int | None, scrambles: int) -> "Engine":
        """With the same treaties, measures and random numbers, and the annual losses of the same sources."""
        other = Engine(book, self.measures, self.programme.treaties, self.seed, scenarios, scrambles)
        if other.size == self.size:
            other.marginals.share_losses_of(self.marginals)
        return other

    def on_scenarios(self, size: int) -> "Engine":
        return Engine(self.book, self.measures, self.programme.treaties, self.seed, size, self.scrambles)

    def calibrated(self, plan: Plan, measure: Measure, capital: float) -> "Engine":
        """The same engine, with its planning scenarios corrected so that this plan needs this capital."""
        planning, other = self.planning.calibrated(plan, measure, capital), copy.copy(self)
        other.planning = planning
        return other

    @property
    def method(self) -> str:
        """How the capital is found."""
        if self.planning.is_exact(self.measures[0]):
            return "closed form"
        return "table" if self.book.is_table else "scenarios"

    def assess(
        self, plan: Plan, batch: int = 0, progress: Callable[[int], None] | None = None, settles: bool = False
    ) -> Assessment:
        """Means over independent scrambles. Another `batch` uses other scrambles.

        With `settles`, the capital that each treaty saves gets more scrambles for as long as it is noisy.
        """
        plan = self.programme.tied(plan)

        def measured(ledger: Ledger) -> tuple[Figures, Figures]:
            net, gross = figures_of(ledger, plan, self.measures), plan.with_options(self.programme.gross)
            return net, net if plan == gross else figures_of(ledger, gross, self.measures)

        net, gross = [], []
        with closing(self.on_fresh(measured, batch)) as figures:
            for scramble in range(1, self.scrambles + 1):
                if progress:
                    progress(scramble)
                of_net, of_gross = next(figures)
                net.append(of_net)
                gross.append(of_gross)
        mean, saved = Figures.combine(net, _mean), np.array([each.capital_saved for each in net])
        for further in _FURTHER_BATCHES if settles else ():
            if not is_saving_noisy(_mean(saved), np.sqrt(_variance_of_mean(saved)), mean.capital).any():
                break
            more = self.on_fresh(lambda ledger: capitals_saved(ledger, plan, self.measures[0]), further)
            saved = np.vstack([saved, *more])
        variances = [replace(Figures.combine(net, _variance_of_mean), capital_saved=_variance_of_mean(saved))]
        if self.book.table_units:
            samples = self._bootstrap(self._fresh(self._scrambles_of(batch)[0]))
            resampled = [figures_of(sample, plan, self.measures) for sample in samples]
            variances.append(Figures.combine(resampled, _variance))
        se = Figures.combine(variances, lambda parts: np.sqrt(parts.sum(axis=0)))
        mean = replace(mean, capital_saved=_mean(saved))
        return Assessment(plan, mean, se, Figures.combine(gross, _mean), batch)

    def fresh(self, batch: int = 0) -> Iterator[Ledger]:
        for ledger in map(self._fresh, self._scrambles_of(batch)):
            yield ledger
            ledger.forget_years()

    def on_fresh(
        self, work: Callable[[Ledger], _T], batch: int = 0, some: slice = slice(None)
    ) -> Generator[_T]:
        """What `work` makes of those ledgers, or of `some`, in their order, though on several cores."""

        def on_scramble(scramble: int) -> list[_T]:
            result = work(ledger := self._fresh(scramble))
            ledger.forget_years()
            return [result]

        def drawn(scenarios: Scenarios) -> list[_T]:
            scenarios.draw()
            return []

        scrambles = self._scrambles_of(batch)[some]
        tasks = [partial(on_scramble, scramble) for scramble in scrambles]
        new = [each for each in scrambles[1:] if each not in self._ledgers and self._is_kept(each)]
        if new and self.threads > 1 and self.method == "scenarios":
            # While the first computes the marginals that all need, other cores draw the ranks of the rest.
            tasks[1:1] = [partial(drawn, self._fresh(scramble).scenarios) for scramble in new]
        with closing(in_threads(call, tasks, min(self.threads, len(scrambles)))) as results:
            yield from chain.from_iterable(results)

    @property
    def threads(self) -> int:
        """How many scrambles are worth measuring at once, and fit in memory."""
        most = min(_VALUES_AT_ONCE // self._values, _MOST_THREADS)
        return max(most, 1) if self.size >= _FEWEST_FOR_THREADS else 1

    def place_in_batch(self, fresh: Ledger) -> int:
        return (fresh.scenarios.scramble - 1) % self.scrambles

    def _scrambles_of(self, batch: int) -> range:
        return range(batch * self.scrambles + 1, (batch + 1) * self.scrambles + 1)

    def _fresh(self, scramble: int) -> Ledger:
        ledger = self._ledgers.get(scramble) or Ledger(
            self.programme, Scenarios(self.marginals, self.seed, scramble, store=self._fresh_years)
        )
        if self._is_kept(scramble):
            self._ledgers[scramble] = ledger
        return ledger

    def _is_kept(self, scramble: int) -> bool:
        is_reported_on = scramble < self._scrambles_of(_FURTHER_BATCHES.start).start
        return is_reported_on and self.keeps_scrambles

    @property
    def keeps_scrambles(self) -> bool:
        """Those of a large book do not fit in memory, and are drawn anew for each measuring."""
        return self.scrambles * self._values <= _KEPT_RANKS

    @property
    def _values(self) -> int:
        """In one scramble."""
        return self.size * (len(self.book.units) + len(self.book.other_risks))

    def measure(self, plans: Sequence[Plan], batch: int = 0, by_unit: bool = False) -> list[Measurement]:
        """The main figures alone, which are those of `assess`."""
        scrambles = self.on_fresh(
            lambda ledger: [Measurement.on(ledger, plan, self.measures, by_unit) for plan in plans], batch
        )
        return [Measurement.mean(each) for each in zip(*scrambles, strict=True)]

    def exceedance(self, plan: Plan) -> tuple[Vector, Vector]:
        """The book's loss at each return period alone, and its standard errors from the scrambles."""
        values = np.array([exceedance_of(ledger, plan) for ledger in islice(self.fresh(), 4)])
        return _mean(values), np.sqrt(_variance_of_mean(values))

    @cached_property
    def coarser(self) -> "Engine":
        """The same on a quarter as many scenarios."""
        coarser = Engine(self.book, self.measures, (), self.seed, self.size // 4)
        coarser.programme, coarser.scrambles = self.programme, max(self.scrambles, 4)
        coarser.marginals = Marginals(self.book, coarser.size, self.marginals)
        return coarser

    def unit_losses(self, plan: Plan) -> tuple[Matrix, Vector | None]:
        """A row of annual losses for each unit, and the scenarios' probabilities unless they are equal."""
        ledger = next(self.fresh())
        losses = np.empty((len(plan.counts), ledger.scenarios.size))
        for group in self.programme.groups(plan.options):
            for index, loss in ledger.losses(plan.of(group)).items():
                losses[index] = loss
        return losses, ledger.scenarios.probabilities

    def _bootstrap(self, ledger: Ledger) -> Iterator[Ledger]:
        samples = int(np.clip(_BOOTSTRAP_WORK / (ledger.scenarios.size * len(self.book.units)), *_BOOTSTRAPS))
        rng = np.random.default_rng([self.seed, 0, 1])
        return (ledger.resampled(rng) for _ in range(samples))


def _mean(values: Matrix) -> Vector:
    # Taken around the first value, so that a figure that is the same in every scramble stays exact.
    return values[0] + (values - values[0]).mean(axis=0)


def _variance(values: Matrix) -> Vector:
    return np.square(values - _mean(values)).sum(axis=0) / max(len(values) - 1, 1)


def _variance_of_mean(values: Matrix) -> Vector:
    return _variance(values) / len(values)


def _check_means(book: Book) -> None:
    for risk in book.other_risks:
        if risk.source.tail_index <= 1:
            raise ModelError(f"The loss of {risk.name} has no mean. Give it a tail index above 1")
    for unit in book.units:
        if unit.tail_index <= 1:
            remedy = "a claim_limit" if unit.own and unit.own.tail_index <= 1 else "a lighter shock"
            raise ModelError(
                f"The loss of {unit.name} has no mean: its tail index is {unit.tail_index:.3g}, and must "
                f"be above 1. Give the unit {remedy} (claim_limit caps each claim, not the shock)"
            )


_FOR_A_UNIT = 500_000  # its marginals, however many scenarios there are


@dataclass(frozen=True)
class Workload:
    """What a book has in each scenario, from which the memory that measuring takes at its peak follows.

    The bytes are from traces of small books. Caches, which have limits of their own, are left out, so that
    the estimate errs on the low side.
    """

    members: int  # of the copula
    sources: int
    has_copula: bool = False
    table_units: int = 0
    random_counts: int = 0
    other_risks: int = 0
    tied_units: int = 0  # by a treaty on their sum, which needs all their years at once
    simulated_units: int = 0  # claim by claim

    @staticmethod
    def of(engine: Engine) -> "Workload | None":
        """None where formulas, or a table's own periods, stand in for scenarios."""
        book, programme = engine.book, engine.programme
        if book.is_table or is_normal(programme):
            return None
        on_years = (each for each in programme.treaties if each.acts_on_years and each.today != NO_COVER)
        return Workload(
            members=len(book.members),
            sources=sum(len(unit.sources) for unit in book.units if unit.table is None),
            has_copula=book.dependence.copula is not None,
            table_units=len(book.table_units),
            random_counts=sum(bool(unit.poisson) for unit in book.units),
            other_risks=len(book.other_risks),
            tied_units=len({index for each in on_years if not each.is_separable for index in each.units}),
            simulated_units=len(programme.simulated),
        )

    def peak_bytes(self, scenarios: int) -> int:
        """The planning scenarios are held while a fresh scramble is first drawn, and then added up."""
        held = 2 * (self.sources + self.other_risks) + 24 * self.random_counts + 16 * self.tied_units
        for_a_member = (14 if self.has_copula else 6) + (10 if self.other_risks else 0)
        drawing = 4 * (self.sources + self.random_counts) + for_a_member * self.members
        drawing += 18 * self.other_risks
        adding_up = held + 3 * self.tied_units + 44 * self.simulated_units
        shared = 34 + 8 * self.table_units + (120 if self.simulated_units else 0)
        return scenarios * (shared + held + max(drawing, adding_up)) + _FOR_A_UNIT * self.members


def is_saving_noisy(saved: Vector, errors: Vector, capital: float) -> NDArray[np.bool_]:
    """What a treaty saves is a difference of two capitals, and far noisier than either."""
    return errors > np.maximum(_NOISY_SAVING * np.abs(saved), _IMMATERIAL_SAVING * abs(capital))
