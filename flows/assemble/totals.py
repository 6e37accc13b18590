"""Units that are known only by their totals."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from ...inputs.settings.units import UnitSettings
from ...models.distributions import Constant
from ...models.loss.sources import RiskSource, Shock
from ...models.loss.totals import WholeLoss
from ...models.reserving.loss_ratio import LossRatio
from ...models.reserving.totals import PERCENT
from .fitted import PastYear, TotalsUnit


@dataclass(frozen=True)
class Totals:
    """A unit of totals in contracts. `loss` is that of one, after any belief of pricing is weighed in."""

    unit: TotalsUnit
    count: float  # the contracts that today's volume stands for
    loss: LossRatio | None
    credibility: float = 1.0

    @staticmethod
    def of(unit: TotalsUnit, own: UnitSettings) -> "Totals":
        count = unit.contracts or own.contracts or PERCENT
        totals = Totals(unit, count, unit.loss and unit.loss.scaled(1 / count))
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
        return self.unit.premium and self.unit.premium / self.count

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
        return sum(self.unit.losses) / sum(self.unit.sizes) / self.count

    @cached_property
    def history(self) -> tuple[PastYear, ...]:
        unit = self.unit
        return tuple(
            PastYear(year, size * self.count, size * (unit.premium or 0.0), loss, (), ())
            for year, size, loss in zip(unit.years, unit.sizes, unit.losses, strict=True)
        )
