"""The view `treaty_comparison`: quota share against excess of loss on the units' annual losses."""

from collections.abc import Sequence

import numpy as np

from ...models.arrays import Matrix, Vector
from ...models.capital.engine import Engine
from ...models.reinsurance.ledger import Plan
from ...models.transfer.treaty_benefit import (
    MEASURES,
    Comparison,
    ScenarioRisks,
    compare_diversification,
)
from ...rows.treaties import TreatyComparisonRow
from ...text.notices import Notice
from ..findings import Findings

# The limited covers attach at this part of the unlimited ones' retentions, about as in the paper's example.
LIMITED_RETENTION = 0.8
_MOST_COMPARED_UNITS = 50


def treaty_comparison(engine: Engine) -> Findings:
    if not 2 <= len(engine.book.units) <= _MOST_COMPARED_UNITS:
        return Findings()
    losses, probabilities = engine.unit_losses(Plan(engine.today.counts, engine.programme.gross))
    return compare_treaties(engine.book.names, losses, probabilities, engine.measures[0].level)


def compare_treaties(
    names: Sequence[str], losses: Matrix, weights: Vector | None, level: float, share: float = 0.25
) -> Findings:
    """`losses` has a row for each unit. A unit needs a mean loss above 0 to take part, and two must."""
    has_mean = np.average(losses, axis=1, weights=weights) > 0
    if has_mean.sum() < 2:
        return Findings()
    risks = ScenarioRisks(losses if has_mean.all() else losses[has_mean], weights)
    kept = [name for name, taken in zip(names, has_mean, strict=True) if taken]
    unlimited = compare_diversification(risks, level, share)
    retentions = [LIMITED_RETENTION * (cover.retention or 0.0) for cover in unlimited.covers]
    limited = compare_diversification(risks, level, share, retentions)
    kinds = {"quota_share": None, "excess": unlimited, "limited_excess": limited}
    rows = [
        TreatyComparisonRow(
            kind=kind,
            measure=measure.removeprefix("x"),
            basis="unexpected" if measure.startswith("x") else "loss",
            level=level,
            share=share,
            expected_loss=portfolio.combined.mean,
            standalone=portfolio.standalone(measure),
            combined=portfolio.combined.measure(measure),
            benefit=portfolio.benefit(measure),
            benefit_over_quota_share=excess and excess.advantage(measure),
            terms=excess and _terms(kept, excess),
        )
        for measure in MEASURES
        for kind, excess in kinds.items()
        for portfolio in [excess.excess if excess else unlimited.quota_share]
    ]
    notices = [
        Notice("side_analysis_failed", "It has no mean loss above 0, so treaty_comparison omits it.", name)
        for name, row, taken in zip(names, losses, has_mean, strict=True)
        if not taken and row.any()
    ]
    return Findings(rows, tuple(notices))


def _terms(names: Sequence[str], comparison: Comparison) -> dict[str, dict[str, float | None]]:
    covers = zip(names, comparison.covers, strict=True)
    return {name: {"retention": cover.retention, "limit": cover.limit} for name, cover in covers}
