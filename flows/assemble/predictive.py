"""A unit's claims as a mixture, in which the year effect and the uncertainty act on the frequency."""

from dataclasses import replace

from ...inputs.settings.units import DistributionSettings, UnitSettings
from ...models.distributions.counts import Binomial
from ...models.loss.book import Unit
from ...models.loss.mixture import MixedLoss


def with_mixture(unit: Unit, own: UnitSettings, fitted: MixedLoss | None) -> Unit:
    """A stated part takes the place of the fitted one. A count with a greatest value has no intensity."""
    claims = unit.contract
    if claims is None or claims.frequency is None or claims.severity.low < 0:
        return unit
    if fitted is not None:
        loss = replace(fitted, frequency=claims.frequency)
        if isinstance(own.severity, DistributionSettings):
            loss = loss.with_sizes(lambda _: claims.severity)
    elif unit.year_variance and not isinstance(claims.frequency, Binomial):
        loss = MixedLoss.known(claims.frequency, claims.severity, unit.year_variance)
    else:
        return unit
    return replace(unit, contract=None, other_sources=(loss, *unit.other_sources))
