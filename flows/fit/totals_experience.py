"""The experience of a unit that is known only by its totals, and what the fit hands on of it."""

from collections.abc import Iterator

import numpy as np

from ...inputs.settings import Settings
from ...models.fitting.experience import UnitExperience
from ...models.reserving.change import change_scale
from ...models.reserving.development import Development
from ...models.reserving.discount import payment_pattern
from ...models.reserving.past import DevelopedExperience
from ...models.reserving.totals import TotalsExperience
from ...rows import Row
from ...rows.fits import ExperienceRow
from ...text.errors import InputError
from ...text.notices import Notice
from ...text.words import counted, listed
from ..assemble.fitted import UnitReserve
from ..findings import Findings
from ..results.development import development_rows, reserve_rows, totals_rows
from ..results.fits import experience_rows
from .claim_triangles import is_triangle
from .settings import own_settings
from .totals import UnitTotals

_FEW_YEARS = 5
_STEEPEST_FALL = 2 / 3
_ODD_RATIOS = (0.05, 5.0)
_UNSETTLED = {"paid": 0.9, "incurred": 0.75}  # the last loss ratio over that of the earlier years


def totals_experience(
    settings: Settings,
    source: UnitTotals,
    development: Development,
    policies: UnitExperience | None,
    last_year: int,
    plan_year: int,
) -> tuple[TotalsExperience, list[Notice]]:
    """`last_year` is the book's. `policies` are the unit's own, which then have no claims."""
    history, chosen, name = development.history, development.chosen, source.name
    losses, errors = development.evidence
    asked = own_settings(settings, name).years or settings.fit.years or chosen.years
    used = np.isin(chosen.years, asked) & (chosen.volumes > 0) & np.isfinite(errors)
    written = np.flatnonzero((history.volumes > 0) & (history.years <= last_year))
    if not used.any():
        raise InputError(
            f"{name} has no year to fit: none has both a known loss and a premium above 0"
            f"{'' if asked is chosen.years else ' among its `years`'}. Check [data.totals]."
        )
    today, recorded = written[-1], history.of(source.premiums, chosen.ladder.triangle)
    count = source.contracts[today] if source.contracts[today] > 0 else policies and policies.contracts
    unit = TotalsExperience(
        name,
        chosen.years[used],
        chosen.volumes[used],
        (losses * chosen.inflation)[used],
        errors[used],
        recorded[used],
        chosen.latest[used],
        plan_year,
        float(history.volumes[today]),
        history.has_premiums,
        float(count) if count else None,
        bool(history.years[today] == last_year) or _lacks_last_premium(source, development, last_year),
    )
    remarks = list(_remarks(unit, development, today))
    if not (is_triangle(source) or own_settings(settings, name).development or settings.fit.development):
        remarks += _unsettled_years(unit, development.basis)
    return unit, [Notice(code, f"{name}: {text}", name) for code, text in remarks]


def _unsettled_years(unit: TotalsExperience, basis: str) -> Iterator[tuple[str, str]]:
    """Yearly totals are taken as ultimate. Payments rarely are, so for them a small shortfall is a sign."""
    ratios = unit.losses / unit.volumes
    if ratios.size < 2 or (usual := ratios[:-1].mean()) <= 0:
        return
    falls = ratios.size > 3 and bool((np.diff(ratios[-3:]) < 0).all())
    if (basis == "paid" or falls) and ratios[-1] < _UNSETTLED[basis] * usual:
        yield (
            "young_years_low",
            f"Its {basis} losses of {unit.years[-1]} are {1 - ratios[-1] / usual:.0%} below earlier years', "
            "for their volume, and are taken as ultimate. If young years are still to develop, its margin "
            "is too good: give a triangle or ultimates, or set `fit.development`.",
        )


def _lacks_last_premium(source: UnitTotals, development: Development, last_year: int) -> bool:
    """A year with losses and an empty premium was written all the same."""
    latest = development.chosen.ladder.triangle.latest_of(source.years)
    return bool(((source.years == last_year) & np.isnan(source.premiums) & (latest > 0)).any())


def _remarks(unit: TotalsExperience, development: Development, today: int) -> Iterator[tuple[str, str]]:
    history, chosen = development.history, development.chosen
    year, before = history.years[today], history.volumes[max(today - 1, 0)]
    if not unit.is_written:
        message = f"It has no volume after {year}, so today's book has none of it. Its reserves stay."
        yield "unit_not_written", f"{message} If it is still written, set its `contracts`."
        return
    if unit.volume < _STEEPEST_FALL * before:
        message = (
            f"Its volume fell by {1 - unit.volume / before:.0%} in {year}, which is taken as today's book."
        )
        yield "contracts_fell", f"{message} If that year is incomplete, set data.valuation_date before it."
    if (unpriced := chosen.years[(chosen.volumes <= 0) & (chosen.latest > 0)]).size:
        yield (
            "years_left_out",
            f"{listed(unpriced)} had losses and no premium, so the loss ratio leaves them out.",
        )
    if unit.loss_ratio is None:
        yield "unit_without_claims", "It has had no loss, so none is expected. State its loss as a `shock`."
    elif unit.has_premiums and not _ODD_RATIOS[0] < unit.loss_ratio.mean < _ODD_RATIOS[1]:
        message = f"Its loss ratio is {unit.loss_ratio.mean:.1%}."
        yield "loss_ratio_odd", f"{message} Check that premiums and losses are in the same unit of money."
    if unit.years.size < _FEW_YEARS:
        message = (
            f"Its loss ratio rests on {counted(unit.years.size, 'year')}, so its range is mostly assumed."
        )
        yield "few_years", f"{message} Give more years, or its `expected_loss_ratio`."


def unit_reserve(development: Development) -> UnitReserve:
    payments = payment_pattern(development)
    return UnitReserve(
        development.history.name,
        float(development.reserves.sum()),
        change_scale(development),
        None if payments is None else tuple(payments.tolist()),
        development.chosen.shows_development,
    )


def with_past_rows(settings: Settings, past: DevelopedExperience, findings: Findings) -> Findings:
    """A stated reserve takes the place of a triangle's, and developed years that of their cut exposures."""
    developed = {each.recorded.name for each in past.developed}
    rows: list[Row] = [
        row for row in findings.rows if not (isinstance(row, ExperienceRow) and row.unit in developed)
    ]
    rows += [
        row for unit in past.developed for row in experience_rows(unit.recorded, unit.claims, unit.losses)
    ]
    rows += [row for unit in past.totals for row in totals_rows(unit)]
    for development in past.developments:
        if development.chosen.shows_development:
            rows += development_rows(development)
        if not own_settings(settings, development.history.name).reserve:
            rows += reserve_rows(development)
    return Findings(rows, findings.notices)
