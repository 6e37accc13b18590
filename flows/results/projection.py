"""The views of a business plan: its counts and accounts by year, and the ranges of its own funds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...models.arrays import Matrix
from ...models.business_plan.paths import simulate
from ...models.business_plan.years import Outlook, Years
from ...models.capital.engine import Engine, Measurement
from ...models.capital.model import CapitalModel
from ...models.reinsurance.ledger import Ledger
from ...models.reinsurance.plan import Plan
from ...sql.rows import Row
from ...sql.rows.books import PROBABILITIES
from ...sql.rows.business_plan import PlanYearRow, ProjectionRangeRow, ProjectionRow
from ..assemble.model import BookModel
from .certainty import Certainty

_LATER_ERROR = 0.002  # of the capital, before the years' common noise cancels
_PATH_STREAM = 11  # keeps the paths' random numbers apart from the scenarios'


def years_on(outlook: Outlook, model: CapitalModel) -> Years:
    return Years(outlook, [model] * outlook.years)


def yearly_figures(
    engine: Engine, outlook: Outlook, plans: Sequence[Plan], batch: int = 0, by_unit: bool = False
) -> tuple[Measurement, Matrix, float]:
    """On fresh scenarios: the first year, each year's capital by each measure, and the plan's value.

    All years share their random numbers, so few scrambles tell how the later ones differ from the first:
    as many as would measure its capital finely enough on their own.
    """

    def measured(ledger: Ledger) -> tuple[Measurement, list[tuple[Matrix, float]]]:
        own = Measurement.on(ledger, plans[0], engine.measures, by_unit)
        # One scramble is always needed, and takes its turn among the others so that no core waits.
        return own, [beyond_the_first(ledger, own)] if engine.place_in_batch(ledger) == 0 else []

    def beyond_the_first(ledger: Ledger, own: Measurement) -> tuple[Matrix, float]:
        years = years_on(outlook, CapitalModel(ledger))
        plan = years.joined(plans)
        later = [
            [years.capital_in(t, plan, each) for each in engine.measures] for t in range(1, outlook.years)
        ]
        return np.array([own.capitals, *later]) - own.capitals, years.profit(plan) - own.profit

    firsts, (beyond, *_) = zip(*engine.on_fresh(measured, batch), strict=True)
    first = Measurement.mean(firsts)
    spread = np.std([each.capitals for each in firsts], axis=0, ddof=len(firsts) > 1)
    needed = np.max(spread / np.maximum(_LATER_ERROR * np.abs(first.capitals), 1e-9)) ** 2
    beyond += engine.on_fresh(
        lambda ledger: beyond_the_first(ledger, firsts[engine.place_in_batch(ledger)]),
        batch,
        slice(1, int(needed) + 1),
    )
    capitals, values = zip(*beyond, strict=True)
    return first, first.capitals + np.mean(capitals, axis=0), first.profit + float(np.mean(values))


def account_rows(
    model: BookModel, years: Years, book: str, plan: Plan, capitals: Sequence[float]
) -> list[ProjectionRow]:
    """`capitals` are those of fresh scenarios. The accounts are those that the plan was chosen on."""
    assert model.solvency is not None
    projection, rows = years.projection(plan), []
    funds, reserving = projection.funds, projection.reserving
    for t, accounts in enumerate(projection.accounts):
        opening, formula = float(funds.opening[t]), model.formula
        scr = formula and formula.scr(projection.years[t], projection.plans[t])
        reserves = reserving.held[t + 1].sum()
        rows.append(
            ProjectionRow(
                book=book,
                year=t + 1,
                premium=sum(each.net_premium for each in accounts),
                expenses=sum(each.net_expenses for each in accounts),
                claims=projection.claims[t].sum(),
                paid=reserving.paid[t].sum(),
                investment_income=projection.income[t],
                profit=funds.profit[t],
                tax=funds.tax[t],
                dividend=funds.dividend[t],
                reserves=reserves,
                risk_margin=years.outlook.accounting.margin_rate * reserves,
                opening_funds=opening,
                own_funds=funds.closing[t],
                capital=capitals[t],
                solvency_ratio=replace(model.solvency, own_funds=opening).ratio(capitals[t]),
                scr=scr,
                scr_ratio=opening / scr if scr else None,
                value=sum(years.value_of(t * len(accounts) + i, each) for i, each in enumerate(accounts)),
            )
        )
    return rows


class ExpectedYears(NamedTuple):
    """The first year by unit, and the accounts of all. `capitals` has a row a year and a column a measure."""

    first: Measurement
    rows: list[ProjectionRow]
    years: Years
    plan: Plan
    capitals: Matrix
    batch: int


def expected_years(
    model: BookModel, outlook: Outlook, book: str, plans: Sequence[Plan], batch: int = 0
) -> ExpectedYears:
    first, capitals, _ = yearly_figures(model.engine, outlook, plans, batch, by_unit=True)
    years = years_on(outlook, model.engine.planning)
    plan = years.joined(plans)
    rows = account_rows(model, years, book, plan, capitals[:, 0].tolist())
    return ExpectedYears(first, rows, years, plan, capitals, batch)


def projection_rows(
    model: BookModel, expected: ExpectedYears, prices: Mapping[str, float] | None = None
) -> Iterator[Row]:
    """The accounts, with the ranges of their paths. `prices` are those of the years' limits, by name."""
    assert model.solvency is not None
    rows, engine, outlook = expected.rows, model.engine, expected.years.outlook
    years = years_on(outlook, CapitalModel(next(engine.fresh(expected.batch))))
    projection, certainty = years.projection(expected.plan), Certainty(model)
    lasting = [
        certainty.lasting_variance(*each)
        for each in zip(projection.plans, (year.growth for year in years.years), strict=True)
    ]
    results = expected.years.projection(expected.plan).results
    rng = np.random.default_rng([engine.seed, _PATH_STREAM])
    paths = simulate(outlook, replace(projection, results=results), np.array(lasting), rng)
    needed = np.array([row.capital for row in rows]) + model.solvency.other_capital
    breaches = paths.opening < needed
    for t, row in enumerate(rows):
        price = {name: (prices or {}).get(f"{name} in year {t + 1}") for name in ("capital", "scr")}
        yield replace(
            row,
            breach_probability=breaches[:, t].mean(),
            breach_by_then=breaches[:, : t + 1].any(axis=1).mean(),
            capital_price=price["capital"],
            scr_price=price["scr"],
        )
        figures = {"own_funds": paths.closing[:, t]}
        figures |= (
            {"solvency_ratio": paths.opening[:, t] / needed[t]} if row.solvency_ratio is not None else {}
        )
        for figure, draws in figures.items():
            for probability, value in zip(PROBABILITIES, np.quantile(draws, PROBABILITIES), strict=True):
                yield ProjectionRangeRow(
                    book=row.book, year=t + 1, figure=figure, probability=probability, value=value
                )


def plan_year_rows(years: Years, plan: Plan) -> Iterator[PlanYearRow]:
    book, size = years.book, len(years.book.units)
    for t, own in enumerate(years.split(plan)):
        for line in book.lines:
            unit, count = book.units[line], own.counts[line]
            # A unit that is closed shows what its first contract would be worth.
            written = plan.with_count(t * size + line, count or 1.0)
            accounts = years.accounts(written)
            value = sum(years.value_of(t * size + i, accounts[t * size + i]) for i in book.with_parts(line))
            yield PlanYearRow(
                year=t + 1,
                unit=unit.name,
                contracts=count,
                premium=years.years[t].income(own.decision(line)),
                rate_change=unit.rate(count),
                value_of_a_contract=value / (count or 1.0),
            )
