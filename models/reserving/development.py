"""A unit's ultimates and reserves from its triangles, their change over a year, and their present value."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...text.notices import ModelError
from ..arrays import Indices, Vector
from .history import History, ReserveOptions
from .tail import DevelopmentTail, further_factors
from .ultimates import Ultimates

# Incurred amounts hold the insurer's own estimates, which move with the market's mood. So in the evidence on
# next year's loss ratio, payments have this weight once a fair share of a year is paid. Tuned on Schedule P.
_PAID_WEIGHT = 0.9
_FAIR_SHARE_PAID = 0.1

# The weights of the three parts of `change_scale`, tuned on Schedule P.
ONE_YEAR, _NEW_LINK, _GAP = 1.2, 0.6, 0.15
# The standard deviation, as a share of the reserve, where the triangle gives no error.
ASSUMED_DEVIATION = 0.1


@dataclass(frozen=True, eq=False)
class Development:
    """A unit's triangles, developed. A year's reserve is its ultimate less what is paid.

    `chosen` is on the unit's basis. `other` is on the other one, if there is one, and has no tail.

    Examples
    --------
    Payments doubled from the first lag to the second, so the young year has as much to come as it has paid:

    >>> from rorac.models.reserving.triangle import Triangle
    >>> years, ones = np.array([2023, 2024]), np.ones(2)
    >>> paid = Triangle(years, np.array([[50, 100], [80, np.nan]]))
    >>> history = History("motor", years, None, paid, ones, ones, ones, ones)
    >>> Development.of(history, ReserveOptions("chain_ladder", tail=DevelopmentTail(1.0))).reserves.tolist()
    [0.0, 80.0]
    """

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
                other = Ultimates.of(history, second, replace(options, tail=DevelopmentTail()))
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


def change_scale(development: Development) -> float:
    """The scale of the change of past years' ultimates over the coming year.

    On real insurers the one-year error is too narrow, and a normal tail far too thin. So the change follows
    Student's t with 4 degrees of freedom. Its scale joins, as a root sum of squares, the one-year error, the
    link that next year adds to the triangle, and the gap between the paid and the incurred ultimates. A tail
    takes nothing off any of them: to expect more development is not to know it better.
    """
    chosen, other = development.chosen, development.other
    untailed = float(chosen.without_tail.amounts.sum())
    if np.isnan(chosen.one_year.total):
        in_tail = float(chosen.amounts.sum()) - untailed
        reserve = abs(float(development.reserves.sum()) - in_tail) + max(in_tail, 0.0)
        return math.hypot(ASSUMED_DEVIATION * reserve / math.sqrt(2), ONE_YEAR * chosen.tail_error)
    ladder = chosen.ladder
    factors, per_year = ladder.links.factors, ladder.triangle.per_year
    in_a_year = min(abs(factors[-1] ** per_year - 1), abs(factors[-per_year:].prod() - 1))
    # A triangle that is cut at its last lag gains no link.
    new_link = in_a_year * ladder.projected.sum() * (ladder.links.origins[-1] == 1)
    gap = 0.0 if other is None else untailed - float(other.amounts.sum())
    return math.hypot(ONE_YEAR * chosen.one_year.total, _NEW_LINK * new_link, _GAP * gap)


def payment_pattern(development: Development) -> Vector | None:
    """The share of the ultimate that is paid in each year. None without a paid triangle.

    The tail is paid as the factors decay or, if they do not, in the year after the last lag.
    """
    paid = development.paid
    if paid is None or not paid.shows_development:
        return None
    triangle, known, later = paid.triangle, paid.ladder.pattern / development.paid_tail, np.ones(1)
    with suppress(ModelError):
        later = further_factors(paid.ladder.links.factors, triangle.per_year) - 1 + 1e-300
    known = np.concatenate([[0.0], known, known[-1] + (1 - known[-1]) * later.cumsum() / later.sum()])
    ages = np.append(0.0, triangle.phase + np.arange(known.size - 1))
    # At each year's end, the origins of the first year are of these ages.
    year_ends = np.arange(math.ceil(ages[-1] / triangle.per_year) + (triangle.per_year > 1)) + 1
    ages_then = triangle.per_year * year_ends[:, None] - np.arange(triangle.per_year)
    return np.diff(np.interp(ages_then, ages, known).mean(axis=1), prepend=0.0)


def discount_factor(pattern: Vector, rate: float) -> float:
    """Σ shareₜ·(1 + rate)^−(t + ½): to the start of the year, with each year's payments in its middle.

    Examples
    --------
    >>> round(discount_factor(np.array([1.0]), rate=0.21), 4)  # 1 / 1.1
    0.9091
    """
    return float(pattern @ (1 + rate) ** -(np.arange(pattern.size) + 0.5))
