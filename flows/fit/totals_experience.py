"""The experience of a unit that is known only by its totals, and what the fit hands on of it."""

from collections.abc import Iterator

import numpy as np

from ...inputs.settings import Settings
from ...models.fitting.experience import UnitExperience
from ...models.reserving.development import Development, change_scale, payment_pattern
from ...models.reserving.late_claims import DevelopedExperience
from ...models.reserving.loss_ratio import TotalsExperience
from ...sql.rows import Row
from ...sql.rows.fits import ExperienceRow
from ...text.codes import Code
from ...text.errors import InputError
from ...text.notices import Notice, Stop
from ...text.words import counted, listed
from ..assemble.fitted import UnitReserve
from ..findings import Findings
from ..results.development import development_rows, reserve_rows, totals_rows
from ..results.fits import experience_rows
from .claim_triangles import is_triangle
from .settings import own_settings, unit_levels
from .totals import UnitTotals

_FEW_YEARS = 5
_PART_YEAR_NOISE = 0.2  # what luck and the seasons add to the error of half a year's loss ratio
_STEEPEST_FALL = 2 / 3
_LIKELY_RATIOS = (0.02, 5.0)
# Of the last year's loss ratio against the older years': its share, and its shortfall in standard errors.
_UNSETTLED = {"paid": (0.9, 2.5), "incurred": (0.75, 3.0)}
_USUAL_NOISE, _PRIOR_YEARS = 0.08, 2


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
    today, recorded = written[-1], history.of(source.premiums, chosen.years)
    count = source.contracts[today] if source.contracts[today] > 0 else policies and policies.contracts
    levels, year = unit_levels(settings, name, plan_year), int(history.years[today])
    unit = TotalsExperience(
        name,
        chosen.years[used],
        chosen.volumes[used],
        (losses * chosen.inflation)[used],
        np.hypot(errors, _PART_YEAR_NOISE * np.sqrt(1 / chosen.earned - 1))[used],
        recorded[used],
        chosen.latest[used],
        plan_year,
        float(history.volumes[today] / history.earned[today]),
        history.has_premiums,
        float(count) if count else None,
        bool(history.years[today] == last_year) or _lacks_last_premium(source, development, last_year),
        float(history.inflation[today]) / levels.premium(year),
    )
    notices = list(_loss_ratio_notices(settings, unit, development))
    if unit.is_written and not is_triangle(source):
        notices += [
            *_short_last_year(settings, unit, development, today),
            *_young_years(settings, unit, development),
        ]
    return unit, notices


def _short_last_year(
    settings: Settings, unit: TotalsExperience, development: Development, today: int
) -> Iterator[Notice]:
    """Yearly totals do not say how far their last year runs."""
    history = development.history
    year, before = history.years[today], history.volumes[max(today - 1, 0)]
    if unit.volume < _STEEPEST_FALL * before and settings.data.valuation_date is None:
        message = (
            f"{unit.name}: Its volume fell by {1 - unit.volume / before:.0%} in {year}, which would be "
            f"today's book. If that year is whole, set data.valuation_date = {year}. If not, set it to the "
            "last day that the totals cover."
        )
        yield Stop(Code.CONTRACTS_FELL, message, unit.name, setting="data.valuation_date")


def _young_years(settings: Settings, unit: TotalsExperience, development: Development) -> Iterator[Notice]:
    """Yearly totals are taken as ultimate. Payments rarely are, so for them a small shortfall is a sign."""
    own, ratios, basis = own_settings(settings, unit.name), unit.losses / unit.volumes, development.basis
    if own.development or settings.fit.development or settings.reserves.method == "none" or ratios.size < 2:
        return
    older, (share, errors) = ratios[: (ratios.size + 1) // 2], _UNSETTLED[basis]
    falls = ratios.size > 3 and bool((np.diff(ratios[-3:]) < 0).all())
    if older.mean() <= 0 or not (basis == "paid" or falls) or ratios[-1] >= share * ratios[:-1].mean():
        return
    squares = np.sum((older / older.mean() - 1) ** 2) + _PRIOR_YEARS * _USUAL_NOISE**2
    error = np.sqrt(squares / (older.size - 1 + _PRIOR_YEARS) * (1 + 1 / older.size))
    shortfall, year = 1 - ratios[-1] / older.mean(), unit.years[-1]
    message = (
        f"{unit.name}: Its {basis} losses of {year} are {shortfall:.0%} below the older years', for their "
        "volume, as if young years were still to develop. Give a triangle or ultimates, or the factors to "
        f"the ultimate in fit.development. If the years are complete, that is {{ {year} = 1 }}."
    )
    if shortfall > errors * error:
        yield Stop(Code.YOUNG_YEARS_LOW, message, unit.name, setting="fit.development")
    elif basis == "paid":
        yield Notice(Code.YOUNG_YEARS_LOW, message, unit.name)


def _lacks_last_premium(source: UnitTotals, development: Development, last_year: int) -> bool:
    """A year with losses and an empty premium was written all the same."""
    latest = development.chosen.triangle.latest_of(source.years)
    return bool(((source.years == last_year) & np.isnan(source.premiums) & (latest > 0)).any())


def _loss_ratio_notices(
    settings: Settings, unit: TotalsExperience, development: Development
) -> Iterator[Notice]:
    name, chosen, ratio = unit.name, development.chosen, unit.loss_ratio
    if not unit.is_written:
        message = (
            f"{name}: It has no volume after {unit.years[-1]}, so today's book has none of it. Its reserves "
            "stay. If it is still written, set its `contracts`."
        )
        yield Notice(Code.UNIT_NOT_WRITTEN, message, name)
        return
    if (unpriced := chosen.years[(chosen.volumes <= 0) & (chosen.latest > 0)]).size:
        message = f"{name}: {listed(unpriced)} had losses and no premium, so the loss ratio leaves them out."
        yield Notice(Code.YEARS_LEFT_OUT, message, name)
    if ratio is None:
        message = f"{name}: It has had no loss, so none is expected. State its loss as a `shock`."
        yield Notice(Code.UNIT_WITHOUT_CLAIMS, message, name)
    elif (
        unit.has_premiums
        and not _LIKELY_RATIOS[0] < ratio.mean < _LIKELY_RATIOS[1]
        and not own_settings(settings, name).expected_loss_ratio
    ):
        message = (
            f"{name}: Its loss ratio is {ratio.mean:.1%}. If premiums and losses are not in the same money, "
            "give each an entry of [[data.totals]] with its `scale`. If they are, state the unit's "
            "`expected_loss_ratio`."
        )
        yield Stop(Code.LOSS_RATIO_ODD, message, name, setting="data.totals.scale")
    if unit.years.size < _FEW_YEARS:
        message = (
            f"{name}: Its loss ratio rests on {counted(unit.years.size, 'year')}, so its range is mostly "
            "assumed. Give more years, or its `expected_loss_ratio`."
        )
        yield Notice(Code.FEW_YEARS, message, name)


def unit_reserve(development: Development) -> UnitReserve:
    payments, triangle = payment_pattern(development), development.chosen.triangle
    ages = triangle.valued // triangle.per_year - development.years + 1
    return UnitReserve(
        development.history.name,
        float(development.reserves.sum()),
        change_scale(development),
        None if payments is None else tuple(payments.tolist()),
        development.chosen.shows_development,
        tuple(zip(ages.tolist(), development.reserves.tolist(), strict=True)),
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
