"""[business_plan] as the outlook of the years, and the problem of all of them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...inputs.settings.plan import PlanSettings
from ...models.arrays import Matrix
from ...models.business_plan.accounts import Accounting
from ...models.business_plan.years import Outlook, Years
from ...models.capital.engine import Measurement
from ...models.fitting.trend import FREQUENCY, INFLATION, PREMIUM
from ...models.reinsurance.ledger import todays_plan
from ...optimise.business_plan import ChangeLimit, YearLimit
from ...optimise.constraints import CAPITAL, SCR, Constraint, RiskLimit
from ...optimise.problem import Problem, Range
from .model import BookModel
from .problem import count_range, is_free_to_move

_KEYS = {INFLATION: "claim_inflation", FREQUENCY: "frequency_trend", PREMIUM: "premium_trend"}


def outlook_of(model: BookModel) -> Outlook | None:
    asked, solvency, engine = model.settings.business_plan, model.solvency, model.engine
    if asked is None or solvency is None:
        return None
    book, sources = engine.book, model.sources
    today = Measurement.on(engine.planning.ledger, engine.today, engine.measures[:1], by_unit=True)
    unpaid, reserve_capital = [np.zeros(1)] * len(sources), np.zeros(len(sources))
    for risk, capital in zip(book.other_risks, today.allocated[len(sources) :], strict=True):
        if risk.unit:
            at = book.names.index(risk.unit)
            unpaid[at] = risk.expected_cost * np.array(risk.run_off)
            reserve_capital[at] = max(capital, 0.0) / risk.amount if risk.amount > 0 else 0.0
    lines = [source if source.line is None else sources[source.line] for source in sources]
    patterns = [own.payments or line.payments or (1.0,) for own, line in zip(sources, lines, strict=True)]
    patterns, unpaid = np.split(_padded([*patterns, *unpaid]), 2)
    sheet = solvency.sheet
    accounting = Accounting(
        patterns,
        unpaid,
        solvency.own_funds,
        asked.investment_return,
        asked.tax_rate,
        asked.payout,
        model.settings.reserves.discount_rate,
        sheet.risk_margin / sheet.reserves if sheet and sheet.reserves > 0 else 0.0,
    )
    sizes, frequencies, premiums, errors = np.array([trends_of(model, at) for at in range(len(sources))]).T
    claims = sizes * frequencies
    return Outlook(asked.years, accounting, claims, premiums, errors, reserve_capital, model.cost_of_capital)


def _padded(rows: Sequence[Sequence[float] | np.ndarray]) -> Matrix:
    width = max(map(len, rows))
    return np.array([np.pad(row, (0, width - len(row))) for row in rows])


class Trends(NamedTuple):
    """A unit's factors a year. `error` is the standard error of the logarithm of that on its claims."""

    sizes: float
    frequency: float
    premium: float
    error: float


def trends_of(model: BookModel, index: int) -> Trends:
    """A part may take its line's."""
    settings, source = model.settings, model.sources[index]
    if source.line is not None and not source.claims_fit and source.own.claim_inflation is None:
        source = model.sources[source.line]
    found = {kind: (rate, se) for kind, rate, se in source.claims_fit.trends} if source.claims_fit else {}
    for kind, key in _KEYS.items():
        stated = getattr(settings.fit if getattr(source.own, key) is None else source.own, key)
        found.setdefault(kind, (0.0 if isinstance(stated, str) else stated, 0.0))
    (inflation, of_size), (frequency, of_count) = found[INFLATION], found[FREQUENCY]
    return Trends(1 + inflation, 1 + frequency, 1 + found[PREMIUM][0], math.hypot(of_size, of_count))


def over_the_years(model: BookModel, first: Problem, years: Years) -> Problem:
    """`first` is the problem of the first year alone."""
    asked = model.settings.plan or PlanSettings()
    ranges = list(first.ranges)
    for year in range(1, years.outlook.years):
        pairs = zip(model.sources, model.engine.book.units, first.ranges, strict=True)
        ranges += [count_range(asked, source, unit, year, own) for source, unit, own in pairs]
    limits = [each for year in range(years.outlook.years) for each in _year_limits(model, first, years, year)]
    return replace(first, ranges=tuple(ranges), limits=(*limits, *_change_limits(model, asked, ranges)))


def _year_limits(model: BookModel, first: Problem, years: Years, year: int) -> Iterator[Constraint]:
    asked, formula = model.settings.plan or PlanSettings(), model.settings.standard_formula
    stated = dict(zip(first.risk_limits, (asked, *asked.risk_limits), strict=True))
    for own in (each for each in first.limits if each.limit < math.inf):
        limit, per_funds = own.limit, 0.0
        if own.name == CAPITAL and asked.capital == "solvency" and model.solvency:
            per_funds = 1 / model.solvency.min_ratio
        elif own.name == SCR and formula and formula.min_ratio:
            per_funds = 1 / formula.min_ratio
        elif isinstance(own, RiskLimit) and stated[own].capital == "current" and year:
            limit = years.capital_in(year, todays_plan(years.programme), own.measure)
        yield YearLimit.of(own, year, limit, per_funds)


def _change_limits(model: BookModel, asked: PlanSettings, ranges: Sequence[Range]) -> Iterator[ChangeLimit]:
    """A stated min or max outranks them, as in the first year."""
    units = model.engine.book.units
    for later in range(len(units), len(ranges)):
        source, unit = model.sources[later % len(units)], units[later % len(units)]
        if isinstance(asked.change, str) or is_free_to_move(asked, source, unit) or ranges[later].size == 1:
            continue
        for sign, word, bound in ((1, "growth", source.own.max), (-1, "fall", source.own.min)):
            if bound is None:
                name, factor = (
                    f"{word} of {unit.name} in year {later // len(units) + 1}",
                    1 + sign * asked.change,
                )
                yield ChangeLimit(
                    name, 0.0, later - len(units), later, factor, sign, max(unit.contracts, 1.0)
                )
