"""Units that are known only by their totals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...inputs.settings import Settings
from ...inputs.settings.units import UnitSettings
from ...models.distributions import Constant
from ...models.loss.sources import RiskSource, Shock
from ...models.loss.totals import WholeLoss
from ...models.reserving.credibility import credible_ratios
from ...models.reserving.loss_ratio import LossRatio
from ...models.reserving.totals import PERCENT, TotalsExperience
from .fitted import PastYear


@dataclass(frozen=True)
class Totals:
    """A unit of totals in contracts. `loss` is that of one, with pricing or the other lines weighed in."""

    unit: TotalsExperience
    count: float  # the contracts that today's volume stands for
    loss: LossRatio | None
    credibility: float = 1.0

    @staticmethod
    def of_book(settings: Settings, lines: Sequence[tuple[TotalsExperience, UnitSettings]]) -> list["Totals"]:
        """The lines learn from each other's loss ratios, but for those that pricing sets apart.

        They are compared at their last year's rates, so that no assumption about next year moves a loss.
        """
        found = [Totals.of(unit, own) for unit, own in lines]
        pooled = {
            at: unit.loss_ratio
            for at, (unit, own) in enumerate(lines)
            if unit.loss_ratio and unit.has_premiums and not own.expected_loss_ratio
            if (own.method or settings.fit.method) == "predictive"
        }
        if len(pooled) < 2:
            return found
        past = np.array([ratio.mean / lines[at][0].outlook for at, ratio in pooled.items()])
        credible = credible_ratios(past, np.array([ratio.doubt for ratio in pooled.values()]))
        for at, own, ratio, variance, weight in zip(pooled, past, *credible, strict=True):
            loss = found[at].loss
            loss = loss and loss.revised(float(loss.mean * ratio / own), float(variance))
            found[at] = replace(found[at], loss=loss, credibility=float(weight))
        return found

    @staticmethod
    def of(unit: TotalsExperience, own: UnitSettings) -> "Totals":
        count = unit.contracts or own.contracts or PERCENT
        totals = Totals(
            unit, count, unit.loss_ratio and unit.loss_ratio.scaled(unit.volume).scaled(1 / count)
        )
        premium = totals.premium if own.premium is None else own.premium
        if not (totals.loss and own.expected_loss_ratio and premium):
            return totals
        believed, loss = own.expected_loss_ratio, totals.loss
        belief_doubt = math.log1p((believed.sd / believed.mean) ** 2)
        credibility = belief_doubt / (belief_doubt + loss.doubt)
        mean = loss.mean**credibility * (believed.mean * premium) ** (1 - credibility)
        return replace(totals, loss=loss.revised(mean, credibility * loss.doubt), credibility=credibility)

    @property
    def premium(self) -> float | None:
        return self.unit.volume / self.count if self.unit.has_premiums else None

    @property
    def contracts(self) -> float:
        return float(max(round(self.count), 1)) if self.unit.is_written else 0.0

    @property
    def source(self) -> RiskSource:
        if self.loss is None:
            return Shock(Constant(0.0))
        return WholeLoss(self.loss.law, self.loss.true_mean, self.loss.known().law, self.unit.name)

    @property
    def observed_loss(self) -> float:
        return sum(self.unit.losses.tolist()) / sum(self._sizes) / self.count

    @property
    def _sizes(self) -> list[float]:
        """The past years' volumes, as shares of today's."""
        return (self.unit.volumes / self.unit.volume).tolist()

    @cached_property
    def history(self) -> tuple[PastYear, ...]:
        unit = self.unit
        premium = unit.volume if unit.has_premiums else 0.0
        return tuple(
            PastYear(year, size * self.count, size * premium, loss, (), ())
            for year, size, loss in zip(unit.years.tolist(), self._sizes, unit.losses.tolist(), strict=True)
        )
