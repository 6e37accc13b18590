"""From the loaded policies and claims to each unit's experience at the level of the plan year."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...inputs.settings import Settings
from ...models.arrays import cores
from ...models.fitting.experience import (
    BookExperience,
    Claims,
    Covers,
    PastYears,
    PolicyYears,
    UnitExperience,
)
from ...models.fitting.trend import INFLATION, Trend
from ...sql.connections import Connection
from ...text.codes import Code
from ...text.notices import Notice, no_effect
from ...text.words import counted
from ..load import Loaded
from ..results.fits import experience_notices
from ..tables import by_unit
from . import queries
from .trends import claim_sizes, inflations, written_premiums
from .written import Growth, WrittenUnit, read_written

_MOST_THREADS = 4  # each holds groups of its own in memory


class _Recorded(NamedTuple):
    claims: float = 0.0
    zeros: int = 0
    loss: float = 0.0
    recoveries: float = 0.0


def read_experience(
    settings: Settings, loaded: Loaded, growth: Growth | None = None, reported: Growth | None = None
) -> BookExperience:
    """Claims count only in the years when their unit has policies, or is read without them.

    A unit's `growth` of known claims, by year, takes the place of its factors in `development`.
    `reported` is the share of its claims that is known.
    """
    with loaded.connect() as con:
        book = read_written(con, settings, growth or {})
        if book is None:
            return BookExperience(())
        units, notices = book.units, list(book.notices)
        has_negative = bool(con.execute(queries.ANY_NEGATIVE).fetchall())
        if has_negative or settings.fit.unmatched_claims == "leave_out":
            notices += _leave_out_unmatched(con, settings)
            con.execute(queries.REVERSED)
        else:
            con.execute(queries.NONE_REVERSED)
        _stage_levels(con, units)
        con.execute(f"SET threads = {min(cores(), _MOST_THREADS)}")  # no figure below depends on their order
        con.execute(queries.PAID).execute(queries.BUSY_POLICIES)
        grouped = by_unit(con.execute(queries.SIZES), "place")
        sizes = [
            claim_sizes(unit, grouped[at], (reported or {}).get(unit.name, {}))
            for at, unit in enumerate(units)
        ]
        trends = inflations(settings, units, sizes, book.plan_year)
        stated, units = units, list(map(_inflated, units, trends))
        untrended = {}
        if any(unit.levels.fitted_inflation for unit in units):
            untrended = dict(con.execute(queries.LOSSES).fetchall())
            _stage_levels(con, units)
        con.execute(queries.EDGES).execute(queries.TRACED)
        recorded = {(row[0], row[1]): _Recorded(*row[2:]) for row in con.execute(queries.RECORDED).fetchall()}
        cells, claims, covers = (
            by_unit(con.execute(query), "place") for query in (queries.CELLS, queries.CLAIMS, queries.COVERS)
        )
        recovered_rows = con.execute(queries.RECOVERED).fetchall() if has_negative else []
        recovered = {(place, year): sum_ for place, year, sum_ in recovered_rows}
    experiences = []
    for place, unit in enumerate(units):
        records = [recorded.get((place, row.year), _Recorded()) for row in unit.fitted]
        recoveries = [recovered.get((place, row.year), 0.0) for row in unit.fitted]
        years, trend = _years(unit, records, recoveries), trends[place]
        comparable = sizes[place].comparable_claims(trend.factors if trend else np.ones(len(records)))
        experience = UnitExperience(
            unit.name,
            unit.premium,
            unit.contracts,
            years,
            PolicyYears(**cells[place]),
            Claims(**claims[place]),
            Covers(**covers[place]),
            unit.has_scenarios,
            has_policies=unit.has_policies,
            trends={INFLATION: trend} if trend else {},
            comparable_claims=dict(zip(years.year.tolist(), comparable.tolist(), strict=True)),
            premiums=written_premiums(unit),
        )
        observed = untrended.get(place, 0.0) + float(
            _years(stated[place], records, recoveries).recoveries.sum()
        )
        if unit.levels.fitted_inflation and observed > 0 and experience.claim_count:
            share = observed / float(experience.yearly_loss(unit.options.claim_limit).sum())
            experience = replace(experience, observed_share=share)
        experiences.append(experience)
        notices += _odd_claims(unit, records, sum(recoveries))
        notices += experience_notices(experiences[-1])
    return BookExperience(tuple(experiences), book.plan_year, tuple(notices))


def _leave_out_unmatched(con: Connection, settings: Settings) -> list[Notice]:
    is_left_out = settings.fit.unmatched_claims == "leave_out"
    con.execute(queries.UNMATCHED, [is_left_out])
    [(count, loss)] = con.execute(queries.LEFT_OUT).fetchall()
    if count:
        message = (
            f"The fit leaves out {counted(count, 'claim')} ({loss:,.0f} in all) whose policy has no row."
        )
        return [Notice(Code.ROWS_LEFT_OUT, message)]
    if is_left_out and not con.execute("FROM claims WHERE unit IS NULL LIMIT 1").fetchall():
        return [no_effect(["fit.unmatched_claims"], "no claim has a policy that lacks a row in its year")]
    return []


def _inflated(unit: WrittenUnit, trend: Trend | None) -> WrittenUnit:
    if trend is None or trend.se is None:
        return unit
    factors = dict(zip(trend.years.tolist(), trend.factors.tolist(), strict=True))
    return replace(unit, levels=replace(unit.levels, fitted_inflation=factors))


def _stage_levels(con: Connection, units: list[WrittenUnit]) -> None:
    rows = [
        (
            place,
            unit.name,
            row.year,
            unit.levels.inflation(row.year),
            unit.levels.to_ultimate(row.year),
            unit.options.claim_limit,
            unit.options.deductibles == "truncated",
        )
        for place, unit in enumerate(units)
        for row in unit.fitted
    ]
    con.execute(queries.LEVELS, [list(column) for column in zip(*rows, strict=True)])


def _years(unit: WrittenUnit, records: list[_Recorded], recoveries: list[float]) -> PastYears:
    levels, years = unit.levels, [row.year for row in unit.fitted]
    premium = np.array([row.premium for row in unit.fitted])
    to_plan_year = np.array([levels.inflation(year) * levels.to_ultimate(year) for year in years])
    return PastYears(
        year=np.array(years),
        contracts=np.array([row.contracts for row in unit.fitted]),
        exposure=np.array([row.exposure for row in unit.fitted]),
        premium=premium * [levels.premium(year) for year in years],
        recoveries=to_plan_year * recoveries,
        mature=np.array([levels.is_mature(year) for year in years]),
        recorded_premium=premium,
        recorded_claims=np.array([record.claims for record in records]),
        recorded_loss=np.array([record.loss for record in records]),
        rate_factor=np.array([levels.premium(year) for year in years]),
        frequency_factor=np.ones(len(years)),
    )


def _odd_claims(unit: WrittenUnit, records: list[_Recorded], recovered: float) -> Iterator[Notice]:
    if zeros := sum(record.zeros for record in records):
        message = (
            f"{unit.name} has {counted(zeros, 'claim')} of zero. Claims that cost nothing are not counted."
        )
        yield Notice(Code.ROWS_LEFT_OUT, message, unit.name)
    total = sum(record.recoveries for record in records)
    if recovered > total * (1 - 1e-6) and total:
        message = (
            f"{unit.name} has recoveries of {total:,.0f}. Under the claim limits they count as "
            f"{recovered:,.0f}."
        )
        yield Notice(Code.NEGATIVE_AMOUNT, message, unit.name)
