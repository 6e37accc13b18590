"""The rows that describe one measured book: today's, the optimal one, or a proposal."""

import math
from collections.abc import Iterator

from ...models.capital.engine import Assessment, Engine
from ...models.capital.figures import RETURN_PERIODS, Figures, levels_for
from ...models.reinsurance.treaties import NO_COVER
from ..assemble.model import Study
from ..assemble.treaties import past_recoveries
from ..findings import Row, plain


def book_tables(study: Study, book: str, assessed: Assessment) -> dict[str, list[Row]]:
    engine = study.engine
    past = (
        past_recoveries(engine.programme.treaties, assessed.plan.options, study.sources)
        if assessed.plan.options
        else []
    )
    tables = {
        "portfolio": [_portfolio(engine, assessed)],
        "allocation": _allocation(engine, assessed),
        "risk": _risk(engine, assessed),
        "diversification": _diversification(engine, assessed.net),
        "exceedance": _exceedance(engine, assessed),
        "treaties": _treaties(engine, assessed, past),
        "treaty_years": (
            {"name": treaty.name, "year": year, "recovery": recovery}
            for treaty, by_year in zip(engine.programme.treaties, past, strict=True)
            for year, recovery in (by_year or {}).items()
        ),
    }
    return {view: [{"book": book, **plain(row)} for row in rows] for view, rows in tables.items()}


def rorac(profit: float, capital: float, scale: float = 0.0) -> float | None:
    """`scale` is an amount beside which a capital of mere rounding counts as none."""
    return profit / capital if capital > 1e-10 * max(abs(profit), scale) else None


def _portfolio(engine: Engine, assessed: Assessment) -> Row:
    row = {
        "contracts": float(sum(assessed.plan.counts)),
        "capital_se": assessed.se.capital,
        "expenses": assessed.net.expenses.sum(),
        "measure": str(engine.measures[0]),
        "method": engine.method,
        "scenarios": None if engine.method == "closed form" else engine.planning.ledger.scenarios.size,
    }
    for prefix, figures in (("", assessed.net), ("gross_", assessed.gross)):
        row[f"{prefix}premium"] = figures.premium.sum()
        row[f"{prefix}expected_loss"] = figures.expected_loss.sum()
        row[f"{prefix}expected_profit"] = figures.profit.sum()
        row[f"{prefix}capital"] = figures.capital
        row[f"{prefix}rorac"] = rorac(figures.profit.sum(), figures.capital, figures.expected_loss.sum())
    return row


def _allocation(engine: Engine, assessed: Assessment) -> Iterator[Row]:
    net = assessed.net
    for method, field in (("covariance", "by_covariance"), ("es", "by_shortfall")):
        capitals, errors, gross = (getattr(figures, field) for figures in (net, assessed.se, assessed.gross))
        for i, unit in enumerate(engine.book.units):
            if math.isfinite(capitals[i]):
                yield {
                    "method": method,
                    "unit": unit.name,
                    "contracts": assessed.plan.counts[i],
                    "premium": net.premium[i],
                    "expected_loss": net.expected_loss[i],
                    "expected_profit": net.profit[i],
                    "capital": capitals[i],
                    "se": errors[i],
                    "share": capitals[i] / net.capital if net.capital else None,
                    "rorac": rorac(net.profit[i], capitals[i], abs(net.capital)),
                    "gross_expected_profit": assessed.gross.profit[i],
                    "gross_capital": gross[i],
                }


def _risk(engine: Engine, assessed: Assessment) -> Iterator[Row]:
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
                yield {
                    "unit": unit,
                    "measure": measure,
                    "level": level,
                    "value": value,
                    "se": se,
                    "gross_value": gross,
                }


def _diversification(engine: Engine, net: Figures) -> Iterator[Row]:
    for measure, values in (("var", net.value_at_risk), ("es", net.expected_shortfall)):
        for column, level in enumerate(levels_for(engine.measures)):
            for basis, mean in (("loss", 0.0), ("unexpected", net.expected_loss.sum())):
                standalone, combined = values[:-1, column].sum() - mean, values[-1, column] - mean
                yield {
                    "measure": measure,
                    "level": level,
                    "basis": basis,
                    "standalone": standalone,
                    "combined": combined,
                    "benefit": 1 - combined / standalone if standalone > 1e-10 * abs(mean) else None,
                }


def _exceedance(engine: Engine, assessed: Assessment) -> Iterator[Row]:
    periods = engine.book.period_weights
    for at, years in enumerate(RETURN_PERIODS):
        if periods is None or years <= periods.size:
            yield {
                "return_period": years,
                "loss": assessed.net.exceedance[at],
                "se": assessed.se.exceedance[at],
                "gross_loss": assessed.gross.exceedance[at],
            }


def _treaties(engine: Engine, assessed: Assessment, past: list[dict[int, float] | None]) -> Iterator[Row]:
    net = assessed.net
    for t, (treaty, option) in enumerate(zip(engine.programme.treaties, assessed.plan.options, strict=True)):
        cover = None if option == NO_COVER else treaty.covers[option]
        cost, by_year = net.prices[t] - net.recoveries[t], past[t]
        yield {
            "name": treaty.name,
            "kind": treaty.kind,
            "units": [engine.book.units[index].name for index in treaty.units],
            "bought": cover is not None,
            "retention": cover.retention if cover else None,
            "cover_limit": cover.limit if cover else None,
            "share": cover.share if cover else 0.0,
            "expected_recovery": net.recoveries[t],
            "past_recovery": sum(by_year.values()) / len(by_year) if by_year else None,
            "price": net.prices[t],
            "cost": cost,
            "capital_saved": net.capital_saved[t],
            "cost_per_capital_saved": rorac(cost, net.capital_saved[t], abs(net.capital)),
        }
