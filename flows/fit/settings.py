"""What the settings ask of each unit's fit."""

import json
import math
from dataclasses import replace
from typing import Any

from ...inputs.settings import Settings
from ...inputs.settings.fit import FitSettings, ReserveSettings, TailSettings, UnitFitSettings
from ...inputs.settings.units import UnitSettings
from ...models.fitting.options import FitOptions, Levels
from ...models.reserving.history import ReserveOptions
from ...models.reserving.tail import DevelopmentTail
from ...text.names import name_key

FITTED = "fitted"


def fit_key(settings: Settings) -> str:
    """The settings that the fit reads, as text. With `price_key` and the data, they settle the fits."""
    units = {name_key(name): own for name, unit in settings.units.items() if (own := _overrides(unit))}
    key = {"fit": settings.fit.model_dump(), "units": units, "reserves": _reserves_key(settings)}
    if believed := _of_predictive_units(settings, {"expected_loss_ratio", "year_variance"}):
        key["believed"] = believed
    if parts := {name_key(name): unit.part_of for name, unit in settings.units.items() if unit.part_of}:
        key["parts"] = parts
    data = settings.data
    if data.totals or (data.claims and (not data.policies or isinstance(data.claims, list))):
        # A unit without policies has its stated count, or else a warning that it lacks one.
        key["contracts"] = {
            name_key(name): unit.contracts for name, unit in settings.units.items() if unit.contracts
        }
    return json.dumps(key, sort_keys=True)


def price_key(settings: Settings) -> str:
    """What a belief is a ratio of. A stress of the premium keeps the run's losses, so it stands apart."""
    return json.dumps(_of_predictive_units(settings, {"premium", "shock"}), sort_keys=True)


def _of_predictive_units(settings: Settings, keys: set[str]) -> dict[str, Any]:
    return {
        name_key(name): stated
        for name, unit in settings.units.items()
        if (unit.method or settings.fit.method) == "predictive"
        and (stated := unit.model_dump(include=keys, exclude_defaults=True))
    }


def unit_options(settings: Settings, name: str, diagnostics: bool = True) -> FitOptions:
    fit = unit_fit(settings, name)
    return FitOptions(
        severity=fit.severity,
        frequency=fit.frequency,
        claim_limit=fit.claim_limit or math.inf,
        mean=fit.mean,
        method=fit.method,
        deductibles=fit.deductibles,
        body=fit.body,
        splice_point=fit.splice_point,
        credibility_claims=fit.credibility_claims,
        diagnostics=diagnostics,
    )


def unit_levels(settings: Settings, name: str, plan_year: int) -> Levels:
    """With what the settings state. A fitted trend comes on top."""
    fit = unit_fit(settings, name)
    inflation = 0.0 if isinstance(fit.claim_inflation, str) else fit.claim_inflation
    return Levels(plan_year, inflation, fit.rate_changes, fit.development)


def reserve_options(settings: Settings, name: str) -> ReserveOptions:
    return _reserve_options(settings.reserves, own_settings(settings, name))


def _reserve_options(book: ReserveSettings, own: UnitSettings) -> ReserveOptions:
    tail, belief = own.tail or book.tail, own.expected_loss_ratio
    if isinstance(tail, TailSettings):
        tail = replace(DevelopmentTail.of(tail.factor), **tail.model_dump(exclude_none=True))
    return ReserveOptions(
        own.reserve_method or book.method,
        own.basis or book.basis,
        DevelopmentTail.of(tail) if isinstance(tail, int | float) else tail,
        belief and belief.mean,
    )


def _reserves_key(settings: Settings) -> list[Any]:
    """All the settings that development reads."""

    def of(own: UnitSettings) -> str:
        options = _reserve_options(settings.reserves, own)
        is_from_prior = options.method == "bornhuetter_ferguson"
        return repr((options, own.reserve is None, own.premium if is_from_prior else None))

    usual = of(UnitSettings())
    return [usual, {name_key(name): key for name, own in settings.units.items() if (key := of(own)) != usual}]


def own_settings(settings: Settings, name: str) -> UnitSettings:
    """The unit's table, which is empty if the settings have none."""
    key = name_key(name)
    own = (unit for spelling, unit in settings.units.items() if name_key(spelling) == key)
    return next(own, None) or UnitSettings()


def unit_fit(settings: Settings, name: str) -> FitSettings:
    return settings.fit.model_copy(update=_overrides(own_settings(settings, name)))


def _overrides(unit: UnitSettings) -> dict[str, Any]:
    """A family of None stands for a part of the loss that the unit states."""
    own = {key: value for key in UnitFitSettings.model_fields if (value := getattr(unit, key)) is not None}
    for part in ("frequency", "severity"):
        value = unit.contract_loss or getattr(unit, part)
        if value is not None:
            own[part] = value if isinstance(value, str) else None
    return own
