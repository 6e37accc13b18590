"""One triangle developed by the method that was chosen."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...text.notices import ModelError
from ..arrays import Indices, Vector
from .additive import AdditiveErrors, additive_errors
from .bornhuetter_ferguson import bornhuetter_ferguson
from .cape_cod import cape_cod
from .chain_ladder import ChainLadder
from .history import History, ReserveOptions
from .mack import MackErrors, mack_errors
from .one_year import OneYearErrors, one_year_errors
from .tail import Tail, fitted_tail
from .triangle import Triangle

# A year with no loss so far is taken as that, and not as too young to tell, once this share should be known.
_TELLING = 0.5
# Where a triangle is too small to give an error, it is taken as this share of what is still to develop.
_ASSUMED_ERROR = 0.5


@dataclass(frozen=True, eq=False)
class Ultimates:
    """The arrays have one entry for each origin of the triangle."""

    ladder: ChainLadder
    method: str
    amounts: Vector
    volumes: Vector  # as if for whole years
    inflation: Vector
    earned: Vector

    @staticmethod
    def of(history: History, triangle: Triangle, options: ReserveOptions) -> "Ultimates":
        ladder = ChainLadder.of(triangle)
        earned, inflation = history.of(history.earned, triangle), history.of(history.inflation, triangle)
        volumes = history.of(history.volumes, triangle) / earned
        if not shows_development(triangle):
            amounts = triangle.latest * history.of(history.stated_factors, triangle)
            return Ultimates(ladder, options.method, amounts, volumes, inflation, earned)
        tail = options.tail if isinstance(options.tail, Tail) else fitted_tail(ladder.links.factors)
        ladder = replace(ladder, tail=tail)
        if options.method == "chain_ladder":
            whole = ladder.ultimates
        elif options.method == "cape_cod":
            whole = cape_cod(ladder, volumes, inflation)
        elif options.prior_loss_ratio is None or not history.has_premiums:
            raise ModelError(
                "Bornhuetter–Ferguson needs the unit's premiums and its `expected_loss_ratio`. "
                'Give them, or choose method = "cape_cod", which takes the ratio from the triangle.'
            )
        else:
            whole = bornhuetter_ferguson(ladder, options.prior_loss_ratio * volumes / inflation)
        # Development also brings the claims of the rest of a part year, which have not happened yet.
        amounts = np.where(earned < 1, np.maximum(whole * earned, triangle.latest), whole)
        return Ultimates(ladder, options.method, amounts, volumes, inflation, earned)

    @property
    def years(self) -> Indices:
        return self.ladder.triangle.years

    @property
    def latest(self) -> Vector:
        return self.ladder.triangle.latest

    @property
    def shows_development(self) -> bool:
        return shows_development(self.ladder.triangle)

    @cached_property
    def mack(self) -> MackErrors:
        return mack_errors(self.ladder)

    @cached_property
    def one_year(self) -> OneYearErrors:
        return one_year_errors(self.ladder)

    @cached_property
    def additive(self) -> AdditiveErrors:
        return additive_errors(self.ladder.triangle, self.volumes / self.inflation)

    @cached_property
    def too_young(self) -> Indices:
        """The origins that have no loss so far, though most of it is still to come."""
        return np.flatnonzero((self.latest <= 0) & (self.ladder.developed < _TELLING))

    @cached_property
    def doubts(self) -> Vector:
        """The relative error of each ultimate; infinite for a year that tells nothing yet.

        It is Mack's at the loss that was to be expected, or else a year would count for more by being bad.
        """
        ladder, links = self.ladder, self.ladder.links
        used = float(self.volumes @ ladder.developed)
        level = float(np.sum(self.latest * self.inflation, where=self.volumes > 0)) / used if used else 0.0
        expected = level * self.volumes / self.inflation
        expected = np.where(expected > 0, expected, np.where(self.amounts > 0, self.amounts, np.inf))
        by_link = links.relative_variances * ladder.to_ultimate[:-1] / expected[:, None]
        ahead = ladder.triangle.ages[:, None] <= np.arange(links.factors.size)
        variances = np.where(ahead, by_link + links.estimation_variances, 0.0).sum(axis=1)
        variances += ladder.tail.sigma**2 / ladder.tail.factor / expected
        variances += (ladder.tail.standard_error / ladder.tail.factor) ** 2
        assumed = _ASSUMED_ERROR * np.abs(1 - ladder.developed)
        doubts = np.where(np.isnan(variances), assumed, np.sqrt(variances))
        doubts[self.too_young] = np.inf
        return np.where(ladder.developed > 0, doubts, np.inf)

    @property
    def total_error(self) -> float:
        """The standard error of all the ultimates together."""
        error = self.mack.total if self.method == "chain_ladder" else self.additive.total
        return _ASSUMED_ERROR * abs(float((self.amounts - self.latest).sum())) if np.isnan(error) else error

    @property
    def one_year_error(self) -> float:
        """NaN where the triangle gives none."""
        if not self.shows_development:
            return np.nan
        return self.one_year.total if self.method == "chain_ladder" else self.additive.one_year


def shows_development(triangle: Triangle) -> bool:
    """Whether any origin was seen at two lags in a row."""
    return bool((~np.isnan(np.diff(triangle.amounts, axis=1))).any())
