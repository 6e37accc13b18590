"""Own funds, as stated or as what the assets leave, and the solvency ratio."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Matrix, Vector
from ..loss.book import Book
from ..loss.other_risks import OtherRisk
from .rules import Rules
from .standard_formula import OPERATIONAL_RATE, combined, risk_margin


def present_values(payments: Vector | Matrix, rate: float) -> Vector | Matrix:
    """At the start of each year, of the payments from then on. Each year's fall in its middle.

    >>> present_values(np.array([110.0, 121.0]), 0.21).round(2).tolist()
    [190.91, 110.0]
    """
    years = np.arange(payments.shape[-1])
    discounted = payments * (1 + rate) ** -(years + 0.5)
    return np.flip(np.flip(discounted, -1).cumsum(-1), -1) * (1 + rate) ** years


def best_estimates(reserves: Sequence[OtherRisk], rate: float) -> Matrix:
    """A row for each of the reserves, with what is left of it at the start of each year."""
    payments = np.zeros((len(reserves), max((len(each.run_off) for each in reserves), default=1)))
    for row, each in zip(payments, reserves, strict=True):
        row[: len(each.run_off)] = np.multiply(each.run_off, each.expected_cost)
    return present_values(payments, rate)


def own_run_off_scr(book: Book) -> float:
    """For a book without segments: three standard deviations of its reserves, and their operational risk."""
    at = [number for number, each in enumerate(book.other_risks) if each.unit]
    rows, reserves = (
        [len(book.members) + number for number in at],
        [book.other_risks[number] for number in at],
    )
    deviation = combined(
        np.sqrt([each.variance for each in reserves]), book.links.correlation[np.ix_(rows, rows)]
    )
    return 3 * deviation + OPERATIONAL_RATE * max(sum(each.expected_cost for each in reserves), 0.0)


@dataclass(frozen=True)
class BalanceSheet:
    """Own funds = assets − reserves − risk margin − other liabilities.

    >>> BalanceSheet(assets=500, reserves=300, risk_margin=20, other_liabilities=30).own_funds
    150
    """

    assets: float
    reserves: float
    risk_margin: float
    other_liabilities: float

    @staticmethod
    def of(
        book: Book, assets: float, other_liabilities: float, rules: Rules, run_off_scr: float, rate: float
    ) -> "BalanceSheet":
        left = best_estimates(book.reserves, rate).sum(axis=0)
        return BalanceSheet(
            assets, float(left[0]), risk_margin(rules, run_off_scr, left, rate), other_liabilities
        )

    @property
    def own_funds(self) -> float:
        return self.assets - self.reserves - self.risk_margin - self.other_liabilities


@dataclass(frozen=True)
class Solvency:
    """The ratio is own funds over the capital, with `other_capital` on top. Its least is `min_ratio`."""

    own_funds: float
    min_ratio: float
    other_capital: float
    sheet: BalanceSheet | None = None

    @property
    def risk_margin(self) -> float:
        return self.sheet.risk_margin if self.sheet else 0.0

    @property
    def stated(self) -> float:
        """The part of own funds that no estimate of ours moves."""
        return self.sheet.assets - self.sheet.other_liabilities if self.sheet else self.own_funds

    def ratio(self, capital: float) -> float | None:
        needed = capital + self.other_capital
        return self.own_funds / needed if needed > 1e-10 * abs(self.own_funds) else None
