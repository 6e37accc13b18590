"""Each unit's figures for one contract, and what its margin calls for."""

import numpy as np

from ...models.capital.engine import Assessment
from ...models.distributions import Mapped
from ...models.loss.aggregate import ContractLoss
from ...text.notices import Notice, figure
from ..assemble.model import BookModel
from ..findings import Findings
from .rows.books import UnitRow


def unit_findings(model: BookModel, today: Assessment) -> Findings:
    units = [_unit_row(model, today, index) for index in range(len(model.sources))]
    return Findings(units, _margin_notices(units))


def _unit_row(model: BookModel, today: Assessment, index: int) -> UnitRow:
    unit, source = model.engine.book.units[index], model.sources[index]
    margin_se = source.fitted.loss_se if source.fitted and source.kind == "fitted" else None
    if unit.table is not None:
        margin_se = float(
            np.sqrt(np.square(unit.table.weights * (unit.table.annual - unit.table.mean)).sum())
        )
    return UnitRow(
        unit=unit.name,
        source=source.kind,
        contracts=unit.contracts,
        premium=unit.premium,
        expenses=unit.expense_ratio * unit.premium,
        observed_loss=source.fitted.observed_loss if source.fitted and unit.table is None else None,
        expected_loss=unit.mean_loss,
        margin=unit.premium * (1 - unit.expense_ratio) - unit.mean_loss,
        margin_se=margin_se,
        net_margin=(today.net.profit[index] + unit.fixed_cost) / unit.contracts if unit.contracts else None,
        combined_ratio=unit.expense_ratio + unit.mean_loss / unit.premium if unit.premium else None,
        year_variance=unit.year_variance,
        claim_limit=_claim_limit(unit.contract),
    )


def _claim_limit(contract: ContractLoss | None) -> float | None:
    """A contract's whole loss counts as a claim only where a limit caps it."""
    if contract and (contract.frequency or isinstance(contract.severity, Mapped)):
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
        if row.margin_se and abs(row.margin) < 2 * row.margin_se
    ]
    if all(row.margin < 0 for row in units):
        notices.append(Notice("all_units_lose", "Every unit loses money at today's prices."))
    return notices
