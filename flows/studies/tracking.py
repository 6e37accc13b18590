"""Actual against plan: the approved plan's year so far, under the model of the run that was approved."""

import math
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...inputs.config import settings_from_json
from ...inputs.settings import Settings
from ...models.loss.book import Unit
from ...models.loss.other_risks import OtherRisk
from ...models.loss.sources import Shock
from ...models.reserving.changes import change_variance, change_width
from ...models.reserving.emergence import DatedClaims, Emergence, triangle_emergence
from ...models.reserving.loss_ratio import MARKET_DRIFT
from ...models.tracking import (
    Expected,
    expected_change,
    expected_claims,
    expected_large_claims,
    expected_random_count,
    expected_volume,
    large_threshold,
    of_book,
)
from ...sql.approvals import approved_run
from ...sql.rows.tracking import TrackingRow
from ...text.names import name_key
from ...text.progress import log, quietly
from ..assemble.business_plan import Trends, trends_of
from ..assemble.model import BookModel
from ..findings import Findings, side_analysis
from ..fit.settings import unit_levels, unit_options
from ..load import Loaded, kept_data
from .actuals import Actuals, Volume, last_year
from .live_model import LiveModel

CONTRACTS, PREMIUM, CLAIMS, LARGE_CLAIMS, PRIOR_YEARS = FIGURES = (
    "contracts",
    "premium",
    "claims",
    "large_claims",
    "prior_years",
)


def track_approved(workspace: Path, settings: Settings, loaded: Loaded) -> Findings:
    """The rows of `tracking`, if these data reach into the approved plan's year. A failure is a warning."""
    return side_analysis("tracking", lambda: Findings(_rows(workspace, settings, loaded)))


def _rows(workspace: Path, settings: Settings, loaded: Loaded) -> list[TrackingRow]:
    run, reached = approved_run(workspace), last_year(loaded)
    if run is None or reached is None:
        return []
    if (kept := kept_data(workspace, run)) is not None:
        stated, last = settings_from_json(run.settings or "{}").fit.plan_year, last_year(kept)
        if reached < (stated or (last or math.inf) + 1):
            return []
    log.info(f"Holding the data against the plan of run {run.run_id}")
    with quietly():
        live = LiveModel.of(workspace, run.run_id)
        before = Actuals.of(live.settings, live.loaded)
        # The approved run's methods hold, so that a change of settings is not taken for experience.
        now = Actuals.of(live.settings.model_copy(update={"data": settings.data}), loaded)
        years = live.years_of(live.plan or live.model.engine.today, from_plan=True)
        return Tracking(run.run_id, live.model, [plan.counts for plan in years], before, now).rows()


@dataclass(frozen=True)
class _Figure:
    """`columns` are further ones of its row."""

    expected: Expected | None
    actual: float
    elapsed: float | None
    columns: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Tracking:
    """A plan with its model and the data that it was made on, against the data as they are `now`.

    `plan` has the counts of each of its years. The last of these that has begun is tracked.
    """

    run_id: int
    model: BookModel
    plan: Sequence[tuple[float, ...]]
    before: Actuals
    now: Actuals

    def rows(self) -> list[TrackingRow]:
        """By figure: each unit's, and then the book's."""
        units, rows = self._units, []
        found: dict[str, dict[int, _Figure]] = {figure: {} for figure in FIGURES}
        for index in range(len(units)):
            for figure, each in (*self._so_far(index), *self._prior_years(index)):
                found[figure][index] = each
        for figure, own in found.items():
            named = {units[index].name: each for index, each in own.items()} | self._unplanned(figure)
            rows += [self._row(name, figure, each) for name, each in named.items()]
            if len(named) > 1 and (total := self._of_book(figure, own, list(named.values()))):
                rows.append(self._row(None, figure, total))
        return rows

    @cached_property
    def first_year(self) -> int:
        return self.before.experience.plan_year or self.before.settings.fit.plan_year or 0

    @cached_property
    def ahead(self) -> int:
        """How many years the tracked one is after the first."""
        return min(max(self.now.last_begun - self.first_year, 0), len(self.plan) - 1)

    @property
    def year(self) -> int:
        return self.first_year + self.ahead

    @property
    def counts(self) -> tuple[float, ...]:
        return self.plan[self.ahead]

    def _growth(self, index: int) -> Trends:
        """Since the first year. Its error is what the later years add to that of the first year's mean."""
        sizes, frequency, premium, error = trends_of(self.model, index)
        source, years = self.model.sources[index], self.ahead
        # The same error of the slope has already brought the past years to the first.
        past = sum(
            sum(own.trend_variances) for own in self.before.experience.units if own.name == source.name
        )
        variance = years * error * (years * error + 2 * math.sqrt(past))
        variance += years * MARKET_DRIFT**2 * (source.kind == "totals")
        return Trends(sizes**years, frequency**years, premium**years, math.sqrt(variance))

    @property
    def _units(self) -> tuple[Unit, ...]:
        return self.model.engine.book.units

    def _rng(self, *names: str | None) -> np.random.Generator:
        """The same in every load that is held against one plan."""
        text = repr((self.before.loaded.data_hash, *names))
        return np.random.default_rng([self.model.settings.seed, zlib.crc32(text.encode())])

    def _row(self, unit: str | None, figure: str, found: _Figure) -> TrackingRow:
        expected, actual = found.expected, found.actual
        low, high = (expected and expected.range) or (None, None)
        return TrackingRow(
            approved_run=self.run_id,
            year=self.year,
            unit=unit,
            figure=figure,
            elapsed=found.elapsed,
            planned=expected and expected.mean,
            actual=actual,
            percentile=expected and expected.percentile(actual, self._rng(unit, figure, "tie").random()),
            low=low,
            high=high,
            outside=expected and expected.outside(actual),
            **found.columns,
        )

    def _volume(self, index: int) -> Volume | None:
        """Of the plan year. None if the unit's data do not reach it."""
        unit = self._units[index]
        key = name_key(unit.name)
        if volume := self.now.volumes.get(key, {}).get(self.year):
            return volume
        if unit.part_of is not None and key in self.now.claims:
            return self._volume(unit.part_of)
        # The units of one file reach equally far, so one that lacks the year has written nothing.
        is_alike = (key in self.now.totals, key in self.now.with_policies)
        for other, own in self.now.volumes.items() if key in self.before.volumes else ():
            is_valued = key not in self.now.totals or self.now.time(key) > self.year
            if (
                is_valued
                and self.year in own
                and is_alike == (other in self.now.totals, other in self.now.with_policies)
            ):
                return Volume(own[self.year].elapsed, 0.0, 0.0)
        return None

    def _written(self, index: int) -> float:
        """The contracts that were really written: as counted, or by their premium, or else as planned."""
        unit, planned = self._units[index], self.counts[index]
        if (line := unit.part_of) is not None:
            return self._written(line) * self.model.engine.book.parts[line][index]
        volume = self._volume(index) or Volume(1.0, None, None)
        if volume.contracts is not None and (self._is_counted(index) or not volume.contracts):
            return volume.contracts
        if volume.premium is not None and self.model.is_priced[index] and unit.price(planned) > 0:
            return volume.premium / (unit.price(planned) * self._growth(index).premium)
        return planned

    def _is_counted(self, index: int) -> bool:
        """Whether the plan's contracts are those that the data count, and not shares of a volume."""
        past = self.before.volumes.get(name_key(self._units[index].name))
        return not past or any(volume.contracts is not None for volume in past.values())

    def _past(self, key: str, figure: str) -> dict[int, float]:
        """Whole years' contracts, or their premium without the stated changes of rates."""
        levels = unit_levels(self.before.settings, key, self.first_year)
        return {
            year: amount * (levels.premium(year) if figure == PREMIUM else 1.0)
            for year, volume in sorted(self.before.volumes.get(key, {}).items())
            if (amount := getattr(volume, figure)) and year < self.first_year
        }

    def _so_far(self, index: int) -> Iterator[tuple[str, _Figure]]:
        unit, planned, volume = self._units[index], self.counts[index], self._volume(index)
        if volume is None:
            return
        key, elapsed, growth = name_key(unit.name), volume.elapsed, self._growth(index)
        wholes = {CONTRACTS: planned if self._is_counted(index) else None}
        if self.model.is_priced[index] and unit.premium:
            wholes[PREMIUM] = unit.income(planned) * growth.premium
        for figure, whole in wholes.items() if unit.part_of is None else ():
            if whole is None or (actual := getattr(volume, figure)) is None:
                continue
            past = np.array([*self._past(key, figure).values()])
            expected = expected_volume(whole * elapsed, past, 1 + self.ahead)
            # Terms that begin through the year have not all been written yet, so their count is not known.
            if figure == CONTRACTS and unit.poisson and (elapsed == 1 or not volume.has_terms):
                expected, actual = expected_random_count(unit, planned, elapsed), round(actual, 6)
            yield figure, _Figure(expected, actual * elapsed, elapsed, {"whole_year": whole})
        if unit.table is None and (amounts := self._amounts(key, growth.sizes)) is not None:
            yield from self._claims(index, amounts, elapsed, growth)

    def _amounts(self, key: str, inflation: float = 1.0) -> np.ndarray | None:
        """The year's known claims, or their one total. None if there is neither.

        They are under the unit's limit, which the plan lets grow with the claims.
        """
        year, totals, claims = self.year, self.now.totals.get(key), self.now.claims.get(key)
        if totals and claims is None:
            development = self.before.developments.get(key)
            is_paid = development.basis == "paid" if development else totals.incurred is None
            triangle = totals.paid if is_paid else totals.incurred
            return triangle and np.nan_to_num(triangle.latest_of(np.array([year])))
        # Policies may be loaded before their year begins, and then no claim says nothing.
        has_begun = any((own.year == year).any() for own in self.now.claims.values())
        if not has_begun and not (self.now.settings.data.valuation_date and self.now.claims):
            return None
        limit = unit_options(self.before.settings, key).claim_limit * inflation
        return np.zeros(0) if claims is None else np.clip(claims.amount[claims.year == year], -limit, limit)

    def _claims(
        self, index: int, amounts: np.ndarray, elapsed: float, growth: Trends
    ) -> Iterator[tuple[str, _Figure]]:
        unit, planned, written = self._units[index], self.counts[index], self._written(index)
        key, known = name_key(unit.name), self._emergence(index, elapsed)
        whole_year = Emergence(growth.frequency, growth.sizes)
        emergence = Emergence(
            known.claims * growth.frequency, known.sizes * growth.sizes, known.variance + growth.error**2
        )
        expected = expected_claims(unit, written, emergence, self._rng(unit.name, CLAIMS))
        columns = {
            "whole_year": planned * whole_year.amounts * sum(source.mean for source in unit.sources),
            "known_share": known.amounts / elapsed,
        }
        yield CLAIMS, _Figure(expected, math.fsum(amounts), elapsed, columns)
        claims, usual = self.now.claims.get(key), planned or unit.contracts
        has_sizes = (
            key not in self.now.totals
            if claims is None
            else not claims.is_pooled[claims.year == self.year].any()
        )
        if (
            has_sizes
            and not self.model.sources[index].own.contract_loss
            and (threshold := large_threshold(unit, usual * growth.frequency, growth.sizes))
        ):
            whole = expected_large_claims(unit, planned, whole_year, threshold).mean
            expected = expected_large_claims(unit, written, emergence, threshold)
            count, columns = float(np.sum(amounts > threshold)), {"whole_year": whole, "threshold": threshold}
            yield LARGE_CLAIMS, _Figure(expected, count, elapsed, columns)

    @cached_property
    def _dated(self) -> dict[str, DatedClaims]:
        return self.before.at_the_age_of(self.year, self.now.day) if self.now.day and self.before.day else {}

    def _emergence(self, index: int, elapsed: float) -> Emergence:
        """By the dates of past claims, or a triangle, or else by the time gone and the stated factors."""
        unit = self._units[index]
        key = name_key(unit.name)
        development, totals = self.before.developments.get(key), self.now.totals.get(key)
        is_developed = development is not None and development.chosen.shows_development
        stated = unit_levels(self.before.settings, key, self.first_year)
        factor = stated.to_ultimate(self.year - max(self._shift(key), 1 + self.ahead))
        if self._dated and not totals and (key in self._dated or key not in self.before.claims):
            known, whole = np.sum([np.sum(each.counts, axis=1) for each in self._dated.values()], axis=0)
            usual = known / whole if whole else elapsed
            found = self._dated[key].emergence(usual) if key in self._dated else Emergence(usual)
            return found if is_developed else replace(found, sizes=found.sizes / factor)
        noise = self._year_noise(unit)
        if development and is_developed:
            past = (key in self.now.claims and development.incurred) or development.chosen
            is_paid = past.triangle is development.history.paid
            later = (totals and (totals.paid if is_paid else totals.incurred)) or past.triangle
            if found := triangle_emergence(past, later, self.now.time(key) - self.year, noise or None):
                return found
        return Emergence(elapsed, 1 / factor, math.log1p(noise * (1 / elapsed - 1)))

    def _shift(self, key: str) -> int:
        """By how many years each has aged, and so takes the stated factor of an older one."""
        return round(self.now.time(key) - self.before.time(key))

    def _prior_years(self, index: int) -> Iterator[tuple[str, _Figure]]:
        unit = self._units[index]
        key = name_key(unit.name)
        old, new = self.before.ultimates(key), self.now.ultimates(key, self._shift(key))
        years = [year for year in old if year in new and year < self.first_year]
        if (time := self.now.time(key) - self.before.time(key)) <= 0 or not years:
            return
        change = math.fsum(new[year] - old[year] for year in years)
        risk = next((each for each in self.model.engine.book.reserves if each.unit == unit.name), None)
        expected = self._expected_change(index, risk, time) if risk else Expected(0.0)
        # The approved run reserved only what had happened of a part year, and the rest is new claims.
        then, now = self.before.volumes.get(key, {}), self.now.volumes.get(key, {})
        rest = sum(now[year].elapsed - then[year].elapsed for year in years if year in then and year in now)
        if rest > 1e-3:
            rng = self._rng(unit.name, PRIOR_YEARS)
            variance = math.log1p(self._year_noise(unit) * max(1 / rest - 1, 0.0))
            later = expected_claims(unit, unit.contracts, Emergence(rest, 1.0, variance), rng)
            expected = expected.plus(later, rng) if risk else later
        if expected.sample is not None or abs(change) > 1e-9 * abs(sum(old.values())):
            yield PRIOR_YEARS, _Figure(expected, change, time)

    def _expected_change(self, index: int, risk: OtherRisk, years: float) -> Expected:
        """Without a triangle's errors, each year's risk is in proportion to its opening reserves."""
        assert isinstance(risk.source, Shock)
        source = self.model.sources[index]
        development = self.before.developments.get(name_key(source.name))
        variance = change_variance(development, years) if development else None
        if variance is None:
            left = 1 - np.cumsum([0.0, *risk.run_off])
            variance = float(left**2 @ np.clip(years - np.arange(left.size), 0.0, 1.0))
        width = 1.0 if source.own.reserve else self._change_width
        return expected_change(risk.source.distribution, width * math.sqrt(variance))

    @cached_property
    def _change_width(self) -> float:
        return change_width(self.before.developments.values())

    @staticmethod
    def _year_noise(unit: Unit) -> float:
        """The relative variance of a year's loss, for a unit that has no model of single claims."""
        if unit.own is not None or unit.shared is None or unit.shared.mean <= 0:
            return 0.0
        return unit.shared.without_uncertainty().variances(1.0)[1] / unit.shared.mean**2

    def _unplanned(self, figure: str) -> dict[str, _Figure]:
        """The units that the approved run did not have."""
        planned, found = {name_key(unit.name) for unit in self._units}, {}
        for key, own in self.now.volumes.items():
            if key in planned or (volume := own.get(self.year)) is None:
                continue
            name, elapsed = self.now.names[key], volume.elapsed
            if figure in (CONTRACTS, PREMIUM) and (actual := getattr(volume, figure)):
                found[name] = _Figure(Expected(0.0), actual * elapsed, elapsed, {"whole_year": 0.0})
            elif figure == CLAIMS and (amounts := self._amounts(key)) is not None:
                found[name] = _Figure(None, math.fsum(amounts), elapsed)
        return found

    def _of_book(self, figure: str, planned: dict[int, _Figure], every: list[_Figure]) -> _Figure | None:
        """Large claims have their units' own thresholds. Claims count only where the model expects some."""
        book = self.model.engine.book
        if figure == LARGE_CLAIMS or not planned:
            return None
        units = {index: each.expected for index, each in planned.items() if each.expected}
        if figure in (CLAIMS, PRIOR_YEARS):
            expected, every = (
                of_book(book, units, self._rng(None, figure), figure == CLAIMS),
                [*planned.values()],
            )
        else:
            pasts = [self._past(name_key(book.units[index].name), figure) for index in planned]
            years = sorted(set.intersection(*(set(past) for past in pasts if past))) if any(pasts) else []
            sums = np.array([sum(past.get(year, 0.0) for past in pasts) for year in years])
            expected = expected_volume(sum(each.mean for each in units.values()), sums, 1 + self.ahead)
        times = [each.elapsed or 0.0 for each in every]
        columns = (
            {} if figure == PRIOR_YEARS else {"whole_year": sum(each.columns["whole_year"] for each in every)}
        )
        elapsed = times[0] if np.ptp(times) < 1e-6 else None
        return _Figure(expected, math.fsum(each.actual for each in every), elapsed, columns)
