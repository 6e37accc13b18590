"""The rows of `development` and `reserves`, and those of `experience` that development changes."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...models.reserving.development import Development
from ...models.reserving.late_claims import DevelopedClaims
from ...models.reserving.totals import PERCENT, TotalsExperience
from ...rows.fits import DevelopmentRow, ExperienceRow, ReserveRow


def development_rows(development: Development) -> Iterator[DevelopmentRow]:
    ladder = development.chosen.ladder
    columns = (
        ladder.links.factors,
        np.sqrt(ladder.links.variances),
        ladder.to_ultimate,
        ladder.links.origins,
    )
    lines = zip(*(column.tolist() for column in columns), strict=False)
    for lag, (factor, sigma, to_ultimate, origins) in enumerate(lines, 1):
        yield DevelopmentRow(
            unit=development.history.name,
            lag=lag,
            factor=factor,
            sigma=sigma,
            to_ultimate=to_ultimate,
            origins=origins,
        )


def reserve_rows(development: Development) -> Iterator[ReserveRow]:
    """One for each origin year, then one for all."""
    chosen = development.chosen
    row = partial(
        ReserveRow,
        unit=development.history.name,
        method=chosen.method,
        basis=development.basis,
        tail=chosen.ladder.tail.factor,
    )
    amounts = [
        [*each.tolist(), float(each.sum())] for each in (chosen.latest, chosen.amounts, development.reserves)
    ]
    errors: list[list[float | None]] = [[None] * len(amounts[0])] * 2
    if chosen.method == "chain_ladder" and chosen.shows_development:
        errors = [[*each.origins.tolist(), each.total] for each in (chosen.mack, chosen.one_year)]
    for year, latest, ultimate, reserve, mack, one_year in zip(
        [*chosen.years.tolist(), None], *amounts, *errors, strict=True
    ):
        yield row(
            year=year, latest=latest, ultimate=ultimate, reserve=reserve, mack_se=mack, one_year_se=one_year
        )


def developed_claims_rows(developed: DevelopedClaims) -> Iterator[ExperienceRow]:
    years = developed.recorded.years
    for at, year in enumerate(years.year):
        yield ExperienceRow(
            unit=developed.recorded.name,
            year=year,
            contracts=int(years.contracts[at]),
            exposure=years.exposure[at],
            premium=years.recorded_premium[at],
            claims=int(years.recorded_claims[at]),
            loss=years.recorded_loss[at],
            plan_year_premium=years.premium[at],
            plan_year_claims=round(developed.claims[at]),
            plan_year_loss=developed.losses[at],
        )


def totals_rows(unit: TotalsExperience) -> Iterator[ExperienceRow]:
    """Where the data have no count, a contract is 1% of today's volume."""
    exposures = unit.volumes / unit.volume * (unit.contracts or PERCENT)
    columns = (unit.years, exposures, unit.volumes, unit.losses, unit.recorded_volumes, unit.recorded_losses)
    for year, exposure, volume, loss, premium, recorded in zip(
        *(each.tolist() for each in columns), strict=True
    ):
        yield ExperienceRow(
            unit=unit.name,
            year=year,
            contracts=None,
            exposure=exposure,
            premium=premium if unit.has_premiums else None,
            claims=None,
            loss=recorded,
            plan_year_premium=volume if unit.has_premiums else None,
            plan_year_claims=None,
            plan_year_loss=loss,
        )
