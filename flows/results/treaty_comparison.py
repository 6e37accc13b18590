"""The view `treaty_comparison`: quota share against excess of loss on the units' annual losses."""

import math
from collections.abc import Sequence

import numpy as np

from ...models.arrays import Matrix, Vector
from ...models.transfer.treaty_benefit import (
    MEASURES,
    Comparison,
    Portfolio,
    ScenarioRisks,
    compare_diversification,
)
from ...text.notices import Notice
from ..findings import Findings, Row

# The limited covers attach at this part of the unlimited ones' retentions, about as in the paper's example.
LIMITED_RETENTION = 0.8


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
    rows = [
        {"level": level, "share": share, **row}
        for measure in MEASURES
        for row in (
            _row("quota_share", unlimited.quota_share, measure),
            _excess_row("excess", kept, unlimited, measure),
            _excess_row("limited_excess", kept, limited, measure),
        )
    ]
    notices = [
        Notice("treaty_comparison", f"{name} has no mean loss above 0, so treaty_comparison omits it", name)
        for name, row, taken in zip(names, losses, has_mean, strict=True)
        if not taken and row.any()
    ]
    return Findings({"treaty_comparison": rows}, tuple(notices))


def _row(kind: str, portfolio: Portfolio, measure: str) -> Row:
    return {
        "kind": kind,
        "measure": measure.removeprefix("x"),
        "basis": "unexpected" if measure.startswith("x") else "loss",
        "expected_loss": portfolio.combined.mean,
        "standalone": portfolio.standalone(measure),
        "combined": portfolio.combined.measure(measure),
        "benefit": portfolio.benefit(measure),
    }


def _excess_row(kind: str, names: Sequence[str], comparison: Comparison, measure: str) -> Row:
    terms = {
        name: {"retention": cover.retention, "limit": cover.limit if math.isfinite(cover.limit) else None}
        for name, cover in zip(names, comparison.covers, strict=True)
    }
    advantage = comparison.advantage(measure)
    return {**_row(kind, comparison.excess, measure), "benefit_over_quota_share": advantage, "terms": terms}
