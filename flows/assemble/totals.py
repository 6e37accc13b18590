"""Units that are known only by their totals."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from ...inputs.settings.units import UnitSettings
from ...models.distributions import Constant
from ...models.loss.sources import RiskSource, Shock
from ...models.loss.totals import WholeLoss
from ...models.reserving.loss_ratio import LossRatio
from ...models.reserving.totals import PERCENT, TotalsExperience
from .fitted import PastYear


@dataclass(frozen=True)
class Totals:
    """A unit of totals in contracts. `loss` is that of one, after any belief of pricing is weighed in."""

    unit: TotalsExperience
    count: float  # the contracts that today's volume stands for
    loss: LossRatio | None
    credibility: float = 1.0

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
