"""Each unit's figures for one contract, and what its margin calls for."""

from dataclasses import replace

import numpy as np

from ...models.capital.engine import Assessment
from ...models.distributions import Mapped
from ...models.loss.book import Unit
from ...models.loss.doubt import RANGE, has_doubt
from ...models.loss.mixture import MixedLoss
from ...rows.books import UnitRow
from ...text.notices import Notice, figure
from ..assemble.model import BookModel
from ..findings import Findings
from .certainty import Certainty, loss_ratio_rows, quantile_rows
from .reserves import reserve_forecast_rows
from .withheld import without_unknown_premiums


def unit_findings(model: BookModel, today: Assessment) -> Findings:
    certainty, indices = Certainty(model), range(len(model.sources))
    units = [_with_doubt(_unit_row(model, today, index), certainty, index) for index in indices]
    priced = np.flatnonzero(model.is_priced).tolist()
    margins = [
        row for i in priced for row in quantile_rows(units[i].unit, "margin", certainty.true_margin(i))
    ]
    allows_for_doubt = {unit.name for unit in model.engine.book.units if has_doubt(unit)}
    notices = [
        notice
        for notice in _margin_notices([units[i] for i in priced])
        if notice.unit not in allows_for_doubt
    ]
    rows = [*units, *margins, *loss_ratio_rows(model), *reserve_forecast_rows(model)]
    return without_unknown_premiums(Findings(rows, notices), model)


def _with_doubt(row: UnitRow, certainty: Certainty, index: int) -> UnitRow:
    source, margin = certainty.model.sources[index], certainty.true_margin(index)
    if not np.ptp(margin):
        return row
    fitted = source.claims_fit
    low, high = (fitted and fitted.own_range) or np.maximum(np.quantile(certainty.true_loss(index), RANGE), 0)
    return replace(
        row,
        margin_se=margin.std() if has_doubt(certainty.units[index]) else row.margin_se,
        own_loss_low=low,
        own_loss_high=high,
        profit_probability=np.mean(margin > 0) if row.premium else None,
    )


def _unit_row(model: BookModel, today: Assessment, index: int) -> UnitRow:
    unit, source = model.engine.book.units[index], model.sources[index]
    margin_se = source.claims_fit and source.claims_fit.loss_se
    known = source.totals or source.fitted
    if unit.table is not None:
        margin_se = np.sqrt(np.square(unit.table.weights * (unit.table.annual - unit.table.mean)).sum())
    return UnitRow(
        unit=unit.name,
        source=source.kind,
        contracts=unit.contracts,
        premium=unit.premium,
        expenses=unit.expense_ratio * unit.premium,
        observed_loss=known.observed_loss if known and unit.table is None else None,
        expected_loss=unit.mean_loss,
        margin=unit.premium * (1 - unit.expense_ratio) - unit.mean_loss,
        margin_se=margin_se,
        net_margin=(today.net.profit[index] + unit.fixed_cost) / unit.contracts if unit.contracts else None,
        combined_ratio=unit.expense_ratio + unit.mean_loss / unit.premium if unit.premium else None,
        year_variance=unit.year_variance,
        claim_limit=_claim_limit(unit),
        loss_ratio=unit.mean_loss / unit.discount / unit.premium if unit.premium else None,
        credibility=known.credibility if known and source.kind in ("fitted", "totals") else None,
    )


def _claim_limit(unit: Unit) -> float | None:
    """A contract's whole loss counts as a claim only where a limit caps it."""
    if isinstance(unit.own, MixedLoss):
        return unit.own.severity.high
    if (contract := unit.contract) and (contract.frequency or isinstance(contract.severity, Mapped)):
        return contract.severity.high
    return None


def _margin_notices(units: list[UnitRow]) -> list[Notice]:
    notices = [
        Notice(
            "margin_uncertain",
            f"The margin of {figure(row.margin, 5)} a contract is within two standard errors "
            f"({figure(row.margin_se, 5)} each) of 0, "
            "so the data cannot tell whether this unit makes money.",
            row.unit,
        )
        for row in units
        if row.margin is not None and row.margin_se and abs(row.margin) < 2 * row.margin_se
    ]
    if units and all(row.margin is not None and row.margin < 0 for row in units):
        notices.append(Notice("all_units_lose", "Every unit loses money at today's prices."))
    return notices
