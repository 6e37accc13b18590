"""Reserves, market risk and whatever else the plan does not change.

They join the copula through normal scores. With Z the scores of its members and Z′ a second, independent
draw of them, a unit's reserves have the score ρ·Z + √(1 − ρ²)·Z′, so reserves move together as their units
do. Any other risk is the regression on all those scores that gives it one correlation with each, plus noise.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from ..arrays import Matrix, Vector
from ..distributions.copulas import Elliptical
from .sources import AnnualLoss, InProportion, RiskSource, Shock
from .strata import Strata

RESERVES, UNDERWRITING = "reserves", "underwriting"  # the parts of the capital, beside the other risks


@dataclass(frozen=True, eq=False)
class OtherRisk:
    """A source of risk without a count. Reserves belong to a `unit`, and other risks to none.

    Examples
    --------
    >>> from rorac.models.distributions import Normal
    >>> reserves = OtherRisk("motor reserves", Shock(Normal(0, 50)), unit="motor", amount=1000)
    >>> dearer = reserves.costing_more(1.1)
    >>> print(f"{dearer.source.mean:g} {math.sqrt(dearer.variance):g}")
    100 55
    """

    name: str
    source: RiskSource
    correlation: float = 0.0  # with its unit's new business or, without a unit, with that of each
    unit: str | None = None
    amount: float = 0.0  # of the reserves that are held
    run_off: tuple[float, ...] = (1.0,)  # the share of them that is paid in each coming year

    @property
    def variance(self) -> float:
        return sum(self.source.variances(1.0))

    @property
    def expected_cost(self) -> float:
        return self.amount + self.source.mean

    def costing_more(self, factor: float) -> "OtherRisk":
        """Reserves whose claims cost this many times what was thought, while the amount held stays."""
        assert isinstance(self.source, Shock)
        factor *= self.source.factor if isinstance(self.source, _Moved) else 1.0
        return replace(self, source=_Moved(self.source.distribution, factor, (factor - 1) * self.amount))


@dataclass(frozen=True)
class _Moved(Shock):
    """factor·Y + shift, for a shock Y."""

    factor: float
    shift: float

    @property
    def mean(self) -> float:
        return self.factor * self.distribution.mean + self.shift

    def variances(self, share: float) -> tuple[float, float]:
        return super().variances(self.factor * share)

    def annual_loss(self, strata: Strata) -> AnnualLoss:
        return InProportion(self.factor * strata.of_distribution(self.distribution) + self.shift)


@dataclass(frozen=True, eq=False)
class Links:
    """How other risks move with the copula's members.

    `members` has each risk's member, or None, and `stated` its correlation as the settings give it.

    Examples
    --------
    Two units are correlated at 0.5, and the reserves of the first at 0.4 with it. So they have 0.4 × 0.5 with
    the second:

    >>> links = Links(np.array([[1, 0.5], [0.5, 1]]), members=(0,), stated=(0.4,))
    >>> links.correlation[2].round(6).tolist()
    [0.4, 0.2, 1.0]
    """

    member_correlation: Matrix
    members: tuple[int | None, ...]
    stated: tuple[float, ...]

    @cached_property
    def _reserves(self) -> list[int]:
        return [at for at, member in enumerate(self.members) if member is not None]

    @cached_property
    def _others(self) -> list[int]:
        return [at for at, member in enumerate(self.members) if member is None]

    @cached_property
    def _owners(self) -> list[int]:
        return [member for member in self.members if member is not None]

    @cached_property
    def _insurance(self) -> Matrix:
        """The correlation of the members, then the reserves."""
        size, rho = len(self.member_correlation), np.array(self.stated)[self._reserves]
        rows = [*range(size), *self._owners]
        first, second = np.append(np.ones(size), rho), np.append(np.zeros(size), np.sqrt(1 - rho**2))
        return self.member_correlation[np.ix_(rows, rows)] * (
            np.outer(first, first) + np.outer(second, second)
        )

    @cached_property
    def _regression(self) -> Vector:
        """The weights on the members and the reserves that give a covariance of 1 with each."""
        return np.linalg.pinv(self._insurance, 1e-9, hermitian=True).sum(axis=1)

    @cached_property
    def most_correlation(self) -> float:
        """No one risk can be tied closer than this to each of many that are far from each other."""
        return 1 / math.sqrt(max(float(self._regression.sum()), 1.0))

    def _of_other(self, at: int) -> float:
        return float(np.clip(self.stated[at], -self.most_correlation, self.most_correlation))

    @cached_property
    def correlation(self) -> Matrix:
        """Of the members, then the other risks."""
        size = len(self.member_correlation)
        weights = np.zeros((size + len(self.members), len(self._insurance)))
        weights[[*range(size), *(size + at for at in self._reserves)]] = np.eye(len(self._insurance))
        for at in self._others:
            weights[size + at] = self._of_other(at) * self._regression
        correlation = weights @ self._insurance @ weights.T
        np.fill_diagonal(correlation, 1.0)
        return np.where(np.abs(correlation) < 1e-14, 0.0, correlation)

    @cached_property
    def _second_draw(self) -> tuple[list[int], Elliptical]:
        owners = sorted(set(self._owners))
        return owners, Elliptical(self.member_correlation[np.ix_(owners, owners)] if owners else np.eye(1))

    @property
    def dimensions(self) -> int:
        """How many rows of uniforms `scores` takes."""
        owners, copula = self._second_draw
        return len(self._others) + (len(owners) + copula.extra_dimensions if owners else 0)

    def scores(self, of_members: Sequence[Vector], uniforms: Matrix) -> Iterator[tuple[int, Vector]]:
        """Each risk's number and its standard normal scores, from those of the members."""
        (owners, copula), of_others = self._second_draw, len(self._others)
        second = dict(zip(owners, copula.scores(uniforms[of_others:]), strict=True)) if owners else {}
        weights = iter(self._regression if of_others else ())
        common = sum(weight * row for row, weight in zip(of_members, weights, strict=False))
        for at, member in zip(self._reserves, self._owners, strict=True):
            rho = self.stated[at]
            scores = rho * of_members[member] + math.sqrt(1 - rho**2) * second[member]
            if of_others:
                common += next(weights) * scores
            yield at, scores
        for at, noise in zip(self._others, uniforms, strict=False):
            rho = self._of_other(at)
            left = max(1 - rho**2 * float(self._regression.sum()), 0.0)
            yield at, rho * common + math.sqrt(left) * special.ndtri(noise)
