"""The accounts of several years, net of treaties. Years are numbered from 0 here.

Premiums and expenses fall at a year's start, and claims in its middle. With the yield y:

    income    = (opening funds + opening provisions + cash)·y − paid·(√(1 + y) − 1)
    profit    = cash − paid − the rise of provisions + income
    tax       = tax_rate · max(profit − losses carried forward, 0)
    dividend  = payout · max(profit − tax, 0)

Cash is premium less expenses. Provisions are the reserves, at their present value, and their risk margin.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Matrix, Vector
from ..solvency.balance_sheet import present_values


@dataclass(frozen=True, eq=False)
class Event:
    """What a stress does to the accounts at the start of `year`.

    `reserves` is a factor for each unit. `inflation` is more each year, on all that is paid from then on.
    """

    year: int = 0
    reserves: Vector | float = 1.0
    inflation: float = 0.0
    loss: float = 0.0

    def index(self, years: int) -> Vector:
        """The factor on the payments of each of this many years, from the event's own."""
        return np.power(1 + self.inflation, np.arange(years) + 0.5)


NO_EVENT = Event()


class Reserving(NamedTuple):
    """A row a year and a column a unit. `held` and `unpaid` have a last row for the end."""

    paid: Matrix
    held: Matrix  # the present value of the reserves at the year's start
    unpaid: Matrix  # their amount, after any event of that year


class Funds(NamedTuple):
    """By year, in the last axis."""

    opening: Matrix
    interest: Matrix
    profit: Matrix
    tax: Matrix
    dividend: Matrix
    closing: Matrix


@dataclass(frozen=True, eq=False)
class Accounting:
    """`patterns` has the share of a year's claims that each unit pays in each year, and `unpaid` what it
    will pay of today's reserves. The risk margin stays `margin_rate` of the reserves.

    Examples
    --------
    A loss of 100 is carried forward, so that of the next year's 300 only 200 are taxed:

    >>> books = Accounting(np.ones((1, 1)), np.zeros((1, 1)), own_funds=1000, tax_rate=0.25, payout=0.4)
    >>> funds = books.funds(np.array([-100.0, 300.0]))
    >>> funds.tax.tolist(), funds.dividend.tolist(), funds.closing.tolist()
    ([0.0, 50.0], [0.0, 100.0], [900.0, 1050.0])
    """

    patterns: Matrix
    unpaid: Matrix
    own_funds: float
    investment_return: float = 0.0
    tax_rate: float = 0.0
    payout: float = 0.0
    discount_rate: float = 0.0
    margin_rate: float = 0.0

    def reserving(self, claims: Matrix, event: Event = NO_EVENT) -> Reserving:
        """`claims` are each year's ultimates by unit, with the event's inflation in them."""
        unpaid, patterns, rows = self.unpaid, self.patterns, []
        for year, own in enumerate([*claims, np.zeros(len(unpaid))]):
            held = present_values(unpaid, self.discount_rate)[:, 0]
            if year == event.year:
                index = event.index(unpaid.shape[1])
                unpaid = unpaid * index * np.reshape(event.reserves, (-1, 1))
                patterns = patterns * index / (patterns @ index)[:, None]
            payments = unpaid + own[:, None] * patterns
            rows.append((payments[:, 0], held, unpaid.sum(axis=1)))
            unpaid = np.column_stack([payments[:, 1:], np.zeros(len(unpaid))])
        paid, held, amounts = map(np.array, zip(*rows, strict=True))
        return Reserving(paid[:-1], held, amounts)

    def interest_and_result(self, cash: Matrix, reserving: Reserving) -> tuple[Matrix, Matrix]:
        """By year and unit: the income on cash and provisions, and the profit with that."""
        provisions, rate = (1 + self.margin_rate) * reserving.held, self.investment_return
        interest = (provisions[:-1] + cash) * rate - reserving.paid * (math.sqrt(1 + rate) - 1)
        return interest, cash - reserving.paid - np.diff(provisions, axis=0) + interest

    def funds(self, results: Vector | Matrix) -> Funds:
        """From each year's profit before the income on own funds. A matrix has a row for each path."""
        opening, carried, years = np.full(results.shape[:-1], float(self.own_funds)), 0.0, []
        for result in np.moveaxis(results, -1, 0):
            interest = self.investment_return * opening
            profit = result + interest
            tax = self.tax_rate * np.maximum(profit - carried, 0.0)
            dividend = self.payout * np.maximum(profit - tax, 0.0)
            years.append((opening, interest, profit, tax, dividend, opening + profit - tax - dividend))
            opening, carried = years[-1][-1], np.maximum(carried - profit, 0.0)
        return Funds(*(np.stack(figure, axis=-1) for figure in zip(*years, strict=True)))

    def of_one_claim(self, years: int) -> tuple[Reserving, Matrix]:
        """What claims of 1 in the first year add to each year's reserves and result."""
        claims = np.zeros((years, len(self.patterns)))
        claims[0] = 1.0
        reserving = self._without_reserves.reserving(claims)
        return reserving, self.interest_and_result(0 * claims, reserving)[1]

    @cached_property
    def _without_reserves(self) -> "Accounting":
        return replace(self, unpaid=0 * self.unpaid)
