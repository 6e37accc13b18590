"""A unit's claims brought to their ultimate level, and a book's experience with its totals.

Known claims grow by the factors of their own triangle. Those still to be reported raise the frequency: a
young year counts for only the part of its exposure whose claims are in. The counts then stay whole and the
sizes stay as observed.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...text.codes import Code
from ...text.notices import Notice, Stop, figure
from ..arrays import Indices, Vector
from ..fitting.experience import BookExperience, UnitExperience
from ..fitting.trend import INFLATION
from .chain_ladder import ChainLadder
from .development import Development
from .loss_ratio import TotalsExperience
from .triangle import Triangle, at_years

_ALIKE = 1.05


@dataclass(frozen=True, eq=False)
class ClaimPattern:
    """For each origin year, the share of its claims that is known, and the factor by which they grow."""

    years: Indices
    reported: Vector
    growth: Vector

    @property
    def growth_by_year(self) -> dict[int, float]:
        return dict(zip(self.years.tolist(), self.growth.tolist(), strict=True))

    @staticmethod
    def of_totals(amounts: Triangle, counts: Triangle | None) -> "ClaimPattern":
        """Without counts, all development is taken as late reports."""
        developed = ChainLadder.of(amounts).developed_by_year
        if counts is None or not np.array_equal(counts.years, amounts.years):
            return ClaimPattern(amounts.years, developed, np.ones(developed.size))
        reported = ChainLadder.of(counts).developed_by_year
        growth = np.divide(reported, developed, out=np.ones(developed.size), where=developed * reported > 0)
        return ClaimPattern(amounts.years, reported, growth)


@dataclass(frozen=True, eq=False)
class DevelopedClaims:
    """`losses` and `claims` are ultimate, for each year of `recorded`. `fitted` has the exposures cut."""

    recorded: UnitExperience
    fitted: UnitExperience
    losses: Vector
    claims: Vector
    level_variance: float  # the relative variance that development adds to the mean loss


def with_late_claims(
    unit: UnitExperience, claim_limit: float, development: Development, pattern: ClaimPattern, is_earned: bool
) -> DevelopedClaims:
    """`unit` has its known claims grown. Its mean loss becomes that of the ultimates, under the claim limit.

    `is_earned` says that the exposure of a part year is only what has run.
    """
    chosen, years, exposure = development.chosen, unit.years.year, unit.years.exposure
    known = unit.yearly_loss(claim_limit)
    losses = _ultimate_losses(unit, known, development, pattern, is_earned)
    silent = chosen.years[chosen.too_young & ~chosen.on_volume]
    counted = ~np.isin(years, silent) & (years <= chosen.years[-1])
    if not (known[counted].sum() > 0 and losses[counted].sum() > 0):
        return DevelopedClaims(unit, unit, known, unit.yearly_claims, 0.0)
    reported = at_years(years, pattern.years, pattern.reported, 1.0)
    reported /= at_years(years, chosen.years, chosen.earned, 1.0) if is_earned else 1.0
    # A year with a claim keeps some exposure, whatever the pattern says.
    reported = np.maximum(reported, 1e-3 * (unit.yearly_claims > 0)) * counted
    level = losses[counted].sum() / exposure[counted].sum()
    reported *= known[counted].sum() / (level * (exposure @ reported))
    size = known[counted].sum() / unit.yearly_claims[counted].sum()
    claims = np.maximum(unit.yearly_claims + (losses - known) / size * counted, 0.0)
    error = chosen.total_error / float(chosen.amounts.sum()) if chosen.amounts.sum() > 0 else 0.0
    return DevelopedClaims(unit, _with_exposures(unit, reported), losses, claims, error**2)


def _ultimate_losses(
    unit: UnitExperience, known: Vector, development: Development, pattern: ClaimPattern, is_earned: bool
) -> Vector:
    """What is still to come is scaled as limits and the leverage of deductibles scale the known claims."""
    chosen, years = development.chosen, unit.years.year
    inflation = np.isin(years, chosen.years) * unit.trend_factors(INFLATION)
    grown = unit.years.recorded_loss * at_years(years, pattern.years, pattern.growth, 1.0) * inflation
    amounts = chosen.without_seasons / (1.0 if is_earned else chosen.earned)
    ultimates = at_years(years, chosen.years, amounts, 0.0)
    scale = known[np.isin(years, chosen.years)].sum() / grown.sum() if grown.sum() > 0 else 1.0
    return np.maximum(known + scale * (ultimates * inflation - grown), 0.0)


def mismatch_notices(unit: UnitExperience, development: Development) -> list[Notice]:
    """The claims should lie between what the triangles have paid and what they expect in the end."""
    chosen = development.chosen
    shared = np.isin(chosen.years, unit.years.year)
    claims = float(unit.years.recorded_loss[np.isin(unit.years.year, chosen.years)].sum())
    paid = chosen.amounts - development.reserves
    amounts = np.array([paid, chosen.latest, chosen.amounts])[:, shared].sum(axis=1)
    if amounts.min() / _ALIKE <= claims <= amounts.max() * _ALIKE:
        return []
    message = (
        f"{unit.name}: Its claims add up to {figure(claims)}, but its triangle has {figure(amounts[1])} for "
        "the same years. Make [data.claims] and [data.totals] hold the same business in the same money, with "
        '`only` or `scale`. Or set the unit\'s reserve_method = "none", to fit the claims as they stand.'
    )
    return [Stop(Code.CLAIMS_UNLIKE_TRIANGLE, message, unit.name, setting="data.totals")]


def _with_exposures(unit: UnitExperience, shares: Vector) -> UnitExperience:
    years, cells = unit.years, unit.policy_years
    cells = replace(cells, exposure=cells.exposure * shares[np.searchsorted(years.year, cells.year)])
    years = replace(years, exposure=years.exposure * shares, premium=years.premium * shares)
    cut = replace(unit, years=years, policy_years=cells)
    for year in years.year[shares == 0].tolist():
        cut = cut.without_year(year)
    return cut


@dataclass(frozen=True, eq=False)
class DevelopedExperience(BookExperience):
    """`units` are those with claims, and `developed` those of them that a triangle has developed."""

    totals: tuple[TotalsExperience, ...] = ()
    developments: tuple[Development, ...] = ()
    developed: tuple[DevelopedClaims, ...] = ()

    @staticmethod
    def of(experience: BookExperience) -> "DevelopedExperience":
        if isinstance(experience, DevelopedExperience):
            return experience
        return DevelopedExperience(experience.units, experience.plan_year, experience.notices)

    @property
    def years(self) -> tuple[int, ...]:
        of_totals = {year for unit in self.totals for year in unit.years.tolist()}
        return tuple(sorted(of_totals.union(super().years)))

    @property
    def level_variances(self) -> dict[str, float]:
        return {each.recorded.name: each.level_variance for each in self.developed}

    def without_year(self, year: int) -> "DevelopedExperience":
        totals = (unit.without_year(year) for unit in self.totals)
        units = super().without_year(year).units
        return replace(self, units=units, totals=tuple(unit for unit in totals if unit.years.size))
