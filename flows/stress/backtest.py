"""The back-test: where each past year's loss fell in the model fitted without that year."""

from dataclasses import dataclass, replace

import numpy as np

from ...inputs.settings import Settings
from ...models.arrays import Vector
from ...models.capital.engine import Engine
from ...models.fitting.experience import BookExperience
from ...models.loss.book import Book
from ...models.reinsurance.plan import Plan
from ...sql.rows.stress import BacktestRow
from ...text.errors import InputError
from ...text.notices import ModelError
from ...text.words import listed
from ..assemble.book import UnitSource, build_units, gather_sources
from ..assemble.fitted import PastYear
from ..fit import fit_experience
from ..studies.live_model import LiveModel

LEAST_YEARS = 3  # so that two are left to fit to
_SCENARIOS = 2**16
_EQUAL = 1e-6  # of the expected loss: the grid's rounding must not break a tie, as between years without loss


@dataclass(frozen=True)
class LeftOutYear:
    year: int
    settings: Settings
    experience: BookExperience
    book: Book
    sources: list[UnitSource]


def years_to_leave_out(live: LiveModel, experience: BookExperience) -> list[LeftOutYear]:
    sources, book = live.model.sources, live.model.engine.book
    years = [year for year in experience.years if _pasts(sources, year)]
    if len(years) < LEAST_YEARS:
        return []
    return [LeftOutYear(year, live.settings, experience, book, sources) for year in years]


def back_test(job: LeftOutYear) -> list[BacktestRow]:
    """A row for each unit that wrote contracts in the year, and one for their sum."""
    pasts = _pasts(job.sources, job.year)
    try:
        book, tested = _refitted(job, pasts)
        counts = tuple(pasts[index].contracts if index in tested else 0.0 for index in range(len(book.units)))
        losses, _ = Engine(book, seed=job.settings.seed, scenarios=_SCENARIOS).unit_losses(Plan(counts))
    except (ModelError, InputError) as error:
        return [BacktestRow(year=job.year, message=f"The other years give no model: {error}")]
    rows = []
    for index, past in pasts.items():
        row = BacktestRow(year=job.year, unit=book.names[index], contracts=past.contracts, loss=past.loss)
        rows.append(
            _placed(row, losses[index]) if index in tested else replace(row, message="It has no other year.")
        )
    untested = [book.names[index] for index in pasts if index not in tested]
    total = BacktestRow(
        year=job.year,
        contracts=sum(counts),
        loss=sum(pasts[index].loss for index in tested),
        message=f"Without {listed(untested)}, for lack of other years." if untested else None,
    )
    return [*rows, _placed(total, losses.sum(axis=0)) if tested else total]


def _pasts(sources: list[UnitSource], year: int) -> dict[int, PastYear]:
    return {
        index: past
        for index, source in enumerate(sources)
        if source.kind in ("fitted", "totals")
        for past in source.history
        if past.year == year and past.contracts > 0
    }


def _refitted(job: LeftOutYear, pasts: dict[int, PastYear]) -> tuple[Book, list[int]]:
    """The run's book and dependence, with the units that could be fitted again, and their numbers."""
    fitted = fit_experience(job.settings, job.experience.without_year(job.year), diagnostics=False)
    by_name = {source.name: source for source in gather_sources(job.settings, fitted, {}) if source.history}
    tested = [index for index in pasts if job.sources[index].name in by_name]
    sources = [by_name[job.sources[index].name] for index in tested]
    refitted = dict(zip(tested, build_units(job.settings, sources)[0], strict=True))
    # A past year's count is known, so it is not drawn.
    units = (replace(refitted.get(index, unit), poisson=False) for index, unit in enumerate(job.book.units))
    return replace(job.book, units=tuple(units)), tested


def _placed(row: BacktestRow, scenarios: Vector) -> BacktestRow:
    mean, loss = float(scenarios.mean()), row.loss or 0.0
    slack = _EQUAL * abs(mean)
    low, median, high = np.quantile(scenarios, [0.05, 0.5, 0.95]).tolist()
    percentile = float(np.mean(scenarios < loss - slack) + np.mean(scenarios <= loss + slack)) / 2
    return replace(row, expected_loss=mean, low=low, median=median, high=high, percentile=percentile)
