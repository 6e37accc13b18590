"""What a planner should know where a unit's data are less than a list of policies and one of claims."""

import math
from collections.abc import Iterator

import numpy as np

from ...models.fitting.experience import UnitExperience
from ...text.notices import Notice

_RECENT_YEARS = 3
# Of the recent frequency against that of the other years, and of its chance.
_FAR_APART, _STANDARD_ERRORS = 1.25, 2.5


def experience_notices(unit: UnitExperience) -> Iterator[Notice]:
    yield from _pooled(unit)
    if not unit.has_policies and np.isnan(unit.years.premium).all():
        yield from _changed_volume(unit)


def _pooled(unit: UnitExperience) -> Iterator[Notice]:
    claims = unit.claims
    pooled = float(claims.weight[claims.pooled > 1].sum())
    if not pooled:
        return
    start = (
        f"{unit.name}: {pooled:,.0f} of its {unit.claim_count:,.0f} claims are known only by totals of "
        "several."
    )
    if claims.shows_sizes:
        message = (
            f"{start} They count for the frequency and the mean, and the others give the shape of a claim."
        )
        yield Notice("pooled_claims", message, unit.name)
    else:
        message = (
            f"{start} So a claim is taken as lognormal, with the variance that the totals imply, and its "
            "tail is a guess. State its `severity` if you know better."
        )
        yield Notice("sizes_from_totals", message, unit.name)


def _changed_volume(unit: UnitExperience) -> Iterator[Notice]:
    """Without policies, a book that has grown looks like one with a low mean and wild years."""
    claims, exposure = unit.yearly_claims, unit.years.exposure
    count = min(_RECENT_YEARS, len(claims) // 2)
    if count < 2:
        return
    sides = slice(-count, None), slice(-count)
    recent, earlier = (claims[side].sum() / exposure[side].sum() for side in sides)
    due = np.where(np.arange(len(claims)) >= len(claims) - count, recent, earlier) * exposure
    dispersion = max(float(((claims - due) ** 2 / np.maximum(due, 1)).sum()) / (len(claims) - 2), 1.0)
    error = math.sqrt(
        dispersion * unit.claim_count / unit.exposure * sum(1 / exposure[side].sum() for side in sides)
    )
    if (
        max(recent, earlier) > _FAR_APART * min(recent, earlier)
        and abs(recent - earlier) > _STANDARD_ERRORS * error
    ):
        years = unit.years.year[-count:].tolist()
        message = (
            f"{unit.name}: It has {recent * unit.contracts:,.0f} claims a year since {years[0]}, against "
            f"{earlier * unit.contracts:,.0f} before, and all years are fitted alike. If its volume has "
            f"changed, set its `years` = {years}, or give its yearly premiums under [data.totals]. If claims "
            "are still to come, develop them with [reserves]."
        )
        yield Notice("volume_changed", message, unit.name)
