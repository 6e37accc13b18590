"""What a model is assembled from: the fits, with their form as JSON, and the scenario table."""

import json
from collections.abc import Mapping
from dataclasses import asdict, astuple, dataclass, field, fields
from typing import Any

import numpy as np

from ...models.distributions import Distribution, make_distribution
from ...models.distributions.counts import Count, make_count
from ...models.fitting.dependence import DependenceEstimate
from ...models.loss.book import PeriodLosses
from ...models.loss.mixture import Component, MixedLoss, TrueIntensities
from ...rows import Row
from ...text.notices import Notice
from ..findings import Findings
from .developed import Developed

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
    loss_se: float
    history: tuple[PastYear, ...] = ()
    # Of a predictive fit. The plan then uses the mixture, whose frequency is `frequency` times an intensity.
    mixture: MixedLoss | None = None
    credibility: float = 1.0
    own_range: tuple[float, float] | None = None


@dataclass(frozen=True)
class Fitted:
    units: tuple[FittedUnit, ...] = ()
    findings: Findings = field(default_factory=Findings)
    years: tuple[int, ...] = ()
    dependence: DependenceEstimate | None = None
    developed: Developed = field(default_factory=Developed)

    def to_json(self) -> str:
        return json.dumps(
            {
                "units": [_unit_to_json(unit) for unit in self.units],
                "rows": [(row.view, vars(row)) for row in self.findings.rows],
                "notices": [astuple(notice) for notice in self.findings.notices],
                "years": self.years,
                "dependence": self.dependence and asdict(self.dependence),
                "developed": asdict(self.developed),
            }
        )

    @staticmethod
    def from_json(text: str) -> "Fitted":
        kept = json.loads(text)
        rows = [Row.types[view].of(row) for view, row in kept["rows"]]
        return Fitted(
            tuple(_unit_from_json(unit) for unit in kept["units"]),
            Findings(rows, tuple(Notice(*notice) for notice in kept["notices"])),
            tuple(kept["years"]),
            kept["dependence"] and DependenceEstimate(**_with_tuples(kept["dependence"])),
            Developed.from_plain(_with_tuples(kept["developed"])),
        )


def _unit_to_json(unit: FittedUnit) -> dict[str, Any]:
    return {
        **{part.name: getattr(unit, part.name) for part in fields(unit)},
        "frequency": {"family": unit.frequency.family, **unit.frequency.parameters()},
        "severity": unit.severity.describe(),
        "history": [vars(year) for year in unit.history],
        "mixture": unit.mixture and _mixture_to_json(unit.mixture),
    }


def _unit_from_json(kept: dict[str, Any]) -> FittedUnit:
    frequency = make_count(**kept["frequency"])
    rebuilt = {
        "frequency": frequency,
        "mixture": kept["mixture"] and _mixture_from_json(frequency, kept["mixture"]),
        "own_range": _with_tuples(kept["own_range"]),
        "severity": make_distribution(**kept["severity"]),
        "history": tuple(PastYear(**_with_tuples(year)) for year in kept["history"]),
    }
    return FittedUnit(**(kept | rebuilt))


def _with_tuples(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_tuples(part) for key, part in value.items()}
    return tuple(_with_tuples(part) for part in value) if isinstance(value, list) else value


def _mixture_to_json(loss: MixedLoss) -> dict[str, Any]:
    laws = list(dict.fromkeys(part.severity for part in loss.components))
    return {
        "severities": [law.describe() for law in laws],
        "components": [{**vars(part), "severity": laws.index(part.severity)} for part in loss.components],
        "best_severity": loss.best_severity and loss.best_severity.describe(),
        "truths": loss.truths and [loss.truths.components.tolist(), loss.truths.intensities.tolist()],
        "common_doubt": loss.common_doubt,
    }


def _mixture_from_json(frequency: Count, kept: dict[str, Any]) -> MixedLoss:
    laws = [make_distribution(**law) for law in kept["severities"]]
    return MixedLoss(
        frequency,
        tuple(Component(**part | {"severity": laws[part["severity"]]}) for part in kept["components"]),
        kept["best_severity"] and make_distribution(**kept["best_severity"]),
        kept["truths"] and TrueIntensities(*map(np.array, kept["truths"])),
        kept["common_doubt"],
    )
