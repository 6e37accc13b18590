"""What a model is assembled from: the fits, with their form as JSON, and the scenario table."""

import json
from base64 import b64decode, b64encode
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

import numpy as np

from ...models.distributions import Distribution, Tabulated, make_distribution
from ...models.distributions.counts import Count, make_count
from ...models.fitting.dependence import DependenceEstimate
from ...models.loss.book import PeriodLosses
from ...models.loss.mixture import Component, MixedLoss, TrueIntensities
from ...models.reserving.loss_ratio import TotalsExperience
from ...sql.rows import Row
from ...text.notices import Notice, Stop
from ..findings import Findings

Tables = Mapping[str, PeriodLosses]  # by unit, for all its contracts together


@dataclass(frozen=True)
class PastYear:
    """One unit's year at the level of the plan year.

    `claims` are net of deductibles and under all limits; `weights` say how many claims each stands for,
    which is 1 for the largest. `loss` is their sum, less recoveries. `contracts` is in contract-years.
    """

    year: int
    contracts: float
    premium: float
    loss: float
    claims: tuple[float, ...]
    weights: tuple[float, ...]


@dataclass(frozen=True)
class FittedUnit:
    """`premium`, `frequency`, `observed_loss` and `loss_se` are of one contract-year.

    `contracts` is today's count. `severity` is net of deductibles, calibrated, and under the claim limit.
    """

    name: str
    premium: float
    contracts: int
    frequency: Count
    severity: Distribution
    year_variance: float
    observed_loss: float
    trended_loss: float  # the observed loss, with the fitted trends
    loss_se: float
    history: tuple[PastYear, ...] = ()
    # Of a predictive fit. The plan then uses the mixture, whose frequency is `frequency` times an intensity.
    mixture: MixedLoss | None = None
    credibility: float = 1.0
    own_range: tuple[float, float] | None = None
    is_truncated: bool = False  # whether any claim was fitted as ground-up, above its deductible
    has_counts: bool = True  # False where a contract stands for 1% of today's volume
    trends: tuple[tuple[str, float, float], ...] = ()  # each one's kind, rate and standard error


@dataclass(frozen=True)
class UnitReserve:
    unit: str
    amount: float
    change_scale: float
    payments: tuple[float, ...] | None  # the share of a year's losses that is paid in each year
    is_developed: bool  # whether a triangle showed any development
    by_age: tuple[
        tuple[int, float], ...
    ] = ()  # of each origin year: the years that it has had, and its reserve


@dataclass(frozen=True)
class Fitted:
    units: tuple[FittedUnit, ...] = ()
    findings: Findings = field(default_factory=Findings)
    years: tuple[int, ...] = ()
    dependence: DependenceEstimate | None = None
    totals: tuple[TotalsExperience, ...] = ()  # the units that are known only by these
    reserves: tuple[UnitReserve, ...] = ()
    shared: tuple[tuple[str, str, float], ...] = ()  # two units, and the correlation from their shared claims

    def to_json(self) -> str:
        return json.dumps(self, default=partial(_described, distributions={}))

    @staticmethod
    def from_json(text: str) -> "Fitted":
        return json.loads(text, object_hook=partial(_rebuilt, distributions=[]))


# Besides distributions, arrays and rows, nothing else can be built from a kept file.
_PARTS = {
    part.__name__: part
    for part in (
        *(Fitted, Findings, Notice, Stop, DependenceEstimate, TotalsExperience, UnitReserve),
        *(FittedUnit, PastYear, MixedLoss, Component, TrueIntensities),
    )
}


def _described(value: Any, distributions: dict[int, int]) -> dict[str, Any]:
    """What JSON has no form for, under its kind. A shared distribution is written once."""
    if isinstance(value, Distribution):
        if id(value) in distributions:
            return {"$": "same distribution", "number": distributions[id(value)]}
        distributions[id(value)] = len(distributions)
        if isinstance(value, Tabulated):
            return {
                "$": "distribution",
                "family": value.family,
                "points": value.points,
                "survival": value.survival,
            }
        return {"$": "distribution", **value.describe()}
    if isinstance(value, Count):
        return {"$": "count", "family": value.family, **value.parameters()}
    if isinstance(value, np.ndarray):
        # As bytes, since the tables of a predictive fit are slow to read from decimals.
        return {
            "$": "array",
            "type": value.dtype.str,
            "shape": value.shape,
            "bytes": b64encode(value.tobytes()).decode(),
        }
    if isinstance(value, Row):
        return {"$": "row", "view": value.view, "cells": vars(value)}
    return {"$": type(value).__name__, **{part.name: getattr(value, part.name) for part in fields(value)}}


def _rebuilt(kept: dict[str, Any], distributions: list[Distribution]) -> Any:
    match kept.pop("$", None):
        case None:
            return kept
        case "distribution":
            distributions.append(make_distribution(**kept))
            return distributions[-1]
        case "same distribution":
            return distributions[kept["number"]]
        case "count":
            return make_count(**kept)
        case "array":
            return np.frombuffer(b64decode(kept["bytes"]), kept["type"]).reshape(kept["shape"]).copy()
        case "row":
            return Row.types[kept["view"]].of(kept["cells"])
        case part:
            return _PARTS[part](**{name: _as_tuples(value) for name, value in kept.items()})


def _as_tuples(value: Any) -> Any:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value
