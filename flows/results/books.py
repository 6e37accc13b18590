"""The rows that describe one measured book: today's, the optimal one, or a proposal."""

import math
from collections.abc import Iterator
from dataclasses import replace
from operator import call

import numpy as np

from ...models.arrays import Vector, in_threads
from ...models.capital.engine import Assessment, Engine
from ...models.capital.figures import RETURN_PERIODS, Figures, levels_for
from ...models.capital.model import standalone_capitals
from ...models.loss.other_risks import UNDERWRITING
from ...models.loss.strata import tail_figures_of_strata
from ...models.reinsurance.plan import Decision
from ...sql.rows.books import (
    AllocationRow,
    CapitalPartRow,
    DiversificationRow,
    ExceedanceRow,
    PortfolioRow,
    RiskRow,
)
from ...sql.rows.plans import is_over
from ...text.codes import Code
from ...text.notices import Notice
from ..assemble.model import BookModel
from ..findings import Findings
from .book_warnings import BOOKS, book_notices
from .certainty import Certainty, with_gain
from .returns import is_near_zero, of_priced_units, rorac, without_unknown_premiums
from .solvency import formula_rows, requirements
from .treaties import treaty_rows


def _capitals(figures: Figures, method: str) -> Vector:
    """Of each unit's underwriting, then of each other risk."""
    if method == "es":
        return np.append(figures.by_shortfall, figures.other_by_shortfall)
    return np.append(figures.by_covariance, figures.other_by_covariance)


def _profits(figures: Figures) -> Vector:
    return np.append(figures.profit, 0.0 - figures.other_loss)


def part_rows(engine: Engine, book: str, assessed: Assessment) -> Iterator[CapitalPartRow]:
    net = assessed.net
    parts = [(UNDERWRITING, name, None) for name in engine.book.names]
    parts += [(risk.name, risk.unit, risk.amount if risk.unit else None) for risk in engine.book.other_risks]
    alone, profits = standalone_capitals(engine.planning, assessed.plan, engine.measures[0]), _profits(net)
    by_shortfall, by_covariance = _capitals(net, "es"), _capitals(net, "covariance")
    for at, (part, unit, reserve) in enumerate(parts):
        yield CapitalPartRow(
            book=book,
            part=part,
            unit=unit,
            standalone=alone[at],
            capital=by_shortfall[at],
            by_covariance=by_covariance[at],
            expected_profit=profits[at],
            reserve=reserve,
        )


def allocation_rows(model: BookModel, book: str, assessed: Assessment) -> Iterator[AllocationRow]:
    engine, net, counts = model.engine, assessed.net, assessed.plan.counts
    scrs = model.formula and model.formula.allocation(engine.planning, assessed.plan)
    losses = np.append(net.expected_loss, 0 * net.other_loss)
    profits, gross_profits = _profits(net), _profits(assessed.gross)
    for method in ("covariance", "es"):
        capitals, errors, gross = (_capitals(each, method) for each in (net, assessed.se, assessed.gross))
        for name, parts in engine.book.holders.items():
            capital, profit, is_unit = capitals[parts].sum(), profits[parts].sum(), parts[0] < len(counts)
            units = [at for at in parts if at < len(counts)]
            scr = float(scrs[units].sum()) if scrs is not None and units else None
            if math.isfinite(capital):
                yield AllocationRow(
                    book=book,
                    method=method,
                    unit=name,
                    contracts=counts[parts[0]] if is_unit else None,
                    premium=net.premium[units].sum(),
                    gross_premium=assessed.gross.premium[units].sum(),
                    rate_change=_rate(engine, assessed.plan.decision(parts[0])) if is_unit else None,
                    expected_loss=losses[parts].sum(),
                    expected_profit=profit,
                    capital=capital,
                    se=errors[parts].sum(),  # at most this, however the parts' errors are related
                    share=capital / net.capital if net.capital else None,
                    rorac=rorac(profit, capital, abs(net.capital)),
                    gross_expected_profit=gross_profits[parts].sum(),
                    has_counts=model.sources[parts[0]].has_counts if is_unit else None,
                    scr=scr,
                    scr_return=rorac(profit, scr) if scr else None,
                    gross_capital=gross[parts].sum(),
                )


def _rate(engine: Engine, decision: Decision) -> float:
    return (
        engine.book.units[decision.unit].rate(decision.contracts) if decision.rate is None else decision.rate
    )


def book_findings(model: BookModel, book: str, assessed: Assessment) -> Findings:
    engine = model.engine
    # Each draws a scramble of its own, and the first has an engine of its own, so they can run side by side.
    tasks = [
        lambda: Certainty(model).capital_from_doubt(assessed),
        lambda: list(part_rows(engine, book, assessed)),
    ]
    from_doubt, parts = in_threads(call, tasks, engine.threads)
    portfolio = replace(_portfolio(model, book, assessed), capital_from_doubt=from_doubt)
    portfolio, forecast = with_gain(portfolio, model, assessed)
    portfolio = of_priced_units(portfolio, model, assessed.net, assessed.gross)
    allocation = list(allocation_rows(model, book, assessed))
    if is_near_zero(assessed.net.capital, assessed.net.book_profit, engine.measures[0]):
        portfolio = replace(portfolio, rorac=None)
        allocation = [replace(row, rorac=None) for row in allocation]
    if is_near_zero(assessed.gross.capital, assessed.gross.book_profit, engine.measures[0]):
        portfolio = replace(portfolio, gross_rorac=None)
    rows = [
        portfolio,
        *(forecast if model.is_priced.any() else ()),
        *allocation,
        *parts,
        *_risk(engine, book, assessed),
        *_diversification(engine, book, assessed.net),
        *_exceedance(engine, book, assessed),
        *treaty_rows(model, book, assessed),
        *formula_rows(model, book, assessed.plan),
    ]
    notices = [*book_notices(engine, book, assessed), *_solvency_notices(model, portfolio)]
    return without_unknown_premiums(Findings(rows, notices), model)


def _solvency_notices(model: BookModel, portfolio: PortfolioRow) -> Iterator[Notice]:
    asked, called = model.settings.standard_formula, BOOKS[portfolio.book]
    ratio, solvency = portfolio.solvency_ratio, model.solvency
    if solvency and ratio is not None and is_over(solvency.min_ratio, ratio):
        yield Notice(
            Code.CURRENT_OVER_LIMIT,
            f"The solvency ratio of {called} is {ratio:.0%}, below {solvency.min_ratio:.0%}. A plan keeps "
            "that "
            'ratio under plan.capital = "solvency".',
        )
    if (
        asked
        and (ratio := portfolio.scr_ratio) is not None
        and is_over(least := asked.min_ratio or 1.0, ratio)
    ):
        message = f"Own funds cover {ratio:.0%} of the SCR of {called}, and must cover {least:.0%}."
        yield Notice(Code.CURRENT_OVER_LIMIT, message)


def _portfolio(model: BookModel, book: str, assessed: Assessment) -> PortfolioRow:
    engine, net, gross = model.engine, assessed.net, assessed.gross
    costs, premium = net.expected_loss.sum() + net.expenses.sum(), net.premium.sum()
    return PortfolioRow(
        book=book,
        contracts=float(sum(assessed.plan.counts[line] for line in engine.book.lines)),
        premium=net.premium.sum(),
        expenses=net.expenses.sum(),
        expected_loss=net.expected_loss.sum(),
        expected_profit=net.book_profit,
        capital=net.capital,
        capital_se=assessed.se.capital,
        rorac=rorac(net.book_profit, net.capital, net.expected_loss.sum()),
        measure=str(engine.measures[0]),
        method=engine.method,
        scenarios=None if engine.method == "closed form" else engine.planning.ledger.scenarios.size,
        gross_premium=gross.premium.sum(),
        gross_expected_loss=gross.expected_loss.sum(),
        gross_expected_profit=gross.book_profit,
        gross_capital=gross.capital,
        gross_rorac=rorac(gross.book_profit, gross.capital, gross.expected_loss.sum()),
        combined_ratio=costs / premium if premium > 0 else None,
        cost_of_capital=model.cost_of_capital,
        **requirements(model, assessed.plan),
        own_funds=model.solvency and model.solvency.own_funds,
        solvency_ratio=model.solvency and model.solvency.ratio(net.capital),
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
                    book=book, unit=unit, measure=measure, level=level, value=value, se=se, gross_value=gross
                )


def _diversification(engine: Engine, book: str, net: Figures) -> Iterator[DiversificationRow]:
    levels, marginals = levels_for(engine.measures), engine.marginals
    other_risks = np.zeros((len(levels), 2))
    for each in engine.book.other_risks:
        loss = marginals.shock(each.source).take(marginals.strata.block_of_rank)
        other_risks += np.array(tail_figures_of_strata(loss, levels))
    for at, (measure, values) in enumerate((("var", net.value_at_risk), ("es", net.expected_shortfall))):
        for column, level in enumerate(levels):
            for basis, mean in (("loss", 0.0), ("unexpected", net.book_loss)):
                standalone = values[:-1, column].sum() + other_risks[column, at] - mean
                combined = values[-1, column] - mean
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
