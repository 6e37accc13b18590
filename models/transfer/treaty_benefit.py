"""How well quota shares and excess of loss covers diversify, after Limani, Bettinger and Dacorogna (2017).

The view is that of a reinsurer who writes one treaty on each of several risks. Both kinds cede the same
part of each risk's expected loss. The benefit is 1 − measure(sum of treaties) / sum of their measures.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from ...text.notices import ModelError
from ..arrays import root_between
from ..distributions import Distribution, Empirical
from ..risk import mean, tail_figures

MEASURES = ("var", "es", "xvar", "xes")


@dataclass(frozen=True)
class LossFigures:
    """The mean, value at risk and expected shortfall of one loss."""

    mean: float
    var: float
    es: float

    def measure(self, name: str) -> float:
        """One of MEASURES; those with an x are less the mean."""
        if name not in MEASURES:
            raise ModelError(f'There is no measure "{name}". Choose from {", ".join(MEASURES)}')
        return (self.var if name.endswith("var") else self.es) - (self.mean if name[0] == "x" else 0.0)

    def scaled(self, factor: float) -> "LossFigures":
        return LossFigures(factor * self.mean, factor * self.var, factor * self.es)


@dataclass(frozen=True)
class ExcessLayer:
    """Pays min((X − retention)+, limit) of a loss X. The default pays it all, gains included.

    Examples
    --------
    >>> ExcessLayer(retention=100, limit=300)([50, 200, 1000]).tolist()
    [0.0, 100.0, 300.0]
    """

    retention: float | None = None
    limit: float = math.inf

    def __call__(self, losses: ArrayLike) -> np.ndarray:
        values = np.asarray(losses, dtype=np.float64)
        return values if self.retention is None else np.clip(values - self.retention, 0.0, self.limit)

    def figures(self, distribution: Distribution, level: float) -> LossFigures:
        edge = float(distribution.quantile(level))
        if self.retention is None:
            return LossFigures(distribution.mean, edge, edge + float(distribution.excess(edge)) / (1 - level))
        top, var = self.retention + self.limit, float(self(edge))
        beyond = float(distribution.layer_mean(max(edge, self.retention), top))
        return LossFigures(
            float(distribution.layer_mean(self.retention, top)), var, var + beyond / (1 - level)
        )


class Risks(Protocol):
    """Several losses: the distribution of each, and how they add up."""

    @property
    def laws(self) -> Sequence[Distribution]: ...

    def combined(self, covers: Sequence[ExcessLayer], level: float) -> LossFigures:
        """The figures of the sum of what the covers pay, one on each loss."""
        ...


class ScenarioRisks:
    """Losses with any dependence, for `compare_diversification`. Their covers are added up in each scenario.

    Parameters
    ----------
    losses
        A row for each risk, and a column for each scenario.
    weights
        The scenarios' probabilities, in any scale. By default they are equal.

    Examples
    --------
    >>> risks = ScenarioRisks([[0, 10, 20, 30], [30, 20, 10, 0]])
    >>> risks.combined([ExcessLayer(10), ExcessLayer(10)], level=0.5)  # they pay 20, 10, 10 and 20
    LossFigures(mean=15.0, var=10.0, es=20.0)
    """

    def __init__(self, losses: ArrayLike, weights: ArrayLike | None = None) -> None:
        self._losses = np.asarray(losses, dtype=np.float64)
        if self._losses.ndim != 2 or not self._losses.size or not np.isfinite(self._losses).all():
            raise ModelError("Give finite losses, with a row for each risk and a column for each scenario")
        mass = None if weights is None else np.asarray(weights, dtype=np.float64)
        self.laws = [Empirical(row, mass) for row in self._losses]
        self._probabilities = None if mass is None else mass / mass.sum()

    def combined(self, covers: Sequence[ExcessLayer], level: float) -> LossFigures:
        total = np.zeros(self._losses.shape[1])
        for cover, row in zip(covers, self._losses, strict=True):
            total += cover(row)
        return LossFigures(
            mean(total, self._probabilities), *tail_figures(total, [level], self._probabilities)[0]
        )


@dataclass(frozen=True)
class Portfolio:
    """Treaties of one kind: the figures of each, and of their sum."""

    treaties: tuple[LossFigures, ...]
    combined: LossFigures

    def standalone(self, measure: str) -> float:
        return math.fsum(treaty.measure(measure) for treaty in self.treaties)

    def benefit(self, measure: str) -> float | None:
        """The diversification benefit; None where the single measures add up to 0."""
        standalone = self.standalone(measure)
        if abs(standalone) <= 1e-9 * abs(self.combined.mean):
            return None
        return 1 - self.combined.measure(measure) / standalone


@dataclass(frozen=True)
class TreatyComparison:
    """Quota shares beside excess covers of the same expected loss. `covers` has the terms of the latter."""

    quota_share: Portfolio
    excess: Portfolio
    covers: tuple[ExcessLayer, ...]

    def advantage(self, measure: str) -> float | None:
        """The benefit of the excess covers less that of the quota shares: the paper's ΔDB."""
        excess, quota_share = self.excess.benefit(measure), self.quota_share.benefit(measure)
        return None if excess is None or quota_share is None else excess - quota_share


def compare_diversification(
    risks: Risks, level: float, share: float, retentions: Sequence[float] | None = None
) -> TreatyComparison:
    """How well quota shares diversify, beside excess covers that cede the same expected loss.

    The benefit of either is 1 − ρ(Σ treaties) / Σ ρ(treaty), after Limani, Bettinger and Dacorogna (2017).

    Parameters
    ----------
    risks
        `IndependentRisks` or `ScenarioRisks`.
    level
        Of the measures ρ, such as 0.99.
    share
        The fraction of each risk's expected loss that is ceded.
    retentions
        One for each risk; the covers' limits are then solved for. By default the covers have no limit, and
        their retentions are solved for.

    Returns
    -------
    TreatyComparison
        Its methods take a measure: "var" or "es", or those less the mean, "xvar" or "xes".

    Examples
    --------
    Two uniform losses have a value at risk of 0.98 each, and of 1.8 together. Covers above 0.5 cede a quarter
    of them, and have 0.48 each and 0.8 together:

    >>> from rorac.models.distributions import make_distribution
    >>> from rorac.models.transfer.independent_risks import IndependentRisks
    >>> risks = IndependentRisks([make_distribution("uniform", low=0, high=1)] * 2)
    >>> found = compare_diversification(risks, level=0.98, share=0.25)
    >>> print(f"{found.quota_share.benefit('var'):.3f} {found.excess.benefit('var'):.3f}")
    0.082 0.167
    >>> round(found.advantage("var"), 3)
    0.085
    """
    if not (0 < level < 1 and 0 < share <= 1):
        raise ModelError(f"The level and the share must be fractions, not {level:g} and {share:g}")
    if retentions is not None and len(retentions) != len(risks.laws):
        raise ModelError("Give one retention for each risk")
    given = [None] * len(risks.laws) if retentions is None else retentions
    covers = tuple(
        equal_cover(distribution, share, start) for distribution, start in zip(risks.laws, given, strict=True)
    )
    quota_share = Portfolio(
        tuple(ExcessLayer().figures(distribution, level).scaled(share) for distribution in risks.laws),
        risks.combined([ExcessLayer()] * len(covers), level).scaled(share),
    )
    excess = Portfolio(
        tuple(
            cover.figures(distribution, level) for cover, distribution in zip(covers, risks.laws, strict=True)
        ),
        risks.combined(covers, level),
    )
    return TreatyComparison(quota_share, excess, covers)


def equal_cover(distribution: Distribution, share: float, retention: float | None = None) -> ExcessLayer:
    """The cover that cedes `share` of the expected loss: unlimited, or limited above a given retention."""
    if not 0 < distribution.mean < math.inf:
        raise ModelError("Treaties are compared at equal expected loss, so each risk needs a mean above 0")
    ceded = share * distribution.mean
    if retention is None:
        return ExcessLayer(_point_with_excess(distribution, ceded))
    left = float(distribution.excess(retention)) - ceded
    if retention < 0 or left < -1e-12 * ceded:
        raise ModelError(
            f"No cover above {retention:g} cedes {share:g} of the expected loss. "
            f"Choose a retention from 0 to {_point_with_excess(distribution, ceded):g}"
        )
    return ExcessLayer(
        retention, _point_with_excess(distribution, left) - retention if left > 1e-12 * ceded else math.inf
    )


def _point_with_excess(distribution: Distribution, amount: float) -> float:
    """The x of 0 or more with E[(X − x)+] = amount."""
    low, high = 0.0, distribution.mean
    if distribution.excess(low) <= amount:
        return low
    while distribution.excess(high) > amount:
        low, high = high, 4 * high
    if math.isinf(high):
        raise ModelError("The tail is too heavy for any retention to cede so little. Raise the share")
    return root_between(lambda x: distribution.excess(x) - amount, low, high, xtol=1e-15 * high)
