"""A unit's claims brought to their ultimate level.

Known claims grow by the factors of their own triangle. Those still to be reported raise the frequency: a
young year counts for only the part of its exposure whose claims are in. The counts then stay whole and the
sizes stay as observed.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Indices, Vector
from ..fitting.experience import UnitExperience
from .chain_ladder import ChainLadder
from .development import Development
from .triangle import Triangle


@dataclass(frozen=True, eq=False)
class ClaimPattern:
    """For each origin year, the share of its claims that is known, and the factor by which they grow."""

    years: Indices
    reported: Vector
    growth: Vector

    @staticmethod
    def of_claims(amounts: Triangle, counts: Triangle, grown: Vector, lapsed: Vector) -> "ClaimPattern":
        """For each link: what claims that cost something at both ends have `grown`, and what others had."""
        base = ChainLadder.of(amounts).links.volumes - lapsed
        factors = 1 + np.divide(grown, base, out=np.zeros_like(base), where=base > 1e-9 * lapsed)
        growth = np.cumprod(np.append(factors, 1.0)[::-1], dtype=float)[::-1]
        return ClaimPattern(amounts.years, ChainLadder.of(counts).developed, growth[amounts.ages])

    @staticmethod
    def of_totals(amounts: Triangle, counts: Triangle | None) -> "ClaimPattern":
        """Without counts, all development is taken as late reports."""
        developed = ChainLadder.of(amounts).developed
        if counts is None or not np.array_equal(counts.years, amounts.years):
            return ClaimPattern(amounts.years, developed, np.ones(developed.size))
        reported = ChainLadder.of(counts).developed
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
    chosen, history, years = development.chosen, development.history, unit.years.year
    recorded = history.incurred or chosen.ladder.triangle

    def at(origins: Indices, values: Vector, otherwise: float) -> Vector:
        rows = np.minimum(np.searchsorted(origins, years), origins.size - 1)
        return np.where(origins[rows] == years, values[rows], otherwise)

    known = unit.yearly_loss(claim_limit)
    inflation = at(history.years, history.inflation, 1.0)
    grown = at(recorded.years, recorded.latest, 0.0) * at(pattern.years, pattern.growth, 1.0) * inflation
    ultimate = at(chosen.years, chosen.amounts / (1.0 if is_earned else chosen.earned), 0.0) * inflation
    in_triangle = np.isin(years, chosen.years)
    scale = known[in_triangle].sum() / grown.sum() if grown.sum() > 0 else 1.0
    losses = np.where(in_triangle, np.maximum(known + scale * (ultimate - grown), 0.0), known)

    reported = at(pattern.years, pattern.reported / (chosen.earned if is_earned else 1.0), 1.0)
    silent = chosen.years[chosen.too_young] if chosen.method == "chain_ladder" else []
    counted, exposure = ~np.isin(years, silent), unit.years.exposure
    if not (known.sum() > 0 and losses[counted].sum() > 0):
        return DevelopedClaims(unit, unit, known, unit.yearly_claims, 0.0)
    # A year with a claim keeps some exposure, whatever the pattern says.
    reported = np.maximum(reported, 1e-3 * (unit.yearly_claims > 0))
    level = losses[counted].sum() / exposure[counted].sum()
    reported = reported * known.sum() / (level * (exposure @ reported))
    claims = np.maximum(
        unit.yearly_claims + (1 - reported) * exposure * unit.claim_count / (exposure @ reported), 0
    )
    error = chosen.total_error / float(chosen.amounts.sum()) if chosen.amounts.sum() > 0 else 0.0
    return DevelopedClaims(unit, _with_exposures(unit, reported), losses, claims, error**2)


def _with_exposures(unit: UnitExperience, shares: Vector) -> UnitExperience:
    years, cells = unit.years, unit.policy_years
    cut = replace(
        unit,
        years=replace(years, exposure=years.exposure * shares, premium=years.premium * shares),
        policy_years=replace(
            cells, exposure=cells.exposure * shares[np.searchsorted(years.year, cells.year)]
        ),
    )
    for year in years.year[shares == 0].tolist():
        cut = cut.without_year(year)
    return cut
