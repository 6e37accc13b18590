"""A unit's claims under `fit.method = "predictive"`, and what to say of a unit that is fitted otherwise."""

from dataclasses import replace

from ...inputs.settings import Settings
from ...inputs.settings.units import DistributionSettings, UnitSettings
from ...models.distributions.counts import NegativeBinomial, Poisson
from ...models.loss.book import Unit
from ...models.loss.mixture import MixedLoss
from ...text.notices import Notice


def with_mixture(unit: Unit, settings: Settings, own: UnitSettings, fitted: MixedLoss | None) -> Unit:
    """A stated part takes the place of the fitted one. A stated year effect acts on the frequency too."""
    claims = unit.contract
    if claims is None or claims.frequency is None or claims.severity.low < 0:
        return unit
    if fitted is not None:
        loss = replace(fitted, frequency=claims.frequency)
        if isinstance(own.severity, DistributionSettings):
            loss = loss.with_sizes(lambda _: claims.severity)
    elif (
        (own.method or settings.fit.method) == "predictive"
        and unit.year_variance
        and isinstance(claims.frequency, Poisson | NegativeBinomial)
    ):
        loss = MixedLoss.known(claims.frequency, claims.severity, unit.year_variance)
    else:
        return unit
    return replace(unit, contract=None, other_sources=(loss, *unit.other_sources))


def method_notices(settings: Settings, fitted: list[UnitSettings]) -> list[Notice]:
    """`fitted` are the own settings of the units whose claims are fitted."""
    if "method" in settings.fit.model_fields_set or all(own.method for own in fitted):
        return []
    message = (
        "The fit is taken as certain, so capital leaves out the doubt about frequencies, tails and margins, "
        'and the plan favours units that were lucky. Set method = "predictive" under [fit] to allow for it, '
        'or "likelihood" to keep these figures.'
    )
    return [Notice("doubt_left_out", message)]
