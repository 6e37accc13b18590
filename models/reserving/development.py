"""A unit's ultimates and reserves, from its paid and incurred triangles together."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...text.notices import ModelError
from ..arrays import Indices, Vector
from .history import History, ReserveOptions
from .tail import Tail
from .ultimates import Ultimates

# Incurred amounts hold the insurer's own estimates, which move with the market's mood. So in the evidence on
# next year's loss ratio, payments have this weight once a fair share of a year is paid. Tuned on Schedule P.
_PAID_WEIGHT = 0.9
_FAIR_SHARE_PAID = 0.1


@dataclass(frozen=True, eq=False)
class Development:
    """`chosen` is on the unit's basis. `other` is on the other one, if there is one, and has no tail."""

    history: History
    basis: str
    chosen: Ultimates
    other: Ultimates | None

    @staticmethod
    def of(history: History, options: ReserveOptions) -> "Development":
        basis = options.basis or ("incurred" if history.incurred else "paid")
        triangle, second = history.incurred, history.paid
        if basis == "paid":
            triangle, second = second, triangle
        if triangle is None:
            has = "incurred" if basis == "paid" else "paid"
            raise ModelError(
                f'The basis is "{basis}", but the data have only {has} amounts. Set basis = "{has}".'
            )
        chosen, other = Ultimates.of(history, triangle, options), None
        if second is not None and np.array_equal(second.origins, triangle.origins):
            with suppress(ModelError):  # it only adds evidence
                other = Ultimates.of(history, second, replace(options, tail=Tail()))
        return Development(history, basis, chosen, other if other and other.shows_development else None)

    @property
    def years(self) -> Indices:
        return self.chosen.years

    @cached_property
    def reserves(self) -> Vector:
        """The ultimate less what is paid, or less the latest amount where that is unknown."""
        paid = self.history.paid.latest_of(self.years) if self.history.paid else np.nan
        return self.chosen.amounts - np.where(np.isnan(paid), self.chosen.latest, paid)

    @property
    def paid(self) -> Ultimates | None:
        return self.chosen if self.basis == "paid" else self.other

    @property
    def incurred(self) -> Ultimates | None:
        """None where the user gives payments a tail of their own, which says all there is to say."""
        if self.basis == "incurred":
            return self.chosen
        return (
            self.other if self.chosen.ladder.tail.factor == 1 or self.chosen.options.tail == "auto" else None
        )

    @cached_property
    def paid_tail(self) -> float:
        """What takes payments beyond their triangle, up to the oldest year's incurred ultimate.

        One open claim can make that ratio huge, so it counts for no more than the median of the oldest three.
        """
        paid, incurred = self.paid, self.incurred
        if paid is None or incurred is None or (paid.amounts[:3] <= 0).all():
            return 1.0
        oldest = np.flatnonzero(paid.amounts[:3] > 0)
        ratios = incurred.amounts[oldest] / paid.amounts[oldest]
        return max(float(min(ratios[0], np.median(ratios))), min(incurred.ladder.tail.factor, 1.0))

    @property
    def unpaid_at_last_lag(self) -> float:
        """`paid_tail`, as if neither basis had a tail."""
        return replace(self, chosen=self.chosen.without_tail).paid_tail

    @cached_property
    def evidence(self) -> tuple[Vector, Vector]:
        """Each year's ultimate as evidence on the level of losses, and its relative error."""
        paid, incurred = self.paid, self.incurred
        if paid is None or incurred is None:
            return self.chosen.amounts, self.chosen.relative_errors
        # Cape Cod would only repeat the other years, and the weight already allows for a thin one.
        by_ladder = paid.by_chain_ladder if paid.options.method == "auto" else paid.amounts
        usable = (by_ladder > 0) & np.isfinite(paid.relative_errors)
        share_paid = np.where(usable, paid.ladder.developed_by_year / self.paid_tail, 0.0)
        weight = _PAID_WEIGHT * np.minimum(share_paid / _FAIR_SHARE_PAID, 1.0)
        return (
            (1 - weight) * incurred.amounts + weight * by_ladder * self.paid_tail,
            (1 - weight) * incurred.relative_errors + weight * np.where(usable, paid.relative_errors, 0.0),
        )
