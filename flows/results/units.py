"""Each unit's figures for one contract, and what the reserves add to `forecast`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...models.capital.engine import Assessment
from ...models.distributions import Mapped
from ...models.loss.book import Unit
from ...models.loss.mixture import MixedLoss
from ...models.loss.other_risks import RESERVES
from ...models.loss.sources import Shock
from ...models.loss.uncertainty import RANGE, has_uncertainty
from ...sql.rows import Row
from ...sql.rows.books import PROBABILITIES, UnitRow
from ...sql.rows.fits import ReserveRow
from ..assemble.model import BookModel
from ..findings import Findings
from .certainty import Certainty, forecast_rows, loss_ratio_rows, quantile_rows
from .prices import price_rows
from .returns import without_unknown_premiums

_FIGURE = "reserve_change"


def reserve_forecast_rows(model: BookModel) -> Iterator[Row]:
    for source in model.sources:
        if stated := source.own.reserve:
            yield ReserveRow(unit=source.name, method="stated", reserve=stated.mean, one_year_se=stated.sd)
    other_risks = model.engine.book.other_risks
    quantiles = {
        risk.unit: risk.source.distribution.quantile(PROBABILITIES)
        for risk in other_risks
        if risk.name == RESERVES and isinstance(risk.source, Shock)
    }
    for unit, own in quantiles.items():
        yield from forecast_rows(unit, _FIGURE, own)
    if len(quantiles) == 1:
        yield from forecast_rows(None, _FIGURE, *quantiles.values())
    elif quantiles:
        changes = zip(other_risks, next(model.engine.fresh()).scenarios.other_risks(), strict=True)
        total = sum((change for risk, change in changes if risk.name == RESERVES), np.zeros(1))
        yield from quantile_rows(None, _FIGURE, total)


def unit_findings(model: BookModel, today: Assessment) -> Findings:
    certainty, indices = Certainty(model), range(len(model.sources))
    units = [_with_uncertainty(_unit_row(model, today, index), certainty, today, index) for index in indices]
    priced = [line for line in model.engine.book.lines if model.is_priced[line]]
    margins = [
        row for i in priced for row in quantile_rows(units[i].unit, "margin", certainty.true_margin(i))
    ]
    rows = [
        *units,
        *margins,
        *loss_ratio_rows(model),
        *reserve_forecast_rows(model),
        *price_rows(model, today),
    ]
    return without_unknown_premiums(Findings(rows), model)


def _with_uncertainty(row: UnitRow, certainty: Certainty, today: Assessment, index: int) -> UnitRow:
    source, margin = certainty.model.sources[index], certainty.true_margin(index)
    if not np.ptp(margin):
        return row
    fitted, profit = source.claims_fit, certainty.true_profit(today, index) if row.contracts else margin
    low, high = (fitted and fitted.own_range) or np.maximum(np.quantile(certainty.true_loss(index), RANGE), 0)
    return replace(
        row,
        margin_se=margin.std() if has_uncertainty(certainty.units[index]) else row.margin_se,
        own_loss_low=low,
        own_loss_high=high,
        profit_probability=np.mean(profit > 0) if row.premium else None,
    )


def _unit_row(model: BookModel, today: Assessment, index: int) -> UnitRow:
    unit, source = model.engine.book.units[index], model.sources[index]
    margin_se = source.claims_fit and source.claims_fit.loss_se
    known = source.totals or source.fitted
    if unit.table is not None:
        margin_se = np.sqrt(np.square(unit.table.weights * (unit.table.annual - unit.table.mean)).sum())
    book, is_line = model.engine.book, unit.part_of is None
    parts, loss = book.with_parts(index), book.mean_loss(index)
    profit = today.net.profit[list(parts)].sum() + unit.fixed_cost
    paid = sum(
        ratio * book.units[each].mean_loss / book.units[each].discount for each, ratio in parts.items()
    )
    return UnitRow(
        part_of=None if unit.part_of is None else book.names[unit.part_of],
        has_counts=source.has_counts,
        unit=unit.name,
        source=source.kind,
        contracts=unit.contracts,
        premium=unit.premium,
        expenses=unit.expense_ratio * unit.premium,
        observed_loss=known.observed_loss if known and unit.table is None else None,
        trended_loss=source.fitted.trended_loss if source.fitted and unit.table is None else None,
        expected_loss=loss,
        margin=unit.premium * (1 - unit.expense_ratio) - loss if is_line else None,
        margin_se=margin_se,
        net_margin=profit / unit.contracts if unit.contracts and is_line else None,
        combined_ratio=unit.expense_ratio + loss / unit.premium if unit.premium else None,
        year_variance=unit.year_variance,
        claim_limit=_claim_limit(unit),
        loss_ratio=paid / unit.premium if unit.premium else None,
        credibility=known.credibility if known and source.kind in ("fitted", "totals") else None,
    )


def _claim_limit(unit: Unit) -> float | None:
    """A contract's whole loss counts as a claim only where a limit caps it."""
    if isinstance(unit.own, MixedLoss):
        return unit.own.severity.high
    if (contract := unit.contract) and (contract.frequency or isinstance(contract.severity, Mapped)):
        return contract.severity.high
    return None
