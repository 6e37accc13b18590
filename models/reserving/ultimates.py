"""One triangle developed by the method that was chosen, with its errors.

The method "auto" is the chain ladder, with Cape Cod for the years of which too little is known to multiply.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...text.notices import ModelError
from ..arrays import Indices, Vector
from .additive import AdditiveModel
from .bornhuetter_ferguson import bornhuetter_ferguson
from .cape_cod import cape_cod, implied_volumes
from .chain_ladder import ChainLadder
from .history import History, ReserveOptions
from .mack import Errors, mack_variances
from .one_year import one_year_variances
from .tail import Tail, automatic_tail, fitted_tail
from .triangle import Triangle

# The chain ladder takes a year once this share of it is known: beside known volumes, and implied ones.
_ENOUGH_KNOWN, _ENOUGH_WITHOUT_VOLUMES = 0.2, 0.05
# With fewer claims a year, any year's amount is luck, and a small claim would lower its ultimate.
_ENOUGH_CLAIMS = 10
# A year with no loss so far is taken as that, and not as too young to tell, once this share should be known.
_TELLING = 0.5
# Where a triangle is too small to give an error, it is taken as this share of what is still to develop.
_ASSUMED_ERROR = 0.5


@dataclass(frozen=True, eq=False)
class Ultimates:
    """The arrays have one entry for each origin of the triangle."""

    history: History
    options: ReserveOptions
    ladder: ChainLadder

    @staticmethod
    def of(history: History, triangle: Triangle, options: ReserveOptions) -> "Ultimates":
        ladder, tail = ChainLadder.of(triangle), options.tail
        if not triangle.shows_development:
            return Ultimates(history, options, ladder)
        if options.method == "bornhuetter_ferguson" and not (
            options.prior_loss_ratio and history.has_premiums
        ):
            raise ModelError(
                "Bornhuetter–Ferguson needs the unit's premiums and its `expected_loss_ratio`. "
                'Give them, or choose method = "auto", which needs neither.'
            )
        links = ladder.links
        if tail == "auto":
            tail = automatic_tail(links.factors, links.factors * np.sqrt(links.estimation_variances))
        elif tail == "fitted":
            tail = fitted_tail(links.factors)
        found = Ultimates(history, options, replace(ladder, tail=tail))
        _ = found.amounts  # what cannot be developed is refused here
        return found

    @cached_property
    def without_tail(self) -> "Ultimates":
        return (
            self if self.ladder.tail.factor == 1 else replace(self, ladder=replace(self.ladder, tail=Tail()))
        )

    @property
    def years(self) -> Indices:
        return self.ladder.triangle.years

    @property
    def latest(self) -> Vector:
        return self.ladder.triangle.latest

    @property
    def shows_development(self) -> bool:
        return self.ladder.triangle.shows_development

    @cached_property
    def earned(self) -> Vector:
        return self.history.of(self.history.earned, self.ladder.triangle)

    @cached_property
    def inflation(self) -> Vector:
        return self.history.of(self.history.inflation, self.ladder.triangle)

    @cached_property
    def volumes(self) -> Vector:
        """As if for whole years."""
        return self.history.of(self.history.volumes, self.ladder.triangle) / self.earned

    @cached_property
    def _prior_volumes(self) -> Vector:
        """What a year's expected loss is in proportion to. Claims imply it where it is not known."""
        if self.history.has_volumes or self.options.method != "auto":
            return self.volumes
        if self.history.claims_a_year is None:
            return np.zeros(self.years.size)
        return implied_volumes(self.without_tail.ladder, self.inflation, _ENOUGH_KNOWN)

    @cached_property
    def _first_lag(self) -> int:
        """Where the chain ladder takes over. A tail has no say in it, so a longer one changes no method."""
        lags, claims = self.ladder.triangle.lags, self.history.claims_a_year
        if self.options.method not in ("auto", "chain_ladder"):
            return lags
        if self.options.method == "chain_ladder" or not self._prior_volumes.any() or self.latest.sum() <= 0:
            return 0
        if claims is not None and claims < _ENOUGH_CLAIMS:
            return lags
        enough = _ENOUGH_KNOWN if self.history.has_volumes else _ENOUGH_WITHOUT_VOLUMES
        return int(np.argmax(self.without_tail.ladder.pattern >= enough - 1e-9))

    @cached_property
    def on_volume(self) -> NDArray[np.bool_]:
        """The origins whose development is reckoned from their volume, and not from their amount."""
        is_young = self.ladder.triangle.ages < self._first_lag
        if self.options.method != "auto":
            return is_young
        has_nothing = (self.latest <= 0) & (self.without_tail.ladder.developed < 1) & (self.latest.sum() > 0)
        return (is_young | has_nothing) & (self._prior_volumes > 0) & self.shows_development

    @property
    def methods(self) -> list[str]:
        """That of each origin, and then that of all."""
        if self.options.method != "auto":
            return [self.options.method] * (self.years.size + 1)
        each = ["cape_cod" if on_volume else "chain_ladder" for on_volume in self.on_volume]
        return [*each, each[0] if len(set(each)) == 1 else "auto"]

    @cached_property
    def _whole(self) -> Vector:
        """Development also brings the claims of the rest of a part year, which have not happened yet."""
        ladder, volumes = self.ladder, self._prior_volumes
        if self.options.method == "bornhuetter_ferguson":
            return bornhuetter_ferguson(
                ladder, (self.options.prior_loss_ratio or 0) * volumes / self.inflation
            )
        if not self.on_volume.any():
            return ladder.ultimates
        return np.where(self.on_volume, cape_cod(ladder, volumes, self.inflation), ladder.ultimates)

    @cached_property
    def amounts(self) -> Vector:
        if not self.shows_development:
            return self.latest * self.history.of(self.history.stated_factors, self.ladder.triangle)
        return np.where(self.earned < 1, np.maximum(self._whole * self.earned, self.latest), self._whole)

    @cached_property
    def to_the_end(self) -> Errors:
        """Mack's errors, where the chain ladder serves."""
        process, estimation = mack_variances(self._later_ladder, self._at_risk)
        return Errors.of(process + estimation + self._additive.to_the_end(self._early_scales[0]))

    @cached_property
    def one_year(self) -> Errors:
        """Merz and Wüthrich's errors, where the chain ladder serves. NaN where the triangle gives none."""
        if not self.shows_development:
            return Errors.of(np.full(self.years.size + 1, np.nan))
        later = one_year_variances(self._later_ladder, self._at_risk)
        return Errors.of(later + self._additive.over_one_year(self._early_scales[1]))

    @cached_property
    def tail_errors(self) -> Vector:
        """The tail's part in those errors, for each row of `Triangle.groups`."""
        tail = self.ladder.tail
        return self.ladder.triangle.groups @ self._at_risk * tail.standard_error / tail.factor

    @cached_property
    def _at_risk(self) -> Vector:
        return np.maximum(self._whole, 0.0) if self.shows_development else np.zeros(self.years.size)

    @cached_property
    def _later_ladder(self) -> ChainLadder:
        """The links before `_first_lag` have their errors from the additive model."""
        links = self.ladder.links
        variances = np.where(np.arange(links.factors.size) < self._first_lag, 0.0, links.variances)
        return replace(self.ladder, links=replace(links, variances=variances))

    @cached_property
    def _additive(self) -> AdditiveModel:
        return AdditiveModel.of(self.ladder.triangle, self._prior_volumes / self.inflation)

    @cached_property
    def _early_scales(self) -> tuple[Vector, Vector]:
        """What an early increment moves an ultimate by: in the end, and over one year.

        The chain ladder multiplies it once its origin has reached `_first_lag`.
        """
        first, lags = self._first_lag, np.arange(self.ladder.links.factors.size)
        factor = self.ladder.to_ultimate[first] if first < self.ladder.triangle.lags else 1.0
        return np.where(lags < first, factor, 0.0), np.where(lags == first - 1, factor, lags < first)

    @cached_property
    def too_young(self) -> NDArray[np.bool_]:
        """The origins that have no loss so far, though most of it is still to come."""
        return (self.latest <= 0) & (self.ladder.developed < _TELLING)

    @cached_property
    def relative_errors(self) -> Vector:
        """Of each ultimate, as evidence on the level of losses; infinite for a year that tells nothing yet.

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
        errors = np.where(np.isnan(variances), assumed, np.sqrt(variances))
        return np.where((ladder.developed > 0) & ~self.too_young, errors, np.inf)

    @property
    def total_error(self) -> float:
        """The standard error of all the ultimates together."""
        error = self.to_the_end.total
        return _ASSUMED_ERROR * abs(float((self.amounts - self.latest).sum())) if np.isnan(error) else error
