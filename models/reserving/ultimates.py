"""One triangle developed by the method that was chosen, with its errors.

The method "auto" is the chain ladder, with Cape Cod for the origins of which too little is known to multiply.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...text.notices import ModelError
from ..arrays import Indices, Matrix, Vector
from .cape_cod import AdditiveModel, bornhuetter_ferguson, cape_cod, trend_of
from .chain_ladder import ChainLadder
from .history import History, ReserveOptions
from .mack import Errors, mack_variances, one_year_variances
from .tail import DevelopmentTail, automatic_tail, fitted_tail
from .triangle import Triangle

# The chain ladder takes an origin once this share of it is known: beside known volumes, and implied ones.
_ENOUGH_KNOWN, _ENOUGH_WITHOUT_VOLUMES = 0.2, 0.05
# With fewer claims a year, any year's amount is luck, and a small claim would lower its ultimate.
_ENOUGH_CLAIMS = 10
# A year with no loss so far is taken as that, and not as too young to tell, once this share should be known.
_TELLING = 0.5
# Where a triangle is too small to give an error, it is taken as this share of what is still to develop.
_ASSUMED_ERROR = 0.5


@dataclass(frozen=True, eq=False)
class Ultimates:
    """A triangle's ultimate `amounts`, with their errors `to_the_end` and over `one_year`.

    The public arrays have one entry for each of `years`, and `whole` and the private ones for each origin.
    """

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
        factors = ladder.links.factors
        if tail == "auto":
            tail = automatic_tail(
                factors, factors * np.sqrt(ladder.links.estimation_variances), triangle.per_year
            )
        elif tail == "fitted":
            tail = fitted_tail(factors, triangle.per_year)
        found = Ultimates(history, options, replace(ladder, tail=tail))
        _ = found.amounts  # what cannot be developed is refused here
        return found

    @cached_property
    def without_tail(self) -> "Ultimates":
        return (
            self
            if self.ladder.tail.factor == 1
            else replace(self, ladder=replace(self.ladder, tail=DevelopmentTail()))
        )

    @property
    def triangle(self) -> Triangle:
        return self.ladder.triangle

    @property
    def years(self) -> Indices:
        return self.triangle.years

    @cached_property
    def latest(self) -> Vector:
        return self.triangle.by_year(self.triangle.latest)

    @property
    def shows_development(self) -> bool:
        return self.triangle.shows_development

    @property
    def earned(self) -> Vector:
        return self.history.of(self.history.earned, self.years)

    @property
    def inflation(self) -> Vector:
        return self.history.of(self.history.inflation, self.years)

    @property
    def volumes(self) -> Vector:
        """Of a part year, only the part."""
        return self.history.of(self.history.volumes, self.years)

    @cached_property
    def amounts(self) -> Vector:
        if not self.shows_development:
            return self.latest * self.history.of(self.history.stated_factors, self.years)
        return self._so_far(self.whole, self._happened)

    @property
    def without_seasons(self) -> Vector:
        """`amounts`, with a part year's as if losses were spread over the year as its volume is."""
        return self._so_far(self.whole, self._run) if self.shows_development else self.amounts

    @property
    def by_chain_ladder(self) -> Vector:
        return self._so_far(self.ladder.ultimates, self._happened)

    @property
    def on_volume(self) -> NDArray[np.bool_]:
        """The years of which some development is reckoned from the volume."""
        return self.triangle.by_year(self._on_volume.astype(float)) > 0

    @property
    def methods(self) -> list[str]:
        """That of each year, and then that of all."""
        if self.options.method != "auto":
            return [self.options.method] * (self.years.size + 1)
        shares = self.triangle.groups @ self._on_volume / self.triangle.groups.sum(axis=1)
        return [{0: "chain_ladder", 1: "cape_cod"}.get(share, "auto") for share in shares.tolist()]

    def _so_far(self, whole: Vector, happened: Vector) -> Vector:
        """Development also brings the claims of the rest of a part period, which have not happened yet."""
        ahead = whole - self.triangle.latest
        return self.triangle.by_year(whole - ahead * (1 - self._share_of_ahead(happened)))

    def _share_of_ahead(self, happened: Vector) -> Vector:
        """Of the losses that are still to show, what has happened: (happened − known) / (1 − known)."""
        known = self.ladder.developed
        return np.divide(happened - known, 1 - known, out=1.0 * (happened == 1), where=known < happened)

    @cached_property
    def _happened(self) -> Vector:
        seen = self.triangle.happened
        return self._run if seen is None else np.where(self._run < 1, seen, 1.0)

    @cached_property
    def whole(self) -> Vector:
        """Of each origin, with the losses that have yet to happen in a part period."""
        ladder, volumes = self.ladder, self._prior_volumes
        if self.options.method == "bornhuetter_ferguson":
            return bornhuetter_ferguson(
                ladder, (self.options.prior_loss_ratio or 0) * volumes / self._inflation
            )
        if not self._on_volume.any():
            return ladder.ultimates
        return np.where(self._on_volume, cape_cod(ladder, volumes, self._inflation), ladder.ultimates)

    @cached_property
    def _run(self) -> Vector:
        return self.earned if self.triangle.per_year == 1 else self.triangle.run

    @cached_property
    def _inflation(self) -> Vector:
        return self.history.of(self.history.inflation, self.triangle.origin_years)

    @cached_property
    def _volumes(self) -> Vector:
        """As if for whole periods."""
        of_year = self.history.of(self.history.volumes, self.triangle.origin_years)
        return of_year * self.triangle.weights / self._run

    @cached_property
    def _prior_volumes(self) -> Vector:
        """What an origin's expected loss is in proportion to. "auto" lets it follow the known origins' trend.

        That trend alone will do for claims and for quarters or months, but not for a bare yearly triangle.
        """
        history, volumes = self.history, self._volumes
        if self.options.method != "auto" or self._has_few_claims:
            return volumes
        if not history.has_volumes and history.claims_a_year is None and self.triangle.per_year == 1:
            return np.zeros(volumes.size)
        return volumes * trend_of(
            self.without_tail.ladder, self._inflation / np.where(volumes > 0, volumes, np.inf)
        )

    @property
    def _has_few_claims(self) -> bool:
        return self.history.claims_a_year is not None and self.history.claims_a_year < _ENOUGH_CLAIMS

    @cached_property
    def _first_lag(self) -> int:
        """Where the chain ladder takes over. A tail has no say in it, so a longer one changes no method."""
        history, method = self.history, self.options.method
        if method not in ("auto", "chain_ladder"):
            return self.triangle.lags
        is_bare = not history.has_volumes and history.claims_a_year is None
        if method == "chain_ladder" or is_bare or self.latest.sum() <= 0:
            return 0
        if self._has_few_claims:
            return self.triangle.lags
        enough = _ENOUGH_KNOWN if history.has_volumes else _ENOUGH_WITHOUT_VOLUMES
        first = int(np.argmax(self.without_tail.ladder.pattern >= enough - 1e-9))
        # An interpolated triangle has never seen an origin as young as its last.
        return max(first, int(self.triangle.smoothing > 1))

    @cached_property
    def _on_volume(self) -> NDArray[np.bool_]:
        triangle = self.triangle
        is_young = triangle.ages < self._first_lag
        if self.options.method != "auto":
            return is_young
        has_nothing = (
            (triangle.latest <= 0) & (self.without_tail.ladder.developed < 1) & (self.latest.sum() > 0)
        )
        return (is_young | has_nothing) & (self._prior_volumes > 0) & self.shows_development

    @cached_property
    def to_the_end(self) -> Errors:
        """Mack's errors, where the chain ladder serves."""
        process, estimation = mack_variances(self._later_ladder, self._at_risk)
        return Errors.of(process + estimation + self._additive.to_the_end(self._early_scales(np.inf)))

    @cached_property
    def one_year(self) -> Errors:
        """Merz and Wüthrich's errors, where the chain ladder serves. NaN where the triangle gives none."""
        if not self.shows_development:
            return Errors.of(np.full(self.years.size + 1, np.nan))
        scales: Matrix = np.array([self._early_scales(left) for left in range(self.triangle.per_year, 0, -1)])
        later = one_year_variances(self._later_ladder, self._at_risk)
        return Errors.of(later + self._additive.over_one_year(scales))

    @property
    def tail_error(self) -> float:
        """The tail's part in the errors of all years together."""
        return float(self._at_risk.sum()) * self.ladder.tail.standard_error / self.ladder.tail.factor

    @property
    def total_error(self) -> float:
        """The standard error of all the ultimates together."""
        error = self.to_the_end.total
        return _ASSUMED_ERROR * abs(float((self.amounts - self.latest).sum())) if np.isnan(error) else error

    @cached_property
    def _at_risk(self) -> Vector:
        """Of a part period, the share of what is ahead that has happened. The rest is no reserve's risk."""
        if not self.shows_development:
            return np.zeros(self.triangle.origins.size)
        return np.maximum(self.whole, 0.0) * self._share_of_ahead(self._happened)

    @cached_property
    def _later_ladder(self) -> ChainLadder:
        """The links before `_first_lag` have their errors from the additive model."""
        links = self.ladder.links
        variances = np.where(np.arange(links.factors.size) < self._first_lag, 0.0, links.variances)
        return replace(self.ladder, links=replace(links, variances=variances))

    @cached_property
    def _additive(self) -> AdditiveModel:
        return AdditiveModel.of(self.triangle, self._prior_volumes / self._inflation)

    def _early_scales(self, periods: float) -> Vector:
        """What the increment over each early link has moved the ultimate by, so many periods from its start.

        The chain ladder multiplies it once its origin has reached `_first_lag`.
        """
        first, links = self._first_lag, np.arange(self.triangle.lags - 1)
        factor = self.ladder.to_ultimate[first] if first < self.triangle.lags else 1.0
        return np.where(links < first, np.where(links + periods >= first, factor, 1.0), 0.0)

    @cached_property
    def too_young(self) -> NDArray[np.bool_]:
        """The years that have no loss so far, though most of it is still to come."""
        return (self.latest <= 0) & (self.ladder.developed_by_year < _TELLING)

    @cached_property
    def relative_errors(self) -> Vector:
        """Of each ultimate, as evidence on the level of losses; infinite for a year that tells nothing yet.

        It is Mack's at the loss that was to be expected, or else a year would count for more by being bad.
        """
        ladder, triangle, volumes = self.ladder, self.triangle, self._volumes
        used = float(volumes @ ladder.developed)
        level = float(np.sum(triangle.latest * self._inflation, where=volumes > 0)) / used if used else 0.0
        expected = level * volumes / self._inflation
        expected = np.where(expected > 0, expected, np.where(ladder.ultimates > 0, ladder.ultimates, 1.0))
        errors = np.sqrt(np.add(*mack_variances(ladder, expected))[:-1]) / triangle.by_year(expected)
        developed = ladder.developed_by_year
        errors = np.where(np.isnan(errors), _ASSUMED_ERROR * np.abs(1 - developed), errors)
        is_guessed = (self.earned < 1) & (triangle.smoothing > 1) & (triangle.per_year == 1)
        if triangle.estimated is not None:
            is_guessed |= triangle.by_year(triangle.estimated) >= self.latest / 2
        return np.where((developed > 0) & ~self.too_young & ~is_guessed, errors, np.inf)
