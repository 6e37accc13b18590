"""What a planner should know where a unit's data are less than a list of policies and one of claims."""

from collections.abc import Iterator

from ...models.fitting.experience import UnitExperience
from ...text.notices import Notice


def experience_notices(unit: UnitExperience) -> Iterator[Notice]:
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
        yield Notice("pooled_claims", message, unit.name)
