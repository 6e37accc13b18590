"""The return on capital, and the figures that are left empty because they would mislead."""

from dataclasses import replace
from typing import Any

from ...models.capital.figures import Figures
from ...models.capital.measures import Measure
from ...sql.rows import Row
from ...sql.rows.books import AllocationRow, CapitalPartRow, PortfolioRow, UnitRow
from ...sql.rows.plans import FrontierRow, PlanRow
from ..assemble.model import BookModel
from ..findings import Findings

# Of the capital that the book would need without the credit for its profit.
_NEAR_ZERO = 0.1


def is_near_zero(capital: float, profit: float, measure: Measure) -> bool:
    """Whether the profit all but cancels the capital, which leaves their ratio to chance."""
    return bool(measure.credit and profit > 0 and capital < _NEAR_ZERO * (capital + profit))


def rorac(profit: float, capital: float, scale: float = 0.0) -> float | None:
    """`scale` is an amount beside which a capital of mere rounding counts as none."""
    return profit / capital if capital > 1e-10 * max(abs(profit), scale) else None


_OF_A_UNIT: dict[type[Row], tuple[str, ...]] = {
    UnitRow: (
        "premium",
        "expenses",
        "margin",
        "net_margin",
        "combined_ratio",
        "loss_ratio",
        "profit_probability",
    ),
    AllocationRow: (
        "premium",
        "expected_profit",
        "rorac",
        "gross_expected_profit",
        "gross_premium",
        "rate_change",
    ),
    CapitalPartRow: ("expected_profit",),
    PlanRow: (
        "current_premium",
        "optimal_premium",
        "current_written",
        "optimal_written",
        "rate_change",
        "rate_headroom",
        "marginal_profit",
        "move_probability",
    ),
}
_OF_THE_BOOK = ("premium", "expenses", "expected_profit", "gross_premium", "gross_expected_profit")
_GAINS = ("gain_probability", "gain_low", "gain_high")


def without_unknown_premiums(findings: Findings, model: BookModel) -> Findings:
    unpriced = {
        each.name for each, is_priced in zip(model.sources, model.is_priced, strict=True) if not is_priced
    }
    if not unpriced:
        return findings
    rows = []
    for row in findings.rows:
        if isinstance(row, FrontierRow):
            row = replace(row, rorac=None)
        elif getattr(row, "unit", None) in unpriced:
            row = _emptied(row, *_OF_A_UNIT.get(type(row), ()))
        rows.append(row)
    return replace(findings, rows=rows)


def of_priced_units(row: PortfolioRow, model: BookModel, net: Figures, gross: Figures) -> PortfolioRow:
    """The profit of some units is no return on the capital of all."""
    priced = model.is_priced
    if priced.all():
        return row
    row = _emptied(row, "rorac", "gross_rorac", "combined_ratio")
    if not priced.any():
        return _emptied(row, *_OF_THE_BOOK, *_GAINS)
    premium, costs = net.premium[priced].sum(), (net.expected_loss + net.expenses)[priced].sum()
    return replace(
        row,
        premium=premium,
        gross_premium=gross.premium[priced].sum(),
        combined_ratio=costs / premium if premium > 0 else None,
    )


def _emptied(row: Any, *columns: str) -> Any:
    return replace(row, **dict.fromkeys(columns))
