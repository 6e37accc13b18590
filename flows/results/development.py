"""The rows of `development` and `reserves`, and those of `experience` for a unit of totals."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...models.reserving.development import Development
from ...models.reserving.loss_ratio import PERCENT, TotalsExperience
from ...sql.rows.fits import DevelopmentRow, ExperienceRow, ReserveRow


def development_rows(development: Development) -> Iterator[DevelopmentRow]:
    ladder = development.chosen.ladder
    for at, factor in enumerate(ladder.links.factors):
        yield DevelopmentRow(
            unit=development.history.name,
            lag=at + 1,
            months=12 // ladder.triangle.per_year,
            factor=factor,
            sigma=np.sqrt(ladder.links.variances[at]),
            to_ultimate=ladder.to_ultimate[at],
            origins=ladder.links.origins[at],
        )


def reserve_rows(development: Development) -> Iterator[ReserveRow]:
    """One for each origin year, then one for all."""
    chosen = development.chosen
    row = partial(
        ReserveRow, unit=development.history.name, basis=development.basis, tail=chosen.ladder.tail.factor
    )
    amounts = [
        [*each.tolist(), float(each.sum())] for each in (chosen.latest, chosen.amounts, development.reserves)
    ]
    errors: list[list[float | None]] = [[None] * len(amounts[0])] * 2
    if chosen.options.method in ("auto", "chain_ladder") and chosen.shows_development:
        errors = [[*each.origins.tolist(), each.total] for each in (chosen.to_the_end, chosen.one_year)]
    for year, method, latest, ultimate, reserve, mack, one_year in zip(
        [*chosen.years.tolist(), None], chosen.methods, *amounts, *errors, strict=True
    ):
        yield row(
            year=year,
            method=method,
            latest=latest,
            ultimate=ultimate,
            reserve=reserve,
            mack_se=mack,
            one_year_se=one_year,
        )


def totals_rows(unit: TotalsExperience) -> Iterator[ExperienceRow]:
    """Where the data have no count, a contract is 1% of today's volume."""
    exposures = unit.volumes / unit.volume * (unit.contracts or PERCENT)
    for at, year in enumerate(unit.years):
        yield ExperienceRow(
            unit=unit.name,
            year=year,
            contracts=None,
            exposure=exposures[at],
            premium=unit.recorded_volumes[at] if unit.has_premiums else None,
            claims=None,
            loss=unit.recorded_losses[at],
            plan_year_premium=unit.volumes[at] if unit.has_premiums else None,
            plan_year_claims=None,
            plan_year_loss=unit.losses[at],
        )
