"""The rows that describe one measured book: today's, the optimal one, or a proposal."""

import math
from collections.abc import Iterator

from ...models.capital.engine import Assessment, Engine
from ...models.capital.figures import RETURN_PERIODS, Figures, levels_for
from ..assemble.model import BookModel
from ..findings import Findings
from .doubts import book_notices
from .returns import rorac
from .rows.books import AllocationRow, DiversificationRow, ExceedanceRow, PortfolioRow, RiskRow
from .treaties import treaty_rows


def book_findings(model: BookModel, book: str, assessed: Assessment) -> Findings:
    engine = model.engine
    rows = [
        _portfolio(engine, book, assessed),
        *_allocation(engine, book, assessed),
        *_risk(engine, book, assessed),
        *_diversification(engine, book, assessed.net),
        *_exceedance(engine, book, assessed),
        *treaty_rows(model, book, assessed),
    ]
    return Findings(rows, book_notices(engine, book, assessed))


def _portfolio(engine: Engine, book: str, assessed: Assessment) -> PortfolioRow:
    net, gross = assessed.net, assessed.gross
    return PortfolioRow(
        book=book,
        contracts=float(sum(assessed.plan.counts)),
        premium=net.premium.sum(),
        expenses=net.expenses.sum(),
        expected_loss=net.expected_loss.sum(),
        expected_profit=net.profit.sum(),
        capital=net.capital,
        capital_se=assessed.se.capital,
        rorac=rorac(net.profit.sum(), net.capital, net.expected_loss.sum()),
        measure=str(engine.measures[0]),
        method=engine.method,
        scenarios=None if engine.method == "closed form" else engine.planning.ledger.scenarios.size,
        gross_premium=gross.premium.sum(),
        gross_expected_loss=gross.expected_loss.sum(),
        gross_expected_profit=gross.profit.sum(),
        gross_capital=gross.capital,
        gross_rorac=rorac(gross.profit.sum(), gross.capital, gross.expected_loss.sum()),
    )


def _allocation(engine: Engine, book: str, assessed: Assessment) -> Iterator[AllocationRow]:
    net = assessed.net
    for method, field in (("covariance", "by_covariance"), ("es", "by_shortfall")):
        capitals, errors, gross = (getattr(figures, field) for figures in (net, assessed.se, assessed.gross))
        for i, unit in enumerate(engine.book.units):
            if math.isfinite(capitals[i]):
                yield AllocationRow(
                    book=book,
                    method=method,
                    unit=unit.name,
                    contracts=assessed.plan.counts[i],
                    premium=net.premium[i],
                    expected_loss=net.expected_loss[i],
                    expected_profit=net.profit[i],
                    capital=capitals[i],
                    se=errors[i],
                    share=capitals[i] / net.capital if net.capital else None,
                    rorac=rorac(net.profit[i], capitals[i], abs(net.capital)),
                    gross_expected_profit=assessed.gross.profit[i],
                    gross_capital=gross[i],
                )


def _risk(engine: Engine, book: str, assessed: Assessment) -> Iterator[RiskRow]:
    levels = list(enumerate(levels_for(engine.measures)))
    for row, unit in enumerate([*engine.book.names, None]):
        cells = [("mean", "mean", None, row), ("sd", "sd", None, row)]
        cells += [("var", "value_at_risk", level, (row, column)) for column, level in levels]
        cells += [("es", "expected_shortfall", level, (row, column)) for column, level in levels]
        for measure, field, level, at in cells:
            value, se, gross = (
                getattr(figures, field)[at] for figures in (assessed.net, assessed.se, assessed.gross)
            )
            if math.isfinite(value):
                yield RiskRow(
                    book=book,
                    unit=unit,
                    measure=measure,
                    level=level,
                    value=value,
                    se=se,
                    gross_value=gross,
                )


def _diversification(engine: Engine, book: str, net: Figures) -> Iterator[DiversificationRow]:
    for measure, values in (("var", net.value_at_risk), ("es", net.expected_shortfall)):
        for column, level in enumerate(levels_for(engine.measures)):
            for basis, mean in (("loss", 0.0), ("unexpected", net.expected_loss.sum())):
                standalone, combined = values[:-1, column].sum() - mean, values[-1, column] - mean
                yield DiversificationRow(
                    book=book,
                    measure=measure,
                    level=level,
                    basis=basis,
                    standalone=standalone,
                    combined=combined,
                    benefit=1 - combined / standalone if standalone > 1e-10 * abs(mean) else None,
                )


def _exceedance(engine: Engine, book: str, assessed: Assessment) -> Iterator[ExceedanceRow]:
    periods = engine.book.period_weights
    for at, years in enumerate(RETURN_PERIODS):
        if periods is None or years <= periods.size:
            yield ExceedanceRow(
                book=book,
                return_period=years,
                loss=assessed.net.exceedance[at],
                se=assessed.se.exceedance[at],
                gross_loss=assessed.gross.exceedance[at],
            )
