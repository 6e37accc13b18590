"""A book's capital, split over its units and over the kinds of risk."""

import math
from collections.abc import Iterator

import numpy as np

from ...models.arrays import Vector
from ...models.capital.engine import Assessment, Engine
from ...models.capital.figures import Figures
from ...models.capital.parts import standalone_capitals
from ...models.loss.book import Book
from ...models.loss.standing import UNDERWRITING
from ...rows.books import AllocationRow, CapitalPartRow
from .returns import rorac


def _capitals(figures: Figures, method: str) -> Vector:
    """Of each unit's underwriting, then of each standing risk."""
    if method == "es":
        return np.append(figures.by_shortfall, figures.standing_by_shortfall)
    return np.append(figures.by_covariance, figures.standing_by_covariance)


def _profits(figures: Figures) -> Vector:
    return np.append(figures.profit, 0.0 - figures.standing_loss)


def part_rows(engine: Engine, book: str, assessed: Assessment) -> Iterator[CapitalPartRow]:
    net = assessed.net
    parts = [(UNDERWRITING, name, None) for name in engine.book.names]
    parts += [(risk.name, risk.unit, risk.amount if risk.unit else None) for risk in engine.book.standing]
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


def _holders(book: Book) -> dict[str, list[int]]:
    """The parts of each unit, with its reserves, and then each other risk alone."""
    holders: dict[str, list[int]] = {}
    for at, name in enumerate([*book.names, *(risk.unit or risk.name for risk in book.standing)]):
        holders.setdefault(name, []).append(at)
    return holders


def allocation_rows(engine: Engine, book: str, assessed: Assessment) -> Iterator[AllocationRow]:
    net, counts = assessed.net, assessed.plan.counts
    losses = np.append(net.expected_loss, 0 * net.standing_loss)
    profits, gross_profits = _profits(net), _profits(assessed.gross)
    for method in ("covariance", "es"):
        capitals, errors, gross = (_capitals(each, method) for each in (net, assessed.se, assessed.gross))
        for name, parts in _holders(engine.book).items():
            capital, profit, is_unit = capitals[parts].sum(), profits[parts].sum(), parts[0] < len(counts)
            if math.isfinite(capital):
                yield AllocationRow(
                    book=book,
                    method=method,
                    unit=name,
                    contracts=counts[parts[0]] if is_unit else None,
                    premium=net.premium[parts[0]] if is_unit else 0.0,
                    expected_loss=losses[parts].sum(),
                    expected_profit=profit,
                    capital=capital,
                    se=errors[parts].sum(),  # at most this, however the parts' errors are related
                    share=capital / net.capital if net.capital else None,
                    rorac=rorac(profit, capital, abs(net.capital)),
                    gross_expected_profit=gross_profits[parts].sum(),
                    gross_capital=gross[parts].sum(),
                )
